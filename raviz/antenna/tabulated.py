"""A feed pattern from simulated or measured samples. Tables here hold Ludwig-3 x and y components."""

from dataclasses import dataclass, replace

import numpy as np

from raviz.antenna.sphere import ANGLE_TOLERANCE_DEG, SphereTable, distinct_angles, rotated, unit_vectors
from raviz.farfield.pattern import VECTORS
from raviz.support.errors import InputError, warn
from raviz.support.units import HANDS, Complexes, Floats, power

# Headers round their frequencies.
FREQUENCY_TOLERANCE = 1e-3
# With this many half-planes, a cubic spline follows cos 2φ to 1e-6.
_HALF_PLANES = 144


def main_beam_weights(table: SphereTable) -> Floats:
    """(T, P) the power of each sample out to the θ where the beam is 10 dB down, or 60°; zero beyond."""
    rings = table.levels.sum(axis=1) / np.maximum(table.known.sum(axis=1), 1)
    front = rings[: max(3, np.searchsorted(table.theta_deg, 60.001))]
    faded = np.flatnonzero((front < front.max() / 10) & (np.arange(len(front)) > front.argmax()))
    count = max(3, faded[0]) if faded.size else len(front)
    area = np.sin(np.radians(table.theta_deg)) + 1e-9
    return table.levels * (area * (np.arange(len(rings)) < count))[:, None]


def polarization_of(table: SphereTable) -> Complexes:
    """The unit (x, y) vector that holds most of the main beam's power, with its larger part positive."""
    values = np.nan_to_num(table.values)
    weights = main_beam_weights(table) / np.maximum(table.levels, 1e-300)
    vector = np.linalg.eigh(np.einsum("tp,tpi,tpj->ij", weights, values, values.conj()))[1][:, -1]
    return vector * np.exp(-1j * np.angle(vector[int(abs(vector[0]) < 0.5)]))


def phase_centre_rad(table: SphereTable) -> Floats:
    """k times the (x, y, z) of the point about which the main beam's phase is flattest, by least squares."""
    co = np.nan_to_num(table.values) @ polarization_of(table).conj()
    weights = np.sqrt(main_beam_weights(table))
    directions = unit_vectors(table.theta_deg[:, None], table.phi_deg)
    # The phase steps along θ need no unwrapping, and bring the fit of the phase itself within a turn.
    steps = np.angle(co[1:] * co[:-1].conj())
    centre = _fitted(np.diff(directions, axis=0), steps, weights[1:] * table.known[:-1])
    rest = co * np.exp(-1j * (directions @ centre))
    phases = np.angle(rest * np.sum(weights * rest).conj())
    return centre + _fitted(np.insert(directions, 3, 1.0, axis=-1), phases, weights)[:3]


def _fitted(terms: Floats, targets: Floats, weights: Floats) -> Floats:
    used = weights > 0
    return np.linalg.lstsq(terms[used] * weights[used, None], targets[used] * weights[used])[0].astype(float)


def mirrored(table: SphereTable) -> SphereTable | None:
    """Cuts from one quadrant, completed by symmetry about both principal planes. None if these are others."""
    if not table.gaps.any() and np.ptp(table.phi_steps_deg) < 2 * ANGLE_TOLERANCE_DEG:
        return None
    planes, _ = distinct_angles(2 * table.phi_deg)
    planes = planes / 2
    has_both = all(np.abs(planes - plane).min() < ANGLE_TOLERANCE_DEG for plane in (0, 90))
    is_coarse = np.abs(planes - 45 * np.round(planes / 45)).max() < ANGLE_TOLERANCE_DEG
    if not has_both or not (is_coarse or planes.max() < 90 + ANGLE_TOLERANCE_DEG):
        return None
    phi = table.phi_deg
    flipped = table.values * ([1, -1] if abs(polarization_of(table)[0]) ** 2 > 0.5 else [-1, 1])
    images = np.concatenate([table.values, table.values, flipped, flipped], axis=1)
    filled, columns = distinct_angles(np.concatenate([phi, phi + 180, -phi, 180 - phi]))
    return SphereTable(table.theta_deg, filled, images[:, np.unique(columns, return_index=True)[1]])


