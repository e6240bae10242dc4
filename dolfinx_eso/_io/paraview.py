"""ParaView files."""

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

from dolfinx import fem, io

from dolfinx_eso._results import Analysis


def write_paraview(folder: Path, analysis: Analysis) -> None:
    """Write `design.pvd` with the cell fields, and `modes.pvd` with the shapes. Collective."""
    cells = {analysis.size.name: analysis.size}
    shapes = {shape.name: shape for shape in analysis.vibration.shapes}
    for prefix, case in zip(_prefixes(list(analysis.cases)), analysis.cases.values(), strict=True):
        cells[prefix + "stress"] = case.static.stress
        for shape in (case.static.displacement, *case.buckling.shapes, *case.reversed.shapes):
            shapes[prefix + shape.name] = shape
    comm = analysis.size.function_space.mesh.comm
    for name, functions in (("design", cells), ("modes", shapes)):
        with io.VTKFile(comm, folder / f"{name}.pvd", "w") as file, _renamed(functions):
            file.write_function(list(functions.values()))


def _prefixes(names: list[str]) -> list[str]:
    """Load case names, made plain enough for any reader and kept distinct."""
    if len(names) == 1:
        return [""]
    plain = [re.sub(r"[^A-Za-z0-9]+", "_", name) for name in names]
    if len(set(plain)) < len(plain):
        plain = [f"{number}_{name}" for number, name in enumerate(plain, 1)]
    return [name + "_" for name in plain]


@contextmanager
def _renamed(functions: Mapping[str, fem.Function]) -> Iterator[None]:
    before = [(function, function.name) for function in functions.values()]
    for name, function in functions.items():
        function.name = name
    try:
        yield
    finally:
        for function, name in before:
            function.name = name
