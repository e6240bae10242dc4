"""Which element of a deck each cell of its model comes from, and how a design has resized it."""

import hashlib
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from dolfinx_eso._util.errors import InputError
from dolfinx_eso._util.files import hashing
from dolfinx_eso._util.formula import Formula
from dolfinx_eso._util.functions import owned
from dolfinx_eso.io.decks.abaqus_reader import read_abaqus
from dolfinx_eso.io.decks.deck import Deck
from dolfinx_eso.io.decks.nastran_reader import read_nastran
from dolfinx_eso.io.decks.topology import Topology
from dolfinx_eso.io.gather import by_cell
from dolfinx_eso.materials.sections import Shape
from dolfinx_eso.model.description import Description
from dolfinx_eso.model.frame import Frame
from dolfinx_eso.model.properties import BeamProperties

_UNEVEN = 1.01  # the greatest factor of an element's cells over the least
_DIGITS = 7

Sizes = dict[Any, list[float]]
"""For a cell's position or a stiffener's vertices: its size, and a line's Iy and Iz."""


class Resize(NamedTuple):
    """A new thickness or area, and its ratio to the deck's, which is infinite if that is blank."""

    size: float
    ratio: float


@dataclass
class Origin:
    """A model's deck. Only rank 0 has more of it than its file.

    Attributes:
        cells: For each cell of each element: that element's number, the cell's key in `Sizes`, and
            the deck's thickness or section.
        doubt: Why its model may be wrong at other sizes; empty if there is no reason.
    """

    path: Path
    abaqus: bool
    dialect: str | None
    cells: list[tuple[int, Any, Any]] = field(default_factory=list)
    doubt: str = ""
    _digest: str = ""

    def read(self) -> Deck:
        """The deck, which must not have changed since it was first read."""
        with hashing(digest := hashlib.sha256()):
            deck = read_abaqus(self.path, self.dialect) if self.abaqus else read_nastran(self.path)
        if self._digest not in ("", digest.hexdigest()):
            raise InputError("has changed since the model was read from it")
        self._digest = digest.hexdigest()
        return deck

    def note_cells(self, topology: Topology) -> None:
        """Keep what the cells come from."""
        self.cells = [
            (
                number,
                tuple(sorted(topology.entity(key))) if isinstance(key, tuple) else key,
                cell.thickness if cell.is_wall else cell.section,
            )
            for number in topology.deck.elements
            for key, cell in topology.pieces(number)
        ]

    def resized(self, deck: Deck, sizes: Sizes, variables: dict[str, float]) -> dict[int, Resize]:
        """Each element of the deck, with the mean of its cells."""
        if any(isinstance(key, tuple) for key in sizes.keys() - {key for _, key, _ in self.cells}):
            raise InputError("the model has stiffeners that the deck lacks; export a new deck")
        found: dict[int, list[tuple[float, float]]] = {}
        follows = cache(lambda text: float(Formula(text, variables)(np.zeros(3), variables)))
        for number, key, given in self.cells:
            (size, *inertias), element = sizes[key], deck.elements[number]
            where = f"{element.place}: element {number}"
            if not size:
                raise InputError(f"{where} is removed, which no property says; export a new deck")
            if element.formula and not np.isclose(size, follows(element.formula), atol=0):
                raise InputError(f"{where} no longer follows its DVPREL1; export a new deck")
            old = given if element.is_wall else float(given.own_area())
            if not element.is_wall and not _is_similar(given, size, inertias):
                raise InputError(
                    f"{where} has a section that is no enlargement of the deck's; export a new deck"
                )
            found.setdefault(number, []).append((size, old))
        uneven = [n for n, own in found.items() if _is_uneven(own)]
        for number in uneven[:1]:
            deck.warnings.append(
                f"{deck.elements[number].place}: the design varies within {len(uneven)} elements "
                "such as this, each of which gets its mean; analyse the new deck"
            )
        return {number: _mean(own) for number, own in found.items()}


def sizing_doubt(deck: Deck, name: str) -> str:
    """For `Origin.doubt`, from a deck whose model has been built."""
    spun = any(each.spins for each in deck.loadings())
    if not (kinds := sorted([*deck.unsized, *["the centrifugal forces"] * spun])):
        return ""
    return (
        f"{' and '.join(kinds)} should follow the sizes, but the model keeps those of {name}; "
        "check a design by analysing the deck that is written back"
    )


def present_sizes(described: Description) -> Sizes:
    """Those of a model, on rank 0. Collective."""
    model = described.model
    if isinstance(model, Frame):
        return dict(enumerate(_of_lines(described.beams())))
    sizes: Sizes = dict(enumerate(by_cell(model.mesh, owned(model.size))[:, None].tolist()))
    if (ribs := described.stiffeners()) is not None:
        ends = map(tuple, by_cell(ribs.beams.domain.mesh, ribs.ends).tolist())
        sizes |= dict(zip(ends, _of_lines(ribs.beams), strict=True))
    return sizes


def _of_lines(beams: BeamProperties) -> Any:
    inertias = beams.sections.constants(beams.areas)[:, 4:] * ~beams.bar[:, None]
    return by_cell(beams.domain.mesh, np.column_stack([beams.areas, inertias])).tolist()


def _is_similar(section: Any, area: float, inertias: list[float]) -> bool:
    """Whether a line is a bar, or has this section with all its dimensions in proportion."""
    if not any(inertias):
        return True
    own = section.properties(np.array(section.own_area()))
    ratio = area / own.area if isinstance(section, Shape) else 1.0
    return np.allclose(
        [area, *inertias], [own.area * ratio, own.Iy * ratio**2, own.Iz * ratio**2], 1e-6, 0
    )


def _is_uneven(cells: list[tuple[float, float]]) -> bool:
    ratios = [size / (old or 1.0) for size, old in cells]
    return max(ratios) > _UNEVEN * min(ratios)


def _mean(cells: list[tuple[float, float]]) -> Resize:
    """Rounded, so that elements which the design treats alike share a property."""
    size, old = (sum(each) / len(cells) for each in zip(*cells, strict=True))
    return Resize(*(float(f"{v:.{_DIGITS}g}") for v in (size, size / old if old else np.inf)))
