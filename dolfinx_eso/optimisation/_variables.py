"""The map from an optimiser's variables to a model's design, and its transpose."""

import copy
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

from mpi4py import MPI

import numpy as np

from dolfinx_eso._util.arrays import Floats, Labels, Mask
from dolfinx_eso._util.errors import InputError, brief
from dolfinx_eso._util.parallel import anywhere, warn
from dolfinx_eso.model.design import Design
from dolfinx_eso.optimisation._filter import ConeFilter
from dolfinx_eso.optimisation._starts import random_field
from dolfinx_eso.optimisation.design_field import DesignField, allowed_values


@dataclass(frozen=True)
class _Link:
    """How some entries of the design follow some of the variables."""

    entries: Mask
    count: int
    shared: Labels | None = None  # the variable of each entry, if entries share variables
    filter: ConeFilter | None = None


class DesignVariables:
    """A variable for each designed entry, or for each group of them. Every method is collective.

    An entry's own variable stays on its rank. Groups and named variables span ranks, so every rank
    has them all; but beside variables of the first kind, they are on rank 0 alone.

    Attributes:
        design: The model's design.
        comm: The ranks among which the variables are shared out.
        entries: For each field, the entries of the design that it changes.
        designed: Those of all fields.
        following: The sizes that follow a named variable instead.
        shift: What is added to each entry of the design, to give a positive variable.
        spare_filter: One that the variables cannot have, which smooths ESO's numbers instead.
    """

    spare_filter: ConeFilter | None = None

    def __init__(self, design: Design, fields: Sequence[DesignField], positive: bool) -> None:
        """With `positive`, what may be zero or negative is shifted, so that it has a logarithm."""
        self.design, self._start, named = design, design.values(), design.named
        self.entries = [designed_entries(design, field) for field in fields]
        self.designed: Mask = np.logical_or.reduce([np.zeros(len(design), bool), *self.entries])
        self.following = ~np.isnan(design.followed(named.free)) & ~self.designed
        self.shift = np.zeros(len(design))
        self._labels = design.numbers.copy()
        self._links = self._linked(fields)
        if named.bounds:
            own = np.arange(len(design)) >= design.named_place.start
            self._links.append(_Link(own, len(named.bounds), np.arange(len(named.bounds))))
        if not self._links:
            raise InputError("every cell of the design region is removed")
        self.comm: MPI.Comm = MPI.COMM_SELF if self.grouped else design.comm
        if positive:
            self._shift_to_positive(fields)

    def _linked(self, fields: Sequence[DesignField]) -> list[_Link]:
        """The sizes of cells and of stiffeners are linked together, if they are described alike."""
        design, alike = self.design, dict[Any, tuple[DesignField, Mask]]()
        for field, entries in zip(fields, self.entries, strict=True):
            own = None if design.is_a_size(field.function) else id(field)
            key = (own, field.per if isinstance(field.per, str) else id(field.per), field.filter)
            alike[key] = field, entries | (alike[key][1] if key in alike else False)
        used = [pair for pair in alike.values() if anywhere(design.comm, pair[1])]
        links = []
        for number, (field, entries) in enumerate(used):
            if (groups := group_numbers(design, field)) is None:
                links.append(_Link(entries, int(entries.sum()), None, self._filter(field, entries)))
            else:
                known = np.unique(np.concatenate(design.comm.allgather(np.unique(groups[entries]))))
                links.append(_Link(entries, len(known), np.searchsorted(known, groups[entries])))
            labels = design.numbers if groups is None else groups
            self._labels[entries] = labels[entries] * len(used) + number
        return links

    def _filter(self, field: DesignField, entries: Mask) -> ConeFilter | None:
        if not field.filter:
            return None
        design = self.design
        given = (
            design.centres()[entries],
            design.extents()[entries],
            design.filter_kinds()[entries],
        )
        if (cone := ConeFilter(design.comm, *given, field.filter)).idle:
            warn(
                design.comm, f"filter = {field.filter:g}: reaches no other cell, and has no effect"
            )
            return None
        return cone

    def _shift_to_positive(self, fields: Sequence[DesignField]) -> None:
        """Logarithms suit a dimension as it is, but not an angle or a coordinate."""
        named = self.design.named
        for field, entries in zip(fields, self.entries, strict=True):
            if not self.design.is_a_size(field.function):
                low, high, _ = allowed_values("bounds", field.bounds, signed=True)
                self.shift[entries] = 0.0 if low > 0 else high - 2 * low
        lows, highs = np.reshape(list(named.bounds.values()), (-1, 2)).T
        placing = np.isin(list(named.bounds), list(named.free_among(named.placing)))
        self.shift[self.design.named_place] = np.where((lows > 0) & ~placing, 0.0, highs - 2 * lows)

    @property
    def grouped(self) -> bool:
        """Whether every rank has all variables."""
        return all(link.shared is not None for link in self._links)

    @property
    def separable(self) -> bool:
        """Whether each entry of the design is one variable's, so that no filter mixes them."""
        return all(link.filter is None for link in self._links)

    @property
    def sizes_alone(self) -> bool:
        """Whether every variable is a size, so that the volume is linear in them."""
        return not (self.design.fields or self.design.named.bounds)

    def unfiltered(self, x: Floats) -> Self:
        """These variables of one field, from the design at `x`, with its filter left to ESO."""
        plain, (link,) = copy.copy(self), self._links
        plain._start, plain._links = self.design_of(x), [replace(link, filter=None)]
        plain.spare_filter = link.filter
        return plain

    def design_of(self, x: Floats) -> Floats:
        """The design that these variables give."""
        values, design = self._spread(x, filtered=True) - self.shift, self.design
        if design.named.bounds:
            values[self.following] = design.followed(values[design.named_place])[self.following]
        return values

    def of_design(self, values: Floats) -> Floats:
        """The variables of a design: for a group or a filter, the mean."""
        return self.mean(values + self.shift)

    def spread(self, by_variable: Floats) -> Floats:
        """Each variable's value at its own entries, without any filter."""
        return self._spread(by_variable, filtered=False)

    def _spread(self, x: Floats, filtered: bool) -> Floats:
        values = self._start.copy()
        ends = np.cumsum([self._count(link) for link in self._links])
        for link, own in zip(self._links, np.split(x, ends[:-1]), strict=True):
            if link.shared is not None:
                own = self.comm.bcast(own, root=0)[link.shared]
            values[link.entries] = link.filter(own) if filtered and link.filter else own
        return values

    def _count(self, link: _Link) -> int:
        """How many of its variables this rank has."""
        return link.count * (link.shared is None or self.comm.rank == 0)

    def gradient(self, rows: Floats, x: Floats) -> Floats:
        """From derivatives by each entry of the design to derivatives by each variable, at `x`."""
        design, named = self.design, self.design.named
        if named.bounds:
            rows, free = rows.copy(), self.design_of(x)[design.named_place]
            for number, step in enumerate(np.diag(named.steps(free))):
                change = design.followed(free + step) - design.followed(free - step)
                by_sizes = change[self.following] @ rows[self.following] / (2 * step[number])
                rows[design.named_place.start + number] += by_sizes
        return self.sum(rows)

    def sum(self, rows: Floats) -> Floats:
        """From a row for each entry to a row for each variable: the transpose of the links."""
        sums = [self._reduced(link, rows, np.add, MPI.SUM, 0.0) for link in self._links]
        pairs = zip(self._links, sums, strict=True)
        return np.concatenate(
            [link.filter.transposed(s) if link.filter else s for link, s in pairs]
        )

    def mean(self, values: Floats) -> Floats:
        """The mean of each variable's entries, by length or area."""
        weights = self.design.extents()
        weights[self.design.named_place] = self.design.comm.rank == 0
        return self.sum(weights * values) / self.sum(weights)

    def max(self, values: Floats) -> Floats:
        """The largest of each variable's entries."""
        return np.concatenate(
            [self._reduced(link, values, np.maximum, MPI.MAX, -np.inf) for link in self._links]
        )

    def _reduced(
        self, link: _Link, rows: Floats, function: np.ufunc, operation: MPI.Op, initial: float
    ) -> Floats:
        if link.shared is None:
            return rows[link.entries]
        result = np.full((link.count, *rows.shape[1:]), initial)
        function.at(result, link.shared, rows[link.entries])
        self.design.comm.Allreduce(MPI.IN_PLACE, result, operation)
        return result[: self._count(link)]

    def numbers(self) -> Labels:
        """For each of this rank's variables, a number that the partition does not change."""
        if self.grouped:
            return np.arange(sum(link.count for link in self._links))
        numbers = [
            self.design.numbers[link.entries]
            if link.shared is None
            else 2**60 + place * 2**40 + np.arange(self._count(link))
            for place, link in enumerate(self._links)
        ]
        return np.concatenate(numbers)

    def families(self) -> Labels:
        """A number that the entries of one variable share, or those that were given together."""
        return np.where(self.designed, self._labels, -1 - self.design.given_together())

    def labels(self) -> Labels:
        """A number that the entries of one variable share, or their own if no cell has one."""
        cells = anywhere(self.design.comm, self.designed[self.design.places[0]])
        return self.families() if cells else self.design.numbers

    def random(self, labels: Labels | None, *seed: int) -> Floats:
        """Variables of unit variance: smooth in space, with a part for each label of an entry."""
        design, placed = self.design, slice(self.design.named_place.start)
        own = None if labels is None else labels[placed]
        field = random_field(design.comm, design.centres()[placed], own, *seed)
        named = np.random.default_rng([*seed, 1]).normal(size=len(design.named.bounds))
        return self.mean(np.concatenate([field, named]))


