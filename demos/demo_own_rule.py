# %% [markdown]
# # ESO from scratch
#
# A method of your own is one function, from the current design to the next. This one is the
# evolutionary method of Manickarajah (1998). It gives each cell two sensitivity numbers,
#
# $$\alpha_e^\pm = \lambda(t_e \pm \Delta t) - \lambda(t_e),$$
#
# thickens the cells that gain most, thins as many of those that lose least, and keeps the volume.
# The plate is the simply supported square of the thesis, whose buckling factor rose 1.358 times.

# %%
import numpy as np

import dolfinx_eso as eso

plate = eso.Plate(eso.rectangle((2, 2), (20, 20)), eso.Isotropic(200e9, 0.3), thickness=0.015)
plate.support("boundary", "simple")
plate.support(at=(0, 0), fix=["ux", "uy"])
plate.support(at=(2, 0), fix="uy")
plate.load("left", force=(1000, 0))
plate.load("right", force=(-1000, 0))
STEP, RATIO = 0.001, 0.16


def best_cells(current, step):
    """Those that have the highest numbers for this step, on any rank."""
    trial = current.space.clip(current.x + step)
    numbers = np.where(np.isclose(trial, current.x), -1e30, current.sensitivity_numbers(trial))
    everywhere = np.concatenate(current.space.comm.allgather(numbers))
    threshold = np.quantile(everywhere, 1 - RATIO / 2, method="lower")
    return numbers >= threshold - 1e-4 * abs(threshold)  # mirror cells go together


def evolve(current):
    """One iteration."""
    moves = 1.0 * best_cells(current, STEP) - best_cells(current, -STEP)
    return current.space.scaled_to_limit(current.x + STEP * moves)


# %% [markdown]
# `optimise` runs it. The loop analyses each design, and keeps the history and the best design. It
# also writes checkpoints if it is asked to, and all of it works under `mpirun`.

# %%
thickness = eso.DesignField(plate.size, bounds=(0.010, 0.020))
problem = eso.Problem(plate, [thickness], maximise=eso.BucklingFactor(), constant_volume=True)
result = eso.optimise(problem, evolve, iterations=40)
result

# %%
assert result.gain >= 1.358 and np.isclose(result.final.volume, result.initial.volume)
