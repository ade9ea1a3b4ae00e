"""Dielectric layers on a ground plane, as a TE and a TM transmission line.

Impedances are relative to that of free space. Level 1 is the top of the first layer; the last is the surface.

Equations 1 and 2 of docs/theory.md.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from raviz.support.units import Complexes, Floats

EDGE_CUT_OFF_MM = 3e-3
"""The loss of a thin sheet diverges at its edge, as a real foil's does not. Its current is smoothed over this width,
which is about what the bands of a mesh of triangles resolve."""

_FREE_SPACE_OHM = 376.730313


@dataclass(frozen=True)
class Layer:
    """`conductivity_s_per_m` is that of the metal on top of it, and for the first layer that of the ground too."""

    thickness_mm: float
    eps_r: float
    tan_delta: float = 0.0
    conductivity_s_per_m: float = np.inf
    material: str = field(default="", compare=False, repr=False)

    @property
    def permittivity(self) -> complex:
        return self.eps_r * (1 - 1j * self.tan_delta)

    def surface_impedance(self, k0: float) -> complex:
        """(1 + j) √(ωμ₀ / 2σ) over η₀: that of smooth metal some skin depths thick."""
        return (1 + 1j) * (1e3 * k0 / (2 * _FREE_SPACE_OHM * self.conductivity_s_per_m)) ** 0.5


def _decay_per_mm(permittivity: complex, k0: float, kt: Floats | Complexes) -> Complexes:
    """γ = j kz, so that a wave goes as exp(−γz). At cut-off it is moved off zero, where Z is 0/0."""
    gamma = np.sqrt(kt * kt - k0 * k0 * permittivity + 0j)
    return np.where(np.abs(gamma) < 1e-7 * k0, 1e-7 * k0, gamma)


def _admittances(permittivity: complex, k0: float, gamma: Complexes) -> Complexes:
    return np.array([gamma / (1j * k0), 1j * k0 * permittivity / gamma])


def free_space_admittances(k0: float, kt: Floats | Complexes) -> Complexes:
    """(2, *kt.shape): TE and TM, for transverse wavenumbers `kt` in rad/mm."""
    return _admittances(1, k0, _decay_per_mm(1, k0, kt))


def transfer_impedances(layers: Sequence[Layer], k0: float, kt: Floats | Complexes) -> Complexes:
    """(2, L, L, *kt.shape): for TE and TM, the voltage at each level from a unit current into each level.

    This is the spectral Green's function: a sheet current J on level q makes E = −Z[p, q] J on level p.
    Index 0 is level 1.
    """
    count = len(layers)
    own, tanh, sech = [], [], []
    for layer in layers:
        gamma = _decay_per_mm(layer.permittivity, k0, kt)
        decay = np.exp(-gamma * layer.thickness_mm)
        own.append(_admittances(layer.permittivity, k0, gamma))
        tanh.append((1 - decay * decay) / (1 + decay * decay))
        sech.append(2 * decay / (1 + decay * decay))

    def through(index: int, load: Complexes) -> Complexes:
        return own[index] * (load + own[index] * tanh[index]) / (own[index] + load * tanh[index])

    ground = layers[0].surface_impedance(k0) * own[0]
    down = [own[0] * (1 + ground * tanh[0]) / (ground + tanh[0])]
    for index in range(1, count):
        down.append(through(index, down[-1]))
    up = [free_space_admittances(k0, kt)]
    for index in range(count - 1, 0, -1):
        up.insert(0, through(index, up[0]))

    impedances = np.empty((2, count, count, *np.shape(kt)), dtype=complex)
    for source in range(count):
        voltage = impedances[:, source, source] = 1 / (down[source] + up[source])
        for level in range(source + 1, count):
            voltage = voltage * sech[level] * own[level] / (own[level] + up[level] * tanh[level])
            impedances[:, source, level] = impedances[:, level, source] = voltage
    return impedances


def densest_per_mm(layers: Sequence[Layer], k0: float) -> float:
    """The wavenumber in the densest layer. No wave along the stack is shorter."""
    return k0 * max(1, *(layer.eps_r for layer in layers)) ** 0.5


def singular_wavenumbers(layers: Sequence[Layer], k0: float) -> Floats:
    """About where the Green's function is not smooth in kt: at k₀, and at each surface wave's pole."""
    kt = np.linspace(1.0001 * k0, 1.001 * densest_per_mm(layers, k0), 600)
    sizes = np.abs(np.einsum("pllk->plk", transfer_impedances(layers, k0, kt)))
    is_peak = (sizes[..., 1:-1] > np.maximum(sizes[..., :-2], sizes[..., 2:])).any(axis=(0, 1))
    return np.append(kt[1:-1][is_peak], k0)


def surface_wave_per_mm(layers: Sequence[Layer], k0: float) -> float:
    """About the wavenumber of the bare stack's slowest surface wave: the last pole of its TM impedance."""
    kt = k0 * np.linspace(1.0001, max(1.001, *(layer.eps_r**0.5 for layer in layers)), 400)
    reactance = transfer_impedances(layers, k0, kt)[1, -1, -1].imag
    poles = np.flatnonzero((reactance[:-1] < 0) & (reactance[1:] >= 0))
    return float(kt[poles[-1]]) if len(poles) else k0
