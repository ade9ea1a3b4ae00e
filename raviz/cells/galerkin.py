"""From a cell's Galerkin system to its reflection matrix.

Basis function q has the spectrum F_q(k) = ∫ f_q(r) exp(+jk·r) dr. With the cell's area A, the Floquet
wavenumbers k_mn = k + 2π(m/a, n/b) and the dyadic G of `stack.transfer_impedances`,

    Z_pq = (1/A) Σ_mn conj(F_p(k_mn)) · G(k_mn; level_p, level_q) · F_q(k_mn).
"""

from typing import Protocol

import numpy as np

from raviz.cells.cell import Cell
from raviz.cells.stack import free_space_admittances, transfer_impedances
from raviz.support.units import Complexes, Floats, Integers


class Currents(Protocol):
    """The n basis functions of one cell at one frequency: the same set at every size and angle."""

    levels: Integers
    """(n,) the level of each function, less one."""

    def system(self, k_per_mm: Floats, sizes_mm: Floats) -> tuple[Complexes, Complexes]:
        """Z (N, n, n) and F(k) (N, n, 2), for incident transverse wavenumbers (N, 2) and sizes (N, D)."""


def te_tm_vectors(k_per_mm: Floats) -> Floats:
    """(..., 2, 2): rows are the TE and TM unit vectors, φ̂ and ρ̂, of wavenumbers (..., 2)."""
    phi = np.arctan2(k_per_mm[..., 1], k_per_mm[..., 0])
    cos, sin = np.cos(phi), np.sin(phi)
    return np.stack([-sin, cos, cos, sin], axis=-1).reshape(*phi.shape, 2, 2)


def solve_reflection(
    cell: Cell, k0: float, k_per_mm: Floats, levels: Integers, z: Complexes, spectra: Complexes
) -> Complexes:
    """(N, 2, 2) from the results of `Currents.system`. `k_per_mm` is (N, 2), or (1, 2) for all."""
    kt = np.hypot(*k_per_mm.T)
    basis = te_tm_vectors(k_per_mm)
    to_surface = transfer_impedances(cell.layers, k0, kt)[:, -1].T
    # A unit incident wave acts as a current of 2 Y₀ into the surface.
    drive = 2 * free_space_admittances(k0, kt).T[:, None, :]
    components = spectra @ basis.swapaxes(1, 2)
    coupling = to_surface[:, levels]
    currents = np.linalg.solve(z, components.conj() * coupling * drive)
    scattered = -(components * coupling).swapaxes(1, 2) @ currents / np.prod(cell.period_mm)
    bare = (to_surface[:, -1:] * drive - 1) * np.eye(2)
    return basis.swapaxes(1, 2) @ (bare + scattered) @ basis
