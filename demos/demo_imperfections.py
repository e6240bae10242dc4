# %% [markdown]
# # What an optimum really carries
#
# The lightest laced column buckles as a whole just when its chords buckle between the posts. The
# two modes interact, and a slightly crooked column fails far below its linear factor.
#
# Koiter's expansion of the energy about the buckling point gives the path
# $\lambda/\lambda_c = 1 + a s + b s^2$ for one mode, and a small system for a cluster of them. From
# it come the worst shape of an imperfection and the load that is left.

# %%
from pathlib import Path

import numpy as np

import dolfinx_eso as eso

here = Path(globals().get("__file__", "notebook")).parent
case = eso.read_case(here / "cases" / "laced-column.toml")
column, crookedness = case.model, 0.003
linear = eso.minimise_mass(column, buckling=1)
linear.plot("modes")

# %%
expansion = eso.koiter(column, crookedness)
expansion

# %% [markdown]
# Following the nonlinear path of that imperfect column confirms the knock-down.

# %%
path = eso.follow_path(column, crookedness)
path

# %% [markdown]
# Now limit the knocked-down factor itself. This is one point of the front of mass against that
# factor, which `dolfinx-eso front cases/laced-column.toml` draws in full.

# %%
robust = eso.minimise_mass(column, buckling=1, knocked_down=0.8, imperfection=crookedness)
robust

# %%
better = eso.follow_path(column, crookedness)
better

# %% [markdown]
# For 3% more steel, the crooked column carries a quarter more.

# %%
assert expansion.kind == "compound"
assert np.isclose(path.collapse, expansion.knocked_down, rtol=0.04)
assert np.isclose(better.collapse, 0.8, rtol=0.03)
assert robust.final.mass < 1.03 * linear.final.mass and better.collapse > 1.25 * path.collapse

# %% [markdown]
# As a check on the theory, a pinned column of length $L$ has $b = \pi^2 / 8L^2$.

# %%
post = eso.Frame(eso.frame_mesh({"A": (0, 0), "B": (1, 0)}, {"post": ("A", "B")}))
post.beam(material=eso.Isotropic(200e9, 0.3), section=eso.Circle(0.005))
post.support("A", "pinned")
post.support("B", "uy")
post.load("B", force=(-1, 0))
assert np.isclose(eso.koiter(post).b, np.pi**2 / 8, rtol=1e-3)
