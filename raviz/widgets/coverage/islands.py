"""The islands of a zone's countries, to keep or drop one by one. No widget is here."""

from typing import NamedTuple

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from raviz.coverage.countries import country_outline, mainland, outlying_parts
from raviz.project.design import Design
from raviz.widgets.coverage.edits import Changes

DROPPED = "dropped_parts_lonlat_deg"
_KM_PER_DEG = 111.2


class Island(NamedTuple):
    country: str
    outline: BaseGeometry
    lonlat_deg: tuple[float, float]  # a point on it
    is_kept: bool

    @property
    def label(self) -> str:
        lon, lat = self.lonlat_deg
        area_km2 = float(f"{self.outline.area * _KM_PER_DEG**2 * np.cos(np.radians(lat)):.2g}")
        place = f"{abs(lon):.1f}° {'EW'[lon < 0]}, {abs(lat):.1f}° {'NS'[lat < 0]}"
        return f"{'✓' if self.is_kept else '✗'} {self.country}: {place}, {area_km2:,.0f} km²"


def _point_on(part: BaseGeometry) -> tuple[float, float]:
    lon_deg, lat_deg = part.representative_point().coords[0]
    return round(lon_deg, 4), round(lat_deg, 4)


def overseas_points(country: str) -> list[tuple[float, float]]:
    near = mainland(country_outline(country))
    return [
        point for point in map(_point_on, outlying_parts(country)) if not shapely.intersects_xy(near, *point)
    ]


def islands_of(design: Design, index: int) -> list[Island]:
    zone, islands = design.spec.zone[index], []
    ground = zone.ground(design.files) if zone.countries else None
    for country in zone.countries or []:
        for part in outlying_parts(country):
            point = _point_on(part)
            islands.append(Island(country, part, point, bool(shapely.intersects_xy(ground, *point))))
    return islands


def toggled(islands: list[Island], chosen: Island, index: int) -> Changes:
    """Parts that were left out for being overseas are named too, so that only this one changes."""
    dropped = [island.lonlat_deg for island in islands if island.is_kept == (island is chosen)]
    return {f"zone.{index}.mainland_only": None, f"zone.{index}.{DROPPED}": dropped or None}
