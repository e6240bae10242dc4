"""Springs between nodes, and masses at nodes."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from dolfinx_eso._util.arrays import Floats
from dolfinx_eso.model.nodal_rows import Equations, NodalRows, rigid_motion


@dataclass(frozen=True, eq=False)
class Spring:
    """It has the energy ½·k·e², where e is a weighted sum of the motions of some vertices.

    Attributes:
        weights: By vertex and component.
    """

    name: str
    ends: Sequence[int]
    weights: Floats
    stiffness: float

    def vertices(self) -> Sequence[int]:
        """All that it touches."""
        return self.ends

    def write(self, rows: NodalRows) -> None:
        """One row."""
        nodes = np.array([[rows.node(each) for each in self.ends]])
        rows.springs.append(Equations(self.name, nodes, self.weights[None], None, self.stiffness))


@dataclass(frozen=True, eq=False)
class DirectedMass:
    """It has the kinetic energy ½·m·v², where v is a weighted sum of some vertices' velocities."""

    name: str
    ends: Sequence[int]
    weights: Floats
    mass: float

    def vertices(self) -> Sequence[int]:
        """All that it touches."""
        return self.ends

    def write(self, rows: NodalRows) -> None:
        """One row."""
        nodes = np.array([[rows.node(each) for each in self.ends]])
        rows.masses.append(Equations(self.name, nodes, self.weights[None], None, self.mass))


@dataclass(frozen=True, eq=False)
class PointMass:
    """A rigid body on a vertex, with its centre at an offset, and its inertia about that centre."""

    name: str
    vertex: int
    mass: float
    offset: Floats
    inertia: Floats

    def vertices(self) -> Sequence[int]:
        """All that it touches."""
        return [self.vertex]

    def write(self, rows: NodalRows) -> None:
        """A row for each translation of its centre, and for each principal rotation."""
        node, (moments, axes) = rows.node(self.vertex), np.linalg.eigh(self.inertia)
        weights = rigid_motion(self.offset[None])[0]
        weights[3:, 3:] = axes.T
        values, nodes = np.append([self.mass] * 3, moments.clip(0)), np.full((6, 1), node)
        arms = weights[:, :3, None] * self.offset
        rows.masses.append(Equations(self.name, nodes, weights[:, None], None, values, node, arms))
