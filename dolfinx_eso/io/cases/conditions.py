"""The tables of a case file that hold, join and load its model."""

from typing import Any

from dolfinx_eso._util.errors import InputError, located
from dolfinx_eso.io.cases import schema
from dolfinx_eso.io.cases.parsing import key_text
from dolfinx_eso.model.element_model import ElementModel
from dolfinx_eso.model.local_axes import Cylindrical

CONDITIONS = {
    "releases": "release",
    "warping": "warping",
    "springs": "spring",
    "masses": "point_mass",
    "spread_masses": "spread_mass",
    "foundations": "foundation",
    "rigid_links": "rigid_link",
    "couplings": "coupling",
    "ties": "tie",
    "equations": "equation",
    "periodic": "periodic",
    "supports": "support",
    "loads": "load",
}


def apply_conditions(model: ElementModel, file: schema.CaseFile) -> None:
    """Pass each table to the model's method, with its keys as keywords. Collective."""
    for key, method in CONDITIONS.items():
        for index, table in enumerate(getattr(file, key)):
            with located(key_text([key, index])):
                if not hasattr(model, method):
                    raise InputError("only frames have these")
                getattr(model, method)(**_keywords(table))
    for name, factors in file.combinations.items():
        with located(key_text(["combinations", name])):
            model.combination(name, factors)
    for key, value in (file.analysis.given() if file.analysis else {}).items():
        if key in ("free", "preload"):
            setattr(model, key, value)


def _keywords(table: schema.Table) -> dict[str, Any]:
    given = table.given()
    if isinstance(given.get("axes"), dict):
        given["axes"] = Cylindrical(**given["axes"])
    if "terms" in given:
        given["terms"] = [(each.node, each.component, each.coefficient) for each in given["terms"]]
    return given


def connected_names(file: schema.CaseFile) -> set[str]:
    """The names that links, couplings, ties, equations and springs use, which may be free nodes."""
    tables: list[Any] = [*file.rigid_links, *file.couplings, *file.ties, *file.springs]
    tables += [term for each in file.equations for term in each.terms]
    values = [each.given().get(key) for each in tables for key in ("node", "region", "to")]
    names = [name for each in values for name in (each if isinstance(each, list) else [each])]
    return {name for name in names if isinstance(name, str)}
