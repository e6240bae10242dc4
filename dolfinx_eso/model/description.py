"""What other packages may know of a model, beside its `System` and its `Design`."""

from typing import Any

from dolfinx_eso._util.arrays import Mask
from dolfinx_eso.mesh.connectivity import Attachments
from dolfinx_eso.mesh.regions import Region, Where, select
from dolfinx_eso.model.model import Model
from dolfinx_eso.model.surface_model import SurfaceModel


class Description:
    """A view of a model as it stands. Every method is collective."""

    def __init__(self, model: Model) -> None:
        """Nothing is copied."""
        self.model = model

    @property
    def has_stress(self) -> bool:
        """Whether the model defines a stress."""
        return self.model._has_stress

    @property
    def laminated(self) -> bool:
        """Whether it is a surface with a material that is not isotropic."""
        return isinstance(self.model, SurfaceModel) and not self.model._layups.isotropic

    def require_stress(self) -> None:
        """Refuse a model that defines no stress."""
        self.model._require_stress()

    def stress_omissions(self) -> list[str]:
        """What the stress leaves out for want of data, in words."""
        return [words for group in self.model._pieces() if (words := group._stress_omits())]

    def region(self, where: Where, at: Any = None) -> Region:
        """The mesh entities of a region, or the vertex at a point."""
        return select(self.model._domain, where, at)

    def watched(self, where: Where, at: Any, component: Any) -> tuple[Mask, tuple[str, ...]]:
        """The owned nodes and the components that a displacement is read from."""
        return self.model._deflected(where, at, component)

    def attachments(self) -> Attachments:
        """The loads and supports, which a removal must leave joined."""
        return self.model._attachments()

    def check_refinable(self, cuts: int) -> None:
        """Refuse at once a refinement that could not be made."""
        self.model._check_refinable(cuts)
