"""One element on its own, as a matrix T from the field that excites it to the current that then flows.

With the element's own Galerkin matrix S and the moments M of its basis functions, T = M S⁻¹ Mᴴ. No new singular
integral is needed for S, whatever the shape: it is the periodic matrix less the copies all round,

    S = Z(κ) − Mᴴ [ Σ_{d ≠ 0} K(d) exp(−jκ · d) ] M.

Of the many moments, few can both be excited and be felt by another cell. Balanced truncation keeps those, as ports.

Equation 10 of docs/theory.md.
"""

from functools import partial
from itertools import product
from math import prod

import numpy as np
from numpy.polynomial.chebyshev import chebpts2

from raviz.array.boxes import Boxes
from raviz.array.distant import CellGrid
from raviz.array.green import Green
from raviz.array.sheets import SheetCurrents, sample_directions
from raviz.cells.cell import Cell
from raviz.cells.mom import cell_currents
from raviz.cells.reduced import SizeSeries, node_counts
from raviz.cells.stack import densest_per_mm
from raviz.support.tasks import in_threads
from raviz.support.units import Complexes, Floats, Singles, wavenumber_per_mm

# Ports whose Hankel singular value is under this share of the first are dropped.
_WEAKEST_PORT, _WEAKEST_FAR_PORT = 1e-4, 1.5e-3
_WEAKEST_MODE = 3e-5  # of the energy; T then moves by under 1e-3
_SERIES_TOLERANCE = 2e-3  # of T's norm
_MOST_SERIES_NODES = 800
_BATCH_BYTES = 4 * 2**20


def _root(gramian: Floats, weakest: float = 1e-9) -> Floats:
    """A thin L with L Lᵀ = gramian."""
    values, vectors = np.linalg.eigh(gramian)
    kept = values > weakest * values[-1]
    return vectors[:, kept] * np.sqrt(values[kept])


def _real_gramian(vectors: Complexes) -> Floats:
    """Re Σ v vᴴ over the columns of (…, m, r)."""
    flat = (
        np.ascontiguousarray(np.moveaxis(vectors, -2, 0), dtype=complex)
        .reshape(vectors.shape[-2], -1)
        .view(float)
    )
    return flat @ flat.T


def _times_real(matrices: np.ndarray, real: Floats) -> Complexes:
    """matrices @ real, at half the cost of a complex product."""
    return (real.T @ np.ascontiguousarray(matrices.swapaxes(1, 2)).view(float)).view(complex).swapaxes(1, 2)


def _balanced(fields: Floats, currents: Floats, weakest: float) -> tuple[Floats, Floats]:
    """U and V with UᵀV = I, such that the current V Uᵀ x reacts with these fields as x does."""
    left, values, right = np.linalg.svd(fields.T @ currents, full_matrices=False)
    kept = values > weakest * values[0]
    return fields @ left[:, kept] / values[kept] ** 0.5, currents @ right[kept].T / values[kept] ** 0.5


def _modes(own: Complexes, moments: Complexes, weakest: float) -> Complexes:
    """(n, fewer): the proper orthogonal decomposition of the currents that the ports drive, in the norm of |X|.

    The reactance X has both signs, so a span that misses even a weak port's current resonates where the metal does
    not. The currents of the conjugate system join in, or the reduced element would not be reciprocal.
    """
    drives, adjoint = moments.conj().swapaxes(1, 2), own.conj().swapaxes(1, 2)
    flows = np.linalg.solve(np.concatenate([own, adjoint]), np.concatenate([drives, drives]))
    flows *= np.sqrt(np.linalg.norm(moments @ flows[: len(own)], axis=1).mean(axis=0))
    values, vectors = np.linalg.eigh((own - adjoint)[::3] / 2j)
    root = (
        np.linalg.cholesky(np.mean(vectors * np.abs(values)[:, None] @ vectors.conj().swapaxes(1, 2), axis=0))
        .conj()
        .T
    )
    snapshots = root @ flows.transpose(1, 0, 2).reshape(len(root), -1)
    energies, shapes = np.linalg.eigh(snapshots @ snapshots.conj().T)
    return np.linalg.solve(root, shapes[:, energies > weakest * energies[-1]]).astype(complex)


