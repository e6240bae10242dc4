"""A 300 by 300 plate, optimised from coarse meshes and on the fine mesh alone.

    ./run python benchmarks/coarse.py [CELLS]

The two run side by side, and the second is stopped when the first has converged. That takes about
seven minutes, and 11 GB.
"""

import json
import subprocess
import sys
import tempfile
from pathlib import Path

from measure import ENVIRONMENT, measure

CELLS = int(sys.argv[1]) if sys.argv[1:] else 300
TEXT = (Path(__file__).parents[1] / "demos" / "cases" / "simple-square.toml").read_text()
COMMAND = [sys.executable, "-m", "dolfinx_eso", "optimise", "case.toml", "--method", "gradient"]
COMMAND += ["--out", ".", "--no-pictures"]

with tempfile.TemporaryDirectory() as name:
    coarse, fine = Path(name, "coarse"), Path(name, "fine")
    for folder, levels in ((coarse, [12, 6, 3]), (fine, [])):
        folder.mkdir()
        text = TEXT.replace("[20, 20]", f"[{CELLS}, {CELLS}]")
        (folder / "case.toml").write_text(f"{text}coarse = {levels}\n")
    with subprocess.Popen(COMMAND, cwd=fine, env=ENVIRONMENT, stdout=subprocess.DEVNULL) as alone:
        try:
            print(measure(COMMAND, coarse))
        finally:
            alone.terminate()
    for folder in (coarse, fine):
        rows = (folder / "history.csv").read_text().splitlines()[1:]
        count = sum("coarse" in row for row in rows)
        record = json.loads((folder / "result.json").read_text())
        print(folder.name, record["status"], f"{record['gain']:.4f}", count, len(rows) - count)
