"""From the keywords of an optimisation to its variables, its design space and its first stage."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from dolfinx_eso._util.arrays import Floats, Mask
from dolfinx_eso._util.errors import (
    InputError,
    brief,
    check_number,
)
from dolfinx_eso._util.parallel import anywhere, smallest, total
from dolfinx_eso.materials.catalogue import Catalogue
from dolfinx_eso.model.model import Model
from dolfinx_eso.optimisation.design_space import DesignSpace, Variables
from dolfinx_eso.optimisation.eso import Stage
from dolfinx_eso.optimisation.named import NamedSpace, WithNamed
from dolfinx_eso.optimisation.settings import RULES, Settings
from dolfinx_eso.optimisation.variables import candidates, design_variables, padded, present_values

_LONGEST_STEP = 8


class Design:
    """What may change in a model, and how. Collective."""

    def __init__(
        self, model: Model, bounds: Sequence[float] | None, settings: Settings, by_mass: bool
    ) -> None:
        """With `by_mass`, sizes are weighted by their mass if every material has a density."""
        comm, named, self.settings = model.mesh.comm, model._named.bounds, settings
        if named and (settings.method in RULES or settings.sizes is not None):
            what = "sizes" if settings.sizes is not None else f"method = {settings.method!r}"
            raise InputError(f"{what}: steps each cell's size, and cannot move named variables")
        self.catalogue = settings.sizes if isinstance(settings.sizes, Catalogue) else None
        self._pieces = candidates(model, settings.region)
        self._allowed = _allowed_by_piece(model, self._pieces, bounds, settings)
        self._pieces = [
            c & (a is not None) for c, a in zip(self._pieces, self._allowed, strict=True)
        ]
        self.variables = variables = design_variables(
            model, self._pieces, settings.per, settings.filter, positive=True
        )
        self.designed, self.start = variables.designed, present_values(model, variables)
        changing = self.designed.copy()
        if isinstance(variables, WithNamed):
            changing[: len(variables.following)] |= variables.following | model._shape_moves()
        measure, density = model._by_site("_measure"), model._by_site("_density")
        weighed = by_mass and not anywhere(comm, ~(density[changing] > 0))
        self.cell_weights = np.where(changing, measure * density if weighed else measure, 0.0)
        self.kept_volume = total(comm, (measure * model._design())[~changing])
        self._range = next((each for each in self._allowed if each), _Allowed(1.0, 2.0, None))
        self.space = self._space(model)

    def _space(self, model: Model) -> DesignSpace:
        variables, first = self.variables, self._range
        ends = [[each.low, each.high] if each else [0.0, 0.0] for each in self._allowed]
        by_site = padded(model, [np.outer(c, e) for c, e in zip(self._pieces, ends, strict=True)])
        low, high = (Variables.max(variables, column) for column in by_site.T)
        if isinstance(variables, WithNamed):
            least, greatest = np.array(list(model._named.bounds.values())).T
            low, high = variables.shifted(low, least), variables.shifted(high, greatest)
            weights = self.cell_weights / model._by_site("_measure").clip(1e-300)
            if not anywhere(variables.mesh_comm, weights > 0):  # the variables move no material
                self.kept_volume, weights = 0.0, np.ones(len(weights))
            totals: Any = {"total": model._total, "total_slopes": model._total_slopes}
            return NamedSpace(variables.comm, weights, low, high, variables=variables, **totals)
        uneven = self.catalogue is not None and not self.catalogue.rises()
        reach = (
            min(len(first.listed) - 1, _LONGEST_STEP) if first.listed is not None and uneven else 1
        )
        scale = 1.0 if first.listed is not None else (high - low) / (first.high - first.low)
        weights = variables.sum(self.cell_weights)
        return DesignSpace(variables.comm, weights, low, high, first.listed, reach, scale)

    def prepare(self, model: Model) -> None:
        """Give the design region the catalogue's sections, and check them at every extreme."""
        for piece, cells, allowed in zip(model._pieces(), self._pieces, self._allowed, strict=True):
            if allowed is not None:
                sizes = np.array(allowed[:2]) if allowed.listed is None else allowed.listed
                piece._prepare_design(cells, sizes, self.catalogue)

    def stage(self, sizes: Floats, method: str) -> Stage:
        """The first stage, for a start from these sizes."""
        space, settings, (low, high, _) = self.space, self.settings, self._range
        mean = space.volume(sizes) / total(space.comm, space.weights * space.scale)
        step = settings.step or min(high - low, max(mean, low)) / 10
        if method == "oc":  # it needs slopes, not steps
            step = 1e-2 * smallest(space.comm, space.low / space.scale)
        return Stage(step, settings.ratio or 0.16, settings.cluster)

    def volume(self, whole: float | None) -> float:
        """The design region's share of a volume, by default of the starting one."""
        space = self.space
        volume = space.volume(self.start) if whole is None else whole - self.kept_volume
        if isinstance(space, NamedSpace):  # its extremes need not lie at the bounds
            return max(volume, 1e-9 * space.volume(self.start))
        least, most = space.volume(space.low), space.volume(space.high)
        if whole is None and not least * (1 - 1e-9) <= volume <= most * (1 + 1e-9):
            raise InputError(
                f"bounds = {list(self._range[:2])}: no design within them has the starting volume, "
                f"{volume:g}; theirs go from {least:g} to {most:g}"
            )
        return float(np.clip(volume, least, most))


