"""Filling the journal paper's table, reading it against SciPy, and designing a layout from it."""

import os
import tempfile
from collections.abc import Iterator
from unittest.mock import patch

import numpy as np
from scipy.interpolate import RegularGridInterpolator

import raviz
from benchmarks.harness import Row, best_seconds, seconds
from raviz.models.angle_choice import clustered_angles
from raviz.models.interpolation import GridInterpolator
from raviz.models.numbers import to_numbers
from raviz.support.tasks import single_threaded_blas
from raviz.synthesis.layout import design_layout


def run() -> Iterator[Row]:
    design = raviz.load_design("europe-7052")
    antenna = design.antenna
    angles = clustered_angles(antenna.theta_deg, antenna.phi_deg, 152, (False, False))
    raviz.MoM(design.cell).reflection(11.85, 0, 0, [7, 7])  # compiles
    with tempfile.TemporaryDirectory() as empty, patch.dict(os.environ, RAVIZ_CACHE_DIR=empty):
        fill_s = seconds(lambda: raviz.build_table(design.cell, 11.85, angles, 50))
        table = raviz.build_table(design.cell, 11.85, angles, 50, scheme="paper")
    yield Row("Fill 152 × 50 × 50, with no use of symmetry", fill_s, "s", at_most=20)

    phases = raviz.synthesize(design).phases_deg
    with single_threaded_blas():
        for name, model in (("the paper's", table), ("the default", raviz.cell_model(design))):
            design_s = best_seconds(lambda model=model: design_layout(antenna, 11.85, model, phases))
            yield Row(f"Layout of 7,052 elements from {name} table", design_s, "s", at_most=0.04)

    sizes = design_layout(antenna, 11.85, table, phases).sizes_mm
    sheets = angles.weights(antenna.theta_deg, antenna.phi_deg, interpolate=False).indices[:, 0]
    numbers = to_numbers(table.values[0], magnitudes=True)
    ours = GridInterpolator(table.axes_mm, numbers)
    whole, points = (
        RegularGridInterpolator([range(152), *table.axes_mm], numbers),
        np.column_stack([sheets, sizes]),
    )
    by_angle = [(RegularGridInterpolator(table.axes_mm, numbers[a]), sizes[sheets == a]) for a in range(152)]
    ours_s = best_seconds(lambda: ours(sheets, sizes), 200)
    yield Row("N-linear kernel, 7,052 elements and ten numbers", 1e3 * ours_s, "ms")
    for name, scipy in (
        ("the angle as a third axis", lambda: whole(points)),
        ("one for each angle", lambda: [read(at) for read, at in by_angle]),
    ):
        yield Row(
            f"Speed against RegularGridInterpolator, {name}",
            best_seconds(scipy, 20) / ours_s,
            "×",
            at_least=30,
        )
