"""Regions of the (u, v) plane: making them, and sampling them."""

from collections.abc import Callable

import numpy as np
import shapely
from numpy.typing import ArrayLike
from shapely.geometry.base import BaseGeometry

from raviz.coverage.lonlat import polygons_of
from raviz.support.errors import InputError
from raviz.support.limits import MAX_DIRECTIONS, MAX_VERTICES, check_limit
from raviz.support.units import Floats

VISIBLE = shapely.Point(0, 0).buffer(1 - 1e-9, quad_segs=90)


def valid_region(geometry: BaseGeometry) -> BaseGeometry:
    return polygons_of(shapely.make_valid(geometry))


def _simple_polygon(vertices: ArrayLike, source: str) -> shapely.Polygon:
    points = np.asarray(vertices, dtype=float)
    check_limit(source, len(points), MAX_VERTICES, "vertices", "Simplify the outline.")
    if len(np.unique(points, axis=0)) < 3 or shapely.multipoints(points).convex_hull.area == 0:
        raise InputError(f"{source}: a polygon needs three or more vertices that are not in one line.")
    polygon = shapely.Polygon(points)
    if not polygon.is_valid:
        raise InputError(
            f"{source}: the polygon crosses itself ({shapely.is_valid_reason(polygon)}). "
            "List its vertices in order around the outline."
        )
    return polygon


def uv_polygon(vertices: ArrayLike, source: str) -> BaseGeometry:
    polygon = _simple_polygon(vertices, source)
    if np.linalg.norm(shapely.get_coordinates(polygon), axis=1).max() > 1 + 1e-9:
        raise InputError(f"{source}: a vertex is not visible. Keep u² + v² within 1.")
    return polygon


def azel_to_uv(azel_deg: Floats) -> Floats:
    """(N, 2) to (N, 2). Elevation tilts towards x: u = sin el, v = cos el · sin az."""
    azimuth, elevation = np.radians(azel_deg).T
    return np.column_stack([np.sin(elevation), np.cos(elevation) * np.sin(azimuth)])


def azel_polygon(vertices_deg: ArrayLike, source: str) -> BaseGeometry:
    """A polygon whose edges are straight in azimuth and elevation."""
    polygon = _simple_polygon(vertices_deg, source)
    if np.abs(polygon.bounds).max() > 90:
        raise InputError(f"{source}: a vertex is not visible. Keep azimuth and elevation within ±90°.")
    return valid_region(shapely.transform(polygon.segmentize(0.5), azel_to_uv)).simplify(1e-6)


def cone(theta_deg: float, phi_deg: float, radius_deg: float) -> BaseGeometry:
    """The directions within `radius_deg` of (θ, φ)."""
    theta, phi, radius = np.radians([theta_deg, phi_deg, radius_deg])
    around = np.linspace(0, 2 * np.pi, 96, endpoint=False)
    sideways, outwards = np.sin(radius) * np.sin(around), np.sin(radius) * np.cos(around)
    radial = np.cos(radius) * np.sin(theta) + outwards * np.cos(theta)
    points = (radial + 1j * sideways) * np.exp(1j * phi)
    behind = np.cos(radius) * np.cos(theta) < outwards * np.sin(theta)
    points[behind] /= np.abs(points[behind])
    return valid_region(shapely.Polygon(np.column_stack([points.real, points.imag])))


def swept(region: BaseGeometry, moves: Callable[[Floats], Floats]) -> BaseGeometry:
    """All that a region covers on its way to T places, where `moves` takes points (N, 2) to (N, T, 2)."""
    parts = [region]
    for ring in shapely.get_rings(shapely.get_parts(region)):
        moved = moves(shapely.get_coordinates(ring))
        parts.extend(
            shapely.convex_hull(shapely.linestrings(np.concatenate([moved[:-1], moved[1:]], axis=1)))
        )
    return valid_region(shapely.union_all(parts))


def interior_points(region: BaseGeometry, step: float) -> Floats:
    """(M, 2): the points of a square lattice that lie in the region. A small region may have none."""
    found = [np.empty((0, 2))]
    for polygon in shapely.get_parts(region):
        low, high = np.reshape(polygon.bounds, (2, 2)) / step
        check_limit("zone", np.prod(high - low), MAX_DIRECTIONS, "directions", "Make the zone smaller.")
        u, v = np.meshgrid(*(step * np.arange(np.ceil(a), b) for a, b in zip(low, high, strict=True)))
        inside = shapely.contains_xy(polygon, u, v)
        found.append(np.column_stack([u[inside], v[inside]]))
    return np.concatenate(found)


def boundary_points(region: BaseGeometry, step: float) -> Floats:
    """(M, 2): the corners of every outline, and points at most `step` apart between them."""
    return np.unique(shapely.get_coordinates(region.simplify(step / 50).segmentize(step)), axis=0)


def step_for_count(region: BaseGeometry, count: float) -> float:
    """The lattice step that puts about `count` points in a region; a sliver gets fewer."""
    boxes = sum(polygon.envelope.area for polygon in shapely.get_parts(region))
    return float(np.sqrt(max(region.area, boxes / 100) / count))


def area_samples(region: BaseGeometry, count: int) -> tuple[Floats, Floats]:
    """About `count` points (M, 2), never none, and the solid angle (M,) that each stands for."""
    points = interior_points(region, step_for_count(region, count))
    if not len(points):
        points = shapely.get_coordinates(region.representative_point())
    cos_theta = np.sqrt(np.maximum(1 - np.sum(points**2, axis=1), 1e-3))
    return points, region.area / len(points) / cos_theta
