"""Nastran's replication, by which a line repeats the one before it with some fields stepped.

In a field, = copies the value above it, == copies all the rest, and *x or *(x) adds x. A line of
=n or =(n) alone applies the last such line n times more.
"""

import re

from dolfinx_eso._util.errors import InputError
from dolfinx_eso.io.decks.fields import number, whole

_MOST = 1_000_000


def count_of(head: str, values: list[str]) -> int:
    """How many lines one stands for that begins with =n; zero for any other."""
    if not (found := re.fullmatch(r"=\(?(\d+)\)?", head)):
        return 0
    if any(values) or not 0 < int(found[1]) <= _MOST:
        raise InputError(f"must stand alone, and count from 1 to {_MOST}")
    return int(found[1])


def replicates(head: str, values: list[str]) -> bool:
    """Whether a line needs the one before it."""
    return head[:1] == "=" or any(each[:1] in ("=", "*") for each in values)


def replica(rules: list[str], above: list[str]) -> list[str]:
    """The values of such a line."""
    found: list[str] = []
    for rule, old in zip(rules, above + [""] * len(rules), strict=False):
        if rule == "==":
            return found + above[len(found) :]
        step = rule.strip("*()")
        if rule[:1] != "*":
            found.append(old if rule == "=" else rule)
        elif "." in old + step:
            found.append(f"{number(old, 0.0) + number(step):.14E}")
        else:
            found.append(str(whole(old, 0) + whole(step)))
    return found
