"""Every public docstring stands alone, and its example runs."""

import contextlib
import doctest
import inspect
import re
from functools import cached_property
from importlib import import_module

import numpy as np
import pytest
from helpers import ROOT, STEEL, square, squeeze

import dolfinx_eso as eso

pytestmark = pytest.mark.serial

PACKAGES = ["dolfinx_eso"] + [
    f"dolfinx_eso.{path.parent.name}"
    for path in sorted(ROOT.glob("dolfinx_eso/[a-z]*/__init__.py"))
]


def exported(package):
    """Its functions and classes. The top level keeps those that no subpackage exports."""
    module = import_module(package)
    things = {name: getattr(module, name) for name in getattr(module, "__all__", ())}
    below = [] if "." in package else [t for p in PACKAGES[1:] for t in exported(p).values()]
    return {
        name: thing
        for name, thing in things.items()
        if (inspect.isfunction(thing) or inspect.isclass(thing)) and thing not in below
    }


def members(kind):
    """The public methods and properties of a class, each where it is documented."""
    ours = [base for base in kind.__mro__ if base.__module__.startswith("dolfinx_eso")]
    for name, member in (each for base in ours for each in vars(base).items()):
        is_property = isinstance(member, property | cached_property)
        for wrapped in ("fget", "func", "__func__"):
            member = getattr(member, wrapped, member)
        inherits = getattr(member, "__override__", False) and not member.__doc__
        if inspect.isfunction(member) and (name[0] != "_" or name == "__call__") and not inherits:
            yield member, is_property


def section(text, title):
    found = re.search(rf"^{title}:\n((?: .*\n|\n)*)", text + "\n", re.MULTILINE)
    return found[1] if found else ""


def parameters(thing):
    function = thing.__init__ if inspect.isclass(thing) else thing
    names = inspect.signature(function).parameters if inspect.isfunction(function) else ()
    return [name for name in names if name[0] != "_" and name not in ("self", "cls")]


def faults(thing, is_exported=True, is_property=False):
    """What the docstring of a function or class lacks. A class may describe under Attributes."""
    if not (text := inspect.cleandoc(thing.__doc__ or "")):
        yield "no docstring"
        return
    described = section(text, "Args")
    if inspect.isclass(thing):
        described += section(text, "Attributes")
        described += section(inspect.cleandoc(thing.__init__.__doc__ or ""), "Args")
        for base in thing.__mro__[1:]:
            described += section(inspect.cleandoc(base.__doc__ or ""), "Attributes")
    elif not is_property and thing.__annotations__.get("return") not in (None, "None", "NoReturn"):
        if not section(text, "Returns") + section(text, "Yields"):
            yield "no Returns"
    for name in parameters(thing):
        if not re.search(rf"^    \**{name}: \S", described, re.MULTILINE):
            yield f"`{name}` is not described"
    if is_exported and ">>>" not in section(text, "Example"):
        yield "no Example"
    if found := re.search(r"\blikewise\b|\bas\s+in\s+`", text, re.IGNORECASE):
        yield f"says {found[0]!r}"


def documented(package):
    """Each thing with a public docstring, once: is it exported, and is it a property?"""
    found = {}
    for thing in exported(package).values():
        found[thing] = (True, False)
        if inspect.isclass(thing):
            found |= {member: (False, is_property) for member, is_property in members(thing)}
    return found


def predefined():
    mesh = eso.frame_mesh({"foot": (0, 0), "head": (1, 0)}, {"post": ("foot", "head")}, 4)
    column = eso.Frame(mesh)
    column.beam(material=STEEL, section=eso.Circle(0.02))
    column.support("foot", ["ux", "uy"])
    column.support("head", ["uy"])
    column.load("head", force=(-1000, 0))
    return {"eso": eso, "np": np, "steel": STEEL, "plate": squeeze(square(4)), "column": column}


@pytest.mark.parametrize("package", PACKAGES)
def test_docstrings_stand_alone(package):
    lacking = [
        f"{thing.__module__}.{thing.__qualname__}: {', '.join(found)}"
        for thing, kind in documented(package).items()
        if (found := list(faults(thing, *kind)))
    ]
    assert not lacking, "\n".join(lacking)


def test_a_poor_docstring_is_found():
    def poor(a, b) -> int:  # noqa: D417
        """Likewise.

        Args:
            a: A number.
        """

    assert list(faults(poor)) == [
        "no Returns",
        "`b` is not described",
        "no Example",
        "says 'Likewise'",
    ]


@pytest.mark.long
@pytest.mark.parametrize("package", PACKAGES)
def test_examples_run(package, tmp_path_factory):
    report = []
    flags = doctest.NORMALIZE_WHITESPACE | doctest.ELLIPSIS
    runner = doctest.DocTestRunner(verbose=False, optionflags=flags)
    for thing in [import_module(package), *documented(package)]:
        if ">>>" in (thing.__doc__ or ""):
            name = getattr(thing, "__qualname__", package)
            test = doctest.DocTestParser().get_doctest(thing.__doc__, predefined(), name, None, 0)
            with contextlib.chdir(tmp_path_factory.mktemp("example")):
                runner.run(test, out=report.append)
    assert not report, "".join(report)
