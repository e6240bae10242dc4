# %% [markdown]
# # The strongest column
#
# Which pinned column of given length and volume carries most? For similar cross-sections,
# $I = cA^2$, and the deflection obeys
#
# $$E c A(x)^2\,w'' + P w = 0.$$
#
# Keller (1960) found the optimum: $A = \tfrac43 \bar A \sin^2\theta$ at
# $x = \tfrac{L}{\pi}(\theta - \tfrac12 \sin 2\theta)$. It carries 4/3 of the uniform column's load.

# %%
import numpy as np

import dolfinx_eso as eso

mesh = eso.frame_mesh({"foot": (0, 0), "head": (1, 0)}, {"post": ("foot", "head")}, cells=100)
column = eso.Frame(mesh)
column.beam(material=eso.Isotropic(200e9, 0.3), section=eso.Circle(diameter=0.02), shear=False)
column.support("foot", "pinned")
column.support("head", "uy")
column.load("head", force=(-1e3, 0))
column

# %%
mean = np.pi * 0.01**2
result = eso.maximise_buckling(column, bounds=(0.02 * mean, 2 * mean), method="gradient")
result

# %% [markdown]
# `result.size` is an ordinary DG0 function, here of areas. Each rank compares its own cells with
# Keller's shape, away from the tips.

# %%
x = result.size.function_space.tabulate_dof_coordinates()[:, 0]
angle = np.linspace(0, np.pi, 2001)
keller = np.interp(x, (angle - np.sin(2 * angle) / 2) / np.pi, 4 / 3 * mean * np.sin(angle) ** 2)
inner = abs(x - 0.5) < 0.45

eso.write_results("results/strongest_column", column, result, title="The strongest column")
assert np.allclose(result.size.x.array[inner], keller[inner], rtol=0.01)
assert np.isclose(result.gain, 4 / 3, rtol=2e-3)
