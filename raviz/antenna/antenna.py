"""An aperture with its feed, and the far field of elements that reflect with given matrices."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from raviz.antenna.aperture import Aperture, lattice_aperture
from raviz.antenna.feed import Feed
from raviz.antenna.illumination import Illumination, PlaneWave
from raviz.antenna.observer import FarField, Observer
from raviz.antenna.periodic import PeriodicScatterer
from raviz.antenna.sources import ApertureFields, Sources
from raviz.cells.cell import AT_ORIGIN, Centres
from raviz.farfield.pattern import VECTORS, Pattern, unit_directions
from raviz.support.errors import InputError
from raviz.support.units import (
    HANDS,
    LIGHT_SPEED_MM_PER_NS,
    POLARIZATIONS,
    PORT_OF,
    Complexes,
    Floats,
    wavelength_mm,
    wavenumber_per_mm,
)


@dataclass(frozen=True, eq=False)
class Antenna:
    """`centres_mm` says where in each cell the metal lies that reflects Ex, and that which reflects Ey.

    Its two ports are named by the `polarizations` of their beams. Elements that turn keep a wave's hand, and give each
    hand a phase. All others give X and Y a phase each, and reverse the hand as a mirror does.
    """

    aperture: Aperture
    illumination: Illumination
    centres_mm: Centres = AT_ORIGIN
    polarizations: tuple[str, str] = POLARIZATIONS
    elements_turn: bool = False

    @property
    def feed(self) -> Feed:
        if not isinstance(self.illumination, Feed):
            raise InputError(
                "feed.plane_wave_deg: this needs a feed, and the design has a plane wave. Give position_mm."
            )
        return self.illumination

    @property
    def plane_wave(self) -> PlaneWave | None:
        return self.illumination if isinstance(self.illumination, PlaneWave) else None

    @property
    def is_circular(self) -> bool:
        return self.polarizations == HANDS

    @property
    def keeps_hand(self) -> bool:
        return self.is_circular and self.elements_turn

    @property
    def reverses_hand(self) -> bool:
        return self.is_circular and not self.elements_turn

    @property
    def feed_polarizations(self) -> tuple[str, str]:
        """What the feed must radiate for each port."""
        first, second = self.polarizations
        return (second, first) if self.reverses_hand else (first, second)

    @property
    def positions_mm(self) -> Floats:
        """(N, 2) element centres."""
        return self.aperture.positions_mm

    @cached_property
    def metal_positions_mm(self) -> Floats:
        """(2, N, 2): where Ex is reflected, and where Ey is."""
        return self.positions_mm + np.array(self.centres_mm)[:, None]

    @cached_property
    def _metal_directions(self) -> Floats:
        return np.array([self.illumination.specular_directions(points) for points in self.metal_positions_mm])

    @property
    def specular_directions(self) -> Floats:
        """(3, N) unit vectors along which each element's local plane wave leaves.

        A cell is solved once, at the angle where Ex is reflected: a period away it differs by under a degree.
        """
        return self._metal_directions[0]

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

    @cached_property
    def _port_mixes(self) -> dict[float, Complexes]:
        return {}

    def port_mix(self, frequency_ghz: float) -> Complexes:
        """(2, 2): each port as a mix of the illumination's X and Y.

        A linear port's phase is arbitrary. Y's is set so that one reflection phase suits both.
        """
        if self.is_circular:
            return VECTORS[HANDS][[PORT_OF[name] for name in self.feed_polarizations]]
        if frequency_ghz not in self._port_mixes:
            field = self.illumination.field(frequency_ghz, self.positions_mm)
            self._port_mixes[frequency_ghz] = np.diag(
                np.exp([0, 1j * np.angle(np.vdot(field[1, 1], field[0, 0]))])
            )
        return self._port_mixes[frequency_ghz]

    def incident_at(self, frequency_ghz: float, points_mm: Floats) -> Complexes:
        """(2, 2, M): the port, then the tangential x and y components, at points (M, 2)."""
        return np.tensordot(
            self.port_mix(frequency_ghz), self.illumination.field(frequency_ghz, points_mm)[:, :2], 1
        )

    def incident_field(self, frequency_ghz: float) -> Complexes:
        """(2, 2, N), read-only: `incident_at` the elements, each component at the metal that reflects it."""
        known = self._incident_by_frequency
        if frequency_ghz not in known:
            for_x, for_y = self.metal_positions_mm
            field = self.incident_at(frequency_ghz, for_x)
            if self.centres_mm[0] != self.centres_mm[1]:
                field[:, 1] = self.incident_at(frequency_ghz, for_y)[:, 1]
            field.flags.writeable = False
            known[frequency_ghz] = field
        return known[frequency_ghz]

    def copolar_incident_field(self, frequency_ghz: float) -> Complexes:
        """(2, N): the field that each of an element's two phases acts on. For X and Y that is Ex and Ey."""
        field = self.incident_field(frequency_ghz)
        if self.keeps_hand:
            return np.einsum("pi,pin->pn", VECTORS[HANDS], field)
        return np.einsum("pi,pin->in", VECTORS[self.polarizations].conj(), field)

    def shifters(self, phases_deg: Floats) -> Complexes:
        """(N, 2, 2): ideal elements with the phases (N, 2)."""
        return (np.exp(1j * np.radians(phases_deg)) @ self._steered).reshape(-1, 2, 2)

    def steering(self, r: Complexes) -> Complexes:
        """(..., 2): the part of matrices (..., 2, 2) that each phase is the angle of.

        It is the adjoint of `shifters`.
        """
        return r.reshape(*r.shape[:-2], 4) @ self._steered.conj().T

    @property
    def _steered(self) -> Complexes:
        """(2, 4): the matrix v vᵀ that each phase multiplies."""
        return np.array(
            [np.outer(v, v).ravel() for v in VECTORS[HANDS if self.keeps_hand else POLARIZATIONS]]
        )

    def beamwidth(self, frequency_ghz: float) -> float:
        """λ/D in (u, v), for the larger side: the scale on which a pattern varies."""
        return wavelength_mm(frequency_ghz) / float(self.aperture.extent_mm.max())

    def focusing_phases_deg(self, frequency_ghz: float, u: float, v: float) -> Floats:
        """(N, 2) reflection phases that point both polarisations at (u, v)."""
        tilt = wavenumber_per_mm(frequency_ghz) * (self.metal_positions_mm @ [u, v])
        return np.angle(np.exp(-1j * tilt) * self.copolar_incident_field(frequency_ghz).conj(), deg=True).T

    @property
    def grating_onset_ghz(self) -> Floats:
        """(N,): where a second Floquet harmonic of each element reaches the rim of the visible region."""
        u, v, _ = np.abs(self.specular_directions)
        shifts = np.array([u + np.sqrt(1 - v * v), v + np.sqrt(1 - u * u)])
        return LIGHT_SPEED_MM_PER_NS / np.max(shifts.T * self.aperture.period_mm, axis=1)

    def grating_lobe_count(self, frequency_ghz: float) -> int:
        """How many elements are lit at an angle that lets a second Floquet harmonic propagate."""
        return int(np.sum(self.grating_onset_ghz <= frequency_ghz))

    def smooth_samples(self, frequency_ghz: float) -> tuple[Floats, ApertureFields]:
        """Points over the panel at which to sample a field that leaves like a mirror's, and what each radiates.

        Cells are divided until the first alias of that field lies a quarter of the way beyond the horizon.
        """
        period_mm, farthest = (
            np.array(self.aperture.period_mm),
            np.abs(self.specular_directions[:2]).max(axis=1),
        )
        counts = np.ceil((1.25 + farthest) * period_mm / wavelength_mm(frequency_ghz)).astype(int)
        offsets_mm = lattice_aperture("rectangle", tuple(counts), tuple(period_mm / counts)).positions_mm
        points_mm = (self.positions_mm[:, None] + offsets_mm).reshape(-1, 2)
        return points_mm.round(9), ApertureFields(
            tuple(period_mm / counts), np.zeros((1, 2)), has_cell_pattern=False
        )

    def scatterer(self, frequency_ghz: float) -> PeriodicScatterer:
        """A feed keeps the papers' cell factor. Under a plane wave that would leave a plate's RCS short."""
        u, v = self.specular_directions[:2, 0].tolist() if self.plane_wave else (0.0, 0.0)
        return PeriodicScatterer(
            self.aperture.period_mm,
            np.array(self.centres_mm),
            self.incident_field(frequency_ghz),
            self._metal_directions,
            (u, v),
        )

    def radiating(self, frequency_ghz: float, *sources: Sources) -> FarField:
        return FarField(
            frequency_ghz,
            sources,
            self.polarizations,
            self.plane_wave.intercept_mm2 / 1e6 if self.plane_wave else None,
        )

    def reflecting(self, frequency_ghz: float, r: ArrayLike) -> FarField:
        """The far field of elements that reflect with the matrices `r` (N, 2, 2)."""
        matrices, expected = np.asarray(r, dtype=complex), (len(self.positions_mm), 2, 2)
        if matrices.shape != expected:
            raise InputError(f"r has the shape {matrices.shape}. Give a matrix per element: {expected}.")
        if not np.isfinite(matrices).all():
            raise InputError("r holds NaN or infinity. Give finite reflection matrices.")
        scatterer = self.scatterer(frequency_ghz)
        return self.radiating(
            frequency_ghz, Sources(scatterer.elements, self.positions_mm, scatterer(matrices))
        )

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
        return self.reflecting(frequency_ghz, r).pattern(u, v, frame)


