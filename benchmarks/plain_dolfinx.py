"""The benchmark's plate as a user would write it in DOLFINx and SLEPc: four modes, uncertified.

python benchmarks/plain_dolfinx.py CELLS
"""

import sys

from mpi4py import MPI
from slepc4py import SLEPc

import numpy as np
import ufl
from dolfinx import fem, mesh
from dolfinx.fem.petsc import LinearProblem, assemble_matrix

cells, side, t, young, nu = int(sys.argv[1]), 2.0, 0.015, 200e9, 0.3
corners, shape = [[0, 0], [side, side]], mesh.CellType.quadrilateral
domain = mesh.create_rectangle(MPI.COMM_WORLD, corners, [cells, cells], shape)
full, reduced = ufl.dx(degree=5), ufl.dx(degree=3)


def stress(motion):
    """Plane stress."""
    strain = ufl.sym(ufl.grad(motion))
    return young / (1 - nu**2) * ((1 - nu) * strain + nu * ufl.tr(strain) * ufl.Identity(2))


def held(space, component, dim, where):
    """A zero on some points or edges of the boundary."""
    entities = mesh.locate_entities_boundary(domain, dim, where)
    domain.topology.create_connectivity(dim, 2)
    dofs = fem.locate_dofs_topological(space.sub(component), dim, entities)
    return fem.dirichletbc(0.0, dofs, space.sub(component))


plane = fem.functionspace(domain, ("Lagrange", 2, (2,)))
u, v, normal = ufl.TrialFunction(plane), ufl.TestFunction(plane), ufl.FacetNormal(domain)
pins = [
    held(plane, component, 0, lambda x, at=at: np.hypot(x[0] - at, x[1]) < 1e-9)
    for component, at in ((0, 0), (1, 0), (1, side))
]
prestress = LinearProblem(
    t * ufl.inner(stress(u), ufl.grad(v)) * full,
    -1000 * normal[0] * v[0] * ufl.ds,
    bcs=pins,
    petsc_options_prefix="membrane_",
    petsc_options={"ksp_type": "preonly", "pc_type": "lu", "pc_factor_mat_solver_type": "mumps"},
).solve()

bent = fem.functionspace(domain, ("Lagrange", 2, (3,)))
(w, *tilt), (dw, *dtilt) = ufl.TrialFunction(bent), ufl.TestFunction(bent)
tilt, dtilt = ufl.as_vector(tilt), ufl.as_vector(dtilt)
stiffness = t**3 / 12 * ufl.inner(stress(tilt), ufl.grad(dtilt)) * full
shear = 5 / 12 * young * t / (1 + nu)
stiffness += shear * ufl.dot(ufl.grad(w) - tilt, ufl.grad(dw) - dtilt) * reduced
geometric = -t * ufl.dot(stress(prestress) * ufl.grad(w), ufl.grad(dw)) * reduced
rim = [held(bent, 0, 1, lambda x: x[0] > -1)]
matrices = [assemble_matrix(fem.form(f), rim, diag=d) for f, d in ((stiffness, 1), (geometric, 0))]
for matrix in matrices:
    matrix.assemble()

solver = SLEPc.EPS().create(domain.comm)
solver.setOperators(*matrices[::-1])
solver.setProblemType(SLEPc.EPS.ProblemType.GHEP)
solver.setWhichEigenpairs(SLEPc.EPS.Which.LARGEST_REAL)
solver.setDimensions(4)
solver.getST().getKSP().getPC().setFactorSolverType("mumps")
solver.solve()
print(*(1 / solver.getEigenvalue(number).real for number in range(4)))
