"""Small models with one kind of connection each, in N and mm, for decks to hold."""

import numpy as np
from real_structures import MODELS, STEEL, beam, cylinder, portal

import dolfinx_eso as eso

BAR = eso.Rectangle(100, 150)


def post(free=None, **keywords):
    frame = beam(6000, True, free, (1.0, 0, 0), BAR, **{"shear": True} | keywords)
    frame.support("A")
    return frame


def panel(free=None, kind=eso.Shell, material=STEEL, **section):
    mesh = eso.rectangle((600, 400), (6, 4))
    model = kind(eso.extend_mesh(mesh, free) if free else mesh)
    model.section(material=material, thickness=4.0, **section)
    return model


def pushed(model):
    model.support("left")
    model.load("right", force=(-10, 0, 0))
    return model


def rigid_end():
    shell = panel({"hub": (600, 200, 0)})
    shell.support("left")
    shell.rigid_link("hub", "right")
    shell.load("hub", force=(-1e3, 0, 0), moment=(0, 0, 1e5))
    return shell


def loaded_arm():
    frame = post({"tip": (7000, 0, 0)})
    frame.rigid_link("tip", "B")
    frame.load("tip", force=(-1e5, 0, 0))
    return frame


def coupled_end():
    shell = panel({"hub": (600, 200, 0)})
    shell.support("left")
    shell.coupling("hub", "right")
    shell.support("hub", "uz")
    shell.load("hub", force=(-1e3, 0, 0), moment=(0, 0, 1e5))
    return shell


def coupled_tip():
    shell = panel({"hub": (600, 200, 0)})
    shell.support("left")
    shell.coupling("hub", "right")
    shell.load("hub", force=(-1e3, 0, 0))
    return shell


def tied_edge():
    plate = panel(kind=eso.Plate)
    plate.support("boundary", "uz")
    plate.support("left", "ux")
    plate.support(at=(0, 0), fix="uy")
    plate.tie("right", "ux")
    plate.equation([((200, 200), "uz", 1.0), ((400, 200), "uz", 0.5)])
    plate.load(at=(600, 200), force=(-1e4, 0, 0))
    return plate


def skew_roller():
    frame = post()
    frame.support("B", "uy", axes=[(1, 0, 0), (0, 1, 1)])
    frame.load("B", force=(-1e5, 0, 0))
    return frame


def skew_settlement():
    frame = post()
    frame.load("B", displacement={"ux": -1.0}, axes=[(10, 0, 1)])
    frame.support("B", ["uy", "uz"])
    return frame


def bedded():
    shell = pushed(panel())
    shell.foundation(stiffness={"normal": 1e-4})
    shell.foundation("top", stiffness={"uz": 0.01})
    shell.spread_mass(mass=2e-8)
    shell.spread_mass("right", mass=1e-5)
    return shell


def heavy_tip():
    frame = post()
    frame.point_mass("B", mass=0.3, offset=(0, 0, 400), inertia=(1e5, 2e5, 3e5))
    frame.spring("B", to="M", stiffness={"uy": 20.0, "rx": 1e8})
    frame.spring("B", stiffness={"uy": 20.0}, axes=[(1, 0, 0), (0, 1, 1)])
    frame.spread_mass("AM", mass=1e-4)
    frame.load("B", force=(-1e5, 0, 0))
    return frame


def semi_rigid():
    return portal(joints=True, section=BAR)


def offset_beam():
    frame = post(offset=(40, -30))
    frame.load("B", force=(-1e5, 500, 1e3))
    return frame


def offset_wall():
    return pushed(panel(offset=1.5))


def hot_panel():
    plate = panel(kind=eso.Plate)
    plate.support("boundary", "pinned")
    plate.load(temperature=lambda x: 1 + x[0] / 600, gradient=0.2)
    plate.load(temperature=3.0, constant=True)
    return plate


def hot_beam():
    frame = post()
    frame.support("B", "ux")
    frame.load(temperature=20.0, gradient=(0.1, -0.03))
    frame.load("B", force=(0, 500, 500))
    return frame


def hot_ribs():
    shell = panel()
    shell.stiffener("top", material=STEEL, section=eso.Rectangle(4, 20), offset="below")
    shell.bar("bottom", material=STEEL, area=30.0)
    shell.support(["left", "right"], "pinned")
    shell.load(temperature=2.0, gradient=0.05)
    shell.load("top", temperature=1.0, gradient=(0.03, 0.2))
    return shell


def guyed():
    nodes = {"base": (300, 200, 0), "head": (300, 200, 800), "foot": (600, 200, 0)}
    members = {"post": ("base", "head"), "guy": ("foot", "head")}
    mesh = eso.extend_mesh(eso.rectangle((600, 400), (6, 4)), nodes, members, 4, bars=["guy"])
    shell = eso.Shell(mesh, STEEL, 20.0)
    shell.stiffener("post", material=STEEL, section=eso.Rectangle(10, 12))
    shell.bar("guy", material=STEEL, area=10.0)
    shell.support("boundary")
    shell.load("head", force=(0, 0, -100))
    shell.load(gravity=(0, 0, -9810))
    return shell


def combined():
    frame = post()
    frame.load("B", force=(-1e5, 0, 0), case="dead")
    frame.load("M", force=(-1e5, 0, 0), case="snow")
    frame.load(gravity=(-9810, 0, 0), case="snow", constant=True)
    frame.combination("default", {"dead": 1.35, "snow": 1.5})
    frame.preload = "default"
    return frame


def braced_modes():
    frame = post()
    frame.load("B", force=(-1e5, 1e3, 0))
    frame.support("B", ["uy", "uz"], during="modes")
    return frame


def anisotropic():
    law = np.array([[10, 2, 1], [2, 5, 0.5], [1, 0.5, 2]]) * 1e4
    wall = eso.Anisotropic(law, 2 * law[::-1, ::-1], law / 20, [[50, 5], [5, 90]], 2e-9, [1e-5] * 3)
    shell = pushed(panel(material=wall, direction=(2, 1, 0)))
    shell.load(temperature=2.0, gradient=0.1)
    return shell


def sector():
    return cylinder(4)


EVERY = {
    make.__name__: make
    for make in (
        *(rigid_end, loaded_arm, coupled_end, tied_edge, skew_roller, skew_settlement, bedded),
        *(heavy_tip, semi_rigid, offset_beam, offset_wall, hot_panel, hot_beam, hot_ribs, guyed),
        *(combined, braced_modes, anisotropic, sector, coupled_tip),
    )
} | MODELS
