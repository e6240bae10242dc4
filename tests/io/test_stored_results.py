"""What a result folder records, and reading it back."""

import json

import numpy as np
import pytest
from helpers import COMM, DEMOS, cell_values, command_line, square, squeeze, write
from test_decks_out import stiffened

import dolfinx_eso as eso


def test_functions_come_back_with_or_without_the_model(folder):
    plate = squeeze(square(4))
    result = eso.maximise_buckling(plate, (0.005, 0.02), iterations=2)
    eso.write_results(folder, plate, result, pictures=False)
    fresh, mode = squeeze(square(4)), result.final.cases["default"].buckling.shapes[0]
    stored, alone = eso.load_results(folder, fresh), eso.load_results(folder)
    assert stored.fields["mode_1"].function_space.mesh is fresh.mesh
    assert stored.fields["mode_1"].x.array == pytest.approx(mode.x.array, abs=1e-15)
    assert cell_values(alone.fields["size"]).tolist() == cell_values(result.size).tolist()
    assert eso.buckling(fresh, 1).factors[0] == pytest.approx(result.final.factor, rel=1e-9)
    record = alone.record
    assert (record["ranks"], record["options"]["bounds"]) == (COMM.size, [0.005, 0.02])
    assert record["versions"]["dolfinx"].startswith("0.11")
    with pytest.raises(eso.InputError, match="another mesh"):
        eso.load_results(folder, square(3))
    write(folder / "result.json", json.dumps(record | {"format": 99}))
    with pytest.raises(eso.InputError, match="later version"):
        eso.load_results(folder)


def test_stiffeners_come_back(folder):
    model = stiffened()
    model.stiffener_size.x.array[:] *= 1.5
    eso.write_results(folder, model, result := eso.analyse(model, 1), pictures=False)
    stored = eso.load_results(folder, fresh := stiffened())
    assert cell_values(stored.stiffeners["size"]) == pytest.approx(cell_values(result.stiffeners))
    assert eso.analyse(fresh, 1).factor == pytest.approx(result.factor, rel=1e-9)


@pytest.mark.parametrize("name", ["arch-volume", "tower-catalogue"])
@pytest.mark.long
def test_shapes_and_catalogue_sections_come_back(folder, name):
    case, fresh = (eso.read_case(DEMOS / f"{name}.toml") for _ in range(2))
    result = case.optimise(iterations=6) if name != "arch-volume" else case.optimise()
    eso.write_results(folder, case.model, result, pictures=False)
    fresh.load_design(folder)
    again = fresh.analyse()
    assert again.volume == pytest.approx(result.final.volume, rel=1e-9)
    for key, each in again.cases.items():
        assert each.static.max_stress == pytest.approx(result.final.cases[key].static.max_stress)


@pytest.mark.serial
def test_another_rank_count_reads_them_and_the_hash_follows_the_inputs(tmp_path):
    text, hashes = (DEMOS / "portal.toml").read_text(), []
    for ranks, variant in (
        (1, text.replace("cells = ", "cells = 1")),
        (1, "# a\n" + text),
        (2, text),
    ):
        (tmp_path / "case.toml").write_text(variant)
        run = command_line("analyse", "case.toml", "--out", ".", ranks=ranks, cwd=tmp_path)
        assert run.returncode == 0
        hashes.append(eso.load_results(tmp_path).record["inputs"])
    assert hashes[0] != hashes[1] == hashes[2]
    ours, theirs = eso.load_results(tmp_path), eso.load_results(tmp_path / "earlier" / "2")
    np.testing.assert_allclose(
        *(each.fields["mode_1"].x.array for each in (ours, theirs)), atol=1e-6
    )
