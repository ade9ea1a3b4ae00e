"""A coverage as a table: a row per vertex, or a row per polygon in well-known text."""

import re
from itertools import groupby

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from raviz.coverage.lonlat import polygons_of
from raviz.formats.coverages.feature import LEVEL_KEYS, NAME_KEYS, CoverageFeature, Features
from raviz.formats.delimited import DEG_PER_UNIT, Sheet
from raviz.support.errors import InputError, warn
from raviz.support.units import Floats

_LONGITUDE = ("longitude", "lon", "long", "lng")
_LATITUDE = ("latitude", "lat")
_WKT = ("wkt", "geometry", "geom", "the_geom")
_POLYGON = re.compile(r"(multi)?polygon[ zm]*\( *\([-+.,()e\d ]*\)", re.IGNORECASE)
_RING = ("ring", "part", "polygon", "polygon_id", "shape_id", "group", "island")
_DEGREES = DEG_PER_UNIT | dict.fromkeys(["°e", "°n", "deg e", "deg n", "dege", "degn", "e", "n"], 1.0)


def has_coverage_columns(sheet: Sheet) -> bool:
    return _first(sheet, _WKT) is not None or None not in (sheet.find(*_LONGITUDE), sheet.find(*_LATITUDE))


def read_coverage_sheet(sheet: Sheet) -> list[CoverageFeature]:
    features = Features(sheet.name)
    names, levels = (_labels(sheet, _first(sheet, keys)) for keys in (NAME_KEYS, LEVEL_KEYS))
    if (column := _first(sheet, _WKT)) is not None and sheet.find(*_LONGITUDE) is None:
        for row, (name, level) in enumerate(zip(names, levels, strict=True)):
            features.add(name, _wkt_parts(sheet, row, column, features), {"level": level})
        return features.result()
    points = _points(sheet)
    ring_labels = [_labels(sheet, column) for key in _RING if (column := sheet.find(key)) is not None]
    by_feature: dict[tuple[str, str], list[int]] = {}
    for row, key in enumerate(zip(names, levels, strict=True)):
        by_feature.setdefault(key, []).append(row)
    for (name, level), rows in by_feature.items():
        parts: list[BaseGeometry] = []
        for _, group in groupby(rows, lambda row: [labels[row] for labels in ring_labels]):
            for ring in _rings(points, list(group)):
                _place(features.polygon([points[ring]], f"the ring from line {sheet.lines[ring[0]]}"), parts)
        features.add(name, parts, {"level": level})
    return features.result()


def _first(sheet: Sheet, keys: tuple[str, ...]) -> int | None:
    return next((column for key in keys if (column := sheet.find(key)) is not None), None)


def _labels(sheet: Sheet, column: int | None) -> list[str]:
    """A column in which an empty cell repeats the one above."""
    labels = [""] * len(sheet.rows) if column is None else sheet.texts(column)
    for row in range(1, len(labels)):
        labels[row] = labels[row] or labels[row - 1]
    return labels


def _points(sheet: Sheet) -> Floats:
    if sheet.titles == ("", ""):
        warn(f"{sheet.name} has no header, and was read as longitude, then latitude. Add the header lon,lat.")
        columns = [0, 1]
    else:
        columns = [sheet.require(*_LONGITUDE), sheet.require(*_LATITUDE)]
    return np.column_stack([sheet.scaled(column, _DEGREES, "deg") for column in columns])


def _rings(points: Floats, rows: list[int]) -> list[list[int]]:
    """A ring ends where its first point comes again."""
    rings: list[list[int]] = [[]]
    for row in rows:
        rings[-1].append(row)
        if len(rings[-1]) > 3 and (points[row] == points[rings[-1][0]]).all():
            rings.append([])
    return [ring for ring in rings if ring]


def _place(polygons: list[BaseGeometry], parts: list[BaseGeometry]) -> None:
    """A ring within an earlier one is a hole in it. Any other is a new part."""
    for polygon in polygons:
        around = next((index for index, part in enumerate(parts) if part.covers(polygon)), None)
        if around is None:
            parts.append(polygon)
        elif not parts[around].equals(polygon):
            parts[around] = polygons_of(parts[around] - polygon)


def _wkt_parts(sheet: Sheet, row: int, column: int, features: Features) -> list[BaseGeometry]:
    text = sheet.rows[row][column].removeprefix("SRID=4326;")  # As PostGIS writes it
    with np.errstate(all="ignore"):
        geometry = shapely.from_wkt(text, on_invalid="ignore") if _POLYGON.fullmatch(text) else None
    if geometry is None:
        raise InputError(f"{sheet.place(row, column)}: this is no POLYGON or MULTIPOLYGON. Export it again.")
    shapes = [
        list(map(shapely.get_coordinates, shapely.get_rings(part))) for part in shapely.get_parts(geometry)
    ]
    return [part for rings in shapes if rings for part in features.polygon(rings, f"line {sheet.lines[row]}")]
