"""Rows of a merit table, under headings for people."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from raviz.coverage.zone import Zone
from raviz.widgets.parts.table import DataGrid

# The verdict comes first, so that no window is too narrow for it.
HEADINGS = {
    "meets_spec": "Goals",
    "margin_db": "Margin\n(dB)",
    "zone": "Zone",
    "polarization": "Pol.",
    "frequency_ghz": "f\n(GHz)",
    "cp_min_dbi": "CPmin\n(dBi)",
    "cp_max_dbi": "Peak\n(dBi)",
    "outside_mask_db": "Off mask\n(dB)",
    "xpd_min_db": "XPDmin\n(dB)",
    "xpi_db": "XPI\n(dB)",
    "axial_ratio_db": "AR\n(dB)",
    "rcs_dbsm": "RCS\n(dBsm)",
    "compliance": "Area\nmet",
    "model": "Model",
    "stage": "Stage",
}
FORMATS = {HEADINGS["frequency_ghz"]: "g", HEADINGS["compliance"]: ".0%", HEADINGS["margin_db"]: "+.2f"}
GAIN_MARGINS = ["gain_margin_db", "ceiling_margin_db", "mask_margin_db"]
_CROSS_MARGINS = ["xpd_margin_db", "xpi_margin_db", "axial_ratio_margin_db"]


def verdicts(margins_db: pd.DataFrame) -> pd.Series:
    least_db = margins_db.min(axis=1)
    return (least_db >= 0).astype(object).where(least_db.notna(), "none set")


def deciding_figures(merit: pd.DataFrame, zones: Sequence[Zone]) -> pd.DataFrame:
    """The columns of `HEADINGS`, each blank in the rows for which it decides nothing."""
    table = merit.reindex(columns=list(HEADINGS))
    is_isolation = merit["zone"].isin([zone.name for zone in zones if zone.is_isolation])
    is_preview = merit["stage"] == "phases"
    gain, cross = (merit.reindex(columns=names) for names in (GAIN_MARGINS, _CROSS_MARGINS))
    awaits_run = is_preview & cross.notna().any(axis=1)
    table["margin_db"] = merit["margin_db"].mask(is_preview, gain.min(axis=1))
    table["meets_spec"] = verdicts(table[["margin_db"]]).mask(
        awaits_run & ~(table["margin_db"] < 0), "after a run"
    )
    table["compliance"] = table["compliance"].mask(merit["margin_db"].isna() | awaits_run)
    table["cp_max_dbi"] = table["cp_max_dbi"].where(is_isolation | gain["ceiling_margin_db"].notna())
    table["outside_mask_db"] = merit.reindex(columns=["below_mask_db", "above_mask_db"]).max(axis=1)
    table.loc[is_isolation, ["cp_min_dbi", "rcs_dbsm"]] = np.nan
    for figure, margin in zip(("xpd_min_db", "xpi_db", "axial_ratio_db"), _CROSS_MARGINS, strict=True):
        table[figure] = table[figure].mask(is_isolation & cross[margin].isna())
    return table


class MeritTable(DataGrid):
    """Its CSV file has every column of merit.csv."""

    def __init__(self, *, selectable: bool = False) -> None:
        super().__init__("merit", selectable=selectable)
        self.add_class("rv-merit")

    def show_merit(self, merit: pd.DataFrame | None, zones: Sequence[Zone]) -> None:
        if merit is None:
            self.show(None)
            return
        table = deciding_figures(merit, zones).dropna(axis=1, how="all")
        if table["stage"].nunique() == 1:
            table = table.drop(columns="stage")
        unit = "dBic" if "axial_ratio_db" in merit else "dBi"
        self.show(table.rename(columns=lambda key: HEADINGS[key].replace("dBi", unit)), FORMATS, saved=merit)
