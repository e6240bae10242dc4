"""Sizing of frames, and the objectives, limits and groupings that frames and plates share."""

import csv
import itertools

import numpy as np
import pytest
from helpers import COMM, DEMOS, EITHER, STEEL, cell_values, column, square, squeeze, write

import dolfinx_eso as eso

# The starting factor of an independent Hermite-beam code, and the gain of Manickarajah (1998).
# For the two stand-ins, the gain is that code's own optimum.
PUBLISHED = {
    "column-pinned-p1": (1.3365, 1.214),
    "column-pinned-p2": (2.4805, 1.328),
    "column-pinned-p3": (1.3365, 1.400),
    "column-clamped": (2.4805, 1.3242),
    "portal": (2.8604, 1.401),
    "portal-bimodal": (1.0021, 1.2584),
    "two-cell": (2.8603, 1.960),
    "two-cell-members": (2.8603, 1.546),
    "three-storey": (1.0844, 3.587 / 1.084),
    "three-storey-members": (1.0844, 2.649),
    "three-storey-bounded": (1.0844, 2.783),
    "tripod": (1.0741, 1.2753),
    "box-min1": (12.158, 3.886),
    "box-min4": (12.158, 3.666),
    "two-bay": (4.997, 6.83 / 4.997),
    "two-bay-mass": (4.997, 1 / 0.76),
    "space-frame": (7.6945, 0.0096 / 0.00577),
    "tower": (2.4002, 0.296 / 0.139),
    "five-storey": (4.451, 2.3909 / 1.497),
}
TABLE = """Name,Area (m2),Iz [m4],Wz,maker
=S1,2e-4,3e-9,4e-7,a
S3,4e-4,2.2e-8,1.6e-6,b
S2,3e-4,9e-9,9e-7,c
S4,6e-4,5e-8,3e-6,d
S5,9e-4,1.5e-7,6e-6,e
"""


@pytest.mark.serial
@pytest.mark.parametrize("name", PUBLISHED)
@pytest.mark.slow(unless="portal|tripod|two-bay")
def test_published_optima(name):
    start, gain = PUBLISHED[name]
    result = eso.read_case(DEMOS / f"{name}.toml").optimise()
    assert result.initial.factor == pytest.approx(start, rel=6e-3 if "box" in name else 2e-3)
    assert result.gain > 0.99 * gain
    assert result.status == "converged"
    assert all(limit.utilisation <= 1 for limit in result.limits)


@pytest.mark.parametrize("method", ["eso", "oc", "gradient"])
def test_the_strongest_column_has_even_specific_energy(method):
    case = eso.read_case(DEMOS / "column-pinned-p1.toml")
    result = case.optimise(method=method)
    before, after = (
        cell_values(each.cases["default"].buckling.specific_energy)
        for each in (result.initial, result.final)
    )
    assert result.gain == pytest.approx(12 / np.pi**2, rel=2e-3)
    assert before.max() == pytest.approx(2, rel=1e-3)
    assert after[5:-5] == pytest.approx(1, rel=0.05)


def cantilever(cells=20):
    frame = column(cells=cells, section=eso.Rectangle(0.02, 0.05, vary="width"))
    frame.support("foot", "clamped")
    frame.load("head", force=(0, -1e3))
    return frame


@pytest.mark.parametrize("method", ["eso", "oc", "gradient"])
def test_least_compliance_follows_the_moment(method):
    result = eso.minimise_compliance(cantilever(), (1e-5, 3e-3), method=method)
    assert result.gain == pytest.approx(4 / 3, rel=3e-3)
    doubled = eso.minimise_compliance(cantilever(), (1e-5, 6e-3), volume=2e-3, method=method)
    assert doubled.gain == pytest.approx(8 / 3, rel=3e-3)


@EITHER
def test_least_mass_for_a_deflection_and_for_stress(method):
    tip = {"region": "head", "component": "uy", "value": 1e3 / (3 * STEEL.E * 0.02 * 0.05**3 / 12)}
    stiff = eso.minimise_mass(cantilever(), (1e-5, 3e-3), displacement=tip, method=method)
    assert stiff.gain == pytest.approx(4 / 3, rel=3e-3)
    assert 0.999 < stiff.limits[0].utilisation <= 1
    strong = eso.minimise_mass(cantilever(), (1e-5, 3e-3), stress=1e8, method=method)
    fully_stressed = 6 * 1e3 * np.linspace(1, 0.05, 20) / (0.05 * 1e8)
    assert cell_values(strong.size) == pytest.approx(fully_stressed, rel=1e-3)


