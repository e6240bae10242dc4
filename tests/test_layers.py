"""Imports go one way."""

import ast

import pytest
from helpers import ROOT

pytestmark = pytest.mark.serial

# The packages that each may import, beside itself and _core.
BELOW = {
    "_core": "",
    "_elements": "",
    "_model": "_elements",
    "_solvers": "",
    "_responses": "_solvers",
    "_optimisers": "",
    "_analyses": "_elements _model _solvers _responses",
    "_design": "_elements _model _solvers _responses _optimisers _analyses",
    "_io": "_elements _model _analyses _design",
    "_cli": "_analyses _design _io",
}


def imports(package):
    for path in (ROOT / "dolfinx_eso" / package).rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.ImportFrom):
                assert not node.level, path
                yield from ((path.name, f"{node.module}.{each.name}") for each in node.names)
            elif isinstance(node, ast.Import):
                yield from ((path.name, each.name) for each in node.names)


@pytest.mark.parametrize("package", BELOW)
def test_a_layer_imports_only_those_below_it(package):
    allowed = {package, "_core", "__version__", *BELOW[package].split()}
    ours = [(file, name) for file, name in imports(package) if name.startswith("dolfinx_eso.")]
    assert ours
    assert [each for each in ours if each[1].split(".")[1] not in allowed] == []


def test_optimisers_know_no_forms_and_elements_no_solver():
    assert not [name for _, name in imports("_optimisers") if name.startswith("ufl")]
    assert not [name for _, name in imports("_elements") if name.startswith(("petsc", "slepc"))]
