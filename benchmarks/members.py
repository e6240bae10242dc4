"""What frames cost beside an earlier commit, which is the peer and runs in turn with this one.

    ./run python benchmarks/members.py COMMIT

Each model is analysed and then sized for five iterations, in a process of its own. The time is the
least of three runs, after one that fills the cache of compiled forms.
"""

import itertools
import logging
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

ROOT = Path(__file__).parents[1]
MODELS = {
    "plane, rectangles": (False, "Rectangle", (0.2, 0.3)),
    "plane, I-sections": (False, "ISection", (0.2, 0.4, 0.014, 0.009)),
    "space, boxes": (True, "Box", (0.25, 0.25, 0.012)),
    "space, tubes": (True, "Tube", (0.3, 0.012)),
    "space, I-sections": (True, "ISection", (0.3, 0.3, 0.019, 0.011)),
}


def seconds_of(name: str) -> tuple[float, float]:
    """Of an analysis and of an optimisation, for a building of about 1500 members."""
    import dolfinx_eso as eso

    logging.disable(logging.WARNING)
    space, shape, sizes = MODELS[name]
    grid = list(itertools.product(range(8), repeat=3) if space else np.ndindex(28, 28))
    nodes = {str(place): np.multiply(place, [5.0, 6.0, 3.0][-len(place) :]) for place in grid}
    members = {}
    for place, axis in itertools.product(grid, range(2 + space)):
        other = tuple(index + (number == axis) for number, index in enumerate(place))
        if str(other) in nodes and other[-1] > 0:
            members[f"{axis} {place}"] = (str(place), str(other))
    frame = eso.Frame(eso.frame_mesh(nodes, members, cells=2))
    frame.beam(material=eso.Isotropic(210e9, 0.3, 7850.0), section=getattr(eso, shape)(*sizes))
    frame.support(lambda x: x[1 + space] == 0, "clamped")
    frame.load(force=(100, 0, -5e3) if space else (100, -5e3))
    start = time.process_time()
    eso.analyse(frame)
    middle = time.process_time()
    eso.minimise_mass(frame, (1e-3, 0.1), buckling=2, stress=3e8, per="member", iterations=5)
    return middle - start, time.process_time() - middle


def main(commit: str) -> None:
    """Print the times, and their ratios to those of that commit."""
    with tempfile.TemporaryDirectory() as earlier:
        archive = subprocess.check_output(["git", "archive", commit, "dolfinx_eso"], cwd=ROOT)
        subprocess.run(["tar", "-x"], input=archive, cwd=earlier, check=True)
        print(f"{'model':<20}{'analysis, s':>12}{'ratio':>7}{'sizing, s':>11}{'ratio':>7}")
        for name in MODELS:
            runs = [[timed(name, code) for code in (ROOT, earlier)] for _ in range(4)]
            ours, theirs = np.min(runs[1:], axis=0)
            ratios = ours / theirs
            print(f"{name:<20}{ours[0]:12.2f}{ratios[0]:7.2f}{ours[1]:11.2f}{ratios[1]:7.2f}")


def timed(name: str, code: Path | str) -> list[float]:
    """`seconds_of` a model, with the package in this folder."""
    environment = os.environ | {"PYTHONPATH": str(code), "OMP_NUM_THREADS": "1"}
    output = subprocess.check_output([sys.executable, __file__, name], env=environment, text=True)
    return [float(word) for word in output.split()]


if __name__ == "__main__":
    if sys.argv[1] in MODELS:
        print(*seconds_of(sys.argv[1]))
    else:
        main(sys.argv[1])
