"""Matplotlib's figure, made without pyplot, so that it needs no display."""

import io

from matplotlib.figure import Figure


class ShownFigure(Figure):
    """It shows itself in a notebook."""

    def _repr_png_(self) -> bytes:
        self.savefig(buffer := io.BytesIO(), format="png", bbox_inches="tight", dpi=100)
        return buffer.getvalue()
