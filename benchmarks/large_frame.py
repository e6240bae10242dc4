"""Least mass of space frames of up to 10,000 members: how each part of an iteration grows.

    ./run python benchmarks/large_frame.py

Each size runs in a process of its own. The peer is the numeric factorisations of the same run.
"""

import itertools
import json
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from measure import measure

BAYS = (7, 9, 12, 15)
ITERATIONS = 4


def building(bays: int):
    """A cube of equal bays and storeys under floor loads and wind."""
    import dolfinx_eso as eso

    grid = list(itertools.product(range(bays + 1), repeat=3))
    nodes = {str(place): np.multiply(place, [5.0, 6.0, 3.0]) for place in grid}
    members = {}
    for place, axis in itertools.product(grid, range(3)):
        other = tuple(index + (number == axis) for number, index in enumerate(place))
        if str(other) in nodes and other[2] > 0:
            members[f"{'xyz'[axis]} {place}"] = (str(place), str(other))
    frame = eso.Frame(eso.frame_mesh(nodes, members, cells=2))
    frame.beam(material=eso.Isotropic(210e9, 0.3, 7850.0), section=eso.Box(0.25, 0.25, 0.012))
    frame.support(lambda x: x[2] == 0, "clamped")
    frame.load([name for name in members if name[0] != "z"], force=(0, 0, -10e3))
    frame.load([str(place) for place in grid if place[0] == 0], force=(4e3, 0, 0))
    return frame, len(members)


def timed(owner, name: str) -> list[float]:
    """Wrap a function, and return the list that its calls add their seconds to."""
    function, seconds = getattr(owner, name), []

    def wrapper(*arguments, **keywords):
        start = time.perf_counter()
        result = function(*arguments, **keywords)
        seconds.append(time.perf_counter() - start)
        return result

    setattr(owner, name, wrapper)
    return seconds


def run(bays: int) -> None:
    """Optimise one frame, and leave its timings in `timings.json`."""
    import dolfinx_eso as eso
    from dolfinx_eso.solvers import eigenproblem
    from dolfinx_eso.solvers._condensation import CondensedFactor

    spent = [timed(CondensedFactor, "factorise"), timed(eigenproblem, "block_davidson")]
    marks = []

    def mark(_):
        marks.append([time.perf_counter(), *map(sum, spent)])

    start = time.perf_counter()
    frame, members = building(bays)
    built = time.perf_counter() - start
    limits = {"method": "eso", "buckling": 3.0, "stress": 250e6, "displacement": 0.05 * bays}
    result = eso.minimise_mass(
        frame, (1e-3, 5e-2), per="member", modes=1, iterations=ITERATIONS, callback=mark, **limits
    )
    whole, factorising, eigen = np.subtract(marks[-1], marks[0]) / ITERATIONS
    row = [members, result.final.unknowns, built, whole, factorising, eigen]
    Path("timings.json").write_text(json.dumps([*row, whole - factorising - eigen]))


def main() -> None:
    """Print the table, and the power of the member count with which each column grows."""
    rows = []
    with tempfile.TemporaryDirectory() as name:
        for bays in (2, *BAYS):  # the first fills the cache of compiled forms
            cost = measure([sys.executable, Path(__file__).resolve(), bays], Path(name))
            rows.append([*json.loads((Path(name) / "timings.json").read_text()), cost.megabytes])
    print("| members | unknowns | set-up | iteration | factorising | eigensolver | the rest | MB |")
    print("|---" * 8 + "|")
    for members, unknowns, *seconds, megabytes in rows[1:]:
        times = " | ".join(f"{value:.2f}" for value in seconds)
        print(f"| {members} | {unknowns} | {times} | {megabytes:.0f} |")
    logs = np.log(rows[1:])
    powers = np.polyfit(logs[:, 0], logs[:, 1:], 1)[0]
    print("| power |", " | ".join(f"{power:.2f}" for power in powers), "|")


if __name__ == "__main__":
    run(int(sys.argv[1])) if len(sys.argv) > 1 else main()
