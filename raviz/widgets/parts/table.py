"""A table whose cells are always text, and whose rows can be chosen by mouse or keyboard."""

from collections.abc import Mapping
from html import escape
from numbers import Integral, Real
from typing import Any

import numpy as np
import pandas as pd
import traitlets

from raviz.formats.delimited import csv_text
from raviz.widgets.parts.download import Download, saving_script


class DataGrid(Download):
    """`value` is the place of the chosen row, or −1. `title` names its CSV file."""

    _esm = saving_script("table.js")
    html = traitlets.Unicode().tag(sync=True)
    selectable = traitlets.Bool(False).tag(sync=True)
    value = traitlets.Int(-1).tag(sync=True)

    def __init__(self, title: str = "table", **traits: Any) -> None:
        super().__init__(["csv"], lambda _: (title, csv_text(self._saved).encode()), **traits)
        self._saved = pd.DataFrame()

    def show(
        self,
        table: pd.DataFrame | None,
        formats: Mapping[str, str] | None = None,
        saved: pd.DataFrame | None = None,
    ) -> None:
        """`formats` holds format specs by column; the default is ".2f". Booleans read pass or fail.

        The CSV file has `saved`, or else this table with all its digits.
        """
        if table is None:
            self.html = ""
            return
        self._saved = table.rename(columns=lambda name: " ".join(name.split())) if saved is None else saved
        specs = [(formats or {}).get(name) for name in table.columns]
        numeric = [pd.api.types.is_numeric_dtype(kind) and kind != "bool" for kind in table.dtypes]
        head = "".join(
            f"<th{' class=number' * is_number}>{escape(str(name))}</th>"
            for name, is_number in zip(table.columns, numeric, strict=True)
        )
        body = "".join(f"<tr>{''.join(map(_cell, row, specs))}</tr>" for row in table.itertuples(index=False))
        self.html = f"<table><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table>"


def _cell(value: Any, spec: str | None) -> str:
    if isinstance(value, bool | np.bool_):
        return "<td class=pass>✓ pass</td>" if value else "<td class=fail>✗ fail</td>"
    if pd.isna(value):
        return "<td class=number>–</td>"
    if isinstance(value, Real):
        text = format(value, spec or ("," if isinstance(value, Integral) else ".2f"))
        return f"<td class=number>{text.replace('-', '−')}</td>"
    return f"<td>{escape(str(value))}</td>"
