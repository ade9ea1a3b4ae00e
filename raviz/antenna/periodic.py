"""The scatterer of local periodicity: each element reflects as an infinite array of its like would."""

import numpy as np

from raviz.antenna.illumination import magnetic_from_electric
from raviz.antenna.sources import ApertureFields
from raviz.support.units import Complexes, Floats


class PeriodicScatterer:
    """The linear map from reflection matrices (N, 2, 2) to the amplitudes of `elements`.

    Column j of R takes the incident component j, which is sampled at the centre of the metal that reflects it.
    The plane wave E = R[:, j] E_j leaves from that same place, in its specular direction.

    `incident` is (P, 2, N), `centres_mm` (2, 2) and `directions` (2, 3, N), each by that j.
    """

    def __init__(
        self,
        period_mm: tuple[float, float],
        centres_mm: Floats,
        incident: Complexes,
        directions: Floats,
        tilt: tuple[float, float],
    ) -> None:
        self._places = 1 if np.array_equal(*centres_mm) else 2
        self.elements = ApertureFields(period_mm, centres_mm[: self._places], tilt=tilt)
        self._incident = incident
        self._h_from_e = np.array([magnetic_from_electric(each) for each in directions[: self._places]])

    def __call__(self, r: Complexes) -> Complexes:
        """(P, 4 or 8, N): for each port and place, the reflected Ex, Ey, ηHx and ηHy."""
        e = np.ascontiguousarray(r.T) * self._incident[:, :, None]
        fields = np.empty((len(e), self._places, 4, len(r)), dtype=complex)
        fields[:, :, :2] = e if self._places == 2 else e[:, :1] + e[:, 1:]
        fields[:, :, 2:] = (
            self._h_from_e[:, :, 0] * fields[:, :, :1] + self._h_from_e[:, :, 1] * fields[:, :, 1:2]
        )
        return fields.reshape(len(e), -1, len(r))

    def adjoint(self, amplitudes: Complexes) -> Complexes:
        """(N, 2, 2): the conjugate transpose of the call."""
        fields = amplitudes.reshape(len(amplitudes), self._places, 4, -1)
        e = (
            fields[:, :, :2]
            + self._h_from_e[:, 0] * fields[:, :, 2:3]
            + self._h_from_e[:, 1] * fields[:, :, 3:]
        )
        return np.sum(e * self._incident.conj()[:, :, None], axis=0).T
