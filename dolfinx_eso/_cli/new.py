"""The commands that help to write a case: `new` and `schema`."""

import json
from pathlib import Path
from typing import Any

from mpi4py import MPI

from pydantic.json_schema import GenerateJsonSchema

from dolfinx_eso._cli import CASES
from dolfinx_eso._util.errors import InputError
from dolfinx_eso._util.files import write_whole, writing
from dolfinx_eso._util.parallel import on_root
from dolfinx_eso.io.cases.schema import CaseFile

_SCHEMA = "dolfinx-eso.schema.json"


class _ForToml(GenerateJsonSchema):
    """TOML has no null, and the defaults stand in the Python API."""

    def default_schema(self, schema: Any) -> Any:
        return self.generate_inner(schema["schema"])

    nullable_schema = default_schema


def new(comm: MPI.Comm, kind: str, file: Path | None = None) -> None:
    """Write a case, its gmsh script if it has one, and the schema that its first line names."""
    case, source = file or Path(f"{kind}.toml"), CASES / "new" / f"{kind}.toml"
    script = case.with_suffix(".geo")
    text = source.read_text().replace(f'"{kind}.geo"', json.dumps(script.name, ensure_ascii=False))
    files = {case: f"#:schema ./{_SCHEMA}\n{text}"}
    if source.with_suffix(".geo").exists():
        files[script] = source.with_suffix(".geo").read_text()

    def write() -> None:
        for path in (each for each in files if each.exists()):
            raise InputError(f"{path}: exists already; give another name")
        with writing(case):
            case.parent.mkdir(parents=True, exist_ok=True)
        for path, content in (files | {case.with_name(_SCHEMA): _schema_text()}).items():
            write_whole(path, content)
        print(f"wrote {' and '.join(map(str, files))}; next: dolfinx-eso check {case}")

    on_root(comm, write)


def schema(comm: MPI.Comm) -> None:
    """Print it."""
    on_root(comm, lambda: print(_schema_text()))


def _schema_text() -> str:
    dialect = {"$schema": "https://json-schema.org/draft/2020-12/schema"}
    return json.dumps(dialect | CaseFile.model_json_schema(schema_generator=_ForToml), indent=1)
