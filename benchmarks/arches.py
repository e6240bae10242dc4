"""The optimal arches of Arslan (2003), beside the force method's.

./run python benchmarks/arches.py
"""

import tempfile
from pathlib import Path

import numpy as np

import dolfinx_eso as eso

CASES = Path(__file__).parents[1] / "demos" / "cases"


def edited(name: str, *changes: tuple[str, str]) -> eso.Optimisation:
    """A demo with some of its text replaced."""
    text = (CASES / f"{name}.toml").read_text()
    for old, new in changes:
        assert old in text
        text = text.replace(old, new)
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder) / "case.toml").write_text(text)
        return eso.read_case(path).optimise()


def tapered(shape: bool, depth: bool) -> eso.Optimisation:
    """The clamped arch of 60 degrees, with five depths."""
    angles = np.radians([-30, -15, 0, 15, 30]).tolist()
    nodes = {n: (100 * np.sin(a), 100 * np.cos(a)) for n, a in zip("ABCDE", angles, strict=True)}
    arch = eso.Frame(eso.frame_mesh(nodes, {"left": list("ABC"), "right": list("CDE")}, 40))
    for name in ("s1", "s2"):
        arch.variable(name, 100.0, (50, 150) if shape else None)
    for node, radius, angle in zip("BCD", ("s1", "s2", "s1"), angles[1:], strict=False):
        arch.place(node, (f"{radius} * sin({angle})", f"{radius} * cos({angle})"))
    for node, value in zip("ABCDE", (0.6, 0.8, 1.0, 1.2, 1.4), strict=True):
        arch.variable(node, value, (0.2, 2) if depth else None)
    section = eso.Rectangle(1.0, {node: node for node in "ABCDE"})
    arch.beam(material=eso.Isotropic(144.31e6, 0.0), section=section)
    arch.support(["A", "E"], "clamped")
    arch.load("C", force=(0, -100e3))
    return eso.minimise_compliance(arch, volume=105.0)


def main() -> None:
    """Print the table of the docs."""
    fixed_depth, fixed_shape = (", bounds = [0.1, 0.8]", ""), (", bounds = [5.0, 15.0]", "")
    pressure = ('region = "P5"\nforce = [0.0, -100e3]', "pressure = 10e3")
    runs = [
        ("pinned, shape", 9.371, 8.961, edited("arch-shape-depth", fixed_depth)),
        ("pinned, depth", 228.2, 212.47, edited("arch-shape-depth", fixed_shape)),
        ("pinned, both", 92.44, 7.8926, edited("arch-shape-depth")),
        ("beam, point load", 15.734, 15.758, edited("arch-point-load")),
        ("beam, pressure", 4.4033, 4.4026, edited("arch-point-load", pressure)),
        ("tapered, shape", 27540, 20630, tapered(True, False)),
        ("tapered, depth", 288970, 226930, tapered(False, True)),
        ("tapered, both", 73990, 6599, tapered(True, True)),
        ("volume, clamped", "", 0.44058, edited("arch-volume")),
        ("volume, pinned", "", 0.52089, edited("arch-volume", ('"clamped"', '"pinned"'))),
    ]
    for name, published, reference, result in runs:
        scale = 7850 if result.objective == "mass" else 1
        before, after = (f"{value / scale:.5g}" for value in result.values)
        print(f"| {name} | {before} | {published} | {reference} | {after} | {result.analyses} |")
    for changes in ([("\nbuckling = 3.0", "")], []):
        final = edited("arch-buckling", *changes).final
        print(f"snow: volume {final.volume:.4f}, factor {final.factor:.3f}, {final.variables}")


if __name__ == "__main__":
    main()