class Radiator:
    """The three stages as one linear map, from reflection matrices to fields at flat directions, for optimisers."""

    def __init__(
        self,
        antenna: Antenna,
        frequency_ghz: float,
        u: Floats,
        v: Floats,
        *,
        frame: Floats | None = None,
        tolerance: float = 1e-6,
    ) -> None:
        self.scatterer = antenna.scatterer(frequency_ghz)
        self._k_xy, self._directions = (
            wavenumber_per_mm(frequency_ghz) * antenna.positions_mm.T,
            np.column_stack([u, v]),
        )
        self.observer = Observer(
            self.scatterer.elements,
            antenna.positions_mm,
            frequency_ghz,
            unit_directions(u, v),
            frame,
            tolerance,
            antenna.polarizations,
        )

    def __call__(self, r: Complexes) -> Complexes:
        """(N, 2, 2) -> (co or cross, P, M)."""
        return self.observer(self.scatterer(r))

    def adjoint(self, fields: Complexes) -> Complexes:
        """The conjugate transpose of the call, which turns gradients by the fields into those by `r`."""
        return self.scatterer.adjoint(self.observer.adjoint(fields))

    def slopes(self, by_size: Complexes, axis: int) -> Complexes:
        """(M, P, N, D): the derivatives of each port's field along a Ludwig-3 axis, from ∂R/∂size (N, D, 2, 2).

        A size changes only its own element's sources, so no transform is needed.
        """
        amplitudes = np.stack([self.scatterer(each) for each in by_size.swapaxes(0, 1)], axis=-1)
        found = np.tensordot(self.observer.element_fields[axis], amplitudes, (0, 1))
        found *= np.exp(1j * self._directions @ self._k_xy)[:, None, :, None]
        return found
