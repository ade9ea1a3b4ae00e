"""What makes a layout fit to build: no narrow resonances, few jumps, and sizes on the etching grid."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from raviz.antenna.antenna import Antenna
from raviz.cells.model import CellModel
from raviz.support.units import Booleans, Complexes, Floats, Integers, power

# A resonance is narrow where R changes this many times faster than it ever does for the most upright element.
_NARROW = 3.0
_JUMP_SHARE = 0.15
_SEARCH_SHARES = np.linspace(-0.1, 0.1, 21)


class Roughness(NamedTuple):
    """Size steps between neighbours: their root mean square, and the share over 15 % of the size range."""

    rms_step_mm: float
    jump_share: float


def roughness(neighbours: Integers, sizes_mm: Floats, range_mm: Floats) -> Roughness:
    if not len(neighbours):
        return Roughness(0.0, 0.0)
    steps = np.abs(sizes_mm[neighbours[:, 0]] - sizes_mm[neighbours[:, 1]])
    return Roughness(
        float(np.sqrt(np.mean(steps**2))), float(np.mean(steps > _JUMP_SHARE * np.ptp(range_mm, axis=1)))
    )


def roughness_cost(neighbours: Integers, sizes_mm: Floats, range_mm: Floats) -> tuple[float, Floats]:
    """A cost of steps between neighbours and its gradient. It levels off, since a phase wrap must jump."""
    first, second = neighbours.T
    cost, gradient = 0.0, np.empty(sizes_mm.shape)
    for axis, scale_mm in enumerate(_JUMP_SHARE * np.ptp(range_mm, axis=1)):
        sizes = sizes_mm[:, axis] / scale_mm
        steps = sizes[first] - sizes[second]
        levelled = 1 / (1 + steps * steps)
        cost += len(steps) - levelled.sum()
        pulls = 2 * steps * levelled * levelled / scale_mm
        gradient[:, axis] = np.bincount(first, pulls, len(sizes)) - np.bincount(second, pulls, len(sizes))
    count = max(len(neighbours), 1) * len(range_mm)
    return cost / count, gradient / count


def on_etching_grid(sizes_mm: Floats, range_mm: Floats, grid_mm: float) -> Floats:
    """The nearest multiples of `grid_mm` within the range. A grid of zero changes nothing."""
    if not grid_mm:
        return sizes_mm
    low, high = np.ceil(range_mm[:, 0] / grid_mm - 1e-9), np.floor(range_mm[:, 1] / grid_mm + 1e-9)
    return np.clip(np.round(np.clip(np.round(sizes_mm / grid_mm), low, high) * grid_mm, 9), *range_mm.T)


def steepness(slopes: Complexes) -> Floats:
    """(N, D): |∂R/∂size|, which is about the phase slope in radians per millimetre."""
    return np.sqrt(power(slopes).reshape(*slopes.shape[:2], 4) @ np.ones(4))


class ResonanceGuard:
    """Finds elements on narrow resonances, where etching errors and models' errors both count most."""

    def __init__(self, antenna: Antenna, frequencies_ghz: Sequence[float], model: CellModel) -> None:
        self.antenna, self.frequencies_ghz, self.model = antenna, frequencies_ghz, model
        upright = np.full(100, np.argmin(antenna.theta_deg))
        self.usual = (
            self._steepness(upright, np.linspace(*model.range_mm.T, len(upright))).max(axis=0) + 1e-12
        )

    def _steepness(self, elements: Integers, sizes_mm: Floats) -> Floats:
        theta, phi = self.antenna.theta_deg[elements], self.antenna.phi_deg[elements]
        return np.max(
            [steepness(self.model.response(f, theta, phi)(sizes_mm)[1]) for f in self.frequencies_ghz], axis=0
        )

    def resonant(self, sizes_mm: Floats) -> Booleans:
        """(N, D): which sizes lie on a narrow resonance at any frequency."""
        return self._steepness(np.arange(len(sizes_mm)), sizes_mm) > _NARROW * self.usual

    def cleared(self, sizes_mm: Floats, low_mm: Floats, high_mm: Floats) -> tuple[Floats, Floats, Floats]:
        """Sizes moved to the nearest calm place, with their bounds (N, D) closed against a return."""
        sizes_mm, low_mm, high_mm = sizes_mm.copy(), low_mm.copy(), high_mm.copy()
        for axis, resonant in enumerate(self.resonant(sizes_mm).T):
            elements = np.flatnonzero(resonant)
            if not len(elements):
                continue
            low, high = self.model.range_mm[axis]
            trials = np.repeat(sizes_mm[elements, None], len(_SEARCH_SHARES), axis=1)
            trials[..., axis] = np.clip(trials[..., axis] + _SEARCH_SHARES * (high - low), low, high)
            steep = self._steepness(elements.repeat(len(_SEARCH_SHARES)), trials.reshape(-1, trials.shape[2]))
            excess = np.maximum(
                steep[:, axis].reshape(len(elements), -1) / (0.8 * _NARROW * self.usual[axis]), 1
            )
            chosen = np.argmin(excess + 0.01 * np.abs(_SEARCH_SHARES), axis=1)
            moved = sizes_mm[elements, axis] = trials[np.arange(len(elements)), chosen, axis]
            grew = _SEARCH_SHARES[chosen] > 0
            low_mm[elements, axis], high_mm[elements, axis] = (
                np.where(grew, moved, low),
                np.where(grew, high, moved),
            )
        return sizes_mm, low_mm, high_mm
