"""Each response's change against finite differences of whole analyses."""

import numpy as np
import pytest
from helpers import COMM, STEEL

import dolfinx_eso as eso
from dolfinx_eso._util.functions import assign, owned
from dolfinx_eso._util.parallel import total
from dolfinx_eso.responses.adjoint import Sensitivities
from dolfinx_eso.responses.cell_check import CellCheck
from dolfinx_eso.responses.eigenvalues import LowestFactor, LowestFrequency
from dolfinx_eso.responses.statics import Compliance, Displacement
from dolfinx_eso.responses.variations import Steps
from dolfinx_eso.solvers.forces import SectionForces
from dolfinx_eso.solvers.solver import Solver


def plate():
    """With all that moves the prestress: weight, constant loads and an imposed displacement."""
    model = eso.Plate(eso.rectangle((1, 1), (5, 5)), STEEL, lambda x: 0.01 + 0.004 * x[0] * x[1])
    model.support("boundary", "simple")
    model.support("left", "pinned")
    model.load("right", displacement={"ux": -1e-5})
    model.load(gravity=(-200.0, 100.0, 50.0))
    model.load(gravity=(0, -1000.0), constant=True)
    model.load("top", force=(0, -1e5), constant=True)
    return model


def frame(cells=4):
    nodes = {"A": (0, 0, 0), "B": (0, 0, 1), "C": (1, 0.3, 1.2), "D": (1.5, 0, 0)}
    members = {"post": ("A", "B"), "beam": ("B", "C"), "prop": ("D", "C")}
    model = eso.Frame(eso.frame_mesh(nodes, members, cells, bars=["prop"]))
    model.beam(material=STEEL, section=eso.TSection(0.03, 0.04, 0.004, 0.003, vary="depth"))
    model.bar("prop", material=STEEL, area=1e-4)
    model.release("beam", node="B", free="ry")
    model.support(["A", "D"], "clamped")
    model.spring("C", stiffness={"uy": 1e3})
    model.point_mass("B", mass=2.0)
    model.load("B", force=(10.0, 20.0, -300.0))
    model.load(gravity=(30.0, 0, -100.0))
    model.load("beam", force=(0, 0, -50.0), constant=True)
    return model


def inverse_figures(model):
    result = eso.analyse(model, 1, frequencies=1)
    static = result.cases["default"].static
    demands = [static.compliance, static.max_displacement, static.max_stress]
    return np.array([result.factor, *result.vibration.frequencies, *np.reciprocal(demands)])


@pytest.mark.parametrize("make", [plate, frame])
@pytest.mark.slow(unless="plate")
def test_changes_against_finite_differences(make):
    model = make()
    system, start = model.system(), owned(model.size).copy()
    move = 1e-5 * start * np.sin(model._cells.points @ [7.0, 4.0, 5.0])
    case, everywhere = system.cases["default"], np.ones(model._nodes.count, dtype=bool)
    cells = system.groups[0]
    with Solver(system) as solver:
        shared = Sensitivities(solver, Steps(system))
        responses = [
            LowestFactor(shared, {"default": 1.0}),
            LowestFrequency(shared, 1.0),
            Compliance(shared, "default", 1.0),
            Displacement(shared, case, 1.0, everywhere, ("ux", "uy", "uz")),
            CellCheck(
                shared, SectionForces(solver, cells), case, 1.0, cells.recovery.stresses, 1.0, None
            ),
            LowestFactor(shared, {"default": 1.0}, prestress_change=False),
        ]
        values = [response.evaluate(0.0) for response in responses]
        shared.variation.set(np.column_stack([start + move, start - move]))
        *predicted, classic = (total(COMM, each.changes() * [1, -1]) for each in responses)
    assert values[:5] == pytest.approx(inverse_figures(model), rel=1e-8)
    measured = 0.0
    for sign in (1, -1):
        assign(model.size, start + sign * move)
        measured += sign * inverse_figures(model)
    assert predicted[:3] == pytest.approx(measured[:3], rel=1e-4)
    assert predicted[3:] == pytest.approx(measured[3:], rel=5e-3)  # peaks are smoothed a little
    assert classic != pytest.approx(measured[0], rel=0.02)
