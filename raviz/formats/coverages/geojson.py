"""GeoJSON: polygons and closed lines, at any depth of collections."""

import json
import re
from collections.abc import Iterator
from typing import Any

from shapely.geometry.base import BaseGeometry

from raviz.formats.coverages.feature import ATLAS_KEYS, NAME_KEYS, CoverageFeature, Features, texts_of
from raviz.support.errors import InputError
from raviz.support.limits import MAX_NESTING, check_limit

_VALUE_START = re.compile(r"[^\s\x1e]")
# WGS84, and the national datums that lie within metres of it.
_GEOGRAPHIC = re.compile(
    r"CRS:?8[34]|WGS ?84\W*$|\b(4326|4979|4258|4269|4283|4490|4612|4617|4674|6668|7844)\b"
)


def read_geojson(text: str, name: str) -> list[CoverageFeature]:
    try:
        root = list(_documents(text))
    except json.JSONDecodeError as error:
        raise InputError(
            f"{name}, line {error.lineno}, column {error.colno}: not valid JSON ({error.msg}). "
            "Correct it, or export the file again."
        ) from None
    except (RecursionError, ValueError):
        raise InputError(f"{name}: the nesting or a number is beyond the limits. Export it again.") from None
    features = Features(name)
    add_features(root, features)
    return features.result()


def add_features(root: list[Any], features: Features) -> None:
    for number, feature in enumerate(_features(root, features.source, 0), 1):
        properties = feature.get("properties")
        properties = {"id": feature.get("id"), **(properties if isinstance(properties, dict) else {})}
        title = next(iter(texts_of(properties, (*NAME_KEYS, *ATLAS_KEYS, "id"))), "")
        place = f"feature {number}" + (f" ({title[:60]})" if title else "")
        geometry = feature.get("geometry") if feature["type"] == "feature" else feature
        features.add(title, list(_parts(geometry, features, place, 0)), properties, texts_of(feature, ["id"]))


def _documents(text: str) -> Iterator[Any]:
    """The one JSON value of a file, or each of a sequence with a feature per line."""
    decoder, end = json.JSONDecoder(), 0
    while start := _VALUE_START.search(text, end):
        value, end = decoder.raw_decode(text, start.start())
        yield value


def _object(value: Any, where: str) -> dict[str, Any]:
    """A GeoJSON object with its keys and its type in lower case."""
    members = (
        {key.strip().lower(): member for key, member in value.items()} if isinstance(value, dict) else {}
    )
    if not isinstance(members.get("type"), str):
        raise InputError(f'{where}: expected a GeoJSON object with a "type". Export the file as GeoJSON.')
    crs: Any = members.get("crs")
    system = texts_of(crs["properties"], ["name", "code"]) if _has_properties(crs) else []
    if system and not _GEOGRAPHIC.search(system[0].upper()):
        raise InputError(
            f"{where}: the coordinates are in {system[0][:60]}. Export them in WGS84 (EPSG:4326)."
        )
    return members | {"type": members["type"].strip().lower()}


def _has_properties(value: Any) -> bool:
    return isinstance(value, dict) and isinstance(value.get("properties"), dict)


def _items(value: Any, where: str) -> list[Any]:
    if not isinstance(value, list | tuple):
        raise InputError(f"{where}: a list is missing, or the brackets do not fit the type. Export it again.")
    return list(value)


def _features(value: Any, name: str, depth: int) -> Iterator[dict[str, Any]]:
    check_limit(name, depth, MAX_NESTING, "levels of nesting", "Flatten the collections.")
    if not isinstance(value, list) and (value := _object(value, name))["type"] != "featurecollection":
        yield value
        return
    for member in _items(value if isinstance(value, list) else value.get("features"), name):
        yield from _features(member, name, depth + 1)


def _parts(value: Any, features: Features, place: str, depth: int) -> Iterator[BaseGeometry]:
    if value in (None, {}):
        return
    where = f"{features.source}, {place}"
    check_limit(where, depth, MAX_NESTING, "levels of nesting", "Flatten the collections.")
    geometry = _object(value, where)
    kind = geometry["type"].removeprefix("multi")

    def points(ring: Any) -> list[Any]:
        return [_items(position, where)[:2] for position in _items(ring, where)]

    if kind == "geometrycollection":
        for member in _items(geometry.get("geometries"), where):
            yield from _parts(member, features, place, depth + 1)
    elif geometry.get("coordinates", []) is None:
        features.leave_out(f"{place} has no coordinates")
    elif kind in ("polygon", "linestring"):
        coordinates = _items(geometry.get("coordinates"), where)
        for shape in coordinates if kind != geometry["type"] else [coordinates]:
            if kind == "linestring" and _items(shape, where):
                yield from features.contour(points(shape), place)
            elif rings := [points(ring) for ring in _items(shape, where) if ring != []]:
                yield from features.polygon(rings, place)
    elif kind == "point":
        coordinates = geometry.get("coordinates") or []
        is_one = coordinates and kind == geometry["type"]
        yield from features.stations(lambda: points([coordinates] if is_one else coordinates), place)
    else:
        raise InputError(
            f"{where}: '{geometry['type'][:40]}' is no GeoJSON geometry. Convert the file to GeoJSON."
        )
