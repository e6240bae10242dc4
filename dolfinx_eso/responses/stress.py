"""Checks of each element's section under its own forces: stress and slenderness."""

from abc import abstractmethod
from collections.abc import Callable
from functools import partial
from typing import Self, override

import numpy as np

from dolfinx_eso._util.arrays import Floats, Mask
from dolfinx_eso._util.errors import InputError, brief, check_choice
from dolfinx_eso._util.functions import owned
from dolfinx_eso._util.parallel import anywhere, largest, warn
from dolfinx_eso.analysis.results import Analysis
from dolfinx_eso.mesh.regions import Where
from dolfinx_eso.model.description import Description
from dolfinx_eso.responses._adjoint import Adjoint
from dolfinx_eso.responses.base import Response
from dolfinx_eso.responses.local import LocalResponse
from dolfinx_eso.responses.variations import Variation, Weighted
from dolfinx_eso.solvers.state import State


class SectionCheck(LocalResponse):
    """A demand d(F, s) that follows from an element's section forces F and its own size s.

    It changes through the size in the formula, through the size in the forces at fixed strains,
    and through the strains, which takes one adjoint solve for any weighted sum of demands.
    """

    portable = True
    group = 0  # the cells, or 1 for the stiffeners
    factor = 1.0  # of the scaled loads
    eases_with_size = True  # whether a larger size lowers the demand at the same forces

    @abstractmethod
    def _check(self, state: State, forces: Floats, sizes: Floats) -> Floats:
        """The demands by element, station and place. Each station is on its own."""

    def forces(self, state: State) -> Floats:
        """Recover the section forces.

        Args:
            state: The model at its design.

        Returns:
            A value for each owned element, station and component.
        """
        case, recover = state.load_case(self.case), state.section_forces(self.group)
        return state.cache((recover, case, self.factor), lambda: recover(case, self.factor))

    def sizes(self, state: State) -> Floats:
        """Look up the sizes of its element group.

        Args:
            state: The model at its design.

        Returns:
            One for each owned element.
        """
        return owned(state.design.sizes[self.group])

    def demands_at(self, state: State, sizes: Floats) -> Floats:
        """Compute the demands if the elements had other sizes, and still today's forces.

        Args:
            state: The model at its design.
            sizes: One for each owned element.

        Returns:
            A row for each owned element and a column for each place in it.
        """
        return _in_rows(self._check(state, self.forces(state), sizes))

    @override
    def demands(self, state: State) -> Floats:
        return state.cache((self, "demands"), lambda: self.demands_at(state, self.sizes(state)))

    @override
    def demand_changes(self, state: State, weights: Floats, variation: Variation) -> Floats:
        by_force = state.cache((self, "by force"), lambda: self._by_force(state, self.sizes(state)))
        through_forces = self._through_forces(state, _on_forces(weights, by_force), variation)
        return through_forces + self._at_fixed_forces(state, weights, variation)

    def changes_at(
        self, state: State, sizes: Floats, weights: Floats, variation: Variation
    ) -> Floats:
        """Compute how a weighted sum of `demands_at` changes, through the forces alone.

        Args:
            state: The model at its design.
            sizes: One for each owned element.
            weights: One for each of this rank's demands.
            variation: Whether that is by an exact derivative or by a finite step.

        Returns:
            The change by each entry of `state.design`.
        """
        on_forces = _on_forces(weights, self._by_force(state, sizes))
        return self._through_forces(state, on_forces, variation)

    def _at_fixed_forces(self, state: State, weights: Floats, variation: Variation) -> Floats:
        formula = partial(self.demands_at, state)
        return variation.cache(self, lambda: variation.of_formula(self.group, formula))(weights)

    def _by_force(self, state: State, sizes: Floats) -> Floats:
        """The slope of each demand by each force at its station, by central differences."""
        forces, slopes = self.forces(state), []

        def check(trial: Floats) -> Floats:
            return self._check(state, trial, sizes)

        demand = check(forces).max(axis=(1, 2), keepdims=True)
        for unit in np.eye(forces.shape[2]):
            # Each step changes its element's demand by about a millionth, in any units.
            effect = check(0 * forces - unit).max(axis=(1, 2), keepdims=True)
            step = 1e-6 * demand / np.where(effect > 0, effect, np.inf)
            change = check(forces + step * unit) - check(forces - step * unit)
            slopes.append(change / np.where(step > 0, 2 * step, np.inf))
        return np.stack(slopes, axis=3)

    def _through_forces(
        self, state: State, weights: Floats, variation: Variation, factor: float | None = None
    ) -> Floats:
        """The change of a weighted sum of the forces."""
        case, recover = state.load_case(self.case), state.section_forces(self.group)
        factor = self.factor if factor is None else factor
        if not anywhere(state.system.comm, weights != 0):
            return variation.zero()

        def at_fixed_strains() -> Weighted:
            recover.load(case, factor)
            return variation.of_forces(self.group)

        changes = variation.cache((recover, case, factor), at_fixed_strains)(weights)
        for block in state.system.loaded(case):
            by_dofs = recover.gradient(block, case, factor, weights)
            changes += Adjoint.of(state, block).changes(case, factor, by_dofs, variation)
        return changes


