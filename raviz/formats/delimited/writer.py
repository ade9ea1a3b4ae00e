"""CSV in which users' text stays text."""

from __future__ import annotations

from typing import TYPE_CHECKING

from raviz.support.files import PathLike, write_text

if TYPE_CHECKING:
    import pandas as pd

_FORMULA_STARTS = ("=", "+", "-", "@")


def is_formula(text: str) -> bool:
    return text.lstrip().startswith(_FORMULA_STARTS) or text.startswith(("\t", "\n"))


def _inert(value: object) -> object:
    if not isinstance(value, str):
        return value
    text = value.replace("\r\n", "\n").replace("\r", "\n")
    return f"'{text}" if is_formula(text) else text


def csv_text(table: pd.DataFrame) -> str:
    """CSV without the index. Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    inert = table.apply(lambda column: column if column.dtype.kind in "biufc" else column.map(_inert))
    return inert.rename(columns=_inert).to_csv(index=False, lineterminator="\n")


def write_csv(path: PathLike, table: pd.DataFrame) -> None:
    write_text(path, csv_text(table))
