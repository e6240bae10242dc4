"""Stiffeners, named variables, and the ribbed plate of Maaly, Mahmoud and Ishac (2002)."""

import csv

import numpy as np
import pytest
from helpers import COMM, DEMOS, EITHER, STEEL, cell_values, command_line, held_plate, squeeze

import dolfinx_eso as eso

KGF = eso.Isotropic(E=2.1e6, nu=0.3, density=7.85e-3)
START = {"t": 1.5, "ts": 0.2, "tw": 0.3, "tf": 0.3, "ds": 8.0, "dw": 36.0, "bf": 3.0}
BOUNDS = {"t": (0.2, 3), "ts": (0.1, 1), "tw": (0.1, 1), "tf": (0.1, 1)}


def panel(offset="above", cells=2):
    plate = squeeze(held_plate(eso.ribbed_rectangle((1, 1), (2, 1), cells), 0.005), 1e5)
    blade = eso.Rectangle(0.005, 0.03, vary="depth")
    plate.stiffener(["ribs_x", "ribs_y"], material=STEEL, section=blade, offset=offset)
    return plate


def test_a_strip_with_a_rib_is_a_t_beam():
    strip = eso.Plate(eso.rectangle((400, 10), (40, 2)), KGF, 1.0, stress="normal")
    rib = eso.Rectangle(width=1, depth=10)
    strip.stiffener(lambda x: np.isclose(x[1], 5), material=KGF, section=rib, offset="below")
    strip.support(["left", "right"], "simple")
    strip.support(at=(0, 5), fix=["ux", "uy"])
    strip.support(at=(400, 5), fix="uy")
    strip.load(pressure=0.1)
    result = eso.static(strip)
    deepest = max(COMM.allgather(-result.displacement.x.array[2::3].min(initial=0)))
    assert deepest == pytest.approx(0.6772, rel=2e-3)
    assert cell_values(result.stiffener_stress).max() == pytest.approx(658.4, rel=2e-3)


def test_a_concentric_rib_raises_the_load_as_in_timoshenko():
    """His series for a square with one rib along the load; the load is the skin's."""
    plate = held_plate(eso.ribbed_rectangle((1, 1), (1, 1), 5), 0.005)
    section = eso.GeneralSection(1e-9, 2e-8, 1e-12, 1e-14)
    plate.stiffener("ribs_x", material=STEEL, section=section, shear=False)
    squeeze(plate)
    rigidity = STEEL.E * 0.005**3 / 10.92
    waves = np.arange(1, 40, 2)
    k = np.linalg.eigvalsh(np.diag((1 + waves**2) ** 2) + 2 * STEEL.E * 2e-8 / rigidity)[0]
    assert eso.buckling(plate, 1).factors[0] == pytest.approx(k * np.pi**2 * rigidity, rel=0.005)
    assert len(plate.system().blocks) == 2  # membrane and bending stay apart


def test_the_published_design_overstresses_the_plate():
    sizes = {"t": 0.21145, "ts": 0.14968, "tw": 0.11763, "tf": 0.35885}
    sizes |= {"ds": 40 * sizes["ts"], "dw": 120 * sizes["tw"], "bf": 10 * sizes["tf"]}
    result = eso.analyse(eso.ribbed_plate((100, 100), (3, 3), KGF, 1, sizes, BOUNDS, cells=8), 0)
    static = result.cases["default"].static
    assert [result.mass / 4, static.max_displacement] == pytest.approx([6.413, 0.501], rel=0.005)
    peaks = [cell_values(each).max() for each in (static.stiffener_stress, static.stress)]
    assert peaks == pytest.approx([1445, 5726], rel=0.02)


@pytest.mark.parametrize(
    ("name", "mass", "within"), [("ribbed-plate", 25.74, 0.015), ("ribbed-plate-safe", 41.9, 0.02)]
)
@pytest.mark.slow(unless="25.74")
def test_the_optimal_ribbed_plates(name, mass, within):
    result = eso.read_case(DEMOS / f"{name}.toml").optimise()
    assert result.status == "converged"
    assert result.final.mass == pytest.approx(mass, rel=within)
    assert result.final.variables["dw"] == pytest.approx(120 * result.final.variables["tw"])


@pytest.mark.slow
def test_three_methods_agree_under_every_limit():
    def lightest(method):
        plate = eso.ribbed_plate((100, 100), (1, 1), KGF, 1, START, BOUNDS, cells=2)
        limits = {"displacement": 0.5, "stress": 1400, "slenderness": 130}
        return eso.minimise_mass(plate, **limits, method=method, modes=0).final.mass

    assert [lightest("sumt"), lightest("gradient")] == pytest.approx(
        [lightest("sqp")] * 2, rel=3e-3
    )


