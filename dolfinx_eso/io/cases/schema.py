"""The keys of a case file and their types. It needs no DOLFINx, so mistakes are found at once.

Ranges and meanings are checked by the Python API, which the values are passed to.
"""

from typing import Annotated, Any, Literal, get_args, get_origin

from pydantic import BaseModel, ConfigDict, Field, model_validator

from dolfinx_eso.io.cases.value_types import (
    Axes,
    ByMode,
    Counts,
    Dimension,
    Ends,
    Euler,
    Height,
    Moment,
    Names,
    Node,
    Number,
    NumberOrText,
    Numbers,
    Offset,
    Pair,
    Per,
    PerCase,
    PerCaseOrTrue,
    Place,
    Point,
    Size,
    Sizes,
    Value,
    Vector,
    Wall,
    Whole,
    bare_value,
    one_or_many,
    or_per_case,
)

_WORDS = (
    "fix",
    "free",
    "method",
    "boxes",
    "drive",
    "vary",
    "component",
    "components",
    "limit",
    "slenderness",
    "stiffness",
)
_WORDS_AMONG_NAMES = {"per": ["cell", "member", "rib"], "offset": ["above", "below"]}


def _word(key: str, value: Any, annotation: Any) -> Any:
    """Our own words may come in any letter case. The user's names stay as they are."""
    if key in (*_WORDS, "displacement") and isinstance(value, dict):
        return {name.lower(): each for name, each in value.items()}
    if key in _WORDS and isinstance(value, list):
        return [_word(key, each, None) for each in value]
    if not isinstance(value, str):
        return value
    kinds = [each for each in (annotation, *get_args(annotation)) if get_origin(each) is Literal]
    words = [*_WORDS_AMONG_NAMES.get(key, ()), *(word for each in kinds for word in get_args(each))]
    known = {str(word).lower(): word for word in words if isinstance(word, str)}
    return value.lower() if key in _WORDS else known.get(value.lower(), value)


