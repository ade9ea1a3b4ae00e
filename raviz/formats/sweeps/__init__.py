"""Unit-cell sweeps from other tools, as tables that drive a design."""

from raviz.formats.sweeps.options import ROLES, SweepOptions
from raviz.formats.sweeps.reader import describe_sweep, read_sweep, read_sweeps, suggested_mapping
from raviz.formats.sweeps.sweep import Sweep
from raviz.formats.sweeps.table import sweep_table
from raviz.formats.sweeps.tep import read_tep

__all__ = [
    "ROLES",
    "Sweep",
    "SweepOptions",
    "describe_sweep",
    "read_sweep",
    "read_sweeps",
    "read_tep",
    "suggested_mapping",
    "sweep_table",
]
