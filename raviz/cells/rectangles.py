"""Currents on rectangles: Chebyshev functions with the right behaviour at every edge."""

from itertools import pairwise

import numpy as np
from numpy.polynomial.chebyshev import chebpts1, chebvander
from scipy.special import jv

from raviz.cells.basis import basis_functions
from raviz.cells.cell import Cell
from raviz.cells.galerkin import te_tm_vectors
from raviz.cells.gaussians import fit_gaussians, self_integrals
from raviz.cells.rectangle_sums import BESSEL_STEP, add_gaussian_terms, interval_spectra
from raviz.cells.stack import EDGE_CUT_OFF_MM, transfer_impedances
from raviz.support.units import Complexes, Floats, Integers, wavenumber_per_mm


class RectangleCurrents:
    """The Floquet sum of the Gaussian fit, plus what the fit misses on the few lowest harmonics."""

    def __init__(self, cell: Cell, frequency_ghz: float, refinement: int = 0) -> None:
        self.cell = cell
        self.k0 = wavenumber_per_mm(frequency_ghz)
        self.fit = fit_gaussians(cell, self.k0, refinement)
        # The metal's own impedance is one more Gaussian, narrow enough to reach no other metal.
        weights, each = self.fit.weights.copy(), np.arange(len(cell.layers))
        term = max(int(np.abs(np.log(self.fit.sigma_mm / EDGE_CUT_OFF_MM)).argmin()), self.fit.wide_count)
        weights[0, each, each, term] += [layer.surface_impedance(self.k0) for layer in cell.layers]
        self.weights = np.stack([weights.real, weights.imag], axis=3)

        bases = basis_functions(cell, self.k0, refinement)
        self.functions = np.concatenate(bases)
        self.starts = np.cumsum([0] + [len(basis) for basis in bases])
        self.orders = np.array([basis[:, 1:].max(axis=0) + 2 for basis in bases])
        self.piece_of = np.repeat(np.arange(len(bases)), np.diff(self.starts))
        self.piece_levels = np.array([piece.level - 1 for piece in cell.pieces])
        self.levels = self.piece_levels[self.piece_of]
        self.self_table = self_integrals(int(self.orders.max()))

        steps = 2 * np.pi / np.array(cell.period_mm)
        highest_k = (3.6 + 0.2 * refinement) / self.fit.sigma_mm[self.fit.wide_count - 1]
        half_count = int(np.ceil((highest_k + self.k0) / steps.min()))
        self.harmonics = steps[:, None] * np.arange(-half_count, half_count + 1)
        distances = np.hypot(self.harmonics[0][:, None], self.harmonics[1])
        low = np.argwhere(distances < self.fit.lowest_k_per_mm + self.k0)
        self.low_m, self.low_n = low[np.argsort(distances[*low.T], kind="stable")].T

        longest_mm = cell.largest_extents_mm.max(axis=0)
        reach = int(np.max((self.harmonics[:, -1] + self.k0) * longest_mm / 2) / BESSEL_STEP) + 4
        self.bessel_table = jv(
            np.arange(self.orders.max()), BESSEL_STEP * np.arange(-reach, reach + 1)[:, None]
        )

    def system(self, k_per_mm: Floats, sizes_mm: Floats) -> tuple[Complexes, Complexes]:
        dimensions = self.cell.dimensions_mm(sizes_mm)
        k = k_per_mm[:, :, None] + self.harmonics
        bessels, phases = interval_spectra(k, dimensions, self.orders, self.bessel_table)
        spectra = self._low_spectra(bessels, phases)
        z = self._missed_by_fit(np.stack([k[:, 0, self.low_m], k[:, 1, self.low_n]], axis=-1), spectra)
        sigma_mm = self.fit.sigma_mm
        # The floor keeps denormal numbers, which are slow, out of the products.
        exponents = np.minimum((k[..., None] * sigma_mm[: self.fit.wide_count]) ** 2, 60)
        gaussians = np.exp(-exponents) / np.reshape(self.cell.period_mm, (2, 1, 1))
        add_gaussian_terms(
            z, dimensions, bessels, phases, gaussians, self.functions, self.starts, self.orders,
            self.piece_levels, self.weights, sigma_mm, self.self_table,
        )  # fmt: skip
        return z, spectra[:, :, :1] * np.eye(2)[self.functions[:, 0]]

    def quadrature(
        self, piece: int, sizes_mm: Floats, degrees: tuple[int, int]
    ) -> tuple[Integers, Floats, Complexes]:
        """The function with the spectrum J_a(kh) is (−j)^a T_a(ξ) / (π √(1 − ξ²)), so Gauss-Chebyshev nodes serve."""
        indices = np.arange(self.starts[piece], self.starts[piece + 1])
        functions, nodes, factors = self.functions[indices], [], []
        for axis, orders in enumerate(self.orders[piece]):
            nodes.append(chebpts1((orders + degrees[axis]) // 2 + 1))
            singular = chebvander(nodes[-1], orders - 1) * (-1j) ** np.arange(orders) / len(nodes[-1])
            order, along = functions[:, 1 + axis], functions[:, 0] == axis
            factors.append((singular[:, order - along] + singular[:, order + along]) / 2)
        weights = (factors[0][:, None] * factors[1]).reshape(-1, len(indices)) * np.eye(2)[
            :, None, functions[:, 0]
        ]
        dimensions = self.cell.dimensions_mm(sizes_mm)[:, piece, None]
        unit = np.stack(np.meshgrid(*nodes, indexing="ij"), axis=-1).reshape(-1, 2)
        return indices, dimensions[..., :2] + dimensions[..., 2:] / 2 * unit, weights[None]

    def _low_spectra(self, bessels: Floats, phases: Complexes) -> Complexes:
        """(N, n, H): each function's one component at the low harmonics, the specular one first."""
        spectra = (phases[:, :, 0, self.low_m] * phases[:, :, 1, self.low_n])[:, self.piece_of]
        for axis, harmonics in enumerate((self.low_m, self.low_n)):
            values, order = bessels[:, :, axis][..., harmonics], self.functions[:, 1 + axis]
            along = self.functions[:, 0] == axis
            spectra *= (values[:, self.piece_of, order - along] + values[:, self.piece_of, order + along]) / 2
        return spectra

    def _missed_by_fit(self, k_per_mm: Floats, spectra: Complexes) -> Complexes:
        count, unknowns, _ = spectra.shape
        kt = np.linalg.norm(k_per_mm, axis=-1)
        missed = transfer_impedances(self.cell.layers, self.k0, kt) - self.fit.impedances(kt)
        missed = missed.transpose(1, 3, 2, 4, 0).reshape(len(missed[0]), count, len(missed[0]), -1)
        along_te_tm = te_tm_vectors(k_per_mm).transpose(0, 3, 1, 2)[:, self.functions[:, 0]]
        components = (spectra[..., None] * along_te_tm).reshape(count, unknowns, -1)
        tested = components.conj() / np.prod(self.cell.period_mm)
        z = np.empty((count, unknowns, unknowns), dtype=complex)
        edges = np.flatnonzero(np.diff(self.levels, prepend=-1, append=-1))
        fields = {
            level: (missed[level][:, self.levels] * components).swapaxes(1, 2) for level in set(self.levels)
        }
        for start, stop in pairwise(edges):
            np.matmul(tested[:, start:stop], fields[self.levels[start]], out=z[:, start:stop])
        return z
