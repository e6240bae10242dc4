"""Hundreds of eigenvalues of A·x = lambda·B·x, found one slice of the spectrum at a time.

The negative pivots of A - shift·B count the eigenvalues below the shift, so each slice knows how
many it must find. They are the dominant ones of (A - shift·B)⁻¹·B for a shift in its middle, which
Lanczos's method finds in blocks: a solve is bound by reading the factor. Vectors are rows.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import count as counter

import numpy as np

from dolfinx_eso._util.arrays import Floats
from dolfinx_eso._util.errors import SolverError
from dolfinx_eso.solvers._assembler import IndefiniteFactor, Terms
from dolfinx_eso.solvers._davidson import orthonormal
from dolfinx_eso.solvers._dofs import Dofs

_BLOCK = 8
_PER_SLICE = 64  # more would make the basis cost more than the factorisations that they save
_NARROWEST = 2e-3  # a relative width at which a slice is taken whole, however many it has
_TOLERANCE = 1e-5  # on the residual; a value's error is the square of it
_NUDGES = (0.0, 0.03, -0.07, 0.15, -0.3)  # of a shift that falls too near an eigenvalue


@dataclass(frozen=True)
class Spectrum:
    """Every method is collective.

    Attributes:
        terms: From a shift to the terms of A - shift·B.
    """

    dofs: Dofs
    factor: IndefiniteFactor
    terms: Callable[[float], Terms]
    apply_B: Callable[[Floats], Floats]

    def slices(
        self, floor: float, end: Callable[[], float], most: int
    ) -> Iterator[tuple[Floats, Floats]]:
        """The ascending values and the vectors of each slice, from a `floor` that is under all.

        It goes on to `end()`, which may change with what it has given, or until there are `most`.
        """
        low, below = floor, 0
        counts: dict[float, int] = {}
        while low < end() and below < most:
            if not (beyond := [each for each in counts if each > low]):
                high, counts[high] = self._counted(1.002 * end(), 1e-3 * end())
            else:
                high = min(beyond)
            wanted = min(_PER_SLICE, max(most - below, 2 * _BLOCK))
            while (count := counts[high] - below) > wanted and high > low * (1 + _NARROWEST):
                share = np.clip(1 / np.ceil(count / (0.85 * wanted)), 0.15, 0.5)
                width = share * (high - low)
                high, counts[high] = self._counted(low + width, width / 2)
            if count > 0:
                yield self._slice(low, high, count)
            low, below = high, counts[high]

    def _counted(self, shift: float, room: float) -> tuple[float, int]:
        """Factorise near a shift, and give that with the count of eigenvalues below it."""
        for nudge in _NUDGES:
            if (count := self.factor.factorise(self.terms(shift + nudge * room))) is not None:
                return shift + nudge * room, count
        raise SolverError(f"the modes below {shift:.6g} could not be counted")

    def _slice(self, low: float, high: float, count: int) -> tuple[Floats, Floats]:
        shift, _ = self._counted((low + high) / 2, (high - low) / 2)
        lanczos = _Lanczos(self, shift, count)
        while lanczos.size < count:  # one run finds no more copies of a value than its block has
            if not lanczos.find_more(low - shift, high - shift):
                raise SolverError(f"the modes from {low:.6g} to {high:.6g} could not be found")
        values = shift + 1 / np.diag(lanczos.projected)[: lanczos.size]
        return np.sort(values), lanczos.basis[np.argsort(values)]


class _Lanczos:
    """Its basis is orthonormal in A's scalar product. Between runs it holds eigenvectors alone."""

    def __init__(self, spectrum: Spectrum, shift: float, count: int) -> None:
        self._spectrum, self._shift, self._count, self._seeds = spectrum, shift, count, counter(1)
        self._room, self.size = count + min(3 * count, 300) + 16 * _BLOCK, 0
        # Rows take memory only once they are written.
        self.basis, self._A_basis = np.empty((2, self._room, len(spectrum.dofs.constrained)))
        self.projected = np.zeros((self._room, self._room))

    def _advanced(self, vectors: Floats) -> tuple[Floats, Floats]:
        """The operator times some vectors, and A times that."""
        spectrum = self._spectrum
        moved = spectrum.factor.solve(loads := spectrum.apply_B(vectors))
        return moved, loads + self._shift * spectrum.apply_B(moved)

    def find_more(self, low: float, high: float) -> bool:
        """Run from a fresh start, for values between two distances from the shift."""
        dofs, basis, A_basis, first = self._spectrum.dofs, self.basis, self._A_basis, self.size
        start = np.array([dofs.random(next(self._seeds)) for _ in range(_BLOCK)])
        (motions, loads), size, comm = self._advanced(start), first, dofs.comm
        self.projected[first:] = 0.0
        while True:
            motions, loads = orthonormal(motions, loads, basis[:size], A_basis[:size], comm)
            if not len(motions):
                return False
            new = slice(size, size := size + len(motions))
            basis[new], A_basis[new] = motions, loads
            motions, loads = self._advanced(motions)
            # Round-off apart, the next block has parts along the last two alone.
            near = slice(max(new.start - _BLOCK, first), size)
            self.projected[new, near] = shared = comm.allreduce(loads @ basis[near].T)
            motions, loads = motions - shared @ basis[near], loads - shared @ A_basis[near]
            inverses, mixes = np.linalg.eigh(self.projected[first:size, first:size])
            inside, last = (
                np.maximum(inverses * low, inverses * high) > 1 - 1e-6,
                mixes[-len(loads) :],
            )
            squares = np.abs((last * (comm.allreduce(motions @ loads.T) @ last)).sum(axis=0))
            good = inside & (squares <= (_TOLERANCE * inverses) ** 2)
            # An error far under the tolerance shows that this start has no more to give.
            spent = good.any() and (squares <= (1e-3 * _TOLERANCE * inverses) ** 2)[inside].all()
            if first + good.sum() >= self._count or spent or size + _BLOCK > self._room:
                break
        self.size = first + int(good.sum())
        for rows in (basis, A_basis)[: 1 + (self.size < self._count)]:
            rows[first : self.size] = mixes.T[good] @ rows[first:size]
        self.projected[first : self.size, first : self.size] = np.diag(inverses[good])
        return bool(good.any())
