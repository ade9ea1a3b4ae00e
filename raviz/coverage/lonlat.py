"""Rings of longitude and latitude as valid polygons within ±180°."""

from collections.abc import Iterable

import numpy as np
import shapely
from numpy.typing import ArrayLike
from shapely.affinity import translate
from shapely.geometry.base import BaseGeometry

from raviz.support.errors import InputError, warn
from raviz.support.limits import MAX_VERTICES, check_limit
from raviz.support.units import Floats

# Digitised coasts often have tiny loops. A crossing that involves more of the area than this is a mistake.
_LARGEST_KINK = 0.01


def lonlat_polygon(
    shell: ArrayLike, holes: Iterable[ArrayLike] = (), source: str = "polygon", mend: bool = False
) -> BaseGeometry:
    """The (Multi)Polygon inside `shell` and outside `holes`, each (N, 2) in degrees, split at ±180°.

    Rings may be open or closed and run either way. Edges are straight and take the short way round.
    A ring that crosses itself is refused, or with `mend` split there with a warning.
    """
    area = _ring_area(shell, source, mend)
    cut_outs: list[BaseGeometry] = []
    islands: list[BaseGeometry] = []
    for number, ring in enumerate(holes, start=1):
        hole = _ring_area(ring, f"{source}, hole {number}", mend, may_be_empty=True)
        if not hole.is_empty:
            (cut_outs if hole.intersection(area).area else islands).append(hole)
    if cut_outs:
        area = polygons_of(area.difference(shapely.union_all(cut_outs)))
    if islands:
        warn(f"{source}: a ring given as a hole lies outside the outline, and was read as an island.")
        area = shapely.union_all([area, *islands])
    if area.is_empty:
        raise InputError(
            f"{source}: the holes cover the whole outline. Give the outline first, then its holes."
        )
    return area


def polygons_of(geometry: BaseGeometry) -> BaseGeometry:
    """A valid geometry without the lines and points that clipping leaves behind."""
    parts = [part for part in shapely.get_parts(shapely.get_parts(geometry)) if part.area > 0]
    return parts[0] if len(parts) == 1 else shapely.MultiPolygon(parts)


def checked_points(points: ArrayLike, source: str) -> Floats:
    """(N, 2) longitudes and latitudes, or the reason why these are none."""
    try:
        lonlat = np.array(points, dtype=float)
    except (TypeError, ValueError, OverflowError):
        lonlat = np.empty(0)
    if lonlat.ndim != 2 or lonlat.shape[1] != 2 or not np.isfinite(lonlat).all():
        raise InputError(f"{source}: these are not points. Give pairs of numbers: longitude, then latitude.")
    check_limit(source, len(lonlat), MAX_VERTICES, "vertices", "Simplify the outline.")
    outside = np.flatnonzero((np.abs(lonlat) > [360 + 1e-6, 90 + 1e-6]).any(axis=1))
    if outside.size:
        longitude, latitude = lonlat[outside[0]]
        raise InputError(
            f"{source}: point {outside[0] + 1} ({longitude:g}, {latitude:g}) is not on the Earth. "
            "Give WGS84 degrees, longitude first."
        )
    return np.clip(lonlat, [-360, -90], [360, 90])


def _ring_area(points: ArrayLike, source: str, mend: bool, may_be_empty: bool = False) -> BaseGeometry:
    lonlat = checked_points(points, source)
    if len(lonlat) < 3:
        raise InputError(f"{source}: {len(lonlat)} points make no polygon. Give at least three.")
    drawn = shapely.Polygon(_unwrapped(lonlat, source))
    area = drawn
    if not drawn.is_valid:
        area = polygons_of(shapely.make_valid(drawn))
        if abs(area.area - drawn.area) > _LARGEST_KINK * area.area and not area.is_empty:
            place = shapely.is_valid_reason(drawn).partition("[")[2].rstrip("]").replace(" ", ", ")
            crossing = f"{source}: the outline crosses itself near ({place})"
            if not mend:
                raise InputError(f"{crossing}. List its points in order round the edge.")
            warn(f"{crossing}, and was split there. Check that its points run in order round the edge.")
    if area.is_empty and not may_be_empty:
        raise InputError(f"{source}: the points lie on a line. Give an outline that encloses an area.")
    return area if area.is_empty else _split_at_antimeridian(area)


def _unwrapped(lonlat: Floats, source: str) -> Floats:
    """The closed ring with a continuous longitude. One that circles a pole is closed over that pole."""
    ring = np.vstack([lonlat, lonlat[:1]])
    steps = np.diff(ring[:, 0])
    turns = np.where(np.abs(steps) > 180, -np.round(steps / 360), 0)
    # An edge from −180° to 180° spans the map if that closes the ring, as in a belt round the Earth.
    spanning = np.abs(np.abs(steps) - 360) < 1e-6
    if turns[~spanning].sum() == 0:
        turns[spanning] = 0
    doubtful = np.flatnonzero((turns != 0) & (np.abs(steps + 360 * turns) > 90))
    if doubtful.size:
        start, end = ring[doubtful[0] : doubtful[0] + 2, 0]
        warn(
            f"{source}: the edge from longitude {start:g}° to {end:g}° was taken the short way round. "
            "Add a point along it to say which way it runs."
        )
    ring[1:, 0] += 360 * np.cumsum(turns)
    if np.ptp(ring[:, 0]) > 720:
        raise InputError(
            f"{source}: the outline winds round the Earth. List its points in order round the edge."
        )
    if turns.sum():
        pole = np.copysign(90.0, ring[:, 1].mean())
        # From the point nearest to the pole, the way there crosses no edge.
        nearest = np.argmax(ring[:, 1] * pole)
        ring = np.vstack([ring[nearest:], np.add(ring[1 : nearest + 1], [360 * turns.sum(), 0])])
        ring = np.vstack([ring, [ring[-1, 0], pole], [ring[0, 0], pole]])
    return ring


def _split_at_antimeridian(area: BaseGeometry) -> BaseGeometry:
    west, _, east, _ = area.bounds
    if west >= -180 and east <= 180:
        return area
    world = shapely.box(-180, -90, 180, 90)
    turns = range(int((west + 180) // 360), int((east + 180) // 360) + 1)
    # Moving a polygon rounds its points, which can make edges that nearly touched cross.
    pieces = [shapely.make_valid(translate(area, -360 * turn)).intersection(world) for turn in turns]
    return polygons_of(shapely.union_all([polygons_of(piece) for piece in pieces]))
