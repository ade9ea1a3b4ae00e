"""A whole printed board, as the writers of artwork and of scripts take it."""

from dataclasses import dataclass, replace
from functools import cached_property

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
    `marks_mm` are lines (2, 2) to print on the back.
    """

    layers: tuple[Layer, ...]
    metal_mm: dict[int, Floats]
    has_rings: bool
    outline_mm: Floats
    marks_mm: tuple[Floats, ...] = ()

    @cached_property
    def _shapes_mm(self) -> Floats:
        return np.vstack(list(self.metal_mm.values()))

    @property
    def bounds_mm(self) -> Floats:
        """(M, 4): least x, least y, greatest x and greatest y of the shapes of all levels."""
        shapes = self._shapes_mm
        half = shapes[:, 3:] if self.has_rings else shapes[:, 2:] / 2
        return np.hstack([shapes[:, :2] - half, shapes[:, :2] + half])

    @property
    def smallest_track_mm(self) -> float:
        sizes = self._shapes_mm[:, 2:]
        return float((np.diff(sizes) if self.has_rings else sizes).min(initial=np.inf))

    @cached_property
    def smallest_gap_mm(self) -> float:
        """Between shapes of one level; zero or less if any touch."""
        return min(map(_ring_gap_mm if self.has_rings else _rectangle_gap_mm, self.metal_mm.values()))

    @cached_property
    def edge_clearance_mm(self) -> float:
        """From the outline, which is convex, to the nearest shape."""
        shapes = self._shapes_mm
        least_mm = np.inf
        for start, end in zip(self.outline_mm, np.roll(self.outline_mm, -1, axis=0), strict=True):
            if length := np.linalg.norm(end - start):
                inwards = (end - start)[::-1] * [-1, 1] / length
                reach = shapes[:, 3] if self.has_rings else shapes[:, 2:] @ np.abs(inwards) / 2
                least_mm = ((shapes[:, :2] - start) @ inwards - reach).min(initial=least_mm)
        return float(least_mm)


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
    board = replace(board, metal_mm=_by_level(cell, shapes))
    if not (board.smallest_track_mm > 0 and board.smallest_gap_mm > 0):
        raise InputError(f"{key} makes some metal touch or vanish. Use a value nearer to zero.")
    return board


def _by_level(cell: Cell, shapes: Floats) -> dict[int, Floats]:
    levels = np.array([piece.level for piece in cell.pieces])
    return {int(level): shapes[:, levels == level].reshape(-1, 4) for level in np.unique(levels)}


def _ring_gap_mm(rings: Floats) -> float:
    """Across the hole, between the rings about one centre, or to the next centre's."""
    from scipy.spatial import KDTree

    if not len(rings):
        return np.inf
    rings = rings[np.lexsort([rings[:, 2] + rings[:, 3], rings[:, 0], rings[:, 1]])]
    is_same = (rings[1:, :2] == rings[:-1, :2]).all(axis=1)
    outer = rings[np.append(~is_same, True)]
    distances, others = KDTree(outer[:, :2]).query(outer[:, :2], k=range(2, 10))
    between = distances - outer[:, 3:] - np.append(outer[:, 3], 0)[others]
    within = (rings[1:, 2] - rings[:-1, 3])[is_same]
    return float(min(2 * rings[:, 2].min(), between.min(), within.min(initial=np.inf)))


def _rectangle_gap_mm(rectangles: Floats) -> float:
    """Only pairs within reach are measured, and the reach grows until it holds one."""
    if len(rectangles) < 2:
        return np.inf
    centres, half = rectangles[:, :2], np.abs(rectangles[:, 2:]) / 2
    tree, reach_mm = shapely.STRtree(shapely.box(*(centres - half).T, *(centres + half).T)), half.max()
    while True:
        a, b = tree.query(shapely.box(*(centres - half - reach_mm).T, *(centres + half + reach_mm).T))
        gaps = np.hypot(*np.maximum(np.abs(centres[a] - centres[b]) - half[a] - half[b], 0).T)[a != b]
        if (least_mm := gaps.min(initial=np.inf)) <= reach_mm:
            return float(least_mm)
        reach_mm = 2 * reach_mm + 1e-3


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
