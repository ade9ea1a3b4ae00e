"""The edge of the Earth as a geostationary satellite sees it, for closing contours that end there."""

import numpy as np

from raviz.coverage.satellite import EQUATORIAL_RADIUS_KM, ORBIT_RADIUS_KM, POLAR_RADIUS_KM
from raviz.support.units import Floats

_RADIUS_RATIO = EQUATORIAL_RADIUS_KM / ORBIT_RADIUS_KM
_ECCENTRICITY_SQUARED = 1 - (POLAR_RADIUS_KM / EQUATORIAL_RADIUS_KM) ** 2


def arc_and_bearing_rad(lonlat_deg: Floats, slot_deg: float) -> tuple[Floats, Floats]:
    """The distance of points (N, 2) from the point below the satellite, and their bearing from north."""
    longitude, latitude = np.radians(lonlat_deg - [slot_deg, 0]).T
    east, north = np.cos(latitude) * np.sin(longitude), np.sin(latitude)
    return np.arctan2(np.hypot(east, north), np.cos(latitude) * np.cos(longitude)), np.arctan2(east, north)


def _lonlat_deg(arc_rad: Floats | float, bearing_rad: Floats, slot_deg: float) -> Floats:
    longitude = np.degrees(np.arctan2(np.sin(arc_rad) * np.sin(bearing_rad), np.cos(arc_rad)))
    latitude = np.degrees(np.arcsin(np.sin(arc_rad) * np.cos(bearing_rad)))
    return np.column_stack([(slot_deg + longitude + 180) % 360 - 180, latitude])


def limb_deg(slot_deg: float) -> Floats:
    """(N, 2) the places where the satellite is on the horizon."""
    bearing = np.radians(np.arange(0, 360, 0.5))
    sin_latitude = np.sqrt(1 - _RADIUS_RATIO**2) * np.cos(bearing)
    arc = np.arccos(_RADIUS_RATIO * np.sqrt(1 - _ECCENTRICITY_SQUARED * sin_latitude**2))
    return _lonlat_deg(arc, bearing, slot_deg)


def closed_behind_limb(lonlat_deg: Floats, slot_deg: float) -> Floats:
    """An open line, with its ends joined the short way round just behind the limb."""
    end, start = arc_and_bearing_rad(lonlat_deg[[-1, 0]], slot_deg)[1]
    bearings = end + np.linspace(0, (start - end + np.pi) % (2 * np.pi) - np.pi, 181)
    return np.vstack([lonlat_deg, _lonlat_deg(np.radians(85), bearings, slot_deg)])
