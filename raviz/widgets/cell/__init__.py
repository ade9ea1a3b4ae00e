"""The unit cell: its keys, its drawing, its reflection, and sweeps from other tools."""

from raviz.widgets.cell.page import UnitCell

__all__ = ["UnitCell"]
