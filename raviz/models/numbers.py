"""A reflection matrix as the papers' real numbers: eight parts, then the two direct magnitudes."""

import numpy as np

from raviz.support.units import Complexes, Floats

CROSS_CHANNELS = slice(2, 6)


def to_numbers(r: Complexes, magnitudes: bool) -> Floats:
    """(..., 8) Re and Im of ρxx, ρxy, ρyx and ρyy; with `magnitudes`, also |ρxx| and |ρyy|."""
    flat = np.ascontiguousarray(r, dtype=complex).reshape(*r.shape[:-2], 4)
    return (
        np.concatenate([flat.view(float), np.abs(flat[..., ::3])], axis=-1)
        if magnitudes
        else flat.view(float)
    )


def from_numbers(numbers: Floats) -> tuple[Complexes, Complexes]:
    """R (N, 2, 2) and its derivatives (N, D, 2, 2), from numbers and theirs (N, 1 + D, 8 or 10)."""
    flat = numbers[..., :8].view(complex)
    if numbers.shape[-1] == 10:
        # The direct terms keep the phase of their parts, and take the magnitude that was estimated itself.
        parts, magnitudes = flat[..., ::3], numbers[..., 8:]
        value = np.where(parts[:, :1] == 0, 1e-300, parts[:, :1])
        unit, turning = value / np.abs(value), (parts[:, 1:] / value).imag
        parts[:, 1:] = unit * (magnitudes[:, 1:] + 1j * magnitudes[:, :1] * turning)
        parts[:, :1] = unit * magnitudes[:, :1]
    matrices = flat.reshape(*flat.shape[:2], 2, 2)
    return matrices[:, 0], matrices[:, 1:]
