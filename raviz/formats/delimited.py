"""The one reader of CSV, TSV and xlsx tables, and the one writer of CSV."""

from __future__ import annotations

import csv
import io
import math
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from typing import TYPE_CHECKING

import numpy as np

from raviz.formats.workbook import is_workbook, trimmed, workbook_rows
from raviz.support.errors import InputError, warn
from raviz.support.files import PathLike, decode_text, write_text
from raviz.support.limits import MAX_FILE_BYTES, MAX_TABLE_ENTRIES, check_limit
from raviz.support.units import Floats

if TYPE_CHECKING:
    import pandas as pd

_Row = tuple[int, list[str]]
"""A line number and that line's cells."""

_DELIMITERS = "\t;,| "
_COMMENT = re.compile(r"\s*(#(?!N/A|[A-Z/0]+[!?])|!|%|//)+")  # #N/A and #REF! are a spreadsheet's errors
_NUMBER_LIKE = re.compile(r"[-+−]?[.,]?\d[\d.,]*([eEdD][-+−]?\d+)?|[-+]?(nan|inf)", re.IGNORECASE)
_MAYBE_THOUSANDS = re.compile(r"[-+−]?[1-9]\d{0,2}[.,]\d{3}")
_GROUPED = re.compile(
    r"[-+]?[1-9]\d{0,2}(?P<group>[., \u00a0\u202f'’])\d{3}((?P=group)\d{3})*(?!(?P=group))[.,]\d+"
)
_UNITS = "nm|um|µm|μm|mm|cm|meter|mils?|inch|deg|degrees?|°|rad|radians?|db|dbi|hz|khz|mhz|ghz|thz"
_SHORT_UNITS = "m|in|v|v/m|w"  # Not after an underscore: r_in is an inner radius.
_UNIT_ENDINGS = (
    re.compile(r"(.*?)\s*\[([^\[\]]*)\]", re.DOTALL),
    re.compile(rf"(.*?)\s*\(\s*({_UNITS}|{_SHORT_UNITS})\s*\)", re.IGNORECASE | re.DOTALL),
    re.compile(rf"(.+?)(?:\s*[/,]\s*|\s+in\s+|[_\s]+)({_UNITS})", re.IGNORECASE | re.DOTALL),
    re.compile(rf"(.+?)(?:\s+/\s+|\s+in\s+)({_SHORT_UNITS})", re.IGNORECASE | re.DOTALL),
)
_SPELLINGS = {"µm": "um", "μm": "um", "mils": "mil", "inch": "in", "°": "deg", "degree": "deg"}
_SPELLINGS |= {"degrees": "deg", "radian": "rad", "radians": "rad", "meter": "m"}
_FORMULA_STARTS = ("=", "+", "-", "@")

MM_PER_UNIT = {"nm": 1e-6, "um": 1e-3, "mm": 1.0, "cm": 10.0, "m": 1e3, "mil": 0.0254, "in": 25.4}
GHZ_PER_UNIT = {"hz": 1e-9, "khz": 1e-6, "mhz": 1e-3, "ghz": 1.0, "thz": 1e3}
DEG_PER_UNIT = {"deg": 1.0, "rad": 180 / math.pi}


def plain_unit(unit: str) -> str:
    """A unit in lower case and in one spelling: "µm" is "um", and "Degrees" is "deg"."""
    unit = unit.strip().lower()
    return _SPELLINGS.get(unit, unit)


def split_unit(title: str) -> tuple[str, str]:
    """("Lx", "um") from "Lx [um]", "Lx (µm)", "Lx / um" or "Lx_um". Without a unit, that part is ""."""
    title = title.strip()
    for ending in _UNIT_ENDINGS:
        if len(title) < 1000 and (match := ending.fullmatch(title)):
            return match[1], plain_unit(match[2])
    return title, ""


def name_key(name: str) -> str:
    """A name without its letter case, blanks, hyphens and underscores, for comparing."""
    return re.sub(r"[\s_-]+", "", name.casefold())


