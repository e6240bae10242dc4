# %% [markdown]
# # From a deck, and back into it
#
# A CalculiX deck has a curved panel that is pushed near one end through a distributing coupling.
# The coupling's node moves as the weighted mean of a line, $u = \sum w_i u_i / \sum w_i$, so it
# spreads the force and adds no stiffness. We make the panel as light as a buckling factor of 2
# allows, write the thicknesses back into the deck, and let CalculiX check it.

# %%
import re
import shutil
import subprocess
from pathlib import Path

import dolfinx_eso as eso

here = Path(globals().get("__file__", "notebook")).parent
case = eso.read_case(here / "cases" / "coupled-panel.toml")
case.model

# %%
result = case.optimise()
result

# %%
result.plot("design")

# %% [markdown]
# The new deck has the nodes, sets, coupling and step of the old one, line for line. Only its
# section is replaced. Read again, it is the optimum.

# %%
folder = Path("results/deck_and_back")
eso.write_results(folder, case.model, result, title=case.title)
case.write_back(deck := folder / "optimised.inp")
read_again = eso.read_case(deck).analyse().factor
read_again

# %% [markdown]
# If CalculiX is installed, as it is by `./run`, the first rank runs it on that deck.

# %%
if shutil.which("ccx") and case.model.mesh.comm.rank == 0:
    subprocess.run(["ccx", deck.stem], cwd=folder, capture_output=True, check=True, timeout=300)
    table = deck.with_suffix(".dat").read_text()
    theirs = float(re.findall(r"^ +1 +(\S+) *$", table, re.MULTILINE)[0])
    print(f"CalculiX finds {theirs:.4f}, and we find {result.final.factor:.4f}")
    assert abs(theirs / result.final.factor - 1) < 0.02
assert abs(read_again / 2 - 1) < 0.002
assert result.final.mass < 0.85 * result.initial.mass