def _refined(table: SphereTable) -> SphereTable:
    """Even half-planes made dense by a Fourier series of Eθ and Eφ: exact for a round horn from four."""
    count = len(table.phi_deg)
    if (
        count >= _HALF_PLANES
        or np.ptp(table.phi_steps_deg) > 2 * ANGLE_TOLERANCE_DEG
        or not table.known.all()
    ):
        return table
    dense = count * -(-_HALF_PLANES // count)
    phi = table.phi_deg[0] + np.arange(dense) * 360 / dense
    orders = np.arange(count // 2 + 1)
    weights = np.where((orders == 0) | (2 * orders == count), 1, 2) / count
    series = np.cos(np.radians(phi[:, None] - table.phi_deg)[..., None] * orders) @ weights
    values = rotated(series @ rotated(table.values, -table.phi_deg), phi)
    order = np.argsort(phi % 360)
    return SphereTable(table.theta_deg, (phi % 360)[order], values[:, order])


@dataclass(frozen=True, eq=False)
class Beam:
    """One polarisation at one frequency.

    `table` refers to the beam's own phase centre, where it is smoothest. `offset_rad` is k times that
    centre's place relative to the feed's position. The beam is turned about its axis by `turn_deg`,
    or `is_mirrored` by y → −y.
    """

    source: str
    table: SphereTable
    offset_rad: Floats
    turn_deg: float = 0.0
    is_mirrored: bool = False

    @classmethod
    def centred(cls, source: str, table: SphereTable, scale: float) -> "Beam":
        """The samples times `scale`, with zero phase along the beam."""
        centre = phase_centre_rad(table)
        directions = unit_vectors(table.theta_deg[:, None], table.phi_deg)
        values = table.values * np.exp(-1j * (directions @ centre))[..., None]
        along = np.nansum(main_beam_weights(table) * (values @ polarization_of(table).conj()))
        values *= scale * np.exp(-1j * np.angle(along))
        return cls(source, _refined(replace(table, values=values)), centre)

    def field_and_phase(
        self, theta_deg: Floats, phi_deg: Floats, is_zero_elsewhere: bool = False
    ) -> tuple[Complexes, Floats]:
        """(N, 2) θ and φ components about the phase centre, and the (N,) phase that its offset adds."""
        sign = -1 if self.is_mirrored else 1
        own_phi = sign * phi_deg - self.turn_deg
        values = self.table(theta_deg, own_phi)
        absent = np.isnan(values[..., 0])
        if absent.any() and not is_zero_elsewhere:
            theta, phi = (np.broadcast_to(angle, absent.shape)[absent] for angle in (theta_deg, own_phi))
            raise InputError(
                f"{self.source} has no field at θ = {theta.max():.1f}°, "
                f"φ = {phi[theta.argmax()] % 360:.1f}°, where the array needs it. Export the whole sphere."
            )
        return rotated(np.nan_to_num(values), -own_phi) * [1, sign], unit_vectors(
            theta_deg, own_phi
        ) @ self.offset_rad


@dataclass(frozen=True, eq=False)
class TabulatedPattern:
    """A `FeedPattern` with an X and a Y beam at each frequency. With no frequency, one pair serves them all.

    `phase_centre_mm` is the point of the file's model that lies at the feed's position, where that is known.
    A direction that the samples do not reach is an error, unless the pattern `is_zero_elsewhere`.
    If the files gave `given_hands`, the beams are right- and left-handed, and X and Y are mixed from them.
    """

    frequencies_ghz: tuple[float, ...]
    beams: tuple[tuple[Beam, Beam], ...]
    phase_centre_mm: tuple[float, ...] | None
    is_zero_elsewhere: bool = False
    given_hands: tuple[str, ...] = ()

    def field(self, frequency_ghz: float, theta_rad: Floats, phi_rad: Floats) -> Complexes:
        theta, phi = np.degrees(theta_rad), np.degrees(phi_rad)
        shares = self._shares(frequency_ghz)
        fields = []
        for polarization in (0, 1):
            parts = [
                self.beams[index][polarization].field_and_phase(theta, phi, self.is_zero_elsewhere)
                for index in shares
            ]
            values, phase = (
                np.tensordot(list(shares.values()), part, 1) for part in zip(*parts, strict=True)
            )
            fields.append(np.moveaxis(values, -1, 0) * np.exp(1j * phase))
        return np.tensordot(VECTORS[HANDS].conj().T, fields, 1) if self.given_hands else np.array(fields)

    def _shares(self, frequency_ghz: float) -> dict[int, float]:
        """The weight of each tabulated frequency."""
        known = np.array(self.frequencies_ghz or [frequency_ghz])
        nearest = int(np.abs(known - frequency_ghz).argmin())
        if abs(known[nearest] / frequency_ghz - 1) <= FREQUENCY_TOLERANCE:
            return {nearest: 1.0}
        if not known[0] < frequency_ghz < known[-1]:
            span = f"{known[0]:g}" if len(known) == 1 else f"{known[0]:g} to {known[-1]:g}"
            raise InputError(
                f"{self.beams[0][0].source} holds {span} GHz, and {frequency_ghz:g} GHz is needed. "
                "Export the feed at that frequency too."
            )
        above = int(np.searchsorted(known, frequency_ghz))
        if known[above] > 1.15 * known[above - 1]:
            warn(
                f"{self.beams[0][0].source}: the field is interpolated all the way from {known[above - 1]:g} "
                f"to {known[above]:g} GHz. Export frequencies between them."
            )
        share = float((frequency_ghz - known[above - 1]) / (known[above] - known[above - 1]))
        return {above - 1: 1 - share, above: share}


def polarization_name(vector: Complexes) -> str:
    """ "X", "Y", "slant", "RHC" or "LHC": the nearest to a unit (x, y) vector."""
    if power(vector).max() >= 0.8:
        return "X" if abs(vector[0]) > abs(vector[1]) else "Y"
    product = vector[0] * vector[1].conj()
    if abs(product.real) > abs(product.imag):
        return "slant"
    return "RHC" if product.imag > 0 else "LHC"
