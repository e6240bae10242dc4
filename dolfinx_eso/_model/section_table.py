"""The cross-section of each cell of a frame."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from dolfinx_eso._arrays import Floats, Mask
from dolfinx_eso._elements.catalogue import Listed
from dolfinx_eso._elements.sections import Properties, Section

_MOST_DIMENSIONS = 4
# Section forces are at most quadratic: from the Gauss points to both ends and the middle.
GAUSS_POINTS = 0.5 + np.sqrt(0.15) * np.array([[-1.0], [0.0], [1.0]])
TO_STATIONS = np.vander([0.0, 0.5, 1.0]) @ np.linalg.inv(np.vander(GAUSS_POINTS[:, 0]))


class SectionTable:
    """Arrays by owned cell. Loops go over kinds of section, never over cells or members."""

    def __init__(self, count: int) -> None:
        """No cell has a section yet."""
        self._kinds: dict[Any, tuple[int, Section]] = {}
        self._kind_of = np.full(count, -1)
        self._dimensions = np.ones((count, _MOST_DIMENSIONS))

    def assign(self, cells: Mask, section: Section, dimensions: Mapping[str, Floats]) -> None:
        """Give cells a section, with its dimensions as read at their centres."""
        index, _ = self._kinds.setdefault(section._kind(), (len(self._kinds), section))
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
            columns = zip(model._dimensions(), self._dimensions[cells].T, strict=False)
            yield cells, replace(model, **dict(columns))

    def _properties(self, areas: Floats) -> Iterator[tuple[Mask, Properties]]:
        for cells, section in self.groups(areas > 0):
            yield cells, section._at(areas[cells])

    def impossible(self, areas: Floats, between_rows: bool = False) -> Mask:
        """The cells whose section cannot take this area, even `between_rows` of a catalogue."""
        flags = np.zeros(len(areas), dtype=bool)
        for cells, section in self.groups(areas > 0):
            if not (between_rows and isinstance(section, Listed)):
                flags[cells] = np.logical_not(section._possible(areas[cells]))
        return flags

    def constants(self, areas: Floats) -> Floats:
        """A, Ay, Az, J, Iy and Iz of each cell; zero where it is removed."""
        table = np.zeros((len(areas), 6))
        for cells, given in self._properties(areas):
            for column, name in enumerate(("area", "Ay", "Az", "J", "Iy", "Iz")):
                table[cells, column] = getattr(given, name)
        return table

    def stresses(self, forces: Floats, areas: Floats) -> Floats:
        """The stress by cell, station and fibre, from the six forces at the stations."""
        found = [
            (cells, given.stresses(forces[cells].T).T) for cells, given in self._properties(areas)
        ]
        stresses = np.zeros((*forces.shape[:2], max(each.shape[2] for _, each in found)))
        for cells, each in found:
            stresses[cells, :, : each.shape[2]] = each
        return stresses