@EITHER
def test_frequency_as_objective_and_as_limit(method):
    """With a heavy mass at the tip, the best shape is that of least compliance."""
    frame = cantilever()
    frame.point_mass("head", mass=1e4)
    raised = eso.maximise_frequency(frame, (1e-5, 3e-3), method=method)
    assert raised.gain == pytest.approx(np.sqrt(4 / 3), rel=3e-3)
    lightened = eso.minimise_mass(frame, (1e-5, 3e-3), frequency=raised.values[0], method=method)
    assert lightened.gain == pytest.approx(4 / 3, rel=3e-3)


@EITHER
def test_a_frequency_that_no_scaling_can_reach(method):
    """A bar's own frequency does not depend on its overall size, only on its taper."""
    frame = column(cells=10, section=eso.PowerLaw(1e-3, (1e-4, 1)))
    frame.support("foot", "clamped")
    wanted = 1.3 * eso.vibration(frame, 1).frequencies[0]
    result = eso.minimise_mass(frame, (1e-4, 1e-2), frequency=wanted, method=method)
    assert result.final.vibration.frequencies[0] >= wanted
    assert result.gain > 5


def portal(section=None):
    nodes = {"A": (0, 0), "B": (0, 1), "C": (1.5, 1), "D": (1.5, 0)}
    members = {"left": ("A", "B"), "beam": ("B", "C"), "right": ("D", "C")}
    frame = eso.Frame(eso.frame_mesh(nodes, members, cells=4))
    frame.beam(material=STEEL, section=section or eso.Circle(0.02))
    frame.support(["A", "D"], "pinned")
    frame.load(["B", "C"], force=(0, -1e3), case="dead")
    frame.load("B", force=(200.0, -2e3), case="wind")
    return frame


@EITHER
def test_groups_share_a_size_and_limits_go_by_load_case(method):
    limits = {"buckling": {"dead": 6.0, "wind": 2.0}, "per": [["left", "right"], "beam"]}
    result = eso.minimise_mass(portal(), (1e-4, 1e-3), **limits, method=method)
    left, beam, right = cell_values(result.size).reshape(3, 4)
    assert len({*left, *right}) == len(set(beam)) == 1
    assert [limit.case for limit in result.limits] == ["dead", "wind"]
    assert result.limits[0].value == pytest.approx(6.0, rel=1e-3)
    assert result.limits[1].utilisation < 0.5


@pytest.mark.serial
@pytest.mark.slow
def test_a_list_of_sizes_against_enumeration():
    sizes, frame = np.array([2e-4, 3e-4, 4e-4, 6e-4]), portal()
    designs = []
    for areas in itertools.product(sizes, repeat=3):
        for name, area in zip(("left", "beam", "right"), areas, strict=True):
            frame.beam(name, material=STEEL, section=eso.Circle(0.02), area=area)
        analysis = eso.analyse(frame, 1)
        designs.append((analysis.volume, analysis.factor))
    lightest = eso.minimise_mass(portal(), sizes=sizes, per="member", buckling=4.0)
    assert set(cell_values(lightest.size)) <= set(sizes)
    assert lightest.final.volume < 1.05 * min(volume for volume, factor in designs if factor >= 4)
    strongest = eso.maximise_buckling(portal(), sizes=sizes, per="member", volume=1.5e-3)
    assert strongest.final.volume <= 1.5e-3 * (1 + 1e-9)
    assert strongest.final.factor > 0.95 * max(f for volume, f in designs if volume <= 1.5001e-3)


