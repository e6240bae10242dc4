"""The description of a frame."""

from dataclasses import dataclass

import numpy as np

from dolfinx_eso._util.arrays import Floats, Mask
from dolfinx_eso._util.functions import scatter_add
from dolfinx_eso.mesh import members
from dolfinx_eso.mesh.finer_mesh import FinerMesh
from dolfinx_eso.model._nodes import Nodes
from dolfinx_eso.model._section_table import SectionTable


@dataclass
class FrameData:
    """What a frame adds to a model. Arrays go by owned cell, or by owned node."""

    moments: bool
    axes: Floats  # of the chords
    y_axes: Floats  # where the user gave them, else zero
    sections: SectionTable
    bar: Mask
    euler: Mask
    shear: Mask
    released: Mask  # by cell, end and local axis
    springs: Floats  # by node and component
    masses: Floats  # by node
    joints: Floats  # by cell and local axis: the stiffness across its release
    offsets: Floats  # of the centroid, along local y and z
    weaker_axis: Mask  # whether a plane frame's Euler check also looks out of the plane
    unbraced: Floats  # in a plane frame, the length between lateral braces; infinite for none

    def on_finer(self, finer: FinerMesh, old: Nodes, new: Nodes) -> "FrameData":
        """The same frame on a finer mesh. Collective."""
        parents, kept = finer.parents, finer.within_parent(0) >= 0
        table = np.column_stack([self.springs, self.masses, np.ones(old.count)])
        rows = scatter_add(old.index_map, np.arange(old.count), table)[
            old.of_cell[parents, :2][kept]
        ]
        sums = scatter_add(new.index_map, new.of_cell[:, :2][kept], rows)[: new.count]
        nodal = sums[:, :-1] / np.maximum(sums[:, -1:], 1)
        chords = members.chords(finer.mesh)
        return FrameData(
            self.moments,
            members.local_axes(
                chords / np.linalg.norm(chords, axis=1)[:, None], self.axes[parents, 1]
            ),
            self.y_axes[parents],
            self.sections.copy(parents),
            self.bar[parents],
            self.euler[parents],
            self.shear[parents],
            self.released[parents] & kept[..., None],
            nodal[:, :-1],
            nodal[:, -1],
            self.joints[parents] * (self.released[parents] & kept[..., None]).any(axis=1),
            self.offsets[parents],
            self.weaker_axis[parents],
            self.unbraced[parents],
        )
