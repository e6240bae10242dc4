"""Matplotlib's figure, made without pyplot, so that it needs no display."""

import io

from matplotlib.figure import Figure

from dolfinx_eso.io.pictures.glyphs import naming_missing_glyphs


class ShownFigure(Figure):
    """It shows itself in a notebook."""

    def _repr_png_(self) -> bytes:
        with naming_missing_glyphs():
            self.savefig(buffer := io.BytesIO(), format="png", bbox_inches="tight", dpi=100)
        return buffer.getvalue()
