"""The zones' floors and ceilings as two amplitudes at each of one set of directions."""

from collections.abc import Sequence

import numpy as np
import shapely

from raviz.antenna.antenna import Antenna
from raviz.coverage.bounds import allowed_gain_dbi
from raviz.coverage.regions import boundary_points, interior_points, step_for_count
from raviz.coverage.zone import Template, Zone
from raviz.support.units import Floats, field_to_db

ENOUGH_DB = 0.5
"""The score at which the work is done. Real cells have loss and phase errors, so it lies beyond the goals."""

# The masks lie this far within the goals, a little more, since projections reach them only in the limit.
_ROOM_DB = 0.6
_STEPS_PER_BEAMWIDTH = 4
_USUAL_GAP_DB = 3.0
_WISH_WEIGHT = 0.1


class SampledMasks:
    """`lower` and `upper` are (2, M) field amplitudes for X and Y, and `weights` (2, 2, M) go with the two.

    A zone that sets no gain wishes for the most that physics allows, which then is its floor.
    """

    def __init__(self, antenna: Antenna, frequency_ghz: float, zones: Sequence[Zone]) -> None:
        templates = []
        for zone in zones:
            templates += [(zone, floor, 0) for floor in zone.floors] + [
                (zone, top, 1) for top in zone.ceilings
            ]
            if not zone.floors and not zone.is_isolation:
                most_dbi = allowed_gain_dbi(antenna, frequency_ghz, zone.region)
                templates.append((zone, Template(zone.region, most_dbi), 2))
        regions = list(dict.fromkeys(template.region for _, template, _ in templates))
        beamwidth = antenna.beamwidth(frequency_ghz)
        # One lattice for all, so that points count alike. Small zones get a fine one, and vast ones a coarse.
        few, many = (max(step_for_count(region, count) for region in regions) for count in (1000, 40_000))
        step = np.clip(max(min(few, beamwidth / _STEPS_PER_BEAMWIDTH), many), beamwidth / 12, beamwidth / 2)
        inner, edges = (
            np.unique(np.concatenate(parts), axis=0)
            for parts in (
                [interior_points(region, step) for region in regions],
                [boundary_points(region, step) for region in regions],
            )
        )
        self.u, self.v = u, v = np.concatenate([inner, edges]).T

        # By floors, ceilings and wishes. A ceiling's level is negated, so that the strictest is the highest.
        goals_db, aims_db = np.full((2, 3, 2, len(u)), -np.inf)
        weights = np.zeros((3, 2, len(u)))
        for zone, template, kind in templates:
            inside = np.flatnonzero(shapely.intersects_xy(template.region.buffer(step / 40), u, v))
            levels_db = template.at(u[inside], v[inside]) * (-1 if kind == 1 else 1)
            slack_db = zone.mask.tolerance_db if zone.mask and zone.mask.holds(template) else 0.0
            for p in zone.polarization_indices:
                for values, own in (
                    (goals_db, levels_db - slack_db),
                    (aims_db, levels_db + max(_ROOM_DB - slack_db, 0)),
                    (weights, zone.weight),
                ):
                    values[kind, p, inside] = np.maximum(values[kind, p, inside], own)
        self._goals_db = goals_db
        self.lower, self.upper = 10 ** (np.maximum(aims_db[0], aims_db[2]) / 20), 10 ** (-aims_db[1] / 20)
        floor, ceiling, wish = weights / weights.max()
        self.weights = np.array([np.maximum(floor, wish * (_WISH_WEIGHT if floor.any() else 1)), ceiling])
        gaps_db = -aims_db[1] - aims_db[0]
        self._gap_db = max(gaps_db.min(), 1.0) if np.isfinite(gaps_db).any() else _USUAL_GAP_DB

    def relaxed(self, alpha: float) -> tuple[Floats, Floats]:
        """The masks moved apart, until their narrowest gap in dB is `alpha` times as wide."""
        factor = 10 ** ((alpha - 1) * self._gap_db / 40)
        return self.lower / factor, self.upper * factor

    def judge(self, amplitude: Floats) -> tuple[float, float]:
        """The least margin to a goal, NaN if there is none; and a score that counts the wishes too."""
        level_db = field_to_db(amplitude)
        floors, ceilings, wishes = (
            float(np.min(sign * level_db - goals))
            for sign, goals in zip((1, -1, 1), self._goals_db, strict=True)
        )
        margin_db = min(floors, ceilings)
        score = margin_db if np.isinf(wishes) else min(margin_db, ENOUGH_DB) + 0.02 * min(wishes, -1e-3)
        return margin_db if np.isfinite(margin_db) else np.nan, score

    def fitness(self, amplitude: Floats) -> float:
        """Equation (5) of Yu, Chen, Yang and Shi, with the zones' weights: the squares of what the main beam
        lacks below the lower mask, plus those of what rises above the upper one, side lobes included.
        """
        excess = np.maximum([self.lower - amplitude, amplitude - self.upper], 0)
        return float(np.sum(self.weights * excess**2))
