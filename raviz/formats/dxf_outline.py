"""The metal of one cell, from the closed outlines of a DXF drawing. Its unit does not matter, as it is scaled."""

import io
from collections.abc import Iterable, Iterator
from functools import reduce
from typing import Any

import numpy as np
import shapely

from raviz.support.errors import InputError, warn
from raviz.support.limits import check_limit
from raviz.support.units import Floats

_CURVES = {"LINE", "ARC", "CIRCLE", "ELLIPSE", "SPLINE", "LWPOLYLINE", "POLYLINE"}
_MOST_ENTITIES = 2000
# Shares of the drawing's extent: the sag that makes a circle of some 40 sides, and the gap that still joins two ends.
_SAG, _JOINED = 2e-3, 1e-5


def read_outline(data: bytes, source: str, layer: str | None = None) -> shapely.Geometry:
    """An outline within another is a hole, and one within a hole is metal again."""
    entities = [
        each for each in _entities(data, source) if layer is None or each.dxf.layer.lower() == layer.lower()
    ]
    curves = [each for each in entities if each.dxftype() in _CURVES]
    if not curves:
        where = f" on the layer {layer}" if layer else ""
        raise InputError(
            f"{source} has no lines, arcs or polylines{where}. Check cell.layer, and draw the metal's outline."
        )
    if len(layers := sorted({each.dxf.layer for each in curves})) > 1:
        raise InputError(
            f"{source} has outlines on the layers {', '.join(layers)}. Name the metal's in cell.layer."
        )
    if others := sorted({each.dxftype() for each in entities} - _CURVES):
        warn(f"{source}: only outlines are read, and not its {', '.join(others)}.")
    lines = _flattened(curves, source)
    grid = _JOINED * np.ptp(np.vstack(lines), axis=0).max()
    ends = np.array([line[[0, -1]] for line in lines]).reshape(-1, 2)
    ends = ends[np.argmax(np.linalg.norm(ends[:, None] - ends, axis=2) <= grid, axis=1)].reshape(-1, 2, 2)
    joined = [np.vstack([first, line[1:-1], last]) for line, (first, last) in zip(lines, ends, strict=True)]
    closed = [shapely.LineString(line) for line in joined if (line[0] == line[-1]).all()]
    chains = shapely.line_merge(
        shapely.MultiLineString([line for line in joined if (line[0] != line[-1]).any()])
    )
    areas: list[shapely.Polygon] = []
    for loop in (*closed, *shapely.get_parts(chains)):
        place = "({:g}, {:g})".format(*loop.coords[0])
        if not loop.is_closed or len(loop.coords) < 4:
            raise InputError(f"{source}: an outline ends at {place}. Close it.")
        if not (area := shapely.Polygon(loop.coords)).is_valid:
            raise InputError(f"{source}: the outline through {place} crosses itself. Redraw it.")
        areas.append(area)

    def drawn(metal: shapely.Geometry, area: shapely.Polygon) -> shapely.Geometry:
        return metal - area if metal.contains_properly(area) else metal | area

    return reduce(drawn, sorted(areas, key=lambda area: -area.area))


def _entities(data: bytes, source: str) -> list[Any]:
    from ezdxf import recover

    def exploded(entities: Iterable[Any], depth: int) -> Iterator[Any]:
        for each in entities:
            yield from (
                exploded(each.virtual_entities(), depth + 1)
                if each.dxftype() == "INSERT" and depth < 4
                else [each]
            )

    found = []
    try:
        for entity in exploded(recover.read(io.BytesIO(data))[0].modelspace(), 0):
            found.append(entity)
            if len(found) > _MOST_ENTITIES:
                break
    except Exception:  # ezdxf raises many kinds on a damaged file
        raise InputError(f"{source} is not a DXF file that can be read. Save it as ASCII DXF.") from None
    check_limit(source, len(found), _MOST_ENTITIES, "entities", "Give the drawing of one cell.")
    return found


def _flattened(curves: list[Any], source: str) -> list[Floats]:
    from ezdxf import path

    try:
        paths = [each for each in map(path.make_path, curves) if len(each)]
        extent = max(path.bbox(paths, fast=True).size)
        if not 0 < extent < 1e12:
            raise ValueError
        return [np.array([point.xyz[:2] for point in each.flattening(_SAG * extent, 5)]) for each in paths]
    except Exception:
        raise InputError(f"{source}: a curve in it is damaged, or has no size. Redraw it.") from None
