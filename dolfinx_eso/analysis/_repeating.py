"""What the modes of a part leave out of those of the whole structure."""

from collections.abc import Callable

from dolfinx_eso._util.parallel import warn
from dolfinx_eso.solvers.eigenproblem import Eigenproblem
from dolfinx_eso.solvers.harmonics import lowest_harmonic
from dolfinx_eso.solvers.solver import Solver


def of_the_whole(
    solver: Solver, problem: Eigenproblem, lowest: float, what: str, shown: Callable[[float], float]
) -> float | None:
    """A repeating structure's lowest value, as `shown`, if that is below its part's. Collective.

    `what` names such a value.
    """
    comm, stiffness = solver.system.comm, problem.stiffness
    if solver.system.mirrored:
        warn(
            comm,
            "a plane of symmetry holds the modes too, so those of the other kind are missed; run "
            "both 'symmetric' and 'antisymmetric' with during = 'modes', and take the lower",
        )
    if not (stiffness.connected and stiffness.connected.connections.sectors):
        return None
    if stiffness.floating or not problem.direct:
        warn(comm, f"{what} counts only the modes that all parts of the structure share")
        return None
    if (found := lowest_harmonic(problem, lowest)) is None:
        return None
    value, counts = (
        shown(found[0]),
        [each.count for each in stiffness.connected.connections.sectors],
    )
    waves = " and ".join(f"{h} in {n} parts" for h, n in zip(found[1], counts, strict=True))
    warn(
        comm,
        f"{what} of the whole structure is {value:.6g}, in a mode whose waves differ from part to "
        f"part (harmonic {waves}); the listed modes and the optimisers do not see it",
    )
    return value
