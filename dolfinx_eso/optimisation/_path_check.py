"""Where a structure may snap through, its load path tells whether it carries a required factor."""

from dataclasses import replace

from dolfinx_eso._util.errors import Error
from dolfinx_eso._util.parallel import warn
from dolfinx_eso.analysis.doubts import SNAPPING
from dolfinx_eso.analysis.imperfect import follow_path
from dolfinx_eso.optimisation._criteria import key_of
from dolfinx_eso.optimisation._findings import Findings
from dolfinx_eso.optimisation._formulation import Formulation
from dolfinx_eso.responses.knock_down import KnockedDownFactor

_AIM, _SLACK = 1.003, 1.02  # the reserve that is aimed at, and that lets a limit be eased again


def check_paths(formulation: Formulation, found: Findings) -> None:
    """Give such limits the collapse as their value, and tighten them as needed. Collective."""
    model = formulation.design.model
    for number, constraint in enumerate(formulation.constraints):
        response, limit, key = constraint.response, found.limits[number], key_of(constraint)
        if not (isinstance(response, KnockedDownFactor) and constraint.least and limit.value):
            continue
        if found.final.cases[str(response.case)].buckling.prebuckling_effect <= SNAPPING:
            continue
        try:
            size, case = response.imperfection, response.case
            carried = follow_path(model, size, case=case, max_factor=limit.value).capacity
        except Error as error:
            warn(model.mesh.comm, f"the limit on {limit} is not confirmed by its path: {error}")
            continue
        if carried is None:
            continue
        used, before = constraint.utilisation(carried), found.demands.times(key)
        found.limits[number] = replace(limit, value=carried, utilisation=used)
        governs = before > 1 and limit.utilisation * before > 0.97
        if used > 1 or (governs and used * _SLACK < 1):
            times = max(used / limit.utilisation * _AIM, 1.0)
            found.demands = found.demands.tightened(key, times)
