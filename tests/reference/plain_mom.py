"""The Galerkin system of rectangles as a plain, vectorised double Floquet sum.

It shares the basis and the stack's Green's function with the fast solver, and nothing else.
"""

import numpy as np
from scipy.special import jv

from raviz.cells.basis import basis_functions
from raviz.cells.galerkin import scattering
from raviz.cells.stack import transfer_impedances
from raviz.support.units import wavenumber_per_mm


class PlainCurrents:
    """Sums over ±`harmonics`, with the tail extrapolated from smooth cut-offs at four smaller sizes."""

    def __init__(self, cell, frequency_ghz, harmonics):
        self.cell, self.k0, self.harmonics = cell, wavenumber_per_mm(frequency_ghz), harmonics
        self.bases = basis_functions(cell, self.k0, 0)
        self.levels = np.concatenate(
            [[p.level - 1] * len(b) for p, b in zip(cell.pieces, self.bases, strict=True)]
        )
        self.along_y = np.concatenate(self.bases)[:, 0]

    def system(self, k_per_mm, sizes_mm):
        z, spectra = zip(*map(self._one, k_per_mm, sizes_mm), strict=True)
        return np.array(z), np.array(spectra)

    def _factors(self, k, shapes, axis):
        rows = []
        for shape, basis in zip(shapes, self.bases, strict=True):
            centre, length = [(shape.x_mm, shape.lx_mm), (shape.y_mm, shape.ly_mm)][axis]
            t, order = k * length / 2, basis[:, 1 + axis]
            bessel = jv(np.arange(-1, order.max() + 2)[:, None], t) * np.exp(1j * k * centre)
            vanishing = (bessel[order] + bessel[order + 2]) / 2
            rows.append(np.where(basis[:, :1] == axis, vanishing, bessel[order + 1]))
        return np.concatenate(rows)

    def _one(self, k, sizes_mm):
        orders = np.arange(-self.harmonics, self.harmonics + 1)
        kx, ky = (k[axis] + 2 * np.pi * orders / self.cell.period_mm[axis] for axis in range(2))
        shapes = self.cell.outline(sizes_mm)
        x, y = self._factors(kx, shapes, 0), self._factors(ky, shapes, 1)
        kt = np.maximum(np.hypot(kx[:, None], ky), 1e-9)
        te, tm = transfer_impedances(self.cell.layers, self.k0, kt)
        # Cut off at K, the error goes as (a + b ln K)/K: three cut-offs, a step apart, remove both terms.
        reach = 2 * np.pi * self.harmonics / max(self.cell.period_mm)
        cuts = reach * np.array([1, 0.75, 0.5625])
        mix = np.linalg.solve([np.ones(3), 1 / cuts, np.log(cuts) / cuts], [1, 0, 0])
        window = sum(w * np.exp(-((1.35 * kt / cut) ** 8)) for w, cut in zip(mix, cuts, strict=True))
        unit = [kx[:, None] / kt, ky / kt]
        z = np.zeros((len(x), len(x)), dtype=complex)
        groups = {(level, along) for level, along in zip(self.levels, self.along_y, strict=True)}
        members = {g: np.flatnonzero((self.levels == g[0]) & (self.along_y == g[1])) for g in groups}
        for (p, a), rows in members.items():
            for (q, b), columns in members.items():
                green = window * (te[p, q] * (a == b) + (tm[p, q] - te[p, q]) * unit[a] * unit[b])
                along_x = (x[rows, None].conj() * x[columns]).reshape(-1, len(kx))
                along_y = (y[rows, None].conj() * y[columns]).reshape(-1, len(ky))
                z[np.ix_(rows, columns)] = np.sum((along_x @ green) * along_y, axis=1).reshape(len(rows), -1)
        specular = x[:, self.harmonics] * y[:, self.harmonics]
        return z / np.prod(self.cell.period_mm), specular[:, None] * np.eye(2)[self.along_y]


def plain_reflection(cell, frequency_ghz, theta_deg, phi_deg, sizes_mm, harmonics):
    currents = PlainCurrents(cell, frequency_ghz, harmonics)
    theta, phi = np.radians(theta_deg), np.radians(phi_deg)
    k = currents.k0 * np.column_stack([np.sin(theta) * np.cos(phi), np.sin(theta) * np.sin(phi)])
    return scattering(cell, currents.k0, currents, k, np.asarray(sizes_mm, dtype=float)).reflection()