def designed_entries(design: Design, field: DesignField) -> Mask:
    """The entries that a field may change. Removed elements stay removed. Collective.

    Unless a region names them, sizes that follow a named variable are left to it.
    """
    chosen, place = np.zeros(len(design), dtype=bool), design.place_of(field.function)
    if not design.is_a_size(field.function):
        chosen[place] = design.select_cells(field.region) & (design.values()[design.places[0]] > 0)
        return chosen
    design.check_sizes_matter()
    chosen[place] = (design.select(field.region) & (design.values() > 0))[place]
    if field.region is None:
        chosen &= np.isnan(design.followed(design.named.free))
    return chosen


def group_numbers(design: Design, field: DesignField) -> Labels | None:
    """A number that the entries of one variable share; None if each has its own. Collective."""
    per, own = field.per, not design.is_a_size(field.function)
    if per in ("cell", "member"):
        return design.members() if per == "member" else None
    if per == "rib":
        if own or len(design.sizes) == 1:
            raise InputError("per = 'rib': the model has no stiffeners")
        skin, ribs = design.by_group(design.numbers)[0], design.by_group(design.members())[1]
        return design.distinct([skin, ribs])
    if isinstance(per, str) or not isinstance(per, Sequence) or not per:
        raise InputError(
            f"per = {brief(per)}: must be 'cell', 'member', 'rib' or a list of regions"
        )
    groups = len(per) + design.numbers
    for number, region in enumerate(per):
        chosen = np.zeros(len(design), dtype=bool) if own else design.select(region)
        if sum(anywhere(design.comm, each) for each in design.by_group(chosen)) > 1:
            raise InputError(
                f"per: {brief(region)} has cells and stiffeners, whose sizes differ in kind"
            )
        if own:
            chosen[design.place_of(field.function)] = design.select_cells(region)
        design.refuse(chosen & (groups < len(per)), "per: {cell} is in two of the regions")
        groups[chosen] = number
    return groups
