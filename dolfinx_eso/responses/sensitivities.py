"""A response's sensitivity as a function on the mesh."""

from typing import Any

import numpy as np
from dolfinx import fem

from dolfinx_eso._util.errors import InputError, NoAnswerError, brief, check_number
from dolfinx_eso._util.functions import like, owned
from dolfinx_eso._util.parallel import anywhere
from dolfinx_eso.analysis.doubts import warn_of_the_model
from dolfinx_eso.analysis.in_plane import complete_system
from dolfinx_eso.model.model import Model
from dolfinx_eso.responses.base import Response
from dolfinx_eso.responses.eigenvalues import BucklingFactor, Frequency
from dolfinx_eso.responses.named import named_response
from dolfinx_eso.responses.variations import Derivative, FiniteStep
from dolfinx_eso.solvers.state import State


def sensitivity(
    model: Model,
    response: str | Response = "buckling",
    *,
    case: str | None = None,
    mode: int = 1,
    step: float | fem.Function | None = None,
    by: fem.Function | None = None,
    prestress_change: bool = True,
) -> fem.Function:
    """Find how a response changes with each cell's size. Collective.

    By default it is the derivative ∂λ/∂sₑ of the lowest buckling factor by the size of each cell e,
    with the change of the prestress included. It is per cell, not per area or volume. Where a
    factor is repeated, or several places share a peak, it is the mean over those.

    Args:
        model: The model, at its present design.
        response: "buckling", "frequency", "compliance", "displacement", "stress", "mass" or
            "volume"; or any response object, such as `Stress("web")` or a `Functional`.
        case: The name of a load case. By default the one that governs.
        mode: The number of the buckling or vibration mode, from 1 for the lowest.
        step: Give ESO's sensitivity number instead: the change of the response if that cell alone
            changed by this finite step. It is a number, or a DG0 function with a step for each
            cell. A step to a size of zero or less removes the cell.
        by: The DG0 function that changes; by default `model.size`. It may be
            `model.stiffener_size`, or any function of yours in the model's forms.
        prestress_change: If false, a buckling factor changes by φ'·ΔK·φ alone, as in classic ESO.

    Returns:
        A DG0 function in the space of `by`.

    Raises:
        InputError: If an argument does not suit the model or the response.
        NoAnswerError: If the response has no value, as when nothing buckles.

    Example:
        >>> slopes = eso.sensitivity(plate)
        >>> growth = plate.mesh.comm.allreduce(slopes.x.array.sum()) * 0.01
        >>> round(float(growth) / eso.buckling(plate, 1).factors[0], 1)  # λ goes with t³
        3.0
    """
    if not isinstance(response, Response):
        response = named_response("response", response, case, mode)
    elif case is not None or mode != 1:
        raise InputError(f"case and mode: give them to {type(response).__name__} itself")
    if isinstance(response, BucklingFactor):
        complete_system(model, model.system)
    elif not prestress_change:
        raise InputError("prestress_change: is for buckling factors")
    by = model.size if by is None else by
    with State(model, [by]) as state:
        design = state.design
        if design.is_a_size(by):
            design.check_sizes_matter()
        if not response.signed:  # a functional may hold a field that the model does not
            state.check_fields()
        if not isinstance(response, Frequency) and response.loaded:
            for each in response.by_case(state):
                state.solver.check_supports(state.load_case(each.case))
        part, value = response.governing(state)
        if not np.isfinite(value):
            raise NoAnswerError(f"{response.name}: the model has no such value, and so no slope")
        place = design.place_of(by)
        if step is None:
            slopes = Derivative.of(state, prestress_change=prestress_change)
            changes = part.changes(state, slopes)[place]
        else:
            trials = design.values()
            trials[place] += _steps(step, by)
            trials = np.where(design.is_size, trials.clip(0) * (design.values() > 0), trials)
            stepped = FiniteStep.of(state, prestress_change=prestress_change)
            changes = part.changes(state, stepped.to(np.column_stack([trials, trials])))[place, 0]
        if anywhere(design.comm, ~np.isfinite(changes)):
            raise InputError(f"step = {brief(step)}: gives a cell a size that it cannot take")
        warn_of_the_model(model)
        removed = design.is_size[place] & (owned(by) <= 0)
        return like(by, np.where(removed, 0.0, changes), "sensitivity")


def _steps(step: Any, by: fem.Function) -> Any:
    if not isinstance(step, fem.Function):
        return check_number("step", step)
    if step.function_space.mesh is not by.function_space.mesh or (
        step.ufl_element() != by.ufl_element()
    ):
        raise InputError("step: must be a number, or a DG0 Function on the mesh of the sizes")
    return owned(step)
