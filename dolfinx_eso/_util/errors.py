"""The errors that the package raises on purpose, always on every rank at once."""

import difflib
import math
import numbers
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from typing import Any

LARGEST = 1e40


class Error(Exception):
    """The base of every error that this package raises on purpose. It is raised on all ranks.

    Example:
        >>> try:
        ...     eso.buckling(plate, case="wind")
        ... except eso.Error as error:
        ...     print(error)
        case = 'wind': no such load case; the choices are 'default'
    """


class InputError(Error, ValueError):
    """A file or an argument is wrong. The message names it, and says why.

    It is a `ValueError` too. The command line exits with status 2.

    Example:
        >>> eso.buckling(plate, modes=-1)
        Traceback (most recent call last):
        dolfinx_eso._util.errors.InputError: modes = -1: must be at least 0
    """


class NoAnswerError(Error):
    """The model is valid, but what was asked of it has no answer.

    For instance, it is a mechanism, or its constant loads alone buckle it. The command line exits
    with status 3.

    Example:
        >>> column.load("head", force=(-1e6, 0), constant=True)
        >>> try:
        ...     eso.buckling(column)
        ... except eso.NoAnswerError as error:
        ...     print(error)
        the constant loads alone buckle the model
    """


class MechanismError(NoAnswerError):
    """Some motion of the model meets no resistance, as when a support is missing.

    Example:
        >>> loose = eso.Plate(plate.mesh, steel, 0.01)
        >>> loose.load(pressure=1.0)
        >>> eso.static(loose)
        Traceback (most recent call last):
        dolfinx_eso._util.errors.MechanismError: ...
    """


class CollapseError(NoAnswerError):
    """The constant loads alone buckle the model."""


class InfeasibleError(NoAnswerError):
    """No design within the bounds was found that meets the limits.

    Attributes:
        result: The `Optimisation`, whose final design is the nearest to meeting them.

    Example:
        >>> try:
        ...     eso.minimise_mass(column, (1e-4, 4e-4), buckling=1000, iterations=3)
        ... except eso.InfeasibleError as error:
        ...     print(error.result.status)
        infeasible
    """

    result: Any = None


class SolverError(Error):
    """A solver failed on a model that should have an answer. Other solver options may help.

    Example:
        >>> try:
        ...     factor = eso.buckling(plate).factors[0]
        ... except eso.SolverError:
        ...     factor = None  # a sweep can leave this design out, and go on
        >>> factor is None
        False
    """


@contextmanager
def located(place: object) -> Iterator[None]:
    """Put a file name or a key in front of any of our errors raised inside."""
    try:
        yield
    except Error as error:
        error.args = (f"{place}: {error}",)
        raise


def brief(value: object, limit: int = 80) -> str:
    """A value as it is quoted in a one-line message."""
    # The repr of a UFL expression spells out its elements and its mesh.
    text = " ".join((str if hasattr(value, "ufl_shape") else repr)(value).split())
    return text if len(text) <= limit else text[: limit - 3] + "..."


def suggestion(name: object, known: Iterable[str]) -> str:
    """The end of a message about an unknown name: the nearest known one, or the choices."""
    by_folded = {choice.casefold(): choice for choice in known}
    close = difflib.get_close_matches(str(name).casefold(), by_folded, n=1)
    if close:
        return f"did you mean {by_folded[close[0]]!r}?"
    choices = [repr(choice) for choice in by_folded.values()]
    if not choices:
        return "there are none"
    return "the choices are " + ", ".join(choices[:16]) + (", ..." if len(choices) > 16 else "")


def check_choice(name: str, value: object, known: Collection[str]) -> None:
    """Refuse a word that is not one of the known ones, and suggest the nearest."""
    if value not in known:
        raise InputError(f"{name} = {brief(value)}: {suggestion(value, known)}")


def check_number(
    name: str,
    value: object,
    *,
    above: float | None = None,
    least: float | None = None,
    most: float | None = None,
) -> float:
    """Return `value` as a finite float within the given range, or refuse it by name."""
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or not math.isfinite(value):
        raise InputError(f"{name} = {brief(value)}: must be a finite number")
    number = float(value)
    if above is not None and number <= above:
        raise InputError(f"{name} = {value}: must be greater than {above:g}")
    if least is not None and number < least:
        raise InputError(f"{name} = {value}: must be at least {least:g}")
    if most is not None and number > most:
        raise InputError(f"{name} = {value}: must be at most {most:g}")
    return number


def check_magnitude(name: str, value: object, **limits: float) -> float:
    """As `check_number`, and refuse a size whose products would overflow or underflow."""
    number = check_number(name, value, **limits)
    if number and not 1 / LARGEST <= abs(number) <= LARGEST:
        raise InputError(f"{name} = {value}: is beyond what any units need; rescale it")
    return number


def check_count(name: str, value: object, *, least: int = 0, most: int | None = None) -> int:
    """Return `value` as an integer within the given range, or refuse it by name."""
    if isinstance(value, bool) or not isinstance(value, numbers.Integral):
        raise InputError(f"{name} = {brief(value)}: must be a whole number")
    check_number(name, value, least=least, most=most)
    return int(value)
