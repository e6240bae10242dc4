"""A simply supported plate here and in CalculiX, on one core: time, memory and factors.

    ./run python benchmarks/calculix.py [--cells 80] [--repeats 3] [--ccx PATH]

Without `ccx` on the PATH, conda-forge's build is installed beside the environment by micromamba,
mamba or conda. The exit status is 1 if a target is missed.
"""

import argparse
import json
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from statistics import median

from measure import Cost, measure

ROOT = Path(__file__).parents[1]
SIDE, THICKNESS, MODES = 2.0, 0.015, 4
# CalculiX looks for factors near 1, so its load is this many times the case's 1000 N/m.
LOAD_SCALE = 500.0
TARGETS = {"analyse": 8.0, "iteration": 25.0, "memory": 0.6}


def deck(cells: int) -> str:
    """The plate in S8R shells. Its edges hold the deflection alone."""
    last = 2 * cells
    places = [(i, j) for j in range(last + 1) for i in range(last + 1) if not (i % 2 and j % 2)]
    node = {place: number for number, place in enumerate(places, 1)}
    around = [(0, 0), (2, 0), (2, 2), (0, 2), (1, 0), (2, 1), (1, 2), (0, 1)]
    lines = ["*NODE"]
    lines += [f"{n},{i * SIDE / last:.12g},{j * SIDE / last:.12g},0" for (i, j), n in node.items()]
    lines += ["*ELEMENT,TYPE=S8R,ELSET=PLATE"]
    for number in range(cells**2):
        j, i = divmod(number, cells)
        row = [number + 1, *(node[2 * i + di, 2 * j + dj] for di, dj in around)]
        lines.append(",".join(map(str, row)))
    lines += ["*MATERIAL,NAME=STEEL", "*ELASTIC", "200e9,0.3"]
    lines += ["*SHELL SECTION,ELSET=PLATE,MATERIAL=STEEL", str(THICKNESS), "*BOUNDARY"]
    lines += [f"{n},3,3" for place, n in node.items() if {0, last} & set(place)]
    lines += [f"{node[0, 0]},1,2", f"{node[last, 0]},2,2", "*STEP", "*BUCKLE", str(MODES), "*CLOAD"]
    for j in range(last + 1):
        simpson = 4 if j % 2 else 1 if j in (0, last) else 2
        force = LOAD_SCALE * 1000 * SIDE / cells * simpson / 6
        lines += [f"{node[0, j]},1,{force:.10e}", f"{node[last, j]},1,{-force:.10e}"]
    return "\n".join([*lines, "*END STEP", ""])


def find_calculix() -> str:
    """The path of `ccx`, which is installed if need be."""
    prefix = ROOT / ".environment-calculix"
    found = shutil.which("ccx") or shutil.which("ccx", path=prefix / "bin")
    if found:
        return found
    tool = next(filter(shutil.which, ["micromamba", "mamba", "conda"]), None)
    if tool is None:
        raise SystemExit("install CalculiX, and put ccx on the PATH or give it with --ccx")
    channel = ["--override-channels", "--channel", "conda-forge"]
    subprocess.run([tool, "create", "--yes", "--prefix", prefix, *channel, "calculix"], check=True)
    return str(prefix / "bin" / "ccx")


def middle(costs: list[Cost]) -> Cost:
    """The medians of several runs."""
    return Cost(median(c.seconds for c in costs), median(c.megabytes for c in costs))


def compare(folder: Path, ccx: str, cells: int, repeats: int) -> bool:
    """Run both programs in turn, print the table, and tell whether all targets are met."""
    case = (ROOT / "demos" / "cases" / "simple-square.toml").read_text()
    (folder / "small.toml").write_text(case)
    case = case.replace("[20, 20]", f"[{cells}, {cells}]")
    (folder / "hard.toml").write_text(case)
    (folder / "soft.toml").write_text(case.replace('"simple"', '["uz"]'))
    (folder / "plate.inp").write_text(deck(cells))

    def ours(*arguments: str) -> tuple[Cost, dict]:
        command = [sys.executable, "-m", "dolfinx_eso", *arguments, "--out", "out", "--no-pictures"]
        return measure(command, folder), json.loads((folder / "out" / "result.json").read_text())

    ours("optimise", "small.toml", "--iterations", "1")  # fills the cache of compiled forms
    theirs, analyses, starts = [], [], []
    for _ in range(repeats):
        theirs.append(measure([ccx, "plate"], folder))
        cost, result = ours("analyse", "soft.toml")
        analyses.append(cost)
        starts.append(ours("optimise", "hard.toml", "--iterations", "0")[0])
    whole, run = ours("optimise", "hard.toml")
    peer, analysis = middle(theirs), middle(analyses)
    iteration = Cost((whole.seconds - middle(starts).seconds) / run["iterations"], whole.megabytes)

    printed = re.findall(r"^\s+\d+\s+(\S+E\S+)\s*$", (folder / "plate.dat").read_text(), re.M)
    reference = [LOAD_SCALE * float(value) for value in printed[:MODES]]
    found = result["final"]["cases"]["default"]
    worst = max(abs(a / b - 1) for a, b in zip(found["buckling"], reference, strict=True))
    print(f"{cells} by {cells} cells, {MODES} modes, median of {repeats}\n")
    print("| work | CPU seconds | times faster | MB | share of memory |\n|---|---|---|---|---|")
    for name, cost in {
        "CalculiX, one analysis": peer,
        "`analyse`, certified": analysis,
        f"one ESO iteration, mean of {run['iterations']}": iteration,
    }.items():
        speed, share = peer.seconds / cost.seconds, cost.megabytes / peer.megabytes
        print(f"| {name} | {cost.seconds:.2f} | {speed:.1f} | {cost.megabytes:.0f} | {share:.0%} |")
    print("\nCalculiX:", *(f"{value:.2f}" for value in reference))
    print("ours:    ", *(f"{value:.2f}" for value in found["buckling"]), f"(within {worst:.2%})")
    return (
        found["certified"]
        and worst < 0.01
        and peer.seconds / analysis.seconds >= TARGETS["analyse"]
        and peer.seconds / iteration.seconds >= TARGETS["iteration"]
        and max(analysis.megabytes, iteration.megabytes) / peer.megabytes <= TARGETS["memory"]
    )


def main() -> int:
    """Run the benchmark."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--cells", type=int, default=80)
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--ccx", help="CalculiX's executable")
    arguments = parser.parse_args()
    ccx = str(Path(arguments.ccx).resolve()) if arguments.ccx else find_calculix()
    with tempfile.TemporaryDirectory() as folder:
        met = compare(Path(folder), ccx, arguments.cells, arguments.repeats)
    print("\nall targets met" if met else f"\na target was missed: {TARGETS}")
    return 0 if met else 1


if __name__ == "__main__":
    sys.exit(main())
