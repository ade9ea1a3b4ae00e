"""A periodic MoM of rooftops on a uniform grid, for metal on one level at normal incidence.

It shares only the stack's impedances with raviz. Its error falls as the grid's step, so two grids extrapolate.
"""

import numpy as np
from scipy.sparse.linalg import LinearOperator, gmres

from raviz.cells.stack import transfer_impedances


def reflection(layers, level, period_mm, frequency_ghz, is_metal, count, aliases=4):
    """ρxx and ρyx. `is_metal(x, y)` is asked at the middle of each of count × count squares."""
    k0, step = 2 * np.pi * frequency_ghz / 299.792458, period_mm / count
    middles = (np.arange(count) + 0.5) * step - period_mm / 2
    metal = is_metal(middles[:, None], middles[None])
    used = np.array([metal & np.roll(metal, 1, axis) for axis in (0, 1)])

    green = np.zeros((2, 2, count, count), dtype=complex)
    orders = np.fft.fftfreq(count, 1 / count)
    for m, n in np.ndindex(2 * aliases + 1, 2 * aliases + 1):
        a, b = np.meshgrid(orders + (m - aliases) * count, orders + (n - aliases) * count, indexing="ij")
        k = 2 * np.pi / period_mm * np.array([a + 1e-6, b])
        kt = np.hypot(*k)
        te, tm = transfer_impedances(layers, k0, kt)[:, level - 1, level - 1]
        turns = np.array([a, b]) / count
        roofs = np.sinc(turns).prod(axis=0) * np.sinc(turns) * np.exp(-1j * np.pi * turns)
        dyadic = te * np.eye(2)[:, :, None, None] + (tm - te) * k[:, None] * k / kt**2
        green += roofs.conj()[:, None] * dyadic * roofs
    inverse = np.moveaxis(np.linalg.inv(np.moveaxis(green, (0, 1), (2, 3))), (2, 3), (0, 1))

    def convolution(spectrum):
        def apply(values):
            grid = np.zeros(used.shape, dtype=complex)
            grid[used] = values
            return np.fft.fft2(np.einsum("ijmn,jmn->imn", spectrum, np.fft.ifft2(grid)))[used]

        return LinearOperator((used.sum(),) * 2, apply, dtype=complex)

    to_surface = transfer_impedances(layers, k0, np.zeros(1))[0, -1, :, 0]
    drive = 2 * to_surface[level - 1] * (used * np.array([1, 0])[:, None, None])[used]
    currents = np.zeros(used.shape, dtype=complex)
    currents[used], failed = gmres(
        convolution(green), drive, rtol=1e-6, restart=400, maxiter=5, M=convolution(inverse)
    )
    assert not failed
    return np.array([2 * to_surface[-1] - 1, 0]) - to_surface[level - 1] * currents.mean(axis=(1, 2))
