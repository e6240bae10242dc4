"""The two demos with stiffeners and junctions beside CalculiX: factors, and time at equal accuracy.

./run python benchmarks/calculix_shells.py

Each program is refined until its lowest factor is within 0.5% of its own on the finest mesh.
"""

import json
import sys
import tempfile
import tomllib
from pathlib import Path

from calculix import ROOT, find_calculix
from measure import Cost, measure, middle
from shell_deck import deck, lowest_factor

ACCURACY, TARGET, MODES = 0.005, 3.0, 4
WALLS = {"web": 0.006} | dict.fromkeys(("top flange", "bottom flange", "end plates"), 0.016)
# CalculiX's blades are shells too, from the skin's middle to their tip.
PANEL = {"outer bays": 0.004, "middle bay": 0.004, "blades": 0.005}


def script(folder: Path, name: str, **constants: float) -> Path:
    """A copy of a demo's gmsh script with other constants."""
    given = "".join(f"{key} = {value};\n" for key, value in constants.items())
    (folder / "mesh.geo").write_text(given + (ROOT / "meshes" / f"{name}.geo").read_text())
    return folder / "mesh.geo"


def case_text(name: str) -> str:
    """A demo's case file."""
    return (ROOT / "demos" / "cases" / f"{name}.toml").read_text()


def ours(folder: Path, name: str, fineness: float) -> tuple[float, Cost]:
    """The lowest factor, and the cost of the whole process, meshing included."""
    script(folder, name, fineness=fineness)
    (folder / "case.toml").write_text(case_text(name).replace(f"../../meshes/{name}", "mesh"))
    cost = measure(
        [sys.executable, "-m", "dolfinx_eso", "analyse", "case.toml", "--out", "."], folder
    )
    record = json.loads((folder / "result.json").read_text())
    return record["final"]["cases"]["default"]["buckling"][0], cost


def theirs(folder: Path, name: str, walls: dict, **constants: float) -> tuple[float, Cost]:
    """Likewise, without meshing."""
    case = tomllib.loads(case_text(name))
    (folder / "job.inp").write_text(
        deck(script(folder, name, **constants), case, walls, 0.5, MODES)
    )
    cost = measure([find_calculix(), "job"], folder)
    return 0.5 * lowest_factor(folder / "job.dat"), cost


def coarsest(label: str, run, ladder: list[float]) -> Cost:
    """The cost of the first mesh from which on the factor stays within the accuracy."""
    factors = [run(fineness)[0] for fineness in ladder]
    print(label, ", ".join(f"{f}: {value:.4f}" for f, value in zip(ladder, factors, strict=True)))
    errors = [abs(factor / factors[-1] - 1) for factor in factors]
    first = next(i for i in range(len(ladder)) if max(errors[i:]) < ACCURACY)
    cost = middle([run(ladder[first])[1] for _ in range(3)])
    print(
        f"  at fineness {ladder[first]}: {cost.seconds:.2f} s, {cost.megabytes:.0f} MB", flush=True
    )
    return cost


def main() -> int:
    """Print the figures of the docs. The status is 1 if the target is missed."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        mine = ours(folder, "blade-panel", 1)[0]
        peer = theirs(folder, "blade-panel", PANEL, fineness=3, height=0.032)[0]
        print(f"blade panel: {mine:.4f}, CalculiX {peer:.4f}")
        girder = "plate-girder"
        own = coarsest("girder:", lambda f: ours(folder, girder, f), [0.5, 0.7, 0.85, 1, 1.4, 2])
        other = coarsest(
            "CalculiX:",
            lambda f: theirs(folder, girder, WALLS, fineness=f),
            [1, 2, 2.5, 3, 3.5, 5],
        )
    print(f"{other.seconds / own.seconds:.1f} times faster; the target is {TARGET:g}")
    return int(other.seconds < TARGET * own.seconds)


if __name__ == "__main__":
    sys.exit(main())
