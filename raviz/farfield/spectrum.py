"""The spectrum function of an array, Σ field · exp(+jk(ux + vy)), planned once and run often."""

import numpy as np
from numpy.typing import ArrayLike

from raviz.support.units import Complexes, wavenumber_per_mm


class SpectrumPlan:
    def __init__(
        self, xy: ArrayLike, frequency_ghz: float, u: ArrayLike, v: ArrayLike, tolerance: float
    ) -> None:
        u, v = np.broadcast_arrays(np.asarray(u, dtype=float), np.asarray(v, dtype=float))
        self.shape, self.route, self._tolerance = u.shape, "type 3", tolerance
        self._elements = np.array(np.transpose(xy) * wavenumber_per_mm(frequency_ghz), order="C")
        self._directions = np.array([u.ravel(), v.ravel()])

    def __call__(self, fields: ArrayLike) -> Complexes:
        return self._sum(self._elements, fields, self._directions, 1).reshape(len(fields), *self.shape)

    def adjoint(self, spectra: ArrayLike) -> Complexes:
        return self._sum(self._directions, spectra, self._elements, -1)

    def _sum(self, sources, values, targets, sign):
        import finufft

        values = np.ascontiguousarray(values, dtype=complex).reshape(len(values), sources.shape[1])
        if sources.shape[1] * targets.shape[1] < 200_000:
            return values @ np.exp(sign * 1j * sources.T @ targets)
        return finufft.nufft2d3(*sources, values, *targets, isign=sign, eps=self._tolerance, nthreads=1)


def plan_spectrum(
    xy: ArrayLike,
    frequency_ghz: float,
    u: ArrayLike,
    v: ArrayLike,
    method: str = "auto",
    tolerance: float = 1e-6,
) -> SpectrumPlan:
    return SpectrumPlan(xy, frequency_ghz, u, v, tolerance)
