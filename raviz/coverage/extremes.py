"""The worst point of a pattern over a region, found to well within 0.02 dB."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import shapely
from scipy.spatial import KDTree
from shapely.geometry.base import BaseGeometry

from raviz.coverage.regions import boundary_points, interior_points, step_for_count
from raviz.support.units import Booleans, Floats

_STEPS_PER_BEAMWIDTH = 8
_FEWEST_STEPS_PER_BEAMWIDTH = 3
_MANY_POINTS = 300_000
_MOST_DIPS = 64
_PATCH = np.stack(np.meshgrid(*[np.arange(-2, 3)] * 2), axis=-1).reshape(-1, 2)


class Lowest(NamedTuple):
    value: float
    u: float
    v: float


class RegionSearch:
    """A lattice inside the region and a dense boundary; then a closer look at each dip that could be lowest."""

    def __init__(self, region: BaseGeometry, beamwidth: float) -> None:
        self.region = region
        coarsest = min(step_for_count(region, _MANY_POINTS), beamwidth / _FEWEST_STEPS_PER_BEAMWIDTH)
        self.step = min(max(beamwidth / _STEPS_PER_BEAMWIDTH, coarsest), step_for_count(region, 200))
        self.finest_step = min(beamwidth / 64, self.step / 2)
        # A band-limited pattern can hide a dip of about this depth between the points.
        self.doubt_db = 0.3 + 45 * (self.step / beamwidth) ** 2
        inside = interior_points(region, self.step)
        self.inside_count = len(inside)
        self.points = np.concatenate([inside, boundary_points(region, beamwidth / 64)])
        self.neighbours = KDTree(inside).query_pairs(1.5 * self.step, output_type="ndarray").T

    def lowest(self, levels_at: Callable[[Floats], Floats], dips_only: bool = False) -> list[Lowest]:
        """The minimum of each of K levels, which `levels_at` gives as (K, M) at points (M, 2).

        With `dips_only`, a slope that runs out of the region does not count, and no dip gives infinity.
        """
        values = levels_at(self.points)
        if dips_only:
            values = np.array(
                [np.where(self._is_dip(row) & self._is_enclosed, row, np.inf) for row in values]
            )
        best = [self._least(row, self.points) for row in values]
        dips = [self._dips(row, least.value) for row, least in zip(values, best, strict=True)]
        rows = np.repeat(np.arange(len(values)), [len(found) for found in dips])
        centres, step = self.points[np.concatenate(dips)], self.step
        while len(centres) and step > self.finest_step:
            step /= 3
            patches = centres[:, None] + step * _PATCH
            inside = shapely.intersects_xy(self.region, patches[..., 0], patches[..., 1])
            levels = np.full(inside.shape, np.inf)
            levels[inside] = levels_at(patches[inside])[rows[np.nonzero(inside)[0]], np.arange(inside.sum())]
            centres = patches[np.arange(len(patches)), levels.argmin(axis=1)]
            for row in np.unique(rows):
                best[row] = min(best[row], self._least(levels[rows == row].min(axis=1), centres[rows == row]))
        return best

    @staticmethod
    def _least(values: Floats, points: Floats) -> Lowest:
        index = np.argmin(values)
        return Lowest(float(values[index]), *points[index].tolist())

    @property
    def _is_enclosed(self) -> Booleans:
        return np.bincount(self.neighbours.ravel(), minlength=len(self.points)) == 8

    def _is_dip(self, values: Floats) -> Booleans:
        first, second = self.neighbours
        is_dip = np.arange(len(values)) < self.inside_count
        is_dip[np.where(values[first] > values[second], first, second)] = False
        return is_dip

    def _dips(self, values: Floats, least: float) -> np.ndarray:
        found = np.flatnonzero(self._is_dip(values) & (values < least + self.doubt_db))
        return found[np.argsort(values[found])[:_MOST_DIPS]]
