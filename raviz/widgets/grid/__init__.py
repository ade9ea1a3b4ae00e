"""The adaptive grid, against the FFT's."""

from raviz.widgets.grid.page import AdaptiveGrid

__all__ = ["AdaptiveGrid"]
