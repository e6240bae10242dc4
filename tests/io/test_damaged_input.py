"""Seeded damage to every kind of file gives a model or a message, never a traceback."""

import random
import re

import pytest
from decks import nastran_plate, plate_deck
from helpers import DEMOS, polygon_script
from test_decks_in import frame_deck
from test_decks_out import shortened_laminate, sprung_frame

import dolfinx_eso as eso
from dolfinx_eso.io.meshes.sources import _run_gmsh

pytestmark = pytest.mark.serial

STRANGE = ["", "0", "-1", "1e999", "nan", "99999999999", "x", '"', ",", "*", "1.5", "\0", "é", "[]"]


def damaged(data, seed):
    """One line lost, doubled or cut; or one word replaced, doubled or lost."""
    draw, lines = random.Random(seed), data.splitlines(keepends=True)
    # Lines of numbers alone are many and alike, so the others are drawn more often.
    weights = [1 + 9 * bool(re.search(rb"[A-Za-z]{3}", line)) for line in lines]
    (at,) = draw.choices(range(len(lines)), weights)
    words = re.split(rb"([\s,=]+)", lines[at])
    words[2 * draw.randrange(len(words) // 2 + 1)] = draw.choice(STRANGE).encode()
    changed = [b"", 2 * lines[at], *[b"".join(words)] * 4, lines[at][: draw.randrange(20)] + b"\n"]
    rest = b"".join(lines[at + 1 :]) * (seed % 20 > 0)
    return b"".join(lines[:at]) + draw.choice(changed) + rest


def exported(make, suffix):
    def text(folder):
        eso.write_deck(folder / f"clean.{suffix}", make())
        return (folder / f"clean.{suffix}").read_bytes()

    return text


def mesh(folder):
    script = polygon_script([(0, 0), (1, 0), (0, 1)], 1.0, 'Physical Surface("a") = {1};')
    (folder / "a.geo").write_text(script)
    return _run_gmsh(folder / "a.geo", 1e6)


FILES = {
    "plate.inp": (lambda _: plate_deck(8, 2).encode(), eso.read_case),
    "frame.inp": (lambda _: frame_deck().encode(), eso.read_case),
    "plies.inp": (exported(lambda: shortened_laminate(2), "inp"), eso.read_case),
    "plate.bdf": (lambda _: nastran_plate(4, 2).encode(), eso.read_case),
    "frame.bdf": (exported(lambda: sprung_frame(2), "bdf"), eso.read_case),
    "plies.bdf": (exported(lambda: shortened_laminate(2), "bdf"), eso.read_case),
    "case.toml": (lambda _: (DEMOS / "three-span.toml").read_bytes(), eso.read_case),
    "tubes.csv": (lambda _: (DEMOS / "tubes.csv").read_bytes(), eso.read_catalogue),
    "design.csv": (lambda _: b"x,y,z,region,size\n0,0,0,a,1\n1,0,0,a,2\n", eso.read_design),
    "mesh.msh": (mesh, eso.read_mesh),
}


@pytest.mark.parametrize("name", FILES)
def test_a_message_or_a_model(tmp_path, name, seeds=range(60)):
    (make, read), path, messages = FILES[name], tmp_path / name, []
    path.write_bytes(clean := make(tmp_path))
    read(path)
    for seed in seeds:
        path.write_bytes(damaged(clean, seed))
        try:
            read(path)
        except eso.InputError as error:
            messages.append(str(error))
    assert len(messages) > 5
    # A deck's further causes follow on indented lines.
    assert all(name in each and "\n" not in each.replace("\n  ", "") for each in messages)


def test_limits_of_size(tmp_path):
    with (tmp_path / "case.toml").open("wb") as file:
        file.truncate(2**26)
    with pytest.raises(eso.InputError, match="has 64 MB, and the limit is 50 MB"):
        eso.read_case(tmp_path / "case.toml")
    (tmp_path / "case.toml").write_text("a = " + "[" * 100_000)
    with pytest.raises(eso.InputError, match="not valid TOML"):
        eso.read_case(tmp_path / "case.toml")
