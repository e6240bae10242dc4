"""What a model hands to the solvers: forms, held dofs and loads, with no word of elements."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, Protocol

from mpi4py import MPI

import numpy as np
import ufl
from dolfinx import fem

from dolfinx_eso._util.arrays import Floats, Mask
from dolfinx_eso._util.errors import InputError, brief, suggestion
from dolfinx_eso._util.functions import assign, owned
from dolfinx_eso._util.options import Options
from dolfinx_eso.elements.base import Kinematics, kinematics
from dolfinx_eso.model.connections import Connections
from dolfinx_eso.model.element_groups import ElementGroup
from dolfinx_eso.model.resolution import Resolution
from dolfinx_eso.model.waves import Waves


class Readout(Protocol):
    """A linear map from owned dofs to a table by owned node and component. Collective."""

    def table(self, vector: Floats) -> Floats:
        """The map."""

    def spread(self, table: Floats) -> Floats:
        """Its transpose."""


@dataclass(frozen=True, eq=False)
class Block:
    """Unknowns that are solved for together, such as a plate's membrane or its bending.

    Attributes:
        field: A function of the unknowns. In other forms it stands for the static solution.
        components: The names of the components at a node, out of ux to rz. Thin-walled beams add
            "warping 1" and so on, which are their rates of twist times the size of the model.
        stiffness: The bilinear form of the stiffness K.
        mass: The bilinear form of the mass, or None if the model has no density.
        constrained: For each owned dof, whether it is held. So are those of removed cells.
        supported: Whether the user has given the block any support.
        readout: The map from the dofs to the components at the nodes; None if they are the same.
        ease: A function that softens the penalties which stand for constraints by a step, and
            tells whether it could; or None.
        constrained_in_vibration: More owned dofs that the natural modes hold, or None.
        connections: The equations between its dofs, and the springs and point masses that are in
            none of its forms; or None.
        floats: Whether the rigid motions that nothing resists are allowed.

    Example:
        >>> [block.components for block in plate.system().blocks]
        [('ux', 'uy'), ('uz', 'rx', 'ry')]
    """

    field: fem.Function
    components: tuple[str, ...]
    stiffness: ufl.Form
    mass: ufl.Form | None
    constrained: Mask
    supported: bool
    readout: Readout | None = None
    ease: Callable[[], bool] | None = None
    constrained_in_vibration: Mask | None = None
    connections: Connections | None = None
    floats: bool = False

    @property
    def space(self) -> fem.FunctionSpace:
        """The function space of the unknowns."""
        return self.field.function_space

    def _virtual(self) -> Kinematics:
        return kinematics((ufl.TestFunction(self.space), self.components))

    def table(self, vector: Floats) -> Floats:
        """Read the components at the nodes from the dofs. The call is collective.

        Args:
            vector: The values of the owned dofs.

        Returns:
            A row for each owned node, with a column for each component.
        """
        if self.readout is None:
            return vector.reshape(-1, len(self.components))
        return self.readout.table(vector)

    def spread(self, table: Floats) -> Floats:
        """Apply the transpose of `table`, as to nodal forces. The call is collective.

        Args:
            table: A row for each owned node, with a column for each component.

        Returns:
            A value for each owned dof.
        """
        return table.ravel() if self.readout is None else self.readout.spread(table)


@dataclass(eq=False)
class Loading:
    """All that acts on one part, in one load case, either scaled or constant."""

    forms: list[ufl.Form] = field(default_factory=list)
    nodal: Floats | None = None  # forces on owned dofs
    imposed: Floats | None = None  # values of owned dofs, NaN where they are free
    # Geometric stiffness that comes with the load itself, such as that of heat.
    geometric: list[ufl.Form] = field(default_factory=list)
    # The rest of the potential of loads at a height, from the third order on, for any motion.
    potentials: list[Callable[[Any], ufl.Form]] = field(default_factory=list)
    turning: Any = None  # the geometric stiffness of offset weights, over the connected dofs
    values: Floats | None = None  # of the connections' equations, NaN where they do not hold
    # What it adds to the functions by which the stresses know of the temperature.
    heat: dict[fem.Function, Floats] = field(default_factory=dict)
    # If it is a sum of loadings with the same supports, those with their factors.
    parts: list[tuple[float, "Loading"]] = field(default_factory=list)


@dataclass(eq=False)
class LoadCase:
    """The loads that the factor scales and those that it does not, on the parts that have any."""

    scaled: dict[Block, Loading] = field(default_factory=dict)
    constant: dict[Block, Loading] = field(default_factory=dict)
    own_modes: "LoadCase | None" = None  # what holds the modes, if not what holds the prestress

    @property
    def of_modes(self) -> "LoadCase":
        """The load case whose constraints the modes meet."""
        return self.own_modes or self

    def on(self, block: Block) -> list[Loading]:
        """The loadings of one part."""
        return [loading for _, loading in self.weighted(block, 1.0)]

    def constrained(self, block: Block) -> Mask:
        """The owned dofs of a part that supports or imposed values hold."""
        imposed = [~np.isnan(each.imposed) for each in self.on(block) if each.imposed is not None]
        constrained: Mask = np.logical_or.reduce([block.constrained, *imposed])
        return constrained

    def equations(self, block: Block) -> Mask:
        """Which of the equations between a part's dofs hold."""
        if block.connections is None:
            return np.zeros(0, dtype=bool)
        given = [~np.isnan(each.values) for each in self.on(block) if each.values is not None]
        active: Mask = np.logical_or.reduce([block.connections.permanent, *given])
        return active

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


