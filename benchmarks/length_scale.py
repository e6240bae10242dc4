"""With a filter, the optimal plate converges as the mesh is refined. Without one it does not.

./run python benchmarks/length_scale.py
"""

import logging

import numpy as np

import dolfinx_eso as eso

FINEST = 80


def optimum(cells: int, **settings) -> tuple[float, np.ndarray]:
    """The gain of `simple-square-wide`, and its thickness at the cells of the finest mesh."""
    plate = eso.Plate(eso.rectangle((2, 2), (cells, cells)), eso.Isotropic(200e9, 0.3), 0.015)
    plate.support("boundary", "simple")
    plate.support(at=(0, 0), fix=["ux", "uy"])
    plate.support(at=(2, 0), fix="uy")
    plate.load("left", force=(1e3, 0))
    plate.load("right", force=(-1e3, 0))
    result = eso.maximise_buckling(plate, (0.005, 0.025), modes=1, iterations=100, **settings)
    grid = result.size.x.array[np.argsort(plate.mesh.topology.original_cell_index)]
    return result.gain, np.kron(grid.reshape(cells, cells), np.ones((FINEST // cells,) * 2))


def main() -> None:
    """Print the table of the docs: the gain, and the mean change of thickness in mm."""
    logging.disable(logging.WARNING)
    print("| cells a side | 10 | 20 | 40 | 80 |\n|" + "---|" * 5)
    for method, radius in (("gradient", 0.4), ("eso", 0.4), ("gradient", None)):
        cells, last = [], None
        for count in (10, 20, 40, FINEST):
            gain, design = optimum(count, method=method, filter=radius)
            change = "" if last is None else f" ({1e3 * np.abs(design - last).mean():.2f})"
            cells, last = [*cells, f"{gain:.3f}{change}"], design
        print(f"| {method}, filter {radius} |", " | ".join(cells), "|", flush=True)


if __name__ == "__main__":
    main()
