# %% [markdown]
# # Your own response as a limit
#
# A cantilever carries a mirror along its whole length, so what counts is not its largest deflection
# but the mean square of its slope,
#
# $$J = \frac1L \int_0^L \theta^2 \, dx.$$
#
# We want the lightest beam that keeps $J$ under a limit. A response is a UFL functional of the
# displacement `u` and the rotation `r`. Its adjoint, and with it every sensitivity, is derived.

# %%
import numpy as np
import ufl
from scipy.optimize import minimize

import dolfinx_eso as eso

LENGTH, DEPTH, FORCE, CELLS, LIMIT = 1.0, 0.02, 100.0, 20, 1e-4
steel = eso.Isotropic(E=200e9, nu=0.3, density=7850.0)
beam = eso.Frame(
    eso.frame_mesh({"wall": (0, 0), "tip": (LENGTH, 0)}, {"arm": ("wall", "tip")}, CELLS)
)
beam.beam(material=steel, section=eso.Rectangle(0.05, DEPTH, vary="width"), shear=False)
beam.support("wall", "clamped")
beam.load("tip", force=(0, -FORCE))

tilt = eso.Functional(lambda u, r: r[2] ** 2 / LENGTH * ufl.dx, name="mean square slope")

# %% [markdown]
# Test its gradient first. The error of a first-order prediction must fall as the step squared.

# %%
with eso.Callables(beam) as functions:
    print(eso.taylor_test(functions.of(tilt)))

# %% [markdown]
# It is now limited like any of ours, here beside the stress. It has its line in the report, and a
# price: how the least mass changes per unit of the limit.

# %%
areas = eso.DesignField(beam.size, bounds=(1e-5, 1e-2))
limits = [tilt <= LIMIT, eso.Stress() <= 200e6]
result = eso.optimise(eso.Problem(beam, [areas], minimise=eso.Mass(), constraints=limits))
result

# %% [markdown]
# The beam is statically determinate, so its slope is the integral of $M/EI$, and SciPy can solve
# the same problem from that formula alone. A stress of $\sigma$ needs an area of $6M/(\sigma d)$.

# %%
x = np.linspace(0, LENGTH, 50 * CELLS + 1)
moments = FORCE * (LENGTH - (x[1:] + x[:-1]) / 2)


def mean_square_slope(square_centimetres):
    """By the midpoint and the trapezoidal rule."""
    inertias = np.repeat(square_centimetres * 1e-4, 50) * DEPTH**2 / 12
    slopes = np.append(0, np.cumsum(moments / (steel.E * inertias) * np.diff(x)))
    return np.trapezoid(slopes**2, x) / LENGTH


least = 1e4 * 6 * FORCE * (LENGTH - x[:-1:50]) / (200e6 * DEPTH)
found = minimize(
    np.mean,
    np.full(CELLS, 10.0),
    bounds=[(max(each, 0.1), 100) for each in least],
    constraints={"type": "ineq", "fun": lambda a: np.log(LIMIT / mean_square_slope(a))},
    options={"maxiter": 500},
)
assert np.isclose(result.final.volume, found.fun * 1e-4 * LENGTH, rtol=1e-3)
assert np.isclose(result.limits[0].utilisation, 1, atol=1e-3) and result.limits[0].price < 0
