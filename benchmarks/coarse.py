"""A 300 by 300 plate, optimised from coarse meshes and on the fine mesh alone.

    ./run python benchmarks/coarse.py [CELLS]

The fine mesh alone gets twice the time of the coarse start. All takes half an hour, and 7 GB.
"""

import json
import sys
import tempfile
from pathlib import Path

from measure import measure

CELLS = int(sys.argv[1]) if sys.argv[1:] else 300
TEXT = (Path(__file__).parents[1] / "demos" / "cases" / "simple-square.toml").read_text()

limit = ""
for levels in ([12, 6, 3], []):
    with tempfile.TemporaryDirectory() as name:
        folder, text = Path(name), TEXT.replace("[20, 20]", f"[{CELLS}, {CELLS}]")
        (folder / "case.toml").write_text(f"{text}coarse = {levels}\n{limit}")
        words = ["optimise", "case.toml", "--method", "gradient", "--out", ".", "--no-pictures"]
        cost = measure([sys.executable, "-m", "dolfinx_eso", *words], folder)
        rows = (folder / "history.csv").read_text().splitlines()[1:]
        fine = sum("coarse" not in row for row in rows)
        gain = json.loads((folder / "result.json").read_text())["gain"]
        print(f"| {levels} | {gain:.4f} | {len(rows) - fine} | {fine} | {cost} |", flush=True)
        limit = f"time_limit = {2 * cost.wall}\n"
