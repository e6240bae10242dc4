"""The shape of a frame, as it follows named variables."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from dolfinx_eso._util.arrays import Floats, Mask
from dolfinx_eso._util.errors import InputError, brief, check_magnitude, located, suggestion
from dolfinx_eso._util.formula import Formula
from dolfinx_eso.mesh import geometry
from dolfinx_eso.mesh.outline import Outline
from dolfinx_eso.model.named import NamedVariables

_GEOMETRY_NODES = np.array([0.0, 1.0, 0.5])


@dataclass(frozen=True, eq=False)
class Profile:
    """A dimension that is given at key points."""

    at_keys: dict[int, Formula]
    spatial = True

    @property
    def names(self) -> set[str]:
        """The variables that it uses."""
        return set().union(*(each.variables for each in self.at_keys.values()))


class FrameShape:
    """Key points whose coordinates are formulas. Nothing here is collective."""

    def __init__(self, outline: Outline, mesh: Any, named: NamedVariables) -> None:
        """No point moves yet."""
        self._outline, self._named = outline, named
        self._cells = geometry.cell_numbers(mesh)
        self._nodes = _GEOMETRY_NODES[: geometry.cell_nodes(mesh).shape[1]]
        self._placed: dict[int, list[Formula]] = {}

    @property
    def placed(self) -> bool:
        """Whether any point has formulas."""
        return bool(self._placed)

    def place(self, node: str, coordinates: Sequence[Any]) -> None:
        """Give a key point its formulas."""
        formulas = [self._formula(each) for each in coordinates]
        if any(each.spatial for each in formulas):
            raise InputError(f"node {node!r}: its coordinates cannot be formulas of x, y and z")
        self._placed[self._key(node)] = formulas
        self._named.placing.update(*(each.variables for each in formulas))

    def profile(self, at_keys: Mapping[str, Any]) -> Profile:
        """From numbers or formulas by key point."""
        return Profile({self._key(node): self._formula(value) for node, value in at_keys.items()})

    def _key(self, node: str) -> int:
        if node not in self._outline.names:
            raise InputError(
                f"there is no node {brief(node)}; {suggestion(node, self._outline.names)}"
            )
        return self._outline.names.index(node)

    def _formula(self, value: Any) -> Formula:
        if isinstance(value, Formula):
            return value
        with located(brief(value)):
            text = value if isinstance(value, str) else repr(check_magnitude("the value", value))
            return Formula(text, self._named.all_values())

    def _key_points(self, values: Mapping[str, float]) -> Floats:
        points = self._outline.points.copy()
        for key, formulas in self._placed.items():
            points[key, : len(formulas)] = [each(np.zeros(3), values) for each in formulas]
        return points

    def cell_points(self, values: Mapping[str, float]) -> Floats:
        """The geometry nodes of each owned cell, at these values of the variables."""
        return self._outline.along(self._key_points(values), self._cells, self._nodes)

    def along(self, profile: Profile, cells: Mask, values: Mapping[str, float]) -> Floats:
        """A profile at the middles of some cells; NaN where a key point has no value."""
        points = self._key_points(values)
        at_keys = np.full(len(points), np.nan)
        for key, formula in profile.at_keys.items():
            at_keys[key] = formula(points[key], values)
        return self._outline.along(points, self._cells[cells], [0.5], at_keys)[:, 0, 0]


def chords_and_bows(points: Floats) -> tuple[Floats, Floats]:
    """From each cell's geometry nodes: the first derivative at its middle, and the second."""
    middles = points[:, 2] if points.shape[1] == 3 else points.mean(axis=1)
    return points[:, 1] - points[:, 0], 4 * (points[:, 0] + points[:, 1] - 2 * middles)


def lengths(points: Floats) -> Floats:
    """Of those cells, by the rule that the elements use."""
    chords, bows = chords_and_bows(points)
    places, weights = np.polynomial.legendre.leggauss(3)
    speeds = np.linalg.norm(chords[:, None] + places[:, None] / 2 * bows[:, None], axis=2)
    found: Floats = speeds @ weights / 2
    return found
