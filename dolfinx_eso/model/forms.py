"""A model made of the user's own UFL forms."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, override

import numpy as np
import ufl
from dolfinx import fem
from ufl.algorithms import expand_derivatives, extract_coefficients

from dolfinx_eso._util.arrays import Floats, Mask
from dolfinx_eso._util.errors import InputError, brief
from dolfinx_eso._util.functions import owned
from dolfinx_eso._util.options import Options
from dolfinx_eso._util.parallel import anywhere
from dolfinx_eso.elements.components import TRANSLATIONS
from dolfinx_eso.elements.linearised import Linearised, from_energy, from_forms, pinned
from dolfinx_eso.elements.nonlinear import GivenEnergy
from dolfinx_eso.mesh.regions import NamedMesh
from dolfinx_eso.mesh.values import Value, is_symbolic, refuse_where
from dolfinx_eso.model import form_checks
from dolfinx_eso.model._conditions import checked_conditions, constrained_values
from dolfinx_eso.model._readings import sources_of, values_of
from dolfinx_eso.model._readout import NodalReadout
from dolfinx_eso.model.element_groups import ElementGroup, stress_at_nodes
from dolfinx_eso.model.model import Model, is_cellwise
from dolfinx_eso.model.system import Block, LoadCase, Loading, System

Loads = ufl.Form | Mapping[str, ufl.Form] | None
_ByCase = dict[str, list[list[ufl.Form]]]
_COPY = (
    "a Function that is computed from it, such as a filtered copy, has no slope by it; "
    "write the size itself into the forms, and smooth it with `filter`"
)


class Forms(Model):
    """Your own physics, for every analysis and optimiser. Every method is collective.

    The static solution solves `stiffness` = `load`, and a buckling mode solves
    (`stiffness` + factor·`geometric`)·mode = 0. Give those forms, or `energy` and `factor`.
    The stiffness must be symmetric and positive definite.

    Args:
        size: The scalar DG0 function that the forms depend on. Its integral is the volume.
        field: A `Function` in the space of the unknowns, which may be mixed. In `geometric`,
            `displacement` and `stress` it stands for the static solution. It is overwritten.
        bcs: A list of `DirichletBC`. Values other than zero are scaled by the load factor.
        stiffness: A bilinear form.
        geometric: A bilinear form that is linear in `field`. A term without `field`, such as a
            thermal stress, is scaled by the load factor.
        load: A linear form, or one for each load case by name.
        constant_load: A linear form, or one for each case, that the factor does not scale.
        energy: In place of `stiffness` and `geometric`: the total potential energy of `field`,
            with nonlinear strains.
        factor: The scalar `Constant` that multiplies the loads in `energy`. Its value is not read.
        constant_factor: The scalar `Constant` that multiplies those loads and prestrains in
            `energy` that are present in full.
        mass: A bilinear form, for frequencies.
        density: Mass per volume, read at cell centres. Without it, least mass is least volume.
        displacement: The translations (ux, uy, uz), or the first of them, as a UFL vector that is
            linear in `field`; a scalar is uz. By default the field, or a mixed one's first part.
        stress: A UFL expression of `field`, or a vector of several. Its largest magnitude at the
            nodes of a cell is that cell's stress.
        petsc_options: Options for the factorisations and for SLEPc, without their prefix.
        petsc_options_prefix: The prefix of those options in PETSc's database.
        form_compiler_options: Passed to FFCx for every form.
        jit_options: Passed to DOLFINx's compiler for every form.

    Raises:
        InputError: If a form has the wrong rank or space, or is not symmetric or not finite.

    Example:
        >>> import ufl
        >>> from dolfinx import fem
        >>> space = fem.functionspace(column.mesh, ("Lagrange", 1))
        >>> u, v, k = ufl.TrialFunction(space), ufl.TestFunction(space), column.size
        >>> bed = eso.Forms(k, fem.Function(space), stiffness=k * u * v * ufl.dx, load=v * ufl.dx)
        >>> round(eso.static(bed).max_displacement * np.pi * 0.01**2, 6)
        1.0
    """

    _size_name = "size"
    _readout: NodalReadout

    def __init__(
        self,
        size: fem.Function,
        field: fem.Function,
        bcs: Sequence[fem.DirichletBC] = (),
        *,
        stiffness: ufl.Form | None = None,
        geometric: ufl.Form | None = None,
        load: Loads = None,
        constant_load: Loads = None,
        energy: ufl.Form | None = None,
        factor: fem.Constant | None = None,
        constant_factor: fem.Constant | None = None,
        mass: ufl.Form | None = None,
        density: Value | None = None,
        displacement: Any = None,
        stress: Any = None,
        petsc_options: Mapping[str, Any] | None = None,
        petsc_options_prefix: str = "eso_",
        form_compiler_options: Mapping[str, Any] | None = None,
        jit_options: Mapping[str, Any] | None = None,
    ) -> None:
        """Check the forms, and derive what is missing."""
        if not isinstance(field, fem.Function):
            raise InputError(f"field = {brief(field)}: must be a Function")
        space = field.function_space
        if not is_cellwise(size, space.mesh):
            raise InputError("size: must be a scalar DG0 Function on the mesh of the field")
        options = Options.given(
            petsc_options, petsc_options_prefix, form_compiler_options, jit_options
        )
        degree = int(np.clip(space.ufl_element().embedded_superdegree, 1, 3))
        super().__init__(NamedMesh(space.mesh), degree, options, size)
        self._field, self._bcs = field, checked_conditions("bcs", bcs, space, "the field's space")
        self._forms = forms = _linearised(
            field, stiffness, geometric, energy, (factor, constant_factor)
        )
        self._inertia = (
            mass if mass is None else pinned(form_checks.checked("mass", mass, field, 2))
        )
        self._cases = _by_case(field, forms, load, constant_load)
        self._has_stress, self._stress = stress is not None, ufl.as_vector([size])
        if stress is not None:
            self._stress = form_checks.stress_vector("stress", stress, field)
        in_full = {each: 1.0 for each in (factor, constant_factor) if each is not None}
        self._stress = ufl.replace(self._stress, in_full)
        self._nonlinear = None
        if energy is not None:
            self._nonlinear = GivenEnergy(energy, field, (factor, constant_factor), self._stress)
        self._other_loads = _by_case(
            field, replace(forms, load=None, constant_load=None), load, constant_load
        )
        self._components, motion = _motion(field, displacement)
        everywhere = np.ones(len(self._cells.points), dtype=bool)

        def read_motion(model: Forms, _: Mask) -> None:
            model._readout = NodalReadout(model._nodes, space, motion, options)

        read_motion(self, everywhere)
        self._keep_reading("displacement", everywhere, [motion], read_motion, placed=True)
        self._keep_density(density)
        loads = [form for kinds in self._cases.values() for kind in kinds for form in kind]
        given = [*vars(forms).values(), energy, self._inertia, stress, *loads]
        self._sources = [each for each in sources_of(given) if each is not field]
        self._present_cells()
        matrices = {"stiffness": forms.stiffness, "mass": self._inertia}
        matrices |= {
            "geometric": sum(filter(None, [forms.of_prestress, forms.of_factor, forms.of_constant]))
            or None
        }
        form_checks.check_matrices(matrices, field, self._conditions()[0], options)
        if forms.unbalanced is not None:
            form_checks.check_balance(
                forms.unbalanced, forms.stiffness, self._conditions()[0], field, options
            )

    def _fingerprint(self) -> list[Any]:
        sources = (values_of(each) for each in self._sources if each is not self.size)
        return [*super()._fingerprint(), self._conditions()[1], *sources]

    def _check_designable(self) -> None:
        if not any(each is self.size for each in self._sources):
            raise InputError(f"size: is in none of the forms, and {_COPY}")

    def _design_doubt(self) -> str:
        held = self._forms.stiffness.coefficients()
        return f"the size is not in the stiffness, and {_COPY}" * (
            bool(held) and self.size not in held
        )

    @override
    def nonlinear_system(self) -> System:
        if self._nonlinear is None:
            raise InputError("an imperfect structure is nonlinear, so give Forms an energy")
        return self.system()

    def _present_cells(self) -> Mask:
        sizes, message = owned(self.size), "size: is not positive at {point}"
        refuse_where(self.mesh.comm, ~(sizes > 0), self._cells.points, message)
        return super()._present_cells()

    def _conditions(self) -> tuple[Mask, Floats]:
        return constrained_values(self._bcs, self._field.function_space)

    def _copied_values(self) -> list[Any]:
        """A condition's Function is known by its array alone."""
        arrays = [getattr(each.g, "x", None) for each in self._bcs]
        shared = [
            source
            for source in self._sources
            for vector in filter(None, arrays)
            if anywhere(self.mesh.comm, np.shares_memory(values_of(source), vector.array))
        ]
        return [*super()._copied_values(), *shared]

    @override
    def system(self) -> System:
        self._present_cells()
        forms, (held, values) = self._forms, self._conditions()
        block = Block(
            self._field, self._components, forms.stiffness, self._inertia, held, True, self._readout
        )
        imposed = values if anywhere(self.mesh.comm, values[held] != 0) else None
        own, fixed = (
            [] if each is None else [each] for each in (forms.of_factor, forms.of_constant)
        )

        def load_cases(loads: _ByCase, own: list[Any], fixed: list[Any]) -> dict[str, LoadCase]:
            return {
                name: LoadCase(
                    {block: Loading(scaled, imposed=imposed, geometric=own)},
                    {block: Loading(constant, geometric=fixed)} if constant or fixed else {},
                )
                for name, (scaled, constant) in loads.items()
            }

        stress = self._stress if self._has_stress else None
        recovery = stress_at_nodes(stress, self.size, self._nodes.space)
        return System(
            groups=(
                ElementGroup.of_cells(
                    self.size, owned(self._measure), owned(self._density), recovery
                ),
            ),
            degree=self._nodes.degree,
            blocks=(block,),
            stressed=block,
            buckling=block,
            geometric=forms.of_prestress,
            cases=load_cases(self._cases, own, fixed),
            nonlinear=self._nonlinear,
            beside_energy=load_cases(self._other_loads, [], []),
            options=self._options,
            copied=self._copied(),
        )


