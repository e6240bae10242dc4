# %% [markdown]
# # The rise of an arch
#
# A parabolic arch of span $L$ and rise $f$ carries a load $q$ per horizontal length with no
# bending, under the thrust $H = qL^2/8f$. Sized to a stress $\sigma$ everywhere, its volume is
#
# $$V = \frac{qL}{\sigma}\left(\frac{L^2}{8f} + \frac{2f}{3}\right),$$
#
# which is least at $f = \sqrt3\,L/4$. The same shape is the stiffest for its volume. We find it
# with exact shape derivatives, and then ask whether it stands.

# %%
import numpy as np

import dolfinx_eso as eso

span, load = 20.0, 20e3


def parabolic_arch():
    nodes = {"A": (-span / 2, 0), "B": (0, 4), "C": (span / 2, 0)}
    arch = eso.Frame(eso.frame_mesh(nodes, {"arch": ("A", "B", "C")}, curves={"arch": "parabola"}))
    arch.variable("rise", 4.0, bounds=(1, 15))
    arch.variable("foot", 0.1, bounds=(0.02, 0.5))
    arch.variable("crown", 0.1, bounds=(0.02, 0.5))
    arch.place("B", (0, "rise"))
    section = eso.Rectangle(0.1, {"A": "foot", "B": "crown", "C": "foot"})
    arch.beam(material=eso.Isotropic(200e9, 0.3, density=7850.0), section=section)
    arch.support(["A", "C"], "pinned")
    arch.load(force=(0, -load), projected=True)
    return arch


stiffest = eso.minimise_compliance(parabolic_arch(), volume=0.2)
stiffest

# %%
stiffest.plot("forces")

# %% [markdown]
# It buckles long before it carries its load. The arch that carries most, at the same volume, is far
# flatter.

# %%
arch = parabolic_arch()
strongest = eso.maximise_buckling(arch, volume=0.2)
strongest

# %%
eso.write_results("results/arch", arch, strongest, title="The strongest parabolic arch")
assert strongest.final.factor > 1.5 * stiffest.final.factor
assert np.isclose(stiffest.final.variables["rise"], np.sqrt(3) * span / 4, rtol=0.02)
