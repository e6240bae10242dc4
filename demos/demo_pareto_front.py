# %% [markdown]
# # Cost against sensitivity: Kouhia's column
#
# Kouhia, Pajunen and Poutala (2016) reduce a square cantilever to a rigid bar on a softening
# spring. Its variables are the width over the length, $\xi$, and the yield strain $\eta$. With
# $\alpha = \xi/\eta$, $q = \xi^2/4\eta$ and a starting tilt $\theta_0$, the load $p$, as a share of
# Euler's, obeys
#
# $$p \sin\theta = (1 - \kappa q^2 p^2 \cos^2\theta)
# \frac{\tanh \alpha(\theta - \theta_0)}{\alpha}.$$
#
# With $\kappa = 1$ the axial force lowers the plastic moment. Koiter's law is
# $p_{max} = a_0 (1 - S\,\theta_0^{2/3})$, where $S$ is the sensitivity. The paper's closed forms of
# $S$, its equations 28 to 30, do not fit this path, so we expand the path itself.

# %%
import numpy as np
from scipy.optimize import minimize_scalar

import dolfinx_eso as eso


def koiter_law(xi, eta, kappa=1):
    """The perfect load a0, and the sensitivity S."""
    coupling = kappa * (xi**2 / (4 * eta)) ** 2
    root = np.sqrt(1 + 4 * coupling)
    a0 = 2 / (1 + root)
    softening = (a0 * ((xi / eta) ** 2 / 3 - 1 / 6) - coupling * a0**2) / root
    return a0, 3 / a0 * np.cbrt(softening * (a0 / root) ** 2 / 4)


def by_law(xi, eta, tilt, kappa=1):
    a0, sensitivity = koiter_law(xi, eta, kappa)
    return a0 * (1 - sensitivity * tilt ** (2 / 3))


def by_path(xi, eta, tilt, kappa=1):
    def load(angle):
        spring = np.tanh(xi / eta * (angle - tilt)) * eta / xi
        axial = np.sqrt(kappa) * xi**2 / (2 * eta) * spring * np.cos(angle)
        return 2 * spring / (np.sin(angle) + np.hypot(np.sin(angle), axial))

    return -minimize_scalar(lambda a: -load(a), bounds=(tilt, 0.3), options={"xatol": 1e-9}).fun


# %% [markdown]
# The naive design for a load $\beta E L^2$ buckles just as it yields: $\xi = (4\beta)^{1/4}$ and
# $\eta = \sqrt\beta/2$. It falls short of that load even at a tilt of 0.0001. Each row has $\beta$,
# the published $1/\eta$ and $1/\xi$, and then $S$ and the capacity by the law and by the path, for
# $\kappa = 0$ and for $\kappa = 1$.

# %%
for beta, *reference in [
    (1.5625e-6, 1600, 20, 24.328, 0.94759, 0.94970, 10.879, 0.60355, 0.60365),
    (4.9383e-6, 900, 15, 20.082, 0.95673, 0.95819, 8.9794, 0.60608, 0.60614),
    (2.5e-5, 400, 10, 15.325, 0.96698, 0.96784, 6.8507, 0.60891, 0.60895),
]:
    naive = (4 * beta) ** 0.25, np.sqrt(beta) / 2
    row = [1 / naive[1], 1 / naive[0]]
    for kappa in (0, 1):
        row += [koiter_law(*naive, kappa)[1], *(f(*naive, 1e-4, kappa) for f in (by_law, by_path))]
    assert np.allclose(row, reference, rtol=5e-5)

# %% [markdown]
# Now lower both the cost $\eta\xi^2$ and $S$, while the column carries its load at a tilt of 0.005.
# Caps on the cost trace the whole front. Its points are shared among the ranks.


# %%
def front(beta, **settings):
    return eso.pareto_front(
        lambda x: (5e5 * x[1] * x[0] ** 2, koiter_law(*x)[1] * 2 ** (2 / 3) / 3),  # as in the paper
        bounds=[(0.02, 0.2), (1e-3, 5e-3)],
        constraints=lambda x: 1 - by_law(*x, 0.005) * x[0] ** 4 / (4 * beta),
        start=(0.15, 2e-3),
        **settings,
    )


light = front(3e-6, caps=9)
light

# %% [markdown]
# Weights can miss most of a front. For the heavier load, three of them give one and the same point.

# %%
weighted = {beta: front(beta, weights=(0.1, 0.5, 0.9)) for beta in (3e-6, 3e-5)}
weighted[3e-5]

# %% [markdown]
# The widths agree with an independent calculation, and the yield strain sits on its lower bound, as
# in the paper. By the exact path, the heavier design is 1.3% short: the law can be unsafe.


# %%
def designs(found):
    return np.array([list(point.variables.values()) for point in found.points])


assert np.allclose(designs(light)[[0, -1]], [(0.074476, 1e-3), (0.2, 1e-3)], rtol=1e-4)
assert np.allclose(designs(weighted[3e-6])[:, 0], [0.145891, 0.074476, 0.074476], rtol=1e-4)
assert np.allclose(designs(weighted[3e-5]), (0.185164, 1e-3), rtol=1e-4)
for beta, capacity in ((3e-6, 1.0148), (3e-5, 0.9868)):
    xi, eta = designs(weighted[beta])[-1]
    assert np.isclose(by_path(xi, eta, 0.005) * xi**4 / (4 * beta), capacity, rtol=1e-4)
