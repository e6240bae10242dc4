"""Warnings that a model or a result lies outside the theory. Each function is collective."""

from collections.abc import Iterator
from contextlib import contextmanager

from mpi4py import MPI

from dolfinx_eso._util.parallel import noting_warnings, warn
from dolfinx_eso.model.description import Description
from dolfinx_eso.model.model import Model
from dolfinx_eso.solvers.forces import SectionForces
from dolfinx_eso.solvers.solver import Solver

SNAPPING = 0.04  # the effect of the motion before buckling that draws a warning


@contextmanager
def noting_doubts(model: Model) -> Iterator[list[str]]:
    """Give the list of a result's warnings. Those about the model join it as the block ends."""
    with noting_warnings(model.warnings) as warnings:
        yield warnings
        warn_of_the_model(model)


def warn_of_the_model(model: Model) -> None:
    """Of what is doubtful under any load."""
    described = Description(model)
    for doubt in (*described.mesh_doubts(), *described.theory_doubts()):
        warn(model.mesh.comm, doubt)


def warn_of_snapping(comm: MPI.Comm, name: str, effect: float) -> None:
    """If the motion before buckling has such an effect on a load case's lowest factor."""
    if effect > SNAPPING:
        loss = f"about {effect:.0%}" if effect < 0.1 else "far"
        warn(
            comm,
            f"load case {name!r}: the structure moves so much before it buckles that it may snap "
            f"through {loss} below the linear factor and Koiter's estimate; follow its load path",
        )


def warn_of_the_forces(solver: Solver, name: str, factor: float) -> None:
    """Of what is doubtful under the linear forces of a load case, at a load factor."""
    system, cells = solver.system, solver.system.groups[0]
    if (doubts := cells.recovery.doubts) is not None:
        for doubt in doubts(lambda: SectionForces(solver, cells)(system.cases[name], factor)):
            warn(system.comm, f"load case {name!r}: at a factor of {factor:.6g}, {doubt}")
