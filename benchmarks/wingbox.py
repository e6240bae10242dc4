"""The wing box of the demo with 200 panels, beside one analysis of its optimum on the finest mesh.

    ./run python benchmarks/wingbox.py [BAYS]

It takes about 25 minutes, and 4 GB.
"""

import csv
import json
import sys
import tempfile
from pathlib import Path

from measure import measure

BAYS = int(sys.argv[1]) if sys.argv[1:] else 40
ROOT = Path(__file__).parents[1]
SHAPE = (ROOT / "meshes" / "wingbox.geo").read_text()
CASE = (ROOT / "demos" / "cases" / "wingbox.toml").read_text()
COMMAND = [sys.executable, "-m", "dolfinx_eso"]

with tempfile.TemporaryDirectory() as name:
    folder = Path(name)
    shape = SHAPE.replace("bays = 4, fineness = 1", f"bays = {BAYS}, fineness = 0.75")
    (folder / "wingbox.geo").write_text(shape.replace("span = 2", "span = 4"))
    (folder / "case.toml").write_text(CASE.replace("../../meshes/", ""))
    search = measure([*COMMAND, "optimise", "case.toml", "--no-pictures", "--out", "o"], folder)
    record = json.loads((folder / "o" / "result.json").read_text())
    rows = list(csv.DictReader((folder / "o" / "history.csv").read_text().splitlines()))
    fine = record["final"].get("refined", record["final"] | {"unknowns": record["unknowns"]})
    cuts = round((fine["unknowns"] / record["unknowns"]) ** 0.5)
    again = ["analyse", "case.toml", "--design", "o", "--refine", cuts, "--out", "a"]
    one = measure([*COMMAND, *again], folder)
    print(f"{5 * BAYS} panels: {record['status']} in {record['analyses']} analyses")
    print(f"{record['initial']['mass']:.2f} kg to {record['final']['mass']:.2f} kg")
    print(f"{max(int(row['modes']) for row in rows)} modes at most")
    print(f"{cuts} times finer, {fine['unknowns']} unknowns:")
    print(", ".join(f"{name} {case['buckling'][0]:.4f}" for name, case in fine["cases"].items()))
    print(f"{search.seconds:.0f} s, {search.seconds / one.seconds:.1f} times that analysis")
    print(f"{search.megabytes:.0f} MB, {search.megabytes / one.megabytes:.2f} times its memory")