def _snapshot_sizes(cell: Cell) -> Floats:
    """Sizes over the range, with its ends, where metal is nearest to its neighbours."""
    low, high = np.transpose(cell.range_mm)
    if len(low) <= 2:
        shares = np.array(list(product((chebpts2(12 if len(low) == 1 else 5) + 1) / 2, repeat=len(low))))
    else:
        shares = np.clip(np.random.default_rng(0).uniform(-0.15, 1.15, (16 * len(low), len(low))), 0, 1)
    return low + shares * (high - low)


class Element:
    """A cell's ports at one frequency. The first `far_count` are all that cells beyond the neighbours feel.

    `near` (neighbours, m, m) couples them to those of `grid.neighbours`, and `sources` gives them on the grid.
    """

    def __init__(
        self, cell: Cell, frequency_ghz: float, refinement: int = 0, coarseness: float = 1.0
    ) -> None:
        """`coarseness` raises the levels at which ports are dropped."""
        self.cell, self.k0 = cell, wavenumber_per_mm(frequency_ghz)
        self._currents = cell_currents(cell, frequency_ghz, refinement)
        self._boxes = boxes = Boxes(cell, densest_per_mm(cell.layers, self.k0), refinement)
        self.grid = grid = CellGrid(cell, self.k0, refinement)
        green = Green(cell, self.k0, grid.window_end_mm + 3 * np.hypot(*(grid.extent_mm + grid.period_mm)))
        self._levels = green.levels
        sources, near = boxes.on_nodes(*grid.nodes_mm), boxes.couplings(green, grid.neighbours)
        phases = np.exp(-1j * (np.array(grid.neighbours) * grid.period_mm) @ grid.bloch_per_mm)
        self._copies = (
            np.tensordot(phases, near, 1) + np.tensordot(phases.conj(), near, 1).T
            + grid.coupling(green, grid.lattice_sum(green), sources)
        )  # fmt: skip

        self._ports: Floats | None = None
        self.near, self.sources = near, sources
        own, moments = self._system(_snapshot_sizes(cell))
        ports = self._reduce(green, own, moments, coarseness * 0.1**refinement)
        self._series = self._fitted_series(own, ports.T @ moments, refinement, coarseness)

    @property
    def count(self) -> int:
        return self.sources.shape[-1]

    @property
    def sheets(self) -> SheetCurrents:
        """The ports as kinds of source."""
        x_mm, y_mm = self.grid.nodes_mm
        return SheetCurrents(self.cell.layers, self._levels, x_mm, y_mm, self.sources[:, :2].astype(complex))

    def _system(self, sizes_mm: Floats, modes: Complexes | None = None) -> tuple[Complexes, Complexes]:
        """S (N, n, n) and M (N, m, n): on `modes` if given, and on the ports once there are any."""

        def part(sizes: Floats) -> tuple[Complexes, Complexes]:
            own = self._currents.system(np.tile(self.grid.bloch_per_mm, (len(sizes), 1)), sizes)[0]
            moments = self._boxes.moments(self._currents, sizes)
            if modes is not None:
                own, moments = modes.conj().T @ own @ modes, moments @ modes
            own -= moments.conj().swapaxes(1, 2) @ (self._copies @ moments)
            return own, moments if self._ports is None else (self._ports.T @ moments.view(float)).view(
                complex
            )

        length = max(1, _BATCH_BYTES // (16 * self._boxes.count * len(self._currents.levels)))
        parts = in_threads(part, np.array_split(sizes_mm, -(-len(sizes_mm) // length)))
        own, moments = map(np.concatenate, zip(*parts, strict=True))
        return own, moments

    def _reduce(self, green: Green, own: Complexes, moments: Complexes, finer: float) -> Floats:
        """Plane waves drive currents, whose fields on other cells drive more. Two rounds of that find what matters."""
        flows = np.linalg.solve(own, moments.conj().swapaxes(1, 2)).astype(complex, copy=False)
        spectra = self.sheets.spectra(self.k0, sample_directions())
        waves = _real_gramian(spectra) / spectra[:, :, 0].size
        ring = np.array(
            [step for step in product(*(range(-n - 1, n + 2) for n in self.grid.near)) if step > (0, 0)]
        )
        ring_kernels = self.grid.kernels(green, ring[np.any(np.abs(ring) > self.grid.near, axis=1)])

        def flowing(fields: Floats) -> Floats:
            def gramian(some: slice) -> Floats:
                return _real_gramian(moments[some] @ _times_real(flows[some], fields))

            return _root(np.add(*in_threads(gramian, [slice(0, None, 2), slice(1, None, 2)])) / len(own))

        def felt(currents: Floats) -> Floats:
            def gramian(blocks: Complexes) -> Floats:
                return _real_gramian(_times_real(blocks, currents))

            return _root(waves + sum(in_threads(gramian, [self.near, self.near.swapaxes(1, 2)])))

        fields = felt(flowing(felt(flowing(_root(waves)))))
        currents = flowing(fields)
        ports, patterns = _balanced(fields, currents, _WEAKEST_PORT * finer)

        # The ports are turned so that those which reach the next ring of cells, or the far field, come first.
        sources, currents = self.sources @ patterns, ports.T @ currents
        blocks = np.tensordot(ring_kernels, self.grid.correlations(green, sources), 4)
        reactions = np.concatenate([blocks @ currents, blocks.swapaxes(1, 2) @ currents])
        far_fields = _root(patterns.T @ waves @ patterns + _real_gramian(reactions))
        far_ports, far_patterns = _balanced(far_fields, currents, _WEAKEST_FAR_PORT * finer**0.5)
        self.far_count = far_ports.shape[1]
        turn = np.hstack([far_patterns, np.linalg.svd(far_ports)[0][:, self.far_count :]])
        self._ports, patterns = ports @ np.linalg.inv(turn).T, patterns @ turn
        self.near, self.sources = patterns.T @ self.near @ patterns, sources @ turn
        self._patterns = patterns
        return self._ports

    def exact_couplings(self, green: Green, steps: list[tuple[int, int]]) -> Complexes:
        """(steps, m, m): blocks taken as the neighbours' are, the slow way that the distant ones are tested against."""
        return self._patterns.T @ self._boxes.couplings(green, steps) @ self._patterns

    def _fitted_series(
        self, own: Complexes, moments: Complexes, refinement: int, coarseness: float
    ) -> SizeSeries | None:
        """S and M have no resonances, so for a few sizes they are interpolated, if full solves confirm that."""
        # Corners that pass each other as they turn need the higher orders, so the lower are not tried.
        least = 18 if self.cell.turns and coarseness == 1 else 12 if self.cell.turns else 8
        orders = [n for n in (8, 12, 18, 27) if prod(node_counts(self.cell, n)) <= _MOST_SERIES_NODES]
        if not orders:
            return None
        probes_mm = SizeSeries.probes_mm(self.cell)
        exact = _t_matrices(*self._system(probes_mm))
        allowed = (
            _SERIES_TOLERANCE * 0.3**refinement * coarseness**0.3 * np.linalg.norm(exact, axis=(1, 2)).max()
        )
        for attempt, order in list(enumerate(orders))[min(sum(n < least for n in orders), len(orders) - 1) :]:
            modes = _modes(own, moments, _WEAKEST_MODE * 0.1**refinement * 0.2**attempt)
            series = SizeSeries(self.cell, order, partial(self._system, modes=modes))
            if np.linalg.norm(_t_matrices(*series(probes_mm)) - exact, axis=(1, 2)).max() < allowed:
                return series
        return None

    def t_matrices(self, sizes_mm: Floats) -> Complexes:
        """(N, m, m), each symmetric by reciprocity."""
        return _t_matrices(*(self._series or self._system)(sizes_mm))

    def currents(self, sizes_mm: Floats, fields: Singles) -> Complexes:
        """T · fields (N, m, R), without forming T."""
        own, moments = (self._series or self._system)(sizes_mm)
        return moments @ np.linalg.solve(own, moments.conj().swapaxes(1, 2) @ fields)


def _t_matrices(own: Complexes, moments: Complexes) -> Complexes:
    return moments @ np.linalg.solve(own, moments.conj().swapaxes(1, 2))
