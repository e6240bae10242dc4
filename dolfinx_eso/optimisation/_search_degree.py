"""Searching with a shell of low degree, and finishing with the shell's own."""

from dataclasses import replace

from dolfinx_eso._util.errors import InputError, check_count
from dolfinx_eso.model.description import Description
from dolfinx_eso.model.model import Model
from dolfinx_eso.model.shell import Shell
from dolfinx_eso.optimisation.controls import Controls


def searching_at(degree: int | None, model: Model, controls: Controls, removes: bool) -> Controls:
    """The controls with the model at that degree as the last of their coarse models. Collective."""
    if degree is None:
        return controls
    check_count("search_degree", degree, least=1, most=3)
    if not isinstance(model, Shell):
        raise InputError(f"search_degree = {degree}: is for shells")
    if removes:
        raise InputError(f"search_degree = {degree}: is for sizing; give a removal a low degree")
    if degree > model.degree:
        raise InputError(f"search_degree = {degree}: is above the shell's own, {model.degree}")
    if degree == model.degree:
        return controls
    return replace(controls, coarse=[*controls.coarse, Description(model).at_degree(degree)])
