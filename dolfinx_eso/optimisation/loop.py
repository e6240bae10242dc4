"""The one optimisation loop, and the rules that run in it.

A rule says which design comes next. `Loop.evaluate` analyses it, whether the rule calls that itself
or only returns the variables. The loop then adds it to the history, keeps the best design, writes
the checkpoint, and decides when to stop.
"""

import time
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import fields, is_dataclass
from typing import Any, override

from dolfinx_eso._util.arrays import Floats
from dolfinx_eso._util.errors import InputError
from dolfinx_eso._util.parallel import anywhere, warn
from dolfinx_eso._util.stops import signals
from dolfinx_eso.optimisation._margins import Clustering
from dolfinx_eso.optimisation.design_space import DesignSpace
from dolfinx_eso.optimisation.history import History, Record
from dolfinx_eso.optimisation.iterate import Evaluator, Iterate, feasibility
from dolfinx_eso.optimisation.problem import Problem


class UpdateRule(ABC):
    """A method of optimisation, which proposes one design after another. Methods are collective.

    To write one, give `update`. If the rule learns from step to step, give `get_state` and
    `set_state` too, so that it resumes from a checkpoint. A rule that keeps nothing can be a plain
    function in place of `update`. Either gets the history, checkpoints, MPI and the report.

    Attributes:
        name: What the history calls it; by default the name of its class.
        cluster: The relative distance within which modes, or peaks, count as one in the objective's
            sensitivities.
        step_size: What the history shows as its step, or None.
        loop: The loop that runs it, through which it may analyse further designs.

    Example:
        >>> class Proportional(eso.UpdateRule):
        ...     def update(self, current):
        ...         return current.space.scaled_to_limit(current.x * current.gradient() ** 0.2)
        >>> sizes = eso.DesignField(column.size, bounds=(1e-4, 1e-3))
        >>> factor = eso.BucklingFactor()
        >>> problem = eso.Problem(column, [sizes], maximise=factor, constant_volume=True)
        >>> eso.optimise(problem, Proportional(), iterations=3).method
        'Proportional'
    """

    name = "rule"
    cluster: float = 0.0
    step_size: float | None = None
    loop: "Loop"
    _in_logarithms = False  # whether it needs positive variables
    _needs_gradients = False

    def __init_subclass__(cls) -> None:
        """A rule that does not name itself takes the name of its class."""
        super().__init_subclass__()
        cls.name = vars(cls).get("name", cls.__name__)

    def check(self, problem: Problem) -> None:  # noqa: B027
        """Refuse a problem that the rule cannot solve, before anything is analysed.

        Args:
            problem: The problem.

        Raises:
            InputError: With the cause, and a method that does take the problem.
        """

    def start(self, x: Floats) -> Iterate:
        """Begin a run. It is called once for each start, but not when a run is resumed.

        Args:
            x: The variables of the starting design.

        Returns:
            The first design of the history. By default that is the start, in allowed values.
        """
        return self.loop.evaluate(self.loop.space.rounded_up(x))

    @abstractmethod
    def update(self, current: Iterate) -> Floats | Iterate | None:
        """Propose the next design.

        Args:
            current: The last design of the history.

        Returns:
            The next variables, within their bounds; or a design that `loop.evaluate` has analysed
            already; or, on every rank, None if the rule has converged.
        """

    def get_state(self) -> dict[str, Any]:
        """Say what a checkpoint must hold of the rule.

        Returns:
            By name: values that JSON can hold, and NumPy arrays with a row for each entry of `x`,
            which are shared out anew if the number of ranks changes. The names "sizes" and "kept"
            are the loop's own.
        """
        return {}

    def set_state(self, state: dict[str, Any]) -> None:  # noqa: B027
        """Go on from a checkpoint.

        Args:
            state: What `get_state` returned.
        """

    def _resume(self, state: Record) -> Iterate:
        self.set_state(state)
        return self.loop.evaluate(state["sizes"])

    def _finish(self) -> Record:
        """Analyse what may still improve on the best design, and say what is known of that."""
        last, best = self.loop._last, self.loop.best
        if last.merit > 1.001 * best.merit:  # so it breaks a limit
            warn(
                self.loop._comm,
                f"the last design of {self.name} reaches {last.objective:.6g}, but it uses "
                f"{1 / feasibility(last):.6f} of a limit; the best within them, "
                f"{best.objective:.6g}, is returned",
            )
        return {}

    def _clustering(self) -> Clustering:
        return Clustering(self.cluster)

    def _for_another_model(self) -> "UpdateRule":
        return self

    def _keywords(self) -> dict[str, Any]:
        """Those that a resumed run must find unchanged."""
        return {f.name: getattr(self, f.name) for f in fields(self)} if is_dataclass(self) else {}


class FunctionRule(UpdateRule):
    """A rule that is a plain function."""

    def __init__(self, function: Callable[[Iterate], Any]) -> None:
        """It takes the function's name."""
        self._function = function
        self.name = getattr(function, "__name__", "").strip("<>") or "rule"

    @override
    def update(self, current: Iterate) -> Any:
        return self._function(current)


