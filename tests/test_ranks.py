"""The number of ranks changes nothing."""

import json

import numpy as np
import pytest
from helpers import DEMOS, ROOT, command_line, launch

pytestmark = pytest.mark.serial


@pytest.mark.timeout(800)
def test_the_suite_on_two_ranks():
    run = launch("-m", "pytest", "-q", "-s", "-p", "no:cacheprovider", ranks=2, cwd=ROOT, limit=750)
    assert run.returncode == 0, run.stdout[-2000:] + run.stderr[-8000:]


@pytest.mark.parametrize(
    ("name", "iterations"),
    [("clamped-square", 30), ("plate-with-hole", 3), ("box-min4", 40), ("five-storey", 20)],
)
def test_the_same_factors_and_design(tmp_path, name, iterations):
    factors, designs = [], []
    for ranks in (1, 2, 3):
        flags = ["--out", tmp_path, "--iterations", iterations, "--no-pictures"]
        run = command_line("optimise", DEMOS / f"{name}.toml", *flags, ranks=ranks)
        assert (run.returncode, run.stderr) == (0, "")
        record = json.loads((tmp_path / "result.json").read_text())
        assert record["ranks"] == ranks
        factors.append(
            [record[key]["cases"]["default"]["buckling"] for key in ("initial", "final")]
        )
        table = tmp_path / "design.csv"
        designs.append(np.loadtxt(table, delimiter=",", skiprows=1, usecols=(0, 1, 2, 4)))
    for other in (1, 2):
        np.testing.assert_allclose(factors[other], factors[0], rtol=1e-8)
        np.testing.assert_allclose(designs[other], designs[0], rtol=1e-10)


def test_junctions_that_three_ranks_cut():
    flags = ["-q", "-s", "-p", "no:cacheprovider", "tests/test_shells.py", "-k", "every_junction"]
    run = launch("-m", "pytest", *flags, ranks=3, cwd=ROOT, limit=250)
    assert run.returncode == 0, run.stdout[-2000:] + run.stderr[-8000:]
