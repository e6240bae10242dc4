"""From a model to a deck of quadratic shells, or of beams and bars. Rank 0 gets it."""

from dataclasses import replace
from itertools import filterfalse
from typing import Any

import numpy as np

from dolfinx_eso._util.arrays import Floats
from dolfinx_eso._util.errors import InputError
from dolfinx_eso._util.functions import assemble_owned, scatter_add
from dolfinx_eso._util.parallel import anywhere
from dolfinx_eso.elements.components import ROTATIONS, TRANSLATIONS
from dolfinx_eso.io.decks.deck import Deck, Element, Loads, Step
from dolfinx_eso.io.gather import by_cell
from dolfinx_eso.materials import sections
from dolfinx_eso.materials.laws import Isotropic
from dolfinx_eso.mesh import geometry
from dolfinx_eso.mesh.regions import cell_labels
from dolfinx_eso.model.description import Description
from dolfinx_eso.model.element_model import ElementModel
from dolfinx_eso.model.frame import Frame
from dolfinx_eso.model.loads import Load
from dolfinx_eso.model.properties import BeamProperties, StiffenerProperties
from dolfinx_eso.model.sheet import Sheet
from dolfinx_eso.model.simple_edges import simple_edges

_NAMES = TRANSLATIONS + ROTATIONS
# The deck's nodes on the reference cell, and the powers of x and y that its shapes span.
_PLACES = {
    "interval": [[0], [1], [0.5]],
    "triangle": [[0, 0], [1, 0], [0, 1], [0.5, 0], [0.5, 0.5], [0, 0.5]],
    "quadrilateral": [[0, 0], [1, 0], [1, 1], [0, 1], [0.5, 0], [1, 0.5], [0.5, 1], [0, 0.5]],
}
_POWERS = np.array([[0, 0], [1, 0], [2, 0], [0, 1], [1, 1], [0, 2], [2, 1], [1, 2]])


def model_deck(model: ElementModel, with_middles: bool, cuts: int) -> Deck:
    """Each edge is cut into `cuts`. Straight beams have middle nodes `with_middles`. Collective."""
    described = Description(model)
    if "straight" in described.boundary_conditions().edges:
        raise InputError(
            "fix = 'straight': has no plain support in a deck; impose the edge's motion"
        )
    labels = cell_labels(described.domain)
    if cuts > 1:
        finer, parents = described.refined(cuts)
        described, labels = Description(finer), labels[parents]
    return _Export(described, with_middles, labels).deck


