"""CSV tables, as spreadsheets save them and as they are safe to open."""

import csv
import io
import math
import re
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from dolfinx_eso._core.errors import InputError, brief

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "'")


@dataclass(frozen=True)
class Row:
    """One row, by lower-case column name."""

    line: int
    cells: dict[str, str]
    ambiguous: str  # the mark that may be for decimals or for thousands, in this file

    def text(self, column: str) -> str:
        """A cell's text, without the guard that `guarded` adds."""
        return self.cells.get(column, "").removeprefix("'")

    def number(self, column: str) -> float:
        """A cell's number, written with a decimal point or a decimal comma."""
        text = self.text(column)
        if self.ambiguous and re.fullmatch(rf"-?[1-9]\d{{0,2}}[{self.ambiguous}]\d{{3}}", text):
            mark = "comma" if "," in text else "point"
            raise InputError(
                f"line {self.line}: {column} = {text!r}: the {mark} may mark decimals or "
                "thousands; write all numbers with a decimal point and no separator"
            )
        try:
            value = float(_plain_number(text))
        except ValueError:
            value = math.nan
        if not math.isfinite(value):
            raise InputError(f"line {self.line}: {column} = {brief(text)}: must be a number")
        return value


def _plain_number(text: str) -> str:
    text = unicodedata.normalize("NFKC", text).replace("\N{MINUS SIGN}", "-")
    grouped = re.fullmatch(r"-?\d{1,3}([ ,.'])\d{3}(\1\d{3})*((?!\1)[,.]\d+)?", text)
    if grouped and (grouped[2] or grouped[3] or grouped[1] in " '"):
        text = text.replace(grouped[1], "")
    return text.replace(",", ".")


def read_rows(text: str, required: Sequence[str], optional: Sequence[str]) -> list[Row]:
    """The rows under the first line that names the required columns. Empty rows are skipped.

    Units, in brackets or in a row of their own, are ignored: all units must be consistent.
    """
    lines = text.replace("\N{NO-BREAK SPACE}", " ").split("\n")
    for number, line in enumerate(lines):
        for delimiter in ",;\t|":
            header = [_column_name(name) for name in line.split(delimiter)]
            if set(required) <= set(header):
                return _rows(
                    lines[number + 1 :], number + 1, header, delimiter, [*required, *optional]
                )
    raise InputError("has no header row with the columns " + ", ".join(required))


def _column_name(text: str) -> str:
    return re.sub(r"[(\[].*", "", text).strip(' "').lower()


def _rows(
    lines: list[str], skipped: int, header: list[str], delimiter: str, used: Sequence[str]
) -> list[Row]:
    for name in used:
        if header.count(name) > 1:
            raise InputError(f"line {skipped}: there are two columns named {name!r}")
    reader = csv.reader((line + "\n" for line in lines), delimiter=delimiter, skipinitialspace=True)
    rows: list[Row] = []
    commas = any(re.search(rf"(^|[{delimiter}])[ -]*[\d.]+,\d", line) for line in lines)
    ambiguous = "," if delimiter == "," else "." * commas
    try:
        for record in reader:
            line, cells = skipped + reader.line_num, [cell.strip() for cell in record]
            if any(cells[len(header) :]):
                raise InputError(
                    f"line {line}: has more values than the header has columns; "
                    "with decimal commas, separate the values by semicolons"
                )
            units = not rows and not any(re.match(r"[^A-Za-z]?\.?\d", cell) for cell in cells)
            if any(cells) and not units and [_column_name(cell) for cell in cells] != header:
                rows.append(Row(line, dict(zip(header, cells, strict=False)), ambiguous))
    except csv.Error as error:
        raise InputError(f"line {skipped + reader.line_num}: {error}") from None
    if not rows:
        raise InputError("has no rows under its header")
    return rows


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