@pytest.mark.slow
def test_named_sections_are_written_and_read_back(folder):
    catalogue = eso.read_catalogue(write(folder / "table.csv", TABLE))
    frame = portal()
    result = eso.minimise_mass(frame, sizes=catalogue, buckling=3.0, stress=1.5e8)
    eso.write_results(folder, frame, result)
    with (folder / "design.csv").open() as file:
        rows = list(csv.DictReader(file))
    names = {"0.0002": "'=S1", "0.0003": "S2", "0.0004": "S3", "0.0006": "S4", "0.0009": "S5"}
    assert [row["section"] for row in rows] == [names[row["size"]] for row in rows]
    assert len({row["section"] for row in rows}) > 1
    again = eso.analyse(portal(catalogue.section(area=eso.read_design(folder / "design.csv"))))
    assert again.factor == pytest.approx(result.final.factor)
    assert again.factor >= 3
    with pytest.raises(eso.InputError, match="give that catalogue as the section"):
        frame.beam(
            material=STEEL, section=eso.Circle(0.02), area=eso.read_design(folder / "design.csv")
        )
    assert max(case.static.max_stress for case in again.cases.values()) <= 1.5e8


def bracket():
    nodes = {"A": (0, 0), "B": (0, 1), "C": (1, 0)}
    members = {"strut": ("A", "C"), "tie": ("B", "C")}
    truss = eso.Frame(eso.frame_mesh(nodes, members, bars=members))
    truss.bar(material=STEEL, section=eso.Circle(0.02), euler=True)
    truss.support(["A", "B"], "pinned")
    truss.load("C", force=(0, -1e3))
    return truss


@EITHER
@pytest.mark.slow(unless="gradient")
def test_the_euler_check_sizes_a_strut(method):
    result = eso.minimise_mass(bracket(), (1e-6, 1e-3), buckling=3.0, stress=1e8, method=method)
    strut = np.sqrt(4 * 3e3 / (np.pi * STEEL.E))
    assert cell_values(result.size) == pytest.approx([strut, np.sqrt(2) * 1e-5], rel=1e-3)
    strongest = eso.maximise_buckling(bracket(), (1e-4, 1e-3), method=method)
    area = np.pi * 1e-4 * (1 + np.sqrt(2)) - 1e-4 * np.sqrt(2)
    assert strongest.final.factor == pytest.approx(np.pi * STEEL.E * area**2 / 4e3, rel=0.01)


def test_crossing_members_keep_their_own_sizes(folder):
    case = eso.read_case(DEMOS / "tower.toml")
    case.model.load("A10", force=(3e4, 0))
    result = case.optimise(iterations=3, compliance=None, buckling=None, bounds=(1e-5, 1e-2))
    eso.write_results(folder, case.model, result, pictures=False)
    case.model.bar(material=STEEL, area=eso.read_design(folder / "design.csv"))
    assert cell_values(case.model.size) == pytest.approx(cell_values(result.size), rel=1e-12)


@EITHER
def test_an_infeasible_limit_is_named_and_the_model_kept(method):
    frame = portal()
    with pytest.raises(eso.InfeasibleError, match="limit on stress in load case 'wind'") as raised:
        eso.minimise_mass(
            frame, (1e-4, 4e-4), buckling=1.0, stress=2e7, per="member", method=method
        )
    assert raised.value.result.status == "infeasible"
    assert cell_values(frame.size) == pytest.approx(np.pi * 1e-4)


@pytest.mark.serial
@pytest.mark.slow
def test_each_limit_of_a_plate_matters():
    case = eso.read_case(DEMOS / "plate-least-mass.toml")
    full = case.optimise(method="gradient")
    assert all(0.98 < limit.utilisation <= 1 for limit in full.limits)
    for limit in full.limits:
        case.model.size.x.array[:] = full.size.x.array
        without = case.optimise(method="gradient", iterations=8, **{limit.name: None})
        assert without.final.mass < full.final.mass
        result = case.analyse()
        static = result.cases["default"].static
        shares = {
            "buckling": limit.limit / result.factor,
            "stress": static.max_stress / limit.limit,
            "displacement": static.max_displacement / limit.limit,
        }
        assert shares[limit.name] > 1.02


