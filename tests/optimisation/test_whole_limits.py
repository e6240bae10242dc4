"""A limit is passed on whole, and is met whole."""

import numpy as np
import pytest
from helpers import STEEL, cell_values, released_case, stored

import dolfinx_eso as eso
from dolfinx_eso.optimisation.swept_limit import SweptLimit

SWAY = '{ region = "B", component = "ux", case = "wind", value = 0.02 }'
LOADS = """force = [0.0, -30e3]
[[loads]]
case = ["default", "wind"]
region = "roof"
force = [0.0, -5e3]
[[loads]]
case = "wind"
region = "B"
force = [1e3, 0.0]"""


@pytest.mark.parametrize(
    ("limits", "name", "cap"),
    [
        (f"displacement = [{SWAY}]", "displacement", 0.02),
        (f"displacement = [{{ value = 0.1 }}, {SWAY}]", "displacement[2]", 0.02),
        ('stress = [{ region = "left", case = "wind", value = 1e8 }]', "stress", 1e8),
        ("buckling = { wind = 4.0 }", "buckling", 4.0),
    ],
)
@pytest.mark.slow(unless=r"displacement\[2|^buckling")
def test_a_fronts_point_is_the_optimum_with_that_limit(folder, run, limits, name, cap):
    more = f'[optimise]\nminimise = "mass"\nmethod = "sqp"\n[limits]\n{limits}\n'
    released_case(folder, "portal", f'{more}[front]\nlimit = "{name}"\ncaps = [{cap}]', force=LOADS)
    optimum = eso.read_case(folder / "c.toml").optimise()
    assert run("front c.toml --no-pictures --out o").status == 0
    assert stored(folder / "o/point-1")["final"]["mass"] == pytest.approx(optimum.final.mass, 1e-4)
    row = np.loadtxt(folder / "o/front.csv", delimiter=",", skiprows=1)
    assert row == pytest.approx([cap, optimum.final.mass, cap, 1], rel=1e-3)


def test_one_of_several_limits_is_named():
    given = {"buckling": {"snow": 2.0, "wind": 3.0}, "displacement": {"value": 1, "at": (0, 0)}}
    assert SweptLimit("buckling.wind", given).at(5)["buckling"] == {"snow": 2.0, "wind": 5}
    assert SweptLimit("displacement", given).at(5)["displacement"] == [{"value": 5, "at": (0, 0)}]
    with pytest.raises(eso.InputError, match=r"name one of 'buckling\.snow', 'buckling\.wind'"):
        SweptLimit("buckling", given)
    with pytest.raises(eso.InputError, match="no such limit"):
        SweptLimit("displacement[2]", given)


@pytest.mark.parametrize("method", ["gradient", "eso", "sqp"])
@pytest.mark.slow(unless="gradient|eso")
def test_a_strut_that_the_scaled_load_relieves_bears_the_constant_one(method):
    nodes, members = {"A": (0, 0), "B": (0, 1), "C": (1, 0)}, {"strut": "AC", "tie": "BC"}
    truss = eso.Frame(eso.frame_mesh(nodes, {k: list(v) for k, v in members.items()}, bars=members))
    truss.bar(material=STEEL, section=eso.Circle(0.02), euler=True)
    truss.support(["A", "B"], "pinned")
    truss.load("C", force=(0, -3e3), constant=True)
    truss.load("C", force=(1e3, 0))
    result = eso.minimise_mass(truss, (1e-6, 1e-3), buckling=2.0, stress=1e8, method=method)
    strut = np.sqrt(4 * 3e3 / (np.pi * STEEL.E))
    assert cell_values(result.size) == pytest.approx([strut, np.sqrt(2) * 3e-5], rel=1e-3)
