"""The compiled part of the Galerkin matrix of rectangles: its Gaussian terms, as products of 1-D sums.

On an interval of half-length h, a Chebyshev function of order a with singular ends has the spectrum J_a(kh).
One that vanishes at the ends has (J_{a−1} + J_{a+1})/2, and k times that is (a/h) J_a: its charge.
"""

import numpy as np

from raviz.cells.gaussians import SELF_TABLE_START, SELF_TABLE_STEP
from raviz.support.compiled import kernel
from raviz.support.units import Complexes, Floats, Integers

BESSEL_STEP = 0.05  # cubic interpolation is then within 1e-7


@kernel
def _cubic_weights(position: float) -> tuple[int, float, float, float, float]:
    """The first of four neighbours on a uniform grid, and their Lagrange weights."""
    index = int(position)
    t = position - index
    before, after, beyond = t + 1, t - 1, t - 2
    return (
        index - 1,
        -t * after * beyond / 6,
        before * after * beyond / 2,
        -before * t * beyond / 2,
        before * t * after / 6,
    )


@kernel
def interval_spectra(
    k: Floats, dimensions: Floats, orders: Integers, bessel_table: Floats
) -> tuple[Floats, Complexes]:
    """J_a(kh) as (N, P, 2, order, m) and exp(jkc) as (N, P, 2, m), for wavenumbers (N, 2, m) along x and y."""
    count, pieces, terms = len(k), dimensions.shape[1], k.shape[2]
    bessels = np.zeros((count, pieces, 2, bessel_table.shape[1], terms))
    phases = np.empty((count, pieces, 2, terms), np.complex128)
    for n in range(count):
        for p in range(pieces):
            for axis in range(2):
                centre, half = dimensions[n, p, axis], dimensions[n, p, 2 + axis] / 2
                phase = np.exp(1j * k[n, axis, 0] * centre)
                turn = np.exp(1j * (k[n, axis, 1] - k[n, axis, 0]) * centre)
                for m in range(terms):
                    phases[n, p, axis, m] = phase
                    phase *= turn
                    i, w0, w1, w2, w3 = _cubic_weights(
                        k[n, axis, m] * half / BESSEL_STEP + len(bessel_table) // 2
                    )
                    for a in range(orders[p, axis]):
                        bessels[n, p, axis, a, m] = (
                            w0 * bessel_table[i, a]
                            + w1 * bessel_table[i + 1, a]
                            + w2 * bessel_table[i + 2, a]
                            + w3 * bessel_table[i + 3, a]
                        )
    return bessels, phases


@kernel
def _floquet_sums(
    sums: Floats, first: Floats, second: Floats, rows: int, columns: int, kernels: Floats, work: Floats
) -> None:
    """sums[a, b, part, r] = Σ_m first[a, m] second[b, m] kernels[m, part · R + r]; the parts are Re and Im."""
    for a in range(rows):
        for b in range(columns):
            for m in range(first.shape[1]):
                work[a * columns + b, m] = first[a, m] * second[b, m]
    products = np.dot(work[: rows * columns], kernels)
    wide = kernels.shape[1] // 2
    for a in range(rows):
        for b in range(columns):
            for r in range(wide):
                sums[a, b, 0, r] = products[a * columns + b, r]
                sums[a, b, 1, r] = products[a * columns + b, wide + r]


@kernel
def _self_integrals(sums: Floats, orders: int, half: float, sigma: Floats, wide: int, table: Floats) -> None:
    """The narrow terms of `sums`, where the Floquet sum equals its integral, (1/2π) ∫ J_a(kh) J_b(kh) exp(−k²σ²) dk."""
    for r in range(wide, len(sigma)):
        position = (np.log(sigma[r] / half) - SELF_TABLE_START) / SELF_TABLE_STEP
        i, w0, w1, w2, w3 = _cubic_weights(min(max(position, 1.0), len(table) - 3.0))
        for a in range(orders):
            for b in range(orders):
                value = w0 * table[i, a, b] + w1 * table[i + 1, a, b] + w2 * table[i + 2, a, b]
                sums[a, b, 0, r] = (value + w3 * table[i + 3, a, b]) / half
                sums[a, b, 1, r] = 0.0


