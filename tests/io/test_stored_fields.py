"""Fields that were designed beside the sizes, in a result folder and back."""

import json
from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pytest
from dolfinx import fem
from helpers import COMM, cell_values, square, squeeze, stored, write
from test_decks_out import stiffened

import dolfinx_eso as eso

AWKWARD = '=Angle, "θ" (deg) <a/b> $^$ 5% '


def cellwise(model, formula=lambda x: 0 * x[0]):
    function = fem.Function(model.size.function_space)
    function.interpolate(formula)
    return function


def angle(x):
    return np.where(x[0] < 0.5, -45.0, 30.0) * (x[1] < 0.75)


def test_fields_come_back_on_this_mesh_and_on_a_finer_one(folder):
    plate = squeeze(square(4))
    fields = {AWKWARD: cellwise(plate, angle), "stress": cellwise(plate, lambda x: x[1] - 1)}
    result = replace(eso.analyse(plate, 1), fields=fields)
    eso.write_results(folder, plate, result)
    assert stored(folder)["format"] == 3
    assert len(list(folder.glob("fields.*.png"))) == 2
    figure = result.plot(AWKWARD)
    assert COMM.rank or figure.axes[0].collections[0].get_clim() == (-45, 30)
    shown = ElementTree.parse(folder / "paraview" / "part_0.vtu").find(".//CellData")
    assert {AWKWARD, "stress", "fields.stress"} <= {each.get("Name") for each in shown}

    found = eso.load_results(folder).fields
    assert cell_values(found[AWKWARD]).tolist() == cell_values(fields[AWKWARD]).tolist()
    assert cell_values(found["fields.stress"]).max() == pytest.approx(-1 / 8)
    assert cell_values(found["stress"]) == pytest.approx(100)
    finer = square(8)
    read = eso.io.read_field(folder, AWKWARD, finer.mesh)
    assert read.x.array.tolist() == cellwise(finer, angle).x.array.tolist()

    eso.write_results(folder, plate, replace(result, fields={}), pictures=False)
    assert stored(folder)["format"] == 1 and not list(folder.glob("fields.*.png"))


def test_sizes_alone_draw_a_warning_and_stiffeners_have_no_field(folder, caplog):
    model = stiffened()
    given = cellwise(model, lambda x: -x[0])
    result = replace(eso.analyse(model, 1), fields={"angle": given})
    eso.write_results(folder, model, result, pictures=False)
    caplog.clear()
    eso.load_results(folder, model, fields={"angle": (taken := cellwise(model))})
    assert taken.x.array == pytest.approx(given.x.array) and not caplog.messages
    eso.load_results(folder, model)
    eso.read_design(folder / "design.csv")
    warned = ["not the fields 'angle'" in each for each in caplog.messages]
    assert warned == [True, True] * (COMM.rank == 0)
    for arguments, fields, words in (
        ([model], {"angel": taken}, "did you mean 'angle'"),
        ([model], {"angle": model.stiffener_size}, "on the model's mesh"),
        ([], {"angle": taken}, "give the model too"),
    ):
        with pytest.raises(eso.InputError, match=words):
            eso.load_results(folder, *arguments, fields=fields)


def test_a_typed_table_keeps_its_regions_and_may_lack_no_value(folder):
    nodes = {"a": (0, 0), "b": (1, 0), "c": (1, 1)}
    mesh = eso.frame_mesh(nodes, {"tie": ("a", "b"), "post": ("b", "c")}, 2)
    text = "X;Y;Region;Size;FIELDS.K [N/m]\n0;0;tie;1;-2,5\n1;0;post;1;7\n"
    read = eso.io.read_field(write(folder / "d.csv", text), "k", mesh)
    assert cell_values(read).tolist() == [-2.5, -2.5, 7, 7]
    with pytest.raises(eso.InputError, match=r"line 4: fields.K = '': must be a number"):
        eso.io.read_field(write(folder / "e.csv", text + "1;1;post;1;\n"), "k", mesh)


def test_the_report_has_a_fields_range(folder):
    plate = squeeze(square(4))
    result = eso.maximise_buckling(plate, (0.005, 0.02), iterations=1)
    final = replace(result.final, fields={"k": cellwise(plate, lambda x: x[1] - 1)})
    eso.write_results(folder, plate, replace(result, final=final), pictures=False)
    page = (folder / "report.html").read_text()
    (field,), _ = json.JSONDecoder().raw_decode(page.partition('"fields": ')[2])
    assert (field["name"], field["low"], field["high"]) == ("k", -7 / 8, -1 / 8)
