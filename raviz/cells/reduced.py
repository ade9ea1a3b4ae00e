"""Many sizes at one angle, for the price of a few.

R has resonances, but the Galerkin matrix has none: it is smooth in the sizes. So it is built at Chebyshev
nodes only, projected on the currents that flow at those nodes (their proper orthogonal decomposition), and
interpolated.
"""

from collections.abc import Callable
from functools import reduce

import numpy as np
from numpy.polynomial.chebyshev import chebpts2, chebvander

from raviz.cells.galerkin import Scattering
from raviz.support.units import Complexes, Floats

# Currents with less than this share of the energy are dropped; R is variational, so it moves by as little.
_WEAKEST_CURRENT = 1e-7


class ReducedSystem:
    """`scattering`, a function of sizes (N, D) at one angle, over a box (D, 2) from `order` nodes a side."""

    def __init__(self, scattering: Callable[[Floats], Scattering], box_mm: Floats, order: int) -> None:
        # The matrix has a pole where a size reaches zero, which a logarithmic scale moves away.
        self.origin_mm = np.where(box_mm[:, 0] > 0, 0, box_mm[:, 0] - np.ptp(box_mm, axis=1))
        box = np.log(box_mm - self.origin_mm[:, None])
        self.centre, self.half, self.order = box.mean(axis=1), np.ptp(box, axis=1) / 2, order
        unit = np.stack(np.meshgrid(*[chebpts2(order)] * len(box), indexing="ij"), axis=-1)
        full = scattering(self.origin_mm + np.exp(self.centre + self.half * unit.reshape(-1, len(box))))

        scale = np.abs(np.einsum("nii->ni", full.z)).mean(axis=0)[:, None] ** 0.5
        flows = (scale * np.linalg.solve(full.z, full.drive)).transpose(1, 0, 2).reshape(len(scale), -1)
        flows /= np.maximum(np.linalg.norm(flows, axis=0), 1e-300)
        energies, shapes = np.linalg.eigh(flows @ flows.conj().T)
        basis = shapes[:, energies > _WEAKEST_CURRENT * energies[-1]] / scale
        tests = basis.conj().T
        self.nodes = Scattering(tests @ full.z @ basis, tests @ full.drive, full.radiation @ basis, full.bare)
        self.unknowns = basis.shape[1]

    def __call__(self, sizes_mm: Floats) -> Scattering:
        to_lagrange = np.linalg.inv(chebvander(chebpts2(self.order), self.order - 1))
        unit = (np.log(sizes_mm - self.origin_mm) - self.centre) / self.half
        factors = chebvander(unit.T, self.order - 1) @ to_lagrange
        weights = reduce(lambda a, b: (a[:, :, None] * b[:, None]).reshape(len(a), -1), factors)

        def interpolate(known: Complexes) -> Complexes:
            flat = np.ascontiguousarray(known).reshape(len(known), -1).view(float)
            return (weights @ flat).view(complex).reshape(-1, *known.shape[1:])

        z, drive, radiation = map(interpolate, self.nodes[:3])
        return Scattering(z, drive, radiation, self.nodes.bare[:1])
