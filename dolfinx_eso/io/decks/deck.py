"""What a deck says, in no format's words."""

import math
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from dolfinx_eso._util.arrays import Floats, point_text
from dolfinx_eso._util.errors import InputError, brief
from dolfinx_eso.io.decks.connectors import Connectors, Terms, Weighted
from dolfinx_eso.materials.sections import OpenShape

MOST_GENERATED = 50_000_000
NO_LENGTH = "a direction or an element has no length"
NO_MATERIALS = "has no materials; to use it as a mesh, name it as mesh.file in a case file"
KEEPS_DIRECTION = "keeps its direction, so its force adds no geometric stiffness; a bar's would"
OWN = 6  # added to a component, it is one in its node's own axes
_USUAL_COUNT, _MOST_IN_RANGE = 4, 100
_FIRST_SPARE = 2**54
_TAPERED = 1.25  # the greatest thickness of an element's corners over the least

Edge = tuple[int, int]
"""The numbers of its two ends, the lower first."""


def edge_of(nodes: list[int]) -> Edge:
    """From its ends in any order."""
    return min(nodes[:2]), max(nodes[:2])


@dataclass
class Element:
    """Its nodes are its corners, and then the middles of its edges, as in gmsh.

    Attributes:
        offset: From a beam's nodes to its centroid: one vector, or one for each end.
        wall_offset: From a wall's nodes to its middle, along its normal.
        face: 1 or -1 if a wall lies above or below its nodes, whatever its thickness.
        turn: The angle about a beam's axis from the deck's local y to its section's.
        span: The shares of its element's length between which a piece of a beam lies.
        released: Pairs of an end and a local axis about which a beam turns freely there.
        sliding: Likewise, along which it slides.
        torsion: A bar's constant J.
        taper: None, or a function from a share of a beam's length to its section there.
        stops: The shares of its length at which a beam needs a node.
        on_edge: That of the wall on which a line lies, if it is a stiffener.
        reference: The temperature at which it is free of stress.
        sized_at: The place of the card that gives its thickness or its section.
        warping: For each end, the number of its unknown of warping, which other ends may share.
            That is a scalar point's, or minus a node's; None leaves it to the model.
        formula: Its size in the deck's design variables; empty if it does not follow any.
    """

    kind: str  # "shell", "sheet", "beam" or "bar"
    nodes: list[int]
    place: str = ""
    material: Any = None
    thickness: float | None = None
    direction: Any = None  # of the fibres
    section: Any = None
    y_axis: Any = None
    offset: Any = None
    shear: bool = True  # whether it deforms in transverse shear
    released: tuple[tuple[int, int], ...] = ()
    sliding: tuple[tuple[int, int], ...] = ()
    wall_offset: float = 0.0
    face: int = 0
    turn: float = 0.0
    span: tuple[float, float] = (0.0, 1.0)
    torsion: float = 0.0
    spread_mass: float = 0.0
    bedding: float = 0.0  # of a foundation along a wall's normal
    taper: Any = None
    stops: tuple[float, ...] = ()
    on_edge: Edge | None = None
    reference: float = 0.0
    sized_at: str = ""
    formula: str = ""
    warping: tuple[int | None, int | None] = (None, None)

    @property
    def is_wall(self) -> bool:
        """Whether it is a surface."""
        return self.kind in ("shell", "sheet")

    @property
    def warps(self) -> bool:
        """Whether it is a beam with an open shape or a warping constant."""
        given = isinstance(self.section, OpenShape) or getattr(self.section, "Iw", None) is not None
        return given and self.kind == "beam"

    @property
    def corners(self) -> list[int]:
        """Its vertices."""
        return self.nodes[: 2 if not self.is_wall else 3 if len(self.nodes) in (3, 6) else 4]

    @property
    def mean_offset(self) -> Floats:
        """That of a line's middle."""
        mean: Floats = np.broadcast_to(0.0 if self.offset is None else self.offset, (2, 3)).mean(
            axis=0
        )
        return mean

    def own_axes(self, given: Iterable[int]) -> list[int]:
        """Its section's local axes, from those that the deck numbers 0 to 2 for x to z."""
        crosswise = round(self.turn / (np.pi / 2)) % 2
        return [3 - axis if axis and crosswise else axis for axis in given]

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
class Heat:
    """An element's temperature at each of its nodes, and the gradients through it.

    Those are along a wall's normal and zero, or along the y and z that the deck gives a beam.
    """

    rises: Floats
    gradients: Floats


