"""Many sizes at one angle, for the price of a few.

R has resonances, but the Galerkin matrix has none: it is smooth in the sizes. So it is built at Chebyshev
nodes only, projected on the currents that flow at those nodes (their proper orthogonal decomposition), and
interpolated.
"""

from collections.abc import Callable, Sequence
from functools import reduce

import numpy as np
from numpy.polynomial.chebyshev import chebpts2, chebvander

from raviz.cells.galerkin import Scattering
from raviz.support.units import Complexes, Floats

# Currents with less than this share of the energy are dropped; R is variational, so it moves by as little.
_WEAKEST_CURRENT = 1e-7


class SizeSeries:
    """Arrays that are smooth in the sizes, over a box (D, 2), from their values at `order` Chebyshev nodes a side.

    `arrays` gives them, each with a row for each of sizes (N, D).
    """

    def __init__(self, box_mm: Floats, order: int, arrays: Callable[[Floats], Sequence[Complexes]]) -> None:
        # A Galerkin matrix has a pole where a size reaches zero, which a logarithmic scale moves away.
        self._origin_mm = np.where(box_mm[:, 0] > 0, 0, box_mm[:, 0] - np.ptp(box_mm, axis=1))
        box = np.log(box_mm - self._origin_mm[:, None])
        self._centre, self._half, self._order = box.mean(axis=1), np.ptp(box, axis=1) / 2, order
        unit = np.stack(np.meshgrid(*[chebpts2(order)] * len(box), indexing="ij"), axis=-1)
        nodes_mm = self._origin_mm + np.exp(self._centre + self._half * unit.reshape(-1, len(box)))
        self.known = [np.ascontiguousarray(each) for each in arrays(nodes_mm)]

    @staticmethod
    def probes_mm(box_mm: Floats) -> Floats:
        """Interpolation is worst near the ends of the range, where metal is smallest or nearly touches."""
        shares = np.repeat([[0.015], [0.3], [0.55], [0.8], [0.98]], len(box_mm), axis=1)
        shares = np.concatenate([shares, np.abs(shares - np.arange(len(box_mm)) % 2)])
        return box_mm[:, 0] + shares * np.ptp(box_mm, axis=1)

    def __call__(self, sizes_mm: Floats) -> list[Complexes]:
        to_lagrange = np.linalg.inv(chebvander(chebpts2(self._order), self._order - 1))
        unit = (np.log(sizes_mm - self._origin_mm) - self._centre) / self._half
        factors = chebvander(unit.T, self._order - 1) @ to_lagrange
        weights = reduce(lambda a, b: (a[:, :, None] * b[:, None]).reshape(len(a), -1), factors)
        return [
            (weights @ known.reshape(len(known), -1).view(float)).view(complex).reshape(-1, *known.shape[1:])
            for known in self.known
        ]


class ReducedSystem:
    """`scattering`, a function of sizes (N, D) at one angle, over a box (D, 2) from `order` nodes a side."""

    def __init__(self, scattering: Callable[[Floats], Scattering], box_mm: Floats, order: int) -> None:
        def projected(nodes_mm: Floats) -> Sequence[Complexes]:
            full = scattering(nodes_mm)
            scale = np.abs(np.einsum("nii->ni", full.z)).mean(axis=0)[:, None] ** 0.5
            flows = (scale * np.linalg.solve(full.z, full.drive)).transpose(1, 0, 2).reshape(len(scale), -1)
            flows /= np.maximum(np.linalg.norm(flows, axis=0), 1e-300)
            energies, shapes = np.linalg.eigh(flows @ flows.conj().T)
            basis = shapes[:, energies > _WEAKEST_CURRENT * energies[-1]] / scale
            tests = basis.conj().T
            self.unknowns, self._bare = basis.shape[1], full.bare[:1]
            return tests @ full.z @ basis, tests @ full.drive, full.radiation @ basis

        self._series = SizeSeries(box_mm, order, projected)

    def __call__(self, sizes_mm: Floats) -> Scattering:
        z, drive, radiation = self._series(sizes_mm)
        return Scattering(z, drive, radiation, self._bare)
