"""The coverage editor: zones on the Earth, with the beam that they ask for."""

from raviz.widgets.coverage.editor import CoverageEditor

__all__ = ["CoverageEditor"]
