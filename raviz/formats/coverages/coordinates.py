"""Longitudes and latitudes in a table, with their hemispheres in the titles, the cells or columns of their own."""

import re
from dataclasses import replace

import numpy as np

from raviz.formats.delimited import Sheet
from raviz.support.errors import InputError
from raviz.support.units import Floats

# The name of each coordinate, then its positive and its negative side.
_AXES = (("longitude", "east", "west"), ("latitude", "north", "south"))
_TITLES = ("longitude|long?|lng", "latitude|lat")
_UNIT = r"(?P<unit>deg(?:rees?)?|dd|dms|decimal(?:degrees)?|wgs84|rad(?:ians?)?)?"
_ABSENT = {"", "nan", "na", "#n/a", "null"}
_PART = r"\d+(?:[.,]\d+)?"
_ANGLE = re.compile(
    rf"(?P<before>[a-z]*) ?(?P<sign>[-+−]?)(?P<degrees>{_PART})(?: ?[°º:d ] ?(?:(?P<minutes>{_PART})"
    rf"(?: ?['′’: ] ?(?:(?P<seconds>{_PART}) ?(?:[\"″”]|'')?)?)?)?)? ?(?P<after>[a-z]*)"
)


def coordinate_columns(sheet: Sheet) -> list[int | None]:
    """Those of longitude and latitude."""
    columns: list[int | None] = []
    for axis in (0, 1):
        found = [
            c for c in range(len(sheet.titles)) if _title(sheet, c, axis) and not _is_side(sheet, c, axis)
        ]
        if len(found) > 1:
            raise InputError(f"{sheet.name}: two columns stand for {_AXES[axis][0]}. Keep one of them.")
        columns.append(found[0] if found else None)
    return columns


def coordinate_deg(sheet: Sheet, column: int, axis: int) -> tuple[Floats, list[int]]:
    """Longitude (axis 0) or latitude, NaN in an empty cell; and the columns that went into it."""
    title = _title(sheet, column, axis)
    if sheet.titles[column] and not title:
        raise InputError(
            f"{sheet.name}: the unit of '{sheet.titles[column][:60]}' does not fit. Give degrees."
        )
    usual = _sign(title["side"], axis) if title and title["side"] else 1
    sides = [other for other in range(len(sheet.titles)) if _is_side(sheet, other, axis)]
    plain, signs = [], np.ones(len(sheet.rows))
    for index, row in enumerate(sheet.rows):
        cell = "" if row[column].lower() in _ABSENT else row[column]
        words = [word for side in sides if (word := row[side].lower()) not in _ABSENT]
        if (match := _ANGLE.fullmatch(cell.lower()[:60])) and re.search(r"[^-+−.,\d]", cell):
            words += [match["before"], match["after"]]
            parts = [
                float((match[part] or "0").replace(",", ".")) for part in ("degrees", "minutes", "seconds")
            ]
            if max(parts[1:]) <= 60:
                cell = f"{match['sign']}{parts @ np.array([1, 1 / 60, 1 / 3600]):.12e}"
        stated = {_sign(word, axis) for word in words if word} or {usual}
        if 0 in stated or len(stated) > 1 or (stated == {-1} and cell.startswith(("-", "−"))):
            raise InputError(
                f"{sheet.place(index, column)}: '{row[column][:40]}' and its hemisphere do not fit a "
                f"{_AXES[axis][0]}. Give signed degrees alone, with {_AXES[axis][1]} positive."
            )
        plain.append([*row[:column], cell, *row[column + 1 :]])
        signs[index] = stated.pop()
    values = replace(sheet, rows=plain).numbers(column, blanks=True) * signs
    return np.degrees(values) if title and "rad" in (title["unit"] or "") else values, [column, *sides]


def _title(sheet: Sheet, column: int, axis: int) -> re.Match[str] | None:
    _, plus, minus = _AXES[axis]
    key = re.sub(r"[\W_º]|\bin\b|positive", "", sheet.titles[column].casefold())
    side = f"(?P<side>{plus}|{minus}|{plus[0]}|{minus[0]})?"
    forms = (
        f"(?:{_TITLES[axis]}){_UNIT}{side}",
        f"(?:{_TITLES[axis]}){side}{_UNIT}",
        f"{side}(?:{_TITLES[axis]}){_UNIT}",
    )
    return next(filter(None, (re.fullmatch(form, key) for form in forms)), None)


def _sign(word: str, axis: int) -> int:
    _, plus, minus = _AXES[axis]
    word = word[1 - axis] if re.fullmatch("[ns][ew]", word) else word
    return (word in (plus, plus[0])) - (word in (minus, minus[0]))


def _is_side(sheet: Sheet, column: int, axis: int) -> bool:
    cells = {row[column].lower() for row in sheet.rows} - _ABSENT
    return bool(cells) and all(_sign(cell, axis) for cell in cells)
