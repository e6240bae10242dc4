"""What a model hands to the solvers: forms, held dofs and loads, with no word of elements."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, Protocol

from mpi4py import MPI

import numpy as np
import ufl
from dolfinx import fem

from dolfinx_eso._util.arrays import Floats, Mask
from dolfinx_eso._util.errors import InputError, NoAnswerError
from dolfinx_eso._util.functions import owned
from dolfinx_eso._util.options import Options
from dolfinx_eso.model.element_groups import ElementGroup


class Readout(Protocol):
    """A linear map from owned dofs to a table by owned node and component. Collective."""

    def table(self, vector: Floats) -> Floats:
        """The map."""

    def spread(self, table: Floats) -> Floats:
        """Its transpose."""


@dataclass(frozen=True, eq=False)
class Block:
    """Unknowns that are solved for together, such as a plate's membrane or its bending."""

    field: fem.Function  # stands for the static solution in other forms
    components: tuple[str, ...]
    stiffness: ufl.Form
    mass: ufl.Form | None
    constrained: Mask  # owned dofs
    supported: bool  # by the user: dofs of removed cells are held too
    readout: Readout | None = None  # without one, the dofs are the components at the nodes
    # It softens the penalties that stand for constraints by a step, and tells whether it could.
    ease: Callable[[], bool] | None = None
    constrained_in_vibration: Mask | None = (
        None  # more owned dofs, if the natural modes have their own
    )

    @property
    def space(self) -> fem.FunctionSpace:
        """The function space of the unknowns."""
        return self.field.function_space

    def table(self, vector: Floats) -> Floats:
        """The components at the owned nodes. Collective."""
        if self.readout is None:
            return vector.reshape(-1, len(self.components))
        return self.readout.table(vector)

    def spread(self, table: Floats) -> Floats:
        """The transpose of `table`. Collective."""
        return table.ravel() if self.readout is None else self.readout.spread(table)


@dataclass(eq=False)
class Loading:
    """All that acts on one part, in one load case, either scaled or constant."""

    forms: list[ufl.Form] = field(default_factory=list)
    nodal: Floats | None = None  # forces on owned dofs
    imposed: Floats | None = None  # values of owned dofs, NaN where they are free
    # Geometric stiffness that comes with the load itself, such as that of heat.
    geometric: list[ufl.Form] = field(default_factory=list)


@dataclass(eq=False)
class LoadCase:
    """The loads that the factor scales and those that it does not, on the parts that have any."""

    scaled: dict[Block, Loading] = field(default_factory=dict)
    constant: dict[Block, Loading] = field(default_factory=dict)

    def on(self, block: Block) -> list[Loading]:
        """The loadings of one part."""
        return [loading for _, loading in self.weighted(block, 1.0)]

    def constrained(self, block: Block) -> Mask:
        """The owned dofs of a part that supports or imposed values hold."""
        imposed = [~np.isnan(each.imposed) for each in self.on(block) if each.imposed is not None]
        constrained: Mask = np.logical_or.reduce([block.constrained, *imposed])
        return constrained

    def weighted(self, block: Block, factor: float) -> list[tuple[float, Loading]]:
        """The loadings of one part, each with its multiplier at a load factor."""
        kinds = ((factor, self.scaled), (1.0, self.constant))
        return [(weight, kind[block]) for weight, kind in kinds if block in kind]


class Nonlinear(Protocol):
    """The energy with nonlinear strains. Motions are in the space of the structure's one part."""

    def energy(self, motion: Any, initial: Any, factor: Any, share: Any, /) -> ufl.Form:
        """With an `initial` imperfection, at a load factor and a share of the constant loads."""

    def prestressed(self, motion: Any, prestress: Any, factor: Any, /) -> ufl.Form:
        """Of a further motion, from the linear static solution at a load factor."""

    def forces(self, motion: Any, initial: Any, /) -> list[Any]:
        """For each piece, as in its `Recovery`."""


class Designed(Protocol):
    """The state of a model that optimisers change. Every method is collective."""

    def _design(self) -> Floats:
        """The size of each owned site, piece by piece, and then the named variables."""

    def _redesign(self, design: Floats) -> None:
        """Set it."""

    def _check_design(self) -> None:
        """Refuse sizes that the sections cannot take."""

    def _by_named(self, function: Callable[[], Floats]) -> list[Floats]:
        """The slope of a formula of the sections' dimensions by each variable, at fixed sizes."""


@dataclass(frozen=True, eq=False)
class System:
    """A model as forms. `geometric` acts on `buckling` and is linear in `stressed.field`."""

    model: Designed
    groups: tuple[ElementGroup, ...]  # the first is the cells of the forms' mesh
    degree: int  # of the Lagrange nodes at which every part's components are read
    blocks: tuple[Block, ...]
    stressed: Block
    buckling: Block
    geometric: ufl.Form | None
    cases: dict[str, LoadCase]
    options: Options
    # Of the parts' fields: the energy of stretching, that of bending, and the whole.
    energies: Callable[[], list[ufl.Form]] | None = None
    nonlinear: Nonlinear | None = None
    beside_energy: dict[str, LoadCase] | None = None  # the loads, if that energy has some itself
    geometric_component: int | None = None  # of `buckling`, if `geometric` acts on one alone
    straight: Mask | None = None  # owned line cells whose inner dofs are held, and mean nothing
    # What a plate's `geometric` leaves out, on `stressed`.
    in_plane_geometric: Callable[[], ufl.Form] | None = None
    least_slenderness: float = 0.0  # of a mode of that which counts: about one over its strain
    # The user's Functions that were read into arrays, so that no form has their derivative.
    copied: tuple[fem.Function, ...] = ()

    @property
    def mesh(self) -> Any:
        """That of the forms."""
        return self.groups[0].sites.mesh

    @property
    def comm(self) -> MPI.Comm:
        """The mesh's communicator."""
        comm: MPI.Comm = self.mesh.comm
        return comm

    @property
    def unknowns(self) -> int:
        """On all ranks, held ones included."""
        maps = [block.space.dofmap for block in self.blocks]
        return sum(each.index_map.size_global * each.index_map_bs for each in maps)

    def place(self, group: ElementGroup) -> slice:
        """Where a piece's sites are in a design."""
        start = sum(len(each.measure) for each in self.groups[: self.groups.index(group)])
        return slice(start, start + len(group.measure))

    def resize(self, design: Floats) -> None:
        """Give the model a new design, and the forms all that follows from it. Collective."""
        self.model._redesign(design)
        if len(design) > self.place(self.groups[-1]).stop:  # bounds on variables promise nothing
            try:
                self.model._check_design()
            except InputError as error:
                raise NoAnswerError(f"at these values of the variables, {error}") from None
        for group in self.groups:
            for each in group.derived:
                group.sites.write(each.function, each.table(owned(group.size)))

    def loaded(self, case: LoadCase) -> list[Block]:
        """The parts on which a load case acts."""
        return [block for block in self.blocks if case.on(block)]
