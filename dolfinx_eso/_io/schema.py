"""The keys of a case file and their types. It needs no DOLFINx, so mistakes are found at once.

Ranges and meanings are checked by the Python API, which the values are passed to.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated, Any, Literal

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, PlainValidator

from dolfinx_eso._io.formula import Formula


@dataclass(frozen=True)
class DesignPath:
    """A size that names a design file."""

    path: str


def _number(value: Any) -> float:
    if isinstance(value, bool) or not isinstance(value, int | float):
        raise ValueError("must be a number" + (", without quotes" * isinstance(value, str)))
    if abs(value) > 1e308 or math.isnan(value):
        raise ValueError("must be a finite number")
    return float(value)


def _value(value: Any) -> float | Formula:
    return Formula(value) if isinstance(value, str) else _number(value)


def _size(value: Any) -> float | Formula | DesignPath:
    if isinstance(value, str) and value.lower().endswith(".csv"):
        return DesignPath(value)
    return _value(value)


def _whole(value: Any) -> int:
    if _number(value) != int(value):
        raise ValueError("must be a whole number")
    return int(value)


def _names(value: Any) -> str | list[str]:
    """A number stands for a gmsh group that has no name."""
    items = value if isinstance(value, list) else [value]
    if not items or not all(type(item) in (str, int) for item in items):
        raise ValueError("must be a name or a list of names")
    return [str(item) for item in items] if isinstance(value, list) else str(value)


def _moment(value: Any) -> Any:
    return [_value(each) for each in value] if isinstance(value, list) else _value(value)


def _per(value: Any) -> Any:
    return [_names(each) for each in value] if isinstance(value, list) else _names(value)


def _sizes(value: Any) -> list[float] | str:
    if not isinstance(value, list | str):
        raise ValueError("must be a list of sizes, or the path of a CSV table")
    return value if isinstance(value, str) else [_number(each) for each in value]


def _per_case(value: Any) -> float | dict[str, float]:
    return {k: _number(v) for k, v in value.items()} if isinstance(value, dict) else _number(value)


def _deflections(value: Any) -> Any:
    if isinstance(value, list):
        return value
    return [value if isinstance(value, dict) else {"value": _number(value)}]


def _several(item: Callable[[Any], Any], *lengths: int) -> PlainValidator:
    def check(value: Any) -> list[Any]:
        if not isinstance(value, list) or len(value) not in lengths:
            raise ValueError(f"must be a list of {' or '.join(map(str, lengths))} values")
        return [item(each) for each in value]

    return PlainValidator(check)


Number = Annotated[float, PlainValidator(_number)]
Whole = Annotated[int, PlainValidator(_whole)]
Value = Annotated[Any, PlainValidator(_value)]
Size = Annotated[Any, PlainValidator(_size)]
Names = Annotated[str | list[str], PlainValidator(_names)]
PerCase = Annotated[Any, PlainValidator(_per_case)]
Pair = Annotated[list[float], _several(_number, 2)]
Point = Annotated[list[float], _several(_number, 2, 3)]
Vector = Annotated[list[Any], _several(_value, 2, 3)]


class Table(BaseModel):
    """A TOML table with no unknown keys."""

    model_config = ConfigDict(extra="forbid", strict=True, defer_build=True)

    def given(self, *without: str) -> dict[str, Any]:
        """The keys that the file sets, so that defaults stand in the Python API alone."""
        return {key: getattr(self, key) for key in self.model_fields_set if key not in without}


class Rectangle(Table):
    """`mesh.rectangle`."""

    size: Pair
    cells: Annotated[list[int], _several(_whole, 2)]


class Mesh(Table):
    """`[mesh]`."""

    file: str | None = None
    rectangle: Rectangle | None = None
    nodes: dict[str, Point] | None = None
    members: dict[str, Annotated[list[str], _several(_names, 2)]] | None = None
    cells: Whole | None = None
    space: bool | None = None
    groups: dict[str, Names] = {}


class Material(Table):
    """`[materials.NAME]`."""

    E: Number
    nu: Number
    density: Number | None = None


class Law(Table):
    """A section constant as a power of the area."""

    factor: Number
    power: Number


class Section(Table):
    """`[[sections]]`. Which keys go together is checked where the section is made."""

    kind: Literal["plate", "beam", "bar"]
    region: Names | None = None
    material: str
    thickness: Size = None
    area: Size = None
    inertia: Law | None = None
    torsion: Law | None = None
    Iz: Value = None
    Iy: Value = None
    J: Value = None
    shape: str | None = None
    width: Value = None
    depth: Value = None
    diameter: Value = None
    wall: Value = None
    flange: Value = None
    web: Value = None
    vary: str | None = None
    catalogue: str | None = None
    name: str | None = None
    shear: bool | None = None
    y_axis: Vector | None = None
    euler: bool | None = None


class Release(Table):
    """`[[releases]]`."""

    region: Names | None = None
    node: Names | None = None
    at: Point | None = None
    free: Names | None = None


class Spring(Table):
    """`[[springs]]`."""

    region: Names | None = None
    at: Point | None = None
    stiffness: dict[str, Number]


class Mass(Table):
    """`[[masses]]`."""

    region: Names | None = None
    at: Point | None = None
    mass: Number


class Support(Table):
    """`[[supports]]`."""

    region: Names | None = None
    at: Point | None = None
    fix: Names


class Load(Table):
    """`[[loads]]`."""

    region: Names | None = None
    at: Point | None = None
    case: Names | None = None
    constant: bool | None = None
    force: Vector | None = None
    moment: Annotated[Any, PlainValidator(_moment)] = None
    gravity: Vector | None = None
    pressure: Value = None
    displacement: dict[str, Value] | None = None
    follower: Literal[False] | None = None


class Analysis(Table):
    """`[analysis]`."""

    modes: Whole | None = None
    reversed: bool | None = None
    frequencies: Whole | None = None
    refine: Whole | None = None
    prestress: Literal["full", "axial"] | None = None
    koiter: Literal[False] | None = None


class Design(Table):
    """`[design]`."""

    bounds: Pair | None = None
    region: Names | None = None
    per: Annotated[Any, PlainValidator(_per)] = None
    sizes: Annotated[Any, PlainValidator(_sizes)] = None
    filter: Number | None = None


class Deflection(Table):
    """One of `limits.displacement`."""

    region: Names | None = None
    at: Point | None = None
    component: str | None = None
    case: Names | None = None
    value: Number


class Limits(Table):
    """`[limits]`."""

    buckling: PerCase = None
    stress: PerCase = None
    compliance: PerCase = None
    frequency: Number | None = None
    volume: Number | None = None
    displacement: Annotated[list[Deflection], BeforeValidator(_deflections)] = []


class Optimise(Table):
    """`[optimise]`."""

    maximise: Literal["buckling", "frequency"] | None = None
    minimise: Literal["mass", "compliance"] | None = None
    method: str | None = None
    step: Number | None = None
    ratio: Number | None = None
    cluster: Number | None = None
    stages: Whole | None = None
    iterations: Whole | None = None
    smooth: bool | None = None
    prestress_change: bool | None = None
    starts: Whole | None = None
    seed: Whole | None = None


class CaseFile(Table):
    """A whole case."""

    format: Literal[1] = 1
    title: str = ""
    mesh: Mesh
    materials: dict[str, Material]
    sections: Annotated[list[Section], Field(min_length=1)]
    supports: list[Support] = []
    loads: list[Load] = []
    releases: list[Release] = []
    springs: list[Spring] = []
    masses: list[Mass] = []
    analysis: Analysis | None = None
    design: Design | None = None
    optimise: Optimise | None = None
    limits: Limits | None = None
