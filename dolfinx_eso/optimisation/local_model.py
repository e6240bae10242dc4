"""A design problem near one design, in the logarithms of its sizes and of its responses."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from dolfinx_eso._util.arrays import Floats
from dolfinx_eso._util.parallel import total
from dolfinx_eso.optimisation.design_space import DesignSpace, Variables
from dolfinx_eso.optimisation.linearisation import Floor, LimitKey, Linearisation, MarginMatrix
from dolfinx_eso.optimisation.subproblem import Solution, Subproblem, solve

MARGIN = 2e-5  # left to each limit, so that a fresh analysis agrees
_LEAST_FORCE = 1e-12  # a named variable may act on nothing
_PENALTY = 300.0  # the most that a limit may cost, in relative mass per relative change


@dataclass(frozen=True)
class Step:
    """A proposed change of the logarithms, and what its multipliers say about the design."""

    change: Floats
    forces: Floats  # on each variable, from the cost and the limits, without their signs
    optimality: float
    multipliers: dict[LimitKey, float]
    conserving: float  # the multiplier of the volume
    shortfall: float  # the predicted violation of the limits


class LocalModel:
    """With `least_mass` every reserve must reach zero; else the lowest is raised. Collective."""

    def __init__(
        self,
        models: Linearisation,
        variables: Variables,
        space: DesignSpace,
        sizes: Floats,
        least_mass: bool,
    ) -> None:
        """`models` are those of the responses at `sizes`."""
        self._variables, self._comm, self._least_mass = variables, space.comm, least_mass
        self.shares = space.slopes(sizes) * sizes / space.volume(sizes)
        self._conserving = not least_mass and total(self._comm, np.abs(self.shares)) > 1e-9
        self._low, self._high = np.log(space.low / sizes), np.log(space.high / sizes)
        self._floors = [m for m in models if isinstance(m, Floor) and variables.separable]
        blocks = [model for model in models if isinstance(model, MarginMatrix)]
        if least_mass:  # with this entry, a limit with reserve earns nothing
            blocks.append(
                MarginMatrix(("", None), np.zeros(1), np.zeros((1, len(variables.designed))))
            )
        self._limits = [block.limit for block in blocks for _ in block.reserves]
        self._names = np.array([b.limit[0] * (not b.coupled) for b in blocks for _ in b.reserves])
        self._reserves = np.concatenate([block.reserves for block in blocks])
        starts = np.cumsum([0] + [len(block.reserves) for block in blocks])
        indices = [np.triu_indices if block.coupled else np.diag_indices for block in blocks]
        pairs = zip(blocks, indices, starts, strict=False)
        self._entries = np.hstack([np.add(f(len(b.reserves)), start) for b, f, start in pairs])
        counts = [[len(b.slopes)] if b.coupled else [1] * len(b.slopes) for b in blocks]
        self._firsts = np.cumsum([0, *np.concatenate(counts)])[:-1]
        self._slopes = (
            variables.chain(np.vstack([block.slopes for block in blocks]).T, sizes).T * sizes
        )

    def typical_forces(self) -> Floats:
        """An estimate for the first step, when no multipliers are known."""
        diagonal = self._entries[0] == self._entries[1]
        acts = self._comm.allreduce(np.abs(self._slopes[diagonal]).sum(axis=1)) > 0
        weights = acts * np.exp(
            -20 * (self._reserves - self._reserves[acts].min(initial=1e3)).clip(0)
        )
        typical = self._magnitudes(np.diag(weights / max(weights.sum(), 1e-300)))
        strength = max(total(self._comm, typical), 1e-3)
        forces: Floats = np.abs(self.shares) + typical / strength + _LEAST_FORCE
        return forces if self._least_mass else forces * strength

    def _magnitudes(self, weights: Floats) -> Floats:
        """The limits' weighted slopes without signs. A cluster is summed first, in any basis."""
        i, j = self._entries
        terms = (weights[i, j] * np.where(i == j, 1, 2))[:, None] * self._slopes
        sums: Floats = np.abs(np.add.reduceat(terms, self._firsts, axis=0)).sum(axis=0)
        return sums

    def _shared(self, weights: Floats, predicted: Floats) -> Floats:
        """Each limit's multipliers, shared among its places by their reserves.

        The true shares of places that mirror each other are left to round-off.
        """
        shared = weights.copy()
        for name in set(self._names) - {""}:
            rows = np.flatnonzero(self._names == name)
            soft = np.exp(-50 * (predicted[rows, rows] - predicted[rows, rows].min()))
            shared[rows, rows] = weights[rows, rows].sum() * soft / soft.sum()
        return shared

    def step(
        self,
        curvature: Floats,
        reach: Floats,
        margin: float = MARGIN,
        saving: bool = True,
        drift: Floats | float = 0.0,
    ) -> Step:
        """The best step within `reach`, where the curvature acts on its distance from `drift`.

        Without `saving`, it is the shortest that meets the limits.
        """
        level = margin if self._least_mass else float(self._reserves.min())
        high = np.minimum(self._high, reach)
        free_low = np.minimum(np.maximum(self._low, -reach), high)
        floors = [self._floor(floor, level) for floor in self._floors]
        low = np.maximum.reduce([free_low, *(np.minimum(least, high) for least, _ in floors)])
        reserves = self._reserves - level
        reserves[-1] += level * self._least_mass
        problem = Subproblem(
            self._comm,
            cost=self.shares * (self._least_mass and saving) - curvature * drift,
            curvature=curvature,
            low=low,
            high=high,
            conserved=self.shares if self._conserving else None,
            reserves=reserves,
            entries=(self._entries[0], self._entries[1]),
            slopes=self._slopes,
            penalty=_PENALTY if self._least_mass else 1.0,
        )
        return self._assessed(problem, solve(problem), floors)

    def _rounded(self, problem: Subproblem, change: Floats) -> Floats:
        """The change to two or three digits.

        Otherwise round-off would grow from step to step wherever a design is unstable, until
        mirror cells, and runs on different numbers of ranks, part.
        """
        typical = np.sqrt(total(self._comm, (np.abs(self.shares) + _LEAST_FORCE) * change**2))
        unit = 2.0 ** np.round(np.log2(max(typical / 128, 2.0**-22)))
        held = (change == problem.low) | (change == problem.high)
        rounded = np.where(held, change, unit * np.round(change / unit))
        return np.clip(rounded, problem.low, problem.high)

    def _floor(self, floor: Floor, level: float) -> tuple[Floats, Floats]:
        """The least change of each variable that its cells allow, and the power that governs."""
        variables, least = self._variables, (level - floor.reserves) / floor.powers
        growth = np.maximum(variables.max(np.exp(least.clip(max=30))), 1e-13)
        governs = np.exp(least.clip(max=30)) >= variables.spread(growth) * (1 - 1e-12)
        powers = np.maximum(variables.max(governs * floor.powers), 0.1)
        return np.log(growth) if floor.steady else np.minimum(np.log(growth), 0.0), powers

    def _assessed(
        self, problem: Subproblem, solution: Solution, floors: list[tuple[Floats, Floats]]
    ) -> Step:
        comm, weights = self._comm, np.diag(solution.weights)
        cost = self.shares * (1.0 if self._least_mass else solution.conserving)
        surplus = cost - solution.pull
        multipliers: dict[LimitKey, float] = defaultdict(float)
        for limit, weight in zip(self._limits, weights, strict=True):
            multipliers[limit] += float(weight)
        multipliers.pop(("", None), None)
        low = self._low
        for floor, (least, powers) in zip(self._floors, floors, strict=True):
            holds = (solution.step <= least + 1e-9) & (least > low)
            multipliers[floor.limit] += total(comm, holds * np.maximum(surplus, 0) / powers)
            low = np.where(holds, np.minimum(least, 0), low)
        predicted = problem.predicted(solution.step)
        forces = (
            _LEAST_FORCE
            + np.abs(cost)
            + self._magnitudes(self._shared(solution.weights, predicted))
        )
        # The imbalance of each variable, as far as its bounds leave room to act on it.
        imbalance = np.abs(np.clip(-surplus, low * forces, self._high * forces))
        scale = total(comm, np.abs(cost) + np.abs(solution.pull)) / 2
        unused = float(weights @ np.abs(problem.reserves))
        optimality = (total(comm, imbalance) + unused) / max(scale, 1e-3)
        shortfall = -float(np.linalg.eigvalsh(predicted)[0])
        return Step(
            self._rounded(problem, solution.step),
            forces,
            optimality,
            dict(multipliers),
            solution.conserving,
            shortfall,
        )
