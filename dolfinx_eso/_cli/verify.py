"""The `verify` command: published values against this installation's."""

import tomllib
from collections.abc import Iterator
from functools import reduce
from importlib.util import find_spec
from operator import getitem
from typing import Any

from mpi4py import MPI

from dolfinx_eso._cli import CASES
from dolfinx_eso._util.errors import SolverError
from dolfinx_eso.io.cases.case import read_case
from dolfinx_eso.io.results.writing import result_record

_FOLDER = CASES / "verify"
_ROW = "{:<24} {:<22} {:>12} {:>12} {:>9} {:>8}  {}"


def expected() -> dict[str, Any]:
    """The source and the checks of each case."""
    return tomllib.loads((_FOLDER / "expected.toml").read_text())


def compared(name: str, comm: MPI.Comm) -> Iterator[tuple[dict[str, Any], float]]:
    """Each check of a case, with the computed value. Collective."""
    case, entry = read_case(_FOLDER / f"{name}.toml", comm), expected()[name]
    final = result_record(case.optimise() if entry.get("optimise") else case.analyse())["final"]
    if not all(each["certified"] for each in final["cases"].values()):
        raise SolverError(f"{name}: the factors could not be certified")
    return ((check, reduce(getitem, check["path"], final)) for check in entry["checks"])


def verify(comm: MPI.Comm, all: bool = False) -> None:
    """Print a row for each value. Collective."""
    say = print if comm.rank == 0 else lambda *_, **__: None
    say(_ROW.format("case", "value", "published", "computed", "off by", "allowed", "").rstrip())
    failed = []
    for name, entry in expected().items():
        if not (all or entry.get("quick")):
            continue
        if (_FOLDER / f"{name}.geo").exists() and not find_spec("gmsh"):
            say(f"{name:<24} left out, since it needs gmsh")
            continue
        for check, value in compared(name, comm):
            off, path = value / check["value"] - 1, check["path"]
            words = [str(n + 1) if isinstance(n, int) else n for n in path if n != "default"]
            figures = (
                f"{check['value']:.6g}",
                f"{value:.6g}",
                f"{off:+.3%}",
                f"{check['rtol']:.3%}",
            )
            failed += [name] * (bad := not abs(off) <= check["rtol"])
            what = " ".join(words).removeprefix("cases ")
            say(_ROW.format(name, what, *figures, "FAILED" if bad else "ok"), flush=True)
        say(f"{'':<24} source: {entry['source']}")
    if failed:
        raise SolverError(f"this installation fails on {', '.join(dict.fromkeys(failed))}")
    say("all agree")
