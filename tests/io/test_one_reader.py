"""Only the rank that reads a deck, a design or a checkpoint holds the whole of it."""

import gc

import numpy as np
import pytest
from decks import plate_deck
from helpers import COMM, cell_values, square, squeeze, write

import dolfinx_eso as eso
from dolfinx_eso.io.decks import shares
from dolfinx_eso.io.decks.deck import Element
from dolfinx_eso.io.design_file import stored_sizes
from dolfinx_eso.optimisation.history import History


def test_a_deck(folder, monkeypatch):
    carry_out, counts = shares.Shares.carry_out, []

    def elements():
        return sum(type(each) is Element for each in gc.get_objects())

    def counting(*arguments):
        carry_out(*arguments)
        counts.append(elements() - before)

    monkeypatch.setattr(shares.Shares, "carry_out", counting)
    gc.collect()
    before = elements()
    eso.read_case(write(folder / "plate.inp", plate_deck()))
    assert max(counts) >= 64 if COMM.rank == 0 else max(counts) <= 1


@pytest.mark.parametrize("cuts", [1, 3])
def test_a_design(folder, cuts):
    sizes = np.random.default_rng(cuts).uniform(0.01, 0.02, (4, 4))
    rows = [f"{(j + 0.5) / 4},{(i + 0.5) / 4},{size}\n" for (i, j), size in np.ndenumerate(sizes)]
    path = write(folder / "design.csv", "".join(["x,y,size\n", *rows]))
    design = stored_sizes(path, COMM)
    assert len(design.sizes) == 16 * (COMM.rank == 0)
    taken = cell_values(square(4 * cuts, thickness=design).size)
    assert taken.tolist() == np.kron(sizes, np.ones((cuts, cuts))).ravel().tolist()
    function = eso.read_design(path)
    if COMM.rank == COMM.size - 1:  # a user's function needs no other rank
        assert function(np.array([[0.9], [0.1], [0.0]])).tolist() == [sizes[0, 3]]


def test_a_checkpoint(folder):
    path = folder / "checkpoint.npz"
    eso.maximise_buckling(squeeze(square(4)), (0.005, 0.02), iterations=1, checkpoint=path)
    state = History(COMM, {}, path, resume=True, laminated=False)._old["state"]
    assert len(state["sizes"]) == 16 * (COMM.rank == 0)
