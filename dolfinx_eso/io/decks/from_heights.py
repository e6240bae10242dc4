"""A frame's loads and braces at a height, on nodes of their own at the tips of rigid links."""

import numpy as np

from dolfinx_eso._util.arrays import Floats
from dolfinx_eso.io.decks.deck import Deck
from dolfinx_eso.io.decks.export_nodes import ExportNodes
from dolfinx_eso.io.decks.from_connectors import ExportConnectors
from dolfinx_eso.mesh.regions import Region
from dolfinx_eso.model.description import Description
from dolfinx_eso.model.heights import BraceAtHeight, Height
from dolfinx_eso.model.local_axes import directions


class ExportHeights:
    """Every method is collective."""

    def __init__(
        self, deck: Deck, described: Description, nodes: ExportNodes, connectors: ExportConnectors
    ) -> None:
        """The deck has its elements."""
        self._deck, self._described, self._nodes = deck, described, nodes
        self._connectors = connectors
        self._tips: dict[tuple[int, bytes], int] = {}

    def _arms(self, height: Height, region: Region) -> dict[int, tuple[Floats, float]]:
        """For each of the deck's nodes on the region's beams, its arm and its share of a length."""
        beams, nodes = self._described.beams(), self._nodes
        chosen = height.members or (region if set(region) == {1} else None)
        own = ~beams.bar & (chosen is None or np.isin(np.arange(len(beams.bar)), chosen[1]))
        across = np.stack([beams.y_axes, np.cross(beams.x_axes, beams.y_axes)], axis=1)
        arms = np.einsum(
            "ca,cai->ci",
            height.arms(beams.sections, beams.offsets, beams.areas, beams.warps | beams.plane),
            across,
        )
        rows = nodes.of_elements(np.column_stack([arms, beams.lengths, own]))
        sums = np.zeros((len(nodes.points), 5))
        for numbers, row in zip(nodes.numbers[nodes.present], rows, strict=True):
            weights = [1 / 6, 1 / 6, 2 / 3] if numbers[2] else [1 / 2, 1 / 2]
            for number, weight in zip(numbers, weights, strict=False):
                sums[number] += row[4] * np.array([*row[:3], weight * row[3], 1.0])
        return {
            n: (sums[n, :3] / sums[n, 4], sums[n, 3]) for n in np.flatnonzero(sums[:, 4]).tolist()
        }

    def _tip(self, node: int, arm: Floats) -> int:
        if (key := (node, arm.tobytes())) not in self._tips:
            self._tips[key] = self._connectors.tip("a height", node, arm)
        return self._tips[key]

    def raised(
        self, forces: dict[int, Floats], height: Height, region: Region
    ) -> dict[int, Floats]:
        """Nodal forces, moved from the line of the nodes."""
        arms = self._arms(height, region)
        return {self._tip(node, arms[node][0]): force for node, force in forces.items()}

    def add_brace(self, brace: BraceAtHeight) -> None:
        """As an equation or a spring at each node."""
        arms, within = (
            self._arms(brace.height, brace.region),
            self._described.nodes.within(brace.region),
        )
        for node, _ in self._nodes.where(within[:, None]):
            (arm, length), point = arms[node], self._deck.nodes[node]
            for number, stiffness in brace.stiffness.items():
                weights = directions(brace.axes, point[None], [number])[0, 0]
                terms = [(self._tip(node, arm), weights)]
                if np.isinf(stiffness):
                    self._connectors.hold("a brace", terms)
                else:
                    self._connectors.add_spring(
                        "a brace", terms, stiffness * length ** max(brace.region)
                    )
