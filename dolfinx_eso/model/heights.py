"""Places in a beam's section at which loads and braces act."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from dolfinx_eso._util.arrays import Floats
from dolfinx_eso._util.errors import InputError, brief, check_choice, check_number
from dolfinx_eso.mesh.finer_mesh import FinerMesh
from dolfinx_eso.mesh.regions import Region
from dolfinx_eso.model._section_table import SectionTable
from dolfinx_eso.model.local_axes import LocalAxes

WORDS = ("top", "bottom", "centroid", "shear centre")


@dataclass(frozen=True, eq=False)
class Height:
    """A place in the section.

    Attributes:
        place: One of `WORDS`, or the local y and z from the line of the nodes.
        members: At a joint, the cells whose section is meant; None for all.
    """

    place: str | tuple[float, float]
    members: Region | None

    def on_finer(self, finer: FinerMesh) -> "Height":
        """The same on a finer mesh."""
        return replace(self, members=self.members and finer.region(self.members))

    def arms(self, sections: SectionTable, offsets: Floats, areas: Floats, twists: Any) -> Floats:
        """Its local y and z in each owned cell, whose centroid has these offsets.

        Where no Vlasov's theory `twists` a section, its shear centre is its centroid.
        """
        if not isinstance(self.place, str):
            return np.tile(self.place, (len(areas), 1))
        arms = offsets.copy()
        if self.place == "shear centre":
            arms += np.column_stack([sections.sectorial(n, areas * twists) for n in ("ys", "zs")])
        elif self.place != "centroid":
            top = self.place == "top"
            arms[:, 0] += sections.column("top", areas) if top else -sections.column("toe", areas)
        return arms


@dataclass(frozen=True, eq=False)
class BraceAtHeight:
    """A support or a spring at a height.

    Attributes:
        region: Its nodes, or its cells.
        height: Where in the section it acts.
        stiffness: By the number of a translation in `axes`; infinite where it is rigid.
        axes: Those of the translations.
    """

    region: Region
    height: Height
    stiffness: Mapping[int, float]
    axes: LocalAxes

    def on_finer(self, finer: FinerMesh) -> "BraceAtHeight":
        """The same on a finer mesh."""
        return replace(self, region=finer.region(self.region), height=self.height.on_finer(finer))


def checked_place(given: Any, plane: bool) -> str | tuple[float, float]:
    """A height as the user gave it."""
    if isinstance(given, str):
        word = given.lower().replace("_", " ").replace("center", "centre")
        check_choice("height", word, WORDS)
        return word
    listed = list(given) if isinstance(given, Sequence | np.ndarray) else [given, 0.0]
    if len(listed) != 2 or (plane and listed[1] != 0):
        along = "a length along local y" + ", two along y and z," * (not plane)
        raise InputError(f"height = {brief(given)}: must be {along} or a word such as 'top'")
    return check_number("height", listed[0]), check_number("height", listed[1])
