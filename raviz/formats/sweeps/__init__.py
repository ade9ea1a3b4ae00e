"""Unit-cell sweeps from other tools, as tables that drive a design."""

from raviz.formats.sweeps.options import ROLES, SweepOptions
from raviz.formats.sweeps.reader import read_sweep, read_sweeps
from raviz.formats.sweeps.survey import describe_sweep, merged_options, suggested_mapping
from raviz.formats.sweeps.sweep import Sweep
from raviz.formats.sweeps.table import sweep_table
from raviz.formats.sweeps.tep import read_tep

__all__ = [
    "ROLES",
    "Sweep",
    "SweepOptions",
    "describe_sweep",
    "merged_options",
    "read_sweep",
    "read_sweeps",
    "read_tep",
    "suggested_mapping",
    "sweep_table",
]
