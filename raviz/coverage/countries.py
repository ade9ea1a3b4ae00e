"""Country outlines from Natural Earth at 1:50 million, by name or ISO 3166 code."""

import difflib
import json
import re
import unicodedata
from functools import cache
from importlib.resources import files
from typing import Any

import numpy as np
import shapely
from shapely.affinity import translate
from shapely.geometry.base import BaseGeometry

from raviz.coverage.lonlat import lonlat_polygon
from raviz.support.errors import InputError
from raviz.support.units import Floats

_WIDE_GAP_DEG = 6.0  # joins the halves of Malaysia, but not the Canaries to Spain


def country_names() -> list[str]:
    return sorted(names[0] for _, _, *names in _data("country-codes.json").values())


def country_outline(name_or_iso: str) -> BaseGeometry:
    """A country in longitude and latitude, by English name, alpha-2 or alpha-3 code, in any case."""
    units, key = _units_by_key(), _key(name_or_iso)
    if key not in units:
        near = [known for known in units if len(key) > 3 and key in known]
        near += difflib.get_close_matches(key[:100], units, cutoff=0.7)
        names = list(dict.fromkeys(_name_of(units[known]) for known in near))[:4]
        hint = f"Did you mean {' or '.join(names)}? " if names else ""
        raise InputError(
            f"{name_or_iso!r} is not a known country. {hint}Give its English name or its ISO 3166 code."
        )
    return _outline(units[key])


def mainland(outline: BaseGeometry) -> BaseGeometry:
    """The largest part, and all that can be reached from it without crossing a wide gap."""
    parts = shapely.get_parts(outline)
    hulls = shapely.convex_hull(parts)
    kept = np.arange(len(parts)) == shapely.area(parts).argmax()
    while True:
        near = shapely.multipolygons(hulls[kept])
        grown = np.any(
            [shapely.dwithin(translate(near, turn), hulls, _WIDE_GAP_DEG) for turn in (-360, 0, 360)], axis=0
        )
        if np.array_equal(grown, kept):
            return shapely.union_all(parts[kept])
        kept = grown


def outlying_parts(name_or_iso: str) -> list[BaseGeometry]:
    """A country's islands and other parts beside its largest, the larger first."""
    return sorted(shapely.get_parts(country_outline(name_or_iso)), key=lambda part: -part.area)[1:]


def all_outlines() -> dict[str, BaseGeometry]:
    """Every outline, by name."""
    return {_name_of(unit): _outline(unit) for unit in _data("country-codes.json")}


def border_lines() -> list[Floats]:
    """Coasts and borders in longitude and latitude, each once, for drawing. A line may jump at ±180°."""
    return [_ring([arc]) for arc in range(len(_data("countries-50m.json")["arcs"]))]


@cache
def _data(name: str) -> Any:
    return json.loads((files("raviz.coverage") / "data" / name).read_bytes())


def _name_of(unit: str) -> str:
    return _data("country-codes.json")[unit][2]


def _key(name: str) -> str:
    """Case, accents, blanks and punctuation do not count."""
    return re.sub(r"[^a-z0-9]", "", unicodedata.normalize("NFKD", name.replace("&", "and")).casefold())


@cache
def _units_by_key() -> dict[str, str]:
    codes = _data("country-codes.json")
    return {_key(label): unit for unit, labels in codes.items() for label in (unit, *labels) if label}


@cache
def _outline(unit: str) -> BaseGeometry:
    shapes = _data("countries-50m.json")["objects"]["countries"]["geometries"]
    shape = next(shape for shape in shapes if shape["properties"]["name"] == unit)
    parts = []
    for polygon in shape["arcs"] if shape["type"] == "MultiPolygon" else [shape["arcs"]]:
        # Antarctica's first ring only marks the pole.
        shell, *holes = (ring for ring in map(_ring, polygon) if ring[:, 1].max() > -89.99)
        parts.append(lonlat_polygon(shell, holes, unit))
    return shapely.union_all(parts)


def _ring(arcs: list[int]) -> Floats:
    """TopoJSON stores arcs as steps on an integer grid. The index ~i means arc i backwards."""
    topology = _data("countries-50m.json")
    lines = [np.cumsum(topology["arcs"][max(arc, ~arc)], axis=0)[:: 1 if arc >= 0 else -1] for arc in arcs]
    return np.round(np.vstack(lines) * topology["transform"]["scale"] + topology["transform"]["translate"], 6)
