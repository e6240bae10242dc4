"""The coarser meshes on which a large problem is settled first, if its user has named none."""

import math
from collections.abc import Callable

import numpy as np

from dolfinx_eso._util.errors import Error
from dolfinx_eso._util.parallel import silenced
from dolfinx_eso.analysis.linear import analyse
from dolfinx_eso.analysis.results import Analysis
from dolfinx_eso.model.model import Model
from dolfinx_eso.optimisation._formulation import Formulation
from dolfinx_eso.optimisation.problem import Problem, on_another_model

Coarser = Callable[[float], Model]
"""From a ratio of the cells' lengths to the same model on such a mesh."""

FEWEST_CELLS = 2500  # on fewer, the rules may as well compete on the mesh itself
_COARSEST_CELLS = 400
_LARGEST_RATIO = 4.0  # between the cells' lengths on two levels
_AGREEMENT = 0.02


def coarse_models(problem: Problem, coarser: Coarser, initial: Analysis) -> list[Model]:
    """The coarsest first. Only those count whose start responds as `initial`. Collective."""
    topology = problem.model.mesh.topology
    cells = topology.index_map(topology.dim).size_global
    if topology.dim != 2 or cells < FEWEST_CELLS:
        return []
    whole = math.sqrt(cells / _COARSEST_CELLS)
    levels = math.ceil(math.log(whole, _LARGEST_RATIO) - 1e-9)
    models = []
    for level in range(1, levels + 1):
        try:
            with silenced():
                model = coarser(whole ** (level / levels))
                Formulation(on_another_model(problem, model))
                modes = int(initial.factor is not None)
                found = analyse(model, modes, frequencies=len(initial.vibration.frequencies[:1]))
        except Error:  # such as a support at a point that is no node there
            break
        smaller = 2 * model.mesh.topology.index_map(2).size_global < cells
        if not (smaller and np.allclose(_figures(found), _figures(initial), _AGREEMENT, 0.0)):
            break
        models.append(model)
    return models[::-1]


def _figures(analysis: Analysis) -> list[float]:
    figures = [analysis.volume, min(analysis.vibration.frequencies, default=0.0)]
    for case in analysis.cases.values():
        figures += [case.static.compliance, case.factor or 0.0]
    return figures
