# %% [markdown]
# # A frame under many limits
#
# A pinned steel portal carries snow in one load case, and wind in another. Find the areas $A_i$ of
# its members:
#
# $$\min \sum_i \rho A_i L_i \quad\text{such that}\quad \lambda \ge 4,\quad
# |\sigma| \le 235\ \text{MPa},\quad |u_x| \le 25\ \text{mm},\quad f \ge 3\ \text{Hz}$$
#
# in both load cases. Each limit that binds gets a price: the mass that one more unit of it costs.

# %%
import numpy as np

import dolfinx_eso as eso

E, height, span, wind = 210e9, 4.0, 6.0, 12e3
nodes = {"A": (0, 0), "B": (0, height), "C": (span, height), "D": (span, 0)}
members = {"left": ("A", "B"), "roof": ("B", "C"), "right": ("D", "C")}
frame = eso.Frame(eso.frame_mesh(nodes, members, cells=4))
steel = eso.Isotropic(E, 0.3, density=7850.0)
frame.beam(material=steel, section=eso.Rectangle(0.05, 0.2, vary="depth"), shear=False)
frame.support(["A", "D"], "pinned")
frame.load("roof", force=(0, -15e3), case="snow")
frame.load(["B", "C"], force=(wind / 2, 0), case="wind")
frame

# %%
result = eso.minimise_mass(
    frame,
    bounds=(1e-3, 3e-2),
    per=[["left", "right"], "roof"],
    method="gradient",
    buckling=4,
    stress=235e6,
    displacement=[{"region": "B", "component": "ux", "value": 0.025, "case": "wind"}],
    frequency=3,
)
result

# %%
result.plot("utilisation")

# %% [markdown]
# Sway governs. For a pinned portal with the inertias $I_c$ and $I_b$, it is
#
# $$u = \frac{W h^2}{12 E}\left(\frac{2h}{I_c} + \frac{L}{I_b}\right).$$
#
# At least mass, with one width, Lagrange's condition makes all members equally deep.

# %%
inertia = wind * height**2 * (2 * height + span) / (12 * E * 0.025)
depth = (12 * inertia / 0.05) ** (1 / 3)

eso.write_results("results/frame_limits", frame, result, title="A portal under many limits")
assert all(limit.utilisation <= 1 for limit in result.limits)
assert np.isclose(result.final.volume, 0.05 * depth * (2 * height + span), rtol=2e-3)
