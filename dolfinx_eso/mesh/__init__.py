"""Named regions of a DOLFINx mesh, and the checks, connectivity and refinement that models use.

Meshes are read and made by `read_mesh`, `rectangle` and `frame_mesh`, which return a `NamedMesh`.
"""

from dolfinx_eso.mesh.regions import NamedMesh

__all__ = ["NamedMesh"]
