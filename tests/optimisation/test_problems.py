"""Any objective under any limits, on two columns whose optima have closed forms."""

import numpy as np
import pytest
import ufl
from helpers import COMM, DEMOS, STEEL, cell_values, released_case, stored

import dolfinx_eso as eso

LOADS, VOLUME, BOUNDS = np.array([1e3, 4e3]), 1e-3, (2e-5, 2e-3)
# The buckling load of a round column of length 1, over its area squared.
EULER = np.pi * STEEL.E / 4
METHODS = ["gradient", "sqp", "sumt", "surrogate", "eso", "oc"]


def columns(second=STEEL):
    """Two pinned columns side by side, which share nothing but the volume."""
    nodes = {"A": (0, 0), "B": (1, 0), "C": (0, 1), "D": (1, 1)}
    frame = eso.Frame(eso.frame_mesh(nodes, {"light": ("A", "B"), "heavy": ("C", "D")}, cells=4))
    for name, material in (("light", STEEL), ("heavy", second)):
        frame.beam(name, material=material, section=eso.Circle(0.02), area=VOLUME / 2, shear=False)
    frame.support(["A", "C"], "pinned")
    frame.support(["B", "D"], "uy")
    frame.load("B", force=(-LOADS[0], 0))
    frame.load("D", force=(-LOADS[1], 0))
    return frame


def areas(result):
    return cell_values(result.size)[[0, -1]]


def within(method):
    return {"eso": 0.02, "oc": 0.02, "sumt": 2e-3, "surrogate": 2e-3}.get(method, 3e-4)


@pytest.mark.parametrize("method", METHODS)
def test_least_compliance_under_a_buckling_limit(method):
    # Alone, the areas would go with the loads, and the light column would buckle at 6.3.
    result = eso.minimise_compliance(columns(), BOUNDS, per="member", buckling=15, method=method)
    light = np.sqrt(15 * LOADS[0] / EULER)
    best = np.array([light, VOLUME - light])
    assert result.values[1] == pytest.approx(sum(LOADS**2 / best) / STEEL.E, rel=within(method))
    (limit,) = result.limits
    assert 1 - 2 * within(method) < limit.utilisation <= 1
    assert result.final.volume <= VOLUME * (1 + 1e-9)
    if method in ("gradient", "sqp"):
        slope = (LOADS / best) ** 2 @ [-1, 1] / STEEL.E * light / (2 * 15)
        assert limit.price == pytest.approx(slope, rel=0.02)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.slow(unless="gradient|sumt")
def test_the_greatest_factor_under_a_volume_and_a_compliance_limit(method):
    # Alone, the areas would go with the roots of the loads. The start breaks the limit.
    best = np.array([2.8e-4, VOLUME - 2.8e-4])
    work = sum(LOADS**2 / best) / STEEL.E
    result = eso.maximise_buckling(
        columns(), BOUNDS, per="member", volume=VOLUME, compliance=work, method=method
    )
    assert result.values[1] == pytest.approx(
        EULER * best[0] ** 2 / LOADS[0], rel=5 * within(method)
    )
    assert [limit.name for limit in result.limits] == ["compliance", "volume"]
    assert 0.97 < result.limits[0].utilisation <= 1


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.slow(unless="gradient|sqp|eso")
def test_the_least_stress_is_the_same_everywhere(method):
    result = eso.minimise_stress(columns(), BOUNDS, per="member", method=method)
    assert (result.objective, result.maximised) == ("stress", False)
    assert result.values == pytest.approx([8e6, sum(LOADS) / VOLUME], rel=within(method))
    assert result.gain == pytest.approx(1.6, rel=within(method))


def test_the_least_displacement_of_one_node_under_a_stress_limit():
    result = eso.minimise_displacement(
        columns(), BOUNDS, per="member", of={"region": "B", "component": "ux"}, stress=1e7
    )
    assert areas(result) == pytest.approx([6e-4, 4e-4], rel=1e-3)
    assert result.values[1] == pytest.approx(LOADS[0] / STEEL.E / 6e-4, rel=1e-3)


