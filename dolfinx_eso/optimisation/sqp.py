"""Sequential quadratic programming, by SciPy's SLSQP.

SLSQP needs a fixed list of smooth constraints. Each response gets a number of slots, and a place
that is the worst of its family takes one and keeps it.
"""

from dataclasses import dataclass
from typing import Any, override

import numpy as np

from dolfinx_eso._util.arrays import Floats, Labels
from dolfinx_eso._util.errors import NoAnswerError, check_number
from dolfinx_eso.optimisation._programme import Programme, ProgrammeRule
from dolfinx_eso.optimisation.iterate import Iterate

_FAR = 2.0  # a slack beyond which a slot counts as constant
_RESTARTS = 3


@dataclass(kw_only=True, eq=False)
class SQP(ProgrammeRule):
    """SciPy's SLSQP with exact gradients, for up to 400 named or grouped variables.

    It works in the logarithms of the variables and of the responses. Each of the lowest modes is a
    constraint of its own, as is the worst place of each section, rib or variable under each limit.
    It takes every problem.

    Args:
        tolerance: SLSQP's, on the logarithm of the objective.
        move_limit: The share of the bounds' range within which it first stays. That doubles
            whenever it is used up. By default it is a twentieth if a shape moves, and else all.

    Raises:
        InputError: If an argument is out of range.

    Example:
        >>> sizes, strong = eso.DesignField(column.size, (1e-5, 1e-3)), eso.BucklingFactor() >= 3
        >>> problem = eso.Problem(column, [sizes], minimise=eso.Mass(), constraints=[strong])
        >>> round(eso.optimise(problem, eso.SQP()).final.factor, 2)
        3.0
    """

    name = "sqp"
    tolerance: float = 1e-6
    move_limit: float | None = None

    def __post_init__(self) -> None:
        """Refuse values out of range."""
        check_number("tolerance", self.tolerance, above=0, most=1)
        if self.move_limit is not None:
            check_number("move_limit", self.move_limit, above=0, most=1)

    @override
    def start(self, x: Floats) -> Iterate:
        self._programme = programme = Programme(self.loop._evaluator, self.loop.evaluate)
        x = self.loop.space.clip(x)
        if (first := programme.visit(programme.unknowns(x))) is None:
            raise NoAnswerError("method = 'sqp': the starting design has no answer")
        self._reached, self._merit = programme.unknowns(x, np.log(first.merit)), -np.inf
        return first

    @override
    def update(self, current: Iterate) -> None:
        # SciPy keeps its own loop, so this one call makes all iterations, and records each.
        from scipy.optimize import Bounds, minimize  # slow to import

        programme, unknowns, constraints = self._programme, self._reached, self._constraints()
        # Left free, a shape can jump past the nearest optimum, as from an arch to a chain.
        share = self.move_limit or (0.05 if programme.space._variables.design.shape_moves else 1.0)
        stalls, side = 0, share * (programme.high - programme.low)
        # A run that stalls on a kink often goes on from there with a fresh Hessian.
        while stalls < _RESTARTS:
            low = np.maximum(unknowns - side, programme.low)
            high = np.minimum(unknowns + side, programme.high)
            found = minimize(
                programme.objective,
                unknowns,
                method="SLSQP",
                jac=True,
                bounds=Bounds(low, high),
                constraints=constraints,
                callback=self._accept,
                options={"maxiter": 10**6, "ftol": self.tolerance},
            )
            walled = ((found.x < low + 1e-6) & (low > programme.low)) | (
                (found.x > high - 1e-6) & (high < programme.high)
            )
            if found.success and not walled.any():
                self._reached = found.x
                return
            moved = walled.any() and found.nit > 1
            unknowns = found.x if moved else self._reached
            stalls, side = stalls + (not moved), side * (1 + moved)

    def _constraints(self) -> list[Any]:
        programme = self._programme
        slots = _Slots(programme, 3 * len(self._reached) + 12)
        constraints: list[Any] = [{"type": "ineq", "fun": slots.slacks, "jac": slots.gradients}]
        if programme.space.limit is not None:
            jacobian = {"jac": lambda y: -programme.weight(y)[1]}
            constraints.append({"type": "ineq", "fun": self._spare_volume, **jacobian})
        return constraints

    def _spare_volume(self, unknowns: Floats) -> float:
        limit = self._programme.space.limit or np.inf
        return float(np.log(limit)) - self._programme.weight(unknowns)[0]

    def _accept(self, unknowns: Floats) -> None:
        programme = self._programme
        if (iterate := programme.visit(unknowns)) is None:
            return
        short = min(programme.least_slack(), 0.0) + min(self._spare_volume(unknowns), 0.0)
        if (merit := 10 * short - programme.objective(unknowns)[0]) > self._merit:
            self._reached, self._merit = unknowns.copy(), merit
        self.loop.record(iterate)


class _Slots:
    def __init__(self, programme: Programme, width: int) -> None:
        self._programme, self._comm = programme, programme.comm
        self._families = programme.space._variables.families()
        self._held: list[list[tuple[int, int]]] = [[] for _ in programme.constraints]  # rank, index
        self._table = np.full((len(self._held), width), _FAR)

    def slacks(self, unknowns: Floats) -> Floats:
        programme = self._programme
        if programme.visit(unknowns) is None:
            return np.full(self._table.size, -10.0)
        for values, held, row in zip(programme.constraints, self._held, self._table, strict=True):
            slacks = programme.slack(values)
            row[: len(held)] = self._values(slacks, held)
            for value, place in self._worst(slacks, values.families(self._families)):
                if place in held or (len(held) == len(row) and row.max() <= value):
                    continue
                slot = len(held) if len(held) < len(row) else int(row.argmax())
                held[slot : slot + 1], row[slot] = [place], value
        return self._table.ravel().copy()

    def _values(self, slacks: Floats, held: list[tuple[int, int]]) -> Floats:
        mine = [
            min(slacks[index], _FAR) if rank == self._comm.rank else 0.0 for rank, index in held
        ]
        values: Floats = self._comm.allreduce(np.array(mine))
        return values

    def _worst(self, slacks: Floats, families: Labels) -> list[tuple[float, tuple[int, int]]]:
        near = np.flatnonzero(slacks < _FAR)
        near = near[np.argsort(slacks[near], kind="stable")]
        firsts = near[np.unique(families[near], return_index=True)[1]]
        mine = [(float(slacks[i]), (self._comm.rank, int(i)), int(families[i])) for i in firsts]
        worst: dict[int, tuple[float, tuple[int, int]]] = {}
        for value, place, family in sorted(self._comm.allreduce(mine)):
            worst.setdefault(family, (value, place))
        return list(worst.values())

    def gradients(self, unknowns: Floats) -> Floats:
        programme, rows = self._programme, np.zeros((*self._table.shape, len(unknowns)))
        self.slacks(unknowns)
        for number, values in enumerate(programme.constraints):
            for slot, (rank, index) in enumerate(self._held[number]):
                if self._table[number, slot] < _FAR:
                    weights = np.zeros(len(values.margins))
                    weights[[index] * (rank == self._comm.rank)] = 1.0
                    rows[number, slot] = programme.gradient(values, weights)
        return rows.reshape(-1, len(unknowns))
