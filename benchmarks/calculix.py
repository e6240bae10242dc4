"""CalculiX as a peer: where it is, and the plate that both programs analyse."""

import shutil
from pathlib import Path

ROOT = Path(__file__).parents[1]
SIDE, THICKNESS, MODES = 2.0, 0.015, 4
# CalculiX looks for factors near 1, so its load is this many times the case's 1000 N/m.
LOAD_SCALE = 500.0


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
    """The path of `ccx`, which environment.yml brings."""
    if not (found := shutil.which("ccx")):
        raise SystemExit("install CalculiX, and put ccx on the PATH")
    return found
