"""The lowest positive eigenvalues of (K + C)·x = lambda·B·x, with none missed.

For buckling, B is minus the geometric stiffness of the scaled loads and C that of the constant
loads; for vibration, B is the mass. With A = K + C - shift·B positive definite, the wanted values
are the largest mu = 1/(lambda - shift) of B·x = mu·A·x. Constrained dofs sit at mu = 0, and
factors of the reversed load below it.
"""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import count as counter
from typing import Any

import numpy as np

from dolfinx_eso._util.arrays import Floats
from dolfinx_eso._util.errors import CollapseError
from dolfinx_eso._util.functions import scatter_add
from dolfinx_eso._util.parallel import warn
from dolfinx_eso.solvers._assembler import Factor, Matrix, Terms, product
from dolfinx_eso.solvers._conjugate_gradients import conjugate_gradients
from dolfinx_eso.solvers._davidson import block_davidson
from dolfinx_eso.solvers._krylov_schur import krylov_schur
from dolfinx_eso.solvers._refinement import refined_modes
from dolfinx_eso.solvers._slicing import Spectrum
from dolfinx_eso.solvers._stiffness import Stiffness

# Values this many times the one nearest zero, of either sign, are round-off in the prestress.
_HORIZON = 1e8
# Tolerances on the residual. A value's error is the square of it. A vector's error must stay
# well under ESO's tolerance for ties.
_ACCURATE = 1e-6
_FOR_RANKING, _FOR_SLOPES = 1e-5, 1e-4  # a step's last correction gains one or two more digits
_SCOUTING = 0.25
_MOST_KNOWN = 12
_GUARDS = 1  # modes beyond a cluster that are carried along, to speed its convergence


@dataclass(frozen=True)
class Mode:
    """An eigenvalue and its vector of owned entries, scaled so that x'Bx = 1."""

    value: float
    vector: Floats


def _end(values: Any, width: float, most: int) -> float:
    """The highest value of a cluster, from ascending ones."""
    full = values[most - 1] * (1 + 1e-6) if most and len(values) >= most else np.inf
    return float(min(values[0] * (1 + width), full))


