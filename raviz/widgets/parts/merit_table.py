"""Rows of a merit table, under headings for people."""

import pandas as pd

from raviz.widgets.parts.table import Table

HEADINGS = {
    "stage": "Stage",
    "model": "Model",
    "frequency_ghz": "f\n(GHz)",
    "zone": "Zone",
    "polarization": "Pol.",
    "cp_min_dbi": "CPmin\n(dBi)",
    "xpd_min_db": "XPDmin\n(dB)",
    "xpi_db": "XPI\n(dB)",
    "compliance": "Area\nmet",
    "margin_db": "Margin\n(dB)",
    "meets_spec": "Goals",
}
FORMATS = {HEADINGS["frequency_ghz"]: "g", HEADINGS["compliance"]: ".0%", HEADINGS["margin_db"]: "+.2f"}


class MeritTable(Table):
    """A `brief` table leaves out the stage."""

    def __init__(self, *, brief: bool = False, selectable: bool = False) -> None:
        super().__init__(selectable=selectable)
        self._columns = list(HEADINGS)[brief:]
        self.add_class("rv-merit")

    def show_merit(self, merit: pd.DataFrame | None) -> None:
        if merit is None:
            self.show(None)
            return
        table = merit.reindex(columns=self._columns)
        table["meets_spec"] = table["meets_spec"].astype(object).where(table["margin_db"].notna(), "none set")
        self.show(table.rename(columns=HEADINGS), FORMATS)
