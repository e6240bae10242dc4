"""The result folder."""

import base64
import csv
import json
from xml.etree import ElementTree

import matplotlib.image
import numpy as np
import pytest
from helpers import COMM, STEEL, cell_values, held_plate, square, squeeze

import dolfinx_eso as eso

HOSTILE = '=1+1 <b>&"$\\frac{$'


def rows(path):
    with path.open(newline="") as file:
        return list(csv.DictReader(file))


def vtk_arrays(folder):
    """All pieces' arrays by name, joined."""
    arrays = {}
    for piece in ElementTree.parse(folder / "result.pvd").iter("DataSet"):
        for array in ElementTree.parse(folder / piece.get("file")).iter("DataArray"):
            values = np.frombuffer(base64.b64decode(array.text)[8:], array.get("type").lower())
            arrays.setdefault(array.get("Name"), []).append(values)
    return {name: np.concatenate(pieces) for name, pieces in arrays.items()}


def test_an_optimisation_is_written_whole(folder):
    plate = squeeze(square(6))
    result = eso.maximise_buckling(plate, (0.005, 0.015), iterations=5, modes=2)
    eso.write_results(folder, plate, result, title=HOSTILE)
    record = json.loads((folder / "result.json").read_text())
    assert (record["format"], record["status"]) == (1, "iteration-limit")
    assert (record["ranks"], record["iterations"], record["title"]) == (COMM.size, 5, HOSTILE)
    assert record["final"]["cases"]["default"]["buckling"][0] == result.final.factor
    history = rows(folder / "history.csv")
    assert [int(row["iteration"]) for row in history] == list(range(6))
    assert float(history[0]["buckling"]) == pytest.approx(result.initial.factor)

    again = squeeze(square(6, thickness=eso.read_design(folder / "design.csv")))
    assert eso.buckling(again, 1).factors[0] == pytest.approx(result.final.factor, rel=1e-10)

    arrays = vtk_arrays(folder / "paraview")
    assert sorted(arrays["thickness"]) == sorted(cell_values(result.size))
    assert arrays["mode_2"].max() == pytest.approx(1.0)
    for name in ("design", "modes", "history"):
        assert matplotlib.image.imread(folder / f"{name}.png").std() > 0.05


def test_the_users_names_stay_text(folder):
    domain = eso.rectangle((1, 1), (2, 2))
    domain.define(HOSTILE, lambda x: x[0] < 0.51)
    plate = held_plate(domain, material=eso.Isotropic(STEEL.E, STEEL.nu))
    squeeze(squeeze(plate, case=HOSTILE), -1.0, case="../up")
    eso.write_results(folder, plate, eso.analyse(plate, 1), title=HOSTILE)
    assert [row["region"] for row in rows(folder / "design.csv")] == ["'" + HOSTILE, ""] * 2
    final = json.loads((folder / "result.json").read_text())["final"]
    assert list(final["cases"]) == [HOSTILE, "../up"]
    assert final["mass"] is None
    assert "_up_displacement" in vtk_arrays(folder / "paraview")


def test_a_rank_without_cells(folder):
    plate = squeeze(square(1))
    result = eso.maximise_buckling(plate, (0.005, 0.015), smooth=True, frequencies=1)
    eso.write_results(folder, plate, result)
    assert result.gain == pytest.approx(1.0)
    assert [row["size"] for row in rows(folder / "design.csv")] == ["0.01"]


@pytest.mark.parametrize("cells", [5, 70])
def test_each_cell_is_drawn_in_the_colour_of_its_size(cells):
    plate = square(cells, thickness=lambda x: 0.01 + 0.01 * x[0] + 0.003 * x[1])
    if (figure := plate.plot()) is None:
        return
    (drawn,) = (each for each in figure.axes[0].collections if each.colorbar)
    counted = 0
    for path, value in zip(drawn.get_paths(), drawn.get_array(), strict=True):
        outlines = path.vertices.reshape(np.count_nonzero(path.codes == path.MOVETO), -1, 2)
        sizes = 0.01 + outlines[:, :-1].mean(axis=1) @ [0.01, 0.003]
        assert sizes == pytest.approx(np.full(len(sizes), value), abs=0.013 / 1000)
        counted += len(sizes)
    assert counted == cells**2
