"""The public analyses. Each is collective, and sees the model as it is at the call."""

import math
from contextlib import nullcontext

import numpy as np
from dolfinx import fem

from dolfinx_eso._errors import InputError, brief, check_count, located, suggestion
from dolfinx_eso._model.model import Model
from dolfinx_eso._parallel import stopwatch, total, warn
from dolfinx_eso._responses.fields import Fields
from dolfinx_eso._results import Analysis, Buckling, CaseAnalysis, Static, Vibration
from dolfinx_eso._solvers.solver import Solver
from dolfinx_eso._structure import Structure, assign, owned

MOST_MODES = 1000


def static(model: Model, *, case: str | None = None) -> Static:
    """Solve for the static response.

    Args:
        model: The model.
        case: The load case's name. It may be left out if there is only one.
    """
    with Solver(model._structure()) as solver:
        cases = solver.structure.cases
        return Fields(solver).static(cases[_case_name(solver.structure, case)])


def buckling(
    model: Model, modes: int = 4, *, case: str | None = None, reversed: bool = False
) -> Buckling:
    """Find the lowest buckling factors and their modes, and certify that none was missed.

    Args:
        model: The model.
        modes: How many are wanted. If fewer exist, those are returned.
        case: The load case's name. It may be left out if there is only one.
        reversed: Find the factors of the reversed load instead, which are negative.
    """
    check_count("modes", modes, most=MOST_MODES)
    with Solver(model._structure()) as solver:
        name = _case_name(solver.structure, case)
        solver.check_supports(solver.structure.cases[name])
        return _buckling(solver, Fields(solver), name, modes, -1.0 if reversed else 1.0)


def vibration(model: Model, modes: int = 4) -> Vibration:
    """Find the lowest natural frequencies of the unloaded model, and their modes.

    Args:
        model: The model. Its materials need a density.
        modes: How many are wanted.
    """
    check_count("modes", modes, most=MOST_MODES)
    with Solver(model._structure()) as solver:
        return _vibration(solver, Fields(solver), modes)


def analyse(
    model: Model, modes: int = 4, *, reversed: bool = False, frequencies: int = 0
) -> Analysis:
    """Do all analyses of all load cases, with shared factorisations.

    Args:
        model: The model.
        modes: How many buckling factors are wanted per load case.
        reversed: Whether as many of the reversed load are wanted too.
        frequencies: How many natural frequencies are wanted.
    """
    check_count("modes", modes, most=MOST_MODES)
    check_count("frequencies", frequencies, most=MOST_MODES)
    elapsed = stopwatch(model.mesh.comm)
    structure = model._structure()
    with Solver(structure) as solver:
        fields = Fields(solver)
        natural = _vibration(solver, fields, frequencies)
        cases = {}
        for name, case in structure.cases.items():
            with located(f"load case {name!r}") if len(structure.cases) > 1 else nullcontext():
                cases[name] = CaseAnalysis(
                    fields.static(case),
                    _buckling(solver, fields, name, modes, 1.0),
                    _buckling(solver, fields, name, modes if reversed else 0, -1.0),
                    fields.euler(case),
                )
            if modes and case.constant and not case.scaled:
                message = "has only constant loads, which do not act in any other load case"
                warn(structure.comm, f"load case {name!r} {message}")
    size = fem.Function(structure.size.function_space, name=model._size_name)
    assign(size, owned(structure.size))
    volumes = structure.measure * owned(size)
    mass = total(structure.comm, np.where(volumes > 0, structure.density * volumes, 0.0))
    maps = [part.space.dofmap for part in structure.parts]
    return Analysis(
        size=size,
        volume=total(structure.comm, volumes),
        mass=None if math.isnan(mass) else mass,
        unknowns=sum(each.index_map.size_global * each.index_map_bs for each in maps),
        cases=cases,
        vibration=natural,
        seconds=elapsed(),
    )


def _case_name(structure: Structure, name: str | None) -> str:
    if name is None and len(structure.cases) == 1:
        return next(iter(structure.cases))
    if name is None:
        names = ", ".join(map(repr, structure.cases))
        raise InputError(f"the model has several load cases; choose one of {names} with case=")
    if name not in structure.cases:
        hint = suggestion(name, structure.cases)
        raise InputError(f"case = {brief(name)}: no such load case; {hint}")
    return name


def _buckling(solver: Solver, fields: Fields, name: str, count: int, sign: float) -> Buckling:
    if count == 0:
        return Buckling([], [], True)
    structure = solver.structure
    case = structure.cases[name]
    _ = solver.stiffness(structure.buckling, case).factor  # a mechanism is not the loads' fault
    modes, certified = solver.buckling(case, sign).lowest(count)
    if not certified:
        warn(structure.comm, f"load case {name!r}: the buckling factors could not be certified")
    label = "mode" if sign > 0 else "reversed_mode"
    shapes = [
        fields.shape(structure.buckling, mode.vector, f"{label}_{number}")
        for number, mode in enumerate(modes, 1)
    ]
    energy = fields.specific_energy(modes) if modes else None
    return Buckling([sign * mode.value for mode in modes], shapes, certified, energy)


def _vibration(solver: Solver, fields: Fields, count: int) -> Vibration:
    if count == 0:
        return Vibration([], [], True)
    solved = {part: solver.vibration(part).lowest(count) for part in solver.vibrating()}
    found = [(part, mode) for part, (modes, _) in solved.items() for mode in modes]
    found = sorted(found, key=lambda pair: pair[1].value)[:count]
    certified = all(complete for _, complete in solved.values())
    if not certified:
        warn(solver.structure.comm, "the natural frequencies could not be certified")
    return Vibration(
        [math.sqrt(mode.value) / (2 * math.pi) for _, mode in found],
        [
            fields.shape(part, mode.vector, f"vibration_{number}")
            for number, (part, mode) in enumerate(found, 1)
        ],
        certified,
    )
