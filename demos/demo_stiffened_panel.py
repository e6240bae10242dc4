# %% [markdown]
# # A stiffened panel
#
# A simply supported square has one rib along its middle, in the direction of the load. A weak rib
# buckles with the skin. A stiff one stays straight, and each half buckles as a plate of width
# $b/2$:
#
# $$N_{cr} = 4\pi^2 D / (b/2)^2.$$
#
# The lightest panel has a rib that is just stiff enough (Timoshenko and Gere, section 9.9). We give
# the skin and the rib a named variable each, and let SQP find it.

# %%
import numpy as np

import dolfinx_eso as eso

E, nu, push = 70e9, 0.33, 50e3
aluminium = eso.Isotropic(E, nu, density=2700.0)
panel = eso.Plate(eso.ribbed_rectangle(size=(1, 1), ribs=(1, 0), cells=6))
panel.variable("skin", 0.006, bounds=(0.002, 0.01))
panel.variable("web", 0.005, bounds=(0.001, 0.01))
panel.section(material=aluminium, thickness="skin")
blade = eso.Rectangle(width="web", depth="12 * web")
panel.stiffener("ribs_x", material=aluminium, section=blade, offset="above")
panel.support("boundary", "simple")
panel.support("left", "ux")
panel.support(at=(0, 0), fix="uy")
panel.load("right", force=(-push, 0))
panel

# %%
result = eso.minimise_mass(panel, buckling=1, method="sqp")
result

# %% [markdown]
# At the optimum the mode with a straight rib and the mode with a bent one share their factor.

# %%
result.plot("modes")

# %% [markdown]
# The skin comes out a little thinner than the formula's, since the rib takes some of the load and
# resists twisting.

# %%
skin = (push / (16 * np.pi**2) * 12 * (1 - nu**2) / E) ** (1 / 3)
factors = result.final.cases["default"].buckling.factors

eso.write_results("results/stiffened_panel", panel, result, title="A panel with one rib")
assert np.allclose(factors[:2], 1, rtol=2e-3)
assert 0.93 * skin < result.final.variables["skin"] < skin
