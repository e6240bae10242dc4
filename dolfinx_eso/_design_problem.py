"""From the keywords of an optimisation to its variables, its design space and its first stage."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from dolfinx_eso._arrays import Floats, Labels, Mask
from dolfinx_eso._elements.catalogue import Catalogue
from dolfinx_eso._errors import (
    InputError,
    brief,
    check_count,
    check_magnitude,
    check_number,
    suggestion,
)
from dolfinx_eso._model import geometry
from dolfinx_eso._model.finer_mesh import MOST_CUTS
from dolfinx_eso._model.model import Model
from dolfinx_eso._model.regions import Where, select_cells
from dolfinx_eso._optimisers.design import DesignSpace, Variables
from dolfinx_eso._optimisers.eso import Rule, Stage, exchange, optimality_criteria
from dolfinx_eso._optimisers.filter import ConeFilter
from dolfinx_eso._parallel import anywhere, total, warn
from dolfinx_eso._results import Iteration
from dolfinx_eso._structure import owned

RULES: dict[str, Rule] = {"eso": exchange, "oc": optimality_criteria}
METHODS = ("eso", "oc", "gradient")
_LONGEST_STEP = 8


@dataclass(frozen=True)
class Settings:
    """The keywords that all optimisations take. `maximise_buckling` describes them."""

    region: Where = None
    per: str | Sequence[Where] = "cell"
    sizes: Sequence[float] | Catalogue | None = None
    filter: float | None = None
    method: str | None = None
    step: float | None = None
    ratio: float = 0.16
    cluster: float = 0.05
    stages: int = 5
    iterations: int = 1000
    smooth: bool = False
    prestress_change: bool | None = None
    starts: int = 1
    seed: int = 0
    modes: int = 4
    reversed: bool = False
    frequencies: int = 0
    refine: int = 1
    callback: Callable[[Iteration], object] | None = None

    @classmethod
    def checked(cls, given: Mapping[str, Any]) -> "Settings":
        """Refuse unknown keywords and values out of range."""
        known = [field.name for field in fields(cls)]
        for key in given:
            if key not in known:
                raise InputError(f"{key}: unknown keyword; {suggestion(key, known)}")
        self = cls(**given)
        if self.method is not None and self.method not in METHODS:
            hint = suggestion(self.method, METHODS)
            raise InputError(f"method = {brief(self.method)}: is not available; {hint}")
        if self.method == "oc" and self.sizes is not None:
            raise InputError("method = 'oc': needs continuous sizes; for a catalogue use 'eso'")
        if self.smooth and self.per != "cell":
            raise InputError("smooth = true: needs a size per cell")
        if self.filter is not None:
            check_magnitude("filter", self.filter, least=0)
            if self.per != "cell":
                raise InputError(f"filter = {self.filter}: needs a size per cell")
        if self.step is not None:
            check_number("step", self.step, above=0)
        check_number("ratio", self.ratio, above=0, most=1)
        check_number("cluster", self.cluster, least=0, most=1)
        check_count("stages", self.stages, least=1, most=30)
        check_count("starts", self.starts, least=1, most=10_000)
        check_count("refine", self.refine, least=1, most=MOST_CUTS)
        for name in ("iterations", "modes", "frequencies", "seed"):
            check_count(name, getattr(self, name))
        return self


class Design:
    """What may change in a model, and how. Collective."""

    def __init__(
        self, model: Model, bounds: Sequence[float] | None, settings: Settings, by_mass: bool
    ) -> None:
        """With `by_mass`, sizes are weighted by their mass if every material has a density."""
        comm, start = model.mesh.comm, owned(model.size).copy()
        self.variables = variables = design_variables(model, settings)
        self.designed = designed = variables.designed
        self.catalogue = settings.sizes if isinstance(settings.sizes, Catalogue) else None
        low, high, listed = _allowed_sizes(bounds, settings.sizes)
        measure, density = owned(model._measure), owned(model._density)
        weighed = by_mass and not anywhere(comm, ~(density[designed] > 0))
        self.cell_weights = measure * density if weighed else measure
        weights = variables.sum(self.cell_weights)
        uneven = self.catalogue is not None and not self.catalogue._rises()
        reach = min(len(listed) - 1, _LONGEST_STEP) if listed is not None and uneven else 1
        self.space = DesignSpace(variables.comm, weights, low, high, listed, reach)
        self.start = variables.mean(start, measure)
        self.kept_volume = total(comm, (measure * start)[~designed])
        self.settings = settings

    def stage(self, sizes: Floats, method: str) -> Stage:
        """The first stage, for a start from these sizes."""
        space, settings = self.space, self.settings
        mean = space.volume(sizes) / total(space.comm, space.weights)
        step = settings.step or min(space.high - space.low, max(mean, space.low)) / 10
        if method == "oc":  # it needs slopes, not steps
            step = 1e-2 * space.low
        return Stage(step, settings.ratio, settings.cluster)

    def tested_sizes(self) -> Floats:
        """Sizes that every section in the design region must be able to take."""
        space = self.space
        return np.array([space.low, space.high]) if space.catalogue is None else space.catalogue

    def volume(self, whole: float | None) -> float:
        """The design region's share of a volume, by default of the starting one."""
        space = self.space
        volume = space.volume(self.start) if whole is None else whole - self.kept_volume
        mean = volume / total(space.comm, space.weights)
        if whole is not None and mean >= space.low * (1 - 1e-9):  # it is a cap
            return min(volume, space.volume(np.full(len(self.start), space.high)))
        if whole is None and not space.low * (1 - 1e-9) <= mean <= space.high * (1 + 1e-9):
            raise InputError(
                f"bounds = {[space.low, space.high]}: no design within them has the starting "
                f"volume, whose mean size is {mean:g}"
            )
        return max(volume, space.volume(np.full(len(self.start), space.low)))


