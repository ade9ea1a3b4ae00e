"""Figures of a fixed layout, which draw far quicker than fitted ones, as images for a page."""

import base64
import io
from typing import Any

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from PIL import Image

_WIDTH_INCH = 12.0
_DPI = 110
# Left, right, bottom and top of each panel, for its ticks, labels and title.
_MARGINS_INCH = (0.75, 0.2, 0.55, 0.35)
_BAR_INCH = 0.55
_KEY_INCH = 0.35


def panels(
    rows: int, columns: int, aspect: float, *, with_bars: bool = False, with_key: bool = False
) -> tuple[Figure, list[Any]]:
    """Axes row by row, each about `aspect` times as high as wide."""
    left, right, bottom, top = _MARGINS_INCH
    slot_width = _WIDTH_INCH / columns
    width = slot_width - left - right - _BAR_INCH * with_bars
    height = width * float(np.clip(aspect, 0.3, 1.3))
    slot_height = height + bottom + top
    figure = Figure((_WIDTH_INCH, rows * slot_height + _KEY_INCH * with_key), _DPI)
    all_axes = []
    for row, column in np.ndindex(rows, columns):
        box = np.array([column * slot_width + left, (rows - 1 - row) * slot_height + bottom, width, height])
        box[1] += _KEY_INCH * with_key
        axes = figure.add_axes(tuple(box / np.tile(figure.get_size_inches(), 2)))
        axes.tick_params(labelsize=9)
        for axis in (axes.xaxis, axes.yaxis):
            axis.set_major_locator(MaxNLocator(7, steps=[1, 2, 5, 10]))
        all_axes.append(axes)
    return figure, all_axes


def label(axes: Any, title: str, x: str, y: str) -> None:
    """Users' names belong in the page, which has every glyph, and never here."""
    axes.set_title(title, fontsize=11, y=1.0)
    axes.set_xlabel(x)
    axes.set_ylabel(y)
    # Fixed places spare matplotlib from measuring every tick label.
    width, height = axes.get_position().size * axes.figure.get_size_inches()
    axes.xaxis.set_label_coords(0.5, -0.28 / height)
    axes.yaxis.set_label_coords(-0.52 / width, 0.5)


def add_color_bar(axes: Any, image: Any) -> None:
    box, inch = axes.get_position(), 1 / _WIDTH_INCH
    bar = axes.figure.add_axes((box.x1 + 0.08 * inch, box.y0, 0.12 * inch, box.height))
    axes.figure.colorbar(image, cax=bar, ticks=MaxNLocator(5, steps=[1, 2, 5, 10]))
    bar.tick_params(labelsize=9)


def data_url(figure: Figure) -> str:
    canvas, stream = FigureCanvasAgg(figure), io.BytesIO()
    canvas.draw()
    Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB").save(stream, "PNG", compress_level=3)
    return "data:image/png;base64," + base64.b64encode(stream.getvalue()).decode()