def test_a_limit_on_the_mass_spends_the_lighter_material():
    model, densities = columns(eso.Isotropic(STEEL.E, 0.3, STEEL.density / 4)), np.array([1, 0.25])
    result = eso.minimise_compliance(model, BOUNDS, per="member", mass=2.0, method="gradient")
    shares = LOADS / np.sqrt(densities)
    assert areas(result) == pytest.approx(
        shares * 2 / STEEL.density / (shares @ densities), rel=2e-3
    )
    assert result.limits[0].price == pytest.approx(-result.values[1] / 2, rel=0.01)


def test_a_limit_on_the_volume_holds_for_least_mass_with_two_densities():
    model = columns(eso.Isotropic(STEEL.E, 0.3, STEEL.density / 16))
    work = 1.2 * sum(LOADS) ** 2 / (STEEL.E * VOLUME)
    keys = {"per": "member", "compliance": work, "method": "gradient"}
    assert eso.minimise_mass(model, BOUNDS, **keys).final.volume > 1.05 * VOLUME
    result = eso.minimise_mass(model, BOUNDS, volume=VOLUME, **keys)
    assert [limit.utilisation for limit in result.limits] == pytest.approx([1, 1], abs=1e-3)


def members(model):
    return [eso.DesignField(model.size, BOUNDS, per="member")]


def shortening():
    """It is -ΣP/(2·E·A), so it is negative."""
    return eso.Functional(lambda u, r: u[0] * ufl.dx, name="mean ux")


@pytest.mark.parametrize("rule", [eso.GradientMethod(), eso.SQP(), eso.ESO()], ids=lambda r: r.name)
def test_a_signed_functional_as_a_limit(rule):
    model = columns()
    limit = shortening() >= -2e-5
    problem = eso.Problem(model, members(model), minimise=eso.Volume(), constraints=[limit])
    result = eso.optimise(problem, rule)
    least = sum(np.sqrt(LOADS)) ** 2 / (2 * STEEL.E * 2e-5)
    assert result.values[1] == pytest.approx(least, rel=within(rule.name))
    assert (result.limits[0].name, result.limits[0].case) == ("mean ux", "default")
    if rule.name == "gradient":
        assert result.limits[0].price == pytest.approx(least / 2e-5, rel=0.01)


def test_a_signed_functional_as_the_objective():
    model = columns()
    problem = eso.Problem(model, members(model), maximise=shortening(), constant_volume=True)
    result = eso.optimise(problem, eso.GradientMethod())
    assert areas(result) == pytest.approx([VOLUME / 3, 2 * VOLUME / 3], rel=5e-3)
    assert result.history[-1].objective == pytest.approx(result.values[1], rel=1e-6)
    assert result.values[0] < result.values[1] < 0 and np.isnan(result.gain)


def test_an_upper_limit_on_a_frequency_and_a_lower_one_on_the_next():
    model = columns()
    hertz = eso.vibration(model, 1).frequencies[0]  # it goes with the root of the area
    model.beam("light", material=STEEL, section=eso.Circle(0.02), area=4e-4, shear=False)
    band = [eso.Frequency() <= 0.5 * hertz, eso.Frequency(mode=2) >= 0.9 * hertz]
    band.append(eso.Volume() <= VOLUME)
    problem = eso.Problem(model, members(model), minimise=eso.Compliance(), constraints=band)
    result = eso.optimise(problem)
    assert areas(result) == pytest.approx([VOLUME / 8, 7 * VOLUME / 8], rel=1e-3)
    assert [limit.name for limit in result.limits] == ["frequency[1]", "frequency[2]", "volume"]


def test_spare_volume_is_spent_beyond_a_heavier_and_weaker_section():
    rows = {"a": (1e-4, 1e-8), "b": (2e-4, 4e-8), "c": (2.2e-4, 1e-8), "d": (3e-4, 9e-8)}
    table = eso.Catalogue({name: {"area": A, "Iz": Iz} for name, (A, Iz) in rows.items()})
    nodes = {"A": (0, 0), "B": (1, 0), "C": (2, 0)}
    beam = eso.Frame(eso.frame_mesh(nodes, {"root": ("A", "B"), "tip": ("B", "C")}, cells=2))
    beam.beam(material=STEEL, section=table.section("b"), shear=False)
    beam.support("A", "clamped")
    beam.load("C", force=(0, 1.0))
    result = eso.minimise_displacement(beam, sizes=table, per="member", volume=1e-3, method="eso")
    assert result.values[1] == pytest.approx(2**3 / (3 * STEEL.E * 9e-8), rel=1e-4)


