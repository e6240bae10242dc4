"""What a deck says, in no format's words."""

import math
import re
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from dolfinx_eso._util.arrays import Floats
from dolfinx_eso._util.errors import InputError, brief
from dolfinx_eso._util.files import GIGABYTE, decode, read_bytes

DEEPEST_INCLUDE, MOST_INCLUDES, MOST_GENERATED = 20, 10_000, 50_000_000
NO_LENGTH = "a direction or an element has no length"
_USUAL_COUNT, _MOST_IN_RANGE = 4, 100
_TAPERED = 1.25  # the greatest thickness of an element's corners over the least


@dataclass
class Element:
    """Its nodes are its corners, and then the middles of its edges, as in gmsh."""

    kind: str  # "shell", "sheet", "beam" or "bar"
    nodes: list[int]
    place: str = ""
    material: Any = None
    thickness: float | None = None
    direction: Any = None  # of the fibres
    section: Any = None
    y_axis: Any = None
    offset: Any = None  # from the nodes to the centroid
    shear: bool = True  # whether it deforms in transverse shear
    twists: bool = False  # a bar with a stiffness in torsion, which ours lack
    released: tuple[tuple[int, int], ...] = ()  # pairs of an end and a local axis

    @property
    def corners(self) -> list[int]:
        """Its vertices."""
        surface = self.kind in ("shell", "sheet")
        return self.nodes[: 2 if not surface else 3 if len(self.nodes) in (3, 6) else 4]

    def edges(self) -> list[list[int]]:
        """Those of a surface, each as its two ends and then its middle, if it has one."""
        count, nodes = len(self.corners), self.nodes
        return [
            [nodes[i], nodes[(i + 1) % count], *nodes[count + i : count + i + 1]]
            for i in range(count)
        ]


def _six() -> Floats:
    return np.zeros(6)


@dataclass
class Loads:
    """In global axes. A pressure acts along its element's normal.

    Gravity acts on the elements and `Deck.mass_elements` that it lists, or else on everything.
    """

    nodal: dict[int, Floats] = field(default_factory=lambda: defaultdict(_six))
    spread: dict[int, Floats] = field(default_factory=lambda: defaultdict(_six))  # by element
    pressures: dict[int, float] = field(default_factory=lambda: defaultdict(float))
    gravity: list[tuple[Floats, list[int] | None]] = field(default_factory=list)
    imposed: dict[tuple[int, int], float] = field(default_factory=dict)  # by node and component

    def __bool__(self) -> bool:
        """Whether there is any."""
        return any((self.nodal, self.spread, self.pressures, self.gravity, self.imposed))


@dataclass
class Step:
    """A load case."""

    scaled: Loads = field(default_factory=Loads)
    constant: Loads = field(default_factory=Loads)
    held: set[tuple[int, int]] = field(default_factory=set)


