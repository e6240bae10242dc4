"""What an analysis says of its mesh, and of the motion before buckling."""

import numpy as np
import pytest
from helpers import STEEL, column, rigidity, square, squeeze, stored

import dolfinx_eso as eso
from dolfinx_eso.io.summary import summary

THIN = 0.002


def panel(kind, cells, fix, load, thickness=THIN, unit=1.0):
    material = eso.Isotropic(STEEL.E / unit**2, STEEL.nu)
    model = kind(eso.rectangle((unit, unit), (cells, cells)), material, thickness)
    model.support("boundary", fix)
    model.support(at=(0, 0), fix=["ux", "uy"])
    model.support(at=(unit, 0), fix="uy")
    edges = {"left": (1, 0), "right": (-1, 0)}
    if load == "shear":
        edges = {"left": (0, -1), "right": (0, 1), "top": (1, 0), "bottom": (-1, 0)}
    for name, force in edges.items():
        model.load(name, force=np.divide(force, unit))
    return model


# Timoshenko and Gere's coefficients.
@pytest.mark.parametrize(
    ("kind", "cells", "fix", "load", "coefficient"),
    [
        (eso.Plate, 4, ["uz", "rx", "ry"], "push", 10.074),
        (eso.Plate, 3, "simple", "push", 4.0),
        (eso.Plate, 5, "simple", "shear", 9.325),
        (eso.Shell, 4, ["uz", "rx", "ry"], "shear", 14.64),
        (eso.Shell, 3, "simple", "shear", 9.325),
    ],
)
def test_the_estimate_against_the_exact_factor(kind, cells, fix, load, coefficient):
    found = eso.buckling(panel(kind, cells, fix, load), 1)
    error = found.factors[0] / (coefficient * np.pi**2 * rigidity(THIN)) - 1
    assert error / 3 < found.mesh_errors[0] < 3 * error


@pytest.mark.parametrize(("cells", "ends", "verdict"), [(1, 4, "coarse"), (2, 4, "doubtful")])
def test_the_estimate_for_a_column(cells, ends, verdict):
    post = column(cells=cells)
    post.support("foot", "clamped")
    post.support("head", ["uy", "rz"])
    post.load("head", force=(-1, 0))
    found = eso.buckling(post, 1)
    error = found.factors[0] / (ends * np.pi**2 * STEEL.E * np.pi * 0.02**4 / 64) - 1
    assert found.mesh_verdict == verdict and bool(found.warnings) == (verdict == "coarse")
    assert verdict == "coarse" or error / 3 < found.mesh_errors[0] < 3 * error


def with_a_thin_cell(load, unit=1.0):
    def thickness(x):
        return unit * np.where(np.hypot(x[0] / unit - 0.9, x[1] / unit - 0.1) < 0.01, 0.0028, 0.01)

    return panel(eso.Shell, 5, "simple", load, thickness, unit)


@pytest.mark.parametrize("load", ["push", "shear"])
def test_a_missing_mode_under_one_that_is_well_resolved(load):
    found = eso.analyse(with_a_thin_cell(load), 1)
    assert found.cases["default"].buckling.mesh_errors[0] < 0.02
    (warning,) = found.warnings
    assert "as at (0.9, 0.1), could buckle between their nodes" in warning
    finer = eso.analyse(with_a_thin_cell(load), 1, refine=3)
    assert finer.refined.factor < 0.92 * found.factor
    assert finer.cases["default"].buckling.mesh_errors[0] > 0.1


def test_the_judgement_has_no_units():
    metres, millimetres = (eso.buckling(with_a_thin_cell("shear", u), 2) for u in (1.0, 1e3))
    assert millimetres.half_waves == pytest.approx(metres.half_waves, rel=1e-5)
    assert millimetres.mesh_errors == pytest.approx(metres.mesh_errors, rel=1e-3)


def test_a_key_turns_it_off():
    found = eso.analyse(with_a_thin_cell("push"), 1, mesh_check=False)
    assert found.warnings == [] and found.cases["default"].buckling.mesh_verdict is None
    assert "mesh error        not estimated" in summary(found)


def test_the_error_stands_beside_what_is_certified(folder):
    found = eso.analyse(plate := squeeze(square()), 2)
    own = found.cases["default"].buckling
    assert own.mesh_verdict == "fine" and not found.warnings
    assert f"about {own.mesh_errors[0]:+.2%}, {own.mesh_errors[1]:+.2%}" in summary(found)
    assert "does not cover the mesh's error" in summary(found)
    eso.write_results(folder, plate, found, pictures=False)
    assert stored(folder)["final"]["cases"]["default"]["mesh_errors"] == own.mesh_errors


def test_a_mode_under_a_point_load_is_told_from_a_true_one():
    def pinched(cells, thickness):
        plate = square(cells, thickness=thickness, fix=["uz", "rx", "ry"])
        plate.load(at=(0, 0.5), force=(1, 0))
        plate.load(at=(1, 0.5), force=(-1, 0))
        return eso.buckling(plate, 1)

    coarse, fine = pinched(16, 0.1), pinched(32, 0.1)
    assert fine.factors[0] < 0.6 * coarse.factors[0]
    assert coarse.singular == fine.singular == [True]
    assert any("follows a singular stress" in each for each in coarse.warnings)
    thin = pinched(16, 0.01)
    assert thin.singular == [False] and not thin.warnings


def arch(rise, cells=12):
    x = np.linspace(-1, 1, cells + 1)
    nodes = {f"n{i}": (each, rise * (1 - each**2)) for i, each in enumerate(x)}
    members = {f"m{i}": (f"n{i}", f"n{i + 1}") for i in range(cells)}
    frame = eso.Frame(eso.frame_mesh(nodes, members, 2))
    frame.beam(material=STEEL, section=eso.Circle(0.02))
    frame.support(["n0", f"n{cells}"], "pinned")
    frame.load([f"n{i}" for i in range(1, cells)], force=(0, -100))
    return frame


@pytest.mark.parametrize(("rise", "snaps"), [(0.03, True), (0.06, True), (0.3, False)])
def test_a_shallow_arch_draws_a_warning_as_its_path_shows(rise, snaps):
    found = eso.buckling(arch(rise), 1)
    path = eso.follow_path(arch(rise), max_factor=0.97 * found.factors[0])
    assert (path.collapse is not None) == snaps
    for warnings in (found.warnings, eso.koiter(arch(rise)).warnings):
        assert any("may snap through" in each for each in warnings) == snaps


def test_a_panel_that_could_sway_in_its_plane_draws_a_warning():
    strip = eso.Plate(eso.rectangle((40, 1), (80, 2)), STEEL, 0.03)
    strip.support("boundary", "simple")
    strip.support("left", "ux")
    strip.support(at=(0, 0), fix="uy")
    strip.load("right", force=(-1, 0))
    found = eso.buckling(strip, 1)
    assert found.factors[0] == pytest.approx(4 * np.pi**2 * rigidity(0.03), rel=0.03)
    (warning,) = (each for each in found.warnings if "in its own plane" in each)
    euler = np.pi**2 * STEEL.E * 0.03 / 12 / 80**2
    assert float(warning.split("near ")[1].split(",")[0]) == pytest.approx(euler, rel=0.1)
