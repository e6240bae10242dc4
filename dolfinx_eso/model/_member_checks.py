"""What a frame's members do that its own modes cannot show, by closed forms between forks."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from dolfinx_eso._util.arrays import Floats, Labels, Mask
from dolfinx_eso._util.functions import owned, scatter_add
from dolfinx_eso._util.parallel import anywhere, largest
from dolfinx_eso.mesh import members
from dolfinx_eso.model._shaped_frame import ShapedFrame

_SIMPSON = np.array([1, 4, 1]) / 6
_STRONGER = 1.5  # the ratio of two inertias from which it matters how a section lies
_NOTICEABLE = 0.1  # a share of the largest normal stress


class MemberChecks:
    """Arrays go by owned cell."""

    def __init__(self, model: ShapedFrame) -> None:
        """It follows the model's sections and design."""
        self._model, self._data = model, model._data
        self._plane = model.mesh.geometry.dim == 2

    def flexural_loads(self, areas: Floats) -> Floats:
        """π²·E·I/L² of each cell between pins, about the axis that the frame can bend it about."""
        inertia = self._data.sections.column("Iz" if self._plane else "least_inertia", areas)
        found: Floats = (
            np.pi**2 * owned(self._model._E) * inertia / owned(self._model._measure) ** 2
        )
        return found

    def euler_loads(self, areas: Floats) -> Floats:
        """Those of the bars that are checked, with their twisting; infinite for other cells."""
        data, loads = self._data, self.flexural_loads(areas)
        checked = data.euler & (owned(self._model.size) > 0)
        spatial = checked & (data.weaker_axis if self._plane else data.moments)
        if spatial.any():
            stiffness, by_force, _ = self._between_forks(
                areas * spatial, owned(self._model._measure)
            )
            loads[spatial] = 1 / _largest_root(stiffness[spatial], by_force[spatial])
        return np.where(checked, loads, np.inf)

    def _between_forks(self, areas: Floats, lengths: Floats) -> tuple[Floats, Floats, Floats]:
        """For half sines in v, w and the twist: K, and -Kg per compression and per moment Mz."""
        young, count = owned(self._model._E), len(areas)
        shear_modulus, squares = young / (2 * (1 + owned(self._model._nu))), (np.pi / lengths) ** 2
        stiffness, by_force, by_moment = np.zeros((3, count, 3, 3))
        thin = self._data.sections.thin_walled(areas)
        for cells, section in self._data.sections.present(areas > 0):
            own, walls = section.properties(areas[cells]), section.sectorial(areas[cells])
            bending, twists = (young * squares)[cells], thin[cells]
            torsion = shear_modulus[cells] * own.J + bending * walls.Iw
            for matrix, entries in (
                (stiffness, {(0, 0): bending * own.Iz, (1, 1): bending * own.Iy, (2, 2): torsion}),
                (stiffness, {(0, 1): bending * own.Iyz}),
                (by_force, {(0, 0): 1, (1, 1): 1, (2, 2): walls.r0_2 * twists}),
                (by_force, {(0, 2): walls.zs, (1, 2): -walls.ys}),
                (by_moment, {(1, 2): -1, (2, 2): -walls.wagner(own)[2]}),
            ):
                for (i, j), values in entries.items():
                    matrix[cells, i, j] = matrix[cells, j, i] = values
        return stiffness, by_force, by_moment

    def _sideways(self, areas: Floats) -> Mask:
        """The members of a plane frame that are weaker out of its plane, as far as is known."""
        data = self._data
        weaker = data.sections.flags(
            areas, lambda s, own: (p := s.properties(own)).least_inertia < p.Iz * (1 - 1e-9)
        )
        return (
            (weaker | data.sections.thin_walled(areas)) & (data.unbraced != 0) & ~data.weaker_axis
        )

    def has_sideways_members(self) -> bool:
        """Whether any member of a plane frame is to be checked out of its plane. Collective."""
        return self._plane and anywhere(
            self._model.mesh.comm, self._sideways(owned(self._model.size))
        )

    @cached_property
    def _runs(self) -> Labels:
        """Members that go straight on are one, up to a joint or a support."""
        model, nodes, bars = self._model, self._model._nodes, self._data.bar
        held = np.column_stack([1.0 * each for name, each in model._held.items() if name[0] == "u"])
        marks = scatter_add(nodes.index_map, np.arange(nodes.count), held).any(axis=1)
        ends = members.joints(model.mesh, self._data.axes[:, 0]) | bars[:, None]
        return members.runs(model.mesh, ends | marks[nodes.of_cell[: len(bars), :2]])

    def _sums(self, *columns: Floats) -> Floats:
        """Over each cell's member."""
        comm, runs = self._model.mesh.comm, self._runs
        count = int(largest(comm, runs.astype(float))) + 1
        sums: Floats = comm.allreduce(np.array([np.bincount(runs, c, count) for c in columns]))
        return sums[:, runs]

    def out_of_plane(self, forces: Floats, areas: Floats) -> Floats:
        """One over the factor at which a plane frame's member buckles sideways. Collective.

        A member that is held at its ends alone takes the mean of its forces, weighted as a half
        sine feels them. One that is braced between takes those of each cell.
        """
        lengths, points = owned(self._model._measure), self._model._cells.points
        spans, *moments = self._sums(lengths, *(lengths * points.T))
        distances = np.linalg.norm(points - (moments / spans).T, axis=1)
        weights = lengths * np.cos(np.pi * distances / spans) ** 2
        pushes, bending = -forces[:, :, 0].mean(axis=1), forces[:, :, 5] @ _SIMPSON
        squares = forces[:, :, 5] ** 2 @ _SIMPSON
        whole, *sums = self._sums(weights, lengths * pushes, weights * squares, weights * bending)
        braced, cells = self._data.unbraced < spans, self._sideways(areas)
        pushes = np.where(braced, pushes, sums[0] / spans)
        bending = np.copysign(*np.where(braced, [squares, bending], sums[1:] / whole))
        bending = np.sign(bending) * np.sqrt(np.abs(bending))
        given = self._between_forks(
            areas * cells, np.where(cells & braced, self._data.unbraced, spans)
        )
        stiffness, by_force, by_moment = (each[cells] for each in given)
        work = pushes[cells, None, None] * by_force + bending[cells, None, None] * by_moment
        # The frame finds what stays in its plane, unless the section couples that to the rest.
        skew = np.abs(stiffness[:, 0, 1]) > 1e-9 * stiffness[:, 0, 0]
        work[:, 0, 0] *= skew | (by_force[:, 0, 2] ** 2 > 1e-12 * by_force[:, 2, 2])
        found = np.zeros((len(areas), 1, 1))
        found[cells, 0, 0] = _largest_root(stiffness, work).clip(min=0.0)
        return found

    def _lying(self) -> Mask:
        """The beams that have the default y-axis, and a strong axis."""
        data = self._data
        inertias = data.sections.constants(owned(self._model.size))[:, 4:]
        strong: Mask = inertias.max(axis=1) > _STRONGER * inertias.min(axis=1)
        return strong & ~data.bar & ~data.y_axes.any(axis=1)

    def has_default_axes(self) -> bool:
        """Whether a frame in space has any such beam. Collective."""
        return not self._plane and anywhere(self._model.mesh.comm, self._lying())

    def weak_axis_doubts(self, forces: Callable[[], Floats]) -> list[str]:
        """Of beams in space that the default y-axis has laid on their side. Collective."""
        areas, comm, lying = owned(self._model.size), self._model.mesh.comm, self._lying()
        inertias = self._data.sections.constants(areas)[:, 4:]
        found, radii = np.abs(forces()).max(axis=1), np.sqrt(inertias / areas.clip(1e-300)[:, None])
        order = np.argsort(inertias, axis=1)
        weak, strong = np.take_along_axis(found[:, 4:6], order, axis=1).T
        stresses = np.column_stack([found[:, 0], found[:, 4:6] / radii.clip(1e-300)])
        stresses /= np.where(areas > 0, areas, np.inf)[:, None]
        weak, strong = self._sums(weak, strong)
        of_weak = np.take_along_axis(stresses[:, 1:], order[:, :1], axis=1)[:, 0]
        cells = lying & (weak > strong) & (of_weak > _NOTICEABLE * largest(comm, stresses))
        return [
            f"member {which} is bent about its weak axis, and has no y_axis; by default the "
            "depth of a section lies level, so give y_axis, the direction of the depth"
            for which in [self._model._named_cells(cells)]
            if which
        ]


def _largest_root(stiffness: Floats, work: Floats) -> Floats:
    """The largest μ of work·φ = μ·stiffness·φ, for each pair of matrices."""
    inverse = np.linalg.inv(np.linalg.cholesky(stiffness))
    found: Floats = np.linalg.eigvalsh(inverse @ work @ inverse.transpose(0, 2, 1))[:, -1]
    return found
