"""From the keywords `region`, `per` and `filter` to the variables of a model."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from dolfinx_eso._util.arrays import Floats, Labels, Mask
from dolfinx_eso._util.errors import InputError, brief
from dolfinx_eso._util.parallel import anywhere, largest, warn
from dolfinx_eso.mesh import geometry
from dolfinx_eso.mesh.regions import Where
from dolfinx_eso.model.model import Model
from dolfinx_eso.optimisation.design_space import Variables
from dolfinx_eso.optimisation.filter import ConeFilter
from dolfinx_eso.optimisation.named import WithNamed
from dolfinx_eso.optimisation.starts import random_field


def candidates(model: Model, region: Where) -> list[Mask]:
    """The sites of each piece that may take a size of their own. Collective.

    Unless a region names them, those that follow a named variable are left to it.
    """
    model._present_cells()
    model._check_designable()
    chosen = np.concatenate(model._select_sites(region)) & (model._design()[: _sites(model)] > 0)
    if region is None:
        chosen &= np.isnan(model._followed(model._named.free))
    return model._split(chosen)[:-1]


def design_variables(
    model: Model, designed: list[Mask], per: Any, radius: float | None, positive: bool
) -> Variables:
    """With `positive`, named variables are shifted to be so. Collective."""
    comm, named = model.mesh.comm, model._named
    flags = padded(model, designed)
    groups, mixing = group_numbers(model, per), None
    if not anywhere(comm, flags):
        if not named.bounds:
            raise InputError("every cell of the design region is removed")
        groups = np.zeros(len(flags), dtype=np.int64)
    elif radius:
        kinds = _distinct(model, [piece._filter_kinds() for piece in model._pieces()])
        given = (centres(model)[flags], model._by_site("_measure")[flags], kinds[flags])
        mixing = ConeFilter(comm, *given, radius)
        if mixing.idle:
            warn(comm, f"filter = {radius:g}: reaches no other cell, and has no effect")
            mixing = None
    variables = Variables(comm, model._design(), flags, groups, mixing)
    if not named.bounds:
        return variables
    low, high = np.array(list(named.bounds.values())).T
    # Optimisers work in logarithms, which suit a dimension but not a coordinate.
    placing = np.isin(list(named.bounds), list(named.free_among(named.placing)))
    shift = np.where(((low > 0) & ~placing) | (not positive), 0.0, high - 2 * low)
    return WithNamed(variables, model._followed, named.steps, shift)


def present_values(model: Model, variables: Variables, design: Floats | None = None) -> Floats:
    """The variables of a design, by default the model's: for a group or a filter, the mean size."""
    design = model._design() if design is None else design
    own, named = variables.mean(design, model._by_site("_measure")), model._split(design)[-1]
    return variables.shifted(own, named) if isinstance(variables, WithNamed) else own


def random_values(model: Model, variables: Variables, labels: Labels | None, *seed: int) -> Floats:
    """Of unit variance: smooth in space, with a part for each label. Collective."""
    comm, sites = model.mesh.comm, _sites(model)
    field = random_field(
        comm, centres(model)[:sites], None if labels is None else labels[:sites], *seed
    )
    own = variables.mean(padded(model, [field]), model._by_site("_measure"))
    named = np.random.default_rng([*seed, 1]).normal(size=len(model._named.bounds))
    return variables.extended(own, named) if isinstance(variables, WithNamed) else own


def padded(model: Model, arrays: Sequence[Any]) -> Any:
    """Arrays by piece as one like a design, with zeros for the named variables."""
    last = arrays[-1]
    return np.concatenate(
        [*arrays, np.zeros((len(model._named.bounds), *last.shape[1:]), last.dtype)]
    )


def site_numbers(model: Model) -> Labels:
    """For each entry of a design, a number that the partition does not change."""
    pieces = model._pieces()
    return _distinct(model, [geometry.cell_numbers(p.mesh)[: len(p._cells.points)] for p in pieces])


def variable_numbers(model: Model, variables: Variables) -> Labels:
    """The same for each of this rank's variables. Named ones come last."""
    count = len(present_values(model, variables))
    if variables.grouped:
        return np.arange(count)
    own = site_numbers(model)[variables.designed]
    return np.append(own, 2**60 + np.arange(count - len(own)))


def members(model: Model) -> Labels:
    """Likewise, a number that the sites of one member, rib or region share."""
    return _distinct(model, [piece._members() for piece in model._pieces()])


def families(model: Model, variables: Variables) -> Labels:
    """Likewise, one that the sites of a variable share, and those that are given together."""
    rest = _distinct(model, [piece._given_together() for piece in model._pieces()])
    own = site_numbers(model) if variables.groups is None else variables.groups
    return np.where(variables.designed, own, -1 - rest)


def _sites(model: Model) -> int:
    return sum(len(piece._cells.points) for piece in model._pieces())


def centres(model: Model) -> Floats:
    """Of each entry of a design."""
    points: Floats = padded(model, [piece._cells.points for piece in model._pieces()])
    return points


def _distinct(model: Model, labels: Sequence[Labels]) -> Labels:
    """Labels from -1 upward, as numbers from 0 that no two pieces share."""
    first, numbered = 0, []
    for each in labels:
        numbered.append(first + (each + anywhere(model.mesh.comm, each < 0)))
        first = int(largest(model.mesh.comm, numbered[-1].astype(float))) + 1
    joined: Labels = padded(model, numbered)
    return joined


def group_numbers(model: Model, per: Any) -> Labels | None:
    """A number per site that the sites of one variable share."""
    if per in ("cell", "member"):
        return members(model) if per == "member" else None
    if per == "rib":
        if len(model._pieces()) == 1:
            raise InputError("per = 'rib': the model has no stiffeners")
        skin = model._split(site_numbers(model))[0]
        return _distinct(model, [skin, model._pieces()[1]._members()])
    if isinstance(per, str) or not isinstance(per, Sequence) or not per:
        raise InputError(
            f"per = {brief(per)}: must be 'cell', 'member', 'rib' or a list of regions"
        )
    groups = len(per) + site_numbers(model)
    for number, region in enumerate(per):
        chosen = model._select_sites(region)
        if sum(anywhere(model.mesh.comm, each) for each in chosen) > 1:
            raise InputError(
                f"per: {brief(region)} has cells and stiffeners, whose sizes differ in kind"
            )
        for piece, cells, own in zip(model._pieces(), chosen, model._split(groups), strict=False):
            piece._refuse_cells(cells & (own < len(per)), "per: {cell} is in two of the regions")
            own[cells] = number
    return groups
