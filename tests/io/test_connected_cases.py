"""The keys of a case file for connections, masses, heat and combinations."""

import numpy as np
import pytest
from decks import read
from exported import EVERY

import dolfinx_eso as eso

STEEL = "materials.steel = { E = 210e3, nu = 0.3, density = 7.85e-9, expansion = 1.2e-5 }\n"
POST = f"""{STEEL}
mesh.nodes = {{ A = [0, 0, 0], M = [3000, 0, 0], B = [6000, 0, 0] @NODES }}
mesh.members = {{ AM = ["A", "M"], MB = ["M", "B"] }}
mesh.cells = 8
sections = [
    {{ kind = "beam", material = "steel", shape = "rectangle", width = 100, depth = 150 @BEAM }}
]
[[supports]]
region = "A"
fix = "clamped"
"""
PANEL = f"""{STEEL}
mesh.rectangle = {{ size = [600, 400], cells = [6, 4] }}
sections = [{{ kind = "shell", material = "steel", thickness = 4.0 @WALL }}]
"""
HUB = "mesh.nodes.hub = [600, 200, 0]\n"
ON_HUB = 'loads = [{ region = "hub", force = [-1e3, 0, 0], moment = [0, 0, 1e5] }]\n'
CLAMPED = '{ region = "left", fix = "clamped" }'
PUSHED = f'supports = [{CLAMPED}]\nloads = [{{ region = "right", force = [-10, 0, 0] }}]\n'
AT_THE_TIP = '[[loads]]\nregion = "B"\nforce = [-1e5, 0, 0]\n'


def post(more, nodes="", beam=""):
    return POST.replace("@NODES", nodes).replace("@BEAM", beam) + more


def panel(more, wall="", kind="shell"):
    return PANEL.replace("@WALL", wall).replace("shell", kind) + more


CASES = {
    "rigid_end": panel(
        f'{HUB}{ON_HUB}supports = [{CLAMPED}]\nrigid_links = [{{ node = "hub", region = "right" }}]'
    ),
    "coupled_end": panel(
        f'{HUB}{ON_HUB}supports = [{CLAMPED}, {{ region = "hub", fix = "uz" }}]\n'
        'couplings = [{ node = "hub", region = "right" }]'
    ),
    "loaded_arm": post(
        '[[rigid_links]]\nnode = "tip"\nregion = "B"\n' + AT_THE_TIP.replace('"B"', '"tip"'),
        nodes=", tip = [7000, 0, 0]",
    ),
    "tied_edge": panel(
        """supports = [
    { region = "boundary", fix = "uz" }, { region = "left", fix = "ux" },
    { at = [0, 0], fix = "uy" },
]
ties = [{ region = "right", components = "ux" }]
loads = [{ at = [600, 200], force = [-1e4, 0, 0] }]
[[equations]]
terms = [
    { node = [200, 200], component = "uz", coefficient = 1 },
    { node = [400, 200], component = "uz", coefficient = 0.5 },
]""",
        kind="plate",
    ),
    "skew_roller": post(
        '[[supports]]\nregion = "B"\nfix = "uy"\naxes = [[1, 0, 0], [0, 1, 1]]\n' + AT_THE_TIP
    ),
    "bedded": panel(
        PUSHED
        + """foundations = [
    { stiffness.normal = 1e-4 }, { region = "top", stiffness.uz = 0.01 }
]
spread_masses = [{ mass = 2e-8 }, { region = "right", mass = 1e-5 }]"""
    ),
    "heavy_tip": post(
        """[[masses]]\nregion = "B"\nmass = 0.3\noffset = [0, 0, 400]\ninertia = [1e5, 2e5, 3e5]
[[springs]]\nregion = "B"\nto = "M"\nstiffness = { uy = 20, rx = 1e8 }
[[springs]]\nregion = "B"\nstiffness.uy = 20\naxes = [[1, 0, 0], [0, 1, 1]]
[[spread_masses]]\nregion = "AM"\nmass = 1e-4\n"""
        + AT_THE_TIP
    ),
    "offset_beam": post(AT_THE_TIP.replace("0, 0]", "500, 1e3]"), beam=", offset = [40, -30]"),
    "offset_wall": panel(PUSHED, wall=", offset = 1.5"),
    "hot_panel": panel(
        """supports = [{ region = "boundary", fix = "pinned" }]
loads = [{ temperature = "1 + x / 600", gradient = 0.2 }, { temperature = 3, constant = true }]""",
        kind="plate",
    ),
    "hot_beam": post(
        """[[supports]]\nregion = "B"\nfix = "ux"
[[loads]]\ntemperature = 20\ngradient = [0.1, -0.03]
[[loads]]\nregion = "B"\nforce = [0, 500, 500]"""
    ),
    "combined": post(
        f"""{AT_THE_TIP}case = "dead"\n{AT_THE_TIP.replace('"B"', '"M"')}case = "snow"
[[loads]]\ngravity = [-9810, 0, 0]\ncase = "snow"\nconstant = true
[combinations]\ndefault = {{ dead = 1.35, snow = 1.5 }}
[analysis]\npreload = "default"
"""
    ),
    "braced_modes": post(
        '[[supports]]\nregion = "B"\nfix = ["uy", "uz"]\nduring = "modes"\n'
        + AT_THE_TIP.replace("0, 0]", "1e3, 0]")
    ),
    "guyed": f"""{STEEL}
mesh.rectangle = {{ size = [600, 400], cells = [6, 4] }}
mesh.nodes = {{ base = [300, 200, 0], head = [300, 200, 800], foot = [600, 200, 0] }}
mesh.members = {{ post = ["base", "head"], guy = ["foot", "head"] }}
mesh.cells = 4
supports = [{{ region = "boundary", fix = "clamped" }}]
loads = [{{ region = "head", force = [0, 0, -100] }}, {{ gravity = [0, 0, -9810] }}]
[[sections]]\nkind = "shell"\nmaterial = "steel"\nthickness = 20
[[sections]]\nkind = "bar"\nregion = "guy"\nmaterial = "steel"\narea = 10
[[sections]]\nkind = "beam"\nregion = "post"\nmaterial = "steel"
shape = "rectangle"\nwidth = 10\ndepth = 12""",
}


