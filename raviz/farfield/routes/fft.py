"""The zero-padded FFT of a lattice, for directions on its fixed grid."""

import math
from collections.abc import Iterator
from fractions import Fraction

import numpy as np

from raviz.farfield.routes.problem import COPY_NS, PHASOR_NS, Lattice, Offer, Problem, phasors
from raviz.support.memory import check_memory
from raviz.support.tasks import core_count
from raviz.support.units import Complexes, Floats, Integers

LARGEST_EXPONENT = 16


def fft_ns(size: float) -> float:
    return 4 * size * math.log2(size + 1)


def check_fft_memory(rows: int, columns: int) -> None:
    """The spectra are transformed in turn, each in one complex array."""
    check_memory(f"An FFT of {columns:,} × {rows:,}", 16 * rows * columns, "Use a smaller one, or the NUFFT.")


def _bins(directions: Floats, step: float, count: int, tolerance: float) -> tuple[int, Integers] | None:
    """The shortest FFT of `count` elements with a bin at each direction, from the first, and those bins."""
    turns = (directions - directions[0]) * step / (2 * np.pi) * (count > 1)
    slack = 0.02 * tolerance / count + 8 * np.spacing(np.abs(directions).max() * step)
    length = 1
    while (misses := np.abs(turns * length - np.rint(turns * length))).max() > slack * length:
        factor = Fraction(misses.max()).limit_denominator(2**LARGEST_EXPONENT // length).denominator
        if factor == 1:
            return None
        length *= factor
    length *= math.ceil(count / length)
    # The spectrum is periodic, which carries the grid across the visible region whatever the period.
    return length, np.rint(turns * length).astype(np.int64) % length


class Fft:
    def __init__(self, problem: Problem, lattice: Lattice, shape: tuple[int, int], bins: Integers) -> None:
        check_fft_memory(*shape)
        self._mesh = mesh = lattice.mesh
        self._shape, self._bins = shape, bins
        self._workers = core_count() if shape[0] * shape[1] >= 2**20 else 1
        u, v, x, y = problem.u, problem.v, mesh.columns, mesh.rows
        self._before = phasors(v[0], y - y[0])[:, None] * phasors(u[0], x - x[0])
        self._after = np.exp(1j * (u * x[0] + v * y[0]))

    def forward(self, fields: Complexes) -> Complexes:
        from scipy.fft import ifft2

        spectra = np.empty((len(fields), len(self._bins)), dtype=complex)
        for spectrum, mesh in zip(spectra, self._mesh.place(fields) * self._before, strict=True):
            spectrum[:] = ifft2(mesh, self._shape, norm="forward", workers=self._workers).take(self._bins)
        spectra *= self._after
        return spectra

    def adjoint(self, spectra: Complexes) -> Complexes:
        from scipy.fft import fft2

        rows, columns = self._mesh.shape
        meshes = np.empty((len(spectra), rows, columns), dtype=complex)
        for mesh, spectrum in zip(meshes, spectra, strict=True):
            grid = np.zeros(self._shape, dtype=complex)
            np.add.at(grid.reshape(-1), self._bins, spectrum * self._after.conj())
            mesh[:] = fft2(grid, overwrite_x=True, workers=self._workers)[:rows, :columns]
        return self._mesh.pick(meshes * self._before.conj())


def offers(problem: Problem) -> Iterator[Offer]:
    if (lattice := problem.lattice) is None:
        return
    rows, columns = lattice.mesh.shape
    down = _bins(problem.v, lattice.steps[1], rows, problem.tolerance)
    across = down and _bins(problem.u, lattice.steps[0], columns, problem.tolerance)
    if down and across:
        shape, bins = (down[0], across[0]), down[1] * across[0] + across[1]
        run_ns = fft_ns(shape[0] * shape[1]) + 3 * COPY_NS * (len(bins) + lattice.mesh.size)
        yield Offer("fft", PHASOR_NS * len(bins), run_ns, lambda: Fft(problem, lattice, shape, bins))
