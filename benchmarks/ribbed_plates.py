"""The optima of Maaly, Mahmoud and Ishac (2002), beside independent ones. Units: cm, kgf and kg.

    ./run mpirun -n 2 python benchmarks/ribbed_plates.py

Masses are for a quarter of the plate, as in the paper.
"""

from itertools import product

from mpi4py import MPI

import dolfinx_eso as eso

STEEL = eso.Isotropic(E=2.1e6, nu=0.3, density=7.85e-3)
THICKNESSES = {"t": 1.5, "ts": 0.2, "tw": 0.3, "tf": 0.3}
BOUNDS = {"t": (0.2, 3), "ds": (2, 30), "dw": (3, 60), "bf": (2, 30)}
BOUNDS |= dict.fromkeys(["ts", "tw", "tf"], (0.1, 1))
# The start's ds, dw and bf; the published mass; SQP's with elements of degree 4 to 6, with stress
# limited in the ribs, and everywhere.
SQUARES = {
    "I": ((5, 12, 4), 6.846, 6.126, 10.20),
    "II": ((5, 12, 4), 6.806, 6.588, 10.56),
    "IIIa": ((8, 36, 3), 6.413, 6.434, 10.48),
    "IIIb": ((5, 24, 6), 6.917, 6.773, 10.78),
}
# Likewise for the oblong, with a row for 2 to 7 T-ribs and a column for 3 to 7 flat ones.
OBLONGS = [
    [519.7, 430.9, 369.7, 328.7, 302.1],
    [476.5, 405.6, 351.0, 313.0, 289.9],
    [441.5, 388.0, 341.6, 308.3, 289.9],
    [410.6, 372.4, 334.7, 306.9, 292.3],
    [384.8, 358.8, 329.3, 307.9, 295.8],
    [364.2, 346.8, 324.1, 309.2, 300.0],
]


def lightest(plate: eso.Plate, region: str | None, method: str = "sqp") -> float:
    """With stress limited in a region."""
    limits = {
        "displacement": {"component": "uz", "value": 0.5},
        "stress": [{"region": region, "value": 1400}],
    }
    return eso.minimise_mass(plate, **limits, method=method, modes=0).final.mass / 4


def square(item: tuple, comm: MPI.Comm) -> float:
    """One model, one region of the stress limit and one method."""
    name, (region, method) = item
    start = THICKNESSES | dict(zip(("ds", "dw", "bf"), SQUARES[name][0], strict=True))
    given = {"model": name.rstrip("ab"), "comm": comm}
    plate = eso.ribbed_plate((100, 100), (3, 3), STEEL, 1, start, BOUNDS, **given)
    return lightest(plate, region, method)


def oblong(ribs: tuple, comm: MPI.Comm) -> float:
    """One pair of counts, the T-ribs first."""
    start = dict.fromkeys(THICKNESSES, 1.0) | {"ds": 10, "dw": 40, "bf": 15}
    bounds = dict.fromkeys(THICKNESSES, (0.4, 5))
    plate = eso.ribbed_plate((600, 400), ribs[::-1], STEEL, 0.1, start, bounds, cells=4, comm=comm)
    return lightest(plate, None)


def main() -> None:
    """Print the tables of the docs."""
    runs = [("ribs", "sqp"), ("ribs", "sumt"), (None, "sqp")]
    masses = iter(eso.sweep(square, product(SQUARES, runs)))
    lines = ["| model | published | independent | SQP | SUMT | independent, safe | SQP, safe |"]
    for name, (_, published, ribs, safe) in SQUARES.items():
        row = [published, ribs, next(masses), next(masses), safe, next(masses)]
        lines.append(f"| {name} | " + " | ".join(f"{value:.4g}" for value in row) + " |")
    masses = iter(eso.sweep(oblong, product(range(2, 8), range(3, 8))))
    for count, row in enumerate(OBLONGS, 2):
        lines.append(f"| {count} | " + " | ".join(f"{next(masses):.1f} / {m}" for m in row) + " |")
    if MPI.COMM_WORLD.rank == 0:
        print("\n".join(lines))


if __name__ == "__main__":
    main()
