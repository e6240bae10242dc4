"""ESO and the optimality criteria on the published frames.

./run python benchmarks/frame_optima.py
"""

from pathlib import Path

import dolfinx_eso as eso

CASES = Path(__file__).parents[1] / "demos" / "cases"
# Manickarajah (1998): a gain in buckling factor, or the least volume in cubic metres.
PUBLISHED = {
    "column-pinned-p1": "1.214",
    "column-pinned-p2": "1.328",
    "column-pinned-p3": "1.400",
    "column-clamped": "1.3242",
    "portal": "1.401",
    "portal-bimodal": "1.2584 †",
    "two-cell": "1.960",
    "two-cell-members": "1.546",
    "three-storey": "3.309",
    "three-storey-members": "2.649",
    "three-storey-bounded": "2.783",
    "tripod": "1.273",
    "box-min1": "3.886",
    "box-min4": "3.666",
    "two-bay": "1.366",
    "two-bay-mass": "V 0.00152",
    "space-frame": "V 0.00577",
    "tower": "V 0.139",
    "five-storey": "V 1.497",
}


def figure(result: eso.Optimisation) -> str:
    """The gain or the volume, with the analyses that it took."""
    value = f"V {result.final.volume:.4g}" if result.objective == "mass" else f"{result.gain:.4f}"
    return f"{value} ({result.analyses})"


def main() -> None:
    """Print the table of the docs."""
    print("| case | start | published | ESO | OC | ESO seconds |\n|" + "---|" * 6)
    for name, published in PUBLISHED.items():
        oc, ours = (eso.read_case(CASES / f"{name}.toml").optimise(method=m) for m in ("oc", "eso"))
        cells = [f"{ours.initial.factor:.5g}", published, figure(ours), figure(oc)]
        print(f"| `{name}` |", " | ".join(cells), f"| {ours.seconds:.1f} |", flush=True)


if __name__ == "__main__":
    main()
