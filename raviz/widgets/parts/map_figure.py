"""A map with true aspect: a PNG of the visible window, with a colour bar, contours and layers on top."""

import io
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cache
from html import escape
from typing import Any

import anywidget
import bqplot as bq
import contourpy
import ipywidgets as w
import numpy as np
import shapely
import traitlets
from numpy.typing import ArrayLike
from PIL import Image
from shapely.geometry.base import BaseGeometry

from raviz.farfield.grids import Bounds
from raviz.support.units import Floats
from raviz.widgets.background import PAGE_LOCK, reporting
from raviz.widgets.parts.chart import axes, round_ticks, update
from raviz.widgets.parts.layout import STATIC, set_shown
from raviz.widgets.session import Session

_MARGIN = {"top": 6, "bottom": 42, "left": 60, "right": 6}
_BLANK = 255


@dataclass(frozen=True)
class Field:
    """`sample(x, y)` takes the pixels' rising centres and gives an image [y, x], in which NaN is clear.

    It is called in the background, again after every zoom. A smooth field names the `detail` on which it
    varies, and is sampled no finer than it needs. `colours` is a Matplotlib map: "twilight" for phase.
    """

    sample: Callable[[Floats, Floats], Floats]
    label: str
    limits: tuple[float, float]
    colours: str = "viridis"
    contours: Sequence[float] = ()
    detail: float | None = None


@cache
def _palette(name: str) -> np.ndarray:
    from matplotlib import colormaps

    return colormaps[name](np.linspace(0, 1, _BLANK), bytes=True)[:, :3]


def png(values: Floats, limits: tuple[float, float], colours: str) -> bytes:
    """A palette PNG of an image [y, x] whose first row is the lowest."""
    shares = np.clip((values[::-1] - limits[0]) / max(limits[1] - limits[0], 1e-300), 0, 1)
    image = Image.fromarray(np.where(np.isnan(shares), _BLANK, shares * (_BLANK - 1) + 0.5).astype(np.uint8))
    image.putpalette(_palette(colours).tobytes() + b"\xff\xff\xff")
    image.save(file := io.BytesIO(), "png", transparency=_BLANK, compress_level=1)
    return file.getvalue()


def joined(lines: Iterable[ArrayLike]) -> Floats:
    """Lines (n, 2) as one, with NaN between them."""
    return np.vstack([np.empty((0, 2)), *(part for line in lines for part in (line, [[np.nan, np.nan]]))])


def rings(regions: Iterable[BaseGeometry]) -> Floats:
    return joined(map(shapely.get_coordinates, shapely.get_rings(shapely.get_parts(list(regions)))))


class _Pointer(anywidget.AnyWidget):
    """Zooms and pans the figure beside it in the browser, and reports its size, clicks and hovering."""

    _esm = (STATIC / "pointer.js").read_text(encoding="utf-8")
    scales = traitlets.List().tag(sync=True)
    readout = traitlets.Unicode().tag(sync=True)


