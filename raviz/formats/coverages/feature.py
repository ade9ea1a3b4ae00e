"""What every coverage reader returns: named areas in longitude and latitude."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
import shapely
from numpy.typing import ArrayLike
from shapely.geometry.base import BaseGeometry

from raviz.coverage.lonlat import checked_points, lonlat_polygon
from raviz.formats.delimited import name_key
from raviz.support.errors import InputError, warn
from raviz.support.limits import MAX_VERTICES, check_limit

NAME_KEYS = ("name", "zone", "title", "label", "admin", "country", "region", "area", "beam")
# As in Natural Earth, Eurostat's GISCO, geoBoundaries and GADM.
ATLAS_KEYS = ("nameen", "nameengl", "shapename", "name2", "name1", "name0")
LEVEL_KEYS = ("leveldb", "leveldbi", "level", "gaindb", "gaindbi", "gain", "eirpdbw", "eirp", "contour")
_CODE_KEYS = ("id", "isoa2", "isoa3", "iso31661alpha2", "iso31661alpha3", "adm0a3")
_LEVEL = re.compile(
    r"((?<![\w.,])[-+])?(?<![\d.,])\d{1,4}([.,]\d{1,9})?(?=\s*db)|^-\d{1,4}([.,]\d{1,9})?$", re.IGNORECASE
)


@dataclass(frozen=True, eq=False)
class CoverageFeature:
    """`geometry` is a valid (Multi)Polygon within ±180°, made of `polygons` outlines of the file.

    `level_db` is a contour's level as the file gives it. `aliases` are other names that select the feature.
    """

    name: str
    geometry: BaseGeometry
    polygons: int = 1
    level_db: float | None = None
    aliases: tuple[str, ...] = ()


def level_in(text: str) -> float | None:
    """The level in a name such as "EIRP 48 dBW" or "-3"."""
    match = _LEVEL.search(text.replace("−", "-").strip()[:1000])
    return float(match[0].replace(",", ".")) if match else None


@dataclass
class Features:
    """Collects the features of the file `source`, within the limit on vertices."""

    source: str
    found: list[CoverageFeature] = field(default_factory=list)
    _vertices: int = 0
    _left_out: list[str] = field(default_factory=list)

    def polygon(self, rings: Sequence[ArrayLike], place: str) -> list[BaseGeometry]:
        """The polygon of an outline and its holes, or none if the outline encloses nothing."""
        shell, *holes = (self.points(ring, place) for ring in rings)
        if len(shell) < 3 or not shapely.linestrings(shell).convex_hull.area:
            self.leave_out(f"{place} encloses no area")
            return []
        return [lonlat_polygon(shell, [hole for hole in holes if len(hole) > 2], f"{self.source}, {place}")]

    def points(self, ring: ArrayLike, place: str) -> np.ndarray:
        points = checked_points(ring, f"{self.source}, {place}")
        # Atlases overshoot ±180° by a rounding error, which would leave a sliver on the other side.
        points = np.where(np.abs(np.abs(points) - 180) < 1e-6, np.round(points), points)
        self._vertices += len(points)
        check_limit(self.source, self._vertices, MAX_VERTICES, "vertices", "Simplify the outlines.")
        return points

    def contour(self, line: ArrayLike, place: str) -> list[BaseGeometry]:
        """The polygon inside a line that ends where it starts. Other lines are paths, and give none."""
        points = checked_points(line, f"{self.source}, {place}")
        if len(points) > 3 and np.abs(points[0] - points[-1]).max() < 1e-6:
            return self.polygon([points], place)
        if level_in(place) is not None:
            self.leave_out(f"{place} is a contour that does not close")
        return []

    def leave_out(self, reason: str) -> None:
        self._left_out.append(reason)

    def add(
        self,
        name: str,
        parts: list[BaseGeometry],
        properties: Mapping[str, object],
        aliases: Iterable[str] = (),
    ) -> None:
        """A feature, unless it has no parts. Its level and its codes come from `properties`."""
        if not parts:
            return
        levels = [level_in(f"{text} dB") for text in texts_of(properties, LEVEL_KEYS)] + [level_in(name)]
        self.found.append(
            CoverageFeature(
                name or f"feature {len(self.found) + 1}",
                parts[0] if len(parts) == 1 else shapely.union_all(parts),
                len(parts),
                next((level for level in levels if level is not None), None),
                (*filter(None, aliases), *texts_of(properties, _CODE_KEYS)),
            )
        )

    def result(self) -> list[CoverageFeature]:
        more = f" (and {len(self._left_out) - 1} more)" if len(self._left_out) > 1 else ""
        reason = f"{self._left_out[0]}{more}" if self._left_out else ""
        if not self.found:
            raise InputError(
                f"{self.source} holds no area{reason and ': '}{reason}. Give polygons or closed lines."
            )
        if reason:
            warn(f"{self.source}: {reason}, and was left out.")
        return self.found


def texts_of(properties: Mapping[str, object], keys: Sequence[str]) -> list[str]:
    """The filled plain values of these keys, whatever their letter case, in the order of `keys`."""
    plain = {
        name_key(key): value for key, value in properties.items() if isinstance(value, str | int | float)
    }
    return [text for key in keys if (text := _text(plain.get(key, "")))]


def _text(value: str | float) -> str:
    # JSON can spell half of a surrogate pair, which no file can be written with.
    return (
        str(round(value, 9) if isinstance(value, float) else value).encode(errors="replace").decode().strip()
    )