class _Stop(Exception):
    """It ends a run wherever its rule is, even inside SciPy."""


class Loop:
    """One run of one rule, from one start. A rule finds it as `loop`. Every method is collective.

    Args:
        rule: The rule. `optimise` makes the loop, and gives it these.
        evaluator: What analyses a design.
        history: The rows so far, and the checkpoint.

    Attributes:
        best: The best design so far: the one of highest merit within the limits, or else the
            nearest to them.

    Example:
        >>> class Halving(eso.UpdateRule):
        ...     def update(self, current):
        ...         trial = self.loop.evaluate(current.space.clip(current.x / 2))
        ...         return trial if trial.utilisation <= 1 else None
        >>> sizes, strong = eso.DesignField(column.size, (1e-5, 1e-3)), eso.BucklingFactor() >= 3
        >>> problem = eso.Problem(column, [sizes], minimise=eso.Mass(), constraints=[strong])
        >>> round(eso.optimise(problem, Halving()).gain, 6)
        2.0
    """

    best: Iterate
    _last: Iterate  # of the history

    def __init__(self, rule: UpdateRule, evaluator: Evaluator, history: History) -> None:
        """Nothing runs yet."""
        self._rule, self._evaluator, self._history = rule, evaluator, history
        self._comm = evaluator.formulation.design.comm
        self._last_row = 0
        rule.loop = self
        evaluator.clustering = rule._clustering()

    @property
    def space(self) -> DesignSpace:
        """The bounds of the variables, their volume, and the limit on that."""
        return self._evaluator.space

    def _run(self, x: Floats, iterations: int, is_last: bool) -> Record:
        """The best design from a start. If it `is_last` and is cut short, a resumed one goes on."""
        self._last_row = len(self._history.rows) + iterations
        return self._history.run(lambda saved: self._iterate(x, saved), is_last)

    def _first_design(self, x: Floats) -> Record:
        """The rule's first design from a start, which is no row of the history."""
        self._last = self._rule.start(x.copy())
        return self._outcome(converged=True)

    def _iterate(self, x: Floats, saved: Record | None) -> Record:
        rule, converged = self._rule, True
        try:
            if saved is None:
                self.record(current := rule.start(x.copy()))
            else:
                if "kept" in saved:
                    self.evaluate(saved["kept"])
                self._last = current = rule._resume(saved)
                self._stop_if_due()
            while (proposal := self._proposed(current)) is not None:
                self.record(current := proposal)
        except _Stop:
            converged = False
        return self._outcome(converged)

    def _proposed(self, current: Iterate) -> Iterate | None:
        proposal = self._rule.update(current)
        kinds = self._comm.allgather((proposal is None, isinstance(proposal, Iterate)))
        if len(set(kinds)) > 1:
            raise InputError(f"{self._rule.name}: must end, or go on, on all ranks together")
        if proposal is None or isinstance(proposal, Iterate):
            return proposal
        return self.evaluate(proposal)

    def _outcome(self, converged: bool) -> Record:
        known = self._rule._finish()
        best = self.best
        figures = {"merit": best.merit, "feasibility": feasibility(best), "volume": best.volume}
        return {"sizes": best.x, "converged": converged, **figures, **known}

    def evaluate(self, x: Floats) -> Iterate:
        """Analyse a design. It may become the best, but is no row of the history.

        A design from a catalogue is analysed once, and is remembered from then on.

        Args:
            x: The variables, within their bounds and their catalogue.

        Returns:
            The analysed design.

        Raises:
            InputError: If they are not.
            NoAnswerError: If the design has no answer, as when the constant loads buckle it.
        """
        evaluator = self._evaluator
        if (known := evaluator.recalled(x := evaluator.admitted(self._rule.name, x))) is not None:
            evaluator.show(known)
        return self._considered(known or evaluator.analyse(x))

    def record(self, iterate: Iterate) -> None:
        """Make a design the next row of the history, write the checkpoint, and stop if it is time.

        The loop does that with whatever `update` returns. A rule need call it only if it runs
        another library's loop, from that one's callback.

        Args:
            iterate: A design that `evaluate` has analysed.
        """
        rule, self._last = self._rule, iterate
        self._evaluator.show(self._considered(iterate))
        self._history.add(
            volume=self._evaluator.formulation.design.volume(),
            step=rule.step_size,
            objective=iterate.objective,
            utilisation=iterate.utilisation,
            method=rule.name + self._evaluator.label,
            **iterate._columns,
        )
        self._history.save(lambda: {"sizes": iterate.x, **rule.get_state(), "kept": self.best.x})
        self._stop_if_due()

    def _considered(self, iterate: Iterate) -> Iterate:
        if not hasattr(self, "best") or self._evaluator.beats(iterate, self.best):
            self.best = iterate
        return iterate

    def _stop_if_due(self) -> None:
        history = self._history
        late = bool(signals) or time.monotonic() > history.deadline
        history.stopped |= anywhere(self._comm, late)
        if history.stopped or len(history.rows) > self._last_row:
            raise _Stop
