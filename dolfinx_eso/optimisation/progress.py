"""What lets an optimiser be stopped, and be resumed on any number of ranks."""

from collections.abc import Callable, Iterator
from typing import Any, Protocol

State = dict[str, Any]
"""Values that JSON can hold, and arrays with a row for each of this rank's variables."""


class Progress(Protocol):
    """Every method is collective."""

    saved: State | None
    """The state to go on from, if the run is resumed."""

    def steps(self, count: int, state: Callable[[], State]) -> Iterator[int]:
        """The iterations that are left. The state is kept between them."""

    def keep(self, state: Callable[[], State]) -> bool:
        """Keep the state, and tell whether the run may go on."""


class Unrecorded:
    """For a run that is neither stopped nor resumed."""

    saved: State | None = None

    def steps(self, count: int, state: Callable[[], State]) -> Iterator[int]:
        """All of them."""
        return iter(range(count))

    def keep(self, state: Callable[[], State]) -> bool:
        """It may."""
        return True