@dataclass(frozen=True)
class Sheet:
    """A table of text cells. `titles` are "" without a header; `preamble` holds the lines above it."""

    name: str
    titles: tuple[str, ...]
    rows: list[list[str]]
    lines: list[int]
    preamble: tuple[str, ...] = ()
    delimiter: str = ""

    def find(self, *names: str) -> int | None:
        """The column with one of these names, whatever its letter case and unit."""
        keys = {name_key(name) for name in names}
        found = [
            column
            for column, title in enumerate(self.titles)
            if keys & {name_key(title), name_key(split_unit(title)[0])}
        ]
        if len(found) > 1:
            both = " and ".join(self._label(column) for column in found)
            raise InputError(f"{self.name}: columns {both} both stand for {names[0]}. Keep one of them.")
        return found[0] if found else None

    def require(self, *names: str) -> int:
        column = self.find(*names)
        if column is None:
            found = ", ".join(filter(None, self.titles))[:300] or "no header row"
            raise InputError(
                f"{self.name}: there is no column {names[0]} (found: {found}). Add or rename it."
            )
        return column

    def unit(self, column: int) -> str:
        return split_unit(self.titles[column])[1]

    def place(self, row: int, column: int) -> str:
        """The start of a message about one cell."""
        return f"{self.name}, line {self.lines[row]}, column {self._label(column)}"

    def texts(self, column: int) -> list[str]:
        """A column as text, without the apostrophe that `csv_text` puts before a formula."""
        cells = (row[column] for row in self.rows)
        return [cell[1:] if cell[:1] == "'" and _is_formula(cell[1:]) else cell for cell in cells]

    def numbers(self, column: int, blanks: bool = False) -> Floats:
        """A column of finite numbers. With `blanks`, an empty cell or NaN is no error and gives NaN."""
        values = np.empty(len(self.rows))
        for index, row in enumerate(self.rows):
            try:
                values[index] = self._number(row[column], blanks)
            except ValueError as error:
                raise InputError(f"{self.place(index, column)}: {error}") from None
        return values

    def scaled(self, column: int, factors: dict[str, float], default_unit: str) -> Floats:
        """A column times the factor for its unit, such as `MM_PER_UNIT`."""
        unit = self.unit(column) or default_unit
        if unit not in factors:
            raise InputError(
                f"{self.name}, column {self._label(column)}: the unit '{unit}' does not fit. "
                f"Use one of {', '.join(factors)}."
            )
        return self.numbers(column) * factors[unit]

    def _label(self, column: int) -> str:
        return f"{column + 1} ({self.titles[column][:80]})" if self.titles[column] else f"{column + 1}"

    @cached_property
    def _decimal_marks(self) -> set[str]:
        """The marks that some cell proves to be decimal: "0,5" does, and "1,500" does not."""
        marks: set[str] = set()
        for cell in (cell for row in self.rows for cell in row):
            for mark, other in (".,", ",."):
                if mark not in marks and cell.count(mark) == 1 and cell.rfind(mark) > cell.rfind(other):
                    proves = _NUMBER_LIKE.fullmatch(cell) and not _MAYBE_THOUSANDS.fullmatch(cell)
                    marks |= {mark} if proves else set()
        return marks

    def _number(self, cell: str, blanks: bool) -> float:
        if blanks and cell.lower() in ("", "nan", "-nan"):
            return math.nan
        if not cell:
            raise ValueError("the cell is empty. Fill it in, or delete the row.")
        if _MAYBE_THOUSANDS.fullmatch(cell):
            marks = self._decimal_marks
            # Spreadsheets separate cells by semicolons where the comma is the decimal mark.
            comma_is_decimal = marks == {","} or (not marks and self.delimiter == ";")
            if not comma_is_decimal if "," in cell else marks == {","}:
                raise ValueError(
                    f"'{cell}' may hold a decimal mark or a thousands separator. "
                    "Write all numbers with a decimal point and no separator."
                )
        text = cell.replace("−", "-")
        if grouped := _GROUPED.fullmatch(text):
            text = text.replace(grouped["group"], "")
        try:
            value = float(text.replace(",", ".").replace("D", "e").replace("d", "e").replace("_", "?"))
        except ValueError:
            value = math.nan
        if not math.isfinite(value):
            raise ValueError(f"'{cell[:40]}' is not a finite number. Correct it, or delete the row.")
        return value


