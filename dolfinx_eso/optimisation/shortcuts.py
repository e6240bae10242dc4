"""The public optimisations: they join a model, its responses and an optimiser."""

from collections.abc import Mapping, Sequence
from typing import Any

from dolfinx_eso.model.model import Model
from dolfinx_eso.optimisation.limits import PerCase
from dolfinx_eso.optimisation.results import Optimisation
from dolfinx_eso.optimisation.runs import planned

Bounds = Sequence[float] | None


def maximise_buckling(
    model: Model, bounds: Bounds = None, *, volume: float | None = None, **settings: Any
) -> Optimisation:
    """Raise the lowest buckling factor of all load cases at constant volume. Collective.

    The model is left with the best design found, or as it was if there is an error.

    Args:
        model: The model, with the starting design.
        bounds: The least and the greatest size. Without them, only named variables change.
        volume: The volume of the model, if not the starting one.
        **settings: The keywords below, which every optimisation takes.

    Keyword Args:
        region: The cells that may change; by default all. Removed cells stay removed.
        per: "cell" (the default), "member", "rib" (a size for each rib, and for each cell of the
            skin), or a list of regions that each share one size.
        stiffener_bounds: The least and the greatest area of stiffeners, to size them with the skin.
        sizes: The only sizes allowed: a list or a `Catalogue`. The volume is then a cap.
        filter: A radius below which the design has no detail.
        method: "gradient", "eso", "oc", "sqp", "sumt", "surrogate" or "removal". Left out, the
            gradient method and ESO both run, and the better design is returned. A removal keeps
            each size or makes it zero, until `volume` or a limit is reached.
        coarse: Models of the same structure on coarser meshes, the coarsest first. Each is
            optimised in turn, and the next starts from its design.
        starts: How many starts to make: the design as given, then random ones; 1.
        seed: For the random starts; 0.
        step: ESO's first change of size. By default a tenth of the bounds' range or of the mean
            size, whichever is less.
        ratio: The share of the design region that ESO resizes per iteration, up and down
            together; 0.16. In a removal, the share of what is left that goes in a step; 0.02.
        cluster: The relative distance within which modes, or limits, count as one; 0.05.
        stages: How often to converge; 5. Each new stage goes back to the best design, with half
            the step and half the cluster.
        iterations: The most iterations from each start; 1000.
        smooth: Average the sensitivity over neighbouring cells, against checkerboards.
        prestress_change: Whether ESO's and OC's buckling sensitivity includes the change of
            prestress, as it does when they are named. The classic method leaves it out.
        boxes: Of a surrogate: "re-centred" (the default), or the paper's "subdivided".
        replica: A function that builds the same model on the communicator that it is given. With
            it, a surrogate's samples are shared among groups of ranks.
        groups: How many; by default a rank each, unless the model is large.
        drive: What ranks the cells of a removal, if not the objective or the limits: "stress",
            "stiffness", "displacement", "buckling", "raise frequency", "lower frequency" or
            "separate frequencies".
        mode: The number of that frequency; a gap lies above it; 1.
        rejection: The first share of the greatest stress under which cells are removed; 0.01.
        evolution: By how much that share rises when no cell is under it; 0.01.
        symmetry: Whether a removal keeps mirror images alike; true.
        bidirectional: Whether removed material may come back; true.
        exhaustive: Analyse every possible removal at each step, as a slow reference.
        modes: As in `analyse`, for the initial and the final analysis.
        reversed: Likewise.
        frequencies: Likewise.
        koiter: Likewise.
        imperfection: Likewise.
        refine: As in `analyse`, for the final analysis.
        checkpoint: A file that is replaced at every iteration.
        resume: Go on from it, if it exists, on any number of ranks. The problem must be the same.
        time_limit: The seconds after which the search ends with its best design so far.
        callback: Called on every rank with each `Iteration`, while `model.size` holds its design.
    """
    return planned(model, "buckling", bounds, volume=volume, **settings).optimise()


def maximise_frequency(
    model: Model, bounds: Bounds = None, *, volume: float | None = None, **settings: Any
) -> Optimisation:
    """Raise the lowest natural frequency at constant volume, as `maximise_buckling` does."""
    return planned(model, "frequency", bounds, volume=volume, **settings).optimise()


def minimise_compliance(
    model: Model, bounds: Bounds = None, *, volume: float | None = None, **settings: Any
) -> Optimisation:
    """Lower the largest compliance of all load cases at constant volume, likewise."""
    return planned(model, "compliance", bounds, volume=volume, **settings).optimise()


def minimise_mass(
    model: Model,
    bounds: Bounds = None,
    *,
    buckling: PerCase = None,
    stress: PerCase | Sequence[Mapping[str, Any]] = None,
    displacement: float | Mapping[str, Any] | Sequence[Mapping[str, Any]] | None = None,
    compliance: PerCase = None,
    frequency: float | None = None,
    slenderness: float | None = None,
    knocked_down: PerCase = None,
    knock_down: PerCase = None,
    volume: float | None = None,
    **settings: Any,
) -> Optimisation:
    """Find the lightest design that meets all limits on a fresh analysis. Collective.

    Args:
        model: The model, with the starting design. Without densities, the volume is minimised.
        bounds: The least and the greatest size.
        buckling: The least factor: one for every load case, or one by name for some.
        stress: The greatest stress, likewise; or a list of limits with the keys "value" and,
            optionally, "region" and "case".
        displacement: The greatest translation anywhere, or limits with the keys "value" and,
            optionally, "region" or "at", "component" and "case".
        compliance: The greatest compliance, for every load case or by name.
        frequency: The least natural frequency.
        slenderness: The greatest ratio of a web's depth to its thickness, in beams and stiffeners.
        knocked_down: The least factor with the worst `imperfection`, as `koiter` finds it.
        knock_down: The least share of the linear factor that this imperfection leaves.
        volume: The greatest volume.
        **settings: As for `maximise_buckling`.

    Raises:
        InfeasibleError: If no design was found that meets the limits.
    """
    given = {
        "buckling": buckling,
        "stress": stress,
        "displacement": displacement,
        "compliance": compliance,
        "frequency": frequency,
        "slenderness": slenderness,
        "knocked_down": knocked_down,
        "knock_down": knock_down,
        "volume": volume,
    }
    return planned(model, "mass", bounds, **given, **settings).optimise()
