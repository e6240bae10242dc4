"""Checking the constants of a section that a user gives to a beam or a bar."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from dolfinx_eso._util.errors import InputError, brief, check_number
from dolfinx_eso.materials.listed import Listed
from dolfinx_eso.materials.sections import GeneralSection, PowerLaw, Section
from dolfinx_eso.mesh.values import is_zero


def missing_in_space(section: Section) -> str | None:
    """The first constant that a beam in space needs and this section lacks, if any."""
    given: Any = ("Iy", "J")
    if isinstance(section, GeneralSection):
        given = [name for name in given if getattr(section, name) is not None]
    elif isinstance(section, Listed):
        given = section.catalogue.columns
    return next((name for name in ("Iy", "J") if name not in given), None)


def without_zeros(section: Section, unused: Sequence[str]) -> Section:
    """A constant that has no part in the energy may be given as zero, as if it were left out."""
    if not isinstance(section, GeneralSection):
        return section
    blank: Any = {name: None for name in unused if is_zero(getattr(section, name))}
    return replace(section, **blank)


def checked_law(section: PowerLaw) -> PowerLaw:
    """The same with its factors and powers as numbers, or an error that names the bad one."""
    laws: dict[str, Any] = {}
    for name in ("inertia", "torsion"):
        law = getattr(section, name)
        if law is None and name == "torsion":
            continue
        if not isinstance(law, Sequence) or len(law) != 2:
            raise InputError(f"{name} = {brief(law)}: must be a factor and a power")
        factor = check_number(f"{name}.factor", law[0], above=0)
        laws[name] = (factor, check_number(f"{name}.power", law[1], least=0, most=10))
    return replace(section, **laws)
