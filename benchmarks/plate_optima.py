"""ESO's gains on the published plates, and what each design holds on a finer mesh.

./run python benchmarks/plate_optima.py
"""

import tempfile
import tomllib
from pathlib import Path

from mpi4py import MPI

import dolfinx_eso as eso

CASES = Path(__file__).parents[1] / "demos" / "cases"
# Manickarajah (1998), chapter 9.
PUBLISHED = {
    "simple-square": 1.358,
    "simple-square-wide": 1.470,
    "clamped-square": 1.554,
    "clamped-square-wide": 1.858,
    "simple-oblong": 1.251,
}
VARIANTS = {"default": {}, "classic": {"prestress_change": False}, "smoothed": {"smooth": True}}
FINER = 3


def gain_on_finer_mesh(path: Path, folder: Path) -> float:
    """The gain of the design in `folder`, with each cell cut into several."""
    text = path.read_text()
    cells = tomllib.loads(text)["mesh"]["rectangle"]["cells"]
    uniform = text.replace(str(cells), str([FINER * count for count in cells]))
    factors = []
    for case in (uniform, uniform.replace("thickness = 0.015", 'thickness = "design.csv"')):
        (folder / "finer.toml").write_text(case)
        factors.append(eso.buckling(eso.read_case(folder / "finer.toml", MPI.COMM_SELF).model, 1))
    return factors[1].factors[0] / factors[0].factors[0]


def main() -> None:
    """Print the table of the docs. Each variant gives: gain / on the finer mesh (iterations)."""
    print("| case | start | published |", " | ".join(VARIANTS), "|\n|" + "---|" * 6)
    for name, published in PUBLISHED.items():
        path, cells = CASES / f"{name}.toml", []
        for settings in VARIANTS.values():
            case = eso.read_case(path, MPI.COMM_SELF)
            result = case.optimise(**settings)
            with tempfile.TemporaryDirectory() as folder:
                eso.write_results(folder, case.model, result, pictures=False)
                finer = gain_on_finer_mesh(path, Path(folder))
            cells.append(f"{result.gain:.3f} / {finer:.3f} ({result.iterations})")
        start = result.initial.factor
        print(f"| `{name}` | {start:.2f} | {published:.3f} |", " | ".join(cells), "|", flush=True)


if __name__ == "__main__":
    main()
