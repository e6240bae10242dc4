"""What an element is: its unknowns, and its energies in UFL."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from itertools import zip_longest
from typing import Any, ClassVar

import ufl

from dolfinx_eso.elements.axes import Axes, along, dot
from dolfinx_eso.elements.components import ROTATIONS, TRANSLATIONS, WARPING
from dolfinx_eso.elements.energy import Expr, cells


@dataclass(frozen=True)
class Kinematics:
    """A motion of the structure, as a model hands it to an element. Two can be added.

    Attributes:
        u: The displacement (ux, uy, uz) along the global axes, as a UFL vector.
        r: The rotation (rx, ry, rz) about them. In both, what the element lacks is zero.
        warping: The unknowns by which thin-walled stiffeners warp, if there are any.

    Example:
        >>> import ufl
        >>> motion = eso.elements.Kinematics(u=ufl.as_vector([0, 0, 2]), r=ufl.zero(3))
        >>> float(motion.u[2])
        2.0
    """

    u: Expr
    r: Expr
    warping: tuple[Expr, ...] = ()

    def __add__(self, other: "Kinematics") -> "Kinematics":
        """The sum of two motions."""
        u, r = (
            ufl.as_vector([a[i] + b[i] for i in range(3)])
            for a, b in ((self.u, other.u), (self.r, other.r))
        )
        pairs = zip_longest(self.warping, other.warping, fillvalue=0)
        return Kinematics(u, r, tuple(a + b for a, b in pairs))


def kinematics(*fields: tuple[Expr, Sequence[str]]) -> Kinematics:
    """The motion that some fields make up, each with the names of its components."""
    given = {name: each[i] for each, names in fields for i, name in enumerate(names)}
    u, r = ([given.get(name, 0) for name in names] for names in (TRANSLATIONS, ROTATIONS))
    warping = tuple(each for name, each in given.items() if name.startswith(WARPING))
    return Kinematics(ufl.as_vector(u), ufl.as_vector(r), warping)


@dataclass(frozen=True)
class CellProperties:
    """What a model tells an element about the cells, as UFL expressions.

    Attributes:
        mesh: The DOLFINx mesh.
        size: The design: the volume of a cell over its `measure`. That is the area of a line, the
            thickness of a surface, or the filled share of a solid.
        density: The mass per volume.
        measure: The length, area or volume of the cell in the mesh.
        axes: The local x, y and z, as three unit vectors. A line runs along local x, and local z is
            the normal of a surface. In a solid, and on a surface in the xy-plane that has no
            fibre direction, they are the global axes.
        reference: On a surface, the two coordinates in the reference cell.
        rise: On a surface, how far the cell departs from a plane; None if no cell does.

    Example:
        >>> import ufl
        >>> axes = [ufl.as_vector(row) for row in ([0, 1, 0], [-1, 0, 0], [0, 0, 1])]
        >>> cell = eso.elements.CellProperties(plate.mesh, plate.size, 7850.0, 1 / 16, axes)
        >>> [float(each) for each in cell.local(ufl.as_vector([0, 2, 0]))]
        [2.0, 0.0, 0.0]
    """

    mesh: Any
    size: Expr
    density: Expr
    measure: Expr
    axes: Axes
    _: KW_ONLY
    reference: Expr = None
    rise: Expr = None
    _kept: dict[Any, Any] = field(default_factory=dict, init=False, repr=False, compare=False)

    def dx(self, degree: int) -> ufl.Measure:
        """Integrate over all cells with a chosen quadrature rule.

        Args:
            degree: The degree of the polynomials that the rule integrates exactly.

        Returns:
            The measure by which to multiply an energy density.
        """
        return cells(self.mesh, degree)

    def local(self, vector: Expr) -> Expr:
        """Resolve a vector along the local axes.

        Args:
            vector: Its three global components.

        Returns:
            Its three local components.
        """
        return ufl.as_vector([dot(vector, axis) for axis in self.axes])

    def slopes(self, vector: Expr) -> list[Expr]:
        """Differentiate a vector along the local axes that lie in the cell.

        Args:
            vector: Its three global components, such as `motion.u`.

        Returns:
            Its derivative along local x, on a surface also that along local y, and in a solid also
            that along z. Each is a vector of three local components.
        """
        within = self.axes[: self.mesh.topology.dim]
        return [self.local(along(self.mesh, vector, axis)) for axis in within]


class Element(ABC):
    """A structural theory, stated by its energies. Subclass it, and give it to a `Structure`.

    The stiffness K, the geometric stiffness Kg and the mass M are the second derivatives of the
    strain energy, the geometric energy and the kinetic energy by the motion. A structure buckles
    where (K + factor·Kg)·mode = 0. Sensitivities are the derivatives of the same energies by
    `cell.size`. Cells whose size is zero are left out, so an energy may divide by the size.

    Only `components` and `strain_energy` are required. Each other method allows one more analysis.

    Attributes:
        components: The unknowns at each node, out of "ux", "uy", "uz", "rx", "ry" and "rz".
        degree: The degree of their Lagrange polynomials, from 1 to 3, by default 2. It may be a
            dictionary by the shape of the cells, such as `{"quadrilateral": 2, "triangle": 3}`.

    Example:
        >>> class Rod(eso.Element):
        ...     components, degree = ("ux",), 1
        ...     def strain_energy(self, motion, cell):
        ...         return 200e9 * cell.size * motion.u[0].dx(0) ** 2 / 2 * cell.dx(0)
        >>> eso.Structure(column.mesh, Rod(), size=1e-4).components
        ('ux',)
    """

    components: ClassVar[tuple[str, ...]]
    degree: ClassVar[int | Mapping[str, int]] = 2

    @abstractmethod
    def strain_energy(self, motion: Kinematics, cell: CellProperties) -> ufl.Form:
        """State the strain energy U = ½ ∫ ε·C·ε, with strains ε that are linear in the motion.

        Args:
            motion: The displacement and the rotation.
            cell: The size and the other properties of the cells.

        Returns:
            A UFL functional that is quadratic in the motion.
        """

    def geometric_energy(
        self, prestress: Kinematics, motion: Kinematics, cell: CellProperties
    ) -> ufl.Form | None:
        """State the work ∫ N·η of the forces N before buckling on the second-order strains η.

        Args:
            prestress: The static solution under the loads, from which the forces follow.
            motion: The buckling motion, from which the second-order strains follow.
            cell: The size and the other properties of the cells.

        Returns:
            A UFL functional that is linear in the prestress, quadratic in the motion, and negative
            under compression. By default None: the element does not buckle.
        """
        return None

    def kinetic_energy(self, motion: Kinematics, cell: CellProperties) -> ufl.Form | None:
        """State the kinetic energy T = ½ ∫ m·u·u of a vibration at unit circular frequency.

        Args:
            motion: The amplitude of the displacement and of the rotation.
            cell: The size, the density and the other properties of the cells.

        Returns:
            A UFL functional that is quadratic in the motion. By default None: the element has no
            natural frequencies.
        """
        return None

    def stress(self, motion: Kinematics, cell: CellProperties) -> Expr | None:
        """State the stress that is reported, and that a stress limit bounds.

        Args:
            motion: The static solution.
            cell: The size and the other properties of the cells.

        Returns:
            A UFL scalar, or a vector of several, such as those of two faces. The largest magnitude
            at the nodes of a cell is that cell's stress. By default None: there is no stress.
        """
        return None

    def nonlinear_energy(
        self, motion: Kinematics, imperfection: Kinematics, cell: CellProperties
    ) -> ufl.Form | None:
        """State the strain energy ½ ∫ e·C·e of an imperfect structure, with nonlinear strains e.

        With the linear strains ε and the second-order strains η, those are
        e = ε(motion) + η(motion + imperfection) - η(imperfection).

        Args:
            motion: The displacement and the rotation from the imperfect shape.
            imperfection: The motion that gives that shape, which is free of stress.
            cell: The size and the other properties of the cells.

        Returns:
            A UFL functional whose quadratic part, without an imperfection, is the strain energy.
            By default None: the element has no imperfection analysis and no load path.
        """
        return None

    def nonlinear_stress(
        self, motion: Kinematics, imperfection: Kinematics, cell: CellProperties
    ) -> Expr | None:
        """State the stress along a load path, from the strains of the nonlinear energy.

        Args:
            motion: The displacement and the rotation from the imperfect shape.
            imperfection: The motion that gives that shape, which is free of stress.
            cell: The size and the other properties of the cells.

        Returns:
            A UFL scalar or vector. By default None, which will do unless the element has both a
            stress and a nonlinear energy.
        """
        return None


def degree_on(element: Element, mesh: Any) -> int:
    """An element's degree on the cells of a mesh."""
    degree = element.degree
    return degree[mesh.topology.cell_name()] if isinstance(degree, Mapping) else degree