def _linearised(
    field: Any, stiffness: Any, geometric: Any, energy: Any, factors: Any
) -> Linearised:
    if (energy is None) == (stiffness is None) or (energy is not None and geometric is not None):
        raise InputError("give either stiffness and geometric, or energy and factor")
    if energy is None:
        if geometric is not None:
            form_checks.checked("geometric", geometric, field, 2, free_of_field=False)
        return from_forms(field, form_checks.checked("stiffness", stiffness, field, 2), geometric)
    form_checks.checked("energy", energy, field, 0, free_of_field=False)
    for name, each in zip(("factor", "constant_factor"), factors, strict=True):
        if each is not None and (each not in energy.constants() or each.ufl_shape):
            raise InputError(
                f"{name}: must be a scalar Constant that multiplies the energy's loads"
            )
    return from_energy(field, energy, *factors)


def _by_case(field: Any, forms: Linearised, load: Loads, constant_load: Loads) -> _ByCase:
    """The scaled and the constant loads of each case. One without a name is in every case."""
    given = [("load", load, forms.load), ("constant_load", constant_load, forms.constant_load)]
    names = [name for _, each, _ in given if isinstance(each, Mapping) for name in each]
    if not all(isinstance(name, str) and name for name in names):
        raise InputError(f"load cases need names, but they are {brief(names)}")
    cases: _ByCase = {name: [] for name in names or ["default"]}
    for name, kinds in cases.items():
        for key, loads, from_the_energy in given:
            own = loads.get(name) if isinstance(loads, Mapping) else loads
            own = own if own is None else pinned(form_checks.checked(key, own, field, 1))
            kinds.append([form for form in (own, from_the_energy) if form is not None])
    return cases


def _motion(field: Any, given: Any) -> tuple[tuple[str, ...], Any]:
    """The names of the displacement's components, and that of the test function."""
    if given is None:
        given = ufl.split(field)[0] if field.ufl_element().is_mixed else field
        if len(given.ufl_shape) == 1 and len(given) > 3:
            given = ufl.as_vector([given[i] for i in range(3)])
    message = "displacement: must be a scalar or up to three components, linear in the field alone"
    if not is_symbolic(given) or given.ufl_shape not in ((), (1,), (2,), (3,)):
        raise InputError(message)
    vector = given if given.ufl_shape else ufl.as_vector([given])
    motion = expand_derivatives(
        ufl.derivative(vector, field, ufl.TestFunction(field.function_space))
    )
    if extract_coefficients(motion) or isinstance(motion, ufl.classes.Zero):
        raise InputError(message)
    return TRANSLATIONS[: len(vector)] if given.ufl_shape else ("uz",), motion
