"""Whether the motion before buckling matters, which a linear factor leaves out."""

import numpy as np

from dolfinx_eso._util.functions import assign
from dolfinx_eso.model.system import LoadCase
from dolfinx_eso.solvers.eigenproblem import Eigenproblem, Mode
from dolfinx_eso.solvers.solver import Solver

_SLIGHT = 0.01


def prebuckling_effect(
    solver: Solver, case: LoadCase, sign: float, problem: Eigenproblem, mode: Mode
) -> float:
    """About the share of the lowest factor that this motion takes away. It ends the eigenproblem.

    At that factor, the forces of the linear motion u act on the moved shape with -Kg·u, and move it
    further. That raises their work on the mode by a share δ, which is 1 for a pure snap-through. A
    shape that the loads bend also loses stiffness, as far as r = |u'·Kg·u|/u'·K·u is large. The
    estimate δ·(1 + 4r) is fitted to shallow arches, and means little beyond a tenth. Collective.
    """
    system, block = solver.system, solver.system.buckling
    if system.stressed is not block or system.geometric is None or case.own_modes:
        return 0.0
    stiffness = solver.stiffness(block, case)
    dofs = stiffness.dofs
    motion = dofs.admissible(solver.static(block, case, sign * mode.value))
    elastic = stiffness.matrix.multiply(motion)
    push = elastic - problem.tangent_product(mode.value, motion)
    bent = abs(dofs.dot(motion, push)) / (dofs.dot(motion, elastic) or np.inf)
    if bent < _SLIGHT:
        return 0.0
    assign(block.field, stiffness.factor.solve(push))
    work = -dofs.quadratic(solver.geometric_of_field(stiffness), mode.vector)
    return work / dofs.quadratic(stiffness.matrix, mode.vector) * (1 + 4 * min(bent, 1.0))
