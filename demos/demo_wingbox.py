# %% [markdown]
# # A wing box that holds on a finer mesh
#
# A wing box has twenty panels, each with a thickness of its own, and two load cases. At the least
# mass nearly every panel is about to buckle. Under a compression $N$, a wall of bending stiffness
# $D$ can buckle in half waves as short as
#
# $$\ell = \pi \sqrt{D / N},$$
#
# so the thinner a spar gets, the more cells it needs. An optimiser that knew only its own mesh
# would thin the walls whose buckles that mesh cannot show. We first let it do so.

# %%
from pathlib import Path

import dolfinx_eso as eso

here = Path(globals().get("__file__", "notebook")).parent
case = eso.read_case(here / "cases" / "wingbox.toml")
blind = case.optimise(method="gradient", mesh_check=False)
carried = eso.analyse(case.model, modes=1, refine=2).refined.factor
print(f"{blind.final.factor:.3f} on its own mesh, but {carried:.3f} on one twice as fine")

# %% [markdown]
# By default the search notices that the cells have become too large. It goes on with the same
# twenty variables on a finer mesh, and confirms the result on a still finer one.

# %%
case = eso.read_case(here / "cases" / "wingbox.toml")
result = case.optimise()
result

# %%
result.plot("modes")

# %% [markdown]
# The design that holds is only a little heavier.

# %%
print(f"{result.final.mass:.2f} kg against {blind.final.mass:.2f} kg")
eso.write_results("results/wingbox", case.model, result, title=case.title)
assert result.status == "converged"
assert carried < 0.9 * 1.5 and result.final.refined.factor > 0.98 * 1.5
