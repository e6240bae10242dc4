"""Sequential quadratic programming, by SciPy's SLSQP.

SLSQP needs a fixed list of smooth constraints. Each response gets a number of slots, and a place
that is the worst of its family takes one and keeps it.
"""

from typing import Any

import numpy as np

from dolfinx_eso._util.arrays import Floats, Labels
from dolfinx_eso._util.errors import NoAnswerError
from dolfinx_eso.optimisation.programme import Programme

_FAR = 2.0  # a reserve beyond which a slot counts as constant
_RESTARTS = 3


def sqp(
    programme: Programme, start: Floats, families: Labels, iterations: int, reach: float
) -> tuple[Floats, bool]:
    """Return the variables, and whether SLSQP converged. Collective.

    `families` go by site. The first run keeps within a share `reach` of the bounds' range, and a
    run that ends at that wall doubles it.
    """
    from scipy.optimize import Bounds, minimize  # slow to import

    unknowns = programme.start(start)
    if programme.places is None:
        raise NoAnswerError("method = 'sqp': the starting design has no answer")
    programme.report()
    slots = _Slots(programme, families, 3 * len(unknowns) + 12)
    constraints: list[Any] = [{"type": "ineq", "fun": slots.reserves, "jac": slots.gradients}]
    if (volume := programme.volume) is not None:
        cap = {"fun": lambda y: np.log(volume) - programme.bulk(y)[0]}
        constraints.append({"type": "ineq", "jac": lambda y: -programme.bulk(y)[1], **cap})
    best = [(-np.inf, unknowns)]

    def accept(found: Floats) -> None:
        if programme.visit(found):
            programme.report()
            short = min(np.log(programme.value) - programme.level, 0.0)
            if volume is not None:
                short += min(np.log(volume) - programme.bulk(found)[0], 0.0)
            best.append((10 * short - programme.objective(found)[0], found.copy()))

    # A run that stalls on a kink often goes on from there with a fresh Hessian.
    stalls, side = 0, reach * (programme.high - programme.low)
    while stalls < _RESTARTS and (left := iterations + 1 - len(best)) > 0:
        low, high = (
            np.maximum(unknowns - side, programme.low),
            np.minimum(unknowns + side, programme.high),
        )
        found = minimize(
            programme.objective,
            unknowns,
            method="SLSQP",
            jac=True,
            bounds=Bounds(low, high),
            constraints=constraints,
            callback=accept,
            options={"maxiter": left, "ftol": 1e-6},
        )
        walled = ((found.x < low + 1e-6) & (low > programme.low)) | (
            (found.x > high - 1e-6) & (high < programme.high)
        )
        if found.success and not walled.any():
            return programme.sizes(found.x), True
        moved = walled.any() and found.nit > 1
        unknowns = found.x if moved else max(best, key=lambda entry: entry[0])[1]
        stalls, side = stalls + (not moved), side * (1 + moved)
    return programme.sizes(max(best, key=lambda entry: entry[0])[1]), len(best) <= iterations


class _Slots:
    def __init__(self, programme: Programme, families: Labels, width: int) -> None:
        assert programme.places is not None
        self._programme, self._families, self._comm = programme, families, programme.comm
        self._held: list[list[tuple[int, int]]] = [[] for _ in programme.places]  # rank and index
        self._table = np.full((len(self._held), width), _FAR)

    def reserves(self, unknowns: Floats) -> Floats:
        programme = self._programme
        if not programme.visit(unknowns):
            return np.full(self._table.size, -10.0)
        assert programme.places is not None
        for places, held, row in zip(programme.places, self._held, self._table, strict=True):
            reserves = places.reserves - programme.level
            row[: len(held)] = self._values(reserves, held)
            for value, place in self._worst(reserves, places.families(self._families)):
                if place in held or (len(held) == len(row) and row.max() <= value):
                    continue
                slot = len(held) if len(held) < len(row) else int(row.argmax())
                held[slot : slot + 1], row[slot] = [place], value
        return self._table.ravel().copy()

    def _values(self, reserves: Floats, held: list[tuple[int, int]]) -> Floats:
        mine = [
            min(reserves[index], _FAR) if rank == self._comm.rank else 0.0 for rank, index in held
        ]
        values: Floats = self._comm.allreduce(np.array(mine))
        return values

    def _worst(self, reserves: Floats, families: Labels) -> list[tuple[float, tuple[int, int]]]:
        near = np.flatnonzero(reserves < _FAR)
        near = near[np.argsort(reserves[near], kind="stable")]
        firsts = near[np.unique(families[near], return_index=True)[1]]
        mine = [(float(reserves[i]), (self._comm.rank, int(i)), int(families[i])) for i in firsts]
        worst: dict[int, tuple[float, tuple[int, int]]] = {}
        for value, place, family in sorted(self._comm.allreduce(mine)):
            worst.setdefault(family, (value, place))
        return list(worst.values())

    def gradients(self, unknowns: Floats) -> Floats:
        programme, rows = self._programme, np.zeros((*self._table.shape, len(unknowns)))
        self.reserves(unknowns)
        for number, places in enumerate(programme.places or ()):
            for slot, (rank, index) in enumerate(self._held[number]):
                if self._table[number, slot] < _FAR:
                    weights = np.zeros(len(places.reserves))
                    weights[[index] * (rank == self._comm.rank)] = 1.0
                    rows[number, slot] = programme.gradient(places, weights)
        return rows.reshape(-1, len(unknowns))