def test_a_rule_sees_a_signed_objective_in_the_case_that_governs():
    model, objective, seen = columns(), shortening(), []
    model.load("B", force=(-10.0, 0), case="slight")
    problem = eso.Problem(model, members(model), maximise=objective, constant_volume=True)
    eso.optimise(problem, lambda current: seen.append(current.value(objective)))
    assert seen == pytest.approx([-sum(LOADS) / (STEEL.E * VOLUME)])


def test_one_response_with_two_limits_keeps_both():
    model, frequency = columns(), eso.Frequency()
    hertz = eso.vibration(model, 1).frequencies[0]
    limits = [frequency >= 0.8 * hertz, frequency >= 0.5 * hertz]
    problem = eso.Problem(model, members(model), minimise=eso.Volume(), constraints=limits)
    result = eso.optimise(problem, eso.GradientMethod())
    assert result.values[1] == pytest.approx(0.64 * VOLUME, rel=1e-3)


def test_the_keywords_of_another_method_are_named(caplog):
    keys = {"method": "gradient", "iterations": 0, "step": 1e-5, "cluster": 0.1}
    eso.maximise_buckling(columns(), BOUNDS, **keys)
    assert ("'gradient' does not use cluster, step" in caplog.text) == (COMM.rank == 0)


class Slenderest(eso.responses.Response):
    """One over the smallest area, by its value alone."""

    name, loaded = "slenderest", False

    def evaluate(self, state):
        return 1 / min(state.system.comm.allgather(state.design.values().min(initial=1)))


@pytest.mark.parametrize(
    "name",
    [
        "Volume",
        "Mass",
        "Compliance",
        "Displacement",
        "Stress",
        "Slenderness",
        "BucklingFactor",
        "Frequency",
        "KnockDown",
        "KnockedDownFactor",
    ],
)
def test_a_subclass_of_a_built_in_quantity_is_refused(name):
    with pytest.raises(eso.InputError, match="Doubled: a built-in quantity cannot be subclassed"):

        class Doubled(getattr(eso.responses, name)):
            def evaluate(self, state):
                return 2 * super().evaluate(state)


@pytest.mark.parametrize("base", [eso.responses.Response, eso.UpdateRule])
def test_a_subclass_may_be_generic(base):
    class Own[T](base):
        pass

    assert Own[int].__origin__ is Own


def test_a_response_without_sensitivities_goes_to_the_surrogate():
    model = columns()
    limits = [Slenderest() <= 1 / 3e-4, eso.Volume() <= VOLUME]
    problem = eso.Problem(model, members(model), minimise=eso.Compliance(), constraints=limits)
    with pytest.raises(eso.InputError, match="slenderest: needs method = 'surrogate'"):
        eso.optimise(problem, eso.SQP())
    result = eso.optimise(problem)
    assert result.method == "surrogate" and areas(result) == pytest.approx([3e-4, 7e-4], rel=2e-3)


@pytest.mark.parametrize("method", ["gradient", "sqp", "eso"])
def test_limits_that_the_volume_cannot_buy_are_infeasible(method):
    model = columns()
    with pytest.raises(eso.InfeasibleError, match="limit on buckling") as error:
        eso.minimise_compliance(model, BOUNDS, per="member", buckling=25, method=method)
    nearest = EULER * VOLUME**2 / sum(np.sqrt(LOADS)) ** 2
    assert error.value.result.final.factor == pytest.approx(nearest, rel=0.03)
    assert cell_values(model.size) == pytest.approx(VOLUME / 2)


def wall():
    sheet = eso.Sheet(eso.rectangle((2, 1), (12, 6)), STEEL, 0.01)
    sheet.support("left", "clamped")
    sheet.load(at=(2, 0.5), force=(0, -1e3))
    return sheet


