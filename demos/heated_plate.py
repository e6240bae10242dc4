"""Your own forms: a heated plate on an elastic foundation, whose edges cannot move apart."""

from mpi4py import MPI

import basix.ufl
import numpy as np
import ufl
from dolfinx import fem, mesh

import dolfinx_eso as eso

E, nu, expansion, bed, thickness = 70e9, 0.3, 23e-6, 2e6, 0.005
square = mesh.create_unit_square(MPI.COMM_WORLD, 16, 16, mesh.CellType.quadrilateral)
parts = [basix.ufl.element("P", "quadrilateral", 2, shape=shape) for shape in ((2,), (), (2,))]
space = fem.functionspace(square, basix.ufl.mixed_element(parts))
field, t = fem.Function(space), fem.Function(fem.functionspace(square, ("DG", 0)))
t.x.array[:] = thickness
heat = fem.Constant(square, 1.0)  # the load factor: here a rise of temperature


def stored(strain):
    """The energy per volume of a plane stress."""
    return E / (1 - nu**2) / 2 * ((1 - nu) * ufl.inner(strain, strain) + nu * ufl.tr(strain) ** 2)


u, w, tilt = ufl.split(field)
stretch = ufl.sym(ufl.grad(u)) + ufl.outer(ufl.grad(w), ufl.grad(w)) / 2
membrane = t * stored(stretch - heat * expansion * ufl.Identity(2))
shear = 5 / 12 * E / (1 + nu) * t * (ufl.grad(w) - tilt) ** 2 / 2
bending = t**3 / 12 * stored(ufl.sym(ufl.grad(tilt)))
energy = (bending + bed * w**2 / 2) * ufl.dx(degree=5) + (membrane + shear) * ufl.dx(degree=3)

square.topology.create_connectivity(1, 2)
rim = mesh.exterior_facet_indices(square.topology)
held = (space.sub(0).sub(0), space.sub(0).sub(1), space.sub(1))
bcs = [fem.dirichletbc(0.0, fem.locate_dofs_topological(sub, 1, rim), sub) for sub in held]

plate = eso.Forms(t, field, bcs, energy=energy, factor=heat, displacement=w)
modes = eso.buckling(plate, modes=3)

# With m by n half-waves, a thin plate buckles at a membrane force of D·k² + bed/k².
waves = np.array([np.pi**2 * (m**2 + n**2) for m in range(1, 9) for n in range(1, 9)])
force = E * thickness**3 / (12 * (1 - nu**2)) * waves + bed / waves
exact = np.sort(force)[:3] * (1 - nu) / (E * thickness * expansion)
assert modes.certified and np.allclose(modes.factors, exact, rtol=0.005)

result = eso.maximise_buckling(plate, (0.004, 0.007), method="gradient", iterations=10)
if square.comm.rank == 0:
    print("buckles at", np.round(modes.factors, 3), "K; thin-plate theory gives", exact.round(3))
    print(f"with the same metal better placed: {result.final.factor:.3f} K")
