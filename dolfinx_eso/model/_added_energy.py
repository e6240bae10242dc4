"""An energy that a user adds to a model's own, such as that of an elastic foundation."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import ufl
from dolfinx import fem
from dolfinx.mesh import MeshTags

from dolfinx_eso._util.arrays import Floats
from dolfinx_eso._util.errors import InputError, brief
from dolfinx_eso._util.functions import assemble_owned, cell_field, owned
from dolfinx_eso._util.options import Options
from dolfinx_eso._util.parallel import anywhere
from dolfinx_eso._util.terms import expanded
from dolfinx_eso.elements.base import Kinematics, kinematics
from dolfinx_eso.elements.components import ROTATIONS, TRANSLATIONS
from dolfinx_eso.elements.energy import Expr, hessian, where_present
from dolfinx_eso.mesh import geometry
from dolfinx_eso.mesh.finer_mesh import FinerMesh
from dolfinx_eso.mesh.regions import Region, on_boundary, shared_entities
from dolfinx_eso.mesh.sides import Sides
from dolfinx_eso.model import form_checks
from dolfinx_eso.model._readings import sources_of


@dataclass(frozen=True)
class _Term:
    density: Expr
    dim: int  # of the entities that it is integrated over
    entities: Any
    metadata: Mapping[str, Any]


class AddedEnergy:
    """The sum of all such terms. Every method is collective."""

    def __init__(self, field: fem.Function, components: Sequence[str], size: fem.Function) -> None:
        """The terms will be written in `field`, which has all the model's components."""
        self._field, self._components, self._size = field, components, size
        self._mesh = field.function_space.mesh
        self._terms: list[_Term] = []

    def add(self, energy: Callable[[Expr, Expr], ufl.Form]) -> None:
        """Call a user's function of the displacement and the rotation, and check what it gives."""
        if not callable(energy) or isinstance(energy, ufl.Form | ufl.core.expr.Expr):
            raise InputError(f"energy = {brief(energy, 40)}: must be a function of u and r")
        motion = kinematics((self._field, self._components))
        with form_checks.naming_components("energy", self._components):
            given = energy(motion.u, motion.r)
        form = form_checks.quadratic("energy", given, self._field)
        self._terms += [self._term(integral) for integral in form.integrals()]

    def _term(self, integral: Any) -> _Term:
        """Its measure is made anew for each system, to share the system's list of entities."""
        mesh, kinds = self._mesh, ("cell", "exterior_facet")
        if integral.integral_type() not in kinds:
            raise InputError("energy: must be integrated by dx or ds")
        dim = mesh.topology.dim - kinds.index(integral.integral_type())
        within = on_boundary(mesh) if dim < mesh.topology.dim else np.ones(len(owned(self._size)))
        entities = np.flatnonzero(within).astype(np.int32)
        if (number := integral.subdomain_id()) != "everywhere":
            if not isinstance(tags := integral.subdomain_data(), MeshTags) or tags.dim != dim:
                raise InputError(f"energy: subdomain {number} needs MeshTags of dimension {dim}")
            entities = np.intersect1d(entities, shared_entities(mesh, dim, tags.find(number)))
        if not anywhere(mesh.comm, len(entities) > 0):
            raise InputError(f"energy: subdomain {number} holds no part of the mesh")
        return _Term(integral.integrand(), dim, entities, integral.metadata())

    def sources(self) -> list[Any]:
        """The user's Constants and Functions in it."""
        found = sources_of(term.density for term in self._terms)
        return [each for each in found if each is not self._field and each is not self._size]

    def of(self, motion: Kinematics, *fields: fem.Function) -> ufl.Form | None:
        """That of a motion, in the cells that are not removed.

        It is None unless it has a second derivative by the one field of the motion, or by both.
        """
        by_name = dict(zip(TRANSLATIONS + ROTATIONS, (*motion.u, *motion.r), strict=True))
        swap = {self._field: ufl.as_vector([by_name[name] for name in self._components])}
        forms = [self._integral(term, ufl.replace(term.density, swap)) for term in self._terms]
        form = ufl.Form([integral for each in forms for integral in each.integrals()])
        if form.empty() or expanded(hessian(form, *fields)) is None:
            return None
        return where_present(form, self._size)

    def _integral(self, term: _Term, density: Expr) -> ufl.Form:
        mesh, present = self._mesh, owned(self._size) > 0
        if term.dim < mesh.topology.dim:
            sides = Sides.along(mesh, term.entities, present)
            return density * sides.measure(sides.cells >= 0)(metadata=term.metadata)
        within = np.isin(np.arange(len(present)), term.entities)
        share = cell_field(mesh, within.astype(float)) if anywhere(mesh.comm, ~within) else 1
        return share * density * ufl.Measure("dx", domain=mesh, metadata=term.metadata)

    def regions(self) -> list[Region]:
        """Where it holds the model as a support would. Lines are held at their vertices."""
        mesh, regions = self._mesh, [{term.dim: term.entities} for term in self._terms]
        if mesh.topology.dim > 1:
            return regions
        ends = geometry.incidence(mesh, 1, 0)
        return [{0: ends[each[1]].ravel()} if 1 in each else each for each in regions]

    def bedding(self, options: Options) -> Floats:
        """The greatest stiffness with which it resists a translation of each owned cell."""
        field, test = self._field, ufl.TestFunction(self._size.function_space)
        form: Any = sum(self._integral(term, 2 * term.density * test) for term in self._terms)
        compiled, found = options.compile(form), []
        for name in (each for each in self._components if each in TRANSLATIONS):
            field.x.array.reshape(-1, len(self._components))[:] = np.equal(self._components, name)
            found.append(np.nan_to_num(assemble_owned(compiled)))
        greatest: Floats = np.max(found, axis=0)
        return greatest

    def in_field(self, field: fem.Function) -> "AddedEnergy":
        """The same terms, written in another field on this mesh."""
        other, swap = AddedEnergy(field, self._components, self._size), {self._field: field}
        other._terms = [replace(t, density=ufl.replace(t.density, swap)) for t in self._terms]
        return other

    def adopt(self, coarse: "AddedEnergy", finer: FinerMesh, carry: Callable[[Expr], Expr]) -> None:
        """Take over the terms of the model that was refined, whose expressions `carry` moves."""
        for term in coarse._terms:
            entities = finer.region({term.dim: term.entities})[term.dim]
            self._terms.append(_Term(carry(term.density), term.dim, entities, term.metadata))