class MapFigure(w.Box):
    """The wheel zooms and a drag pans. Layers are made on first use, by name, and drawn in that order.

    Set `on_window()`, `on_click(x, y)` or `on_double_click(x, y)` to hear of those.
    """

    def __init__(self, session: Session, x_label: str = "u", y_label: str = "v", height: int = 440) -> None:
        self._session, self._painter = session, session.worker()
        self.scales = {name: bq.LinearScale(min=-1, max=1, allow_padding=False) for name in "xy"}
        self._size_px = (1.2 * height, height - _MARGIN["top"] - _MARGIN["bottom"])
        self._home: Bounds | None = None
        self._at_home = True
        self._field: Field | None = None
        self._drawn: tuple[Floats, Floats, Floats] | None = None
        self._picture = bq.Image(image=w.Image(value=_blank_png()), scales=self.scales, visible=False)
        self._layers: dict[str, bq.Mark] = {}
        self.on_window: Callable[[], object] = lambda: None
        self.on_click: Callable[[float, float], object] | None = None
        self.on_double_click: Callable[[float, float], object] | None = None
        self.figure = bq.Figure(
            marks=[self._picture],
            axes=axes(self.scales["x"], self.scales["y"], x_label, y_label, grid="none"),
            fig_margin=_MARGIN,
            padding_y=0,
            layout={"height": f"{height}px"},
            display_toolbar=False,
        )
        self._bar = w.HTML().add_class("rv-bar")
        self._pointer = _Pointer(scales=[scale.model_id for scale in self.scales.values()])
        self._pointer.add_class("rv-pointer").on_msg(self._on_pointer)
        super().__init__([self.figure, self._bar, self._pointer])
        self.add_class("rv-map")
        self.lines("contours", joined([]), "white", 0.8, opacity=0.75)
        set_shown(self._bar, False)

    @property
    def window(self) -> Bounds:
        x, y = self.scales.values()
        return x.min, y.min, x.max, y.max

    @property
    def pixel(self) -> float:
        """The size of a screen pixel, in the map's unit."""
        return (self.window[2] - self.window[0]) / self._size_px[0]

    def label(self, x_label: str, y_label: str, flip_x: bool = False) -> None:
        self.figure.axes[0].label, self.figure.axes[1].label = x_label, y_label
        self.scales["x"].reverse = flip_x

    def frame(self, bounds: Bounds, *, move: bool = True) -> None:
        """Set what Fit shows. If that changes, go there too, unless `move` is off."""
        moved, self._home = move and tuple(bounds) != self._home, (*bounds,)
        self._at_home &= move
        if moved:
            self.zoom()

    def zoom(self, bounds: Bounds | None = None) -> None:
        """Show at least `bounds`, by default those of `frame`."""
        self._at_home = bounds is None
        west, south, east, north = bounds or self._home or self.window
        pixel = max((east - west) / self._size_px[0], (north - south) / self._size_px[1], 1e-12)
        middles = ((west + east) / 2, (south + north) / 2)
        for scale, middle, size in zip(self.scales.values(), middles, self._size_px, strict=True):
            update(scale, min=float(middle - pixel * size / 2), max=float(middle + pixel * size / 2))
        self._on_moved()

    def show(self, field: Field | None) -> None:
        self._field = field
        self._paint()

    def lines(
        self, name: str, points: ArrayLike, colour: str, width: float = 1.5, opacity: float = 1, **traits: Any
    ) -> bq.Lines:
        """Points (n, 2), broken at NaN: see `joined` and `rings`. `traits` are those of `bqplot.Lines`."""
        return self._layer(
            name, bq.Lines, points, colors=[colour], stroke_width=width, opacities=[opacity], **traits
        )

    def outlines(self, name: str, regions: Iterable[BaseGeometry], colour: str, **traits: Any) -> bq.Lines:
        return self.lines(name, rings(regions), colour, **traits)

    def points(self, name: str, points: ArrayLike, colour: str, size: int = 36, **traits: Any) -> bq.Scatter:
        """Up to some hundreds of markers (n, 2). Draw more as a `Field`, or with `dots`."""
        return self._layer(name, bq.Scatter, points, colors=[colour], default_size=size, **traits)

    def dots(self, name: str, points: ArrayLike, colour: str, width: float = 2) -> bq.Lines:
        """Thousands of points (n, 2), as one path of strokes without length."""
        strokes = np.repeat(np.reshape(points, (-1, 1, 2)).astype(float), 3, axis=1)
        strokes[:, 2] = np.nan
        return self.lines(name, strokes, colour, width)

    def texts(self, name: str, points: ArrayLike, texts: Sequence[str], colour: str = "white") -> bq.Label:
        traits = {"colors": [colour], "default_size": 12, "align": "middle", "font_weight": "normal"}
        return self._layer(name, bq.Label, points, text=list(texts), **traits)

    def _layer(self, name: str, kind: type[bq.Mark], points: ArrayLike, **traits: Any) -> Any:
        x, y = np.reshape(np.asarray(points, dtype=float), (-1, 2)).T.copy()
        if name in self._layers:
            update(self._layers[name], x=x, y=y, **traits)
        else:
            self._layers[name] = kind(x=x, y=y, scales=self.scales, **traits)
            self.figure.marks = [self._picture, *self._layers.values()]
        return self._layers[name]

    def _on_pointer(self, _: object, event: dict[str, Any], buffers: object) -> None:
        kind = event["kind"]
        if handler := {"click": self.on_click, "dblclick": self.on_double_click}.get(kind):
            with self._session.action():
                handler(event["x"], event["y"])
            return
        with PAGE_LOCK, reporting(self._session.report):
            if kind == "hover":
                self._pointer.readout = self._readout(event["x"], event["y"])
            elif kind == "size":
                self._size_px = (event["width"], event["height"])
                self.zoom(None if self._at_home else self.window)
            elif kind == "fit":
                self.zoom()
            elif kind == "moved":
                self._at_home = False
                self._on_moved()

    def _readout(self, x: float, y: float) -> str:
        digits = int(np.clip(np.ceil(-np.log10(self.pixel)), 0, 9))
        text = f"({x:.{digits}f}, {y:.{digits}f})"
        if self._field and self._drawn:
            xs, ys, values = self._drawn
            value = values[np.abs(ys - y).argmin(), np.abs(xs - x).argmin()]
            text += f"  {value:.{1 if np.ptp(self._field.limits) > 20 else 2}f}" * bool(np.isfinite(value))
        return text.replace("-", "−")

    def _on_moved(self) -> None:
        for axis, size in zip(self.figure.axes, self._size_px, strict=True):
            ticks = round_ticks(axis.scale.min, axis.scale.max, max(3, int(size / 60)))
            update(axis, tick_values=ticks, tick_format="~g")
        self._paint()
        self.on_window()

    def _paint(self) -> None:
        field, window, size_px = self._field, self.window, self._size_px
        if field is None:
            self._painter.cancel()
            self._picture.visible, self._drawn = False, None
            self.lines("contours", joined([]), "white")
            set_shown(self._bar, False)
        else:
            self._painter.submit(
                lambda _: _rendered(field, window, size_px), lambda made: self._place(field, window, *made)
            )

    def _place(self, field: Field, window: Bounds, drawn: Any, data: bytes, contours: Floats) -> None:
        # The mark redraws only for a new image widget.
        old, self._drawn = self._picture.image, drawn
        image = w.Image(value=data, layout=old.layout)
        sharp = field.detail is None
        update(self._picture, image=image, x=window[::2], y=window[1::2], pixelated=sharp, visible=True)
        old.close()
        self.lines("contours", contours, "white", 0.8, opacity=0.75)
        self._bar.value = _colour_bar(field)
        set_shown(self._bar, True)


