"""A cut in θ from an antenna range, or from another solver, as a table."""

import re

import numpy as np
import pandas as pd

from raviz.formats.delimited import read_sheet
from raviz.support.errors import InputError

_CURE = "Give the columns theta_deg and co_dbi, and cross_dbi and phi_deg if you have them."
_TITLES = {
    "theta_deg": r"θ|theta|angle|elevation|azimuth",
    "phi_deg": r"φ|phi(?![a-z])",
    "cross_dbi": r"cross|x[-_ ]?pol|xp(?![a-z])|cx(?![a-z])",
    "co_dbi": r"co(?![a-z])|copol|gain|level|amp|mag|dir|power",
}


def read_measured_cut(data: bytes, name: str) -> pd.DataFrame:
    """`theta_deg` and `co_dbi`, with `phi_deg` and `cross_dbi` if the file has them, by rising θ within ±180°.

    Without titles the columns are θ, co and cross.
    """
    sheet = read_sheet(data, name)
    columns: dict[str, int] = {}
    if not any(sheet.titles) and len(sheet.titles) <= 3:
        columns = dict(zip(("theta_deg", "co_dbi", "cross_dbi"), range(len(sheet.titles)), strict=False))
    for column, title in enumerate(sheet.titles):
        role = next((role for role, start in _TITLES.items() if re.match(start, title, re.IGNORECASE)), None)
        if role and "phase" not in title.lower():
            columns.setdefault(role, column)
    if not {"theta_deg", "co_dbi"} <= columns.keys() or len(sheet.rows) < 2:
        raise InputError(f"{name}: this is not a cut of two points or more. {_CURE}")
    sheet.warn_unused(columns.values())
    table = pd.DataFrame()
    for role, column in columns.items():
        if role.endswith("_deg"):
            table[role] = sheet.degrees(column) if sheet.titles[column] else sheet.numbers(column)
        elif (unit := sheet.unit(column)) and not unit.lower().startswith("db"):
            raise InputError(f"{name}, column {column + 1}: its unit is {unit}. Give levels in dBi or dB.")
        else:
            table[role] = sheet.numbers(column, blanks=True)
    if table["co_dbi"].isna().all():
        raise InputError(f"{name}: its co-polar column is empty. {_CURE}")
    theta_deg = table["theta_deg"]
    table["theta_deg"] = np.where(np.abs(theta_deg) > 180, (theta_deg + 180) % 360 - 180, theta_deg)
    return table.sort_values("theta_deg", ignore_index=True)


def in_plane(cut: pd.DataFrame, phi_deg: float) -> pd.DataFrame:
    """The rows in the plane of this φ, with a negative θ for those at φ + 180°. All, if the file gives no φ."""
    if "phi_deg" not in cut:
        return cut
    turn = np.radians(cut["phi_deg"] - phi_deg)
    rows = cut.assign(theta_deg=cut["theta_deg"] * np.sign(np.cos(turn)))
    return rows[np.abs(np.sin(turn)) < np.radians(0.5)].sort_values("theta_deg")