class Table(BaseModel):
    """A TOML table with no unknown keys."""

    model_config = ConfigDict(extra="forbid", strict=True, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _in_our_letter_case(cls, data: Any) -> Any:
        if not isinstance(data, dict):
            return data
        keys = {key.lower(): key for key in cls.model_fields}
        found: dict[str, Any] = {}
        for given, value in data.items():
            key: str = keys.get(given.lower()) or given
            if key in found:
                # [MESH] and [mesh.nodes] are parts of one table.
                parts = found[key], value
                if not all(isinstance(each, dict) for each in parts) or parts[0].keys() & value:
                    raise ValueError(f"gives {key} twice")
                value = found[key] | value
            field = cls.model_fields.get(key)
            found[key] = value if field is None else _word(key, value, field.annotation)
        return found

    def given(self, *without: str) -> dict[str, Any]:
        """The keys that the file sets, so that defaults stand in the Python API alone."""
        return {key: getattr(self, key) for key in self.model_fields_set if key not in without}


class Rectangle(Table):
    """`mesh.rectangle`."""

    size: Pair
    cells: Counts


class Ribbed(Table):
    """`mesh.ribbed`."""

    size: Pair
    ribs: Counts
    cells: Whole | None = None


class Mesh(Table):
    """`[mesh]`."""

    file: str | None = None
    tags: Names | None = None
    rectangle: Rectangle | None = None
    ribbed: Ribbed | None = None
    nodes: dict[str, Node] | None = None
    members: dict[str, Ends] | None = None
    curves: dict[str, str] | None = None
    cells: Whole | None = None
    space: bool | None = None
    free: bool | None = None
    groups: dict[str, Names] = {}


class Variable(Table):
    """One of `[variables]`."""

    value: NumberOrText
    bounds: Pair | None = None


class Strength(Table):
    """Of a ply."""

    Xt: Number
    Xc: Number
    Yt: Number
    Yc: Number
    S: Number


class Ply(Table):
    """One of a laminate's `plies`."""

    material: str
    angle: Number = 0.0
    thickness: Number


class Material(Table):
    """`[materials.NAME]`. Which keys go together is checked where the material is made."""

    E: Number | None = None
    nu: Number | None = None
    E1: Number | None = None
    E2: Number | None = None
    nu12: Number | None = None
    G12: Number | None = None
    G13: Number | None = None
    G23: Number | None = None
    strength: Strength | None = None
    plies: list[Ply] | None = None
    symmetric: bool | None = None
    membrane: Numbers = None
    bending: Numbers = None
    coupling: Numbers = None
    shear: Numbers = None
    density: Number | None = None
    expansion: Numbers = None


class Law(Table):
    """A section constant as a power of the area."""

    factor: Number
    power: Number


class Section(Table):
    """`[[sections]]`. Which keys go together is checked where the section is made."""

    kind: Literal["plate", "shell", "sheet", "beam", "bar"]
    region: Names | None = None
    material: str
    thickness: Size = None
    area: Size = None
    inertia: Law | None = None
    torsion: Law | None = None
    Iz: Dimension = None
    Iy: Dimension = None
    J: Dimension = None
    Iyz: Dimension = None
    Iw: Dimension = None
    ys: Dimension = None
    zs: Dimension = None
    beta_z: Dimension = None
    beta_y: Dimension = None
    Wz: Dimension = None
    Wy: Dimension = None
    Wt: Dimension = None
    Ww: Dimension = None
    shear_factors: Pair | None = None
    shape: str | None = None
    width: Dimension = None
    depth: Dimension = None
    diameter: Dimension = None
    wall: Wall = None
    flange: Dimension = None
    web: Dimension = None
    bottom_width: Dimension = None
    bottom_flange: Dimension = None
    lip: Dimension = None
    mirrored: bool | None = None
    points: Numbers = None
    walls: Numbers = None
    scale: Dimension = None
    vary: str | None = None
    catalogue: str | None = None
    name: str | None = None
    shear: bool | None = None
    y_axis: Vector | None = None
    euler: Euler = None
    unbraced_length: Number | None = None
    tension_only: bool | None = None
    offset: Offset = None
    direction: Vector | None = None
    normal: Vector | None = None


class Release(Table):
    """`[[releases]]`."""

    region: Names | None = None
    node: Names | None = None
    at: Point | None = None
    free: Names | None = None
    stiffness: Number | None = None


class Warping(Table):
    """`[[warping]]`."""

    region: Names | None = None
    node: Names | None = None
    at: Point | None = None
    joint: Literal["free", "held", "passed", "reversed"]


class Units(Table):
    """`[units]`."""

    length: str


class Spring(Table):
    """`[[springs]]`."""

    region: Names | None = None
    at: Point | None = None
    stiffness: dict[str, Number]
    to: Place = None
    axes: Axes = None
    height: Height = None
    member: Names | None = None


class Foundation(Table):
    """`[[foundations]]`."""

    region: Names | None = None
    stiffness: dict[str, Number]
    height: Height = None


class Mass(Table):
    """`[[masses]]`."""

    region: Names | None = None
    at: Point | None = None
    mass: Number
    offset: Point | None = None
    inertia: Numbers = None


class SpreadMass(Table):
    """`[[spread_masses]]`."""

    region: Names | None = None
    mass: Number


class Coupling(Table):
    """`[[couplings]]`."""

    node: Place
    region: Names


class Tie(Table):
    """`[[ties]]`."""

    region: Names
    components: Names | None = None
    axes: Axes = None


class RigidLink(Tie):
    """`[[rigid_links]]`."""

    node: Place


class Term(Table):
    """One of an equation's `terms`."""

    node: Place
    component: str
    coefficient: Number


class Equation(Table):
    """`[[equations]]`."""

    terms: list[Term]


class Periodic(Table):
    """`[[periodic]]`."""

    first: Names
    second: Names
    shift: Point | None = None
    stretch: bool | None = None
    sectors: Whole | None = None
    axes: Axes = None


class Support(Table):
    """`[[supports]]`."""

    region: Names | None = None
    at: Point | None = None
    fix: Names
    axes: Axes = None
    during: Literal["always", "prestress", "modes"] | None = None
    height: Height = None
    member: Names | None = None


class Load(Table):
    """`[[loads]]`."""

    region: Names | None = None
    at: Point | None = None
    case: Names | None = None
    constant: bool | None = None
    force: Vector | None = None
    moment: Moment = None
    gravity: Vector | None = None
    pressure: Value = None
    displacement: dict[str, Value] | None = None
    follower: bool | None = None
    projected: bool | None = None
    temperature: Value = None
    gradient: Moment = None
    axes: Axes = None
    height: Height = None
    member: Names | None = None


class Analysis(Table):
    """`[analysis]`."""

    modes: Whole | None = None
    reversed: bool | None = None
    frequencies: Whole | None = None
    refine: Whole | None = None
    mesh_check: bool | None = None
    degree: Whole | None = None
    prestress: Literal["full", "axial"] | None = None
    stress: Literal["von Mises", "normal"] | None = None
    solver: Literal["direct", "iterative"] | None = None
    eigensolver: Literal["davidson", "slepc"] | None = None
    koiter: bool | None = None
    imperfection: Number | None = None
    free: bool | None = None
    preload: str | None = None


class Design(Table):
    """`[design]`."""

    bounds: Pair | None = None
    stiffener_bounds: Pair | None = None
    region: Names | None = None
    per: Per = None
    sizes: Sizes = None
    filter: Number | None = None


class Deflection(Table):
    """One of `limits.displacement`."""

    region: Names | None = None
    at: Point | None = None
    component: str | None = None
    case: Names | None = None
    value: Number


class Stress(Table):
    """One of a list of `limits.stress`."""

    region: Names | None = None
    case: Names | None = None
    value: Number


class Limits(Table):
    """`[limits]`."""

    buckling: PerCase = None
    stress: Annotated[list[Stress], or_per_case(Stress)] = []
    local_buckling: PerCaseOrTrue = None
    slenderness: PerCase = None
    size_jump: Number | None = None
    size_ratio: Number | None = None
    knocked_down: PerCase = None
    knock_down: PerCase = None
    compliance: PerCase = None
    frequency: Number | None = None
    volume: Number | None = None
    mass: Number | None = None
    displacement: Annotated[list[Deflection], one_or_many(Deflection)] = []


class ObjectivePlace(Table):
    """`optimise.of`."""

    case: str | None = None
    region: Names | None = None
    at: Point | None = None
    component: str | None = None
    mode: Whole | None = None


class Optimise(Table):
    """`[optimise]`."""

    maximise: Literal["buckling", "frequency", "knocked_down", "knock_down"] | None = None
    minimise: (
        Literal["mass", "volume", "compliance", "stress", "displacement", "slenderness"] | None
    ) = None
    of: ObjectivePlace | None = None
    method: str | None = None
    step: Number | None = None
    ratio: Number | None = None
    cluster: Number | None = None
    stages: Whole | None = None
    iterations: Whole | None = None
    smooth: bool | None = None
    prestress_change: bool | None = None
    boxes: str | None = None
    groups: Whole | None = None
    drive: str | None = None
    mode: Whole | None = None
    rejection: Number | None = None
    evolution: Number | None = None
    symmetry: bool | None = None
    bidirectional: bool | None = None
    exhaustive: bool | None = None
    coarse: list[NumberOrText] | None = None
    search_degree: Whole | None = None
    starts: Whole | None = None
    seed: Whole | None = None
    time_limit: Number | None = None


class Watch(Table):
    """`path.watch`."""

    region: Names | None = None
    at: Point | None = None
    component: str | None = None


class LoadPath(Table):
    """`[path]`."""

    modes: ByMode = None
    shape: Vector | None = None
    case: str | None = None
    yield_stress: Number | None = None
    watch: Watch | None = None
    max_factor: Number | None = None
    max_displacement: Number | None = None
    steps: Whole | None = None


class Front(Table):
    """`[front]`."""

    limit: str
    caps: Annotated[list[Number], Field(min_length=1)]


class CaseFile(Table):
    """A whole case."""

    format: Literal[1] = 1
    title: str = ""
    model: str | None = None
    dialect: Literal["abaqus", "calculix"] | None = None
    units: Units | None = None
    mesh: Mesh = Mesh.model_construct()
    variables: dict[str, Annotated[Variable, bare_value(Variable)]] = {}
    materials: dict[str, Material] = {}
    sections: list[Section] = []
    supports: list[Support] = []
    loads: list[Load] = []
    releases: list[Release] = []
    warping: list[Warping] = []
    springs: list[Spring] = []
    masses: list[Mass] = []
    spread_masses: list[SpreadMass] = []
    foundations: list[Foundation] = []
    rigid_links: list[RigidLink] = []
    couplings: list[Coupling] = []
    ties: list[Tie] = []
    equations: list[Equation] = []
    periodic: list[Periodic] = []
    combinations: dict[str, dict[str, Number]] = {}
    analysis: Analysis | None = None
    design: Design | None = None
    optimise: Optimise | None = None
    limits: Limits | None = None
    path: LoadPath | None = None
    front: Front | None = None
