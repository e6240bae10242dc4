"""Axes of a user's own, in which supports, links and springs name their components."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from dolfinx_eso._util.arrays import Floats, point_text
from dolfinx_eso._util.errors import InputError, brief, check_number
from dolfinx_eso.mesh.members import default_y_axes, local_axes


def checked_vector(name: str, given: Any, unit: bool = False) -> Floats:
    """Three numbers from two or three, scaled to a length of 1 if `unit`."""
    if not isinstance(given, Sequence | np.ndarray) or len(given) not in (2, 3):
        raise InputError(f"{name} = {brief(given)}: must be two or three numbers")
    vector = np.array([check_number(name, each) for each in (*given, 0)[:3]])
    if unit and not vector.any():
        raise InputError(f"{name} = {brief(given)}: has no direction")
    return vector / np.linalg.norm(vector) if unit else vector


@dataclass(frozen=True)
class Cylindrical:
    """Axes that follow a cylinder: x points away from its axis, y around it, and z along it.

    Args:
        origin: A point on the axis.
        axis: The direction of the axis.

    Raises:
        InputError: If the axis has no direction.

    Example:
        >>> around = eso.Cylindrical(origin=(-1, 0, 0), axis=(0, 0, 1))
        >>> plate.support("right", "ux", axes=around)  # it holds the radial motion
    """

    origin: Sequence[float] = (0.0, 0.0, 0.0)
    axis: Sequence[float] = (0.0, 0.0, 1.0)

    def __post_init__(self) -> None:
        """Keep three numbers of each."""
        object.__setattr__(self, "origin", tuple(checked_vector("origin", self.origin).tolist()))
        object.__setattr__(self, "axis", tuple(checked_vector("axis", self.axis, True).tolist()))


LocalAxes = Floats | Cylindrical
"""The three axes as rows, or what gives them at each point."""


def checked_axes(given: Any) -> LocalAxes:
    """From None, a `Cylindrical`, or the direction of x with one in the xy-plane."""
    if given is None or isinstance(given, Cylindrical):
        return np.eye(3) if given is None else given
    if not isinstance(given, Sequence | np.ndarray) or len(given) not in (1, 2):
        raise InputError(f"axes = {brief(given)}: must be one or two directions, or Cylindrical")
    x, *others = (checked_vector("axes", each, unit=True)[None] for each in given)
    y = others[0] if others else default_y_axes(x)
    if np.linalg.norm(np.cross(x, y)) < 1e-6:
        raise InputError(f"axes = {brief(given)}: the two directions are parallel")
    rows: Floats = local_axes(x, y)[0]
    return rows


def directions(axes: LocalAxes, points: Floats, components: Sequence[int]) -> Floats:
    """By point and component, from 0 for ux to 5 for rz, its weights on the six global ones."""
    if isinstance(axes, Cylindrical):
        arms = points - axes.origin
        around = np.cross(axes.axis, arms)
        radii = np.linalg.norm(around, axis=1, keepdims=True)
        for point in points[radii[:, 0] <= 1e-9 * np.abs(arms).max(initial=0)]:
            raise InputError(f"axes: {point_text(point)} lies on the axis, where nothing is radial")
        around /= radii
        axes = np.stack([np.cross(around, axes.axis), around, 0 * around + axes.axis], axis=1)
    both = np.zeros((len(points), 6, 6))
    both[:, :3, :3] = both[:, 3:, 3:] = np.where(np.abs(axes) > 1e-12, axes, 0.0)
    return both[:, list(components)]


def as_global(axes: LocalAxes, components: Sequence[int]) -> list[int] | None:
    """The global components that span the same motions as some local ones, if any do."""
    if isinstance(axes, Cylindrical):
        return None
    shares = (directions(axes, np.zeros((1, 3)), components)[0] ** 2).sum(axis=0)
    return (
        np.flatnonzero(shares > 0.5).tolist()
        if np.allclose(shares % 1 * (1 - shares), 0, atol=1e-14)
        else None
    )