@dataclass
class Deck:
    """Nodes and elements go by their numbers. A component counts from 0, ux, to 5, rz.

    Attributes:
        masses: The point mass at each node.
        mass_elements: The node and the mass of each of those that a set can name.
        requests: The counts of modes and frequencies that it asks for.
        listing: More keywords of `analyse`, which choose the modes that an analysis lists.
        permanent: The components that the nodes' own cards hold, as a plane model's do.
        vibration_held: The supports of the natural modes, if it asks for those.
    """

    title: str = ""
    nodes: dict[int, Floats] = field(default_factory=dict)
    elements: dict[int, Element] = field(default_factory=dict)
    node_sets: dict[str, list[int]] = field(default_factory=dict)
    element_sets: dict[str, list[int]] = field(default_factory=dict)
    steps: dict[str, Step] = field(default_factory=dict)
    springs: dict[tuple[int, int], float] = field(default_factory=lambda: defaultdict(float))
    masses: dict[int, float] = field(default_factory=lambda: defaultdict(float))
    mass_elements: dict[int, tuple[int, float]] = field(default_factory=dict)
    requests: dict[str, Any] = field(default_factory=dict)
    listing: dict[str, Any] = field(default_factory=dict)
    permanent: set[tuple[int, int]] = field(default_factory=set)
    vibration_held: set[tuple[int, int]] | None = None
    plane: bool = False  # a frame with ux, uy and rz alone
    warnings: list[str] = field(default_factory=list)

    def points(self, nodes: list[int]) -> Floats:
        """Their coordinates."""
        return np.array([known(self.nodes, node, "node") for node in nodes])

    def vector_area(self, element: Element) -> Floats:
        """A surface's area times its normal, from its corners."""
        corners = [known(self.nodes, node, "node") for node in element.corners]
        # For one pair of vectors, `np.cross` takes ten times as long.
        (a, b, c), (x, y, z) = (
            (corners[2] - corners[0]).tolist(),
            (corners[-1] - corners[1]).tolist(),
        )
        return np.array([b * z - c * y, c * x - a * z, a * y - b * x]) / 2

    def normal(self, element: Element) -> Floats:
        """A surface's, by the order of its corners."""
        return unit(self.vector_area(element))

    def tangent(self, element: Element) -> Floats:
        """A line's, from its first end to its second."""
        return unit(np.diff(self.points(element.corners), axis=0)[0])

    def supports(self) -> list[set[tuple[int, int]]]:
        """What is held in each load case, and in the natural modes."""
        natural = [] if self.vibration_held is None else [self.vibration_held]
        return [step.held for step in self.steps.values()] + natural

    def always_held(self) -> set[tuple[int, int]]:
        """What all of those supports have in common."""
        return set.intersection(*self.supports())

    def loadings(self) -> list[Loads]:
        """The scaled and the constant loads of every load case."""
        return [each for step in self.steps.values() for each in (step.scaled, step.constant)]

    def add_step(self, name: str, step: Step) -> None:
        """The first is the load case "default"."""
        number = len(self.steps)
        while name in ("", "default", *self.steps):
            name = f"step {(number := number + 1)}"
        self.steps[name if self.steps else "default"] = step

    def ask(self, kind: str, count: int | None, low: float | None, high: float, place: str) -> None:
        """Note a request for "modes" or "frequencies". Without a count, it is for a whole range."""
        if low is not None and low >= high:
            raise InputError(f"the range from {low:g} to {high:g} is empty")
        key = "factor_range" if kind == "modes" else "frequency_range"
        wanted = (low or 0.0, high) if high > 0 else (-math.inf if low is None else low, high)
        if self.requests.get(kind) and wanted != (other := self.listing.get(key, (0.0, math.inf))):
            wanted = min(wanted[0], other[0]), max(wanted[1], other[1])
            self.warnings.append(
                f"{place}: the steps' ranges differ; all get {wanted[0]:g} to {wanted[1]:g}"
            )
        self.requests[kind] = max(self.requests.get(kind, 0), count or _USUAL_COUNT)
        self.listing.pop(key, None)
        if wanted != (0.0, math.inf):
            self.listing[key] = wanted
        if count is None and high < math.inf:
            self.listing[kind] = _MOST_IN_RANGE
        if kind == "modes" and wanted[0] < 0:
            self.listing["reversed"] = True

    def vibrates_with(self, held: set[tuple[int, int]]) -> None:
        """Note the supports of a request for frequencies."""
        if self.vibration_held not in (None, held):
            raise InputError("frequencies under two different sets of supports are not handled")
        self.vibration_held = held

    def set_thickness(self, element: Element, at_nodes: list[float]) -> None:
        """Give an element the mean thickness of its nodes, since a cell has only one."""
        element.thickness, said = float(np.mean(at_nodes)), "the thickness varies by over"
        if max(at_nodes) > _TAPERED * min(at_nodes) and not any(said in w for w in self.warnings):
            self.warnings.append(
                f"{element.place}: {said} {_TAPERED - 1:.0%} within this element, and perhaps "
                "within others; each takes its mean, so check the result on a finer mesh"
            )


def known[Key, Value](table: dict[Key, Value], key: Key, what: str) -> Value:
    """An entry that must exist."""
    if key not in table:
        raise InputError(f"{what} {brief(key)} is not defined")
    return table[key]


