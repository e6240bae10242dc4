"""Temperatures on a frame."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from dolfinx import fem

from dolfinx_eso._util.errors import InputError
from dolfinx_eso._util.functions import cell_field, owned
from dolfinx_eso.elements.beam import TimoshenkoBeam
from dolfinx_eso.elements.energy import hessian
from dolfinx_eso.elements.thermal import free_beam_strains
from dolfinx_eso.mesh.values import is_zero
from dolfinx_eso.model._frame_data import FrameData
from dolfinx_eso.model._heat import NO_EXPANSION, OF_BEAMS, CellTemperatures, virtual
from dolfinx_eso.model._shaped_frame import ShapedFrame
from dolfinx_eso.model.loads import Load
from dolfinx_eso.model.system import Block, Loading


class FrameHeat:
    """A cell has a rise, and its gradients along local y and z. Every method is collective.

    Attributes:
        element: The beams, whose recovered forces include the heat.
        present: The function that those forces read.
    """

    def __init__(self, model: ShapedFrame, data: FrameData, element: TimoshenkoBeam) -> None:
        """Nothing is heated yet."""
        self._model, self._data = model, data
        self._cells = CellTemperatures(model.mesh, model._options, len(OF_BEAMS))
        self._alpha = cell_field(model.mesh, np.nan_to_num(owned(model._expansion)))
        self.present = self._cells.present
        self.element = replace(element, free_strains=self._free_strains(self.present))

    def _free_strains(self, temperature: Any) -> Any:
        return free_beam_strains(self._alpha, *(temperature[i] for i in range(len(OF_BEAMS))))

    def loadings(self, block: Block, load: Load) -> Iterator[tuple[Block, Loading]]:
        """What a temperature adds."""
        model, element = self._model, self.element
        if model.mesh.geometry.dim == 2 and not is_zero(load.values.get("gradient_z", 0.0)):
            raise InputError("gradient: a plane frame cannot bend along its local z")
        cells = np.isin(np.arange(len(self._data.bar)), load.region[1]) & (owned(model.size) > 0)
        model._refuse_cells(cells & np.isnan(owned(model._expansion)), NO_EXPANSION)
        function, entries = self._cells.of([(load.values.get(n, 0.0), cells) for n in OF_BEAMS])
        free, field = self._free_strains(function), fem.Function(block.space)
        held = -element.section_forces(element.law(free))
        geometric = hessian(element.geometric_energy(held, field, self._data.moments), field)
        work = virtual(element.thermal_work(free, field), field)
        yield block, Loading([work], geometric=[geometric], heat={self.present: entries})
