"""The suite runs on one rank or on several: test_ranks.py starts it again under mpirun."""

import gc
import re
import sys
from itertools import groupby
from pathlib import Path

from mpi4py import MPI

import pytest

COMM = MPI.COMM_WORLD


def pytest_addoption(parser):
    parser.addoption("--slow", action="store_true", help="run the slow tests too")
    parser.addoption("--first-cases", action="store_true", help="run one case of each test")


def is_slow(item):
    if (mark := item.get_closest_marker("slow")) is None:
        return False
    return not (mark.kwargs and re.search(mark.kwargs["unless"], item.callspec.id))


def pytest_collection_modifyitems(config, items):
    if not config.getoption("--slow"):
        config.hook.pytest_deselected(items=list(filter(is_slow, items)))
        items[:] = [item for item in items if not is_slow(item)]
    if COMM.size > 1:
        items[:] = [item for item in items if not item.get_closest_marker("serial")]
    if config.getoption("--first-cases"):
        items[:] = [next(cases) for _, cases in groupby(items, lambda item: item.function)]


def pytest_runtest_logreport(report):
    """A failure on one rank would leave the others waiting."""
    if report.failed and COMM.size > 1:
        print(f"\n{report.nodeid}, rank {COMM.rank}:\n{report.longreprtext}", file=sys.__stderr__)
        sys.__stderr__.flush()
        COMM.Abort(1)


@pytest.fixture(autouse=True)
def in_step():
    """Destructors can be collective, so all ranks collect their garbage at the same point."""
    yield
    if COMM.size > 1:
        gc.collect()
        COMM.barrier()


@pytest.fixture
def folder(tmp_path_factory):
    """A temporary folder that all ranks share."""
    return Path(COMM.bcast(str(tmp_path_factory.mktemp("shared")) if COMM.rank == 0 else None))
