"""Users' own forms."""

import basix.ufl
import numpy as np
import pytest
import ufl
from dolfinx import fem, mesh
from helpers import COMM, EITHER, cell_values

import dolfinx_eso as eso


class Column:
    """A pinned Timoshenko column of unit length, with EI = size and EA = 1e4·size."""

    def __init__(self, cells=16, shortening=None):
        self.mesh = line = mesh.create_unit_interval(COMM, cells)
        parts = [basix.ufl.element("P", "interval", degree) for degree in (1, 3, 2)]
        self.space = space = fem.functionspace(line, basix.ufl.mixed_element(parts))
        self.field, self.size = (
            fem.Function(space),
            fem.Function(fem.functionspace(line, ("DG", 0))),
        )
        self.size.x.array[:] = 1.0
        self.factor = fem.Constant(line, 1.0)
        held = [(0, 0, 0.0), (1, 0, 0.0), (1, 1, 0.0)] + [(0, 1, shortening)] * bool(shortening)
        self.bcs = [self.condition(*each) for each in held]
        (u, w, r), (du, dw, dr) = ufl.TrialFunctions(space), ufl.TestFunctions(space)
        terms = 1e4 * u.dx(0) * du.dx(0) + r.dx(0) * dr.dx(0)
        self.stiffness = (self.size * terms + 1e6 * (w.dx(0) - r) * (dw.dx(0) - dr)) * ufl.dx
        self.force = 1e4 * self.size * self.field[0].dx(0)
        self.slopes = w.dx(0) * dw.dx(0)
        self.push = -ufl.SpatialCoordinate(line)[0] * du * ufl.ds
        self.mass = self.size * (u * du + w * dw) * ufl.dx

    def condition(self, part, end, value):
        ends = mesh.locate_entities_boundary(self.mesh, 0, lambda x: np.isclose(x[0], end))
        self.mesh.topology.create_connectivity(0, 1)
        dofs = fem.locate_dofs_topological(self.space.sub(part), 0, ends)
        return fem.dirichletbc(value, dofs, self.space.sub(part))

    def model(self, **changes):
        given = {
            "stiffness": self.stiffness,
            "geometric": self.force * self.slopes * ufl.dx,
            "load": self.push,
            "mass": self.mass,
            "density": 1.0,
            "displacement": ufl.as_vector([self.field[0], self.field[1]]),
            "stress": self.force / self.size,
        }
        return eso.Forms(self.size, self.field, self.bcs, **given | changes)


def test_closed_forms_and_the_result_folder(folder):
    model = Column().model()
    result = eso.analyse(model, 2, frequencies=1)
    case = result.cases["default"]
    assert case.buckling.factors == pytest.approx([np.pi**2, 4 * np.pi**2], rel=1e-4)
    assert case.buckling.certified
    assert result.vibration.frequencies == pytest.approx([np.pi / 2], rel=1e-4)
    assert (case.static.max_displacement, case.static.max_stress) == pytest.approx((1e-4, 1.0))
    eso.write_results(folder, model, result)
    assert (folder / "modes.png").exists()


def test_load_cases_constant_loads_and_imposed_values():
    c = Column()
    model = c.model(load={"a": c.push, "b": 2 * c.push}, constant_load={"b": 3 * c.push})
    factors = [case.factor for case in eso.analyse(model, 1).cases.values()]
    assert factors == pytest.approx([np.pi**2, (np.pi**2 - 3) / 2], rel=1e-4)
    shortened = Column(shortening=-2e-4).model(load=None)
    assert eso.analyse(shortened, 1).factor == pytest.approx(np.pi**2 / 2, rel=1e-4)


