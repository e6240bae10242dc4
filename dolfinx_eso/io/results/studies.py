"""Tables and charts of imperfect designs and of fronts."""

import json
from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any

from dolfinx_eso._util.files import write_whole
from dolfinx_eso._util.parallel import on_root
from dolfinx_eso.analysis.imperfection_results import ImperfectDesign, Koiter, LoadPath
from dolfinx_eso.io.results.folder import prepare_folder
from dolfinx_eso.io.tables import csv_text, guarded
from dolfinx_eso.optimisation.front import Front

FORMAT = 1


def write_paths(
    folder: str | PathLike[str],
    paths: Mapping[str, ImperfectDesign | LoadPath],
    *,
    pictures: bool = True,
) -> None:
    """Write load paths as `imperfect.json`, `paths.csv` and the chart `paths.png`. Collective.

    Args:
        folder: Where to write. It is made if need be.
        paths: What `compare_imperfect` returns, or paths by any names.
        pictures: Whether to draw the chart.

    Raises:
        InputError: If the folder cannot be written.

    Example:
        >>> path = eso.follow_path(column, {1: 0.001}, max_factor=5)
        >>> eso.write_paths("out", {"bowed": path}, pictures=False)
        >>> np.loadtxt("out/paths.csv", delimiter=",", skiprows=1, usecols=1)[-1].round(3).item()
        5.0
    """
    lines = {n: each if isinstance(each, LoadPath) else each.path for n, each in paths.items()}
    linear = {n: each.koiter for n, each in paths.items() if isinstance(each, ImperfectDesign)}

    comm = next(iter(lines.values())).displacement.function_space.mesh.comm
    prepare_folder(path := Path(folder), comm)

    def write() -> None:
        rows: list[Any] = [["design", "factor", "displacement", "stable"]]
        for name, each in lines.items():
            points = zip(each.factors, each.displacements, each.stable, strict=True)
            rows += [
                [guarded(name), factor, moved, int(stable)] for factor, moved, stable in points
            ]
        write_whole(path / "paths.csv", csv_text(rows))
        keys = ("collapse", "first_yield", "euler", "bifurcations", "reason", "complete")
        designs = {
            name: {"koiter": koiter_record(linear.get(name))}
            | {k: getattr(each, k) for k in keys}
            | {"warnings": paths[name].warnings}
            for name, each in lines.items()
        }
        write_whole(
            path / "imperfect.json", json.dumps({"format": FORMAT, "designs": designs}, indent=1)
        )
        if pictures:
            from dolfinx_eso.io.pictures import curves, save

            save(curves.paths(lines, linear), "", path / "paths.png")

    on_root(comm, write)


def koiter_record(found: Koiter | None) -> dict[str, Any] | None:
    """Its figures for a JSON file."""
    keys = ("factor", "a", "b", "kind", "cluster", "knock_down", "knocked_down", "worst", "euler")
    return None if found is None else {key: getattr(found, key) for key in keys}


def write_front(
    folder: str | PathLike[str],
    front: Front,
    *,
    pictures: bool = True,
) -> None:
    """Write a Pareto front as the table `front.csv` and the chart `front.png`. Collective.

    Args:
        folder: Where to write. It is made if need be.
        front: What `pareto_front` or `mass_front` returned.
        pictures: Whether to draw the chart.

    Raises:
        InputError: If the folder cannot be written.

    Example:
        >>> front = eso.pareto_front(lambda x: (x[0], 1 / x[0]), [(1, 2)], caps=3)
        >>> eso.write_front("out", front, pictures=False)
        >>> len(np.loadtxt("out/front.csv", delimiter=",", skiprows=1))
        3
    """
    prepare_folder(path := Path(folder), comm := front.comm)

    def write() -> None:
        variables = list(front.points[0].variables) if front.points else []
        rows: list[Any] = [[front.by, *map(guarded, front.names), "feasible", *variables]]
        rows += [
            [p.setting, *p.values, int(p.feasible), *p.variables.values()] for p in front.points
        ]
        write_whole(path / "front.csv", csv_text(rows))
        if pictures:
            from dolfinx_eso.io.pictures import curves, save

            save(curves.front(front), "", path / "front.png")

    on_root(comm, write)
