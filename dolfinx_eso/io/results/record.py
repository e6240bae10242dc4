"""Reading `result.json`."""

import json
from pathlib import Path
from typing import Any

from mpi4py import MPI

from dolfinx_eso._util.errors import InputError, located
from dolfinx_eso._util.files import check_format, decode, read_bytes
from dolfinx_eso._util.parallel import on_root
from dolfinx_eso.io.results.writing import FORMAT


def read_record(path: Path, comm: MPI.Comm) -> dict[str, Any]:
    """Its content, in any format up to ours. Collective."""
    with located(path.name):
        text = on_root(comm, lambda: decode(read_bytes(path)))
        try:
            record: dict[str, Any] = json.loads(text)
            number = record["format"]
        except (ValueError, KeyError, TypeError, RecursionError):
            raise InputError("is damaged, or is no result") from None
        check_format(number, FORMAT)
    return record
