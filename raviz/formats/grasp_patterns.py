"""Far fields as GRASP .grd and .cut files, in Ludwig-3 or circular components whose |·|² is gain."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from raviz import __version__
from raviz.formats.text import ascii_line
from raviz.support.units import HANDS, Complexes, Floats


class FieldSet(NamedTuple):
    """`field` is (rows, columns, 2): the Ludwig-3 x and y components, or for a circular beam the right and left."""

    frequency_ghz: float
    polarization: str
    field: Complexes

    @property
    def icomp(self) -> int:
        return 2 if self.polarization in HANDS else 3

    @property
    def label(self) -> str:
        return f"{self.frequency_ghz:.9g} GHz, polarisation {self.polarization}"


def grd_bytes(u: Floats, v: Floats, sets: Sequence[FieldSet], title: str, model: str) -> bytes:
    """A grid of evenly spaced u and v. Each field has a row for each v; NaN is written as zero."""
    frequencies = [f"{each.frequency_ghz:17.10E}" for each in sets]
    lines = [
        f"Field data in grid, from raviz {__version__} and its model {ascii_line(model)}",
        f"Design: {ascii_line(title)}",
        *(f"Set {number}: {each.label}" for number, each in enumerate(sets, start=1)),
        "FREQUENCIES [GHz]:",
        *(" ".join(frequencies[first : first + 4]) for first in range(0, len(sets), 4)),
        "++++",
        "1",
        f"{len(sets)} {sets[0].icomp} 2 1",
        *["0 0"] * len(sets),
    ]
    for each in sets:
        limits = " ".join(f"{value:17.10E}" for value in (u[0], v[0], u[-1], v[-1]))
        lines += [limits, f"{len(u)} {len(v)} 0", _rows(each.field)]
    return "\n".join([*lines, ""]).encode("ascii")


def cut_bytes(theta_deg: Floats, phi_deg: Floats, sets: Sequence[FieldSet], title: str, model: str) -> bytes:
    """Polar cuts at evenly spaced θ. Each field has a row for each φ."""
    step_deg = (theta_deg[-1] - theta_deg[0]) / (len(theta_deg) - 1)
    lines = []
    for each in sets:
        for phi, field in zip(phi_deg, each.field, strict=True):
            # Some readers find a cut by the word that GRASP starts this line with, and take 132 characters.
            text = f"Field data in cuts: {each.label}, model {ascii_line(model)}, {ascii_line(title)}"
            numbers = (
                f"{theta_deg[0]:17.10E} {step_deg:17.10E} {len(theta_deg)} {phi:17.10E} {each.icomp} 1 2"
            )
            lines += [text[:132], numbers, _rows(field)]
    return "\n".join([*lines, ""]).encode("ascii")


def _rows(field: Complexes) -> str:
    parts = np.ascontiguousarray(field, dtype=complex).view(float).ravel()
    parts = np.where(np.abs(parts) > 1e-90, parts, 0.0)  # Fortran expects two digits in an exponent.
    return "\n".join(["%17.10E %17.10E %17.10E %17.10E"] * (len(parts) // 4)) % tuple(parts.tolist())
