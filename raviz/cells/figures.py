"""The plain figures that shapes are drawn from."""

import numpy as np
import shapely

from raviz.support.units import Floats

SEGMENTS_PER_TURN = 40
"""A ring then resonates within 0.02 % of a round one."""


def rectangle(lx_mm: float, ly_mm: float, x_mm: float = 0, y_mm: float = 0) -> shapely.Polygon:
    if min(lx_mm, ly_mm) <= 0:
        raise ValueError("a rectangle shrinks to nothing")
    return shapely.box(x_mm - lx_mm / 2, y_mm - ly_mm / 2, x_mm + lx_mm / 2, y_mm + ly_mm / 2)


def square_loop(side_mm: float, width_mm: float) -> shapely.Geometry:
    """`side_mm` is the outer side."""
    if side_mm <= 2 * width_mm:
        raise ValueError("a loop's hole closes")
    return rectangle(side_mm, side_mm) - rectangle(*[side_mm - 2 * width_mm] * 2)


def polygon(points_mm: Floats) -> shapely.Polygon:
    if not (outline := shapely.Polygon(points_mm)).is_valid:
        raise ValueError("an outline crosses itself")
    return outline


def arc(
    inner_mm: float,
    outer_mm: float,
    start_deg: float = 0,
    stop_deg: float = 360,
    x_mm: float = 0,
    y_mm: float = 0,
) -> shapely.Polygon:
    """A disc, a ring, or the part of one between two angles, as a polygon of the same area."""
    if not 0 <= inner_mm < outer_mm:
        raise ValueError("an arc shrinks to nothing, or its inner radius falls below zero")
    count = max(round(SEGMENTS_PER_TURN * (stop_deg - start_deg) / 720), 1) * 2
    angles = np.radians(np.linspace(start_deg, stop_deg, count + 1))
    step = angles[1] - angles[0]
    unit = np.sqrt(step / np.sin(step)) * np.column_stack([np.cos(angles), np.sin(angles)])
    inner, outer = (radius * unit + [x_mm, y_mm] for radius in (inner_mm, outer_mm))
    if stop_deg - start_deg == 360:
        return shapely.Polygon(outer[:-1], [inner[:-1]] if inner_mm else [])
    return shapely.Polygon([*outer, *inner[:: -1 if inner_mm else -len(inner)]])