@dataclass
class Ramp:
    """Six loads per length at two shares of a beam's length; or at one place, if those agree."""

    element: int
    shares: Floats
    values: Floats


@dataclass
class Spin:
    """A rotation about a centre, by the dyad ω·ωᵀ and by the rate of ω."""

    place: str
    centre: Floats
    dyad: Floats
    growth: Floats
    elements: list[int] | None = None


@dataclass
class Loads:
    """In global axes. A pressure acts along its wall's normal, and a beam's load on its centroid.

    Gravity acts on the elements and `Deck.mass_elements` that it lists, or else on everything.
    """

    nodal: dict[int, Floats] = field(default_factory=lambda: defaultdict(_six))
    spread: dict[int, Floats] = field(default_factory=lambda: defaultdict(_six))  # by element
    pressures: dict[int, float] = field(default_factory=lambda: defaultdict(float))
    gravity: list[tuple[Floats, list[int] | None]] = field(default_factory=list)
    imposed: dict[tuple[int, int], float] = field(default_factory=dict)  # by node and component
    heat: dict[int, Heat] = field(default_factory=dict)  # above the temperature of no stress
    ramps: list[Ramp] = field(default_factory=list)
    spins: list[Spin] = field(default_factory=list)

    def __bool__(self) -> bool:
        """Whether there is any."""
        return any(vars(self).values())

    def add(self, factor: float, other: "Loads") -> None:
        """Add a multiple of other loads."""
        for name in ("nodal", "spread", "pressures", "imposed"):
            own = getattr(self, name)
            own |= {key: own.get(key, 0.0) + factor * v for key, v in getattr(other, name).items()}
        for number, heat in other.heat.items():
            old = self.heat.get(number, Heat(0 * heat.rises, 0 * heat.gradients))
            self.heat[number] = Heat(
                old.rises + factor * heat.rises, old.gradients + factor * heat.gradients
            )
        self.gravity += [(factor * vector, elements) for vector, elements in other.gravity]
        self.ramps += [replace(each, values=factor * each.values) for each in other.ramps]
        self.spins += [
            replace(s, dyad=factor * s.dyad, growth=factor * s.growth) for s in other.spins
        ]


@dataclass
class Step:
    """A load case."""

    scaled: Loads = field(default_factory=Loads)
    constant: Loads = field(default_factory=Loads)
    held: set[tuple[int, int]] = field(default_factory=set)
    modes_held: set[tuple[int, int]] | None = None  # if the modes have supports of their own


