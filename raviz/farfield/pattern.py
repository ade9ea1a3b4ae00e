"""Co- and cross-polar fields from the four spectrum functions of an aperture."""

from dataclasses import dataclass

import numpy as np

from raviz.support.units import Complexes, Floats, field_to_db, wavenumber_per_mm


@dataclass(frozen=True, eq=False)
class Pattern:
    """Far fields at directions (u, v). `co` and `cross` are (2, *u.shape), X then Y, and |·|² is gain."""

    u: Floats
    v: Floats
    co: Complexes
    cross: Complexes

    @property
    def co_dbi(self) -> Floats:
        return field_to_db(self.co)

    @property
    def cross_dbi(self) -> Floats:
        return field_to_db(self.cross)

    @property
    def xpd_db(self) -> Floats:
        return self.co_dbi - self.cross_dbi


def ludwig3_vectors(directions: Floats) -> Floats:
    """The x and y unit vectors of Ludwig's third definition, (2, 3, M), at unit vectors (3, M)."""
    u, v, w = directions
    bend = 1 / np.maximum(1 + w, 1e-12)
    return np.array([[1 - u * u * bend, -u * v * bend, -u], [-u * v * bend, 1 - v * v * bend, -v]])


def radiation_weights(
    frequency_ghz: float, period_mm: tuple[float, float], u: Floats, v: Floats, frame: Floats | None = None
) -> Complexes:
    """(2, 4, M): what the spectra of (Ex, Ey, ηHx, ηHy) add to the Ludwig-3 x and y far fields.

    This is the first principle of equivalence, times the cell pattern. The rows of `frame` are the axes
    in which Ludwig-3 is taken; the default is the array's own.
    """
    k = wavenumber_per_mm(frequency_ghz)
    direction = np.array([u, v, np.sqrt(np.maximum(1 - u * u - v * v, 0))])
    axes = np.eye(3) if frame is None else frame
    e = np.einsum("ji,pjm->pim", axes, ludwig3_vectors(axes @ direction))
    h = np.cross(direction, e, axisa=0, axisb=1, axisc=1)
    # With J = z × H and M = −z × E, the field along e is −jk/4π (ηJ·e + M·(r × e)).
    weights = np.stack([h[:, 1], -h[:, 0], -e[:, 1], e[:, 0]], axis=1)
    a, b = period_mm
    cell_pattern = a * b * np.sinc(k * u * a / (2 * np.pi)) * np.sinc(k * v * b / (2 * np.pi))
    return 1j * k / (4 * np.pi) * cell_pattern * weights
