# %% [markdown]
# # A layout by removal
#
# A tall strip is clamped along one side, and loaded along the other at its middle. ESO removes the
# cells whose stress is below a share $r$ of the highest,
#
# $$\sigma_e < r\,\sigma_{max},$$
#
# and raises $r$ whenever nothing more goes. Michell (1904) showed that the lightest frame for this
# load has two legs at 45°.

# %%
from mpi4py import MPI

import numpy as np

import dolfinx_eso as eso

strip = eso.Sheet(eso.rectangle((1, 2.4), (20, 48)), eso.Isotropic(200e9, 0.3), thickness=0.01)
strip.support("left", "clamped")
strip.load(at=(1, 1.2), force=(0, -10e3))
strip

# %%
result = eso.minimise_mass(strip, method="removal", drive="stress", volume=0.004, filter=0, modes=0)
result

# %% [markdown]
# Every stage is kept. `result.layout(n)` returns that of iteration n.

# %%
result.plot("layouts")

# %% [markdown]
# A line through the cells that are left gives the slope of the legs.

# %%
x, y, _ = result.size.function_space.tabulate_dof_coordinates()[result.size.x.array > 0].T
rise, run = (MPI.COMM_WORLD.allreduce(each.sum()) for each in (abs(y - 1.2), 1 - x))

eso.write_results("results/layout", strip, result, title="Two legs out of a strip")
assert abs(np.degrees(np.arctan2(rise, run)) - 45) < 3
