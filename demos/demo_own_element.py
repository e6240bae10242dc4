# %% [markdown]
# # Your own element
#
# A sandwich plate has two thin faces, which carry the membrane forces and the moments, and a light
# core of depth $c$, which carries the shear. Only the faces are designed. If they are $t$ thick
# together, their middles lie $d = c + t/2$ apart, and the strain energy is
#
# $$U = \tfrac12 \int t\,\varepsilon : C : \varepsilon + \tfrac{t d^2}{4}\,\kappa : C : \kappa
# + \tfrac{G_c d^2}{c}\,|\nabla w + \beta|^2 \; dA,$$
#
# with $\varepsilon = \operatorname{sym}\nabla u$, $\kappa = \operatorname{sym}\nabla\beta$ and
# $\beta = (r_y, -r_x)$. The membrane forces $N = t\,C : \varepsilon$ before buckling give the
# geometric energy $\tfrac12 \int \nabla w \cdot N \nabla w \; dA$. An element states just that.

# %%
import numpy as np
import ufl

import dolfinx_eso as eso

E, nu, core, core_shear, faces = 70e9, 0.3, 0.02, 20e6, 0.002


def stress_of(vector):
    """C : sym(grad(vector)), for a vector in the plane."""
    strain = ufl.sym(ufl.grad(ufl.as_vector(vector)))
    return E / (1 - nu**2) * ((1 - nu) * strain + nu * ufl.tr(strain) * ufl.Identity(2))


class Sandwich(eso.Element):
    components = ("ux", "uy", "uz", "rx", "ry")
    degree = 2

    def strain_energy(self, motion, cell):
        (ux, uy, w), (rx, ry, _) = motion.u, motion.r
        u, beta = ufl.as_vector([ux, uy]), ufl.as_vector([ry, -rx])
        t, d = cell.size, core + cell.size / 2
        membrane = t * ufl.inner(stress_of(u), ufl.grad(u))
        bending = t * d**2 / 4 * ufl.inner(stress_of(beta), ufl.grad(beta))
        shear = core_shear * d**2 / core * (ufl.grad(w) + beta) ** 2
        return (membrane + bending + shear) / 2 * cell.dx(4)

    def geometric_energy(self, prestress, motion, cell):
        forces = cell.size * stress_of([prestress.u[0], prestress.u[1]])
        slope = ufl.grad(motion.u[2])
        return ufl.dot(slope, forces * slope) / 2 * cell.dx(4)


# %% [markdown]
# A `Structure` gives it supports, loads and every analysis. This square is simply supported, and
# pushed along x.


# %%
def panel():
    model = eso.Structure(eso.rectangle((1, 1), (8, 8)), Sandwich(), size=faces)
    model.support(["left", "right"], ["uz", "rx"])
    model.support(["bottom", "top"], ["uz", "ry"])
    model.support("left", "ux")
    model.support(at=(0, 0), fix="uy")
    model.load("right", force=(-1e3, 0))
    return model


modes = eso.buckling(panel(), modes=2)
modes

# %% [markdown]
# Every optimiser works on it, since all sensitivities follow from the two energies. A surrogate
# suits few variables, so it gets one for a strip along the load and one for the rest.

# %%
bounds, results = (faces / 2, 2 * faces), {}
for method in ("eso", "oc", "gradient", "sqp", "sumt"):
    results[method] = eso.maximise_buckling(panel(), bounds, method=method, iterations=8)
strips = [lambda x: abs(x[1] - 0.5) < 0.25, lambda x: abs(x[1] - 0.5) > 0.25]
results["surrogate"] = eso.maximise_buckling(
    panel(), bounds, method="surrogate", per=strips, iterations=8
)
results["gradient"]

# %% [markdown]
# A removal cuts holes where they cost least.

# %%
holes = eso.maximise_buckling(panel(), method="removal", volume=0.9 * faces)
holes

# %% [markdown]
# With the bending stiffness $D$, the shear stiffness $S$ and $q = \pi^2 (m^2 + 1)$, the uniform
# panel buckles in $m$ half-waves at a force of $D q^2 / (\pi^2 m^2 (1 + D q / S))$.

# %%
apart, m = core + faces / 2, np.arange(1, 9)
D, S = E / (1 - nu**2) * faces * apart**2 / 4, core_shear * apart**2 / core
q = np.pi**2 * (m**2 + 1)
exact = np.sort(D * q**2 / (np.pi**2 * m**2 * (1 + D * q / S)))[:2] / 1e3
assert modes.certified and np.allclose(modes.factors, exact, rtol=0.005)
assert all(result.gain > 1.001 for result in results.values())
assert holes.final.volume <= 0.9 * faces and holes.gain > 0.4