class _Allowed(NamedTuple):
    low: float
    high: float
    listed: Floats | None


def _allowed_by_piece(
    model: Model, chosen: list[Mask], bounds: Any, settings: Settings
) -> list[_Allowed | None]:
    """None for a piece that keeps its sizes."""
    there = [anywhere(model.mesh.comm, each) for each in chosen]
    given = bounds is not None or settings.sizes is not None
    if (own := settings.stiffener_bounds) is not None:
        if len(there) == 1 or not there[1]:
            raise InputError("stiffener_bounds: the design region has no stiffeners to size")
        if settings.sizes is not None:
            raise InputError("stiffener_bounds: sizes serve the skin or the stiffeners, not both")
        skin = _allowed_sizes("bounds", bounds, None) if given and there[0] else None
        return [skin, _allowed_sizes("stiffener_bounds", own, None)]
    if not given and model._named.bounds and settings.region is None:
        return [None] * len(there)
    allowed = _allowed_sizes("bounds", bounds, settings.sizes)
    if sum(there) > 1 and settings.region is not None:
        raise InputError(
            "stiffener_bounds is missing, and a region of cells and stiffeners needs it"
        )
    if not any(there) and model._named.bounds:
        raise InputError("bounds: every size follows a named variable, so none is left for them")
    first = int(np.argmax(there))
    return [allowed if number == first else None for number in range(len(there))]


def _allowed_sizes(name: str, bounds: Any, sizes: Any) -> _Allowed:
    low, high = 0.0, np.inf
    if bounds is not None:
        if not hasattr(bounds, "__len__") or len(bounds) != 2:
            raise InputError(f"{name} = {brief(bounds)}: must be the least and the greatest size")
        low, high = (check_number(name, bound) for bound in bounds)
        if not 0 < low < high:
            raise InputError(f"{name} = {[low, high]}: must be positive, and the first the smaller")
    if sizes is None:
        if bounds is None:
            raise InputError("the design needs bounds, or a list of sizes")
        return _Allowed(low, high, None)
    if isinstance(sizes, Catalogue):
        listed = sizes.areas
    elif hasattr(sizes, "__len__") and not isinstance(sizes, str):
        listed = np.unique([check_number("sizes", size, above=0) for size in sizes])
    else:
        raise InputError(f"sizes = {brief(sizes)}: must be a list of sizes or a Catalogue")
    listed = listed[(listed >= low * (1 - 1e-9)) & (listed <= high * (1 + 1e-9))]
    if not len(listed):
        raise InputError("sizes: there is none" + " within the bounds" * (bounds is not None))
    return _Allowed(float(listed[0]), float(listed[-1]), listed)