def test_a_removal_stops_at_a_limit_beside_its_objective():
    keys = {"volume": 0.01, "method": "removal", "modes": 0, "ratio": 0.1}
    sag = eso.static(wall()).max_displacement
    with pytest.raises(eso.InfeasibleError, match="limit on volume") as error:
        eso.minimise_compliance(wall(), displacement=1.1 * sag, **keys)
    nearest = error.value.result
    assert nearest.limits[0].utilisation <= 1 and 0.01 < nearest.final.volume < 0.018


def test_a_removal_stops_at_the_tighter_of_two_caps():
    keys = {"method": "removal", "modes": 0, "ratio": 0.1}
    result = eso.minimise_compliance(wall(), volume=0.019, mass=0.017 * STEEL.density, **keys)
    assert 0.016 < result.final.volume <= 0.017 * (1 + 1e-9)


def test_a_removal_by_a_functional():
    model = wall()
    lift = eso.Functional(lambda u, r: u[1] * ufl.ds, name="lift")
    less = [eso.Volume() <= 0.016]
    problem = eso.Problem(model, [eso.DesignField(model.size)], maximise=lift, constraints=less)
    result = eso.optimise(problem, eso.BESO(ratio=0.1), modes=0)
    assert result.drive == "lift" and result.final.volume <= 0.016 * (1 + 1e-9)
    assert result.values[1] > 1.2 * result.values[0]  # both are negative


@pytest.mark.parametrize("method", ["gradient", "eso"])
@pytest.mark.long
def test_the_square_plate_within_a_stress_limit(method):
    case = eso.read_case(DEMOS / "simple-square.toml")
    result = case.optimise(stress=85e3, method=method, iterations=100)
    assert result.gain > 1.2 and result.final.cases["default"].static.max_stress <= 85e3


def test_a_case_file_limits_any_objective(folder, run):
    more = '\nof = { region = "B", component = "uy" }\n[limits]\nbuckling = 1.0\n'
    start = eso.read_case(released_case(folder, "portal")).analyse().factor
    table = '\n[optimise]\nminimise = "displacement"\nmethod = "sqp"'
    released_case(folder, "portal", table + more.replace("1.0", f"{0.98 * start}"))
    assert run("optimise c.toml --out r --no-pictures").status == 0
    record = stored(folder / "r")
    assert record["objective"] == "displacement" and record["gain"] > 1
    assert record["limits"][0]["utilisation"] == pytest.approx(1, abs=1e-3)


@pytest.mark.parametrize(
    ("state", "words"),
    [
        (lambda m: eso.Problem(m, members(m)), "one objective"),
        (lambda m: eso.Problem(m, members(m), minimise="mass"), "must be a response"),
        (lambda m: eso.Problem(m, [m.size], minimise=eso.Mass()), "DesignField"),
        (lambda m: eso.Problem(m, members(m) * 2, minimise=eso.Mass()), "two DesignFields"),
        (
            lambda m: eso.Problem(m, minimise=eso.Compliance(), constant_volume=True),
            "there is no DesignField",
        ),
        (lambda m: eso.Problem(m, members(m), minimise=eso.Compliance("wind")), "no such load"),
        (lambda m: eso.Problem(m, members(m), minimise=eso.Stress("roof")), "roof"),
        (lambda m: eso.Problem(m, members(m), minimise=eso.Compliance()), "needs a limit on the"),
        (
            lambda m: eso.Problem(
                m, members(m), minimise=eso.Mass(), constraints=[eso.KnockedDownFactor(1e-3) <= 5]
            ),
            "knocked_down: needs method = 'surrogate'",
        ),
        (lambda m: 1 <= eso.Stress() <= 2, "as two constraints"),
        (lambda m: eso.Stress() <= 0, "greater than 0"),
        (lambda m: eso.minimise_stress(m, BOUNDS, of={"at": (0, 0)}), "of: at: unknown key"),
        (lambda m: eso.minimise_stress(m, BOUNDS, bukling=2), "did you mean 'buckling'"),
    ],
)
def test_mistakes_are_named(state, words):
    with pytest.raises(eso.InputError, match=words):
        eso.optimise(state(columns()), eso.ESO())
