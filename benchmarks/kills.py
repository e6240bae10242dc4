"""Kill a run at 20 random moments, resume it on 1, 2 or 3 ranks, and compare with a whole one.

./run python benchmarks/kills.py
"""

import json
import os
import random
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

CASE = Path(__file__).parents[1] / "demos" / "cases" / "clamped-square.toml"
KILLS = 20
ANNOUNCED = "import os, runpy; os.write(1, b'%d\\n' % os.getpid()); runpy.run_module('dolfinx_eso')"


def started(out: Path, method: str, ranks: int) -> subprocess.Popen:
    """A run whose ranks first print their process numbers."""
    flags = ["--out", out, "--method", method, "--no-pictures", "--resume"]
    words = ["mpirun", "-n", ranks, sys.executable, "-c", ANNOUNCED, "optimise", CASE, *flags]
    return subprocess.Popen(list(map(str, words)), stdout=subprocess.PIPE, text=True)


def kill(out: Path, method: str, draw: random.Random) -> bool:
    """Some way into an iteration, or during the start. False if the run ended first."""
    ranks, iterations = draw.randint(1, 3), draw.randint(0, 2 if method == "gradient" else 5)
    with started(out, method, ranks) as run:
        pids = [int(run.stdout.readline()) for _ in range(ranks)]
        rows = (line for line in run.stdout if line.startswith("iteration"))
        alive = all(next(rows, None) for _ in range(iterations))
        time.sleep(draw.uniform(0, 0.06 if iterations else 1.5))
        if alive := alive and run.poll() is None:
            os.kill(draw.choice(pids), signal.SIGKILL)  # mpirun then kills the others
        run.communicate()
    return alive


def outcome(out: Path, method: str, ranks: int) -> tuple[float, np.ndarray]:
    """The gain and the design of a run that may finish."""
    started(out, method, ranks).communicate()
    sizes = np.loadtxt(out / "design.csv", delimiter=",", skiprows=1, usecols=4)
    return json.loads((out / "result.json").read_text())["gain"], sizes


def main() -> int:
    """The status is 1 if ESO's designs differ, or the gradient method's gains by over 1e-4."""
    differences = {}
    for method in ("eso", "gradient"):
        with tempfile.TemporaryDirectory() as folder:
            draw, cut = random.Random(0), Path(folder, "cut")
            gain, sizes = outcome(Path(folder, "whole"), method, 1)
            kills = sum(kill(cut, method, draw) for _ in range(KILLS))
            other_gain, other_sizes = outcome(cut, method, 2)
        differences[method] = abs(other_gain / gain - 1), np.abs(other_sizes / sizes - 1).max()
        print(method, kills, "kills: gain within {:.0e}, sizes {:.0e}".format(*differences[method]))
    return int(differences["eso"][1] > 1e-8 or differences["gradient"][0] > 1e-4)


if __name__ == "__main__":
    sys.exit(main())
