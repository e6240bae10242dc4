"""The shear stiffness that stands for none in Euler-Bernoulli beams."""

from collections.abc import Callable

import numpy as np

from dolfinx_eso._util.arrays import Floats, point_text
from dolfinx_eso._util.functions import owned, scatter_add, span
from dolfinx_eso._util.parallel import anywhere, first_row, largest, smallest, total
from dolfinx_eso.mesh import members
from dolfinx_eso.model._frame_data import FrameData
from dolfinx_eso.model._shaped_frame import ShapedFrame
from dolfinx_eso.model._spread import summed

# GA·L²/EI of an Euler-Bernoulli beam of span L. More would add round-off, not accuracy.
_RIGID = 1e6
_CONTRAST = 1e3  # only beams this much stiffer than the softest part are ever eased
_NOTICEABLE = 2e-3  # a share of a factor, or of the energy


class RigidShear:
    """Arrays go by owned cell, and every method but `per_inertia` is collective."""

    def __init__(self, model: ShapedFrame, data: FrameData) -> None:
        """Every beam starts with the full stiffness."""
        self._model, self._data = model, data
        self._cells_per_span = _spans(model, data) / owned(model._measure)
        self._ratios = np.full(len(data.bar), _RIGID)

    def per_inertia(self, young: Floats) -> Floats:
        """GA over I, at today's lengths."""
        model = self._model
        return self._ratios * young / (self._cells_per_span * owned(model._measure)) ** 2

    def ease(self) -> bool:
        """Make the stiffest ten times softer, and tell whether any could be.

        A link that is far stiffer than what carries it moves rigidly, so its shear stiffness need
        only be large beside the softest part. More drowns that part in round-off.
        """
        model, data, comm = self._model, self._data, self._model.mesh.comm
        areas, length = owned(model.size), span(model.mesh)
        stiffness = self._stiffness().max(axis=1)
        own = np.where(data.bar, owned(model._E) * areas, stiffness / self._ratios)[areas > 0]
        arms = [length if name[0] == "u" else 1 / length for name in model._components]
        springs = (data.springs * arms)[data.springs > 0]
        joints = data.joints[data.joints > 0] / length
        springs = np.append(springs, joints)
        floor = _CONTRAST * _RIGID * smallest(comm, np.append(own, springs))
        free = ~data.bar & ~data.shear & (self._ratios > 1) & (stiffness > 2 * floor)
        ceiling = max(largest(comm, stiffness[free]) / 10, floor)
        eased = free & (stiffness > ceiling)
        self._ratios[eased] = np.maximum(self._ratios[eased] * ceiling / stiffness[eased], 1.0)
        return anywhere(comm, eased)

    def doubts(self, forces: Callable[[], Floats]) -> list[str]:
        """Of eased beams that carry enough for their shear to count after all."""
        model, comm, eased = self._model, self._model.mesh.comm, self._ratios < _RIGID
        if not anywhere(comm, eased):
            return []
        found, stiffness = np.abs(forces()).mean(axis=1), self._stiffness()
        stiffness[stiffness == 0] = np.inf
        constants = self._data.sections.constants(owned(model.size))[:, [0, 4, 5]]
        rigidities = owned(model._E)[:, None] * np.where(constants > 0, constants, np.inf)
        shear, others = (
            (each**2 / rigid).sum(axis=1) * owned(model._measure)
            for each, rigid in ((found[:, 1:3], stiffness), (found[:, [0, 4, 5]], rigidities))
        )
        energy = total(comm, others + shear * eased) or np.inf
        counts = eased & (
            (found[:, 0] > _NOTICEABLE * stiffness.min(axis=1))
            | (total(comm, shear[eased]) > _NOTICEABLE * energy)
        )
        if (place := first_row(comm, model._cells.points[counts])) is None:
            return []
        return [
            f"the beam at {point_text(place)} deforms in shear although shear = false, since the "
            "model's stiffnesses lie too far apart for more; stiffen its softest member or spring"
        ]

    def _stiffness(self) -> Floats:
        """GAy and GAz."""
        inertias = self._data.sections.constants(owned(self._model.size))[:, [5, 4]]
        return self.per_inertia(owned(self._model._E))[:, None] * inertias


def _spans(model: ShapedFrame, data: FrameData) -> Floats:
    """The length of each cell's run between joints and supports, and no less than is typical."""
    mesh, nodes, lengths = model.mesh, model._nodes, owned(model._measure)
    if not anywhere(mesh.comm, ~data.bar & ~data.shear):
        return lengths
    own = np.arange(nodes.count)
    moves = [held for name, held in model._held.items() if name[0] == "u"]
    # A component that is held everywhere keeps the frame in a plane, and supports no span.
    tied = np.logical_or.reduce([held & anywhere(mesh.comm, ~held) for held in moves])
    tied |= data.springs.any(axis=1)
    marks = scatter_add(nodes.index_map, own, 1.0 * tied[:, None])[
        nodes.of_cell[: len(lengths), :2], 0
    ]
    runs = members.runs(mesh, members.joints(mesh, data.axes[:, 0]) | (marks > 0))
    count = int(largest(mesh.comm, runs.astype(float))) + 1
    spans = mesh.comm.allreduce(np.bincount(runs, lengths, minlength=count))
    clipped: Floats = np.maximum(spans[runs], np.median(spans) / 10)
    bedding = summed(model._spreads, 1, len(lengths))[:, :3].max(axis=1)
    if model._added is not None:
        bedding += model._added.bedding(model._options) / lengths
    # On a foundation of stiffness k, a half wave is no longer than π·(EI/k)^¼.
    rigidities = owned(model._E) * data.sections.constants(owned(model.size))[:, 4:].min(axis=1)
    waves = np.pi * (rigidities / np.maximum(bedding, 1e-100)) ** 0.25
    return np.where(bedding > 0, np.minimum(clipped, np.maximum(waves, lengths)), clipped)
