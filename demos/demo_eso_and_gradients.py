# %% [markdown]
# # ESO beside exact gradients
#
# Both methods solve $\max_t \lambda_1(t)$ at constant volume. ESO moves material in fixed steps.
# The gradient method uses the exact derivative
#
# $$\frac{\partial\lambda}{\partial t}
# = -\frac{\phi^T (K' + \lambda K_g')\,\phi}{\phi^T K_g\,\phi},$$
#
# with a whole matrix of such terms where modes coincide, and says how near to stationary it ends.
# The test is the clamped square of Manickarajah (1998), whose published gain is 1.554.

# %%
import matplotlib.figure

import dolfinx_eso as eso


def clamped_square():
    plate = eso.Plate(eso.rectangle((2, 2), (20, 20)), eso.Isotropic(200e9, 0.3), 0.015)
    plate.support("boundary", ["uz", "rx", "ry"])
    plate.support(at=(0, 0), fix=["ux", "uy"])
    plate.support(at=(2, 0), fix="uy")
    plate.load("left", force=(1e3, 0))
    plate.load("right", force=(-1e3, 0))
    return plate


# %% [markdown]
# A Taylor test shows that the gradient is exact: its remainder falls with the square of the step.

# %%
with eso.Callables(clamped_square()) as responses:
    test = eso.taylor_test(responses.buckling())
assert test.passed
test

# %% [markdown]
# Changing the method is changing one word.

# %%
results = {
    method: eso.maximise_buckling(clamped_square(), (0.010, 0.020), method=method, iterations=40)
    for method in ("eso", "gradient")
}
results["eso"]

# %%
results["gradient"]

# %%
figure = matplotlib.figure.Figure()
axes = figure.subplots()
for method, result in results.items():
    axes.plot([row.buckling for row in result.history], label=method)
axes.set(xlabel="iteration", ylabel="buckling factor")
axes.legend()
figure

# %%
assert all(result.gain > 1.554 for result in results.values())