@EITHER
def test_a_plate_from_a_list_of_gauges(method):
    gauges = [0.006, 0.008, 0.010, 0.012, 0.015]
    strongest = eso.maximise_buckling(squeeze(square(8)), sizes=gauges, method=method)
    assert strongest.gain > 1.25
    assert strongest.final.volume <= 0.01 * (1 + 1e-9)
    limit = strongest.initial.factor
    lightest = eso.minimise_mass(
        squeeze(square(8)), sizes=gauges, buckling=limit, iterations=30, method=method
    )
    assert lightest.gain > 1.06
    assert lightest.final.factor >= limit
    assert set(COMM.allreduce(list(lightest.size.x.array))) <= set(gauges)


def ten_bars(area):
    nodes = {str(i + 1): (720 - 360 * (i // 2), 360 - 360 * (i % 2)) for i in range(6)}
    members = {p: tuple(p) for p in ("53", "31", "64", "42", "34", "12", "54", "63", "32", "41")}
    truss = eso.Frame(eso.frame_mesh(nodes, members, bars=members))
    truss.bar(material=eso.Isotropic(1e4, 0.3, 0.1), area=area)
    truss.support(["5", "6"], "pinned")
    truss.load(["2", "4"], force=(0, -100.0))
    return truss


@pytest.mark.parametrize("start", [10.0, 300.0])
@EITHER
def test_the_classic_ten_bar_truss(start, method):
    limits = {"stress": 25.0, "displacement": {"component": "uy", "value": 2.0}}
    result = eso.minimise_mass(ten_bars(start), (0.1, 1000.0), **limits, method=method)
    assert result.final.mass == pytest.approx(5060.85, rel=5e-3)


@pytest.mark.parametrize(
    ("limit", "area"),
    [({"stress": 1e3 / 3.9e-5}, 3e-3), ({"displacement": 1e3 / 6e11 / 5e-6}, 3e-3)],
)
@EITHER
@pytest.mark.slow(unless="eso")
def test_a_catalogue_whose_heavier_rows_can_be_weaker(limit, area, method):
    rows = {1e-3: 1.0, 2e-3: 0.5, 2.5e-3: 0.6, 3e-3: 6.0, 4e-3: 2.0}
    table = {str(a): {"area": a, "Iz": 1e-6 * k, "Wz": 1e-5 * k} for a, k in rows.items()}
    result = eso.minimise_mass(
        cantilever(4), sizes=eso.Catalogue(table), per="member", **limit, method=method
    )
    assert set(cell_values(result.size)) == {area}


@EITHER
def test_an_imposed_displacement_asks_for_less_material(method):
    frame = column(cells=4, section=eso.Rectangle(0.02, 0.05, vary="depth"))
    frame.support("foot", "clamped")
    frame.load("head", displacement={"uy": 0.01})
    result = eso.minimise_mass(frame, (2e-4, 2e-3), stress=5e7, per="member", method=method)
    assert result.limits[0].value == pytest.approx(3 * STEEL.E * 0.01 * 0.005, rel=1e-4)


@EITHER
def test_a_start_that_its_constant_load_buckles_is_scaled_up(method):
    frame = column(cells=4)
    frame.support("foot", "clamped")
    frame.load("head", force=(-1e5, 0), constant=True)
    frame.load("head", force=(-1e4, 0))
    result = eso.minimise_mass(frame, (1e-4, 1e-2), buckling=2.0, per="member", method=method)
    assert result.final.volume == pytest.approx(np.sqrt(16 * 1.2e5 / (np.pi * STEEL.E)), rel=1e-3)


def test_a_stress_limit_that_cannot_see_bending_says_so(caplog):
    frame = portal(eso.PowerLaw(3e-4, (0.08, 2)))
    eso.minimise_mass(frame, (1e-4, 1e-3), stress=1e8, buckling=1.0, iterations=0)
    assert ("does not see bending" in caplog.text) == (COMM.rank == 0)


@pytest.mark.parametrize(
    ("table", "words"),
    [
        ('name,area\nA,"5,000"\n', "decimals or thousands"),
        ("name,area,Iz,Iz [m4]\nA,1,2,3\n", "two columns named 'iz'"),
        ("name,area,Iz\nA,1,2\nB,2,\n", "line 3: iz = '': must be a number"),
    ],
)
def test_a_bad_catalogue(folder, table, words):
    with pytest.raises(eso.InputError, match=words):
        eso.read_catalogue(write(folder / "table.csv", table))