def unit(vector: Any) -> Floats:
    """The vector over its length, which must not be zero."""
    if not (length := np.linalg.norm(vector)) > 0:
        raise InputError(NO_LENGTH)
    found: Floats = np.asarray(vector) / length
    return found


def in_global_axes(held: dict[int, float], axes: Floats | None) -> dict[int, float]:
    """From held components and their values in a node's own axes, which are rows."""
    if axes is None:
        return held
    found: dict[int, float] = {}
    for first in (0, 3):
        own = [each for each in held if first <= each < first + 3]
        rows = axes[[each - first for each in own]]
        shares, values = (rows**2).sum(axis=0), np.array([held[each] for each in own]) @ rows
        if np.abs(shares - shares.round()).max() > 1e-8:
            raise InputError("holds a node along a skew direction, and our supports are global")
        found |= {first + int(axis): float(values[axis]) for axis in np.flatnonzero(shares > 0.5)}
    return found


def polar_axes(kind: str, origin: Floats, axes: Floats, point: Floats) -> Floats:
    """The axes at a point of a rectangular, cylindrical ("C") or spherical ("S") system."""
    if kind == "R":
        return axes
    x, y, z = axes @ (point - origin)
    around, down = np.arctan2(y, x), np.arctan2(np.hypot(x, y), z)
    radial, tangent = (np.array([np.cos(a), np.sin(a), 0.0]) for a in (around, around + np.pi / 2))
    up = np.array([0.0, 0.0, 1.0])
    outward = np.sin(down) * radial + np.cos(down) * up
    rows = [radial, tangent, up] if kind == "C" else [outward, np.cross(tangent, outward), tangent]
    found: Floats = np.array(rows) @ axes
    return found


@contextmanager
def card_at(place: str, name: str) -> Iterator[None]:
    """Put a card's line and name in front of what goes wrong with it."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {name[:40]}: {error}") from None
    except (IndexError, ValueError, ZeroDivisionError):
        raise InputError(f"{place}: {name[:40]}: has too few or too many values") from None


def lines_of(path: Path, include: re.Pattern[str]) -> Iterator[tuple[str, str]]:
    """Each line with its place, and the lines of included files in place of their cards."""
    opened: list[Path] = []

    def walk(file: Path, depth: int) -> Iterator[tuple[str, str]]:
        opened.append(file)
        text = decode(read_bytes(file, 2 * GIGABYTE)).replace("\N{NO-BREAK SPACE}", " ")
        for count, line in enumerate(text.split("\n"), 1):
            place = f"{file.name}, line {count}" if depth else f"line {count}"
            if not (found := include.match(line)):
                yield place, line
                continue
            name = found[1].strip().strip("'\"").replace("\\", "/")
            if depth >= DEEPEST_INCLUDE or len(opened) > MOST_INCLUDES:
                limits = f"{DEEPEST_INCLUDE} deep, or more than {MOST_INCLUDES}"
                raise InputError(f"{place}: includes are nested {limits}; does one include itself?")
            with card_at(place, f"include {name}"):
                read_bytes(target := _beside((file.parent, path.parent), name), 2 * GIGABYTE)
            yield from walk(target, depth + 1)

    return walk(path, 0)


def _beside(folders: tuple[Path, Path], name: str) -> Path:
    """Decks from Windows spell their includes in any letter case."""
    exact = [folder / name for folder in folders]
    try:
        alike = [each for p in exact if p.parent.is_dir() for each in sorted(p.parent.iterdir())]
        alike = [each for each in alike if each.name.lower() == exact[0].name.lower()]
        return next((each for each in (*exact, *alike) if each.exists()), exact[0])
    except OSError:
        return exact[0]


def plain_name(text: str) -> str:
    """A user's text as a name that no deck can misread."""
    return re.sub(r"[^A-Za-z0-9]+", "_", text)[:40]


def plain_line(text: str) -> str:
    """Likewise for a title."""
    return re.sub(r"[^A-Za-z0-9 .,:()'-]+", " ", text).strip()[:60]
