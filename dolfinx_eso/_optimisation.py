"""The public optimisations: they join a model, its responses and an optimiser."""

from collections.abc import Callable, Sequence

from dolfinx_eso._analysis import analyse
from dolfinx_eso._arrays import Mask
from dolfinx_eso._errors import InputError, brief, check_count, check_number, suggestion
from dolfinx_eso._model.model import Model
from dolfinx_eso._model.regions import Where, select_cells
from dolfinx_eso._optimisers.design import DesignSpace
from dolfinx_eso._optimisers.eso import Settings, Trial, evolve
from dolfinx_eso._optimisers.goals import HighestAtConstantVolume
from dolfinx_eso._parallel import anywhere, stopwatch, together, total, warn
from dolfinx_eso._responses.buckling import LowestFactor
from dolfinx_eso._responses.smoothing import NodalAverage
from dolfinx_eso._results import Iteration, Optimisation, Status
from dolfinx_eso._solvers.solver import Solver
from dolfinx_eso._structure import Structure, assign, owned

METHODS = ("eso",)
DEFAULT_ITERATIONS = 300


def maximise_buckling(
    model: Model,
    bounds: Sequence[float],
    *,
    region: Where = None,
    method: str | None = None,
    step: float | None = None,
    ratio: float = 0.16,
    cluster: float = 0.05,
    stages: int = 5,
    iterations: int = DEFAULT_ITERATIONS,
    smooth: bool = False,
    prestress_change: bool = True,
    modes: int = 4,
    reversed: bool = False,
    frequencies: int = 0,
    callback: Callable[[Iteration], object] | None = None,
) -> Optimisation:
    """Raise the lowest buckling factor of all load cases at constant volume. Collective.

    The model is left with the best design found, or as it was if there is an error.

    Args:
        model: The model, with the starting design.
        bounds: The least and the greatest size.
        region: The cells that may change; by default all. Removed cells stay removed.
        method: "eso". Left out, the best method for the problem is chosen.
        step: The first change of size. By default a tenth of the bounds' range or of the mean
            size, whichever is less.
        ratio: The share of the design region that is resized per iteration, up and down together.
        cluster: The relative distance from the lowest factor within which modes count as one.
        stages: How often to converge. Each new stage goes back to the best design, with half the
            step and half the cluster.
        iterations: The most iterations.
        smooth: Average the sensitivity over neighbouring cells, against checkerboards.
        prestress_change: Whether the sensitivity includes the change of prestress. The classic
            method leaves it out.
        modes: As in `analyse`, for the initial and the final analysis; at least one is found.
        reversed: Likewise.
        frequencies: Likewise.
        callback: Called on every rank after each iteration, while `model.size` holds its design.
    """
    if method is not None and method not in METHODS:
        raise InputError(
            f"method = {brief(method)}: is not available; {suggestion(method, METHODS)}"
        )
    elapsed = stopwatch(model.mesh.comm)
    structure = model._structure()
    comm, start = structure.comm, owned(structure.size).copy()
    designed = select_cells(model._domain, region) & (start > 0)
    space, mean = _design_space(structure, designed, bounds)
    settings = Settings(
        step=min(space.high - space.low, mean) / 10
        if step is None
        else check_number("step", step, above=0),
        ratio=check_number("ratio", ratio, above=0, most=1),
        cluster=check_number("cluster", cluster, least=0, most=1),
        stages=check_count("stages", stages, least=1, most=30),
        iterations=check_count("iterations", iterations),
    )
    modes = max(check_count("modes", modes), 1)
    initial = analyse(model, modes, reversed=reversed, frequencies=frequencies)
    if anywhere(comm, (start[designed] < space.low) | (start[designed] > space.high)):
        warn(comm, "the starting design is outside the bounds; it is clipped at the same volume")

    history: list[Iteration] = []
    try:
        with Solver(structure) as solver:
            response = LowestFactor(solver, prestress_change)
            smoothing = NodalAverage(structure, designed) if smooth else None
            goal = HighestAtConstantVolume(response, space, start, designed, smoothing)

            def report(iteration: int, trial: Trial, step: float) -> None:
                volume = total(comm, structure.measure * owned(structure.size))
                history.append(Iteration(iteration, trial.merit, volume, response.modes, step))
                if callback is not None:
                    with together(comm):
                        callback(history[-1])

            best, converged = evolve(goal, space, start[designed], settings, report)
    except BaseException:
        owned(structure.size)[:] = start
        raise
    assign(structure.size, goal.cell_sizes(best.sizes))
    final = analyse(model, modes, reversed=reversed, frequencies=frequencies)
    status: Status = "converged" if converged else "iteration-limit"
    return Optimisation(status, initial, final, history, goal.analyses + 2, elapsed())


def _design_space(
    structure: Structure, designed: Mask, bounds: Sequence[float]
) -> tuple[DesignSpace, float]:
    """The design space and its mean size, if the bounds admit the starting volume."""
    if not hasattr(bounds, "__len__") or len(bounds) != 2:
        raise InputError(f"bounds = {brief(bounds)}: must be the least and the greatest size")
    low, high = (check_number("bounds", bound) for bound in bounds)
    if not 0 < low < high:
        raise InputError(f"bounds = {[low, high]}: must be positive, and the first the smaller")
    if not anywhere(structure.comm, designed):
        raise InputError("every cell of the design region is removed")
    space = DesignSpace(structure.comm, structure.measure[designed], low, high)
    mean = space.volume(owned(structure.size)[designed]) / total(structure.comm, space.weights)
    if not low * (1 - 1e-9) <= mean <= high * (1 + 1e-9):
        raise InputError(
            f"bounds = {[low, high]}: no design within them has the starting volume, "
            f"whose mean size is {mean:g}"
        )
    return space, mean
