"""Each method on the published frames, and random starts on those with many local optima.

./run python benchmarks/frame_optima.py
"""

from pathlib import Path

import dolfinx_eso as eso

CASES = Path(__file__).parents[1] / "demos" / "cases"
# A gain in buckling factor, or the least volume in cubic metres: that of Manickarajah (1998), and
# the best that SLSQP found with an independent Hermite-beam code.
KNOWN = {
    "column-pinned-p1": ("1.214", "1.2147"),
    "column-pinned-p2": ("1.328", "1.3264"),
    "column-pinned-p3": ("1.400", "1.4032"),
    "column-clamped": ("1.3242", "1.3257"),
    "portal": ("1.401", "1.4013"),
    "portal-bimodal": ("", "1.2584"),
    "two-cell": ("1.960", "1.9646"),
    "two-cell-members": ("1.546", "1.5445"),
    "three-storey": ("3.309", "5.999"),
    "three-storey-members": ("2.649", "4.588"),
    "three-storey-bounded": ("2.783", "3.024"),
    "tripod": ("1.273", "1.2753"),
    "box-min1": ("3.886", "4.070"),
    "box-min4": ("3.666", "3.660"),
    "two-bay": ("1.366", "1.3914"),
    "two-bay-mass": ("V 0.00152", "V 0.0015113"),
    "space-frame": ("V 0.00577", "V 0.005730"),
    "tower": ("V 0.139", "V 0.13803"),
    "five-storey": ("V 1.497", "V 1.3120"),
}
STARTS = 30


def figure(name: str, **settings) -> str:
    """The gain or the volume, with the analyses that it took."""
    result = eso.read_case(CASES / f"{name}.toml").optimise(**settings)
    value = f"V {result.final.volume:.5g}" if result.objective == "mass" else f"{result.gain:.4f}"
    return f"{value} ({result.analyses})"


def main() -> None:
    """Print the table of the docs."""
    print("| case | start | published | reference | ESO | OC | gradient |\n|" + "---|" * 7)
    for name, known in KNOWN.items():
        start = eso.read_case(CASES / f"{name}.toml").analyse().factor
        ours = [figure(name, method=method) for method in ("eso", "oc", "gradient")]
        print(f"| `{name}` | {start:.5g} |", " | ".join([*known, *ours]), "|", flush=True)
    for name in (name for name in KNOWN if name.startswith("three-storey")):
        print(f"{name}, {STARTS} starts:", figure(name, method="gradient", starts=STARTS))


if __name__ == "__main__":
    main()
