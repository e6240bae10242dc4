"""Limits: how they are checked when given, turned into responses, and measured on a result."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from dolfinx_eso._arrays import Floats, Mask
from dolfinx_eso._errors import InputError, brief, check_number, located, suggestion
from dolfinx_eso._model.model import Model
from dolfinx_eso._model.regions import select
from dolfinx_eso._parallel import largest
from dolfinx_eso._responses.adjoint import Sensitivities
from dolfinx_eso._responses.eigenvalues import LowestFactor, LowestFrequency
from dolfinx_eso._responses.forces import CellCheck, Forces
from dolfinx_eso._responses.peaks import CellPeaks, NodePeaks
from dolfinx_eso._responses.problem import Differentiable, ExactResponses, Stepped, SteppedResponses
from dolfinx_eso._responses.statics import Compliance, Displacement
from dolfinx_eso._responses.variations import Slopes, Steps
from dolfinx_eso._results import Analysis, Limit
from dolfinx_eso._structure import ROTATIONS, TRANSLATIONS, Check, Structure, owned

PerCase = float | Mapping[str, float] | None
_DISPLACEMENT_KEYS = ("region", "at", "component", "value", "case")


@dataclass(frozen=True)
class _Deflection:
    name: str
    nodes: Mask
    components: tuple[str, ...]
    values: dict[str, float]


class Limits:
    """The limits of `minimise_mass`, each with a value for the load cases in which it holds."""

    def __init__(self, model: Model, structure: Structure, given: Mapping[str, Any]) -> None:
        """Check them against the model. Collective."""
        self._cases = list(structure.cases)
        self.buckling, self.stress, self.compliance = (
            self._by_case(name, given[name]) for name in ("buckling", "stress", "compliance")
        )
        if self.stress:
            model._require_stress()
        self.frequency, self.volume = (
            None if given[name] is None else check_number(name, given[name], above=0)
            for name in ("frequency", "volume")
        )
        entries = given["displacement"]
        if not isinstance(entries, Sequence):
            entries = [] if entries is None else [entries]
        self.deflections = []
        for number, entry in enumerate(entries, 1):
            name = "displacement" + f"[{number}]" * (len(entries) > 1)
            with located(name):
                self.deflections.append(self._deflection(model, name, entry))
        if not any([self.buckling, self.stress, self.compliance, self.frequency, self.deflections]):
            raise InputError(
                "least mass needs a limit: buckling, stress, displacement, compliance or frequency"
            )

    def _by_case(self, name: str, given: PerCase) -> dict[str, float]:
        if not isinstance(given, Mapping):
            value = None if given is None else check_number(name, given, above=0)
            return {} if value is None else dict.fromkeys(self._cases, value)
        for case in given:
            if case not in self._cases:
                hint = suggestion(case, self._cases)
                raise InputError(f"{name}: there is no load case {brief(case)}; {hint}")
        return {case: check_number(f"{name}.{case}", given[case], above=0) for case in given}

    def _deflection(self, model: Model, name: str, entry: Any) -> _Deflection:
        entry = entry if isinstance(entry, Mapping) else {"value": entry}
        for key in entry:
            if key not in _DISPLACEMENT_KEYS:
                raise InputError(f"{key}: unknown key; {suggestion(key, _DISPLACEMENT_KEYS)}")
        cases = entry.get("case", self._cases)
        places = deflected(model, *(entry.get(key) for key in ("region", "at", "component")))
        value = check_number("value", entry.get("value"), above=0)
        values = self._by_case(
            "case", dict.fromkeys([cases] if isinstance(cases, str) else cases, value)
        )
        return _Deflection(name, *places, values)

    def stepped(
        self,
        shared: Sensitivities[Steps],
        greatest: Floats | None,
        prestress_change: bool,
        blend: bool,
    ) -> SteppedResponses:
        """The limits as responses for ESO, with buckling first.

        With each cell's `greatest` size, its own checks become floors where that converges.
        """
        structure = shared.solver.structure
        cases, greatest = structure.cases, greatest if structure.recovery.steady else None
        responses: list[Stepped] = [*self._overall(shared, prestress_change, blend)]
        responses += [
            Displacement(shared, cases[name], value, each.nodes, each.components)
            for each in self.deflections
            for name, value in each.values.items()
        ]
        wanted = self._checks(structure)
        if not wanted:
            return SteppedResponses(shared, responses)
        forces = Forces(shared.solver)
        checks = [
            CellCheck(shared, forces, cases[name], factor, check, limit, greatest)
            for (_, name), factor, check, limit in wanted
        ]
        worst = worst_of([check.utilisation for check in checks])
        local = None if greatest is None else lambda: worst
        return SteppedResponses(shared, [*responses, *checks], local)

    def exact(self, shared: Sensitivities[Slopes]) -> ExactResponses:
        """The limits as responses for gradient methods, with buckling first."""
        structure = shared.solver.structure
        cases = structure.cases
        responses: list[Differentiable] = [*self._overall(shared, True, False)]
        responses += [
            NodePeaks(shared, cases[name], (each.name, name), value, each.nodes, each.components)
            for each in self.deflections
            for name, value in each.values.items()
        ]
        if wanted := self._checks(structure):
            forces = Forces(shared.solver)
            responses += [CellPeaks(shared, forces, cases[each[0][1]], *each) for each in wanted]
        return ExactResponses(shared, responses)

    def _overall(
        self, shared: Sensitivities[Any], prestress_change: bool, blend: bool
    ) -> list[LowestFactor | LowestFrequency | Compliance]:
        responses: list[LowestFactor | LowestFrequency | Compliance] = []
        if self.buckling:
            responses.append(
                LowestFactor(shared, self.buckling, prestress_change=prestress_change, blend=blend)
            )
        if self.frequency is not None:
            responses.append(LowestFrequency(shared, self.frequency, blend=blend))
        return responses + [Compliance(shared, *each) for each in self.compliance.items()]

    def _checks(self, structure: Structure) -> list[tuple[tuple[str, str], float, Check, float]]:
        """The checks of single cells: the limit's key, the load factor, the check and its limit."""
        recovery = structure.recovery
        euler = self.buckling if recovery.euler_loads is not None else {}
        return [
            *((("stress", name), 1.0, recovery.stresses, s) for name, s in self.stress.items()),
            *((("buckling", name), f, recovery.squeeze, 1.0) for name, f in euler.items()),
        ]

    def measured(self, analysis: Analysis) -> list[Limit]:
        """Each limit with its value in an analysis. Collective."""
        cases, found = analysis.cases, []

        def add(
            name: str, case: str | None, value: float | None, limit: float, least: bool
        ) -> None:
            share = 0.0 if value is None else limit / max(value, 1e-300) if least else value / limit
            found.append(Limit(name, case, limit, value, share))

        for name, limit in self.buckling.items():
            add("buckling", name, cases[name].factor, limit, least=True)
        for name, limit in self.stress.items():
            add("stress", name, cases[name].static.max_stress, limit, least=False)
        for each in self.deflections:
            for name, limit in each.values.items():
                static = cases[name].static
                fields = [owned(f).reshape(-1, 3) for f in (static.displacement, static.rotation)]
                table = np.hstack(fields)[:, np.isin(TRANSLATIONS + ROTATIONS, each.components)]
                comm = analysis.size.function_space.mesh.comm
                value = largest(comm, np.linalg.norm(table[each.nodes], axis=1))
                add(each.name, name, value, limit, least=False)
        for name, limit in self.compliance.items():
            add("compliance", name, cases[name].static.compliance, limit, least=False)
        if self.frequency is not None:
            lowest = min(analysis.vibration.frequencies, default=None)
            add("frequency", None, lowest, self.frequency, least=True)
        if self.volume is not None:
            add("volume", None, analysis.volume, self.volume, least=False)
        return found


def deflected(model: Model, region: Any, at: Any, component: Any) -> tuple[Mask, tuple[str, ...]]:
    """The owned nodes and the components that a displacement is read from. Collective."""
    if component is not None and component not in model._components:
        cause = model._not_among(component, model._components)
        raise InputError(f"component = {brief(component)}: {cause}")
    nodes = model._nodes.within(select(model._domain, region, at))
    return nodes, (component,) if component else TRANSLATIONS


def worst_of(functions: Sequence[Callable[[Floats], Floats]]) -> Callable[[Floats], Floats]:
    """The largest of several utilisations, cell by cell."""
    return lambda sizes: np.maximum.reduce([function(sizes) for function in functions])