def test_gradients_by_named_variables_beside_sizes():
    plate = panel()
    plate.variable("depth", 0.03, bounds=(0.01, 0.1))
    plate.variable("taper", 0.0, bounds=(-0.5, 0.5))
    plate.variable("web", "depth^2 / 0.2")
    tee = eso.TSection(0.02, "depth * (1 + taper * y)", flange=0.004, web="web")
    plate.stiffener("ribs_y", material=STEEL, section=tee, offset="-depth / 2")
    plate.load(gravity=(0, -300.0, 100.0))
    with eso.Callables(plate, per="rib") as functions:
        assert len(functions.start) == 24 + 2 + 2
        for response in functions.everything():
            assert eso.taylor_test(response).passed, response.name


@EITHER
@pytest.mark.slow(unless="gradient")
def test_skin_and_ribs_are_sized_together_and_read_back(folder, method):
    plate = panel()
    limits = {"buckling": 3.0, "slenderness": 5.0, "iterations": 40, "refine": 2}
    bounds = {"bounds": (0.002, 0.01), "stiffener_bounds": (2e-5, 4e-4)}
    result = eso.minimise_mass(plate, **bounds, **limits, method=method)
    areas = cell_values(plate.stiffener_size)
    assert areas.max() <= 5 * 0.005**2 * (1 + 1e-9)
    assert areas.max() > 0.9 * 5 * 0.005**2  # deep ribs are the cheapest stiffness
    assert np.ptp(cell_values(plate.size)) > 1e-3
    assert 3 <= result.final.factor < 3.1
    assert result.final.refined.mass == pytest.approx(result.final.mass)
    eso.write_results(folder, plate, result, pictures=method == "eso")
    again, design = panel(), eso.read_design(folder / "design.csv")
    blade = eso.Rectangle(0.005, 0.03, vary="depth")
    again.section(material=STEEL, thickness=design)
    again.stiffener(
        ["ribs_x", "ribs_y"], material=STEEL, section=blade, offset="above", area=design
    )
    assert eso.analyse(again, 1).factor == pytest.approx(result.final.factor)


def test_stiffeners_beside_other_terms_on_edges():
    plain, held = panel(0.0), panel(0.0)
    held.support("boundary", "straight")
    assert eso.buckling(held, 1).factors == pytest.approx(eso.buckling(plain, 1).factors, rel=0.05)


def test_mistakes_are_named():
    plate = panel()
    with pytest.raises(eso.InputError, match="needs mesh lines"):
        plate.stiffener("skin", material=STEEL, section=eso.Circle(0.01))
    with pytest.raises(eso.InputError, match="did you mean 'above'"):
        plate.stiffener("ribs_x", material=STEEL, section=eso.Circle(0.01), offset="abve")
    with pytest.raises(eso.InputError, match="cannot name a variable"):
        plate.variable("x", 1.0)
    plate.variable("t", 0.005, bounds=(0.001, 0.01))
    plate.section(material=STEEL, thickness="t")
    with pytest.raises(eso.InputError, match="cannot move named variables"):
        eso.minimise_mass(plate, buckling=1, method="eso")


def test_a_sweep_shares_its_runs_and_its_errors():
    assert eso.sweep(lambda n, comm: (n * n, comm.size), range(5)) == [(n * n, 1) for n in range(5)]
    with pytest.raises(eso.InputError, match="cells = 0"):
        eso.sweep(lambda n, comm: eso.rectangle((1, 1), (n, 1), comm) and n, [1, 2, 0])


@pytest.mark.serial
@pytest.mark.slow
def test_the_sweep_command(tmp_path):
    text = (DEMOS / "ribbed-plate.toml").read_text().replace("[3, 3] }", "[3, 3], cells = 2 }")
    (tmp_path / "case.toml").write_text(text)
    flags = ["--x", 1, 2, "--y", 1, 2, "--no-pictures", "--out", tmp_path]
    run = command_line("sweep", tmp_path / "case.toml", *flags, ranks=2)
    assert run.returncode == 0
    assert [line for line in run.stderr.splitlines() if "an open section" not in line] == []
    rows = list(csv.DictReader((tmp_path / "sweep.csv").read_text().splitlines()))
    assert [(row["ribs_x"], row["ribs_y"]) for row in (rows[0], rows[3])] == [
        ("2", "2"),
        ("1", "1"),
    ]
    assert (tmp_path / "ribs-1-2" / "result.json").exists()
