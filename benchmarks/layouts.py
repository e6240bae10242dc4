"""Layout by removal: against the exhaustive search, against enumeration, and at scale.

    ./run python benchmarks/layouts.py [wall] [portal] [scale]

The exhaustive search takes about a quarter of an hour. The status is 1 if a target is missed.
"""

import sys
import time
from pathlib import Path

import numpy as np

import dolfinx_eso as eso

CASES = Path(__file__).parents[1] / "demos" / "cases"


def wall() -> bool:
    """The ranked search beside the thesis's, at one weight."""
    ranked, every = (
        eso.read_case(CASES / "wall-layout.toml").optimise(exhaustive=flag)
        for flag in (False, True)
    )
    for name, result in (("ranked", ranked), ("exhaustive", every)):
        print(f"{name}: {result.values}, volume {result.final.volume:.5g}", result.analyses)
    return ranked.final.factor >= 0.98 * every.final.factor and ranked.analyses <= 400


def portal() -> bool:
    """Enumeration gives 0.004043 with symmetry, and 0.003823 without."""
    volumes = []
    for symmetry in (True, False):
        result = eso.read_case(CASES / "portal-layout.toml").optimise(symmetry=symmetry)
        volumes.append(result.final.volume)
        print(f"symmetry {symmetry}: {volumes[-1]:.6f}, {result.analyses} analyses")
    return max(volumes) <= 0.004044


def cost_of_a_step(objective: str) -> float:
    """On 300 by 150 cells: the mean time of a step over that of one analysis."""
    sheet = eso.Sheet(eso.rectangle((2, 1), (300, 150)), eso.Isotropic(200e9, 0.3), 0.01)
    sheet.support("left", "clamped")
    if objective == "compliance":
        sheet.load(at=(2, 0.5), force=(0, -1e4))
        optimise, given = eso.minimise_compliance, {"modes": 0}
    else:
        sheet.load("right", force=(-1e6, 0))
        optimise, given = eso.maximise_buckling, {"modes": 1, "iterations": 10}
    times = []
    result = optimise(
        sheet, volume=0.01, method="removal", callback=lambda _: times.append(time.time()), **given
    )
    step, whole = np.diff(times).mean(), result.initial.seconds
    print(f"{objective}: {result.iterations} steps of {step:.2f} s; an analysis {whole:.2f} s")
    return step / whole


def scale() -> bool:
    """A step may cost two analyses."""
    return max(map(cost_of_a_step, ("compliance", "buckling"))) <= 2


if __name__ == "__main__":
    studies = [each for each in (wall, portal, scale) if each.__name__ in sys.argv[1:]]
    sys.exit(int(False in [study() for study in studies or (wall, portal, scale)]))
