# %% [markdown]
# # A plate, by evolutionary structural optimisation
#
# A simply supported steel square, 2 m wide and 15 mm thick, is compressed from two sides. Where
# should its metal be, if each cell may be 10 to 20 mm thick? Manickarajah (1998) raised the
# buckling load 1.358 times.
#
# Buckling is the eigenproblem $(K + \lambda K_g)\,\phi = 0$. When a cell's thickness steps by
# $\Delta t$, the factor changes by
#
# $$\Delta\lambda = -\frac{\phi^T (\Delta K + \lambda\,\Delta K_g)\,\phi}{\phi^T K_g\,\phi}.$$
#
# ESO thickens the cells where this is largest, thins as many where it is least, and repeats.

# %%
import numpy as np

import dolfinx_eso as eso

E, nu, side, thickness, push = 200e9, 0.3, 2.0, 0.015, 1e3
plate = eso.Plate(eso.rectangle((side, side), (20, 20)), eso.Isotropic(E, nu), thickness)
plate.support("boundary", "simple")
plate.support(at=(0, 0), fix=["ux", "uy"])
plate.support(at=(side, 0), fix="uy")
plate.load("left", force=(push, 0))
plate.load("right", force=(-push, 0))
plate

# %% [markdown]
# The uniform plate buckles at $4\pi^2 D / b^2$. `certified` says that no lower mode was missed.

# %%
modes = eso.buckling(plate, modes=4)
rigidity = E * thickness**3 / (12 * (1 - nu**2))
assert modes.certified
assert np.isclose(modes.factors[0] * push, 4 * np.pi**2 * rigidity / side**2, rtol=1e-3)
modes

# %%
result = eso.maximise_buckling(plate, bounds=(0.010, 0.020), method="eso", step=0.001)
result

# %%
result.plot("history")

# %% [markdown]
# The result beats the published one. Its folder has the pictures, and a report to open in a
# browser.

# %%
eso.write_results("results/plate_eso", plate, result, title="A square plate by ESO")
assert result.gain > 1.358