class OwnFactor(SectionCheck):
    """The load factor at which one element buckles by itself. Its demands are the inverses."""

    lowest_governs = True

    @abstractmethod
    def utilisation(self, factor: float) -> SectionCheck:
        """Give a smoother check that serves as a limit on this factor.

        Args:
            factor: That of the scaled loads.

        Returns:
            The check whose demand is 1 where an element buckles at that factor.
        """


def warn_of_unknown_walls(state: State, name: str) -> None:
    """Of the members that a response of walls leaves out. Collective."""
    for words in state.keep(warn_of_unknown_walls, Description(state.design.model).wall_omissions):
        warn(state.system.comm, f"{name}: member {words}, whose walls are not known")


def _in_rows(demands: Floats) -> Floats:
    return demands.reshape(len(demands), demands.shape[1] * demands.shape[2])


def _on_forces(weights: Floats, by_force: Floats) -> Floats:
    """From weights on the demands to weights on the forces."""
    on_forces: Floats = np.einsum("esp,espf->esf", weights.reshape(by_force.shape[:3]), by_force)
    return on_forces


class Stress(SectionCheck):
    """The largest stress in a region, by the model's own measure, which is mostly von Mises's.

    It is read at the faces of each ply of a plate or shell, and at the outer fibres of a beam.

    Args:
        region: The cells and stiffeners that count: a name, a function of `x`, `MeshTags` or a list
            of those. By default all.
        case: The name of one load case. By default it stands for all, and the largest governs.

    Example:
        >>> with eso.State(column) as state:
        ...     f"{eso.Stress().value(state):.4g}"  # P/A
        '3.183e+06'
    """

    name = "stress"
    _final = True

    def __init__(self, region: Where = None, *, case: str | None = None) -> None:
        """Nothing is checked or computed yet."""
        self.region, self.case = region, case
        self._elements: list[Mask] | None = None

    @override
    def by_case(self, state: State) -> list[Self]:
        Description(state.design.model).require_stress()
        return [each._with(_elements=self._chosen(state)) for each in super().by_case(state)]

    @override
    def parts(self, state: State) -> list[Response]:
        there = [anywhere(state.system.comm, each) for each in self._chosen(state)]
        if not any(there):
            raise InputError(f"region = {brief(self.region)}: has no element to take a stress in")
        return [self._with(group=group) for group, some in enumerate(there) if some]

    @override
    def reported(self, analysis: Analysis, state: Callable[[], State]) -> float:
        static = analysis.cases[str(self.case)].static
        stresses = [each for each in (static.stress, static.stiffener_stress) if each is not None]
        chosen = zip(stresses, self._elements or self._chosen(state()), strict=True)
        values = np.concatenate([owned(stress)[elements] for stress, elements in chosen])
        return largest(static.stress.function_space.mesh.comm, values)

    def _chosen(self, state: State) -> list[Mask]:
        design = state.design
        return self._elements or state.keep(
            (self, "elements"), lambda: design.by_group(design.select(self.region))
        )

    def _check(self, state: State, forces: Floats, sizes: Floats) -> Floats:
        stresses = state.system.groups[self.group].recovery.stresses(forces, sizes)
        return stresses * self._chosen(state)[self.group][:, None, None]


class Slenderness(SectionCheck):
    """The largest ratio of a wall's width to its thickness, in beams and stiffeners.

    Args:
        part: "web" for webs, the walls of a box and flat bars; "flange" for flanges and legs, from
            the face of what holds them; or "tube" for the diameter of a round tube over its wall.
            Those count in bars too. By default it is each section's web, or else its widest wall.

    Raises:
        InputError: If there is no such part.

    Example:
        >>> column.beam(material=steel, section=eso.Rectangle(0.01, 0.04))
        >>> with eso.State(column) as state:
        ...     round(eso.Slenderness().value(state), 6)
        4.0
    """

    name, loaded, eases_with_size = "slenderness", False, False
    _final = True

    PARTS = ("web", "flange", "tube")

    def __init__(self, part: str | None = None) -> None:
        """It has no load case."""
        if part is not None:
            check_choice("part", part, self.PARTS)
            self.name = f"slenderness.{part}"
        self.part = part

    @override
    def parts(self, state: State) -> list[Response]:
        groups = enumerate(state.system.groups)
        if not (webs := [self._with(group=n) for n, g in groups if g.recovery.slenderness]):
            raise InputError(
                "slenderness: is for the webs of beams and stiffeners, and there are none"
            )
        comm = state.system.comm
        warn_of_unknown_walls(state, "slenderness")
        if self.part and not any(anywhere(comm, each.demands(state) > 0) for each in webs):
            raise InputError(f"{self.name}: no section has a {self.part}, or its dimensions")
        return [*webs]

    @override
    def demands_at(self, state: State, sizes: Floats) -> Floats:
        return _in_rows(self._check(state, np.zeros(0), sizes))

    @override
    def demand_changes(self, state: State, weights: Floats, variation: Variation) -> Floats:
        return self._at_fixed_forces(state, weights, variation)

    def _check(self, state: State, forces: Floats, sizes: Floats) -> Floats:
        slenderness = state.system.groups[self.group].recovery.slenderness
        assert slenderness is not None
        return slenderness(sizes, self.part)[:, None, None]
