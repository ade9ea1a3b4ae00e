"""A script that builds the board in HFSS: a template's procedures, then a list of calls to them."""

from collections.abc import Iterable, Iterator, Sequence
from importlib.resources import files
from string import Template
from typing import Literal

import numpy as np

from raviz import __version__
from raviz.antenna.feed import Feed
from raviz.formats.board import Board, rectangle_corners
from raviz.formats.text import ascii_line
from raviz.support.units import Floats, wavelength_mm

_Step = tuple[str | int, ...]
"""A procedure and its arguments. Lengths go as text, so that no locale turns a point into a comma."""

_SHAPES_PER_LINE = 20


def hfss_script(
    board: Board, feed: Feed, frequencies_ghz: Sequence[float], title: str, language: Literal["py", "vbs"]
) -> bytes:
    """ASCII, for IronPython 2.7 or VBScript. The top surface lies in z = 0."""
    mark = "#" if language == "py" else "'"
    heading = (
        f"A reflectarray for HFSS, from raviz {__version__}. Run it with Tools > Run Script.",
        "It makes a new project, with the array's top surface in z = 0. Lengths are in mm.",
        f"Design: {ascii_line(title)}",  # Not earlier: Python takes an encoding from the first two lines.
        f"Frequencies, GHz: {', '.join(_numbers(frequencies_ghz))}",
        f"The coordinate system Feed has its origin at ({', '.join(_numbers(feed.position_mm))}), where the "
        "feed's phase centre goes, and its z along the feed's axis.",
        "Add the feed or its incident wave, and a solution setup.",
    )
    steps = [*_stack(board), *_elements(board), *_surroundings(board, feed, min(frequencies_ghz))]
    template = Template((files("raviz.formats") / "templates" / f"hfss.{language}.txt").read_text("ascii"))
    text = template.substitute(
        heading="\n".join(f"{mark} {line}" for line in heading),
        steps="\n".join(_statement(step, language) for step in steps),
    )
    return (text if language == "py" else text.replace("\n", "\r\n")).encode("ascii")


def _statement(step: _Step, language: str) -> str:
    arguments = ", ".join(f'"{value}"' if isinstance(value, str) else str(value) for value in step[1:])
    return f"{step[0]}({arguments})" if language == "py" else f"{step[0]} {arguments}"


def _numbers(values: Iterable[float]) -> list[str]:
    return [f"{value:z.6f}".rstrip("0").rstrip(".") for value in values]


def _table(rows: Floats) -> str:
    return ";".join(" ".join(_numbers(row)) for row in rows.tolist())


def _heights_mm(board: Board) -> Floats:
    """z of the ground, then of each level. They are rounded first, so that the layers meet exactly."""
    heights = np.cumsum([0, *(round(layer.thickness_mm, 6) for layer in board.layers)])
    return heights - heights[-1]


def _stack(board: Board) -> Iterator[_Step]:
    low, high = board.outline_mm.min(axis=0), board.outline_mm.max(axis=0)
    is_box = (
        bool(np.all((board.outline_mm == low) | (board.outline_mm == high))) and len(board.outline_mm) == 4
    )
    x, y, x_size, y_size = _numbers([*low, *(high - low)])
    heights, outline = _heights_mm(board), _table(board.outline_mm)
    for number, layer in enumerate(board.layers, start=1):
        name, material = f"Layer{number}", f"raviz_layer{number}"
        z, thickness = _numbers([heights[number - 1], layer.thickness_mm])
        yield "add_material", material, f"{layer.eps_r:.9g}", f"{layer.tan_delta:.9g}"
        if is_box:
            yield "add_box", name, material, x, y, z, x_size, y_size, thickness
        else:
            yield "add_slab", name, material, z, thickness, outline
    z = _numbers(heights)[0]
    yield (
        ("add_rectangle", "Ground_1", z, x, y, x_size, y_size)
        if is_box
        else ("add_sheet", "Ground_1", z, outline)
    )
    yield "make_conducting", "Ground", 1


def _elements(board: Board) -> Iterator[_Step]:
    procedure = "add_rings" if board.has_rings else "add_rectangles"
    for level, shapes in board.metal_mm.items():
        rows = (
            shapes if board.has_rings else np.column_stack([rectangle_corners(shapes)[:, 0], shapes[:, 2:]])
        )
        name, z = f"Metal{level}", _numbers(_heights_mm(board))[level]
        for first in range(0, len(rows), _SHAPES_PER_LINE):
            yield procedure, name, first + 1, z, _table(rows[first : first + _SHAPES_PER_LINE])
        yield "make_conducting", name, len(rows)


def _surroundings(board: Board, feed: Feed, lowest_ghz: float) -> Iterator[_Step]:
    air_mm = wavelength_mm(lowest_ghz) / 2
    low = np.append(board.outline_mm.min(axis=0), _heights_mm(board)[0]) - air_mm
    high = np.append(board.outline_mm.max(axis=0), 0) + air_mm
    yield "add_box", "Air", "vacuum", *_numbers([*low, *(high - low)])
    yield "make_radiating", "Air"
    yield "mark_feed", *_numbers([*feed.position_mm, *feed.frame[:2].ravel()])
