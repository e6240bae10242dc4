"""The cross-section of each cell of a frame."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from dolfinx_eso._util.arrays import Floats, Labels, Mask
from dolfinx_eso.materials.listed import Listed
from dolfinx_eso.materials.sections import Properties, Section
from dolfinx_eso.materials.sections.wall_buckling import SIDES, WallBuckling
from dolfinx_eso.model._layups import merged
from dolfinx_eso.model.element_groups import Check

_MOST_DIMENSIONS = 16
_MOST_KEPT = 12  # designs whose walls are solved: today's, and those of its finite differences


def stations(count: int) -> tuple[Floats, Floats]:
    """Gauss points of a cell, and the matrix from values there to both its ends and its middle."""
    points = (1 + np.polynomial.legendre.leggauss(count)[0]) / 2
    return points[:, None], np.vander([0.0, 0.5, 1.0], count) @ np.linalg.inv(np.vander(points))


class SectionTable:
    """Arrays by owned cell. Loops go over kinds of section, never over cells or members."""

    def __init__(self, count: int) -> None:
        """No cell has a section yet."""
        self._kinds: dict[Any, tuple[int, Section]] = {}
        self._kind_of = np.full(count, -1)
        self._dimensions = np.ones((count, _MOST_DIMENSIONS))

    def assign(self, cells: Mask, section: Section, dimensions: Mapping[str, Floats]) -> None:
        """Give cells a section, with its dimensions as read at their centres."""
        index, _ = self._kinds.setdefault(section.kind(), (len(self._kinds), section))
        self._kind_of[cells] = index
        for column, values in enumerate(dimensions.values()):
            self._dimensions[cells, column] = values

    def copy(self, cells: Any = slice(None)) -> "SectionTable":
        """A table of these cells, which later assignments to this one leave alone."""
        twin = SectionTable(0)
        twin._kinds, twin._kind_of = dict(self._kinds), self._kind_of[cells].copy()
        twin._dimensions = self._dimensions[cells].copy()
        return twin

    def groups(self, among: Mask) -> Iterator[tuple[Mask, Section]]:
        """The cells of each kind, and a section whose dimensions are arrays over them."""
        for index, model in self._kinds.values():
            cells = among & (self._kind_of == index)
            yield cells, replace(model, **self.dimensions(cells, model))

    def _properties(self, areas: Floats) -> Iterator[tuple[Mask, Properties]]:
        for cells, section in self.groups(areas > 0):
            yield cells, section.properties(areas[cells])

    def present(self, among: Mask) -> Iterator[tuple[Mask, Section]]:
        """The `groups` that have any cell on this rank."""
        return ((cells, section) for cells, section in self.groups(among) if cells.any())

    def impossible(self, areas: Floats, between_rows: bool = False) -> Mask:
        """The cells whose section cannot take this area, even `between_rows` of a catalogue."""
        flags = np.zeros(len(areas), dtype=bool)
        for cells, section in self.groups(areas > 0):
            if not (between_rows and isinstance(section, Listed)):
                flags[cells] = np.logical_not(section.can_take(areas[cells]))
        return flags

    def flags(self, areas: Floats, test: Callable[[Any, Floats], Any]) -> Mask:
        """The cells that are not removed, and whose section passes a test at its areas."""
        flags = np.zeros(len(areas), dtype=bool)
        for cells, section in self.present(areas > 0):
            flags[cells] = test(section, areas[cells])
        return flags

    def open(self, areas: Floats) -> Mask:
        """Those whose section is plainly open."""
        return self.flags(areas, lambda section, own: section.is_open(own))

    def thin_walled(self, areas: Floats) -> Mask:
        """Those that follow Vlasov's theory in space."""
        return self.flags(areas, lambda section, own: section.is_thin_walled(own))

    def walled(self, areas: Floats) -> Mask:
        """Those whose section has walls that can buckle."""
        return self.flags(areas, lambda section, _: section.has_walls)

    def sectorial(self, name: str, areas: Floats) -> Floats:
        """One of each cell's `Sectorial` constants."""
        values = np.zeros(len(areas))
        for cells, section in self.present(areas > 0):
            values[cells] = getattr(section.sectorial(areas[cells]), name)
        return values

    def wall_demands(self, young: Floats, nu: Floats, standing: Labels | int = 0) -> Check:
        """One over the multiple of the forces at which a wall buckles, by cell and station."""
        solved: dict[bytes, list[tuple[Mask, WallBuckling | None]]] = {}

        def check(forces: Floats, areas: Floats) -> Floats:
            key = areas.tobytes() + self._dimensions.tobytes() + self._kind_of.tobytes()
            if key not in solved:
                if len(solved) == _MOST_KEPT:
                    del solved[next(iter(solved))]
                solved[key] = [
                    (cells, section.wall_buckling(areas[cells], nu[cells], held))
                    for held in range(len(SIDES))
                    for cells, section in self.present((areas > 0) & (standing == held))
                ]
            found = np.zeros((*forces.shape[:2], 1))
            for cells, walls in solved[key]:
                if walls is not None:
                    found[cells, :, 0] = walls.demands(forces[cells]) / young[cells, None]
            return found

        return check

    def ratios(self, areas: Floats, part: str | None = None) -> Floats:
        """Width over thickness of one part of the sections: "web", "flange" or "tube"."""
        return self.column(part or "slenderness", areas)

    def constants(self, areas: Floats) -> Floats:
        """A, Ay, Az, J, Iy and Iz of each cell; zero where it is removed."""
        table = np.zeros((len(areas), 6))
        for cells, given in self._properties(areas):
            for column, name in enumerate(("area", "Ay", "Az", "J", "Iy", "Iz")):
                table[cells, column] = getattr(given, name)
        return table

    def column(self, name: str, areas: Floats) -> Floats:
        """One more of each cell's `Properties`."""
        values = np.zeros(len(areas))
        for cells, given in self._properties(areas):
            values[cells] = getattr(given, name)
        return values

    def stresses(self, normal_only: bool) -> Check:
        """The stress by cell, station and fibre, from the forces at the stations."""
        flags = np.array([1, 0, 0, 0, 1, 1, 1, 0] if normal_only else [1] * 8)

        def check(forces: Floats, areas: Floats) -> Floats:
            kept = flags[: forces.shape[2]]
            masks, sections = zip(*self._properties(areas), strict=True)
            pairs = zip(masks, sections, strict=True)
            return merged(list(masks), [s.stresses((kept * forces[m]).T).T for m, s in pairs])

        return check

    def dimensions(self, cells: Mask, section: Section) -> dict[str, Floats]:
        """Those of some cells that have this kind of section."""
        names = section.dimensions()
        return dict(zip(names, self._dimensions[cells, : len(names)].T, strict=True))
