"""A feed as a table: θ, φ, perhaps a frequency, and two complex components named by their titles."""

import re
from dataclasses import replace

import numpy as np

from raviz.formats.delimited import DEG_PER_UNIT, GHZ_PER_UNIT, Sheet, assignments_in, split_unit
from raviz.formats.feeds.feed_set import FeedSet, Stated, gain_per_volt, gridded, polar_field
from raviz.formats.feeds.grids import from_circular, from_either_frame, from_spherical
from raviz.support.errors import InputError
from raviz.support.units import Complexes, Floats, Integers

_COMPONENTS = {
    "Etheta": "theta|th|t|θ",
    "Ephi": "phi|ph|p|φ",
    "co": "co|copol|copolar|l3x|x",
    "cx": "cx|xp|xpol|cross|crosspol|crosspolar|l3y|y",
    "RHC": "rhcp?|right",
    "LHC": "lhcp?|left",
}
_PAIRS = (("Etheta", "Ephi"), ("co", "cx"), ("RHC", "LHC"))
_PARTS = {
    "re": "re|real|realpart",
    "im": "im|imag|imaginary|imaginarypart",
    "mag": "mag|magnitude|abs|amp|amplitude",
    "db": "db|dbi|db20|magdb",
    "phase": "phase|arg|angle|c?ang|c?angdeg",
    "rad": "c?angrad",
}
_VOLTS = {
    "": 1.0,
    "v": 1.0,
    "v/m": 1.0,
    "kv": 1e3,
    "mv": 1e-3,
    "uv": 1e-6,
    "µv": 1e-6,
    "nv": 1e-9,
    "pv": 1e-12,
}
_Columns = dict[str, dict[str, int]]


def has_feed_columns(sheet: Sheet) -> bool:
    """A plot of gain counts too, so that it is refused as a feed and not taken for a cell."""
    sheet = _long_tables(sheet)[0]
    has_gain = any(
        re.search("gain|directivity|dir(total|theta|phi)|dbi", t, re.IGNORECASE) for t in sheet.titles
    )
    return sheet.find("theta", "θ") is not None and (has_gain or bool(_field_columns(sheet)))


def read_feed_sheet(sheet: Sheet) -> list[FeedSet]:
    tables = _long_tables(sheet)
    fields, firsts, stated = zip(*map(_field, tables), strict=True)
    if len(set(firsts)) > 1:
        raise InputError(f"{sheet.name}: the curves hold different components. Export the same ones for all.")
    pairs = np.concatenate(fields)
    theta, phi = (
        np.concatenate([_degrees(table, table.require(*names)) for table in tables])
        for names in (("theta", "θ"), ("phi", "φ"))
    )
    sets = []
    for frequency_ghz, rows in _rows_by_frequency(tables):
        field = _ludwig_3(sheet.name, firsts[0], theta[rows], phi[rows], pairs[rows])
        x, y, field = gridded(sheet.name, phi[rows], theta[rows], field)
        sets.append(FeedSet(sheet.name, "table", "phi-theta", x, y, field, frequency_ghz, stated[0]))
    if sets[-1].field.size < min((other.field.size for other in sets[:-1]), default=0):
        raise InputError(f"{sheet.name}: the last frequency has fewer directions. Export the file again.")
    return sets


def _long_tables(sheet: Sheet) -> list[Sheet]:
    """The sheet, or a table for each set of values in titles such as "re(rEPhi) [V] - Phi='90deg'"."""
    groups: dict[tuple[tuple[str, float], ...], dict[int, str]] = {}
    for column, title in enumerate(sheet.titles):
        values, rest = assignments_in(title)
        groups.setdefault(tuple(values), {})[column] = rest.partition(" - ")[0] if values else title
    shared = groups.pop((), {})
    return [
        replace(
            sheet,
            titles=(*(shared | own).values(), *(title for title, _ in named)),
            # With an exponent, no number looks as if it had a thousands separator.
            rows=[
                [*(row[c] for c in (*shared, *own)), *(f"{v:.9e}" for _, v in named)] for row in sheet.rows
            ],
        )
        for named, own in groups.items()
    ] or [sheet]