class _Export:
    def __init__(self, described: Description, with_middles: bool, labels: Any) -> None:
        self._described, model = described, described.model
        self._mesh, self._present = model.mesh, described.present_cells()
        self.deck = Deck(plane=isinstance(model, Frame) and described.beams().plane)
        self._element = described.nodes.space.element.basix_element
        self._places = np.array(_PLACES[self._mesh.topology.cell_name()])
        self._kept = by_cell(self._mesh, self._present)
        self._nodes = self._numbered_nodes(
            with_middles or geometry.cell_nodes(self._mesh).shape[1] > 2
        )
        if isinstance(model, Frame):
            self._members()
        else:
            self._walls()
        for number, label in enumerate(self._whole(labels), 1):
            self.deck.element_sets.setdefault(label, []).append(number)
        self.deck.element_sets.pop("", None)
        self._steps()

    def _whole(self, rows: Any) -> Any:
        return by_cell(self._mesh, rows)[self._kept]

    def _at_our_nodes(self, table: Any) -> Floats:
        """From a row per owned node to one per present cell and node."""
        nodes = self._described.nodes
        return self._whole(
            scatter_add(nodes.index_map, np.arange(len(table)), 1.0 * table)[nodes.of_cell]
        )  # type: ignore[no-any-return]

    def _at_deck_nodes(self, table: Any) -> Floats:
        shapes: Floats = self._element.tabulate(0, self._places)[0, :, :, 0]
        return shapes @ self._at_our_nodes(table)

    def _numbered_nodes(self, beams_have_middles: bool) -> Any:
        """For each cell, the numbers of its deck's nodes, or 0 where it has none."""
        described, dim = self._described, self._mesh.topology.dim
        corners = self._whole(
            geometry.input_vertices(self._mesh)[geometry.incidence(self._mesh, dim, 0)]
        )
        corners = corners[:, [0, 1, 3, 2]] if corners.shape[1] == 4 else corners
        points = self._at_deck_nodes(described.nodes.points)
        _, vertices = np.unique(corners, return_inverse=True)
        vertices = 1 + vertices.reshape(corners.shape)
        if dim == 1:
            has = ~self._whole(described.beams().bar) & beams_have_middles
            middles = (has * (vertices.max(initial=0) + np.cumsum(has)))[:, None]
        else:
            edges = np.sort(np.stack([vertices, np.roll(vertices, -1, axis=1)], axis=2)).reshape(
                -1, 2
            )
            middles = (
                1
                + vertices.max(initial=0)
                + np.unique(edges, axis=0, return_inverse=True)[1].reshape(vertices.shape)
            )
        nodes = np.column_stack([vertices, middles])
        points[np.abs(points) < 1e-13 * np.abs(points).max(initial=0)] = 0.0
        self.deck.nodes = dict(
            sorted(
                zip(nodes[nodes > 0].tolist(), points[nodes > 0], strict=True),
                key=lambda pair: pair[0],
            )
        )
        return nodes

    def _beams(self, beams: BeamProperties, kept: Any) -> list[Element]:
        """Without their nodes."""
        areas = beams.areas
        own = np.full(len(areas), None)
        constants = beams.sections.constants(areas)
        for cells, section in beams.sections.groups(areas > 0):
            drawn = section.with_area(areas[cells]) if isinstance(section, sections.Shape) else None
            for place, cell in enumerate(np.flatnonzero(cells)):
                area, _, _, torsion, about_y, about_z = constants[cell].tolist()
                shape: Any = sections.GeneralSection(area, about_z, about_y, torsion)
                if drawn is not None:
                    shape = replace(
                        drawn, **{n: float(v[place]) for n, v in drawn.dimensions().items()}
                    )
                young, ratio, density = (
                    float(each[cell]) for each in (beams.E, beams.nu, beams.density)
                )
                own[cell] = Element(
                    "bar" if beams.bar[cell] else "beam",
                    [],
                    material=Isotropic(young, ratio, None if np.isnan(density) else density),
                    section=sections.AreaOnly(area) if beams.bar[cell] else shape,
                    y_axis=beams.y_axes[cell],
                    shear=bool(beams.shear[cell]),
                    released=tuple((e, a) for e, a in np.argwhere(beams.released[cell]).tolist()),
                )
        return list(by_cell(beams.domain.mesh, own)[kept])

    def _members(self) -> None:
        beams, components, deck = self._described.beams(), self._described.components, self.deck
        for number, (element, nodes) in enumerate(
            zip(self._beams(beams, self._kept), self._nodes, strict=True), 1
        ):
            deck.elements[number] = replace(element, nodes=nodes[nodes > 0].tolist())
        at_ends = self._at_our_nodes(np.column_stack([beams.springs, beams.masses]))[:, :2]
        for cell, end, column in np.argwhere(at_ends):
            node, value = int(self._nodes[cell, end]), float(at_ends[cell, end, column])
            if column == len(components):
                deck.masses[node] = value
            else:
                deck.springs[node, _NAMES.index(components[column])] = value

    def _walls(self) -> None:
        shells, count = self._described.shells(), self._nodes.shape[1] // 2
        turned = [0, *range(count - 1, 0, -1), *range(2 * count - 1, count - 1, -1)]
        given = (
            shells.material_numbers,
            shells.thicknesses,
            shells.fibre_directions,
            shells.rigid_in_shear,
            shells.sides,
        )
        for number, (nodes, kind, thickness, direction, rigid, side) in enumerate(
            zip(self._nodes, *map(self._whole, given), strict=True), 1
        ):
            self.deck.elements[number] = Element(
                "sheet" if isinstance(self._described.model, Sheet) else "shell",
                (nodes if side > 0 else nodes[turned]).tolist(),
                material=shells.materials[kind],
                thickness=float(thickness),
                direction=direction,
                shear=not rigid,
            )
        if (ribs := self._described.stiffeners()) is not None:
            self._stiffeners(ribs)

    def _stiffeners(self, ribs: StiffenerProperties) -> None:
        from scipy.spatial import KDTree  # slow to import

        deck, lines = self.deck, ribs.beams.domain.mesh
        kept = by_cell(lines, ribs.beams.areas > 0)
        given = (
            lines.geometry.x[geometry.cell_nodes(lines)],
            ribs.y_axes,
            ribs.offsets[:, None] * ribs.normals,
            cell_labels(ribs.beams.domain),
        )
        rows = zip(
            self._beams(ribs.beams, kept),
            *(by_cell(lines, each)[kept] for each in given),
            strict=True,
        )
        middles = {
            frozenset(edge[:2]): edge[2] for each in deck.elements.values() for edge in each.edges()
        }
        numbers = list(deck.nodes)
        tree = KDTree(np.reshape(list(deck.nodes.values()), (-1, 3)))
        for number, (element, ends, axis, offset, label) in enumerate(rows, len(deck.elements) + 1):
            nodes = [numbers[index] for index in tree.query(ends)[1]]
            placed = {"y_axis": axis, "offset": offset if offset.any() else None}
            deck.elements[number] = replace(
                element, nodes=[*nodes, middles[frozenset(nodes)]], **placed
            )
            deck.element_sets.setdefault(label, []).append(number)

    def _table(self, system: Any, vectors: Any, empty: float = 0.0) -> Floats:
        table = np.full((self._described.nodes.count, 6), empty)
        for block in system.blocks:
            if (vector := vectors(block)) is not None:
                table[:, [_NAMES.index(name) for name in block.components]] = vector.reshape(
                    -1, len(block.components)
                )
        return table

    def _flagged(self, flags: Any) -> Any:
        """By cell, deck node and component: whether every node of ours that it stands for is."""
        weights = np.abs(self._element.tabulate(0, self._places)[0, :, :, 0]) > 1e-9
        return (weights @ (self._at_our_nodes(flags) == 0) == 0) & (self._nodes > 0)[..., None]

    def _held(self, flags: Any) -> set[tuple[int, int]]:
        cells, nodes, dofs = np.nonzero(self._flagged(flags))
        return set(zip(self._nodes[cells, nodes].tolist(), dofs.tolist(), strict=True))

    def _steps(self) -> None:
        described, deck = self._described, self.deck
        nodes, conditions = described.nodes, described.boundary_conditions()
        supports = np.column_stack(
            [conditions.constrained.get(n, np.zeros(nodes.count, bool)) for n in _NAMES]
        )
        if "simple" in conditions.edges:
            edges = simple_edges(nodes, conditions.edges["simple"], self._present)
            supports[:, 2:5] |= np.column_stack([edges.held[name] for name in _NAMES[2:5]])
            if edges.sprung is not None:
                deck.warnings.append(
                    "a simple support on an oblique or curved edge holds the deflection alone"
                )
        held, cases = self._held(supports), described.model.system().cases
        system = described.system_under(list(filterfalse(self._stays_as_it_is, conditions.loads)))
        for name in cases:
            step = deck.steps[name] = Step(held=set(held))
            for loads, constant in ((step.scaled, False), (step.constant, True)):
                if (case := system.cases.get(name)) is not None:
                    self._as_nodal(loads, system, case.constant if constant else case.scaled)
                for load in filter(self._stays_as_it_is, conditions.loads):
                    if name in load.cases and load.constant == constant:
                        self._as_it_is(loads, load)
                step.held |= set(loads.imposed)
        deck.vibration_held = deck.always_held()
        if (own := conditions.in_vibration) is not None:
            for name, region in own.items():
                supports[:, _NAMES.index(name)] |= nodes.within(region)
            deck.vibration_held = self._held(supports)

    def _stays_as_it_is(self, load: Load) -> bool:
        """Even weight follows the design, and a follower pressure the surface."""
        if load.kind == "gravity":
            even = all(isinstance(value, int | float) for value in load.values.values())
            return even and not anywhere(
                self._mesh.comm, len(next(iter(load.region.values()))) < len(self._present)
            )
        if load.follower and (self._mesh.topology.dim, set(load.region)) != (2, {2}):
            self.deck.warnings.append("a follower pressure on an edge or a beam becomes dead loads")
            return False
        return load.follower

    def _as_it_is(self, loads: Loads, load: Load) -> None:
        if load.kind == "gravity":
            loads.gravity.append(
                (np.array([load.values[name] for name in TRANSLATIONS], dtype=float), None)
            )
            return
        cells, values = np.isin(np.arange(len(self._present)), load.region[2]), 0.0 * self._present
        values[cells] = self._described.cells.sample("pressure", load.values["pressure"], cells)
        for number, value in enumerate(self._whole(values).tolist(), 1):
            if value:
                loads.pressures[number] -= value

    def _as_nodal(self, loads: Loads, system: Any, loadings: Any) -> None:
        """The forces that do the same work on every motion of the deck's elements."""

        def forces(block: Any) -> Any:
            own = loadings.get(block)
            forms = (
                (assemble_owned(system.options.compile(form)) for form in own.forms) if own else ()
            )
            return own and sum(
                forms, np.zeros(len(block.constrained)) if own.nodal is None else own.nodal
            )

        nodes = self._described.nodes
        on_cells = nodes.of_cell[: len(self._present)][self._present].ravel()
        sharing = scatter_add(nodes.index_map, on_cells, np.ones((len(on_cells), 1)))[: nodes.count]
        ours = self._at_our_nodes(self._table(system, forces) / np.maximum(sharing, 1))
        theirs = _shapes(self._places, self._element.points).T @ ours
        if self._mesh.topology.dim == 1:
            two = self._nodes[:, 2] == 0
            theirs[two] = _at_ends(
                ours[two], self._at_deck_nodes(nodes.points)[two], self._element.points[:, 0]
            )
        sums = np.zeros((self._nodes.max(initial=0) + 1, 6))
        np.add.at(sums, self._nodes, theirs)
        peaks = np.repeat(np.abs(sums).reshape(-1, 2, 3).max(axis=(0, 2)), 3)
        sums[np.abs(sums) <= 1e-11 * peaks] = 0.0
        loads.nodal |= {int(node): sums[node] for node in np.flatnonzero(sums.any(axis=1)) if node}
        imposed = self._table(
            system, lambda block: getattr(loadings.get(block), "imposed", None), np.nan
        )
        values = self._at_deck_nodes(np.nan_to_num(imposed))
        for cell, node, dof in np.argwhere(self._flagged(~np.isnan(imposed))):
            loads.imposed[int(self._nodes[cell, node]), int(dof)] = float(values[cell, node, dof])


def _shapes(places: Floats, points: Floats) -> Floats:
    """Those of the deck's element, by point and node."""
    powers = _POWERS[: len(places), : places.shape[1]]
    at_points, at_nodes = ((each[:, None] ** powers).prod(axis=2) for each in (points, places))
    shapes: Floats = at_points @ np.linalg.inv(at_nodes)
    return shapes


def _at_ends(forces: Floats, points: Floats, along: Floats) -> Floats:
    """Forces along a straight beam as those at its ends, by Hermite's cubics across it."""
    chord = (points[:, 1] - points[:, 0])[:, None]
    axial = chord * ((forces[..., :3] * chord).sum(axis=2) / (chord**2).sum(axis=2))[..., None]
    across, rising = forces[..., :3] - axial, along**2 * (3 - 2 * along)
    linear, cubic = (
        np.array([1 - along, along, 0 * along]),
        np.array([1 - rising, rising, 0 * along]),
    )
    slopes = np.array([along * (1 - along) ** 2, along**2 * (along - 1), 0 * along])
    moments = linear @ forces[..., 3:] + slopes @ np.cross(chord, across)
    return np.concatenate([linear @ axial + cubic @ across, moments], axis=2)
