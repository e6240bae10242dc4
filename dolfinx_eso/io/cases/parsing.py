"""From a TOML file to a checked `CaseFile`, or to one message that says what is wrong."""

import re
import tomllib
import typing
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from mpi4py import MPI

from pydantic import ValidationError

from dolfinx_eso._util.errors import InputError, brief, located, suggestion
from dolfinx_eso._util.files import decode, read_bytes
from dolfinx_eso._util.parallel import on_root
from dolfinx_eso.io.cases.schema import CaseFile, Table
from dolfinx_eso.io.suffixes import DECKS

_DESIGN_TABLES = ("design", "optimise", "limits", "front")
_LARGEST = 50 * 2**20
_TYPOGRAPHY = str.maketrans("\u201c\u201d\u201e\u00a0\u2212", '""" -')
_MOST_SHOWN = 3
_EXPECTED = {
    "string_type": "must be text in quotes",
    "bool_type": "must be true or false",
    "list_type": "must be a list of tables, each headed with [[double brackets]]",
    "dict_type": "must be a table",
    "model_type": "must be a table",
    "too_short": "must not be empty",
}


def parse_case(
    path: Path,
    comm: MPI.Comm,
    *,
    with_design: bool = True,
    dialect: str | None = None,
    degree: int | None = None,
) -> CaseFile:
    """Read a case on rank 0 and check it on all. Without its design, those tables are ignored."""
    with located(path):
        data: dict[str, Any] = {"model": path.name}
        if path.suffix.lower() not in DECKS:
            data = _tables(on_root(comm, lambda: decode(read_bytes(path, _LARGEST))))
        if dialect is not None:
            data = {key: data[key] for key in data if key.lower() != "dialect"} | {
                "dialect": dialect
            }
        if degree is not None:
            data = _with_degree(data, degree)
        if not with_design:
            data = {key: value for key, value in data.items() if key.lower() not in _DESIGN_TABLES}
        try:
            names = next((data[key] for key in data if key.lower() == "variables"), None)
            file = CaseFile.model_validate(
                data, context=list(names) if isinstance(names, dict) else []
            )
        except ValidationError as error:
            raise InputError(_explain(error.errors())) from None
        for key in ("mesh", "materials", "sections") if file.model is None else ():
            if key not in file.given() or not getattr(file, key):
                raise InputError(f"{key} is missing.")
        return file


def _with_degree(data: dict[str, Any], degree: int) -> dict[str, Any]:
    name = next((key for key in data if key.lower() == "analysis"), "analysis")
    if not isinstance(table := data.get(name, {}), dict):
        return data  # it will be refused
    return data | {
        name: {k: v for k, v in table.items() if k.lower() != "degree"} | {"degree": degree}
    }


def _tables(text: str) -> dict[str, Any]:
    """Word processors put in typographic quotes, spaces and minus signs."""
    for attempt in (text, text.translate(_TYPOGRAPHY)):
        try:
            return tomllib.loads(attempt)
        except (ValueError, RecursionError) as error:
            cause = str(error)
    line = re.search(r"line (\d+)", cause)
    comma = line and re.search(r"= *-?\d+,\d", text.split("\n")[int(line[1]) - 1])
    raise InputError(f"is not valid TOML: {cause}" + "; write decimals with a point" * bool(comma))


def key_text(location: Sequence[str | int]) -> str:
    """A key as messages write it. Tables of a list count from 1, as in `loads[2].force`."""
    steps = (f"[{step + 1}]" if isinstance(step, int) else f".{step}" for step in location)
    return " ".join("".join(steps).removeprefix(".").split())


def _explain(errors: Sequence[Mapping[str, Any]]) -> str:
    # A misspelt key is also a missing one; only the misspelling is worth a word.
    misspelt = {error["loc"][:-1] for error in errors if error["type"] == "extra_forbidden"}
    errors = [e for e in errors if e["type"] != "missing" or e["loc"][:-1] not in misspelt]
    more = len(errors) - _MOST_SHOWN
    shown = [_sentence(error) for error in errors[:_MOST_SHOWN]]
    return " Also, ".join(shown) + (f" There are {more} more." if more > 0 else "")


def _sentence(error: Mapping[str, Any]) -> str:
    location, kind = error["loc"], error["type"]
    if kind == "missing":
        return f"{key_text(location)} is missing."
    if kind == "extra_forbidden":
        cause = f"unknown key; {suggestion(location[-1], _keys_at(location[:-1]))}"
    elif kind == "value_error":
        cause = str(error["ctx"]["error"])
    elif kind == "literal_error":
        allowed = error["ctx"]["expected"]
        cause = f"is not available; it must be {allowed.lower()}"
    else:
        cause = _EXPECTED.get(kind, error["msg"])
    subject = f"{key_text(location)} = {brief(error['input'])}: " if location else ""
    return subject + cause + "." * (cause[-1] != "?")


def _keys_at(location: Sequence[str | int]) -> list[str]:
    table: type[Table] = CaseFile
    steps = iter(location)
    for step in steps:
        annotation = table.model_fields[str(step)].annotation
        while not (isinstance(annotation, type) and issubclass(annotation, Table)):
            if typing.get_origin(annotation) in (list, dict):
                next(steps)  # the index or the name of one table among several
            annotation = typing.get_args(annotation)[typing.get_origin(annotation) is dict]
        table = annotation
    return list(table.model_fields)