@dataclass
class Deck:
    """Nodes and elements go by their numbers. A component counts from 0, ux, to 5, rz.

    Supports and imposed values may have `OWN` added to their component.

    Attributes:
        masses: The point mass at each node.
        mass_elements: The node and the mass of each of those that a set can name.
        requests: The counts of modes and frequencies that it asks for.
        listing: More keywords of `analyse`, which choose the modes that an analysis lists.
        permanent: The components that the nodes' own cards hold, as a plane model's do.
        vibration_held: The supports of the natural modes, if it asks for those.
        axes: Those of the nodes that have their own, as rows.
        bows: The middle node of each edge that no longer lists it, by the edge's ends.
        origins: For each node that `twin` made, the deck's own that it comes from.
        free: Whether inertia balances its loads.
        autospc: Whether what has no stiffness is held, as Nastran does.
        preload: The load case under which it vibrates.
        variables: The start and the bounds of each design variable.
        unstressed: Warnings that count if it asks for buckling factors.
        unheated: Warnings that count if it has a temperature.
        unsized: What should follow the sizes, but stays as it is in its model.
        held_warping: Those of the elements' unknowns of warping that are held.
        last_node: A number that is no less than that of any node.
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
    connectors: Connectors = field(default_factory=Connectors)
    axes: dict[int, Floats] = field(default_factory=dict)
    bows: dict[frozenset[int], int] = field(default_factory=dict)
    origins: dict[int, int] = field(default_factory=dict)
    free: bool = False
    autospc: bool = False
    preload: str | None = None
    variables: dict[str, tuple[float, float, float]] = field(default_factory=dict)
    unstressed: list[str] = field(default_factory=list)
    unheated: list[str] = field(default_factory=list)
    unsized: set[str] = field(default_factory=set)
    held_warping: set[int] = field(default_factory=set)
    last_node: int = _FIRST_SPARE

    def new_node(self, point: Floats) -> int:
        """Add one, with the number after `last_node`."""
        self.last_node += 1
        self.nodes[self.last_node] = np.array(point)
        return self.last_node

    def twin(self, node: int, arm: Floats | float = 0.0) -> int:
        """Add a node at the place of another, or at the tip of an arm from there."""
        self.origins[new := self.new_node(self.nodes[node] + arm)] = self.origins.get(node, node)
        return new

    def hold(self, node: int, weights: Floats, place: str) -> None:
        """Keep a sum of a node's components at zero, in all load cases and modes."""
        (dofs,) = np.nonzero(np.abs(weights) > 1e-7 * np.abs(weights).max())
        if len(dofs) > 1:
            self.connectors.equations.append(Weighted(place, [(node, weights)]))
        for held in self.supports() if len(dofs) == 1 else ():
            held.add((node, int(dofs[0])))

    def label(self, node: int) -> str:
        """A node in words."""
        return (
            f"node {node}" if node < _FIRST_SPARE else f"the point {point_text(self.nodes[node])}"
        )

    def drop_middles(self, corners: list[int], middles: list[int]) -> None:
        """Note the middle nodes of a wall that keeps its corners alone. Zero stands for none."""
        pairs = zip(corners, corners[1:] + corners[:1], middles, strict=True)
        self.bows |= {frozenset(ends): middle for *ends, middle in pairs if middle}

    def add_spring(self, place: str, terms: Terms, stiffness: float) -> None:
        """Add one on a weighted sum of components."""
        (node, weights), *others = terms
        if others or np.count_nonzero(weights) > 1:
            self.connectors.springs.append(Weighted(place, terms, stiffness))
        else:
            self.springs[node, int(np.abs(weights).argmax())] += stiffness

    def ends(self, line: Element) -> Floats:
        """Those of its centroid."""
        ends: Floats = self.points(line.corners) + (0.0 if line.offset is None else line.offset)
        return ends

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

    def local_axes(self, beam: Element) -> Floats:
        """Its x, y and z, as rows."""
        x = self.tangent(beam)
        return np.array([x, beam.y_axis, np.cross(x, beam.y_axis)])

    def turning_nodes(self) -> set[int]:
        """Those of beams and shells, which have rotations."""
        return {n for e in self.elements.values() if e.kind in ("beam", "shell") for n in e.nodes}

    def supports(self) -> list[set[tuple[int, int]]]:
        """What is held in each load case, and in the natural modes."""
        natural = [] if self.vibration_held is None else [self.vibration_held]
        of_modes = [each.modes_held for each in self.steps.values() if each.modes_held is not None]
        return [step.held for step in self.steps.values()] + of_modes + natural

    def always_held(self) -> set[tuple[int, int]]:
        """What all of those supports have in common."""
        return set.intersection(*self.supports())

    def loadings(self) -> list[Loads]:
        """The scaled and the constant loads of every load case."""
        return [each for step in self.steps.values() for each in (step.scaled, step.constant)]

    def add_step(self, name: str, step: Step) -> str:
        """Give the name that it gets. The first is the load case "default"."""
        number = len(self.steps)
        while name in ("", "default", *self.steps):
            name = f"step {(number := number + 1)}"
        self.steps[name := name if self.steps else "default"] = step
        return name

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

    def vibrates_with(self, held: set[tuple[int, int]], preload: str | None = None) -> None:
        """Note the supports of a request for frequencies, and the load case of its preload."""
        if self.vibration_held is not None and (self.vibration_held, self.preload) != (
            held,
            preload,
        ):
            raise InputError("frequencies under two different supports or preloads are not handled")
        self.vibration_held, self.preload = held, preload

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
