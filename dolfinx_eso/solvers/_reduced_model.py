"""Equilibrium in the amplitudes q of a few modes, with an imperfection p of their shapes.

(values - factor)·q + cubic·q·q + quartic·q·q·q = (factor + preload)·p + push(factor)

The push is what the static displacements do to the modes: a side load bends a column as a bow does.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from dolfinx_eso._util.arrays import Floats, Mask

_TRIALS, _ROUNDS = 48, 8
_COPIES = 1.01  # values within this ratio of the lowest count as equal to it


@dataclass(frozen=True)
class ReducedModel:
    """The same on every rank.

    Attributes:
        growth: The slope of the first mode's cubic term by the factor.
        push: Its coefficients of 1, the factor and the factor squared, a row each.
    """

    values: Floats
    cubic: Floats
    quartic: Floats
    preload: Floats
    growth: float
    push: Floats

    def coefficients(self, size: float) -> tuple[float, float]:
        """The a and b of the first mode alone, if its amplitude of 1 has this signed size."""
        slope = self.cubic[0, 0, 0]
        bend = self.quartic[0, 0, 0, 0] + self.growth * slope
        return float(slope / size / self.values[0]), float(bend / size**2 / self.values[0])

    def worst(self, amplitude: float, sizes: Callable[[Floats], Floats]) -> tuple[float, Floats]:
        """The lowest share of the first value that an imperfection of this size leaves, and its p.

        `sizes` measures rows of amplitudes. The search is seeded, and narrows around its best.
        """
        count, random = len(self.values), np.random.default_rng(0)
        axes = np.eye(count)
        trials = np.concatenate([axes, -axes, random.normal(size=(_TRIALS * (count - 1), count))])
        # Among shapes that leave the same factor the first wins, so it goes the way of the loads.
        along = self._pushed(self.values[:1])[0] * (self.values < _COPIES * self.values[0])
        if sizes(along[None])[0] > 1e-6 * amplitude * self.values[0]:
            trials = np.vstack([along, trials])
        for narrowing in 0.5 * 0.45 ** np.arange(_ROUNDS if count > 1 else 1):
            trials *= amplitude / sizes(trials)[:, None]
            loads = self.limit_loads(trials)
            best = trials[np.argmax(loads <= loads.min() * (1 + 1e-7))]
            spread = narrowing * np.linalg.norm(best) / np.sqrt(count)
            trials = np.vstack([best, best + spread * random.normal(size=(_TRIALS, count))])
        return float(loads.min() / self.values[0]), best

    def limit_loads(self, imperfections: Floats) -> Floats:
        """For each row, the factor at which stability is lost, or else the first value."""
        top, count = self.values[0], len(self.values)
        # A trace of every mode leads the path round a stable bifurcation.
        trace = 1e-4 * np.linalg.norm(imperfections, axis=1, keepdims=True) * (count > 1)
        shapes = imperfections + trace * np.sqrt(np.arange(1, count + 1))
        q, reached = np.zeros_like(shapes), np.full(len(shapes), -np.abs(self.preload).max())
        steps = np.full(len(shapes), 0.25 * top)
        for _ in range(300):
            if not len(going := np.flatnonzero((steps > 1e-8 * top) & (reached < top))):
                break
            factors = np.minimum(reached[going] + steps[going], top)
            found, stable = self._settled(q[going], factors, shapes[going])
            q[going[stable]], reached[going[stable]] = found[stable], factors[stable]
            steps[going] *= np.where(stable, 1.2, 0.3)
        return reached.clip(0)

    def _pushed(self, factors: Floats) -> Floats:
        pushes: Floats = factors[:, None] ** np.arange(3) @ self.push
        return pushes

    def _settled(self, q: Floats, factors: Floats, shapes: Floats) -> tuple[Floats, Mask]:
        """Newton's method, and whether it converged through stable states alone."""
        count, stable = q.shape[1], np.ones(len(q), dtype=bool)
        pushes = self._pushed(factors)
        loads = factors[:, None] * shapes + shapes @ self.preload + pushes
        linear = (self.values - factors[:, None])[:, :, None] * np.eye(count)
        reach = np.linalg.norm(q, axis=1) + 3 * np.linalg.norm(shapes, axis=1)
        reach += 3 * np.linalg.norm(pushes / self.values, axis=1)
        for _ in range(7):
            first = np.tensordot(q, self.cubic, 1)
            second = np.tensordot(q[:, :, None] * q[:, None], self.quartic, 2)
            tangent = linear + 2 * first + 3 * second
            stable &= np.linalg.eigvalsh(tangent)[:, 0] > 0
            tangent[~stable] = np.eye(count)
            residual = loads[..., None] - (linear + first + second) @ q[..., None]
            change = np.linalg.solve(tangent, residual)[..., 0]
            stable &= (size := np.linalg.norm(change, axis=1)) < reach / 2
            q = q + change * stable[:, None]
            if (size[stable] < 1e-7 * reach[stable]).all():
                break
        return q, stable & (size < 1e-5 * reach)
