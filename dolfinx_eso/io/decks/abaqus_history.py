"""What each step of a deck inherits from those before it, which differs between the programs.

In Abaqus only a general static step leaves anything behind, and its loads preload later buckling
steps. In CalculiX every step leaves its supports. There a buckling step starts without loads and
leaves its own, a PERTURBATION step leaves none, and only such a step is preloaded.
"""

from dataclasses import dataclass

from dolfinx_eso._util.errors import InputError
from dolfinx_eso.io.decks.abaqus_dialect import Dialect
from dolfinx_eso.io.decks.abaqus_loads import LOAD_CARDS, Entries
from dolfinx_eso.io.decks.abaqus_steps import WrittenStep

_SPREAD = ("DLOAD", "DSLOAD")  # CalculiX has one list for both
_DIFFERENCES = {
    "preload": (
        "drops the loads of the static step before it, since it has no PERTURBATION",
        "keeps them as a preload",
    ),
    "vibration": (
        "preloads the natural modes if their step has PERTURBATION",
        "does so if the static step has NLGEOM",
    ),
    "supports": (
        "keeps the supports and the imposed displacements of every earlier step",
        "keeps only the supports of general static steps",
    ),
    "loads": (
        "keeps the loads of a *BUCKLE step, drops all at a PERTURBATION step and adds up weights",
        "keeps the last loads of general static steps",
    ),
}


@dataclass
class Stage:
    """A step with all that acts in it, and the static one that preloads it."""

    step: WrittenStep
    entries: Entries
    preload: "Stage | None" = None

    @property
    def loaded(self) -> bool:
        """Whether it has a load or an imposed displacement."""
        return any(any(each.values()) for each in self.entries.values())


def stages(initial: WrittenStep, steps: list[WrittenStep], dialect: Dialect) -> list[Stage]:
    """By the rules of the dialect. If that is not known, it warns where the two differ."""
    if dialect.name:
        return _followed(initial, steps, dialect.name == "abaqus")
    readings, refusals = {}, {}
    for name in ("calculix", "abaqus"):
        try:
            readings[name] = _followed(initial, steps, name == "abaqus")
        except InputError as error:
            refusals[name] = error
    if not readings:
        raise refusals["calculix"]
    taken, said = next(iter(readings)), ("would preload it, which is not handled", "would not")
    for name, refusal in refusals.items():
        place = str(refusal).partition(": *STEP")[0]
        dialect.warn(f"{place}: *STEP", said[name == "abaqus"], said[name != "abaqus"], taken)
    for pair in zip(*readings.values(), strict=True) if not refusals else ():
        if difference := _difference(*pair):
            dialect.warn(f"{pair[0].step.place}: *STEP", *_DIFFERENCES[difference], taken)
    return readings[taken]


def _difference(first: Stage, second: Stage) -> str:
    if len({bool(each.preload and each.preload.loaded) for each in (first, second)}) > 1:
        return "preload" if first.step.procedure == "BUCKLE" else "vibration"
    if first.step.procedure == "FREQUENCY":  # it has no use for loads
        return "supports" * (first.entries["BOUNDARY"].keys() != second.entries["BOUNDARY"].keys())
    if first.entries["BOUNDARY"] != second.entries["BOUNDARY"]:
        return "supports"
    return "loads" * (first.entries != second.entries)


def _followed(initial: WrittenStep, steps: list[WrittenStep], abaqus: bool) -> list[Stage]:
    left: Entries = {kind: initial.entries[kind] for kind in ("BOUNDARY", *LOAD_CARDS)}
    found, last, nonlinear = [], None, False
    for step in steps:
        general = step.procedure == "STATIC" and not step.perturbation
        perturbs = step.perturbation or (abaqus and not general)
        unloaded = perturbs or step.procedure == "BUCKLE"
        new = {kind for kind, renewed in step.renewed.items() if renewed}
        new |= set(_SPREAD) if new & set(_SPREAD) and not abaqus else set()
        new |= set(LOAD_CARDS) if unloaded else set()
        entries = {
            kind: ({} if kind in new else _kept(old, step.entries, kind, abaqus))
            | step.entries[kind]
            for kind, old in left.items()
        }
        stage = Stage(step, dict(entries))
        if perturbs and last is not None:  # what the static step has moved stays where it is
            stage.entries["BOUNDARY"] = dict.fromkeys(entries["BOUNDARY"], 0.0)
            stage.entries["BOUNDARY"] |= step.entries["BOUNDARY"]
            stiffens = last.loaded and (nonlinear or not abaqus)
            stage.preload = last if step.procedure == "BUCKLE" or stiffens else None
            if step.procedure == "STATIC" and stiffens:
                raise InputError(
                    f"{step.place}: *STEP: static loads under a preload are not handled"
                )
        if general:
            left, last, nonlinear = entries, stage, nonlinear or step.nonlinear
        elif not abaqus:
            left = entries | {kind: {} for kind in LOAD_CARDS if perturbs}
        found.append(stage)
    return found


def _kept(old: dict, own: Entries, kind: str, abaqus: bool) -> dict:
    """The earlier entries of a card that a step's own do not replace."""
    if kind not in _SPREAD:
        return old
    if abaqus:  # a weight takes the place of any other on that element
        weighed = {key[:2] for key in own[kind] if key[1] == "GRAV"}
        return {key: value for key, value in old.items() if key[:2] not in weighed}
    return {key: value for key, value in old.items() if all(key not in own[k] for k in _SPREAD)}
