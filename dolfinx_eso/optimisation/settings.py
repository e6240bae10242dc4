"""The keywords that all optimisations take."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, fields
from os import PathLike
from typing import Any

import numpy as np

from dolfinx_eso._util.errors import (
    InputError,
    brief,
    check_count,
    check_magnitude,
    check_number,
    suggestion,
)
from dolfinx_eso.materials.catalogue import Catalogue
from dolfinx_eso.mesh.finer_mesh import MOST_CUTS
from dolfinx_eso.mesh.regions import Where
from dolfinx_eso.model.model import Model
from dolfinx_eso.optimisation.eso import Rule, exchange, optimality_criteria
from dolfinx_eso.optimisation.results import Iteration
from dolfinx_eso.optimisation.surrogate import BOXES

RULES: dict[str, Rule] = {"eso": exchange, "oc": optimality_criteria}
METHODS = ("eso", "oc", "gradient", "sqp", "sumt", "surrogate", "removal")
DRIVES = (
    "stress",
    "stiffness",
    "displacement",
    "buckling",
    "raise frequency",
    "lower frequency",
    "separate frequencies",
)


@dataclass(frozen=True)
class Settings:
    """The keywords that all optimisations take. `maximise_buckling` describes them."""

    region: Where = None
    per: str | Sequence[Where] = "cell"
    sizes: Sequence[float] | Catalogue | None = None
    stiffener_bounds: Sequence[float] | None = None
    filter: float | None = None
    method: str | None = None
    step: float | None = None
    ratio: float | None = None
    cluster: float = 0.05
    stages: int = 5
    iterations: int = 1000
    smooth: bool = False
    prestress_change: bool | None = None
    boxes: str = "re-centred"
    replica: Callable[[Any], Any] | None = None
    groups: int | None = None
    drive: str | None = None
    mode: int = 1
    rejection: float = 0.01
    evolution: float = 0.01
    symmetry: bool = True
    bidirectional: bool = True
    exhaustive: bool = False
    coarse: Sequence[Any] = ()
    starts: int = 1
    seed: int = 0
    modes: int = 4
    reversed: bool = False
    frequencies: int = 0
    koiter: bool = False
    imperfection: float | None = None
    refine: int = 1
    checkpoint: str | PathLike[str] | None = None
    resume: bool = False
    time_limit: float | None = None
    callback: Callable[[Iteration], object] | None = None

    @property
    def removes(self) -> bool:
        """Whether material is removed: by name, or since a size of zero is allowed."""
        return self.method == "removal" or 0 in self._listed()

    def plain(self) -> dict[str, Any]:
        """Those that shape the search and that JSON can hold."""
        skipped = ("checkpoint", "resume", "time_limit", "callback", "replica")
        given = {f.name: getattr(self, f.name) for f in fields(self) if f.name not in skipped}
        return {name: as_plain(value) for name, value in given.items()}

    def _listed(self) -> list[Any]:
        return list(self.sizes) if isinstance(self.sizes, list | tuple | np.ndarray) else []

    def _check_removal(self) -> None:
        if self.drive is not None and self.drive not in DRIVES:
            raise InputError(f"drive = {brief(self.drive)}: {suggestion(self.drive, DRIVES)}")
        if self.drive is not None and not self.removes:
            raise InputError(f"drive = {self.drive!r}: is for method = 'removal'")
        if check_count("mode", self.mode, least=1, most=100) > 1 and not self.removes:
            raise InputError(f"mode = {self.mode}: is for method = 'removal'")
        check_number("rejection", self.rejection, least=0, most=1)
        check_number("evolution", self.evolution, least=1e-4, most=1)
        if self.removes and self.method not in (None, "eso", "removal"):
            raise InputError(f"method = {self.method!r}: cannot reach a size of 0; use 'removal'")
        if self.removes and self.sizes is not None and len(set(self._listed()) - {0}) != 1:
            raise InputError(f"sizes = {brief(self.sizes)}: a removal takes 0 and one other size")

    @classmethod
    def checked(cls, given: Mapping[str, Any]) -> "Settings":
        """Refuse unknown keywords and values out of range."""
        known = [field.name for field in fields(cls)]
        for key in given:
            if key not in known:
                raise InputError(f"{key}: unknown keyword; {suggestion(key, known)}")
        self = cls(**given)
        if self.method is not None and self.method not in METHODS:
            hint = suggestion(self.method, METHODS)
            raise InputError(f"method = {brief(self.method)}: is not available; {hint}")
        if self.method == "oc" and self.sizes is not None:
            raise InputError("method = 'oc': needs continuous sizes; for a catalogue use 'eso'")
        if self.smooth and self.per != "cell":
            raise InputError("smooth = true: needs a size per cell")
        if self.filter is not None:
            check_magnitude("filter", self.filter, least=0)
            if self.per != "cell":
                raise InputError(f"filter = {self.filter}: needs a size per cell")
        if self.step is not None:
            check_number("step", self.step, above=0)
        if self.ratio is not None:
            check_number("ratio", self.ratio, above=0, most=1)
        if self.boxes not in BOXES:
            raise InputError(f"boxes = {brief(self.boxes)}: {suggestion(self.boxes, BOXES)}")
        if self.groups is not None:
            check_count("groups", self.groups, least=1)
        if self.time_limit is not None:
            check_number("time_limit", self.time_limit, above=0)
        if self.resume and self.checkpoint is None:
            raise InputError("resume: needs the checkpoint to go on from")
        listed = isinstance(self.coarse, Sequence)
        if not listed or not all(isinstance(each, Model) for each in self.coarse):
            raise InputError(f"coarse = {brief(self.coarse)}: must be a list of models")
        if self.coarse and self.removes:
            raise InputError("coarse: is for sizing; a removal works on one mesh")
        self._check_removal()
        check_number("cluster", self.cluster, least=0, most=1)
        check_count("stages", self.stages, least=1, most=30)
        check_count("starts", self.starts, least=1, most=10_000)
        check_count("refine", self.refine, least=1, most=MOST_CUTS)
        for name in ("iterations", "modes", "frequencies", "seed"):
            check_count(name, getattr(self, name))
        return self


def as_plain(value: Any) -> Any:
    """A user's value for a record. Functions and the like leave only their kind."""
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, Mapping):
        return {str(key): as_plain(value[key]) for key in sorted(value, key=str)}
    if isinstance(value, list | tuple):
        return [as_plain(each) for each in value]
    return value if isinstance(value, str | int | float | None) else type(value).__name__
