"""Rows of a merit table, under headings for people."""

import pandas as pd

from raviz.widgets.parts.table import DataGrid

HEADINGS = {
    "stage": "Stage",
    "model": "Model",
    "frequency_ghz": "f\n(GHz)",
    "zone": "Zone",
    "polarization": "Pol.",
    "cp_min_dbi": "CPmin\n(dBi)",
    "xpd_min_db": "XPDmin\n(dB)",
    "xpi_db": "XPI\n(dB)",
    "ludwig3_frame": "XPD\nframe",
    "compliance": "Area\nmet",
    "margin_db": "Margin\n(dB)",
    "meets_spec": "Goals",
}
FORMATS = {HEADINGS["frequency_ghz"]: "g", HEADINGS["compliance"]: ".0%", HEADINGS["margin_db"]: "+.2f"}
_GOAL_GROUPS = {"Gain\ngoals": ("gain", "ceiling", "mask"), "Cross\ngoals": ("xpd", "xpi")}


def verdicts(margins_db: pd.DataFrame) -> pd.Series:
    least_db = margins_db.min(axis=1)
    return (least_db >= 0).astype(object).where(least_db.notna(), "none set")


class MeritTable(DataGrid):
    """A `brief` table leaves out the stage, and judges the gain apart from the cross-polar goals."""

    def __init__(self, *, brief: bool = False, selectable: bool = False) -> None:
        super().__init__(selectable=selectable)
        self._brief = brief
        self.add_class("rv-merit")

    def show_merit(self, merit: pd.DataFrame | None) -> None:
        if merit is None:
            self.show(None)
            return
        table = merit.reindex(columns=list(HEADINGS))
        if self._brief:
            table = table.drop(columns=["stage", "margin_db", "meets_spec"])
            for heading, kinds in _GOAL_GROUPS.items():
                table[heading] = verdicts(merit.reindex(columns=[f"{kind}_margin_db" for kind in kinds]))
        else:
            table["meets_spec"] = verdicts(table[["margin_db"]])
        self.show(table.rename(columns=HEADINGS), FORMATS)
