"""A feed as a table: θ, φ, perhaps a frequency, and the components that its titles name."""

import re
from dataclasses import replace

import numpy as np

from raviz.formats.delimited import DEG_PER_UNIT, GHZ_PER_UNIT, Sheet, assignments_in, name_key, split_unit
from raviz.formats.feeds.feed_set import FeedSet, gain_per_volt, gridded, polar_field
from raviz.formats.feeds.grids import from_circular, from_either_frame, from_spherical
from raviz.formats.remarks import RADIANS, unused_remarks
from raviz.support.errors import InputError
from raviz.support.units import Complexes, Floats, Integers, power

_COMPONENTS = {
    "Etheta": "theta|th|t|θ",
    "Ephi": "phi|ph|p|φ",
    "co": "co|copol|copolar|l3x|x",
    "cx": "cx|xp|xpol|cross|crosspol|crosspolar|l3y|y",
    "RHC": "rhcp?|right",
    "LHC": "lhcp?|left",
    "total": "total|tot|",
}
_GAIN = "(?:reali[sz]ed)?gain|dir(?:ectivity)?|power"
_PLANES_DEG = {"e": 0, "xz": 0, "phi0": 0, "d": 45, "phi45": 45, "h": 90, "yz": 90, "phi90": 90}
_PLANE = re.compile(
    r"(?i)(?<![a-z])(?:plane[-_ ])?([ehd]|[xy]z|phi_?(?:0|45|90))(?:[-_ ]?(?:plane|cut))?(?![a-z\d])"
)
_THETA, _PHI, _FREQUENCY = ("theta", "θ"), ("phi", "φ"), ("frequency", "freq", "f")
_PAIRS = (("Etheta", "Ephi"), ("co", "cx"), ("RHC", "LHC"))
_PARTS = {
    "re": "re|real|realpart",
    "im": "im|imag|imaginary|imaginarypart",
    "mag": "mag|magnitude|abs|amp|ampl|amplitude|level|pattern",
    "db": "db|dbi|db10|db20|magdb",
    "phase": "phase|arg|angle|c?ang|c?angdeg(val)?",
    "rad": "c?angrad(val)?",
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
_CURE = (
    "Give two components with their phases (re_etheta, im_etheta, re_ephi and im_ephi, or co_db, co_phase_deg, "
    "cx_db and cx_phase_deg), the co-polar one alone, or the levels in the E and H planes. Or use feed.q_e and q_h."
)
_Columns = dict[str, dict[str, int]]


def has_feed_columns(sheet: Sheet) -> bool:
    """A plot of gain counts too, so that it is never taken for a cell."""
    table = _long_tables(sheet)[0]
    if table.find(*_THETA) is None:
        return False
    columns = _field_columns(table)
    has_gain = re.search("gain|directivity|dir(total|theta|phi)|dbi", " ".join(table.titles), re.IGNORECASE)
    if has_gain or columns.keys() - {"total"}:
        return True
    # A bare magnitude may be a cell's, but that has a size beside it and does not fall by 10 dB.
    if "total" not in columns or len(_used(table) - {None}) < len(table.titles):
        return False
    level = columns["total"].get("db")
    return _has_planes(sheet) or (level is not None and bool(np.ptp(table.numbers(level)) > 10))


def read_feed_sheet(sheet: Sheet) -> list[FeedSet]:
    tables = _long_tables(sheet)
    notes = unused_remarks(sheet.comments, RADIANS) if not tables[0].unit(tables[0].require(*_THETA)) else []
    if _has_planes(sheet):
        notes.append("The E plane is taken as φ = 0°.")
    fields, firsts, scales = zip(*(_field(table, notes) for table in tables), strict=True)
    if len(set(firsts)) > 1:
        raise InputError(f"{sheet.name}: the curves hold different components. Export the same ones for all.")
    pairs = np.concatenate(fields)
    if firsts[0].startswith("|") and len(_planes_deg(tables)) < 2:
        raise InputError(f"{sheet.name}: one cut without phase is too little. {_CURE}")
    theta, phi = (
        np.concatenate([table.degrees(table.require(*names)) for table in tables]) for names in (_THETA, _PHI)
    )
    tables[0].warn_unused(
        _used(tables[0]) | {c for c in range(len(tables[0].titles)) if _is_gain(tables[0], c)}
    )
    sets = []
    for frequency_ghz, rows in _rows_by_frequency(tables):
        field = _ludwig_3(sheet.name, firsts[0], theta[rows], phi[rows], pairs[rows])
        x, y, field = gridded(sheet.name, phi[rows], theta[rows], field)
        sets.append(
            FeedSet(
                sheet.name, "table", "phi-theta", x, y, field, frequency_ghz, "gain" if scales[0] == "dbi" else "",
                is_relative=not scales[0], is_from_circular=firsts[0] == "RHC", notes=tuple(dict.fromkeys(notes)),
            )
        )  # fmt: skip
    if sets[-1].field.size < min((other.field.size for other in sets[:-1]), default=0):
        raise InputError(f"{sheet.name}: the last frequency has fewer directions. Export the file again.")
    return sets


def _planes_deg(tables: list[Sheet]) -> set[float]:
    columns = ((table, table.find(*_PHI)) for table in tables)
    return {phi for table, c in columns if c is not None for phi in np.round(table.degrees(c) % 180, 3)}


def _used(sheet: Sheet) -> set[int | None]:
    fields = (column for parts in _field_columns(sheet).values() for column in parts.values())
    return {*fields, *(sheet.find(*names) for names in (_THETA, _PHI, _FREQUENCY))}


def _has_planes(sheet: Sheet) -> bool:
    """Whether titles name both principal planes. One letter alone may be anything, as in "E theta"."""
    found = (_PLANE.search(assignments_in(title)[1]) for title in sheet.titles)
    planes = {_PLANES_DEG[name_key(plane[1])] for plane in found if plane}
    return planes >= {0, 90} and sheet.find(*_PHI) is None


def _is_gain(sheet: Sheet, column: int) -> bool:
    return bool(re.search(_GAIN, sheet.titles[column], re.IGNORECASE))


def _long_tables(sheet: Sheet) -> list[Sheet]:
    """The sheet, or a table for each set of values in titles such as "re(rEPhi) [V] - Phi='90deg'" or "E-plane"."""
    groups: dict[tuple[tuple[str, float], ...], dict[int, str]] = {}
    has_planes = _has_planes(sheet)
    for column, title in enumerate(sheet.titles):
        values, rest = assignments_in(title)
        if has_planes and (plane := _PLANE.search(rest)):
            values.append(("phi [deg]", _PLANES_DEG[name_key(plane[1])]))
            rest = rest.replace(plane[0], "", 1)
        # A title that is only a plane and a unit holds the level.
        rest = re.sub(
            r"^[\W_]*(dbi?)?[\W_]*$", lambda bare: f"level [{bare[1] or ''}]", rest, flags=re.IGNORECASE
        )
        groups.setdefault(tuple(values), {})[column] = rest.partition(" - ")[0] if values else title
    shared = groups.pop((), {})
    if groups:  # The angle along the cuts, under any name
        shared = {
            c: re.sub(r"(?i)^((off.axis |scan )?ang(le)?(?![a-z])|(?=deg))", "theta ", title)
            for c, title in shared.items()
        }
    return [
        replace(
            sheet,
            titles=(*(shared | own).values(), *(title for title, _ in named)),
            labels=(
                *(f"{c + 1} ({sheet.titles[c][:80]})" for c in (*shared, *own)),
                *(title for title, _ in named),
            ),
            # With an exponent, no number looks as if it had a thousands separator.
            rows=[
                [*(row[c] for c in (*shared, *own)), *(f"{v:.9e}" for _, v in named)] for row in sheet.rows
            ],
        )
        for named, own in groups.items()
    ] or [sheet]


def _field(sheet: Sheet, notes: list[str]) -> tuple[Complexes, str, str]:
    """(N, 2) components; the name of the first, in bars if it has no phase; and "dbi", "v" or "" for their scale."""
    columns = _field_columns(sheet)
    pair: tuple[str, ...] | None = next(
        (pair for pair in _PAIRS if all(_is_complex(columns.get(part, {})) for part in pair)), None
    )
    if pair is None:
        pair = _incomplete_pair(sheet.name, columns, notes)
    if pair[0] == "co" and any(
        re.search(r"(?<![a-z])r?e_?z(?![a-z])", title.lower()) for title in sheet.titles
    ):
        raise InputError(f"{sheet.name}: the components are Cartesian. Export Etheta and Ephi.")
    pairs = np.zeros((len(sheet.rows), 2), dtype=complex)
    for index, part in enumerate(pair):
        pairs[:, index] = _component(sheet, columns[part], notes)
    units = {sheet.unit(column) for column in columns[pair[0]].values()}
    scale = "v" if units & (_VOLTS.keys() - {""}) else "dbi" if "dbi" in units else ""
    first = pair[0] if _is_complex(columns[pair[0]]) else f"|{pair[0]}|"
    pairs *= gain_per_volt(1.0) if scale == "v" else 1
    return pairs, first, scale


def _incomplete_pair(name: str, columns: _Columns, notes: list[str]) -> tuple[str, ...]:
    """The components to use where there are not two with their phases."""
    levels = {part for part, parts in columns.items() if parts.keys() <= {"mag", "db"}}
    whole = levels | {part for part, parts in columns.items() if _is_complex(parts)}
    one = next((part for part in ("co", "total") if part in whole), None)
    if whole != columns.keys() or not (levels >= {"Etheta", "Ephi"} or (one and whole - {one} <= levels)):
        raise InputError(f"{name}: the feed is incomplete. {_CURE}")
    pair = ("Etheta", "Ephi") if one is None or (one == "total" and levels >= {"Etheta", "Ephi"}) else (one,)
    if pair[0] in levels:
        notes.append("It has no phase, so the phase is taken as flat about the feed's position.")
    without = "It has no cross-polar field with a phase, so that is taken as zero"
    notes.append(f"{without}, and the rest as polarised along x." if len(pair) == 1 else f"{without}.")
    return pair


def _field_columns(sheet: Sheet) -> _Columns:
    """For each component, the column of each of its parts."""
    found: _Columns = {}
    for column, title in enumerate(sheet.titles):
        words, unit = split_unit(title)
        key = re.sub(r"[\W_]|normali[sz]ed|relative", "", words.casefold())
        if key in ("theta", "phi", "θ", "φ", "x", "y", "t", "p", "f", "angle", ""):
            continue
        by_unit = "db" if unit.startswith("db") else "phase" if unit in DEG_PER_UNIT else None
        by_unit = "mag" if (unit and unit in _VOLTS) or (not unit and _is_gain(sheet, column)) else by_unit
        for component, names in _COMPONENTS.items():
            name = f"(r?e|f|{_GAIN})?({names})({_GAIN})?"
            parts = [
                part for part, way in _PARTS.items() if re.fullmatch(f"({way}){name}|{name}({way})", key)
            ]
            part = parts[0] if parts else by_unit if re.fullmatch(name, key) else None
            part = "db" if part == "mag" and by_unit == "db" else part
            if (
                part
                and found.setdefault(component, {}).setdefault(part, column) != column
                and component != "total"
            ):
                raise InputError(f"{sheet.name}: two columns stand for '{title[:60]}'. Keep one of them.")
            if part:
                break
    if found.get("total", {}).keys() == {"phase"} and "co" in found and not _is_complex(found["co"]):
        found["co"] |= found.pop("total")  # As in co_db, phase_deg
    return found


def _is_complex(parts: dict[str, int]) -> bool:
    return {"re", "im"} <= parts.keys() or bool(
        {"mag", "db"} & parts.keys() and {"phase", "rad"} & parts.keys()
    )


def _component(sheet: Sheet, parts: dict[str, int], notes: list[str]) -> Complexes:
    if {"re", "im"} <= parts.keys():
        real, imaginary = (
            np.clip(sheet.scaled(parts[part], _VOLTS, ""), -1e99, 1e99) for part in ("re", "im")
        )
        return real + 1j * imaginary
    phase_deg = np.zeros(len(sheet.rows))
    if "phase" in parts:
        phase_deg = sheet.degrees(parts["phase"])
    elif "rad" in parts:
        phase_deg = sheet.scaled(parts["rad"], DEG_PER_UNIT, "rad")
    if "db" in parts:
        return polar_field(sheet.numbers(parts["db"]), phase_deg, in_db=True)
    magnitude = sheet.scaled(parts["mag"], _VOLTS, "")
    is_level = _is_gain(sheet, parts["mag"]) or bool(
        re.match(r"(?i)\W*(level|pattern)", sheet.titles[parts["mag"]])
    )
    if magnitude.min() < 0 and is_level and not sheet.unit(parts["mag"]):
        return polar_field(magnitude, phase_deg, in_db=True)
    if magnitude.min() < 0:
        place = sheet.place(int(magnitude.argmin()), parts["mag"])
        raise InputError(f"{place}: a magnitude is negative. If it is in dB, add [dB] to its title.")
    if is_level and not (_is_gain(sheet, parts["mag"]) or sheet.unit(parts["mag"])):
        raise InputError(
            f"{sheet.place(0, parts['mag'])}: this may be a field, a power or decibels. "
            "Add mag, power or [dB] to its title."
        )
    if _is_gain(sheet, parts["mag"]):
        notes.append(
            "Its levels are taken as ratios of power. If they are decibels, add [dB] to their titles."
        )
        magnitude = np.sqrt(magnitude)
    return polar_field(np.minimum(magnitude, 1e99), phase_deg, in_db=False)


def _rows_by_frequency(tables: list[Sheet]) -> list[tuple[float | None, Integers]]:
    names, first = _FREQUENCY, tables[0]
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
    if first == "|Etheta|":  # Without phases they give only the level, and the axis along which it lies.
        along_x = np.cos(np.radians(phi)) ** 2 - np.sin(np.radians(phi)) ** 2
        is_x = along_x @ (power(pairs) @ [1, -1]) > 0
        return np.outer(np.linalg.norm(pairs, axis=1), [1 + 0j, 0] if is_x else [0j, 1])
    field = (
        pairs if first != "RHC" else from_either_frame(theta, phi, from_circular(pairs[:, 0], pairs[:, 1]))
    )
    if field is None:
        raise InputError(f"{name}: the phase reference of RHC and LHC is unclear. Export Etheta and Ephi.")
    return field
