"""The front of a model's mass against any of its limits."""

from collections.abc import Callable, Sequence
from typing import Any

from mpi4py import MPI

from dolfinx_eso._util.errors import (
    InfeasibleError,
    check_number,
    located,
)
from dolfinx_eso.model.model import Model
from dolfinx_eso.optimisation.front import Front, FrontPoint
from dolfinx_eso.optimisation.results import Optimisation
from dolfinx_eso.optimisation.shortcuts import minimise_mass
from dolfinx_eso.optimisation.sweep import sweep
from dolfinx_eso.optimisation.swept_limit import SweptLimit


def mass_front(
    build: Callable[[MPI.Comm], Model],
    limit: str,
    caps: Sequence[float],
    *,
    keep: Callable[[int, Model, Optimisation], object] | None = None,
    comm: MPI.Comm = MPI.COMM_WORLD,
    **keywords: Any,
) -> Front:
    """Minimise the mass for each of several values of one limit, each on one rank. Collective.

    Args:
        build: From a communicator to the model.
        limit: The name of a limit of `minimise_mass`, such as "buckling" or "knock_down". If
            the keywords have that limit, it keeps its region, component and load cases. Among
            several with different values, name one, as "displacement[2]" or "buckling.wind".
        caps: Its values.
        keep: Called with each point's number, model and result, on its rank alone.
        comm: The ranks that share the points.
        **keywords: The others of `minimise_mass`, which are passed on to it.

    Returns:
        For each value, the mass and what the limited response came to.

    Raises:
        InputError: If there is no such limit, or a value is not positive.

    Example:
        >>> keys = {"bounds": (1e-5, 1e-3), "method": "gradient", "comm": column.mesh.comm}
        >>> light, heavy = eso.mass_front(lambda comm: column, "buckling", [1, 4], **keys).points
        >>> round(heavy.values[0] / light.values[0], 2)
        2.0
    """
    swept = SweptLimit(limit, keywords)
    values = [check_number("caps", cap, above=0) for cap in caps]

    def point(number: int, alone: MPI.Comm) -> FrontPoint:
        model = build(alone)
        try:
            with located(f"{limit} = {values[number]:g}"):
                result = minimise_mass(model, **swept.at(values[number]))
        except InfeasibleError as error:
            result = error.result
        if keep is not None:
            keep(number, model, result)
        own = swept.governing(result.limits)
        reached = (result.values[1], float("nan") if own.value is None else own.value)
        return FrontPoint(
            values[number], reached, result.final.variables, result.status != "infeasible"
        )

    return Front(("mass", limit), "cap", sweep(point, range(len(values)), comm), comm)