def test_an_energy_with_heat_and_a_constant_load():
    c = Column(shortening=1e-30)
    (u, w, r), fixed = ufl.split(c.field), fem.Constant(c.mesh, 0.0)
    strain = u.dx(0) + w.dx(0) ** 2 / 2 - 1e-4 * (c.factor + 2 * fixed)
    energy = c.size * (1e4 * strain**2 + r.dx(0) ** 2) + 1e6 * (w.dx(0) - r) ** 2
    given = {"energy": energy / 2 * ufl.dx(degree=4), "factor": c.factor}
    model = eso.Forms(c.size, c.field, c.bcs, constant_factor=fixed, **given)
    result = eso.analyse(model, 1)
    assert result.factor == pytest.approx(np.pi**2 - 2, rel=1e-4)
    assert result.cases["default"].static.max_stress is None
    with eso.Callables(model) as functions:
        x = functions.start * np.linspace(0.7, 1.3, 16)
        assert eso.taylor_test(functions.buckling(), x).order == pytest.approx(2, abs=0.1)
    with pytest.raises(eso.InputError, match="the model defines none"):
        eso.minimise_mass(model, (0.1, 2), stress=1.0)
    fixed.value = 1.0
    with pytest.raises(eso.InputError, match="neither factor nor constant_factor"):
        eso.Forms(c.size, c.field, c.bcs[:3], **given)


def test_every_gradient():
    with eso.Callables(Column(6).model()) as functions:
        orders = [eso.taylor_test(response).order for response in functions.everything()]
    assert orders[1:] == pytest.approx([2] * 5, abs=0.1)


@EITHER
def test_the_strongest_column_and_the_lightest(method):
    c = Column(40)
    known = c.model(geometric=-c.slopes * ufl.dx, load=None)
    assert eso.maximise_buckling(known, (0.05, 2), method=method).gain == pytest.approx(
        12 / np.pi**2, rel=5e-3
    )
    fresh = Column(40).model()
    result = eso.minimise_mass(fresh, (0.05, 2), buckling=12.0, stress=2.0, method=method)
    assert cell_values(result.size).min() >= 0.5
    assert 1 < result.final.mass < 1.035  # 1 without the limit on stress


@EITHER
@pytest.mark.slow
def test_interior_facet_terms(method):
    """A Kirchhoff column by interior penalty."""
    line = mesh.create_unit_interval(COMM, 40, ghost_mode=mesh.GhostMode.shared_facet)
    space = fem.functionspace(line, ("P", 3))
    size = fem.Function(fem.functionspace(line, ("DG", 0)))
    size.x.array[:] = 1.0
    w, v, n = ufl.TrialFunction(space), ufl.TestFunction(space), ufl.FacetNormal(line)
    (kink_w, moment_w), (kink_v, moment_v) = (
        (ufl.jump(ufl.grad(f), n), ufl.avg(size * f.dx(0).dx(0))) for f in (w, v)
    )
    joints = 2e3 * ufl.avg(size) * kink_w * kink_v - moment_w * kink_v - moment_v * kink_w
    stiffness = size * w.dx(0).dx(0) * v.dx(0).dx(0) * ufl.dx + joints * ufl.dS
    ends = fem.locate_dofs_geometrical(space, lambda x: np.isclose(x[0] * (1 - x[0]), 0))
    bcs, geometric = fem.dirichletbc(0.0, ends, space), -w.dx(0) * v.dx(0) * ufl.dx
    model = eso.Forms(size, fem.Function(space), bcs, stiffness=stiffness, geometric=geometric)
    result = eso.maximise_buckling(model, (0.05, 2), method=method)
    assert result.values == pytest.approx((np.pi**2, 12), rel=5e-3)


def test_mistakes_are_named():
    c = Column(4)
    trial, test = ufl.TrialFunction(c.space), ufl.TestFunction(c.space)
    for changes, words in (
        ({"geometric": trial[1].dx(0) * test[1] * c.force * ufl.dx}, "geometric: is not symmetric"),
        ({"geometric": c.force**2 * c.slopes * ufl.dx}, "must be linear in the field"),
        ({"stiffness": c.force * c.slopes * ufl.dx}, "must not depend on the field"),
        ({"load": (1 - test[0]) * ufl.ds}, "must be linear in its test"),
        ({"load": c.mass}, "must be a linear form"),
        ({"energy": c.size * ufl.dx}, "either stiffness and geometric, or energy"),
        ({"displacement": c.field[1] ** 2}, "linear in the field alone"),
        ({"stress": c.size}, "depends on the field"),
    ):
        with pytest.raises(eso.InputError, match=words):
            c.model(**changes)
    with pytest.raises(eso.InputError, match="your forms belong to their mesh"):
        eso.analyse(c.model(), refine=2)
    c.bcs = c.bcs[:1]
    with pytest.raises(eso.MechanismError):
        eso.buckling(c.model())
