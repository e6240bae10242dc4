"""A deck as text: its lines and includes, their places in messages, and names that it can hold."""

import re
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from dolfinx_eso._util.errors import InputError
from dolfinx_eso._util.files import GIGABYTE, decode, read_bytes

DEEPEST_INCLUDE, MOST_INCLUDES = 20, 10_000


@contextmanager
def card_at(place: str, name: str) -> Iterator[None]:
    """Put a card's line and name in front of what goes wrong with it."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {name[:40]}: {error}") from None
    except (IndexError, ValueError, ZeroDivisionError):
        raise InputError(f"{place}: {name[:40]}: has too few or too many values") from None


def lines_of(path: Path, include: re.Pattern[str]) -> Iterator[tuple[str, str]]:
    """Each line with its place, and the lines of included files in place of their cards."""
    opened = Counter[str]()

    def walk(file: Path, depth: int) -> Iterator[tuple[str, str]]:
        opened[file.name] += 1
        label = file.name + f" ({opened[file.name]})" * (opened[file.name] > 1)  # places differ
        text = decode(read_bytes(file, 2 * GIGABYTE)).replace("\N{NO-BREAK SPACE}", " ")
        for count, line in enumerate(text.split("\n"), 1):
            place = f"{label}, line {count}" if depth else f"line {count}"
            if not (found := include.match(line)):
                yield place, line
                continue
            name = found[1].strip().strip("'\"").replace("\\", "/")
            if depth >= DEEPEST_INCLUDE or opened.total() > MOST_INCLUDES:
                limits = f"{DEEPEST_INCLUDE} deep, or more than {MOST_INCLUDES}"
                raise InputError(f"{place}: includes are nested {limits}; does one include itself?")
            with card_at(place, f"include {name}"):
                read_bytes(target := _beside((file.parent, path.parent), name), 2 * GIGABYTE)
            yield from walk(target, depth + 1)

    return walk(path, 0)


def _beside(folders: tuple[Path, Path], name: str) -> Path:
    """Decks from Windows spell their includes in any letter case."""
    exact = [folder / name for folder in folders]
    try:
        alike = [each for p in exact if p.parent.is_dir() for each in sorted(p.parent.iterdir())]
        alike = [each for each in alike if each.name.lower() == exact[0].name.lower()]
        return next((each for each in (*exact, *alike) if each.exists()), exact[0])
    except OSError:
        return exact[0]


def plain_name(text: str) -> str:
    """A user's text as a name that no deck can misread."""
    return re.sub(r"[^A-Za-z0-9]+", "_", text)[:40]


def plain_line(text: str) -> str:
    """Likewise for a title."""
    return re.sub(r"[^A-Za-z0-9 .,:()'-]+", " ", text).strip()[:60]
