"""The first stage of a pattern: the field that arrives at the array, for each port."""

from typing import Protocol

import numpy as np

from raviz.support.units import Complexes, Floats


class Illumination(Protocol):
    """At every point of the array's surface the field is locally a plane wave."""

    def field(self, frequency_ghz: float, positions_mm: Floats) -> Complexes:
        """(P, 3, N): the x, y and z components of each port at points (N, 2). A port carries the power 4π."""

    def specular_directions(self, positions_mm: Floats) -> Floats:
        """(3, N): the unit vectors along which a mirror would send the wave."""


def magnetic_from_electric(directions: Floats) -> Floats:
    """(2, 2, N): the tangential ηH = k̂ × E of plane waves along (3, N), from Ex and Ey; k̂ · E = 0 gives Ez."""
    x, y, z = directions
    return np.array([[-x * y, x * x - 1], [1 - y * y, x * y]]) / z
