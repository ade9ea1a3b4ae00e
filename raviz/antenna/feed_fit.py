"""The cos^q feed nearest to any pattern, and how far the pattern is from it."""

from dataclasses import dataclass, replace

import numpy as np

from raviz.antenna.antenna import Antenna
from raviz.antenna.feed import CosinePattern, FeedPattern
from raviz.support.units import Floats, field_to_db, power

_MOST_DIRECTIONS = 2000


@dataclass(frozen=True, eq=False)
class CosineDifference:
    """A feed's co-polar incident field relative to that of `cosine`: (2, N), X then Y, at the elements.

    Both feeds radiate the same power. The phase is given about its mean, weighted by the illumination.
    """

    cosine: CosinePattern
    amplitude_db: Floats
    phase_deg: Floats


def cosine_difference(
    antenna: Antenna, frequency_ghz: float, cosine: CosinePattern | None = None
) -> CosineDifference:
    """Compare the antenna's feed with `cosine`, by default the best fit in the directions of the elements."""
    if cosine is None:
        chosen = np.random.default_rng(0).permutation(len(antenna.positions_mm))[:_MOST_DIRECTIONS]
        cosine = _fit(
            antenna.feed.pattern, frequency_ghz, *antenna.feed.angles_rad(antenna.positions_mm[chosen])
        )
    own = antenna.copolar_incident_field(frequency_ghz)
    model = Antenna(antenna.aperture, replace(antenna.feed, pattern=cosine)).copolar_incident_field(
        frequency_ghz
    )
    product = own * model.conj()
    phase_deg = np.angle(product * product.sum(axis=1, keepdims=True).conj(), deg=True)
    return CosineDifference(cosine, field_to_db(own) - field_to_db(model), phase_deg)


def _fit(pattern: FeedPattern, frequency_ghz: float, theta: Floats, phi: Floats) -> CosinePattern:
    from scipy.optimize import least_squares

    ludwig = np.array([[np.cos(phi), -np.sin(phi)], [np.sin(phi), np.cos(phi)]])

    def copolar(feed: FeedPattern) -> Floats:
        amplitude = np.abs(np.sum(feed.field(frequency_ghz, theta, phi) * ludwig, axis=1)).ravel()
        return amplitude / max(np.sqrt(power(amplitude).sum()), 1e-300)

    target = copolar(pattern)
    # Start from the beam that is about 10 dB down at the edge.
    start = 2.3 / max(theta.max() ** 2, 1e-6)
    fit = least_squares(
        lambda q: copolar(CosinePattern(*q)) - target,
        [start, start],
        bounds=(0, np.inf),
        x_scale=start,
        gtol=1e-14,
    )
    return CosinePattern(float(fit.x[0]), float(fit.x[1]))
