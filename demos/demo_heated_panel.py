# %% [markdown]
# # A heated panel at least mass
#
# A titanium panel sits in a cold frame that keeps its edges from moving. As it warms, it is
# compressed, and a uniform panel of sides $a$ and $b$ buckles at the rise
#
# $$\Delta T_{cr} = \frac{\pi^2 t^2 (1/a^2 + 1/b^2)}{12 (1 + \nu) \alpha}.$$
#
# Unlike a force, this load grows with the thickness: more material pushes harder.

# %%
import numpy as np

import dolfinx_eso as eso

a, b, thickness, nu, alpha = 0.6, 0.4, 0.0065, 0.34, 9e-6
titanium = eso.Isotropic(114e9, nu, density=4430.0, expansion=alpha)


def panel_at(temperature):
    """The panel in its frame, at a rise in temperature."""
    panel = eso.Plate(eso.rectangle((a, b), (24, 16)), titanium, thickness)
    panel.support("boundary", "simple")
    panel.support("boundary", ["ux", "uy"])
    panel.load(temperature=temperature)
    return panel


closed_form = np.pi**2 * thickness**2 / (12 * (1 + nu) * alpha) * (1 / a**2 + 1 / b**2)
critical = eso.buckling(panel_at(1.0)).factors[0]
critical, closed_form

# %% [markdown]
# In service the frame cools the edges, so the rise is 25 K in the middle and 5 K at the edges. We
# ask for a factor of 1.5 on that, first of a uniform panel. Its factor goes with $t^2$.

# %%
panel = panel_at(lambda x: 5 + 20 * np.sin(np.pi * x[0] / a) * np.sin(np.pi * x[1] / b))
start = eso.analyse(panel)
uniform_mass = start.mass * np.sqrt(1.5 / start.factor)
uniform_mass

# %% [markdown]
# Now each cell has its own thickness. The gradients include the change of the thermal load with the
# design. The filter keeps the features wider than the cells, and `refine` checks the design on a
# finer mesh.

# %%
result = eso.minimise_mass(panel, buckling=1.5, bounds=(0.003, 0.009), filter=0.06, refine=2)
result

# %%
result.plot("design")

# %%
result.plot("modes")

# %% [markdown]
# The optimum has a thick band across its middle and thick corners, with a thin skin between them.
# It is a fifth lighter than the uniform panel.

# %%
eso.write_results("results/heated_panel", panel, result, title="A heated panel")
assert abs(critical / closed_form - 1) < 0.005
assert result.final.factor > 1.5 * 0.999
assert result.final.mass < 0.9 * uniform_mass
