"""Pictures of a layout, whose cost does not grow with the number of elements."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import shapely
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from shapely.plotting import patch_from_polygon

from raviz.antenna.aperture import Aperture
from raviz.cells.cell import Cell
from raviz.cells.parameters import TURN
from raviz.outputs.report.canvas import add_color_bar, label, panels
from raviz.support.units import Floats

LEVEL_COLORS = ("#c8722a", "#2b6cb0", "#3f9a4f", "#8e44ad")
"""From the top level down."""

_PIXELS = 500
_DETAIL_CELLS = (13, 5)


def element_maps(aperture: Aperture, titles: Sequence[str], values: Floats, are_phases: bool) -> Figure:
    """A map of each column of `values` (N, D) over the aperture."""
    columns = 2 if len(titles) in (1, 2, 4) else 3
    width, height = aperture.extent_mm
    figure, all_axes = panels(-(-len(titles) // columns), columns, height / width, with_bars=True)
    low = aperture.positions_mm.min(axis=0) - np.divide(aperture.period_mm, 2)
    is_turn = np.array([title == TURN for title in titles])
    for axes, title, column in zip(all_axes, titles, values.T, strict=False):
        alike = values[:, is_turn == (title == TURN)]
        colors = "twilight" if are_phases or title == TURN else "viridis"
        least, most = (-180, 180) if are_phases else (alike.min(), alike.max())
        image = axes.imshow(
            _painted(aperture, (column + 180) % 360 - 180 if are_phases else column), origin="lower",
            extent=(low[0], low[0] + width, low[1], low[1] + height), interpolation="nearest",
            cmap=colors, vmin=least, vmax=most,
        )  # fmt: skip
        label(axes, title, "x, mm", "y, mm")
        add_color_bar(axes, image)
    for axes in all_axes[len(titles) :]:
        axes.remove()
    return figure


def _painted(aperture: Aperture, values: Floats) -> Floats:
    """An image [y, x] with each element's value over its cell, and NaN between them."""
    steps = (aperture.positions_mm - aperture.positions_mm.min(axis=0)) / aperture.period_mm
    scale = _PIXELS / (steps.max() + 1)
    side = int(np.clip(scale, 1, 8))
    x, y = np.round(steps * min(scale, side)).astype(int).T
    image = np.full((y.max() + side, x.max() + side), np.nan)
    for down, across in np.ndindex(side, side):
        image[y + down, x + across] = values
    return image


def metal_detail(aperture: Aperture, cell: Cell, sizes_mm: Floats) -> Figure:
    """The metal of the cells round the element nearest to the centre."""
    positions = aperture.positions_mm
    centre = positions[np.argmin(np.hypot(*positions.T))]
    reach = np.multiply(_DETAIL_CELLS, aperture.period_mm) / 2
    near = np.all(np.abs(positions - centre) < reach + aperture.period_mm, axis=1)
    shapes = cell.polygons(sizes_mm[near], positions[near])
    figure, (axes,) = panels(1, 1, reach[1] / reach[0])
    levels = np.array([piece.level for piece in cell.pieces])
    keys: list[Any] = []
    for depth, level in enumerate(np.unique(levels)[::-1]):
        color = LEVEL_COLORS[depth % len(LEVEL_COLORS)]
        metal = shapely.multipolygons(shapes[:, levels == level].ravel())
        axes.add_artist(
            patch_from_polygon(metal, facecolor=color, linewidth=0, snap=False, zorder=1 + level / 100)
        )
        keys.append(Patch(color=color, label=f"Level {level}"))
    low, high = centre - reach, centre + reach
    axes.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]), aspect="equal", facecolor="#f7f4ec")
    label(axes, "", "x, mm", "y, mm")
    axes.legend(
        handles=keys, loc="lower right", bbox_to_anchor=(1, 1), ncols=8, frameon=False, borderaxespad=0
    )
    return figure