def read_sheet(data: bytes, name: str, worksheet: str | None = None) -> Sheet:
    """The table in a CSV, TSV, blank-separated or xlsx file. `name` is for messages."""
    check_limit(name, len(data), MAX_FILE_BYTES, "bytes", "Export fewer rows.")
    if is_workbook(data):
        return _sheet(name, _worksheet_rows(data, name, worksheet), [], "")
    return parse_sheet(decode_text(data, name), name)


def parse_sheet(text: str, name: str, first_line: int = 1, delimiter: str = "") -> Sheet:
    """`read_sheet` for text that is already decoded, or is a part of a file."""
    delimiter = delimiter or max(_DELIMITERS, key=lambda candidate: _fit(text[:200_000], candidate))
    cells = text.count("\n") + (text.count(delimiter) if delimiter != " " else 0)
    check_limit(name, cells, MAX_TABLE_ENTRIES, "cells", "Export fewer rows.")
    comments: list[tuple[int, str]] = []
    rows = list(_text_rows(text, name, delimiter, first_line, comments))
    return _sheet(name, rows, comments, delimiter)


def _text_rows(
    text: str, name: str, delimiter: str, first_line: int, comments: list[tuple[int, str]]
) -> Iterator[_Row]:
    start: int | None = None  # The line on which the open row began: a quoted cell can span lines.

    def lines() -> Iterator[str]:
        nonlocal start
        for number, line in enumerate(io.StringIO(text), first_line):
            if start is None and _COMMENT.match(line):
                comments.append((number, line.strip()))
                continue
            start = number if start is None else start
            yield line.replace("\t", " ").strip() if delimiter == " " else line
        if start is not None:
            raise csv.Error("a quote is never closed")

    try:
        for cells in csv.reader(lines(), delimiter=delimiter, skipinitialspace=True):
            if row := trimmed(cells):
                yield start or first_line, row
            start = None
    except csv.Error as error:
        raise InputError(f"{name}, line {start}: {error}. Check the quotes in this line.") from None


def _fit(text: str, delimiter: str) -> tuple[float, int]:
    """How well a delimiter splits lines into numbers, and then into cells."""
    rows: list[list[str]] = []
    try:
        rows.extend(row for _, row in islice(_text_rows(text, "", delimiter, 1, []), 300) if len(row) > 1)
    except InputError:
        rows = rows[:300]
    share = sum(sum(map(_is_number, row)) / sum(map(bool, row)) for row in rows)
    # Blanks also occur inside cells, so they separate only where nothing else comes close.
    return round(share * (0.75 if delimiter == " " else 1), 6), len(rows)


def _is_number(cell: str) -> bool:
    return bool(_NUMBER_LIKE.fullmatch(cell) or _GROUPED.fullmatch(cell))


def _text_columns(row: list[str]) -> set[int]:
    return {column for column, cell in enumerate(row) if cell and not _is_number(cell)}


