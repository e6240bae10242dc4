"""The material and the fibre direction of each cell of a plate or shell."""

from typing import Any

import numpy as np

from dolfinx_eso._util.arrays import Floats, Labels, Mask
from dolfinx_eso.materials.lamination import Layup
from dolfinx_eso.materials.laws import Isotropic, Material
from dolfinx_eso.materials.sandwich import Sandwich
from dolfinx_eso.model.element_groups import Check


class Layups:
    """Arrays by owned cell. Loops go over materials."""

    def __init__(self, count: int) -> None:
        """No cell has a material yet."""
        self._known: dict[Material, Layup] = {}
        self._of_cell: Labels = np.zeros(count, dtype=np.int64)
        self.directions = np.zeros((count, 3))

    def assign(self, cells: Mask, material: Material, directions: Floats) -> None:
        """Directions are unit vectors in the cells' planes."""
        if material not in self._known:
            self._known[material] = Layup(material)
        self._of_cell[cells], self.directions[cells] = list(self._known).index(material), directions

    def of(self, cells: Labels) -> "Layups":
        """A copy for these cells."""
        copy = Layups(0)
        copy._known, copy._of_cell = dict(self._known), self._of_cell[cells]
        copy.directions = self.directions[cells]
        return copy

    @property
    def isotropic(self) -> bool:
        """Whether every material that was ever given is."""
        return all(isinstance(material, Isotropic) for material in self._known)

    @property
    def coupled(self) -> bool:
        """Whether any of them couples stretching and bending."""
        return any(layup.coupled for layup in self._known.values())

    def table(self, name: str) -> Floats:
        """An attribute of each cell's `Layup`."""
        table: Floats = np.array([getattr(each, name) for each in self._known.values()])
        return table[self._of_cell]

    def sandwiches(self, present: Mask) -> list[tuple[Mask, Sandwich]]:
        """Each sandwich, with those of the flagged cells that are made of it."""
        found = enumerate(map(Sandwich.of, self._known.values()))
        return [(present & (self._of_cell == number), each) for number, each in found if each]

    def stresses(self, normal_only: bool) -> Check:
        """The measure of stress, by cell, point and face of a ply."""
        layups = [Layup(Isotropic(1.0, 0.0))] if self.isotropic else list(self._known.values())

        def check(forces: Floats, thickness: Floats) -> Floats:
            t = np.where(thickness > 0, thickness, np.inf)[:, None, None]
            scales = np.concatenate(
                [1 / t] * 3 + [1 / t**2] * 3 + [t < np.inf, thickness[:, None, None]], axis=2
            )
            scaled = forces * scales[..., : forces.shape[2]]
            if len(layups) == 1:
                return layups[0].stresses(scaled, normal_only)
            masks: Any = [self._of_cell == number for number in range(len(layups))]
            found = [
                one.stresses(scaled[m], normal_only) for one, m in zip(layups, masks, strict=True)
            ]
            return merged(masks, found)

        return check


def merged(masks: list[Mask], tables: list[Floats]) -> Floats:
    """One table from those of several kinds of cell, padded with zeros in the last axis."""
    whole = np.zeros((len(masks[0]), tables[0].shape[1], max(each.shape[2] for each in tables)))
    for cells, each in zip(masks, tables, strict=True):
        whole[cells, :, : each.shape[2]] = each
    return whole
