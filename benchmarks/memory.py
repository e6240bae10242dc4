"""The time and memory of each rank while it builds a model from a large deck or stored design.

./run python benchmarks/memory.py [CELLS] [RANKS ...]

Nothing is solved. The peer is the same plate on a generated mesh, with one thickness.
"""

import gc
import json
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from measure import ENVIRONMENT

SOURCES = ("generated", "deck", "design", "design, other mesh")


def plate(cells: int, thickness=0.01):
    """The peer."""
    import dolfinx_eso as eso

    steel = eso.Isotropic(200e9, 0.3)
    model = eso.Plate(eso.rectangle((2.0, 2.0), (cells, cells)), steel, thickness=thickness)
    model.support(["left", "right", "bottom", "top"], "uz")
    model.support("left", ["ux", "uy"])
    model.load("right", force=(-1000.0, 0.0))
    return model


def write_inputs(folder: Path, cells: int) -> None:
    """The same plate as a deck, and a design for it."""
    numbers = [[i * (cells + 1) + j + 1 for j in range(cells + 1)] for i in range(cells + 1)]
    squares, side = [(i, j) for i in range(cells) for j in range(cells)], 2 / cells
    lines = ["*NODE"]
    for i, row in enumerate(numbers):
        lines += [f"{node},{j * side},{i * side},0" for j, node in enumerate(row)]
    lines += ["*ELEMENT,TYPE=S4,ELSET=SKIN"]
    for n, (i, j) in enumerate(squares, 1):
        corners = (*numbers[i][j : j + 2], *numbers[i + 1][j : j + 2][::-1])
        lines += [",".join(map(str, (n, *corners)))]
    lines += ["*MATERIAL,NAME=M", "*ELASTIC", "200e9,0.3", "*SHELL SECTION,ELSET=SKIN,MATERIAL=M"]
    lines += ["0.01", "*BOUNDARY", *(f"{row[0]},1,3\n{row[-1]},3,3" for row in numbers)]
    lines += [f"{node},3,3" for node in numbers[0] + numbers[-1]]
    lines += ["*STEP", "*BUCKLE", "1", "*CLOAD"]
    for row in numbers:
        lines += [f"{row[-1]},1,{-1000 * side / (1 + (row in (numbers[0], numbers[-1])))}"]
    (folder / "plate.inp").write_text("\n".join([*lines, "*END STEP", ""]))
    rows = [
        f"{(j + 0.5) * side},{(i + 0.5) * side},0,,{0.01 + 1e-5 * (i + j):.6f}" for i, j in squares
    ]
    (folder / "design.csv").write_text("\n".join(["x,y,z,region,size", *rows, ""]))


def build(source: str, folder: Path, cells: int) -> None:
    """Print, for each rank, the seconds by the clock and the rise of its peak in megabytes."""
    from mpi4py import MPI

    import scipy.spatial  # noqa: F401

    import dolfinx_eso as eso

    def peak() -> float:
        unit = 2**20 if sys.platform == "darwin" else 2**10
        return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / unit

    plate(2)  # so that imports and compiled forms do not count
    gc.freeze()
    before, start = peak(), time.perf_counter()
    if source == "generated":
        plate(cells)
    elif source == "deck":
        eso.read_case(folder / "plate.inp")
    else:
        plate(cells + (source != "design"), eso.read_design(folder / "design.csv"))
    if costs := MPI.COMM_WORLD.gather((time.perf_counter() - start, peak() - before)):
        print(json.dumps(costs))


def main(cells: int = 200, *counts: int) -> None:
    """Print a row for each source and count of ranks."""
    print("| source | ranks | seconds | MB on rank 0 | most on another | that over the peer's |")
    print("|---|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        write_inputs(Path(folder), cells)
        for ranks in counts or (1, 2):
            for source in SOURCES:
                words = ["mpirun", "-n", ranks, sys.executable, __file__, source, folder, cells]
                text = subprocess.check_output(list(map(str, words)), env=ENVIRONMENT, text=True)
                seconds, (root, *others) = zip(*json.loads(text.splitlines()[-1]), strict=True)
                if source == SOURCES[0]:
                    peer = max(others, default=0)
                rest = f"{max(others):.0f} | {max(others) / (peer or 1):.1f}" if others else " | "
                print(f"| {source} | {ranks} | {max(seconds):.2f} | {root:.0f} | {rest} |")


if __name__ == "__main__":
    if sys.argv[1:] and sys.argv[1] in SOURCES:
        build(sys.argv[1], Path(sys.argv[2]), int(sys.argv[3]))
    else:
        main(*map(int, sys.argv[1:]))
