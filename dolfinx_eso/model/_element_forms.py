"""From the energies of a user's element to checked forms."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import ufl
from dolfinx import fem

from dolfinx_eso._util.errors import InputError, brief, check_count
from dolfinx_eso._util.functions import action, assemble_owned, assign
from dolfinx_eso._util.noise import noise
from dolfinx_eso._util.options import Options
from dolfinx_eso._util.parallel import largest
from dolfinx_eso._util.terms import at_zero, expanded
from dolfinx_eso.elements.base import CellProperties, Element, kinematics
from dolfinx_eso.elements.components import ROTATIONS, TRANSLATIONS
from dolfinx_eso.elements.energy import hessian, where_present
from dolfinx_eso.elements.linearised import pinned
from dolfinx_eso.elements.nonlinear import NonlinearElement
from dolfinx_eso.model import form_checks
from dolfinx_eso.model._readings import sources_of


def unknowns(element: Any, shape: str) -> tuple[tuple[str, ...], int]:
    """An element's components, and their degree on cells of a shape."""
    if not isinstance(element, Element):
        raise InputError(f"element = {brief(element)}: must be an instance of an Element")
    given, known = getattr(element, "components", None), TRANSLATIONS + ROTATIONS
    names = tuple(name for name in known if isinstance(given, list | tuple) and name in given)
    if not names or len(names) != len(given or ()):
        raise InputError(
            f"components = {brief(given)}: must be a list of distinct names out of "
            + ", ".join(known)
        )
    degree = element.degree
    if isinstance(degree, Mapping):
        if shape not in degree:
            raise InputError(f"degree = {brief(degree)}: has none for the mesh's {shape} cells")
        degree = degree[shape]
    return names, check_count("degree", degree, least=1, most=3)


class ElementForms:
    """What an element states, in one field. It is asked once, and is zero in removed cells.

    Attributes:
        strain: The strain energy.
        geometric: The geometric stiffness, which is linear in the field; or None.
        mass: The mass, or None.
        stress: A vector of stresses, or None.
        sources: The Constants and Functions in them all, but for the fields.
    """

    def __init__(
        self, element: Element, cell: CellProperties, field: fem.Function, names: tuple[str, ...]
    ) -> None:
        """Refuse what UFL can tell to be wrong without compiling it."""
        self._field, self._other = field, fem.Function(field.function_space)
        self._size = cell.size
        motion, other = (kinematics((each, names)) for each in (field, self._other))
        stated: dict[str, Any] = {}
        for name, motions in {
            "strain_energy": [motion],
            "geometric_energy": [motion, other],
            "kinetic_energy": [motion],
            "stress": [motion],
            "nonlinear_energy": [motion, other],
            "nonlinear_stress": [motion, other],
        }.items():
            with form_checks.naming_components(name, names):
                stated[name] = getattr(element, name)(*motions, cell)
        found = sources_of(stated.values())
        self.sources = [each for each in found if each is not field and each is not self._other]
        self._stated = stated
        self.strain = self._quadratic("strain_energy", field)
        self._work = self.geometric = self.mass = None
        if stated["geometric_energy"] is not None:
            self._work = self._quadratic("geometric_energy", self._other)
            self.geometric = self._linear_in_prestress(hessian(self._work, self._other))
        if stated["kinetic_energy"] is not None:
            self.mass = hessian(self._quadratic("kinetic_energy", field), field)
        self.stress = self._stress("stress")

    def _quadratic(self, name: str, field: fem.Function) -> ufl.Form:
        return where_present(form_checks.quadratic(name, self._stated[name], field), self._size)

    def _linear_in_prestress(self, geometric: ufl.Form) -> ufl.Form:
        direction = ufl.Coefficient(self._field.function_space)
        slope = expanded(ufl.derivative(geometric, self._field, direction))
        if slope is None or self._field in slope.coefficients() or at_zero(geometric, self._field):
            raise InputError("geometric_energy: each of its terms must be linear in the prestress")
        return geometric

    def _stress(self, name: str) -> Any:
        if self._stated[name] is None:
            return None
        vector = form_checks.stress_vector(name, self._stated[name], self._field)
        return ufl.as_vector([ufl.conditional(self._size > 0, each, 0.0) for each in vector])

    def nonlinear(self, added: ufl.Form | None, options: Options) -> NonlinearElement:
        """The nonlinear energy, with an `added` one, if it fits the linear energy. Collective."""
        field, other, stated = self._field, self._other, self._stated["nonlinear_energy"]
        if stated is None:
            raise InputError(
                "an imperfect structure is nonlinear, so give the element a nonlinear_energy"
            )
        if self.stress is not None and self._stated["nonlinear_stress"] is None:
            raise InputError("the element has a stress, so it needs a nonlinear_stress too")
        energy = form_checks.checked("nonlinear_energy", stated, field, 0, free_of_field=False)
        if other not in energy.coefficients():
            raise InputError("nonlinear_energy: must depend on the imperfection")
        energy = where_present(pinned(energy), self._size)
        self._check_tangent(energy, options)
        stress = self._stress("nonlinear_stress")
        return NonlinearElement(
            energy if added is None else energy + added,
            self._work,
            ufl.as_vector([self._size]) if stress is None else stress,
            field,
            other,
        )

    def _check_tangent(self, energy: ufl.Form, options: Options) -> None:
        space = self._field.function_space
        trial, width = fem.Function(space), space.dofmap.index_map_bs
        assign(trial, noise(space, seed=1))
        assign(self._field, 0.0)
        linear, tangent = (
            assemble_owned(options.compile(action(hessian(each, self._field), trial)))
            for each in (self.strain, energy)
        )
        for ours, theirs in zip(*(v.reshape(-1, width).T for v in (linear, tangent)), strict=True):
            error = np.nan_to_num(np.abs(ours - theirs), nan=np.inf)
            if largest(space.mesh.comm, error) > 1e-6 * largest(space.mesh.comm, np.abs(ours)):
                raise InputError(
                    "nonlinear_energy: its quadratic part must be the strain energy, with the same "
                    "quadrature"
                )
