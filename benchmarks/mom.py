"""The MoM against a plain NumPy double Floquet sum of equal accuracy, and on a whole antenna."""

from collections.abc import Iterator

import numpy as np

import raviz
from benchmarks.harness import Row, best_seconds, seconds
from raviz.cells.mom import solve_cells
from raviz.support.tasks import single_threaded_blas
from tests.reference.plain_mom import plain_reflection

# The stated accuracy of the default solver. The plain sum is given the fewest harmonics that reach it.
ACCURACY = 0.01


def run() -> Iterator[Row]:
    design = raviz.load_design("europe")
    cell, antenna = design.cell, design.antenna
    sizes = np.random.default_rng(0).uniform(4, 11, (len(antenna.positions_mm), 2))
    everything = (11.85, antenna.theta_deg, antenna.phi_deg, sizes)
    many, few = ((11.85, *(part[::step] for part in everything[1:])) for step in (20, 1300))
    with single_threaded_blas():
        fast_s = best_seconds(lambda: solve_cells(cell, 0, *many), 3) / len(many[1])
        exact = solve_cells(cell, 0, *few)["r"]
        harmonics = next(
            n for n in range(60, 400, 10) if abs(plain_reflection(cell, *few, n) - exact).max() < ACCURACY
        )
        plain_s = best_seconds(lambda: plain_reflection(cell, *few, harmonics), 2) / len(few[1])
    yield Row("One eight-dipole cell on one core", 1e3 * fast_s, "ms")
    yield Row(f"The same by a plain sum over ±{harmonics} harmonics, tail extrapolated", 1e3 * plain_s, "ms")
    yield Row("Speed against the plain sum", plain_s / fast_s, "×", at_least=30)
    yield Row(
        "5,180 cells at true angles",
        seconds(lambda: raviz.MoM(cell).reflection(*everything)),
        "s",
        at_most=10,
    )

    sample = (11.85, *(part[::26] for part in everything[1:]))
    errors = abs(raviz.MoM(cell).reflection(*sample) - raviz.MoM(cell, refinement=3).reflection(*sample)).max(
        axis=(1, 2)
    )
    for percent in (50, 95):
        label = f"Default against refinement 3 on {len(errors)} random cells, percentile {percent}"
        yield Row(label, np.percentile(errors, percent), "", at_most=ACCURACY)
    yield Row("The worst of those, narrow resonances included", errors.max(), "")
