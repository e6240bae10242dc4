"""What a curved or moving frame's forms take from its geometry."""

from dataclasses import replace
from typing import Any

import numpy as np
import ufl
from dolfinx import fem

from dolfinx_eso._util.arrays import Floats
from dolfinx_eso._util.errors import InputError
from dolfinx_eso._util.formula import Formula
from dolfinx_eso._util.functions import cell_field
from dolfinx_eso._util.parallel import collective_errors
from dolfinx_eso.elements.curved_beam import CurvedBeam
from dolfinx_eso.mesh.values import is_symbolic
from dolfinx_eso.model._frame_shape import chords_and_bows
from dolfinx_eso.model._shaped_frame import ShapedFrame
from dolfinx_eso.model.element_groups import Derived
from dolfinx_eso.model.loads import Load


def curved_beams(model: ShapedFrame, **given: Any) -> tuple[CurvedBeam, Derived]:
    """The element, and the function that holds its geometry. Collective."""
    mesh, data = model.mesh, model._data

    def table(_: Floats) -> Floats:
        chords, bows = chords_and_bows(model._points_at(None))
        local = np.einsum("cij,cj->ci", data.axes, bows)
        return np.column_stack([data.axes.reshape(-1, 9), np.linalg.norm(chords, axis=1), local])

    rows = table(np.zeros(0))
    bent = np.abs(rows[:, 10:]).max(axis=1) > 1e-7 * rows[:, 9]
    model._refuse_cells(bent & data.bar, "{cell} is curved, and a bar must be straight")
    shape = cell_field(mesh, rows)
    place = fem.Function(fem.functionspace(mesh, ("DG", 1)))
    place.x.array[place.function_space.dofmap.list] = [-0.5, 0.5]
    element = CurvedBeam(
        mesh=mesh,
        axes=ufl.as_matrix([[shape[3 * i + j] for j in range(3)] for i in range(3)]),
        centre=None,
        length=shape[9],
        bow=ufl.as_vector([shape[i] for i in (10, 11, 12)]),
        place=place,
        **given,
    )
    return element, Derived(shape, table)


def moving_load(model: ShapedFrame, load: Load, place: Any) -> tuple[Load, list[Derived]]:
    """A load whose formulas are read wherever the members have moved to. Collective."""
    values, derived, nodes = dict(load.values), [], model._nodes
    at_nodes = nodes.space.element.interpolation_points[:, 0] - 0.5
    for name, value in load.values.items():
        if is_symbolic(value):
            if ufl.algorithms.analysis.extract_type(value, ufl.classes.GeometricQuantity):
                raise InputError(f"{load.kind}: a moving frame takes functions of x, not UFL's x")
        elif callable(value) and (not isinstance(value, Formula) or value.spatial):
            weighs_nodes = load.kind == "gravity" and model._added_mass() > 0
            if load.kind == "temperature":
                raise InputError("temperature: on a moving frame, it cannot follow x")
            if set(load.region) != {1} or load.kind == "displacement" or weighs_nodes:
                raise InputError(f"{load.kind}: at the nodes of a moving frame, it cannot follow x")

            def table(_: Floats, value: Any = value) -> Floats:
                points = nodes.all_points[nodes.of_cell]
                flat = np.broadcast_to(value(points.reshape(-1, 3).T), points.size // 3)
                powers = np.nan_to_num(flat, posinf=0.0, neginf=0.0).reshape(points.shape[:2])
                coefficients: Floats = powers @ np.linalg.inv(np.vander(at_nodes)).T
                return coefficients

            with collective_errors(model.mesh.comm):
                rows = table(np.zeros(0))
            cubic = cell_field(model.mesh, rows)
            values[name] = ((cubic[0] * place + cubic[1]) * place + cubic[2]) * place + cubic[3]
            derived.append(Derived(cubic, table))
    return replace(load, values=values), derived