def _header_index(rows: list[_Row]) -> int | None:
    """The row with the most text among those above the first row that looks like data."""
    data = [row for _, row in rows[:1000] if any(map(_is_number, row))]
    if not data:
        return max(range(min(len(rows), 1000)), key=lambda index: len(rows[index][1]))
    data = data[len(data) // 2 :]
    counts = Counter(column for row in data for column in _text_columns(row))
    textual = {column for column, count in counts.items() if 2 * count > len(data)}
    width = Counter(map(len, data)).most_common(1)[0][0]
    best, most = None, 0
    for index, (_, row) in enumerate(rows):
        texts = _text_columns(row)
        if texts <= textual and any(map(_is_number, row)) and len(row) >= width:
            break
        if 2 * len(row) > width and len(texts) >= max(most, 1) and not (most and _is_unit_row(row)):
            best, most = index, len(texts)
    return best


def _is_unit_row(row: list[str]) -> bool:
    return all(
        re.fullmatch(rf"[\[(]?({_UNITS}|{_SHORT_UNITS}|-|)[\])]?", cell, re.IGNORECASE) for cell in row
    )


def _sheet(name: str, rows: list[_Row], comments: list[tuple[int, str]], delimiter: str) -> Sheet:
    if not rows:
        raise InputError(f"{name}: the file holds no table. Give a header row and a row per entry.")
    header = _header_index(rows)
    if header is None:
        start = next((index for index, (_, row) in enumerate(rows) if any(map(_is_number, row))), 0)
        above, body = rows[:start], rows[start:]
        top, titles = body[0][0], [""] * max(len(row) for _, row in body[:1000])
        for number, comment in comments:  # NumPy and CST write the header as a comment.
            cells = _comment_cells(_COMMENT.sub("", comment, count=1), delimiter)
            if number < body[0][0] and len(cells) == len(titles) and _text_columns(cells):
                top, titles = number, cells
    else:
        above, (top, titles), body = rows[:header], rows[header], rows[header + 1 :]
        if body and _is_unit_row(body[0][1]):
            units = [cell.strip("[]()-") for cell in body.pop(0)[1]] + [""] * len(titles)
            titles = [
                title if plain_unit(unit) in ("", split_unit(title)[1]) else f"{title} [{unit}]"
                for title, unit in zip(titles, units, strict=False)
            ]
    body = [(line, row) for line, row in body if row != titles and "".join(row).strip("-=")]
    if body and 0 in _text_columns(body[0][1]) and any(titles):  # A name may start with # or %.
        named = [(line, _comment_cells(comment, delimiter)) for line, comment in comments if line > top]
        body = sorted(body + [(line, row) for line, row in named if len(row) == len(titles) > 1])
    elif not delimiter:
        body = [(line, row) for line, row in body if not _COMMENT.match(row[0])]
    if not body:
        raise InputError(f"{name}: there are no rows below the header on line {top}. Export the table again.")
    check_limit(name, len(body) * len(titles), MAX_TABLE_ENTRIES, "cells", "Export fewer rows.")
    for line, row in body:
        if len(row) > len(titles) or (delimiter == " " and len(row) < len(titles)):
            raise InputError(
                f"{name}, line {line}: {len(row)} cells where the table has {len(titles)} columns. "
                "Give every column a title, and put quotes around cells that hold the separator."
            )
        row.extend([""] * (len(titles) - len(row)))
    preamble = sorted([(line, " ".join(row)) for line, row in above] + [c for c in comments if c[0] < top])
    lines = [line for line, _ in body]
    return Sheet(
        name, tuple(titles), [row for _, row in body], lines, tuple(t for _, t in preamble), delimiter
    )


def _comment_cells(comment: str, delimiter: str) -> list[str]:
    line = comment.replace("\t", " ") if delimiter == " " else comment
    return trimmed(next(csv.reader([line.strip()[:100_000]], delimiter=delimiter, skipinitialspace=True), []))


def _worksheet_rows(data: bytes, name: str, worksheet: str | None) -> list[_Row]:
    filled = workbook_rows(data, name)
    if worksheet is not None and worksheet not in filled:
        raise InputError(f"{name}: no worksheet '{worksheet}' holds data. Choose from {', '.join(filled)}.")
    tables = [title for title, rows in filled.items() if any(_is_number(c) for _, row in rows for c in row)]
    if worksheet is None and len(tables) > 1:
        warn(f"{name} has several worksheets, and '{tables[0]}' was read. To use another, put it first.")
    return filled.get(worksheet or next(iter(tables or filled), ""), [])


def _is_formula(text: str) -> bool:
    return text.lstrip().startswith(_FORMULA_STARTS) or text.startswith(("\t", "\n"))


def _inert(value: object) -> object:
    if not isinstance(value, str):
        return value
    text = value.replace("\r\n", "\n").replace("\r", "\n")
    return f"'{text}" if _is_formula(text) else text


def csv_text(table: pd.DataFrame) -> str:
    """CSV without the index. Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    inert = table.apply(lambda column: column if column.dtype.kind in "biufc" else column.map(_inert))
    return inert.rename(columns=_inert).to_csv(index=False, lineterminator="\n")


def write_csv(path: PathLike, table: pd.DataFrame) -> None:
    write_text(path, csv_text(table))
