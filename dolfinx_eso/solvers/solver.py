"""All the matrices and factors of one system, made when needed and kept between designs."""

from collections.abc import Callable, Hashable, Sequence
from contextlib import ExitStack
from functools import partial
from typing import Any, Self

import numpy as np

from dolfinx_eso._util.arrays import Floats, Mask
from dolfinx_eso._util.errors import Error, InputError
from dolfinx_eso._util.functions import assign, owned, span
from dolfinx_eso._util.parallel import anywhere, largest
from dolfinx_eso.elements.components import TRANSLATIONS
from dolfinx_eso.model.system import Block, LoadCase, Loading, System
from dolfinx_eso.solvers._assembler import Factor, Matrix
from dolfinx_eso.solvers._statics import StaticProblem
from dolfinx_eso.solvers._stiffness import Stiffness
from dolfinx_eso.solvers.eigenproblem import Eigenproblem, Mode

_FARTHEST = 1e6  # radians, or sizes of the model


class Solver:
    """A context manager, which frees its PETSc objects on leaving. Every method is collective."""

    def __init__(self, system: System) -> None:
        """Nothing is assembled yet."""
        self.system = system
        self._span = span(system.mesh)
        self._masses: dict[Stiffness, tuple[Any, Matrix]] = {}
        self._cleanup = ExitStack()
        self._stiffnesses: dict[Stiffness, Callable[[], Mask]] = {}  # with what each holds
        self._by_case: dict[tuple[Block, LoadCase], Stiffness] = {}
        self._shifted: dict[Stiffness, Factor] = {}  # which its eigenproblems use in turn
        self._statics: dict[Loading, StaticProblem] = {}
        self._geometric_forms: dict[Loading | None, list[Any]] = {}
        self._geometric: dict[tuple[Stiffness, bool], Matrix] = {}
        self._preloaded: dict[Stiffness, Matrix] = {}
        self._modes: dict[Hashable, list[Mode]] = {}  # certified at this design
        self._kept: dict[Hashable, Any] = {}

    def __enter__(self) -> Self:
        """Return this solver."""
        return self

    def __exit__(self, kind: object, error: object, traceback: object) -> None:
        """Free everything, unless an error of unknown origin may have left other ranks behind."""
        if error is None or isinstance(error, Error) or self.system.comm.size == 1:
            self._cleanup.close()
            self._kept.clear()

    def keep[T](self, key: Hashable, make: Callable[[], T]) -> T:
        """What `make` returned at the first call with this key, such as a compiled form."""
        if key not in self._kept:
            self._kept[key] = make()
        kept: T = self._kept[key]
        return kept

    @property
    def eased(self) -> bool:
        """Whether any penalties in the forms have been softened to suit a design."""
        return any(stiffness.eased for stiffness in self._stiffnesses)

    def check_again(self) -> None:
        """Have the next factors checked as the first ones were."""
        for stiffness in self._stiffnesses:
            stiffness.checked = False

    def follow_design(self, moved: bool = True) -> None:
        """Give the forms all that follows from the model's new design, and forget the solutions.

        Certified modes are kept if the design has not `moved` by more than round-off.
        """
        if moved:
            self._modes.clear()
        for group in self.system.groups:
            for each in group.derived:
                group.sites.write(each.function, each.table(owned(group.size)))
        self._outdate()

    def follow_layout(self) -> bool:
        """Take the model's sizes, with other cells removed. If it is false, make a new solver."""
        follows = self.system.follow_layout
        if follows is None or self.eased or self.system.options.iterative or not follows():
            return False
        for stiffness, held in self._stiffnesses.items():
            stiffness.hold(held())
        still_shared = all(
            np.array_equal(stiffness.dofs.constrained, case.constrained(block))
            for (block, case), stiffness in self._by_case.items()
        )
        return not anywhere(self.system.comm, not still_shared)

    def _outdate(self) -> None:
        for stiffness in self._stiffnesses:
            stiffness.outdate()
        for problem in self._statics.values():
            problem.outdate()

    def stiffness(self, block: Block, case: LoadCase) -> Stiffness:
        """A block's stiffness in a load case. Cases that hold the same dofs share it."""
        if (block, case) not in self._by_case:
            self._by_case[block, case] = self._holding(
                block, partial(case.constrained, block), case.equations(block)
            )
        return self._by_case[block, case]

    def static(self, block: Block, case: LoadCase, factor: float = 1.0) -> Floats:
        """A block's displacements under the constant loads and `factor` times the others."""
        terms = (
            weight * problem.solution() for weight, problem in self._terms(block, case, factor)
        )
        return sum(terms, np.zeros(len(block.constrained)))

    def force(self, block: Block, case: LoadCase, factor: float = 1.0) -> Floats:
        """The forces on a block under those loads."""
        forces = (weight * problem.force() for weight, problem in self._terms(block, case, factor))
        return sum(forces, np.zeros(len(block.constrained)))

    def check_supports(self, case: LoadCase) -> None:
        """Refuse a mechanism in any block that has a load or a support."""
        for block in self._in_use([case]):
            _ = self.stiffness(block, case).factor

    def buckling(self, case: LoadCase, sign: float = 1.0) -> Eigenproblem:
        """The buckling problem of a load case, or of its reverse. It ends the previous one."""
        system = self.system
        stiffness = self.stiffness(system.buckling, case.of_modes)
        constant = None
        if system.stressed in case.constant:
            constant = self._geometric_matrix(stiffness, case, scaled=False)
        scaled = self._geometric_matrix(stiffness, case, scaled=True)
        known, reach = self._modes.setdefault((case, sign), []), self._reach(case)
        shifted = self._shifted[stiffness]
        return Eigenproblem(stiffness, shifted, known, scaled, constant, -sign, reach)

    def _reach(self, case: LoadCase) -> float:
        """Beyond this factor the model would have moved absurdly far, so its Kg is round-off."""
        block, comm = self.system.stressed, self.system.comm
        if block not in case.scaled:
            return np.inf
        motion = self._problem(block, case, case.scaled[block]).solution()
        units = [self._span if name in TRANSLATIONS else 1.0 for name in block.components]
        peak = largest(comm, np.abs(block.table(motion)) / units)
        return _FARTHEST / peak if peak > 0 else np.inf

    def vibrating(self) -> list[Block]:
        """The blocks that have natural frequencies."""
        if any(block.mass is None for block in self.system.blocks):
            raise InputError("frequencies need a density in every material, or a mass form")
        return self._in_use(list(self.system.cases.values()))

    def vibration(self, block: Block) -> Eigenproblem:
        """A block's vibration under any preload, in squared circular frequencies."""
        stiffness, case, constant = self.in_vibration(block), self.preload(block), None
        if case is not None:
            if stiffness not in self._preloaded:
                self._preloaded[stiffness] = stiffness.assembler.matrix(0.0)
            constant = self._preloaded[stiffness]
            assign(self.system.stressed.field, self.static(self.system.stressed, case))
            own = (self._compiled_geometric(each) for each in case.on(self.system.stressed))
            forms = [form for forms in (self._compiled_geometric(None), *own) for form in forms]
            constant.assemble(forms, self.of_arms(case, [True, False]))
        if stiffness not in self._masses:
            assert block.mass is not None
            form = self.system.options.compile(block.mass)
            self._masses[stiffness] = form, stiffness.assembler.matrix(diagonal=0.0)
        form, mass = self._masses[stiffness]
        mass.assemble([form], block.connections and block.connections.masses)
        known = self._modes.setdefault(block, [])
        return Eigenproblem(stiffness, self._shifted[stiffness], known, mass, constant)

    def preload(self, block: Block) -> LoadCase | None:
        """The load case whose prestress acts on a block's natural modes, if any."""
        system = self.system
        acts = system.preload is not None and block is system.buckling
        return system.cases[str(system.preload)] if acts else None

    def in_vibration(self, block: Block) -> Stiffness:
        """A block's stiffness with the supports of its natural modes."""
        connections = block.connections
        if connections is not None and block.constrained_in_vibration is not None:
            equations = connections.permanent | connections.in_vibration
        else:
            equations = np.logical_and.reduce([c.equations(block) for c in self._vibrating_in()])
        return self._holding(block, partial(self._held_in_vibration, block), equations)

    def _vibrating_in(self) -> list[LoadCase]:
        """What all of these impose is part of how the natural modes are held."""
        cases, name = self.system.cases, self.system.preload
        return [case.of_modes for case in (cases.values() if name is None else [cases[name]])]

    def _held_in_vibration(self, block: Block) -> Mask:
        if block.constrained_in_vibration is not None:
            return block.constrained | block.constrained_in_vibration
        every = [case.constrained(block) for case in self._vibrating_in()]
        constrained: Mask = np.logical_and.reduce(every)
        return constrained

    def _in_use(self, cases: Sequence[LoadCase]) -> list[Block]:
        """A plate that is only bent needs no supports in its plane, and the other way round."""
        blocks = self.system.blocks
        used = [
            block for block in blocks if block.supported or any(case.on(block) for case in cases)
        ]
        return used or [self.system.buckling]

    def _holding(self, block: Block, held: Callable[[], Mask], equations: Mask) -> Stiffness:
        comm, constrained = self.system.comm, held()
        for stiffness in self._stiffnesses:
            alike = stiffness.block is block and np.array_equal(stiffness.equations, equations)
            if alike and not anywhere(comm, stiffness.dofs.constrained != constrained):
                return stiffness
        others = self._other_forms(block)
        stiffness = Stiffness(
            block, constrained, equations, self.system.options, others, self._outdate
        )
        self._stiffnesses[stiffness] = held
        self._shifted[stiffness] = stiffness.assembler.factor()
        self._cleanup.callback(stiffness.close)
        return stiffness

    def _other_forms(self, block: Block) -> list[Any]:
        """The bilinear forms on a block, beside its stiffness."""
        system, forms = self.system, [block.mass]
        if block is system.buckling:
            loadings = [each for case in system.cases.values() for each in case.on(system.stressed)]
            forms += [system.geometric, *(form for each in loadings for form in each.geometric)]
        return [form for form in forms if form is not None]

    def _problem(self, block: Block, case: LoadCase, loading: Loading) -> StaticProblem:
        if loading not in self._statics:
            parts = [(factor, self._problem(block, case, part)) for factor, part in loading.parts]
            self._statics[loading] = StaticProblem(self.stiffness(block, case), loading, parts)
        return self._statics[loading]

    def _terms(
        self, block: Block, case: LoadCase, factor: float
    ) -> list[tuple[float, StaticProblem]]:
        return [
            (weight, self._problem(block, case, loading))
            for weight, loading in case.weighted(block, factor)
        ]

    def _geometric_matrix(self, stiffness: Stiffness, case: LoadCase, scaled: bool) -> Matrix:
        if (stiffness, scaled) not in self._geometric:
            component = self.system.geometric_component
            self._geometric[stiffness, scaled] = stiffness.assembler.matrix(0.0, component)
        matrix = self._geometric[stiffness, scaled]
        matrix.assemble(self.prestressed_forms(case, scaled), self.of_arms(case, [scaled]))
        return matrix

    def of_arms(self, case: LoadCase, kinds: Sequence[bool]) -> Any:
        """The geometric stiffness of rigid arms, if any, under scaled (true) or constant loads."""
        block = self.system.stressed
        if (connections := block.connections) is None:
            return None
        stiffness, found = self.stiffness(block, case), 0 * connections.springs
        for scaled in kinds:
            loading = (case.scaled if scaled else case.constant).get(block)
            if loading is not None and loading.turning is not None:
                found += loading.turning
            if loading is not None and stiffness.connected and len(connections.arms):
                problem = self._problem(block, case, loading)
                unbalanced = problem.force() - stiffness.exact_product(problem.solution())
                found += connections.geometric_stiffness(
                    stiffness.connected.equation_forces(unbalanced)
                )
        found.eliminate_zeros()
        return found

    def geometric_of_field(self, stiffness: Stiffness) -> Matrix:
        """Kg of the motion that the stressed block's field holds. It ends the last eigenproblem."""
        matrix = self._geometric[stiffness, True]
        matrix.assemble(self._compiled_geometric(None))
        return matrix

    def prestressed_forms(self, case: LoadCase, scaled: bool) -> list[Any]:
        """Solve for the prestress of the scaled or the constant loads, and give the forms of Kg."""
        block = self.system.stressed
        loading = (case.scaled if scaled else case.constant).get(block)
        prestress = 0.0 if loading is None else self._problem(block, case, loading).solution()
        assign(block.field, prestress)
        own = [] if loading is None else self._compiled_geometric(loading)
        return self._compiled_geometric(None) + own

    def _compiled_geometric(self, loading: Loading | None) -> list[Any]:
        """The geometric stiffness that comes with a loading, or else that of the prestress."""
        if loading not in self._geometric_forms:
            forms = [self.system.geometric] if loading is None else loading.geometric
            compile_form = self.system.options.compile
            self._geometric_forms[loading] = [compile_form(f) for f in forms if f is not None]
        return self._geometric_forms[loading]
