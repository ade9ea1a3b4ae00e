"""Small drawings in SVG, in pixels from the top left. Their words stay text."""

from collections.abc import Iterable
from html import escape

import ipywidgets as w
import numpy as np
from numpy.typing import ArrayLike

INK = "#1b2430"


def element(tag: str, content: str = "", **attributes: object) -> str:
    """`stroke_width=2` becomes stroke-width="2". `content` is other elements."""
    values = {
        name: f"{value:.2f}" if isinstance(value, float) else value for name, value in attributes.items()
    }
    pairs = "".join(f' {name.replace("_", "-")}="{escape(str(value))}"' for name, value in values.items())
    return f"<{tag}{pairs}>{content}</{tag}>"


def coordinates(points: ArrayLike) -> str:
    return " ".join(f"{x:.2f},{y:.2f}" for x, y in np.asarray(points))


def line(points: ArrayLike, stroke: str = INK, fill: str = "none", **attributes: object) -> str:
    return element("polyline", "", points=coordinates(points), stroke=stroke, fill=fill, **attributes)


def words(x: float, y: float, text: str, anchor: str = "middle", **attributes: object) -> str:
    return element("text", escape(text.replace("-", "−")), x=x, y=y, text_anchor=anchor, **attributes)


class Sketch(w.HTML):
    def __init__(self, description: str) -> None:
        super().__init__()
        self._description = description
        self.add_class("rv-sketch")

    def show(self, parts: Iterable[str] = (), width: float = 0, height: float = 0) -> None:
        """It shrinks to fit, and never grows. With no parts it is blank."""
        box = {"viewBox": f"0 0 {width} {height}", "style": f"max-height:{height}px"}
        content = "".join(parts)
        self.value = content and element("svg", content, role="img", aria_label=self._description, **box)
