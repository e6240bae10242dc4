"""From solution vectors to the functions and figures that users see."""

from collections.abc import Mapping, Sequence

import numpy as np
from dolfinx import fem

from dolfinx_eso._arrays import Floats
from dolfinx_eso._parallel import first_row, largest, total
from dolfinx_eso._results import Static
from dolfinx_eso._solvers.solver import Solver
from dolfinx_eso._structure import ROTATIONS, TRANSLATIONS, LoadCase, Part, assign, owned


class Fields:
    """Makes output functions for one solver. Every method is collective."""

    def __init__(self, solver: Solver) -> None:
        """All parts of the structure must share their nodes."""
        self._solver = solver
        self._structure = structure = solver.structure
        space = structure.buckling.space
        self._vectors = fem.functionspace(
            space.mesh, ("Lagrange", space.ufl_element().degree, (3,))
        )
        self._nodes = self._vectors.dofmap.index_map.size_local
        self._points = self._vectors.tabulate_dof_coordinates()[: self._nodes]
        self._stress: fem.Expression | None = None

    def static(self, case: LoadCase) -> Static:
        """The static response to a load case."""
        solver, comm = self._solver, self._structure.comm
        solver.check_supports(case)
        solutions = {part: solver.static(part, case) for part in self._structure.parts}
        work = sum(total(comm, solver.force(part, case) * u) for part, u in solutions.items())
        translations = self._table(solutions, TRANSLATIONS)
        stress = self._cell_stress(solutions)
        return Static(
            displacement=self._function(translations, "displacement"),
            rotation=self._function(self._table(solutions, ROTATIONS), "rotation"),
            stress=stress,
            compliance=work,
            max_displacement=largest(comm, np.hypot.reduce(translations, axis=1)),
            max_stress=largest(comm, owned(stress)),
        )

    def shape(self, part: Part, vector: Floats, name: str) -> fem.Function:
        """A mode's translations, scaled so that the largest has length 1."""
        comm = self._structure.comm
        table = self._table({part: vector}, TRANSLATIONS)
        lengths = np.hypot.reduce(table, axis=1)
        peak = largest(comm, lengths)
        if peak > 0:
            # Among equal peaks, the position chooses the one that is positive.
            place = np.round(self._points / largest(comm, np.abs(self._points)), 9)
            row = first_row(comm, np.hstack([place, table])[lengths > 0.999 * peak])
            assert row is not None
            table *= np.sign(row[3 + np.argmax(np.abs(row[3:]))]) / peak
        return self._function(table, name)

    def _table(self, vectors: Mapping[Part, Floats], names: Sequence[str]) -> Floats:
        table = np.zeros((self._nodes, 3))
        for part, vector in vectors.items():
            for column, name in enumerate(part.components):
                if name in names:
                    table[:, names.index(name)] = vector[column :: len(part.components)]
        return table

    def _function(self, table: Floats, name: str) -> fem.Function:
        function = fem.Function(self._vectors, name=name)
        assign(function, table.ravel())
        return function

    def _cell_stress(self, solutions: Mapping[Part, Floats]) -> fem.Function:
        structure = self._structure
        if self._stress is None:
            self._stress = structure.options.expression(
                structure.stress, structure.stress_points, structure.comm
            )
        for part, solution in solutions.items():
            assign(part.field, solution)
        space = structure.size.function_space
        present = np.flatnonzero(owned(structure.size) > 0).astype(np.int32)
        values = np.zeros(len(structure.measure))
        if len(present):
            values[present] = self._stress.eval(space.mesh, present).max(axis=1)
        stress = fem.Function(space, name="stress")
        assign(stress, values)
        return stress
