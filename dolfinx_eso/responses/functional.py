"""A user's response: a UFL functional of the static solution and of the design."""

from collections.abc import Callable
from functools import partial
from typing import Any, Self, override

import ufl
from dolfinx import fem
from ufl.algorithms import expand_derivatives

from dolfinx_eso._util.arrays import Floats
from dolfinx_eso._util.errors import InputError, NoAnswerError, brief
from dolfinx_eso._util.functions import assemble_owned, assign
from dolfinx_eso.elements.energy import where_present
from dolfinx_eso.elements.linearised import pinned
from dolfinx_eso.model.description import Description
from dolfinx_eso.model.form_checks import naming_components
from dolfinx_eso.model.system import Block
from dolfinx_eso.responses._adjoint import Adjoint
from dolfinx_eso.responses.base import Response
from dolfinx_eso.responses.variations import Variation
from dolfinx_eso.solvers.state import State


class Functional(Response):
    """An integral J(u, s) of the static solution u and of the design s, written in UFL.

    Its adjoint is derived: ΔJ = ∂J/∂s·Δs + a'·(Δf - ΔK·u), where K·a = ∂J/∂u. It may have either
    sign, and may be raised or lowered. Removed cells do not count.

    Args:
        form: A function from the displacement and the rotation, each a UFL vector with three
            global components, to a form without arguments. Or such a form itself; with `Forms`, it
            is written with that model's `field`. It may hold `model.size` and any `DesignField`.
        name: What it is called in histories and reports.
        case: The name of one load case. By default it stands for all. A constraint then holds in
            each, and as the objective the worst counts.

    Raises:
        InputError: At its first use, if it is no functional on the model's mesh.

    Example:
        >>> import ufl
        >>> mean_shortening = eso.Functional(lambda u, r: u[0] * ufl.dx, name="mean ux")
        >>> with eso.State(plate) as state:
        ...     mean_shortening.value(state) < 0
        True
    """

    signed = True

    def __init__(
        self,
        form: ufl.Form | Callable[[Any, Any], ufl.Form],
        *,
        name: str = "functional",
        case: str | None = None,
    ) -> None:
        """Nothing is compiled yet."""
        if not callable(form) or not (isinstance(name, str) and name):
            raise InputError(
                f"Functional({brief(form, 40)}): needs a form or a function, and a name"
            )
        self._form, self.name, self.case = form, name, case

    @override
    def by_case(self, state: State) -> list[Self]:
        self._functional(state)
        return super().by_case(state)

    def _functional(self, state: State) -> ufl.Form:
        return state.keep((Functional, id(self._form)), lambda: (self, self._checked(state)))[1]

    def _checked(self, state: State) -> ufl.Form:
        system, form = state.system, self._form
        if state.design.shape_moves:
            raise InputError(f"{self.name}: a functional has no derivative by the shape of a frame")
        if not isinstance(form, ufl.Form):
            if system.motion is None:
                raise InputError(f"{self.name}: on your own forms, write it with their field")
            motion = system.motion()
            with naming_components(self.name, Description(state.design.model).components):
                form = form(motion.u, motion.r)
        if not isinstance(form, ufl.Form) or form.empty() or form.arguments():
            raise InputError(
                f"{self.name} = {brief(form, 40)}: must be an integral, with no argument"
            )
        if form.ufl_domains() != (system.mesh.ufl_domain(),):
            raise InputError(f"{self.name}: must lie on the model's mesh alone")
        varying = [*(b.field for b in system.blocks), *state.design.sizes, *state.design.fields]
        if not set(varying) & set(form.coefficients()):
            raise InputError(
                f"{self.name}: holds neither the solution nor the design, so it cannot change; the "
                "result of an earlier analysis is a fixed copy"
            )
        form = pinned(form)
        return form if system.motion is None else where_present(form, state.design.sizes[0])

    def _solved(self, state: State) -> list[Block]:
        """Put the solution into the fields that the functional holds, and list those that move."""
        case, held = state.load_case(self.case), self._functional(state).coefficients()
        blocks = [block for block in state.system.blocks if block.field in held]
        for block in blocks:
            assign(block.field, state.solver.static(block, case))
        return [block for block in blocks if case.on(block)]

    @override
    def evaluate(self, state: State) -> float:
        form, system = self._functional(state), state.system
        compiled = state.keep((id(form), "value"), lambda: system.options.compile(form))
        self._solved(state)
        value = float(system.comm.allreduce(fem.assemble_scalar(compiled)))
        if not abs(value) < float("inf"):
            raise NoAnswerError(f"{self.name}: is not finite; does it divide by zero?")
        return value

    @override
    def changes(self, state: State, variation: Variation) -> Floats:
        form, case, blocks = (
            self._functional(state),
            state.load_case(self.case),
            self._solved(state),
        )

        def by_solution(block: Block) -> Any:
            slope = ufl.derivative(form, block.field, ufl.TestFunction(block.space))
            return state.system.options.compile(expand_derivatives(slope))

        changes = variation.of_form(form)
        for block in blocks:
            slope = assemble_owned(state.keep((id(form), block), partial(by_solution, block)))
            changes += Adjoint.of(state, block).changes(case, 1.0, slope, variation)
        return changes