def design_variables(model: Model, settings: Settings) -> Variables:
    """The variables that `region`, `per` and `filter` describe. Collective."""
    comm, present = model.mesh.comm, model._present_cells()
    designed = select_cells(model._domain, settings.region) & present
    if not anywhere(comm, designed):
        raise InputError("every cell of the design region is removed")
    mixing = None
    if settings.filter:
        centres, measure = model._cells.points[designed], owned(model._measure)[designed]
        kinds = model._filter_kinds()[designed]
        mixing = ConeFilter(comm, centres, measure, kinds, settings.filter)
        if mixing.idle:
            warn(comm, f"filter = {settings.filter:g}: reaches no other cell, and has no effect")
            mixing = None
    return Variables(comm, owned(model.size).copy(), designed, _groups(model, settings.per), mixing)


def _allowed_sizes(bounds: Any, sizes: Any) -> tuple[float, float, Floats | None]:
    low, high = 0.0, np.inf
    if bounds is not None:
        if not hasattr(bounds, "__len__") or len(bounds) != 2:
            raise InputError(f"bounds = {brief(bounds)}: must be the least and the greatest size")
        low, high = (check_number("bounds", bound) for bound in bounds)
        if not 0 < low < high:
            raise InputError(f"bounds = {[low, high]}: must be positive, and the first the smaller")
    if sizes is None:
        if bounds is None:
            raise InputError("the design needs bounds, or a list of sizes")
        return low, high, None
    if isinstance(sizes, Catalogue):
        listed = sizes._areas
    elif hasattr(sizes, "__len__") and not isinstance(sizes, str):
        listed = np.unique([check_number("sizes", size, above=0) for size in sizes])
    else:
        raise InputError(f"sizes = {brief(sizes)}: must be a list of sizes or a Catalogue")
    listed = listed[(listed >= low * (1 - 1e-9)) & (listed <= high * (1 + 1e-9))]
    if not len(listed):
        raise InputError("sizes: there is none" + " within the bounds" * (bounds is not None))
    return float(listed[0]), float(listed[-1]), listed


def _groups(model: Model, per: Any) -> Labels | None:
    """A number per owned cell that the cells of one variable share."""
    if per in ("cell", "member"):
        return model._members() if per == "member" else None
    if isinstance(per, str) or not isinstance(per, Sequence) or not per:
        raise InputError(f"per = {brief(per)}: must be 'cell', 'member' or a list of regions")
    count = geometry.owned_cells(model.mesh)
    groups = len(per) + geometry.cell_numbers(model.mesh)[:count]
    for number, region in enumerate(per):
        cells: Mask = select_cells(model._domain, region)
        model._refuse_cells(cells & (groups < len(per)), "per: {cell} is in two of the regions")
        groups[cells] = number
    return groups