@dataclass(frozen=True, eq=False)
class System:
    """A model as UFL forms, which is all that the solvers see of it. `model.system()` makes one.

    Attributes:
        groups: The element groups: the cells, and then the stiffeners if there are any.
        degree: The degree of the Lagrange nodes at which the blocks' components are read.
        blocks: The sets of unknowns that are solved apart, each with its stiffness and its mass.
        stressed: The block whose static solution is the prestress.
        buckling: The block of the buckling modes.
        geometric: The bilinear form of the geometric stiffness Kg on the `buckling` block, which is
            linear in `stressed.field`; None if there is none.
        cases: The load cases by name.
        options: The settings of the solvers and of the form compiler.
        energies: A function that gives the energy of stretching, that of bending and the whole, as
            functionals of the blocks' fields; or None.
        nonlinear: The energy with nonlinear strains, or None.
        beside_energy: The load cases without the loads that this energy has itself, or None.
        geometric_component: The one component of `buckling` on which Kg acts, or None for all.
        straight: For each owned cell, whether it is a bar, whose inner dofs mean nothing; or None.
        in_plane_geometric: A function that gives what a plate's Kg leaves out, on `stressed`.
        is_panel: For a plate, a collective function that tells whether it is held against
            deflecting all round.
        least_slenderness: About one over the strain up to which a mode of that form counts.
        motion: A function that gives the displacement and the rotation that the blocks' fields
            stand for; None for `Forms`.
        copied: The user's Functions that were read into arrays, so that the forms do not have
            their whole derivative.
        resolution: For a shell, what tells from a result whether its cells suit its degree.
        waves: What tells from a result whether the cells can show the buckling; None for your own
            elements and forms.
        follow_layout: If not None, a collective function for when cells have been removed or put
            back. If the forms still hold, it changes each block's `constrained` to suit, and
            returns true.
        preload: The load case that acts while the model vibrates, or None.
        temperatures: The functions by which the stresses know of the temperature.
        spanned: For each owned cell, whether it carries a free node or member; or None.
        twist_arms: If sections may buckle by twisting alone, a function that gives each owned
            cell's direction times the distance from its axis to its edge; else None.
        mirrored: Whether a plane of symmetry or of antisymmetry holds the modes.

    Example:
        >>> system = plate.system()
        >>> len(system.geometric.arguments()), list(system.cases)
        (2, ['default'])
    """

    groups: tuple[ElementGroup, ...]
    degree: int
    blocks: tuple[Block, ...]
    stressed: Block
    buckling: Block
    geometric: ufl.Form | None
    cases: dict[str, LoadCase]
    options: Options
    energies: Callable[[], list[ufl.Form]] | None = None
    nonlinear: Nonlinear | None = None
    beside_energy: dict[str, LoadCase] | None = None
    geometric_component: int | None = None
    straight: Mask | None = None
    in_plane_geometric: Callable[[], ufl.Form] | None = None
    least_slenderness: float = 0.0
    motion: Callable[[], Kinematics] | None = None
    copied: tuple[fem.Function, ...] = ()
    resolution: Resolution | None = None
    follow_layout: Callable[[], bool] | None = None
    waves: Waves | None = None
    is_panel: Callable[[], bool] | None = None
    preload: str | None = None
    temperatures: tuple[fem.Function, ...] = ()
    spanned: Mask | None = None
    mirrored: bool = False
    twist_arms: Callable[[], Floats] | None = None

    @property
    def mesh(self) -> Any:
        """The mesh of the forms."""
        return self.groups[0].sites.mesh

    @property
    def comm(self) -> MPI.Comm:
        """The mesh's communicator."""
        comm: MPI.Comm = self.mesh.comm
        return comm

    @property
    def unknowns(self) -> int:
        """The number of dofs on all ranks, constrained ones included."""
        maps = [block.space.dofmap for block in self.blocks]
        return sum(each.index_map.size_global * each.index_map_bs for each in maps)

    @property
    def moving(self) -> Mask:
        """The owned cells whose motion counts: those that are present, and the carriers."""
        present = owned(self.groups[0].size) > 0
        return present if self.spanned is None else present | self.spanned

    def case_name(self, name: str | None) -> str:
        """Check the name of a load case.

        Args:
            name: The name, which may be left out if there is only one load case.

        Returns:
            A key of `cases`.

        Raises:
            InputError: If there is no such load case.
        """
        if name is None and len(self.cases) == 1:
            return next(iter(self.cases))
        if name is None:
            names = ", ".join(map(repr, self.cases))
            raise InputError(f"the model has several load cases; choose one of {names} with case=")
        if name not in self.cases:
            hint = suggestion(name, self.cases)
            raise InputError(f"case = {brief(name)}: no such load case; {hint}")
        return name

    def heat(self, case: LoadCase, factor: float, share: float = 1.0) -> None:
        """Let the stresses know of a load case's temperatures. The call is collective.

        Args:
            case: One of `cases`.
            factor: What multiplies its scaled loads.
            share: What multiplies its constant loads.
        """
        kinds = ((factor, case.scaled), (share, case.constant))
        parts = [(weight, each.heat) for weight, kind in kinds for each in kind.values()]
        for function in self.temperatures:
            assign(function, sum(weight * heat.get(function, 0.0) for weight, heat in parts))

    def loaded(self, case: LoadCase) -> list[Block]:
        """Find the blocks on which a load case acts.

        Args:
            case: One of `cases`.

        Returns:
            Those blocks.
        """
        return [block for block in self.blocks if case.on(block)]
