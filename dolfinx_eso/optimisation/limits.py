"""Limits: how they are checked when given, and measured on a result."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from dolfinx_eso._util.arrays import Mask
from dolfinx_eso._util.errors import InputError, brief, check_number, located, suggestion
from dolfinx_eso._util.functions import owned
from dolfinx_eso._util.parallel import largest
from dolfinx_eso.analysis.results import Analysis
from dolfinx_eso.elements.components import ROTATIONS, TRANSLATIONS
from dolfinx_eso.mesh.regions import Region, select
from dolfinx_eso.model.model import Model
from dolfinx_eso.model.system import System
from dolfinx_eso.optimisation.results import Limit
from dolfinx_eso.solvers.lattice import Lattice

NAMES = (
    "buckling",
    "stress",
    "displacement",
    "compliance",
    "frequency",
    "slenderness",
    "knocked_down",
    "knock_down",
    "volume",
)
PerCase = float | Mapping[str, float] | None
_DISPLACEMENT_KEYS = ("region", "at", "component", "value", "case")
_STRESS_KEYS = ("region", "value", "case")


@dataclass(frozen=True)
class _Stress:
    name: str
    sites: list[Mask]  # of each piece
    values: dict[str, float]


@dataclass(frozen=True)
class _Deflection:
    name: str
    nodes: Mask
    components: tuple[str, ...]
    values: dict[str, float]
    region: Region


class Limits:
    """The limits of `minimise_mass`, each with a value for the load cases in which it holds."""

    def __init__(self, model: Model, system: System, given: Mapping[str, Any]) -> None:
        """Check them against the model. Collective."""
        self._cases = list(system.cases)
        self.buckling, self.compliance = (
            self._by_case(name, given.get(name)) for name in ("buckling", "compliance")
        )
        self.knocked_down, self.knock_down = (
            self._by_case(name, given.get(name)) for name in ("knocked_down", "knock_down")
        )
        self.frequency, self.volume, self.slenderness = (
            None if given.get(name) is None else check_number(name, given[name], above=0)
            for name in ("frequency", "volume", "slenderness")
        )
        self.stresses = []
        stress: Any = given.get("stress")
        if isinstance(stress, Sequence) and not isinstance(stress, str):
            for name, entry in _numbered("stress", stress, always=True):
                with located(name):
                    values = self._of_entry(entry, _STRESS_KEYS)
                    self.stresses.append(
                        _Stress(name, model._select_sites(entry.get("region")), values)
                    )
        elif values := self._by_case("stress", stress):
            self.stresses.append(_Stress("stress", model._select_sites(None), values))
        if self.stresses:
            model._require_stress()
        entries = given.get("displacement")
        if not isinstance(entries, Sequence):
            entries = [] if entries is None else [entries]
        self.deflections = []
        for name, entry in _numbered("displacement", entries):
            with located(name):
                values = self._of_entry(entry, _DISPLACEMENT_KEYS)
                places = model._deflected(
                    *(entry.get(key) for key in ("region", "at", "component"))
                )
                region = select(model._domain, entry.get("region"), entry.get("at"))
                self.deflections.append(_Deflection(name, *places, values, region))
        if self.slenderness and not any(piece.recovery.slenderness for piece in system.groups):
            raise InputError(
                "slenderness: is for the webs of beams and stiffeners, and there are none"
            )

    @property
    def imperfect(self) -> bool:
        """Whether any of them is on the imperfect structure."""
        return bool(self.knocked_down or self.knock_down)

    def drives(self) -> list[str]:
        """The kinds of response that are limited, named as the drives of a removal are."""
        kinds = {
            "buckling": self.buckling,
            "stress": self.stresses,
            "stiffness": self.compliance,
            "raise frequency": self.frequency,
            "displacement": self.deflections,
        }
        return [name for name, given in kinds.items() if given]

    def _by_case(self, name: str, given: PerCase) -> dict[str, float]:
        if not isinstance(given, Mapping):
            value = None if given is None else check_number(name, given, above=0)
            return {} if value is None else dict.fromkeys(self._cases, value)
        for case in given:
            if case not in self._cases:
                hint = suggestion(case, self._cases)
                raise InputError(f"{name}: there is no load case {brief(case)}; {hint}")
        return {case: check_number(f"{name}.{case}", given[case], above=0) for case in given}

    def _of_entry(self, entry: Mapping[str, Any], keys: Sequence[str]) -> dict[str, float]:
        for key in entry:
            if key not in keys:
                raise InputError(f"{key}: unknown key; {suggestion(key, keys)}")
        cases, value = (
            entry.get("case", self._cases),
            check_number("value", entry.get("value"), above=0),
        )
        return self._by_case(
            "case", dict.fromkeys([cases] if isinstance(cases, str) else cases, value)
        )

    def measured(self, analysis: Analysis) -> list[Limit]:
        """Each limit with its value in an analysis. Collective."""
        cases, found, comm = analysis.cases, [], analysis.size.function_space.mesh.comm

        def add(
            name: str, case: str | None, value: float | None, limit: float, least: bool
        ) -> None:
            share = 0.0 if value is None else limit / max(value, 1e-300) if least else value / limit
            found.append(Limit(name, case, limit, value, share))

        for name, limit in self.buckling.items():
            add("buckling", name, cases[name].factor, limit, least=True)
        for kind in ("knocked_down", "knock_down"):
            for name, limit in getattr(self, kind).items():
                # A design that buckles but has no expansion has not been shown to meet the limit.
                unknown = 0.0 if cases[name].buckling.factors or cases[name].collapses else None
                add(kind, name, getattr(cases[name].koiter, kind, unknown), limit, least=True)
        for stress in self.stresses:
            for name, limit in stress.values.items():
                both: Any = (cases[name].static.stress, cases[name].static.stiffener_stress)
                chosen = [owned(f)[sites] for f, sites in zip(both, stress.sites, strict=False)]
                add(stress.name, name, largest(comm, np.concatenate(chosen)), limit, least=False)
        for each in self.deflections:
            for name, limit in each.values.items():
                static = cases[name].static
                fields = [owned(f).reshape(-1, 3) for f in (static.displacement, static.rotation)]
                table = np.hstack(fields)[:, np.isin(TRANSLATIONS + ROTATIONS, each.components)]
                lattice = Lattice(
                    static.displacement.function_space, owned(analysis.size) > 0, each.nodes
                )
                value = largest(comm, lattice.lengths(table))
                add(each.name, name, value, limit, least=False)
        for name, limit in self.compliance.items():
            add("compliance", name, cases[name].static.compliance, limit, least=False)
        if self.frequency is not None:
            lowest = min(analysis.vibration.frequencies, default=None)
            add("frequency", None, lowest, self.frequency, least=True)
        if self.slenderness is not None:
            add("slenderness", None, analysis.slenderness, self.slenderness, least=False)
        if self.volume is not None:
            add("volume", None, analysis.volume, self.volume, least=False)
        return found


def _numbered(
    name: str, entries: Sequence[Any], always: bool = False
) -> list[tuple[str, Mapping[str, Any]]]:
    tables = [each if isinstance(each, Mapping) else {"value": each} for each in entries]
    return [(name + f"[{n}]" * (always or len(tables) > 1), t) for n, t in enumerate(tables, 1)]
