"""From the features of a file to a zone's outline, and to what `raviz inspect` says."""

import unicodedata
from collections.abc import Sequence
from typing import Any

import shapely
from shapely.geometry.base import BaseGeometry

from raviz.formats.coverages.feature import CoverageFeature, are_nested, level_in
from raviz.support.errors import InputError, warn

STATION_RADIUS_DEG = 0.05
"""About 5 km, or 0.01° as seen from orbit."""


def coverage_outline(
    features: Sequence[CoverageFeature], select: Sequence[str] | None = None
) -> BaseGeometry:
    """The union of all features, or of those selected by name, code, folder, beam or level ("-3 dB")."""
    if select:
        wanted = [select] if isinstance(select, str) else select
        features = [feature for name in wanted for feature in _named(features, name)]
    elif len(levels := sorted({feature.level_db for feature in features} - {None}, key=str)) > 1:
        shown = ", ".join(f"{level:g}" for level in levels[:12])
        warn(f"The coverage has contours at several levels ({shown} dB), and all are used. Select one.")
    elif not levels and are_nested(features):
        warn("The coverage's areas lie within each other, as contours do, and all are used. Select one.")
    outline = shapely.union_all([feature.geometry for feature in features])
    return outline if outline.area else outline.buffer(STATION_RADIUS_DEG) & shapely.box(-180, -90, 180, 90)


def _named(features: Sequence[CoverageFeature], name: str) -> list[CoverageFeature]:
    key = _key(name)
    is_level = not key.removesuffix("w").removesuffix("i").removesuffix("db").strip("+-.,0123456789 ")
    level = level_in(key if "db" in key else f"{key} dB") if is_level else None
    found = (
        [feature for feature in features if _key(feature.name) == key]
        or [feature for feature in features if key in map(_key, feature.aliases)]
        or [feature for feature in features if level is not None and feature.level_db == level]
    )
    if not found:
        names = list(dict.fromkeys(feature.name[:60] for feature in features))
        shown = ", ".join(map(repr, names[:20])) + (", …" if len(names) > 20 else "")
        raise InputError(f"The coverage has no feature {name!r}. Choose from {shown}.")
    return found


def _key(name: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", name).replace("−", "-").casefold().split())


def describe_coverage(features: Sequence[CoverageFeature]) -> dict[str, Any]:
    """Plain JSON types. `polygons` counts the file's outlines, before any is split at ±180°."""
    geometries = [feature.geometry for feature in features]
    return {
        "kind": "coverage",
        "polygons": sum(feature.polygons for feature in features),
        "holes": int(shapely.get_num_interior_rings(shapely.get_parts(geometries)).sum()),
        "stations": len(shapely.get_coordinates([each for each in geometries if not each.area])),
        "bounds_lonlat_deg": shapely.total_bounds(geometries).tolist(),
        "features": [feature.name for feature in features],
        "levels_db": [feature.level_db for feature in features],
    }
