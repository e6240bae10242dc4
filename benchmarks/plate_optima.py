"""Each method's gain on the published plates, and what its design holds on a finer mesh.

./run python benchmarks/plate_optima.py
"""

import logging
from pathlib import Path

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
VARIANTS = {
    "ESO": {},
    "classic ESO": {"prestress_change": False},
    "smoothed ESO": {"smooth": True},
    "OC": {"method": "oc"},
    "gradient": {"method": "gradient", "iterations": 60},
    "none named": {"method": None},
}
FINER = 3


def main() -> None:
    """Print the table of the docs. Each variant gives: gain / on the finer mesh (analyses)."""
    logging.disable(logging.WARNING)
    print("| case | start | published |", " | ".join(VARIANTS), "|\n|" + "---|" * 9)
    for name, published in PUBLISHED.items():
        path, cells = CASES / f"{name}.toml", []
        start = eso.read_case(path).analyse(modes=1, refine=FINER)
        for settings in VARIANTS.values():
            result = eso.read_case(path).optimise(modes=1, refine=FINER, **settings)
            finer = result.final.refined.factor / start.refined.factor
            cells.append(f"{result.gain:.3f} / {finer:.3f} ({result.analyses})")
        row = [f"`{name}`", f"{start.factor:.2f}", f"{published:.3f}", *cells]
        print("|", " | ".join(row), "|", flush=True)


if __name__ == "__main__":
    main()
