# %% [markdown]
# # Your own forms
#
# A plate on an elastic bed is heated, and its edges cannot move apart. None of our elements knows
# heat or beds, so we write the energy in UFL. With von Kármán's strain
# $e = \operatorname{sym}\nabla u + \tfrac12 \nabla w \otimes \nabla w$ and the rise of temperature
# $T$,
#
# $$\Pi = \int t\,W(e - \alpha T I) + \tfrac{t^3}{12} W(\operatorname{sym}\nabla\theta)
# + \tfrac{5}{12} G t\,|\nabla w - \theta|^2 + \tfrac12 k w^2 \; dx.$$
#
# Stiffness, prestress and all gradients follow from it.

# %%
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

# %% [markdown]
# `Forms` takes the size, the unknown field, the supports and the energy.

# %%
square.topology.create_connectivity(1, 2)
rim = mesh.exterior_facet_indices(square.topology)
held = (space.sub(0).sub(0), space.sub(0).sub(1), space.sub(1))
bcs = [fem.dirichletbc(0.0, fem.locate_dofs_topological(sub, 1, rim), sub) for sub in held]

plate = eso.Forms(t, field, bcs, energy=energy, factor=heat, displacement=w)
modes = eso.buckling(plate, modes=3)
modes

# %% [markdown]
# Every optimiser works on it. Here the same metal is placed better.

# %%
result = eso.maximise_buckling(plate, (0.004, 0.007), method="gradient", iterations=10)
result

# %% [markdown]
# With $m$ by $n$ half-waves and $q = \pi^2 (m^2 + n^2)$, the uniform thin plate buckles at a
# membrane force of $Dq + k/q$.

# %%
waves = np.array([np.pi**2 * (m**2 + n**2) for m in range(1, 9) for n in range(1, 9)])
force = E * thickness**3 / (12 * (1 - nu**2)) * waves + bed / waves
exact = np.sort(force)[:3] * (1 - nu) / (E * thickness * expansion)
assert modes.certified and np.allclose(modes.factors, exact, rtol=0.005)
assert result.gain > 1.05