class Eigenproblem:
    """One eigenproblem. Every method is collective."""

    def __init__(
        self,
        stiffness: Stiffness,
        shifted: Factor,
        known: list[Mode],
        B: Matrix,
        constant: Matrix | None = None,
        sign: float = 1.0,
        reach: float = np.inf,
    ) -> None:
        """`B` is multiplied by `sign`, and C is `constant`. Values beyond `reach` are ignored.

        `known` keeps the first few certified modes for a later eigenproblem of the same design.
        """
        self.stiffness, self._shifted, self._known = stiffness, shifted, known
        self._B, self._constant, self._sign = B, constant, sign
        self._dofs = stiffness.dofs
        self._seeds = counter(1)
        self._factor: Factor
        self.direct = not stiffness.options.iterative
        self._shift = 0.0
        self._unit = 1.0  # the order of lambda - shift for the dominant mode
        self._horizon = reach

    def lowest(self, count: int) -> tuple[list[Mode], bool]:
        """Up to `count` modes to full accuracy, and whether an inertia count confirms them."""
        modes, count = self._search(count)
        if not modes:
            return [], count == 0 and self.direct
        completed = self._certify if self.direct else self._with_copies
        modes, certified = completed(modes, min(count, len(modes)))
        modes = self._rayleigh_refined(modes)
        self._known[:] = modes[:_MOST_KNOWN] if certified else []
        return modes, certified and len(modes) == count

    def known_cluster(self, width: float, most: int) -> tuple[list[Mode], list[Floats]]:
        """As `followed`, from the modes of `lowest`; empty unless they reach beyond the cluster."""
        known, self._known[:] = list(self._known), []
        values = [mode.value for mode in known]
        count = sum(value <= _end(values, width, most) for value in values)
        if count == len(known) or not all(map(self._still_holds, known[:count])):
            return [], []
        return known[:count], [mode.vector for mode in known[: count + _GUARDS]]

    def _still_holds(self, mode: Mode) -> bool:
        energy = self._dofs.dot(mode.vector, product(self.terms(0.0), mode.vector))
        work = self._dofs.dot(mode.vector, self._apply_B(mode.vector))
        return abs(energy / mode.value - 1) + abs(work - 1) < 1e-7

    def followed(
        self, width: float, most: int, start: list[Floats], expected: float
    ) -> tuple[list[Mode], list[Floats]]:
        """A `cluster` for a design step, and vectors from which to start the next one.

        Args:
            width: The cluster holds the modes within this relative distance of the lowest.
            most: If not zero, it ends with so many modes and the copies of the last.
            start: The vectors of a similar design, if there are any.
            expected: A guess just under the lowest value.
        """
        tracked = self._tracked_by_slepc if self.stiffness.options.slepc_alone else self._tracked
        for cut in (1.0, 0.85, 0.5, 0.2, 0.0) if 0 < 10 * len(start) < self._dofs.free else ():
            if self.factorise_at(expected * cut):
                if (found := tracked(width, most, start)) is not None:
                    return found
                break
        modes = self.cluster(width, most)
        return modes, [mode.vector for mode in modes]

    def _tracked(
        self, width: float, most: int, start: list[Floats]
    ) -> tuple[list[Mode], list[Floats]] | None:
        dofs, shift = self._dofs, self._shift

        def edge(inverses: Floats) -> float:
            return 1 / (_end(shift + 1 / inverses[inverses > 0], width, most) - shift)

        tolerance = _FOR_SLOPES if most else _FOR_RANKING
        rows, fresh = dofs.admissible(np.array(start)), 1
        while 5 * (len(rows) + fresh) < dofs.free:
            # Noise finds a mode that has entered the cluster, or a lost copy of one.
            block = np.vstack([rows, *(dofs.random(next(self._seeds)) for _ in range(fresh))])
            found = block_davidson(
                block, self._factor.solve, self._apply_B, dofs.comm, edge, tolerance
            )
            # A shift that happens to sit on the lowest value drowns all others in round-off.
            if found is None or not 1e-4 * shift < 1 / found[0][0] < self._horizon:
                return None
            inverses, rows, count = found
            if count < len(rows):
                pairs = zip(inverses[:count], rows, strict=False)
                modes = [self._mode(shift + 1 / mu, vector) for mu, vector in pairs]
                return self._lowest_refined(list(filter(None, modes))), list(
                    rows[: count + _GUARDS]
                )
            fresh = max(2, count // 2)
        return None

    @property
    def unknowns(self) -> int:
        """How many are free."""
        return self._dofs.free

    def overlaps(self, modes: list[Mode], fields: Floats) -> Floats:
        """For each pair of modes, their mutual work under some weights on the cells.

        Each row of `fields` has a weight for every owned cell. The result is the root mean square
        over the rows, and is zero for modes that are apart, or that a symmetry keeps apart.
        """
        dofmap, width = self._dofs.space.dofmap, self._dofs.width
        nodes = dofmap.list[: fields.shape[1]]
        rows = np.repeat(np.vstack([fields, np.ones(len(nodes))]).T, nodes.shape[1], axis=0)
        sums = scatter_add(dofmap.index_map, nodes.ravel(), rows)[: dofmap.index_map.size_local]
        weights = np.repeat(sums[:, :-1] / sums[:, -1:].clip(1), width, axis=0)
        loads = np.array([self._apply_B(mode.vector) for mode in modes], np.float32)
        vectors, squares = np.array([mode.vector for mode in modes], np.float32), 0.0
        for weight in weights.T.astype(np.float32):
            works = self._dofs.comm.allreduce((vectors * weight) @ loads.T).astype(float)
            squares += (works + works.T) ** 2 / 4
        return np.sqrt(squares / len(fields))

    def sliced(self, expected: float, end: Callable[[float], float], most: int) -> list[Mode]:
        """A cluster of any size, by slicing the spectrum: its `most` lowest modes, with copies.

        Args:
            expected: A guess just under the lowest value.
            end: From the lowest value to the highest that is wanted.
            most: How many are wanted at most.
        """
        cuts = (cut for cut in (1.0, 0.85, 0.6, 0.3, 0.1) if self.factorise_at(expected * cut))
        if (cut := next(cuts, None)) is None:
            return []
        factor, modes = self.stiffness.indefinite_factor, list[Mode]()
        spectrum = Spectrum(self._dofs, factor, self.terms, self._apply_B)

        def highest() -> float:
            return end(modes[0].value if modes else 1.1 * expected)

        for values, vectors in spectrum.slices(expected * cut, highest, most):
            # Their energy is 1, and their work is that over the value.
            modes += map(Mode, values.tolist(), vectors * np.sqrt(values)[:, None])
        if not modes:
            return []
        last = min(highest(), _end([mode.value for mode in modes], np.inf, most))
        return self._lowest_refined(
            [mode for mode in modes if mode.value <= last or mode is modes[0]]
        )

    def cluster(self, width: float, most: int = 0) -> list[Mode]:
        """All modes within a relative `width` of the lowest, without a certificate.

        With `most`, the cluster ends with so many modes, and the copies of the last.
        """
        modes, _ = self._search(1)
        if modes:  # a near shift parts the next modes, which a rough solve would blur
            self._unit = 0.1 * modes[0].value
            if not self.factorise_at(0.9 * modes[0].value):
                self.factorise_at(0.0)
        return self._completed(modes, width, most)

    def _tracked_by_slepc(
        self, width: float, most: int, start: list[Floats]
    ) -> tuple[list[Mode], list[Floats]] | None:
        rows = self._dofs.admissible(np.array(start))
        work, energy = (self._dofs.dot(rows[0], f(rows[0])) for f in (self._apply_B, self._apply_A))
        if not 0 < 1e-4 * self._shift * work < energy < self._horizon * work:
            return None
        self._unit = energy / work
        modes = self._solve(len(rows), [], _ACCURATE, 4, 20, rows.sum(axis=0))
        modes = self._completed(modes, width, most)
        return (modes, [mode.vector for mode in modes]) if modes else None

    def _completed(self, modes: list[Mode], width: float, most: int) -> list[Mode]:
        """The whole cluster, from some of its modes."""

        def end(modes: list[Mode]) -> float:
            return _end([mode.value for mode in modes], width, most)

        # A fresh start finds the next mode, or a lost copy of one; few digits place it.
        while modes:
            edge = self._shift + (end(modes) - self._shift) * (1 + _SCOUTING)
            scouted = self._solve(1, modes, _SCOUTING, 2, 20)
            if not scouted or scouted[0].value > edge:
                break
            added = self._solve(1, modes, _ACCURATE, 8, 100, scouted[0].vector)
            if not added:
                break
            modes = sorted(modes + added, key=lambda mode: mode.value)
        return self._rayleigh_refined([mode for mode in modes if mode.value <= end(modes)])

    def preload(self, modes: list[Mode]) -> Floats:
        """Minus C between the modes."""
        if (constant := self._constant) is None:
            return np.zeros((len(modes), len(modes)))
        pushes = [constant.multiply(mode.vector) for mode in modes]
        return -np.array([[self._dofs.dot(mode.vector, each) for each in pushes] for mode in modes])

    def solved_beside(self, modes: list[Mode], loads: Floats) -> Floats:
        """Solve (K + C - value·B)·x = load at the lowest value, with x B-orthogonal to the modes.

        There the matrix is positive definite, so conjugate gradients serve, with a shifted factor.
        """
        comm, value = self._dofs.comm, modes[0].value
        if not self.factorise_at(0.9 * value):
            self.factorise_at(0.0)
        basis = np.array([mode.vector for mode in modes]).reshape(len(modes), -1)
        B_basis = self._apply_B(basis)

        def multiply(vector: Floats) -> Floats:
            # The last term is zero beside the modes, and keeps round-off along them from growing.
            along = comm.allreduce(B_basis @ vector) @ B_basis
            product: Floats = self._apply_K(vector) - value * self._apply_B(vector) + value * along
            return product

        def precondition(residual: Floats) -> Floats:
            eased = self._factor.solve(residual)
            eased -= comm.allreduce(B_basis @ eased) @ basis
            return eased

        balanced = loads - comm.allreduce(loads @ basis.T) @ B_basis
        found, converged = conjugate_gradients(comm, multiply, precondition, balanced)
        # A load that lies along the modes leaves only round-off, which need not converge.
        free = ~self._dofs.constrained
        left, whole = (comm.allreduce(each**2 @ free) for each in (balanced, loads))
        if np.any(~converged & (left > 1e-16 * whole)):
            warn(
                comm,
                "the second-order fields of Koiter's expansion did not converge, so its "
                "coefficient b and its knock-down may be wrong; follow the path to check them",
            )
        return found

    def _apply_K(self, vector: Floats) -> Floats:
        preload = 0.0 if self._constant is None else self._constant.multiply(vector)
        return self.stiffness.exact_product(vector) + preload

    def _apply_B(self, vector: Floats) -> Floats:
        return self._sign * self._B.multiply(vector)

    def factorise_at(self, shift: float) -> bool:
        """Factorise at `shift`. That succeeds only if every positive eigenvalue is above it."""
        if shift and not self.direct:
            return False
        if shift == 0 and self._constant is None:
            self._factor, self._shift = self.stiffness.factor, 0.0
            return True
        self._factor, self._shift = self._shifted, shift
        return self._factor.factorise(self.terms(shift))

    def terms(self, shift: float) -> Terms:
        """Those of A at a shift."""
        terms = [(1.0, self.stiffness.matrix), (-self._sign * shift, self._B)]
        return terms if self._constant is None else [*terms, (1.0, self._constant)]

    def _apply_A(self, vectors: Floats) -> Floats:
        return product(self.terms(self._shift), vectors)

    def tangent_product(self, value: float, vector: Floats) -> Floats:
        """(K + C - value·B) times a vector."""
        return product(self.terms(value), vector)

    def rigid_reaction(self, value: float, vector: Floats) -> Floats:
        """The rigid motion whose momentum keeps a mode of a free structure in its mean axes."""
        floating = self.stiffness.floating
        assert floating is not None
        pushes = (weight * each.whole_product(vector) for weight, each in self.terms(value)[1:])
        return -floating.accelerations(sum(pushes, 0 * vector))

    def topples(self, mode: Mode) -> bool:
        """Whether B drives a rigid motion of a free structure, by more than a mode's round-off."""
        if (floating := self.stiffness.floating) is None:
            return False
        rows, comm = np.vstack([floating.rigid, mode.vector]), self._dofs.comm
        rows /= np.sqrt(comm.allreduce((rows**2).sum(axis=1)))[:, None]
        weight, B = self.terms(-1.0)[1]
        pushes = np.array([weight * B.whole_product(row) for row in rows])
        works = comm.allreduce(rows @ pushes.T)
        return bool(np.linalg.eigvalsh(works[:-1, :-1])[-1] > 1e-7 * abs(works[-1, -1]))

    def count_below(self, bound: float) -> int | None:
        """How many values are positive and under a bound; None if that cannot be known."""
        assembler = self.stiffness.assembler
        return assembler.negative_eigenvalues(self.terms(bound)) if self.direct else None

    def _search(self, count: int) -> tuple[list[Mode], int]:
        """Modes from a cold start, and how many of the `count` wanted exist."""
        if not self.factorise_at(0.0):
            raise CollapseError("the constant loads alone buckle the model")
        start, radius = self._dominant_direction()
        if radius == 0 or radius * self._horizon < 1e-2:
            return [], 0
        self._unit, self._horizon = 1 / radius, min(_HORIZON / radius, self._horizon)
        spare = max(14, count)
        modes = self._solve(count, [], _ACCURATE, spare, 6, start)
        if len(modes) >= count:
            return modes, count
        # Either fewer exist, or tension elsewhere in the model hides them.
        existing = self.count_below(self._horizon)
        count = count if existing is None else min(count, existing)
        if len(modes) < count:
            self._approach(modes[0].value if modes else self._horizon)
        while len(modes) < count:
            added = self._solve(count - len(modes), modes, _ACCURATE, 2 * spare, 200)
            if not added:
                break
            modes = sorted(modes + added, key=lambda mode: mode.value)
        return modes, count

    def _dominant_direction(self) -> tuple[Floats, float]:
        """Two steps of power iteration: a start vector, and the order of the largest |mu|."""
        dofs = self._dofs
        vector, growth = dofs.random(next(self._seeds)), 0.0
        size = self._B.magnitude()
        if size == 0:
            return vector, 0.0
        for _ in range(2):
            vector = self._factor.solve(load := self._B.multiply(vector) / size)
            growth = float(np.sqrt(abs(dofs.dot(vector, load))))
            vector /= growth
        return vector, growth * float(size)

    def _approach(self, above: float) -> None:
        """Bisect for a shift a little under the lowest eigenvalue, and factorise there."""
        low, high = min(self._unit, above) * 1e-3, above
        while high > 2 * low:
            middle = float(np.sqrt(low) * np.sqrt(high))
            low, high = (middle, high) if self.factorise_at(middle) else (low, middle)
        if self.factorise_at(0.9 * low):
            self._unit = low
        else:
            self.factorise_at(0.0)

    def _certify(self, modes: list[Mode], count: int) -> tuple[list[Mode], bool]:
        """Compare with the inertia, and solve for whatever is missing."""
        margin = 1e-5

        def missing(bound: float) -> int:
            below = self.count_below(bound)
            return -1 if below is None else below - sum(mode.value < bound for mode in modes)

        while margin < 0.02:
            last = modes[count - 1].value
            short = missing(last * (1 + margin))
            # More copies of the last value may lie beyond the list.
            if short == 0 or (short > 0 and missing(last * (1 - margin)) == 0):
                return modes[:count], True
            wanted = min(short, count)
            added = self._solve(wanted, modes, _ACCURATE, max(16, wanted), 200)
            modes = sorted(modes + added, key=lambda mode: mode.value)
            if not any(mode.value < last * (1 + margin) for mode in added):
                margin *= 10  # round-off may have moved a value across the bound
        return modes[:count], False

    def _with_copies(self, modes: list[Mode], count: int) -> tuple[list[Mode], bool]:
        """Without a count, fresh starts look for lost copies until one finds none."""
        while count > 1:
            added = self._solve(1, modes, _ACCURATE, 12, 200)
            if not added or added[0].value >= modes[count - 1].value:
                break
            modes = sorted(modes + added, key=lambda mode: mode.value)
        return modes[:count], False

    def _solve(
        self,
        count: int,
        known: list[Mode],
        tolerance: float,
        spare: int,
        restarts: int,
        start: Floats | None = None,
    ) -> list[Mode]:
        dofs = self._dofs
        pairs = krylov_schur(
            self._B,
            self._factor,
            self._apply_A,
            dofs,
            self.stiffness.options,
            scale=self._sign * self._unit,
            count=count,
            start=dofs.random(next(self._seeds)) if start is None else start,
            known=[mode.vector for mode in known],
            tolerance=tolerance,
            spare=spare,
            restarts=restarts,
        )
        near = [(mu, vector) for mu, vector in pairs if mu * self._horizon > self._unit]
        modes = [self._mode(self._shift + self._unit / mu, vector) for mu, vector in near]
        return sorted(filter(None, modes), key=lambda mode: mode.value)

    def _mode(self, value: float, vector: Floats) -> Mode | None:
        work = self._dofs.dot(vector, self._apply_B(vector))
        return Mode(value, vector / np.sqrt(work)) if work > 0 else None

    def _lowest_refined(self, modes: list[Mode]) -> list[Mode]:
        """The others only shape a step, so they stay as they are if the lowest lost no digits."""
        lowest = self._rayleigh_refined(modes[:1])
        if len(modes) > 1 and abs(lowest[0].value / modes[0].value - 1) > 1e-8:
            return self._rayleigh_refined(modes)
        return sorted(lowest + modes[1:], key=lambda mode: mode.value)

    def _rayleigh_refined(self, modes: list[Mode]) -> list[Mode]:
        """Take Rayleigh quotients from the strains. If they show lost digits, refine the modes."""
        stiffness, dofs, constant = self.stiffness, self._dofs, self._constant

        def quotient(vector: Floats) -> Mode:
            preload = 0.0 if constant is None else dofs.quadratic(constant, vector)
            return Mode(stiffness.exact_quadratic(vector) + preload, vector)

        polished = [quotient(mode.vector) for mode in modes]
        if any(abs(a.value / b.value - 1) > 1e-7 for a, b in zip(modes, polished, strict=True)):
            vectors = np.array([mode.vector for mode in modes])
            vectors = refined_modes(
                vectors, self._factor.solve, self._apply_K, self._apply_B, dofs.comm
            )
            polished = [quotient(vector) for vector in vectors]
        return sorted(polished, key=lambda mode: mode.value)
