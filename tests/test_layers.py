"""Imports go one way, and no package reads another's private attributes."""

import ast
import re
from collections import defaultdict
from graphlib import TopologicalSorter

import pytest
from helpers import ROOT

pytestmark = pytest.mark.serial

PACKAGE = ROOT / "dolfinx_eso"
# Each may import those before it.
LAYERS = [
    "_util",
    "materials",
    "mesh",
    "elements",
    "model",
    "solvers",
    "analysis",
    "responses",
    "optimisation",
    "io",
    "_cli",
]


def module_name(path):
    return ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__")


TREES = {module_name(path): ast.parse(path.read_text()) for path in PACKAGE.rglob("*.py")}


def layer(module):
    return [*module.split("."), ""][1]


def imported(tree):
    """Every dotted name that is imported, also inside functions, for types, or by a string."""
    for node in ast.walk(tree):
        if isinstance(node, ast.ImportFrom):
            assert not node.level
            yield from (f"{node.module}.{each.name}" for each in node.names)
        elif isinstance(node, ast.Import):
            yield from (each.name for each in node.names)
        elif isinstance(node, ast.Constant) and "." in str(node.value) and node.value in TREES:
            yield node.value


def our_modules(tree):
    names = (name for name in imported(tree) if name.startswith("dolfinx_eso."))
    return {name if name in TREES else name.rpartition(".")[0] for name in names}


def is_private(name):
    return name.startswith("_") and not name.startswith("__")


def foreign_private_attributes(trees):
    """Those that are read from another object, and that no class of the same package has."""
    own, read = defaultdict(set), []
    for module, tree in trees.items():
        for node in ast.walk(tree):
            if isinstance(node, ast.ClassDef):
                for each in node.body:
                    targets = [each, getattr(each, "target", None), *getattr(each, "targets", ())]
                    own[layer(module)] |= {
                        getattr(t, "name", getattr(t, "id", "")) for t in targets
                    }
            elif isinstance(node, ast.Attribute) and is_private(node.attr):
                if ast.unparse(node.value) == "self" and isinstance(node.ctx, ast.Store):
                    own[layer(module)].add(node.attr)
                else:
                    read.append((module, node.attr))
            elif isinstance(node, ast.Call) and ast.unparse(node.func) in ("getattr", "setattr"):
                name = getattr(node.args[1], "value", None)
                read += [(module, name)] * (isinstance(name, str) and is_private(name))
    return sorted({(module, name) for module, name in read if name not in own[layer(module)]})


def test_every_package_is_a_layer():
    assert {path.parent.name for path in PACKAGE.glob("*/__init__.py")} == set(LAYERS)


def test_a_package_imports_only_those_below_it():
    upward = [
        (module, other)
        for module, tree in TREES.items()
        if layer(module) in LAYERS
        for other in our_modules(tree)
        if layer(other) not in LAYERS[: LAYERS.index(layer(module)) + 1]
    ]
    assert upward == []


def test_there_is_no_circle_of_imports():
    TopologicalSorter({module: our_modules(tree) for module, tree in TREES.items()}).prepare()


def test_no_package_reads_another_s_private_attributes():
    ours = {module: tree for module, tree in TREES.items() if module != "dolfinx_eso._util.compat"}
    assert foreign_private_attributes(ours) == []


def test_private_dolfinx_calls_are_in_one_module():
    def names(tree):
        yield from imported(tree)
        yield from (ast.unparse(n) for n in ast.walk(tree) if isinstance(n, ast.Attribute))

    private = re.compile(r"\b_cpp_object\b|^dolfinx\.cpp\b")
    callers = [module for module, tree in TREES.items() if any(map(private.search, names(tree)))]
    assert callers == ["dolfinx_eso._util.compat"]


def test_such_a_read_is_found():
    texts = {"p.a.m": "class A:\n    _x = 1\nA()._x", "p.b.m": "a._x, getattr(a, '_y')"}
    trees = {module: ast.parse(text) for module, text in texts.items()}
    assert foreign_private_attributes(trees) == [("p.b.m", "_x"), ("p.b.m", "_y")]


def test_no_package_imports_another_s_private_names():
    assert not [
        (module, name)
        for module, tree in TREES.items()
        for name in imported(tree)
        if name.startswith("dolfinx_eso.") and layer(name) != layer(module)
        if any(map(is_private, name.split(".")[2:]))
    ]


def test_optimisers_know_no_forms_and_elements_no_solver():
    for package, barred in (("optimisation", ("ufl",)), ("elements", ("petsc", "slepc"))):
        trees = [tree for module, tree in TREES.items() if layer(module) == package]
        assert not [name for tree in trees for name in imported(tree) if name.startswith(barred)]
