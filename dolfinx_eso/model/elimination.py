"""Solving linear equations between unknowns for some of them: u = T·q + D·b for C·u = b.

Each equation makes one dof dependent. The stiffness TᵀKT of the others stays positive definite, so
its negative pivots still count the modes below a shift. Every rank does the same elimination.
"""

from collections import defaultdict
from dataclasses import dataclass
from typing import Any

import numpy as np

from dolfinx_eso._util.arrays import Floats, Labels, Mask

# Decks give seven or eight digits. What is smaller than this is left of terms that cancel.
ROUND_OFF = 1e-6
_FAVOUR = 20.0  # an equation's own dependent dof is taken unless another weighs this much more

Row = dict[int, Any]


@dataclass(frozen=True, eq=False)
class Elimination:
    """Sparse matrices over n dofs and m equations.

    Attributes:
        dependent: Which dofs follow the others.
        expansion: T, n by n. Its columns are zero for the dependent dofs, but not for held ones.
        by_values: D, n by m. Its transpose gives the equations' forces from those on the dofs.
        conditions: A row over the dofs and then the values b, for each equation that only repeats
            the others and the supports. Unless its product with those is zero, it contradicts them.
        repeating: The equation of each such row.
    """

    dependent: Mask
    expansion: Any
    by_values: Any
    conditions: Any
    repeating: Labels


def eliminate(
    equations: Any, active: Mask, valued: Mask, held: Mask, favourites: Labels, weights: Floats
) -> Elimination:
    """Gauss-Jordan elimination, in which a held dof is never made dependent.

    Args:
        equations: C, as a sparse matrix by rows. It may be complex.
        active: The equations that count.
        valued: Those for which D is wanted.
        held: The dofs that supports hold.
        favourites: The dof that each equation is meant to give.
        weights: What multiplies a dof's coefficients when they are compared.
    """
    size, count = len(held), len(active)
    worth = np.concatenate([np.where(held, 0.0, weights), np.zeros(count)]).tolist()
    solved: dict[int, Row] = {}
    users: dict[int, set[int]] = defaultdict(set)
    conditions: dict[int, Row] = {}
    for number in np.flatnonzero(active).tolist():
        span = slice(*equations.indptr[number : number + 2])
        dofs, coefficients = equations.indices[span], equations.data[span]
        given = dict(zip(dofs.tolist(), coefficients.tolist(), strict=True))
        row = _substituted(given | ({size + number: -1.0} if valued[number] else {}), solved)
        least = ROUND_OFF * np.abs(coefficients * weights[dofs]).max(initial=0.0)
        scores = {dof: abs(value) * worth[dof] for dof, value in row.items()}
        if max(scores.values(), default=0.0) <= least:
            conditions[number] = row
            continue
        favourite = int(favourites[number])
        scores[favourite] = _FAVOUR * scores.get(favourite, 0.0)
        pivot = max(scores, key=scores.__getitem__)
        scale = -row.pop(pivot)
        solved[pivot] = row = {dof: value / scale for dof, value in row.items()}
        earlier = [each for each in users.pop(pivot, ()) if pivot in solved[each]]
        for each in earlier:
            solved[each] = _substituted(solved[each], {pivot: row})
        for dof in row:
            users[dof].update(earlier, [pivot])
    dependent = np.isin(np.arange(size), list(solved))
    kept = {dof: {dof: 1.0} for dof in np.flatnonzero(~dependent).tolist()}
    whole = _matrix(solved | kept, (size, size + count))
    left = _matrix(dict(enumerate(conditions.values())), (len(conditions), size + count))
    return Elimination(
        dependent, whole[:, :size], whole[:, size:], left, np.array(list(conditions), dtype=int)
    )


def _substituted(row: Row, solved: dict[int, Row]) -> Row:
    """A row in independent dofs alone, without the terms that cancel."""
    sums: Row = defaultdict(float)
    sizes: Row = defaultdict(float)
    for dof, coefficient in row.items():
        for other, weight in solved.get(dof, {dof: 1.0}).items():
            sums[other] += (term := coefficient * weight)
            sizes[other] += abs(term)
    return {dof: value for dof, value in sums.items() if abs(value) > 1e-11 * sizes[dof]}


def _matrix(rows: dict[int, Row], shape: tuple[int, int]) -> Any:
    from scipy.sparse import csr_array  # slow to import

    first = np.repeat(np.array(list(rows), dtype=int), [len(row) for row in rows.values()])
    second = np.array([dof for row in rows.values() for dof in row], dtype=int)
    return csr_array(([v for row in rows.values() for v in row.values()], (first, second)), shape)