def _blank_png() -> bytes:
    Image.new("RGBA", (1, 1)).save(file := io.BytesIO(), "png")
    return file.getvalue()


def _rendered(field: Field, window: Bounds, size_px: tuple[float, float]) -> tuple[Any, bytes, Floats]:
    shrink = 1.0
    if field.detail:
        shrink = float(np.clip(12 * (window[2] - window[0]) / field.detail / size_px[0], 0.33, 0.75))
    x, y = (
        np.linspace(window[axis], window[axis + 2], 2 * max(2, round(shrink * size)) + 1)[1::2]
        for axis, size in enumerate(size_px)
    )
    values = np.asarray(field.sample(x, y), dtype=float)
    lines = []
    if len(field.contours):
        generator = contourpy.contour_generator(x, y, values, line_type="ChunkCombinedNan")
        lines = [line for level in field.contours if (line := generator.lines(level)[0][0]) is not None]
    return (x, y, values), png(values, field.limits, field.colours), joined(lines)


def _colour_bar(field: Field) -> str:
    low, high = field.limits
    stops = ",".join(
        f"#{bytes(colour).hex()}" for colour in _palette(field.colours)[[*range(0, 255, 16), -1]]
    )
    values = np.arange(-180, 181, 90) if (low, high) == (-180, 180) else round_ticks(low, high, 8)
    ticks = "".join(
        f'<span style="bottom:{(value - low) / max(high - low, 1e-300):.1%}">{value:g}</span>'
        for value in values
    )
    return (
        f'<div style="background:linear-gradient(to top,{stops})">{ticks}</div><p>{escape(field.label)}</p>'
    )
