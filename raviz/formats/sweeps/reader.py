"""Reading a sweep in any format without guessing, and saying what it holds."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from raviz.formats.delimited import is_workbook, parse_sheet, read_sheet
from raviz.formats.sweeps.options import SweepOptions
from raviz.formats.sweeps.roles import read_roles
from raviz.formats.sweeps.sweep import Block, Sweep, add_column, stacked, stem_and_unit
from raviz.formats.sweeps.tables import curves_sweep, has_curves, sheet_sweep
from raviz.formats.sweeps.tep import is_tep, tep_sweep
from raviz.formats.sweeps.touchstone import is_touchstone, touchstone_sweep
from raviz.support.errors import InputError
from raviz.support.files import decode_text
from raviz.support.limits import MAX_FILE_BYTES, check_limit


def read_sweep(data: bytes, name: str, worksheet: str | None = None) -> Sweep:
    """`name` is for messages, and its ending tells a Touchstone file and its number of ports."""
    check_limit(name, len(data), MAX_FILE_BYTES, "bytes", "Export fewer frequencies.")
    if is_workbook(data):
        return sheet_sweep(read_sheet(data, name, worksheet))
    text = decode_text(data, name)
    if is_touchstone(name):
        return touchstone_sweep(text, name)
    if is_tep(text, name):
        return tep_sweep(text, name)
    return curves_sweep(text, name) if has_curves(text) else sheet_sweep(parse_sheet(text, name))


def read_sweeps(files: Sequence[tuple[bytes, str]], options: SweepOptions) -> Sweep:
    """Several files as one sweep: a file per size, say, or magnitudes in one and phases in another."""
    if not files:
        raise InputError("cell: a sweep needs a file. Name one or more.")
    for key, values in options.per_file.items():
        if len(values) != len(files):
            raise InputError(
                f"cell.per_file: '{key}' has {len(values)} values for {len(files)} files. Give one each."
            )
    sweeps = [read_sweep(data, name, options.worksheet) for data, name in files]
    blocks = []
    for index, sweep in enumerate(sweeps):
        own: Block = {}
        for key, values in options.per_file.items():
            add_column(own, key, values[index])
        blocks.append({**sweep.columns, **own})
    names = [sweep.name for sweep in sweeps]
    name = " and ".join(names) if len(names) < 3 else f"{names[0]} and {len(names) - 1} more files"
    return stacked(name, sweeps[0].format, blocks, (note for sweep in sweeps for note in sweep.notes))


def suggested_mapping(sweep: Sweep) -> dict[str, str]:
    """A role for every column, as `SweepOptions.columns`. It holds guesses: show it to the user first."""
    roles = read_roles(sweep, SweepOptions()).roles
    return {title: roles[title] for title in sweep.columns}


def describe_sweep(sweep: Sweep, options: SweepOptions | None = None) -> dict[str, Any]:
    """What `raviz inspect` reports. `suggested_options` is a guess at the answers to `questions`."""
    reading = read_roles(sweep, options or SweepOptions())
    open_roles = reading.proposal.get("columns", {})
    columns = []
    for title, values in sweep.columns.items():
        distinct = sweep.distinct(title)
        columns.append(
            {
                "title": title,
                "role": None if title in open_roles else reading.roles[title],
                "distinct": len(distinct),
                "range": distinct[[0, -1]].tolist() if len(distinct) else None,
                "empty": int(np.isnan(values).sum()),
            }
        )
    parameters = [t for t in sweep.columns if reading.roles[t] in ("size", "parameter", "theta", "phi")]
    return {
        "kind": "cell-table",
        "format": sweep.format,
        "rows": sweep.rows,
        "parameters": [stem_and_unit(title)[0] for title in parameters],
        "swept": [stem_and_unit(title)[0] for title in parameters if len(sweep.distinct(title)) > 1],
        "columns": columns,
        "questions": reading.questions,
        "suggested_options": reading.proposal,
        "notes": [*sweep.notes, *reading.notes],
    }
