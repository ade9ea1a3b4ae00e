"""A whole printed board, as the writers of artwork and of scripts take it."""

from dataclasses import dataclass, replace

import numpy as np
import shapely

from raviz.antenna.aperture import Aperture
from raviz.cells.cell import Cell
from raviz.cells.stack import Layer
from raviz.support.errors import InputError
from raviz.support.units import Floats

EDGE_CLEARANCE_IN_PERIODS = 0.1
_ELLIPSE_VERTICES = 180
_CORNERS = np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]]) / 2


@dataclass(frozen=True, eq=False)
class Board:
    """`metal_mm` holds (M, 4) for each level, from the lowest up: a row per shape, in the array's frame.

    A row is (x, y, lx, ly) of a rectangle, or (x, y, inner, outer radius) of a ring.
    `outline_mm` (K, 2) runs anticlockwise, and its last point is not its first again.
    """

    layers: tuple[Layer, ...]
    metal_mm: dict[int, Floats]
    has_rings: bool
    outline_mm: Floats


def rectangle_corners(rectangles_mm: Floats) -> Floats:
    """(M, 4, 2), anticlockwise from the lower left, of rows (x, y, lx, ly)."""
    return rectangles_mm[:, None, :2] + _CORNERS * rectangles_mm[:, None, 2:]


def printed_board(
    cell: Cell, aperture: Aperture, sizes_mm: Floats, etch_compensation_mm: float = 0.0
) -> Board:
    """The board of a layout (N, D). Etch compensation moves every edge of the elements outwards."""
    shapes = cell.dimensions_mm(sizes_mm)
    shapes[..., :2] += aperture.positions_mm[:, None]
    clearance_mm = EDGE_CLEARANCE_IN_PERIODS * min(aperture.period_mm)
    boxes = shapes.reshape(-1, 4).copy()
    if cell.has_rings:
        boxes[:, 2:] = 2 * boxes[:, 3:]
    boxes[:, 2:] += 2 * clearance_mm
    board = Board(cell.layers, _by_level(cell, shapes), cell.has_rings, _outline(aperture, boxes))
    if etch_compensation_mm == 0:
        return board
    key = f"etch_compensation_mm = {etch_compensation_mm:g}"
    if not abs(etch_compensation_mm) < clearance_mm:
        raise InputError(f"{key}: keep it within ±{clearance_mm:g} mm, a tenth of the period.")
    shapes[..., 2:] += etch_compensation_mm * np.array([-1, 1] if cell.has_rings else [2, 2])
    metal_mm = _by_level(cell, shapes)
    if not (_rings_stand(shapes, aperture) if cell.has_rings else all(map(_apart, metal_mm.values()))):
        raise InputError(f"{key} makes some metal touch or vanish. Use a value nearer to zero.")
    return replace(board, metal_mm=metal_mm)


def _by_level(cell: Cell, shapes: Floats) -> dict[int, Floats]:
    levels = np.array([piece.level for piece in cell.pieces])
    return {int(level): shapes[:, levels == level].reshape(-1, 4) for level in np.unique(levels)}


def _rings_stand(rings: Floats, aperture: Aperture) -> bool:
    edges = rings[..., :1:-1].reshape(len(rings), -1)  # From the outside in
    return bool((np.diff(edges, append=0) < 0).all() and 2 * edges.max() < min(aperture.period_mm))


def _apart(rectangles: Floats) -> bool:
    if rectangles[:, 2:].min() <= 0:
        return False
    boxes = shapely.polygons(rectangle_corners(rectangles))
    return shapely.STRtree(boxes).query(boxes).shape[1] == len(boxes)


def _outline(aperture: Aperture, boxes: Floats) -> Floats:
    """The aperture's shape, grown to hold the cells and `boxes`: metal may reach beyond its own cell."""
    cells = np.column_stack(
        [aperture.positions_mm, np.tile(aperture.period_mm, (len(aperture.positions_mm), 1))]
    )
    points = rectangle_corners(np.vstack([cells, boxes])).reshape(-1, 2)
    if aperture.shape == "ellipse":
        around = np.linspace(0, 2 * np.pi, _ELLIPSE_VERTICES, endpoint=False)
        scale = np.hypot(*(points / aperture.extent_mm).T).max() / np.cos(np.pi / _ELLIPSE_VERTICES)
        return scale * aperture.extent_mm * np.column_stack([np.cos(around), np.sin(around)])
    if aperture.shape == "rectangle":
        low, high = points.min(axis=0), points.max(axis=0)
        return (low + high) / 2 + _CORNERS * (high - low)
    hull = shapely.linestrings(points).convex_hull.simplify(1e-6)
    return np.array(shapely.geometry.polygon.orient(hull).exterior.coords[:-1])
