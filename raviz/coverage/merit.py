"""Figures of merit by zone and polarisation."""

from collections.abc import Callable, Sequence
from functools import lru_cache

import numpy as np
import pandas as pd
import shapely
from shapely.geometry.base import BaseGeometry

from raviz.antenna.antenna import Antenna, Radiator
from raviz.coverage.extremes import Lowest, RegionSearch
from raviz.coverage.regions import area_samples
from raviz.coverage.zone import Template, Zone
from raviz.farfield.pattern import Pattern
from raviz.support.units import POLARIZATIONS, Complexes, Floats

MARGIN_COLUMNS = ("gain_margin_db", "xpd_margin_db", "xpi_margin_db", "ceiling_margin_db", "mask_margin_db")
_COMPLIANCE_POINTS = 800


class MeritMeter:
    """Figures of merit of an antenna over zones at one frequency, planned once for many layouts.

    `frame` is that of Ludwig-3, as in `Antenna.far_field`.
    """

    def __init__(
        self, antenna: Antenna, frequency_ghz: float, zones: Sequence[Zone], frame: Floats | None = None
    ) -> None:
        self.antenna, self.frequency_ghz, self.zones, self.frame = antenna, frequency_ghz, zones, frame
        self._search = lru_cache(maxsize=None)(self._plan_search)
        self._compliance = [area_samples(zone.region, _COMPLIANCE_POINTS) for zone in zones]
        self._compliance_radiators = [self._radiator(points) for points, _ in self._compliance]

    def _radiator(self, points: Floats) -> Radiator:
        return Radiator(self.antenna, self.frequency_ghz, *points.T, frame=self.frame)

    def _plan_search(self, region: BaseGeometry) -> tuple[RegionSearch, Radiator]:
        search = RegionSearch(region, self.antenna.beamwidth(self.frequency_ghz))
        return search, self._radiator(search.points)

    def _lowest(
        self, region: BaseGeometry, r: Complexes, levels: Callable[[Pattern], Floats]
    ) -> list[Lowest]:
        search, radiator = self._search(region)
        return search.lowest(
            levels(radiator.pattern(r)), lambda points: levels(self._radiator(points).pattern(r))
        )

    def _worst_violation_db(self, templates: Sequence[Template], sign: int, r: Complexes) -> Floats:
        """(2,): how far the gain falls below (sign 1) or rises above (sign −1) the templates."""
        worst = np.full(2, -np.inf)
        for template in templates:

            def margins(pattern: Pattern, template: Template = template) -> Floats:
                return sign * (pattern.co_dbi - template.at(pattern.u, pattern.v))

            worst = np.maximum(worst, [-found.value for found in self._lowest(template.region, r, margins)])
        return worst

    def rows(self, r: Complexes) -> list[dict[str, object]]:
        """A row for each zone and each of its polarisations."""
        return [row for index in range(len(self.zones)) for row in self._zone_rows(index, r)]

    def _zone_rows(self, index: int, r: Complexes) -> list[dict[str, object]]:
        zone = self.zones[index]
        found = self._lowest(
            zone.region, r, lambda p: np.concatenate([p.co_dbi, p.xpd_db, -p.cross_dbi, -p.co_dbi])
        )
        shares = compliance(zone, self._compliance_radiators[index].pattern(r), self._compliance[index][1])
        if zone.mask:
            below = self._worst_violation_db(zone.mask.floors, 1, r)
            above = self._worst_violation_db(zone.mask.ceilings, -1, r)
        rows: list[dict[str, object]] = []
        for p in zone.polarization_indices:
            co, xpd, cross, peak = found[p::2]
            xpi_db = co.value + cross.value
            margins = (
                _margin(co.value, zone.min_gain_dbi),
                _margin(xpd.value, zone.min_xpd_db),
                _margin(xpi_db, zone.min_xpi_db),
                -_margin(-peak.value, zone.max_gain_dbi),
                zone.mask.tolerance_db - max(below[p], above[p]) if zone.mask else np.nan,
            )
            least = min((margin for margin in margins if not np.isnan(margin)), default=np.nan)
            row = {
                "frequency_ghz": self.frequency_ghz,
                "zone": zone.name,
                "polarization": POLARIZATIONS[p],
                "cp_min_dbi": co.value,
                "xpd_min_db": xpd.value,
                "xpi_db": xpi_db,
                "meets_spec": not least < 0,
                "margin_db": least,
                "cp_max_dbi": -peak.value,
                "compliance": shares[p],
                **dict(zip(MARGIN_COLUMNS, margins, strict=True)),
            }
            if zone.mask:
                row |= {"below_mask_db": max(below[p], 0.0), "above_mask_db": max(above[p], 0.0)}
            for name, point in (("cp_min", co), ("xpd_min", xpd), ("cross_max", cross), ("cp_max", peak)):
                row |= {f"{name}_u": point.u, f"{name}_v": point.v}
            rows.append(row)
        return rows


def _margin(value: float, goal: float | None) -> float:
    return np.nan if goal is None else value - goal


def merit_table(
    meters: Sequence[MeritMeter], reflections: Sequence[Complexes], stage: str, model: str
) -> pd.DataFrame:
    """The rows of every frequency, as in merit.csv. A margin has a column only if some zone sets its goal."""
    table = pd.DataFrame(
        {"stage": stage, "model": model, **row}
        for meter, r in zip(meters, reflections, strict=True)
        for row in meter.rows(r)
    )
    return table.drop(columns=[name for name in MARGIN_COLUMNS if table[name].isna().all()])


def compliance(zone: Zone, pattern: Pattern, area: Floats) -> Floats:
    """(2,): the share of a zone's area that meets its gain and XPD goals, for X and Y.

    The pattern's points (M,) may lie anywhere and at any density: each counts by its `area`.
    NaN if none with an area lies in the zone.
    """
    u, v = pattern.u, pattern.v
    met = pattern.xpd_db >= (-np.inf if zone.min_xpd_db is None else zone.min_xpd_db)
    for templates, sign in ((zone.floors, 1), (zone.ceilings, -1)):
        for template in templates:
            slack_db = zone.mask.tolerance_db if zone.mask and zone.mask.holds(template) else 0.0
            within = sign * (pattern.co_dbi - template.at(u, v)) >= -slack_db
            met &= within | ~shapely.intersects_xy(template.region, u, v)
    weights = area * shapely.intersects_xy(zone.region, u, v)
    return np.sum(met * weights, axis=1) / weights.sum() if weights.any() else np.full(2, np.nan)


def shortfalls(table: pd.DataFrame) -> list[str]:
    """A sentence for each goal that a row of a merit table misses."""
    goals = dict(zip(MARGIN_COLUMNS, ("CPmin", "XPDmin", "XPI", "the gain ceiling", "the mask"), strict=True))
    return [
        f"{row['zone']}, {row['polarization']}, {row['frequency_ghz']:g} GHz: {goal} is missed by "
        f"{-row[column]:.2f} dB ({row['model']})."
        for row in table.to_dict("records")
        for column, goal in goals.items()
        if row.get(column, 0) < 0
    ]
