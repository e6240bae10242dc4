# %% [markdown]
# # Optimisation by surrogate
#
# A surrogate needs values alone. It samples a box of designs, fits each limit by a quadratic,
#
# $$g(x) \approx c + b^T x + \tfrac12 x^T A\,x,$$
#
# solves that cheap problem, and goes on in a smaller box about the answer (Khamlichi and others).
#
# A continuous beam has spans of 5, 10 and 15 m, each with a depth of its own and a load in its
# middle. No deflection may exceed 1/250 of its span.

# %%
from mpi4py import MPI

import numpy as np

import dolfinx_eso as eso

spans, places = (5, 10, 15), (0, 2.5, 5, 10, 15, 22.5, 30)


def beam(comm):
    nodes = {f"P{i}": (x, 0) for i, x in enumerate(places)}
    members = {f"m{i}": (f"P{i}", f"P{i + 1}") for i in range(6)}
    frame = eso.Frame(eso.frame_mesh(nodes, members, cells=1, comm=comm))
    for i, span in enumerate(spans):
        frame.variable(f"h{i}", span / 10, bounds=(span / 100, span / 5))
        frame.beam(
            [f"m{2 * i}", f"m{2 * i + 1}"],
            material=eso.Isotropic(200e9, 0.3),
            section=eso.Rectangle(0.05, f"h{i}"),
            shear=False,
        )
        frame.load(f"P{2 * i + 1}", force=(0, -1e3 * span))
    frame.support("P0", "pinned")
    frame.support(["P2", "P4", "P6"], "uy")
    return frame


model = beam(MPI.COMM_WORLD)
model

# %% [markdown]
# `replica` builds the model anew on other ranks, so that they can share the samples.

# %%
sags = [
    {"region": f"P{2 * i + 1}", "component": "uy", "value": span / 250}
    for i, span in enumerate(spans)
]
result = eso.minimise_mass(model, displacement=sags, method="surrogate", replica=beam)
result

# %% [markdown]
# A true analysis has confirmed the design. The three-moment equation gives a least volume of
# 0.261223 m³.

# %%
eso.write_results("results/surrogate", model, result, title="A beam of three spans")
assert all(limit.utilisation <= 1 for limit in result.limits)
assert np.isclose(result.final.volume, 0.261223, rtol=1e-3)
