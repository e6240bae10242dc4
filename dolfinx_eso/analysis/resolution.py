"""Finding the cells of a frame that are too long to show its lowest modes."""

from contextlib import suppress

import numpy as np

from dolfinx_eso._util.arrays import Mask
from dolfinx_eso._util.errors import Error
from dolfinx_eso.model.description import Description
from dolfinx_eso.model.frame import Frame
from dolfinx_eso.solvers.forces import SectionForces
from dolfinx_eso.solvers.solver import Solver

# The square of a cell's length over that of a half wave. At 1, a factor is 1.3% too high, and one
# cell between two clamps makes it half as high again.
_MOST = 0.7


def too_long(frame: Frame, buckles: bool, vibrates: bool) -> Mask:
    """The owned beam cells that span most of a half wave of a lowest mode. Collective.

    Under a compression N the half wave is π·√(EI/N) long, and at a circular frequency ω it is
    π·(EI/mω²)^¼. A model that has no answer has no such cells.
    """
    beams = Description(frame).beams()
    inertias = beams.sections.constants(beams.areas)[:, 5 if beams.plane else 4 :]
    rigidity, waves = (beams.E * inertias.min(axis=1)).clip(1e-300), np.zeros(len(beams.areas))
    with suppress(Error), Solver(frame.system()) as solver:
        system = solver.system
        for case in system.cases.values() if buckles else ():
            solver.check_supports(case)
            for mode in solver.buckling(case).cluster(0.0, 1)[:1]:
                axial = SectionForces(solver, system.groups[0])(case, mode.value)[..., 0]
                waves = np.maximum(waves, -axial.min(axis=1) / rigidity)
        for block in solver.vibrating() if vibrates else ():
            for mode in solver.vibration(block).cluster(0.0, 1)[:1]:
                squared = mode.value * beams.density * beams.areas / rigidity
                waves = np.maximum(waves, np.sqrt(squared))
    found: Mask = ~beams.bar & (waves * (beams.lengths / np.pi) ** 2 > _MOST)
    return found
