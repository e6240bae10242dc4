"""Changes to a model that decks and analyses need, and that its users have no call for."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from dolfinx_eso._util.arrays import Floats
from dolfinx_eso._util.parallel import anywhere
from dolfinx_eso.mesh.regions import Region
from dolfinx_eso.model._warping import WarpingCondition
from dolfinx_eso.model.description import Description
from dolfinx_eso.model.element_model import ElementModel
from dolfinx_eso.model.model import Model
from dolfinx_eso.model.nodal_rows import Connector
from dolfinx_eso.model.plate import Plate
from dolfinx_eso.model.shell import Shell
from dolfinx_eso.model.surface_model import SurfaceModel

_BESIDE = 0.02  # of an offset; less across it is what the facets of a curved skin make


def admit_in_plane_modes(model: Model) -> None:
    """Take into later systems what the present one has as its `in_plane_geometric`."""
    model._admit_in_plane_modes()


def count_in_plane_modes_from(plate: Plate, slenderness: float) -> None:
    """Set the least slenderness, about one over the strain, at which such a mode counts."""
    plate._least_slenderness, plate._may_be_panel = slenderness, False


def scale_drilling_stiffness(shell: Shell, factors: Floats | None) -> None:
    """Multiply it by a factor for each owned cell."""
    shell._drilling = factors


def support_in_vibration(model: ElementModel, regions: Mapping[str, Region]) -> None:
    """Give the natural modes further supports, by component, that the load cases do not have."""
    model._held_in_vibration = dict(regions)


def connect(model: ElementModel, connectors: Iterable[Connector]) -> None:
    """Add constraints, springs and masses, which name their vertices by their input numbers."""
    for each in connectors:
        model._connect(each)


def amend_last_load(model: ElementModel, **fields: Any) -> None:
    """Set what `Load` has and `load` has no keyword for."""
    model._loads[-1] = replace(model._loads[-1], **fields)


def fix_pressure_directions(model: ElementModel) -> None:
    """Turn every follower pressure into one that keeps its direction."""
    model._loads = [replace(load, follower=False) for load in model._loads]


def join_warping(model: ElementModel, joint: str, nodes: Region, lines: Region) -> None:
    """As `warping`, but a model in which nothing warps passes it over, as other programs do."""
    model._warping.append(WarpingCondition(joint, nodes, lines, explicit=False))
    model._revision += 1


def direct_stiffeners(model: SurfaceModel, lines: Region, x: Callable[[Floats], Floats]) -> None:
    """Give some stiffeners the sense of their local x, from a function of the place."""
    ribs = model._stiffeners
    assert ribs is not None
    own = np.isin(ribs.facets, lines[1])
    ribs.x_axes[own] = x(ribs._cells.points[own].T).reshape(-1, 3)


def offset_stiffeners(model: SurfaceModel, vectors: Callable[[Floats], Floats]) -> None:
    """Shift each stiffener by a function of `x`: along the normal, and if open, across it too."""
    ribs, described = model._stiffeners, Description(model).stiffeners()
    assert ribs is not None and described is not None
    shifts = vectors(ribs._cells.points.T).reshape(-1, 3)
    ribs.offsets[:] = (shifts * described.normals).sum(axis=1)
    askew = np.abs(ribs.offsets) < 0.99 * np.linalg.norm(shifts, axis=1)
    if anywhere(ribs.mesh.comm, open_sections := described.beams.warps):
        along = np.sign((ribs.x_axes * described.beams.x_axes).sum(axis=1, keepdims=True))
        across = np.cross(along * described.beams.x_axes, described.normals)
        sides = (shifts * across).sum(axis=1)
        ribs.sides[:] = sides * open_sections * (np.abs(sides) > _BESIDE * np.abs(ribs.offsets))
        askew &= ~open_sections
    ribs._refuse_cells(
        askew, "the offset of {cell} is not along the shell's normal, which is not handled"
    )
