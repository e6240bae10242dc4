"""The estimate of the mesh's error in a buckling factor, against a mesh four times finer.

./run python benchmarks/mesh_error.py
"""

import logging
from itertools import product

from mpi4py import MPI

import numpy as np
from dolfinx import mesh

import dolfinx_eso as eso

STEEL = eso.Isotropic(E=200e9, nu=0.3)
LOADS = {
    "compression": {(0, 0): (1, 0), (0, 1): (-1, 0)},
    "shear": {(0, 0): (0, -1), (0, 1): (0, 1), (1, 1): (1, 0), (1, 0): (-1, 0)},
    "both ways": {(0, 0): (1, 0), (0, 1): (-1, 0), (1, 0): (0, 1), (1, 1): (0, -1)},
}
KINDS = {
    "plate": eso.Plate,
    "shell": eso.Shell,
    "shell of degree 2": lambda *given: eso.Shell(*given, degree=2),
}


def ratio(kind, shape, cells, fix, load):
    """The estimate over the error, for an oblong plate; None if the error is under 0.2%."""
    sides = (1.5, 1.0)
    grid = mesh.create_rectangle(MPI.COMM_WORLD, [(0, 0), sides], (cells + 1, cells), shape)
    model = KINDS[kind](grid, STEEL, 0.004)
    model.support("boundary", fix)
    model.support(at=(0, 0), fix=["ux", "uy"])
    model.support(at=(sides[0], 0), fix="uy")
    for (axis, end), force in LOADS[load].items():
        model.load(lambda x, a=axis, e=end: np.isclose(x[a], e * sides[a]), force=force)
    estimate = eso.buckling(model, 1).mesh_errors[0]
    found = eso.analyse(model, 1, refine=4, mesh_check=False)
    error = found.factor / found.refined.factor - 1
    return estimate / error if error > 0.002 else None


logging.getLogger("dolfinx_eso").disabled = True
print("| cells | cases | least | median | greatest |\n|---|---|---|---|---|")
for kind, shape in product(KINDS, (mesh.CellType.quadrilateral, mesh.CellType.triangle)):
    cases = product((3, 4, 6), ("simple", ["uz", "rx", "ry"]), LOADS)
    ratios = list(filter(None, (ratio(kind, shape, *case) for case in cases)))
    spread = " | ".join(f"{each:.1f}" for each in np.quantile(ratios, [0, 0.5, 1]))
    print(f"| {kind}, {shape.name}s | {len(ratios)} | {spread} |", flush=True)
