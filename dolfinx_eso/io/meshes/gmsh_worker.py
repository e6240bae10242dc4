"""Meshes a .geo script: `python gmsh_worker.py SOURCE TARGET MOST_CELLS COARSENING`.

It runs as a process of its own, so that a script which exits or crashes gmsh cannot take an MPI
job with it. On failure the last line of its standard error gives the cause.
"""

import math
import sys
from pathlib import Path
from typing import Any


def _planned_cells(gmsh: Any) -> float:
    """A low estimate from the sizes that the script sets, before any meshing."""
    option = gmsh.option.getNumber
    size = option("Mesh.MeshSizeMax")
    if option("Mesh.MeshSizeFromPoints"):
        at_points = [h for h in gmsh.model.mesh.getSizes(gmsh.model.getEntities(0)) if h > 0]
        if len(at_points) >= max(len(gmsh.model.getEntities(0)) / 2, 1):
            size = min(size, max(at_points))
    size = max(size, option("Mesh.MeshSizeMin")) * option("Mesh.MeshSizeFactor")
    return sum(_span(gmsh, surface) for surface in gmsh.model.getEntities(2)) / size**2 / 4


def _span(gmsh: Any, surface: tuple[int, int]) -> float:
    """The area of the largest face of a surface's bounding box."""
    box = gmsh.model.getBoundingBox(*surface)
    return float(math.prod(sorted(box[i + 3] - box[i] for i in range(3))[1:]))


def _cells_from_rims(gmsh: Any) -> float:
    """A low estimate from the meshed curves, which also sees transfinite counts."""
    cells = 0.0
    for surface in gmsh.model.getEntities(2):
        rim = gmsh.model.getBoundary([surface], oriented=False)
        counts = [sum(map(len, gmsh.model.mesh.getElements(*curve)[1])) for curve in rim]
        cells += min(counts, default=0) * max(counts, default=0) / 4
    return cells


def _mesh(gmsh: Any, source: str, target: str, most: float, coarsening: float) -> None:
    def check(cells: float) -> None:
        if cells > most:
            raise ValueError(f"it asks for over {cells:.1e} cells, and memory holds {most:.1e}")

    gmsh.initialize(readConfigFiles=False)
    gmsh.option.setNumber("General.Terminal", 0)
    gmsh.merge(source)
    if coarsening != 1:
        factor = coarsening * gmsh.option.getNumber("Mesh.MeshSizeFactor")
        gmsh.option.setNumber("Mesh.MeshSizeFactor", factor)
        gmsh.option.setNumber("Mesh.FlexibleTransfinite", 1)
        gmsh.clear()  # transfinite counts are scaled as the script is read
        gmsh.merge(source)
        gmsh.option.setNumber("Mesh.MeshSizeFactor", factor)
    dim = 2 if gmsh.model.getEntities(2) else 1
    if not len(gmsh.model.mesh.getElements(dim)[0]):
        check(_planned_cells(gmsh))
        gmsh.model.mesh.generate(1)
        check(_cells_from_rims(gmsh))
        gmsh.model.mesh.clear()
        gmsh.model.mesh.generate(dim)
    # With groups, gmsh saves only what is in one, which would drop every cell here.
    if not gmsh.model.getPhysicalGroups(dim):
        gmsh.option.setNumber("Mesh.SaveAll", 1)
    gmsh.option.setNumber("Mesh.MshFileVersion", 4.1)
    gmsh.option.setNumber("Mesh.Binary", 1)
    gmsh.write(target)


def _with_line_end(source: Path, scratch: Path) -> str:
    """The script, or a copy among links to its neighbours if gmsh would not read all of it.

    Gmsh stops after the first statement of a last line that has no line end.
    """
    text = source.read_bytes()
    if not any(mark in text.rpartition(b"\n")[2].rstrip()[:-1] for mark in b";}"):
        return str(source)
    scratch.mkdir()
    for neighbour in set(source.parent.iterdir()) - {source}:
        (scratch / neighbour.name).symlink_to(neighbour)
    (scratch / source.name).write_bytes(text + b"\n")
    return str(scratch / source.name)


def main() -> None:
    """Run gmsh."""
    source, target, most, coarsening = sys.argv[1:]
    try:
        import gmsh
    except (ImportError, OSError) as error:
        sys.exit(f"gmsh cannot be loaded ({error}); install it, or give a .msh file")
    try:
        source = _with_line_end(Path(source), Path(target).with_name("script"))
        _mesh(gmsh, source, target, float(most), float(coarsening))
    except Exception as error:  # gmsh raises nothing more specific
        sys.exit(" ".join(str(error).split()))


if __name__ == "__main__":
    main()
