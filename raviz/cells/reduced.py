"""Many sizes at one angle, for the price of a few.

R has resonances, but the Galerkin matrix has none: it is smooth in the sizes. So it is built at Chebyshev
nodes only, projected on the currents that flow at those nodes, and interpolated.
"""

from functools import reduce

import numpy as np
from numpy.polynomial.chebyshev import chebpts2, chebvander

from raviz.cells.galerkin import Currents
from raviz.support.units import Complexes, Floats


class ReducedSystem:
    """The Galerkin system at one wavenumber (1, 2), over a box of sizes (D, 2), from `order` nodes a side."""

    def __init__(self, currents: Currents, k_per_mm: Floats, box_mm: Floats, order: int) -> None:
        self.centre_mm, self.half_mm = box_mm.mean(axis=1), np.ptp(box_mm, axis=1) / 2
        self.order = order
        unit = np.stack(np.meshgrid(*[chebpts2(order)] * len(box_mm), indexing="ij"), axis=-1)
        nodes_mm = self.centre_mm + self.half_mm * unit.reshape(-1, len(box_mm))
        z, spectra = currents.system(np.repeat(k_per_mm, len(nodes_mm), axis=0), nodes_mm)

        # Each level keeps its own currents, since each is driven by its own field.
        levels = np.unique(currents.levels)
        on_level = currents.levels[:, None] == levels
        drives = (spectra.conj()[..., None] * on_level[:, None]).reshape(*z.shape[:2], -1)
        scale = np.abs(np.einsum("nii->ni", z)).mean(axis=0)[:, None] ** 0.5
        flows = scale * np.linalg.solve(z, drives)
        flows /= np.maximum(np.linalg.norm(flows, axis=1, keepdims=True), 1e-300)
        flows = flows.transpose(1, 0, 2).reshape(len(scale), -1)
        blocks = []
        for rows in on_level.T:
            strengths, shapes = np.linalg.eigh(flows[rows] @ flows[rows].conj().T)
            kept = shapes[:, strengths > 1e-7 * strengths[-1]]
            blocks.append(np.zeros((len(rows), kept.shape[1]), dtype=complex))
            blocks[-1][rows] = kept / scale[rows]
        basis = np.hstack(blocks)
        self.levels = np.repeat(levels, [block.shape[1] for block in blocks])
        self.z, self.spectra = basis.conj().T @ z @ basis, basis.T @ spectra

    def __call__(self, sizes_mm: Floats) -> tuple[Complexes, Complexes]:
        """As `Currents.system`."""
        to_lagrange = np.linalg.inv(chebvander(chebpts2(self.order), self.order - 1))
        factors = chebvander(((sizes_mm - self.centre_mm) / self.half_mm).T, self.order - 1) @ to_lagrange
        weights = reduce(lambda a, b: (a[:, :, None] * b[:, None]).reshape(len(a), -1), factors)
        z, spectra = (
            (weights @ known.reshape(len(known), -1).view(float)).view(complex).reshape(-1, *known.shape[1:])
            for known in (self.z, self.spectra)
        )
        return z, spectra
