"""CSV tables, as spreadsheets save them and as they are safe to open."""

import csv
import io
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import zip_longest
from urllib.parse import quote, unquote

from dolfinx_eso._util.errors import InputError, brief
from dolfinx_eso.io.number_style import NumberStyle
from dolfinx_eso.io.units import unit_of
from dolfinx_eso.model.stored_design import VARIABLE

FIELD = "fields."  # starts the name of a designed field's column
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "'")
_PREFIXES = (VARIABLE, FIELD)


@dataclass(frozen=True)
class Row:
    """One row, by lower-case column name."""

    line: int
    cells: dict[str, str]
    numbers: NumberStyle
    heads: Mapping[str, Sequence[str]]  # what stands above each column: its head, and any units

    def text(self, column: str) -> str:
        """A cell's text, without the guard that `guarded` adds."""
        return self.cells.get(column, "").removeprefix("'")

    def number(self, column: str) -> float:
        """A cell's number, written with a decimal point or a decimal comma."""
        text = self.text(column)
        try:
            return self.numbers.read(text)
        except ValueError as error:
            head = self.heads.get(column, [column])[0]
            name = column if _column_name(head) == column else head
            raise InputError(f"line {self.line}: {name} = {brief(text)}: {error}") from None


def _column_names(heads: list[str]) -> list[str]:
    return [_column_name(each) for each in heads]


def read_rows(
    text: str,
    required: Sequence[str],
    optional: Sequence[str],
    texts: Sequence[str],
    naming: Callable[[list[str]], list[str]] = _column_names,
) -> list[Row]:
    """The rows under the first line that names the required columns. Empty rows are skipped.

    Units may stand in brackets or in a row of their own. The columns `texts` hold no numbers.
    `naming` gives the columns' names from their heads.
    """
    lines = text.replace("\N{NO-BREAK SPACE}", " ").split("\n")
    for number, line in enumerate(lines):
        for delimiter in ",;\t|":
            header = naming(heads := _heads(line, delimiter))
            if not set(required) <= set(header):
                continue
            used = [n for n in header if n in (*required, *optional) or n.startswith(_PREFIXES)]
            for name in (name for name in used if header.count(name) > 1):
                raise InputError(f"line {number + 1}: there are two columns named {name!r}")
            records, units = _records(lines[number + 1 :], number + 1, header, delimiter, naming)
            above = dict(zip(header, zip_longest(heads, *units, fillvalue=""), strict=False))
            figures = {cells[n] for cells in records.values() for n in used if n not in texts}
            style = NumberStyle(figures, comma_separated=delimiter == ",")
            if not style.is_settled:  # a column that we do not use may show it
                others = {c[n] for c in records.values() for n in header if n not in texts}
                style = NumberStyle(others, comma_separated=False)
            return [Row(line, cells, style, above) for line, cells in records.items()]
    raise InputError("has no header row with the columns " + ", ".join(required))


def unused_columns(rows: Sequence[Row], used: Sequence[str]) -> str:
    """Words that name the other columns with anything in them; empty if there is none."""
    others = [name for name in rows[0].cells if name and name not in used]
    if not (
        names := [brief(name.strip()) for name in others if any(row.text(name) for row in rows)]
    ):
        return ""
    return f"the column{'s' * (len(names) > 1)} {', '.join(names)} will not be used"


def _heads(line: str, delimiter: str) -> list[str]:
    try:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:  # so it is no header
        return []
    return [cell.strip() for cell in cells]


def _column_name(text: str) -> str:
    name = re.sub(r"[(\[].*", "", text).strip(' "')
    kind, dot, own = name.partition(".")
    return kind.lower() + dot + (own if kind.lower() + dot in _PREFIXES else own.lower())


def field_column(name: str) -> str:
    """It can name a file too. What would not survive in either is escaped as in a URL."""
    return FIELD + re.sub(r"[^\w -]|^ | \Z", lambda found: quote(found[0], safe=""), name)


def field_name(column: str) -> str:
    """The inverse of `field_column`."""
    return unquote(column.removeprefix(FIELD))


def _records(
    lines: list[str],
    skipped: int,
    header: list[str],
    delimiter: str,
    naming: Callable[[list[str]], list[str]],
) -> tuple[dict[int, dict[str, str]], list[list[str]]]:
    """By line; and the rows of units above them."""
    reader = csv.reader((line + "\n" for line in lines), delimiter=delimiter, skipinitialspace=True)
    rows: dict[int, dict[str, str]] = {}
    units = []
    try:
        for record in reader:
            line, cells = skipped + reader.line_num, [cell.strip() for cell in record]
            if any(cells[len(header) :]):
                raise InputError(
                    f"line {line}: has more values than the header has columns; "
                    "with decimal commas, separate the values by semicolons"
                )
            figures = [c for c in cells if re.match(r"[^A-Za-z]?\.?\d", c) and not unit_of(c)]
            if not rows and not figures:
                units.append(cells)
            elif any(cells) and (figures or naming(cells) != header):
                rows[line] = dict(zip_longest(header, cells[: len(header)], fillvalue=""))
    except csv.Error as error:
        raise InputError(f"line {skipped + reader.line_num}: {error}") from None
    if not rows:
        raise InputError("has no rows under its header")
    return rows, units


def guarded(text: str) -> str:
    """Text that a spreadsheet will not run as a formula."""
    return "'" + text if text.startswith(_FORMULA_STARTS) else text


def csv_text(rows: Iterable[Iterable[object]]) -> str:
    """Rows as CSV. Floats get 13 digits, above the round-off that the rank count changes."""
    buffer = io.StringIO()
    csv.writer(buffer, lineterminator="\n").writerows(
        [f"{cell:.13g}" if isinstance(cell, float) else cell for cell in row] for row in rows
    )
    return buffer.getvalue()
