"""One limit of least mass at another value, with its region, component and load cases kept."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

from dolfinx_eso._util.errors import InputError, brief, suggestion
from dolfinx_eso.optimisation.results import Limit
from dolfinx_eso.responses.named import RESPONSES


class SweptLimit:
    """It is named by its kind, or as "displacement[2]" or "buckling.wind" among several."""

    def __init__(self, name: str, keywords: Mapping[str, Any]) -> None:
        """`keywords` are those of `minimise_mass`, which need not have this limit."""
        found = re.fullmatch(r"(\w+)(?:\[(\d+)\]|\.(.+))?", name) if isinstance(name, str) else None
        if found is None or found[1] not in RESPONSES:
            raise InputError(f"limit = {brief(name)}: {suggestion(name, RESPONSES)}")
        self._kind, self._keywords, given = found[1], keywords, keywords.get(found[1])
        self._by_case = isinstance(given, Mapping) and self._kind != "displacement"
        listed = isinstance(given, Sequence) and not isinstance(given, str)
        # Each part by its load case or its number.
        self._parts: dict[Any, Any] = {}
        if self._by_case:
            self._parts = dict(given)  # type: ignore[arg-type]
        elif listed or isinstance(given, Mapping):
            entries: Any = given if listed else [given]
            self._parts = dict(enumerate(entries, 1))
        self._chosen = list(self._parts)
        choices = [self._kind + (f".{k}" if self._by_case else f"[{k}]") for k in self._parts]
        if name != self._kind:
            self._chosen = [found[3] or int(found[2])]
            if self._chosen[0] not in self._parts:
                hint = suggestion(name, [self._kind, *choices])
                raise InputError(f"limit = {name!r}: there is no such limit; {hint}")
        values = [e.get("value") if isinstance(e, Mapping) else e for e in self._parts.values()]
        if len(self._chosen) > 1 and any(each != values[0] for each in values):
            raise InputError(
                f"limit = {name!r}: there are several, with different values; name one of "
                + ", ".join(map(repr, choices))
            )

    def at(self, value: float) -> dict[str, Any]:
        """The keywords, with the limit at this value."""
        parts = dict(self._parts)
        for key in self._chosen:
            parts[key] = (
                {**parts[key], "value": value} if isinstance(parts[key], Mapping) else value
            )
        whole = parts if self._by_case else list(parts.values())
        return {**self._keywords, self._kind: whole or value}

    def governing(self, limits: Sequence[Limit]) -> Limit:
        """Among a result's limits, the most used of those that were swept."""
        own = [each for each in limits if each.name.partition("[")[0] == self._kind]
        if self._by_case:
            own = [each for each in own if each.case in self._chosen]
        elif len(self._parts) > 1:
            own = [e for e in own if e.name in (f"{self._kind}[{key}]" for key in self._chosen)]
        return max(own, key=lambda each: each.utilisation)
