"""From a case's materials and cross-sections to ours."""

from collections.abc import Callable, Mapping
from dataclasses import MISSING, fields
from typing import Any

from dolfinx_eso._util.errors import InputError, brief, located, suggestion
from dolfinx_eso.io.cases import schema
from dolfinx_eso.io.cases.parsing import key_text
from dolfinx_eso.materials import sections
from dolfinx_eso.materials.catalogue import Catalogue
from dolfinx_eso.materials.laws import Anisotropic, Isotropic, Laminate, Material, Orthotropic

_SHAPES: dict[str, Any] = {
    "rectangle": sections.Rectangle,
    "circle": sections.Circle,
    "tube": sections.Tube,
    "box": sections.Box,
    "i": sections.ISection,
    "t": sections.TSection,
    "monosymmetric i": sections.MonosymmetricI,
    "channel": sections.Channel,
    "z": sections.ZSection,
    "angle": sections.Angle,
    "cruciform": sections.Cruciform,
    "outline": sections.OpenSection,
}
_KEYS = {
    Laminate: "plies",
    Isotropic: "E and nu",
    Orthotropic: "E1 and E2",
    Anisotropic: "membrane",
}


def materials(tables: Mapping[str, schema.Material]) -> dict[str, Material]:
    """By name. Laminates are made last, from the others."""
    made: dict[str, Material] = {}
    for name, table in sorted(tables.items(), key=lambda item: item[1].plies is not None):
        place, given = key_text(["materials", name]), table.given()
        kind: Any = Laminate if "plies" in given else Isotropic
        if kind is Isotropic and {"E1", "E2", "nu12", "G12"} & set(given):
            kind = Orthotropic
        if kind is Isotropic and "membrane" in given:
            kind = Anisotropic
        for field in fields(kind):
            if field.default is MISSING and field.name not in given:
                raise InputError(f"{place}.{field.name} is missing.")
        with located(place):
            check_keys(given, [], [field.name for field in fields(kind)], _KEYS[kind])
            if table.strength is not None:
                given["strength"] = list(table.strength.model_dump().values())
            if table.plies is not None:
                given["plies"] = [
                    (named(p.material, made), p.angle, p.thickness) for p in table.plies
                ]
            made[name] = kind(**given)
    return made


def named(name: str, made: Mapping[str, Material]) -> Material:
    """The material of this name."""
    if name not in made:
        raise InputError(f"material = {brief(name)}: is not defined; {suggestion(name, made)}")
    return made[name]


def cross_section(
    given: dict[str, Any], own: dict[str, Any], read: Callable[[str], Catalogue]
) -> sections.Section:
    """Make the section that the keys describe. It takes `area` from `own` if it needs it."""
    if "shape" in given:
        shape = given.pop("shape")
        if shape.lower() not in _SHAPES:
            raise InputError(f"shape = {brief(shape)}: {suggestion(shape, _SHAPES)}")
        kind, what = _SHAPES[shape.lower()], f"shape = {shape!r}"
    else:
        given |= {"area": own.pop("area")} if "area" in own else {}
        if "catalogue" in given:
            check_keys(given, ["catalogue"], ["name", "area"], "a catalogue")
            with located("catalogue"):
                catalogue = read(given.pop("catalogue"))
            return catalogue.section(**given)
        if not {"inertia", "Iz"} & set(given):
            check_keys(given, [], ["area"], "a section without shape, inertia, Iz or catalogue")
            raise InputError("a beam needs a shape, an inertia, Iz or a catalogue")
        law = "inertia" in given
        kind, what = (sections.PowerLaw, "inertia") if law else (sections.GeneralSection, "Iz")
    required = [field.name for field in fields(kind) if field.default is MISSING]
    check_keys(given, required, [field.name for field in fields(kind)], what)
    laws = {k: (v.factor, v.power) for k, v in given.items() if isinstance(v, schema.Law)}
    section: sections.Section = kind(**given | laws)
    return section


def check_keys(given: dict[str, Any], required: list[str], optional: list[str], what: str) -> None:
    """Refuse keys that do not go with `what`, and name one that is missing."""
    for key in sorted(set(given) - {*required, *optional}):
        raise InputError(f"{key} = {brief(given[key])}: does not go with {what}")
    for key in required:
        if key not in given:
            raise InputError(f"{key} is missing, and {what} needs it")
