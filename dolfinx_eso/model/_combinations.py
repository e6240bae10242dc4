"""Load cases that are sums of others, such as 1.35·G + 1.5·S."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
from dolfinx import fem

from dolfinx_eso._util.errors import InputError, suggestion
from dolfinx_eso._util.parallel import anywhere
from dolfinx_eso.model.system import Block, LoadCase, Loading


def combined(
    cases: Mapping[str, LoadCase],
    combinations: Mapping[str, Mapping[str, float]],
    blocks: Sequence[Block],
) -> dict[str, LoadCase]:
    """The combinations, after the load cases that are in none of them. Collective."""
    used = {name for factors in combinations.values() for name in factors}
    found = {name: case for name, case in cases.items() if name not in used}
    for name, factors in combinations.items():
        for part in (each for each in factors if each not in cases):
            hint = suggestion(part, cases)
            raise InputError(f"combination {name!r}: there is no load case {part!r}; {hint}")
        if name in found:
            raise InputError(f"combination {name!r}: a load case has that name")
        found[name] = _sum([(factor, cases[part]) for part, factor in factors.items()], blocks)
    return found


def _sum(parts: Sequence[tuple[float, LoadCase]], blocks: Sequence[Block]) -> LoadCase:
    found = LoadCase()
    for block in blocks:
        held = [np.append(case.constrained(block), case.equations(block)) for _, case in parts]
        alike = not anywhere(block.space.mesh.comm, np.not_equal(held, held[0]))
        for kind in ("scaled", "constant"):
            own = [
                (f, getattr(case, kind)[block]) for f, case in parts if block in getattr(case, kind)
            ]
            if own:
                getattr(found, kind)[block] = _weighted(own, block, superposed=alike)
    if any(case.own_modes for _, case in parts):
        found.own_modes = _sum([(factor, case.of_modes) for factor, case in parts], blocks)
    return found


def _times(weight: Any, potential: Callable[[Any], Any], motion: Any) -> Any:
    return weight * potential(motion)


def _weighted(parts: list[tuple[float, Loading]], block: Block, superposed: bool) -> Loading:
    """If they are `superposed`, each is solved once for all its combinations."""
    found = Loading(parts=parts if superposed else [])
    for factor, part in parts:
        weight: Any = fem.Constant(block.space.mesh, factor)
        found.forms += [weight * form for form in part.forms]
        found.geometric += [weight * form for form in part.geometric]
        found.potentials += [partial(_times, weight, each) for each in part.potentials]
        for name in ("nodal", "turning"):
            if (own := getattr(part, name)) is not None:
                before = getattr(found, name)
                setattr(found, name, factor * own if before is None else before + factor * own)
        for name in ("imposed", "values"):
            if (own := getattr(part, name)) is not None:
                before = (
                    factor * own * np.nan if getattr(found, name) is None else getattr(found, name)
                )
                setattr(
                    found,
                    name,
                    np.where(np.isnan(own), before, np.nan_to_num(before) + factor * own),
                )
        for function, entries in part.heat.items():
            found.heat[function] = found.heat.get(function, 0.0) + factor * entries
    return found
