"""An aperture with its feed, and the linear map from reflection matrices to far fields."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from raviz.antenna.aperture import Aperture
from raviz.antenna.feed import Feed
from raviz.farfield.pattern import Pattern, radiation_weights
from raviz.farfield.spectrum import plan_spectrum
from raviz.support.errors import InputError
from raviz.support.units import Complexes, Floats, wavelength_mm, wavenumber_per_mm


@dataclass(frozen=True, eq=False)
class Antenna:
    aperture: Aperture
    feed: Feed

    @property
    def positions_mm(self) -> Floats:
        """(N, 2) element centres."""
        return self.aperture.positions_mm

    @cached_property
    def specular_directions(self) -> Floats:
        """(3, N) unit vectors along which each element's local plane wave leaves."""
        rays = self.feed.rays_mm(self.positions_mm) * [1, 1, -1]
        return np.ascontiguousarray(rays.T / np.linalg.norm(rays, axis=1))

    @cached_property
    def theta_deg(self) -> Floats:
        """(N,) angle of incidence from the normal."""
        x, y, z = self.specular_directions
        return np.degrees(np.arctan2(np.hypot(x, y), z))

    @cached_property
    def phi_deg(self) -> Floats:
        """(N,) azimuth of the incident wave's travel."""
        x, y, _ = self.specular_directions
        return np.degrees(np.arctan2(y, x))

    @cached_property
    def _incident_by_frequency(self) -> dict[float, Complexes]:
        return {}

    def incident_field(self, frequency_ghz: float) -> Complexes:
        """(2, 2, N), read-only: polarisation X or Y, then the tangential x and y components."""
        known = self._incident_by_frequency
        if frequency_ghz not in known:
            field = np.ascontiguousarray(self.feed.field(frequency_ghz, self.positions_mm)[:, :2])
            # The phase of each port is arbitrary. Y's is set so that one reflection phase suits both.
            field[1] *= np.exp(1j * np.angle(np.vdot(field[1, 1], field[0, 0])))
            field.flags.writeable = False
            known[frequency_ghz] = field
        return known[frequency_ghz]

    def copolar_incident_field(self, frequency_ghz: float) -> Complexes:
        """(2, N): Ex of polarisation X, and Ey of polarisation Y."""
        return self.incident_field(frequency_ghz)[[0, 1], [0, 1]]

    def beamwidth(self, frequency_ghz: float) -> float:
        """λ/D in (u, v), for the larger side: the scale on which a pattern varies."""
        return wavelength_mm(frequency_ghz) / float(self.aperture.extent_mm.max())

    def focusing_phases_deg(self, frequency_ghz: float, u: float, v: float) -> Floats:
        """(N, 2) reflection phases that point both polarisations at (u, v)."""
        tilt = wavenumber_per_mm(frequency_ghz) * (self.positions_mm @ [u, v])
        return np.angle(np.exp(-1j * tilt) * self.copolar_incident_field(frequency_ghz).conj(), deg=True).T

    def grating_lobe_count(self, frequency_ghz: float) -> int:
        """How many elements are lit at an angle that lets a second Floquet harmonic propagate."""
        u, v, _ = np.abs(self.specular_directions)
        shift_u, shift_v = wavelength_mm(frequency_ghz) / np.array(self.aperture.period_mm)
        return int(np.sum(np.minimum(np.hypot(u - shift_u, v), np.hypot(u, v - shift_v)) <= 1))

    def far_field(
        self,
        frequency_ghz: float,
        r: ArrayLike,
        u: ArrayLike,
        v: ArrayLike,
        *,
        frame: ArrayLike | None = None,
    ) -> Pattern:
        """The pattern at (u, v) of elements that reflect with the matrices `r` (N, 2, 2).

        Co and cross are Ludwig-3 in the array's frame, or in the one whose axes are the rows of `frame`.
        """
        return Radiator(self, frequency_ghz, u, v, frame=frame).pattern(r)


class Radiator:
    """The far field at fixed directions as a linear function of the reflection matrices, planned once."""

    def __init__(
        self,
        antenna: Antenna,
        frequency_ghz: float,
        u: ArrayLike,
        v: ArrayLike,
        *,
        frame: ArrayLike | None = None,
        tolerance: float = 1e-7,
    ) -> None:
        self.u, self.v = np.broadcast_arrays(np.asarray(u, dtype=float), np.asarray(v, dtype=float))
        if not np.all(self.u**2 + self.v**2 <= 1 + 1e-9):
            raise InputError("u, v: some directions are not in the visible region. Keep u² + v² within 1.")
        self.plan = plan_spectrum(antenna.positions_mm, frequency_ghz, self.u, self.v, tolerance=tolerance)
        self.incident = antenna.incident_field(frequency_ghz)
        axes = None if frame is None else np.asarray(frame, dtype=float)
        weights = radiation_weights(
            frequency_ghz, antenna.aperture.period_mm, self.u.ravel(), self.v.ravel(), axes
        )
        # Every weight is j times a real number, and real products cost half as much.
        self.weights = np.ascontiguousarray(weights.imag)
        # ηH = k × E for a plane wave, whose Ez follows from k · E = 0.
        x, y, z = antenna.specular_directions
        self.h_from_e = np.array([[-x * y, x * x - 1], [1 - y * y, x * y]]) / z

    def aperture_fields(self, r: Complexes) -> Complexes:
        """(2, 4, N): for each polarisation, the reflected Ex, Ey, ηHx and ηHy."""
        matrices = r.transpose(1, 2, 0)
        fields = np.empty((2, 4, len(r)), dtype=complex)
        fields[:, :2] = matrices[:, 0] * self.incident[:, :1] + matrices[:, 1] * self.incident[:, 1:]
        fields[:, 2:] = self.h_from_e[:, 0] * fields[:, :1] + self.h_from_e[:, 1] * fields[:, 1:2]
        return fields

    def __call__(self, r: Complexes) -> tuple[Complexes, Complexes]:
        """Co and cross fields, each (2, M), at the flattened directions."""
        spectra = self.plan(self.aperture_fields(r).reshape(8, -1)).reshape(2, 4, -1)
        along_x, along_y = (1j * np.sum(weights * spectra, axis=1) for weights in self.weights)
        return np.array([along_x[0], along_y[1]]), np.array([along_y[0], along_x[1]])

    def adjoint(self, co: Complexes, cross: Complexes) -> Complexes:
        """(N, 2, 2): the conjugate transpose of the call, which turns field gradients into those of `r`."""
        along_x, along_y = -1j * np.array([[co[0], cross[1]], [cross[0], co[1]]])
        spectra = self.weights[0] * along_x[:, None] + self.weights[1] * along_y[:, None]
        fields = self.plan.adjoint(spectra.reshape(8, *self.u.shape)).reshape(2, 4, -1)
        e = fields[:, :2] + self.h_from_e[0] * fields[:, 2:3] + self.h_from_e[1] * fields[:, 3:]
        incident = self.incident.conj()
        return (e[0, :, None] * incident[0] + e[1, :, None] * incident[1]).transpose(2, 0, 1)

    def pattern(self, r: ArrayLike) -> Pattern:
        matrices = np.asarray(r, dtype=complex)
        expected = (self.incident.shape[-1], 2, 2)
        if matrices.shape != expected:
            raise InputError(f"r has the shape {matrices.shape}. Give a matrix per element: {expected}.")
        if not np.isfinite(matrices).all():
            raise InputError("r holds NaN or infinity. Give finite reflection matrices.")
        co, cross = self(matrices)
        return Pattern(self.u, self.v, co.reshape(2, *self.u.shape), cross.reshape(2, *self.u.shape))
