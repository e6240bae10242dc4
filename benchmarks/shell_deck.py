"""A CalculiX deck of quadratic shells, from a gmsh script and the numbers in a case file."""

import re
from collections import defaultdict
from pathlib import Path

import gmsh
import numpy as np

_TYPES = {6: "S6", 8: "S8R"}


def deck(script: Path, case: dict, thickness: dict[str, float], scale: float, modes: int) -> str:
    """`thickness` goes by group. Loads are forces on lines, times `scale`."""
    gmsh.initialize()
    gmsh.option.setNumber("General.Terminal", 0)
    gmsh.open(str(script))
    for option, value in (("ElementOrder", 2), ("SecondOrderIncomplete", 1)):
        gmsh.option.setNumber(f"Mesh.{option}", value)
    gmsh.model.mesh.generate(2)
    tags, coordinates, _ = gmsh.model.mesh.getNodes()
    points = dict(zip(tags, coordinates.reshape(-1, 3), strict=True))
    groups = defaultdict(list)
    for dim, tag in gmsh.model.getPhysicalGroups():
        for entity in gmsh.model.getEntitiesForPhysicalGroup(dim, tag):
            for numbers, nodes in zip(*gmsh.model.mesh.getElements(dim, entity)[1:], strict=True):
                groups[gmsh.model.getPhysicalName(dim, tag)] += list(
                    nodes.reshape(len(numbers), -1)
                )
    gmsh.finalize()

    def elements(table: dict) -> list:
        names = [table["region"]] if isinstance(table["region"], str) else table["region"]
        return [each for name in names for each in groups[name]]

    used = np.unique(np.concatenate([each for name in thickness for each in groups[name]]))
    (material,) = case["materials"].values()
    lines = ["*NODE", *("{},{:.10e},{:.10e},{:.10e}".format(n, *points[n]) for n in used)]
    lines += ["*MATERIAL,NAME=M", "*ELASTIC", f"{material['E']},{material['nu']}"]
    count = 0
    for number, (name, value) in enumerate(thickness.items()):
        for nodes in groups[name]:
            count += 1
            lines += [f"*ELEMENT,TYPE={_TYPES[len(nodes)]},ELSET=E{number}"]
            lines += [",".join(map(str, [count, *nodes]))]
        lines += [f"*SHELL SECTION,ELSET=E{number},MATERIAL=M", str(value)]
    held = set()
    for support in case["supports"]:
        if "at" in support:
            place = [*support["at"], 0.0][:3]
            nodes = [min(used, key=lambda n: np.linalg.norm(points[n] - place))]
        else:
            nodes = np.concatenate(elements(support))
        held |= {(n, 1 + "xyz".index(name[1])) for n in nodes for name in support["fix"]}
    lines += ["*BOUNDARY", *(f"{n},{axis},{axis}" for n, axis in sorted(held))]
    forces = defaultdict(float)
    for load in case["loads"]:
        for nodes in elements(load):
            length = np.linalg.norm(points[nodes[1]] - points[nodes[0]])
            for node, simpson in zip(nodes, (1 / 6, 1 / 6, 4 / 6), strict=True):
                for axis, force in enumerate(load["force"], 1):
                    forces[node, axis] += scale * force * length * simpson
    lines += ["*STEP", "*BUCKLE", f"{modes},1e-4", "*CLOAD"]
    lines += [f"{n},{axis},{force:.10e}" for (n, axis), force in forces.items() if force]
    return "\n".join([*lines, "*END STEP", ""])


def lowest_factor(results: Path) -> float:
    """From a `.dat` file."""
    rows = re.findall(r"^\s+\d+\s+(\S+E[+-]\d+)\s*$", results.read_text(), re.MULTILINE)
    return min(value for value in map(float, rows) if value > 0)