@kernel
def add_gaussian_terms(
    z: Complexes,
    dimensions: Floats,
    bessels: Floats,
    phases: Complexes,
    gaussians: Floats,
    functions: Integers,
    starts: Integers,
    orders: Integers,
    levels: Integers,
    weights: Floats,
    sigma: Floats,
    self_table: Floats,
) -> None:
    """Add the fitted Green's function's share to z (N, n, n).

        Z_ij += Σ_r [ A_r δ(direction_i, direction_j) X_r Y_r + B_r q_i q_j X′_r Y′_r ],
        X′_r = (1/a) Σ_m J_a(k_m h_i) J_b(k_m h_j) exp(jk_m (c_j − c_i)) exp(−k_m² σ_r²),

    and Y′ likewise along y. A and B are the weights of `gaussians.py`, h and c a piece's half-length and centre,
    and q = order / h the charge of a function. X and Y are X′ and Y′, but with the vanishing functions along the
    current. The loops run over cells, pairs of pieces, and pairs of their functions.

    `gaussians` is (N, 2, m, wide), over the period. `functions` has rows (direction, order in x, order
    in y), those of piece p from `starts[p]`. `weights` is (A or B, level, level, Re or Im, r).
    """
    pieces, most, terms = bessels.shape[1], bessels.shape[3], bessels.shape[4]
    wide = gaussians.shape[3]
    singular = np.zeros((2, most, most, 2, len(sigma)))
    vanishing = np.zeros((2, most, most, 2, len(sigma)))
    kernels, work = np.empty((terms, 2 * wide)), np.empty((most * most, terms))
    for n in range(len(z)):
        for p in range(pieces):
            for q in range(p, pieces):
                used = len(sigma) if p == q else wide
                for axis in range(2):
                    for m in range(terms):
                        phase = phases[n, p, axis, m].conjugate() * phases[n, q, axis, m]
                        for r in range(wide):
                            kernels[m, r] = phase.real * gaussians[n, axis, m, r]
                            kernels[m, wide + r] = phase.imag * gaussians[n, axis, m, r]
                    sums, rows, columns = singular[axis], orders[p, axis], orders[q, axis]
                    _floquet_sums(
                        sums, bessels[n, p, axis], bessels[n, q, axis], rows, columns, kernels, work
                    )
                    if p == q:
                        _self_integrals(sums, rows, dimensions[n, p, 2 + axis] / 2, sigma, wide, self_table)
                    for a in range(1, rows - 1):
                        for b in range(1, columns - 1):
                            for part in range(2):
                                for r in range(used):
                                    low = sums[a - 1, b - 1, part, r] + sums[a - 1, b + 1, part, r]
                                    high = sums[a + 1, b - 1, part, r] + sums[a + 1, b + 1, part, r]
                                    vanishing[axis, a, b, part, r] = (low + high) / 4
                w = weights[:, levels[p], levels[q]]
                for i in range(starts[p], starts[p + 1]):
                    along, ax, ay = functions[i, 0], functions[i, 1], functions[i, 2]
                    charge_i = 2 * functions[i, 1 + along] / dimensions[n, p, 2 + along]
                    for j in range(i if p == q else starts[q], starts[q + 1]):
                        other, bx, by = functions[j, 0], functions[j, 1], functions[j, 2]
                        charges = charge_i * 2 * functions[j, 1 + other] / dimensions[n, q, 2 + other]
                        # The sums of (j, i) are the conjugates of those of (i, j), but the weights are not.
                        even_re = even_im = odd_re = odd_im = 0.0
                        for r in range(used):
                            xr, xi = singular[0, ax, bx, 0, r], singular[0, ax, bx, 1, r]
                            yr, yi = singular[1, ay, by, 0, r], singular[1, ay, by, 1, r]
                            re, im = charges * (xr * yr - xi * yi), charges * (xr * yi + xi * yr)
                            even_re, even_im = even_re + w[1, 0, r] * re, even_im + w[1, 1, r] * re
                            odd_re, odd_im = odd_re + w[1, 0, r] * im, odd_im + w[1, 1, r] * im
                            if along == other:
                                if along == 0:
                                    xr, xi = vanishing[0, ax, bx, 0, r], vanishing[0, ax, bx, 1, r]
                                else:
                                    yr, yi = vanishing[1, ay, by, 0, r], vanishing[1, ay, by, 1, r]
                                re, im = xr * yr - xi * yi, xr * yi + xi * yr
                                even_re, even_im = even_re + w[0, 0, r] * re, even_im + w[0, 1, r] * re
                                odd_re, odd_im = odd_re + w[0, 0, r] * im, odd_im + w[0, 1, r] * im
                        z[n, i, j] += complex(even_re - odd_im, even_im + odd_re)
                        if j != i:
                            z[n, j, i] += complex(even_re + odd_im, even_im - odd_re)
