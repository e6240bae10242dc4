"""Names for the array types that pass between layers."""

import numpy as np
import numpy.typing as npt

Floats = npt.NDArray[np.float64]
Indices = npt.NDArray[np.int32]
Labels = npt.NDArray[np.int64]
Mask = npt.NDArray[np.bool_]


def point_text(point: Floats) -> str:
    """Coordinates for a message, without a zero z and without round-off."""
    clean = np.where(np.abs(point) < 1e-12 * np.abs(point).max(), 0.0, point) + 0.0
    shown = clean[:2] if len(clean) == 3 and clean[2] == 0 else clean
    return "(" + ", ".join(f"{value:.6g}" for value in shown) + ")"
