"""The rib-stiffened plate of Maaly, Mahmoud and Ishac (2002), as a model with named variables."""

from collections.abc import Mapping, Sequence

from mpi4py import MPI

from dolfinx_eso._util.errors import (
    InputError,
    brief,
    check_choice,
    check_count,
    check_number,
    located,
    suggestion,
)
from dolfinx_eso.io.meshes.sources import ribbed_rectangle
from dolfinx_eso.materials.laws import Isotropic
from dolfinx_eso.materials.sections import Rectangle, TSection
from dolfinx_eso.model.plate import Plate

_THICKNESSES = ("t", "ts", "tw", "tf")
_DEPTHS = {"ds": "ts", "dw": "tw", "bf": "tf"}
_MODELS = ("I", "II", "III")


def ribbed_plate(
    size: Sequence[float],
    ribs: Sequence[int],
    material: Isotropic,
    pressure: float,
    start: Mapping[str, float],
    bounds: Mapping[str, Sequence[float]],
    *,
    model: str = "III",
    cells: int = 6,
    comm: MPI.Comm = MPI.COMM_WORLD,
) -> Plate:
    """Make a simply supported plate under pressure, with flat ribs along x and T-ribs along y.

    Its variables are the plate's thickness t, the flat ribs' thickness ts and depth ds, the webs'
    thickness tw and depth dw, and the flanges' thickness tf and width bf. Its stress is the normal
    one. Its regions are "skin", "ribs", "ribs_x", "ribs_y", "left", "right", "bottom" and "top".
    The call is collective.

    Args:
        size: The lengths along x and y.
        ribs: How many run along x, and how many along y.
        material: That of the plate and the ribs.
        pressure: The pressure on the plate, which acts towards the ribs.
        start: The seven dimensions by name.
        bounds: The least and the greatest value of those that vary.
        model: In "I" all seven vary. In "II" only the four thicknesses do. In "III" those four
            vary, and ds, dw and bf keep their starting ratios to ts, tw and tf.
        cells: How many lie along each side of a panel.
        comm: The ranks that share the model.

    Returns:
        The plate, with its stiffeners, supports, load and named variables.

    Raises:
        InputError: If a dimension is missing or unknown, or starts outside its bounds.

    Example:
        >>> start = dict(t=0.01, ts=0.01, ds=0.08, tw=0.01, dw=0.1, tf=0.01, bf=0.05)
        >>> bounds = dict.fromkeys(["t", "ts", "tw", "tf"], (0.005, 0.02))
        >>> panel = eso.ribbed_plate((2, 2), (1, 1), steel, 1e4, start, bounds, cells=2)
        >>> np.unique(panel.stiffener_size.x.array.round(6)).tolist()
        [0.0008, 0.0015]
    """
    check_choice("model", model, _MODELS)
    names = (*_THICKNESSES, *_DEPTHS)
    varying = names if model == "I" else _THICKNESSES
    for key, given, needed in (("start", start, names), ("bounds", bounds, varying)):
        for name in sorted(set(given) - set(names)):
            raise InputError(f"{key}: {brief(name)} is no dimension; {suggestion(name, names)}")
        for name in (name for name in needed if name not in given):
            raise InputError(f"{key}: {name} is missing")
    mesh = ribbed_rectangle(size, [check_count("ribs", n, least=1) for n in ribs], cells, comm)
    mesh.define("ribs", ["ribs_x", "ribs_y"])
    plate = Plate(mesh, stress="normal")
    for name in names:
        with located(name):
            value = check_number("start", start[name], above=0)
        if model == "III" and name in _DEPTHS:
            plate.variable(name, f"{value / float(start[_DEPTHS[name]])!r} * {_DEPTHS[name]}")
        else:
            plate.variable(name, value, bounds[name] if name in varying else None)
    plate.section(material=material, thickness="t")
    tee = TSection(width="bf", depth="dw + tf", flange="tf", web="tw")
    for region, section in (("ribs_x", Rectangle(width="ts", depth="ds")), ("ribs_y", tee)):
        plate.stiffener(region, material=material, section=section, offset="below")
    plate.support("boundary", "simple")
    plate.support(at=(0, 0), fix=["ux", "uy"])
    plate.support(at=(size[0], 0), fix="uy")
    plate.load(pressure=pressure)
    return plate
