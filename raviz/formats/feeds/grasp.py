"""The field components that GRASP's .cut and .grd files share."""

import numpy as np

from raviz.formats.feeds.grids import from_circular, from_spherical
from raviz.formats.feeds.lines import Lines
from raviz.support.errors import warn
from raviz.support.units import Complexes, Floats, power


def check_components(lines: Lines, icomp: float, ncomp: float) -> None:
    if abs(icomp) not in (1, 2, 3):
        held = "ratios or magnitudes, not a field" if abs(icomp) in range(4, 10) else "no known components"
        raise lines.error(
            f"with ICOMP {icomp:g} the file holds {held}. Export theta_phi, circular or linear polarisation."
        )
    if ncomp not in (2, 3):
        raise lines.error(f"NCOMP is {ncomp:g} where 2 or 3 is needed. Export the file again.")


def ludwig_3(name: str, icomp: float, grid: str, x: Floats, y: Floats, values: Complexes) -> Complexes:
    """(..., 2) from the two or three components of the file."""
    if icomp < 0:
        warn(
            f"{name}: ICOMP {icomp:g} marks a turned polarisation frame, and the file lacks its angle. "
            "It was read as not turned. Export without polarisation modification."
        )
    levels = np.nan_to_num(power(values))
    if levels[..., 2:].max(initial=0) > 1e-4 * levels.max():
        warn(f"{name} has a third component, as a near field does. It was left out. Export a far field.")
    if abs(icomp) == 1:
        return from_spherical(grid, x, y, values[..., :2])
    return from_circular(values[..., 0], values[..., 1]) if abs(icomp) == 2 else values[..., :2]