def _field(sheet: Sheet) -> tuple[Complexes, str, Stated]:
    """(N, 2) components, the name of the first, and what their square is."""
    columns = _field_columns(sheet)
    pair = next((pair for pair in _PAIRS if all(_is_complex(columns.get(part, {})) for part in pair)), None)
    if pair is None:
        raise InputError(
            f"{sheet.name}: a feed needs two components with their phases. Give the columns re_etheta, "
            "im_etheta, re_ephi and im_ephi, or co_db, co_phase_deg, cx_db and cx_phase_deg."
        )
    if pair[0] == "co" and any(
        re.search(r"(?<![a-z])r?e_?z(?![a-z])", title.lower()) for title in sheet.titles
    ):
        raise InputError(f"{sheet.name}: the components are Cartesian. Export Etheta and Ephi.")
    pairs = np.column_stack([_component(sheet, columns[part]) for part in pair])
    units = {sheet.unit(column) for column in columns[pair[0]].values()}
    if units & (_VOLTS.keys() - {""}):
        pairs = pairs * gain_per_volt(1.0)
    return pairs, pair[0], "gain" if "dbi" in units else ""


def _field_columns(sheet: Sheet) -> _Columns:
    """For each component, the column of each of its parts."""
    found: _Columns = {}
    for column, title in enumerate(sheet.titles):
        words, unit = split_unit(title)
        key = re.sub(r"[\W_]", "", words.casefold())
        if key in ("theta", "phi", "θ", "φ", "x", "y", "t", "p"):
            continue
        by_unit = "db" if unit.startswith("db") else "phase" if unit in DEG_PER_UNIT else None
        by_unit = "mag" if unit and unit in _VOLTS else by_unit
        for component, names in _COMPONENTS.items():
            name = f"(r?e|f)?({names})"
            parts = [
                part for part, way in _PARTS.items() if re.fullmatch(f"({way}){name}|{name}({way})", key)
            ]
            part = parts[0] if parts else by_unit if re.fullmatch(name, key) else None
            part = "db" if part == "mag" and by_unit == "db" else part
            if part and found.setdefault(component, {}).setdefault(part, column) != column:
                raise InputError(f"{sheet.name}: two columns stand for '{title[:60]}'. Keep one of them.")
    return found


def _is_complex(parts: dict[str, int]) -> bool:
    return {"re", "im"} <= parts.keys() or bool(
        {"mag", "db"} & parts.keys() and {"phase", "rad"} & parts.keys()
    )


def _component(sheet: Sheet, parts: dict[str, int]) -> Complexes:
    if {"re", "im"} <= parts.keys():
        real, imaginary = (
            np.clip(sheet.scaled(parts[part], _VOLTS, ""), -1e99, 1e99) for part in ("re", "im")
        )
        return real + 1j * imaginary
    in_degrees = "phase" in parts
    phase_deg = (
        _degrees(sheet, parts["phase"]) if in_degrees else sheet.scaled(parts["rad"], DEG_PER_UNIT, "rad")
    )
    if "db" in parts:
        return polar_field(sheet.numbers(parts["db"]), phase_deg, in_db=True)
    magnitude = sheet.scaled(parts["mag"], _VOLTS, "")
    if magnitude.min() < 0:
        place = sheet.place(int(magnitude.argmin()), parts["mag"])
        raise InputError(f"{place}: a magnitude is negative. If it is in dB, add [dB] to its title.")
    return polar_field(np.minimum(magnitude, 1e99), phase_deg, in_db=False)


def _degrees(sheet: Sheet, column: int) -> Floats:
    angles = sheet.scaled(column, DEG_PER_UNIT, "deg")
    if (
        "deg" not in sheet.titles[column].lower()
        and not sheet.unit(column)
        and 0 < np.abs(angles).max() < 6.3
    ):
        raise InputError(
            f"{sheet.name}, column {sheet.titles[column][:60]}: these angles could be radians. "
            "Add [deg] or [rad] to the title."
        )
    return angles


def _rows_by_frequency(tables: list[Sheet]) -> list[tuple[float | None, Integers]]:
    names, first = ("frequency", "freq", "f"), tables[0]
    if (column := first.find(*names)) is None:
        return [(None, np.arange(len(first.rows) * len(tables)))]
    if not first.unit(column):
        raise InputError(
            f"{first.name}: the frequency has no unit. Name the column frequency_ghz or frequency_hz."
        )
    frequencies = np.concatenate([table.scaled(table.require(*names), GHZ_PER_UNIT, "") for table in tables])
    return [(value, np.flatnonzero(frequencies == value)) for value in dict.fromkeys(frequencies.tolist())]


def _ludwig_3(name: str, first: str, theta: Floats, phi: Floats, pairs: Complexes) -> Complexes:
    if first == "Etheta":
        return from_spherical("phi-theta", phi, theta, pairs)
    field = pairs if first == "co" else from_either_frame(theta, phi, from_circular(pairs[:, 0], pairs[:, 1]))
    if field is None:
        raise InputError(f"{name}: the phase reference of RHC and LHC is unclear. Export Etheta and Ephi.")
    return field
