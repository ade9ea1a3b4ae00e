"""Where along its sizes a table needs samples."""

from concurrent.futures import Executor

import numpy as np
from scipy.ndimage import maximum_filter1d

from raviz.cells.cell import Cell
from raviz.models.angles import AngleSet
from raviz.models.table import build_table
from raviz.support.progress import OnProgress
from raviz.support.units import Floats

# Even steps along each size, by the number of sizes: a table grows as their power.
_EVEN_POINTS = {1: 120, 2: 50, 3: 14, 4: 8, 5: 5, 6: 4}
# Changes of R between neighbouring samples: about radians of phase.
_LARGEST_CHANGE, _WANTED_CHANGE = 0.7, 0.35
_PROBE_POINTS = 600


def size_axes_mm(
    cell: Cell,
    frequencies_ghz: Floats,
    most_theta_deg: float,
    executor: Executor | None,
    on_progress: OnProgress,
) -> list[Floats]:
    """Even steps; or, for a cell of one or two sizes whose resonance they would miss, steps that follow R."""
    count = len(cell.size_names)
    points = _EVEN_POINTS.get(count, 3)
    axes_mm = [np.linspace(*span, points) for span in cell.range_mm]

    def changes(axis: int, angles: AngleSet, grid: list[Floats]) -> Floats:
        """The most that R changes over each step along one axis."""
        values = build_table(
            cell, frequencies_ghz, angles, grid, executor=executor, on_progress=on_progress
        ).values
        return (
            np.abs(np.diff(np.moveaxis(values, 2 + axis, 0), axis=0))
            .reshape(len(grid[axis]) - 1, -1)
            .max(axis=1)
        )

    chosen = list(axes_mm)
    for axis in range(count if count <= 2 else 0):
        if changes(axis, AngleSet(np.zeros(1), np.zeros(1)), axes_mm).max() > _LARGEST_CHANGE:
            # The resonance moves with the other size and with the angle: follow it everywhere.
            grid = [
                np.linspace(*span, _PROBE_POINTS if d == axis else 7) for d, span in enumerate(cell.range_mm)
            ]
            oblique_deg = min(np.ceil(most_theta_deg / 5) * 5, 45)
            probes = AngleSet(np.array([0, oblique_deg, oblique_deg]), np.array([0.0, 0, 90]))
            steps = maximum_filter1d(changes(axis, probes, grid), 5)
            travel = np.concatenate([[0], np.cumsum(steps + steps.mean() / 4)])
            wanted = int(np.clip(travel[-1] / _WANTED_CHANGE, points, 2.4 * points))
            chosen[axis] = np.interp(np.linspace(0, travel[-1], wanted), travel, grid[axis])
    return chosen
