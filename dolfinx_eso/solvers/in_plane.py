"""A quick look for the modes in a plate's own plane, which its geometric stiffness leaves out."""

from typing import Any

import numpy as np
from dolfinx import fem

from dolfinx_eso._util.arrays import Floats
from dolfinx_eso._util.functions import action, assemble_owned, assign, owned
from dolfinx_eso._util.parallel import warn
from dolfinx_eso.model.system import LoadCase
from dolfinx_eso.solvers.solver import Solver

_STEPS = 3
_NEAR = 0.5  # of a factor in the plane; the estimate is from below, and a design may move


def buckles_in_plane(solver: Solver, case: LoadCase, sign: float, factor: float | None) -> bool:
    """Whether such a mode may come before a factor, or at all if there is none. Collective.

    With Kg at that load, a mode comes before it if K⁻¹Kg has an eigenvalue below -1. Those of rough
    motions are as small as the strains, so a few steps of power iteration find a slender part's.
    A panel's edges are guided by its frame, which is not modelled, so it only draws a warning.
    """
    system, block = solver.system, solver.system.stressed
    if system.in_plane_geometric is None or block not in case.scaled:
        return False
    stiffness, geometric = solver.stiffness(block, case.of_modes), system.in_plane_geometric

    def compiled() -> tuple[fem.Function, Any]:
        motion = fem.Function(block.space)
        return motion, system.options.compile(action(geometric(), motion))

    dofs, (motion, form) = stiffness.dofs, solver.keep(buckles_in_plane, compiled)
    assign(block.field, solver.static(block, case, sign * (factor or 1.0)))

    def step(vector: Floats) -> tuple[Floats, float, float]:
        """The next vector, its growth in the norm of K, and this one's Rayleigh quotient."""
        assign(motion, vector / (np.sqrt(dofs.quadratic(stiffness.matrix, vector)) or 1.0))
        force = assemble_owned(form)
        moved = stiffness.factor.solve(force)
        quotient = dofs.dot(force, owned(motion))
        return moved, float(np.sqrt(abs(dofs.dot(force, moved)))), quotient

    vector = stiffness.factor.solve(dofs.random(2))
    for _ in range(_STEPS):
        vector, growth, quotient = step(vector)
    near = quotient < 0 if factor is None else growth > _NEAR
    if not (near and growth > system.least_slenderness * step(dofs.random(1))[1]):
        return False
    if factor is None or not (system.is_panel and system.is_panel()):
        return True
    if quotient < -1:
        warn(
            system.comm,
            f"the plate buckles in its own plane at a factor near {sign * factor / growth:.2g}, "
            "unless something guides its edges. It is held against deflecting all round, so it "
            "counts as a panel in a frame, and that mode is left out; hold its edges in the plane, "
            "or make it a shell",
        )
    return False