def figures(model):
    found = eso.analyse(model, modes=1, frequencies=1)
    moved = found.cases["default"].static.max_displacement
    return found.factor, moved, found.vibration.frequencies[0], found.total_mass


@pytest.mark.parametrize("name", CASES)
def test_a_case_is_its_python_calls(folder, name):
    found = figures(read(folder / "a.toml", CASES[name]).model)
    assert found == pytest.approx(figures(EVERY[name]()), rel=1e-6)


def test_a_free_beam(folder):
    text = post("[analysis]\nfree = true\nmodes = 0\nfrequencies = 1\n")
    case = read(folder / "a.toml", text.replace('[[supports]]\nregion = "A"\nfix = "clamped"', ""))
    expected = 22.373 / (2 * np.pi * 6000**2) * (210e3 * 100**2 / 12 / 7.85e-9) ** 0.5
    assert case.analyse().vibration.frequencies[0] == pytest.approx(expected, rel=3e-3)


def test_a_bay_of_an_endless_plate(folder):
    more = """supports = [
    { region = ["top", "bottom"], fix = ["uz", "uy"] }, { at = [0, 0], fix = "ux" }
]
periodic = [{ first = "left", second = "right", shift = [600, 0] }]
loads = [{ temperature = 1.0 }]"""
    found = read(folder / "a.toml", panel(more, kind="plate")).analyse()
    assert found.factor == pytest.approx(np.pi**2 * 4**2 / (12 * 1.3 * 1.2e-5 * 400**2), rel=5e-3)


def test_supports_in_cylindrical_axes(folder):
    """On the x axis, the hoop direction about z is y."""
    held = '[[supports]]\nregion = "B"\nfix = "uy"\n'
    turned = post(held + "axes = { origin = [0, 0, 0], axis = [0, 0, 1] }\n" + AT_THE_TIP)
    expected = figures(read(folder / "a.toml", post(held + AT_THE_TIP)).model)
    assert figures(read(folder / "b.toml", turned).model) == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize(
    ("more", "words"),
    [
        ('[[rigid_links]]\nnode = "tipp"\nregion = "B"', r"rigid_links\[1\].*tipp"),
        ("[combinations]\nall = { snoww = 1.5 }", "snoww"),
        ("[[loads]]\ntemperature = 1\nforce = [1, 0, 0]\nregion = 'B'", r"loads\[2\]"),
        ("[[foundations]]\nstiffness = { uw = 1 }", "uw"),
    ],
)
def test_slips_are_named(folder, more, words):
    with pytest.raises(eso.InputError, match=words):
        read(folder / "a.toml", post(AT_THE_TIP + more)).analyse()


def test_a_design_with_free_members_is_read_again_without_doubts(folder, caplog):
    case = read(folder / "a.toml", CASES["guyed"])
    eso.write_results(folder / "out", case.model, before := case.analyse(modes=1), pictures=False)
    case.load_design(folder / "out")
    assert "design.csv" not in caplog.text
    assert case.analyse(modes=1).factor == pytest.approx(before.factor)
