"""A cell of polygons beside the eight-dipole cell: its default table, and one cell at its true angle."""

import os
import tempfile
from collections.abc import Iterator
from unittest import mock

import numpy as np

import raviz
from benchmarks.harness import Row, best_seconds, seconds
from raviz.cells import mom


def _table_seconds(design: raviz.Design) -> float:
    """With the solver's set-up, and nothing cached but the compiled kernels."""
    mom._cached_currents.cache_clear()
    with tempfile.TemporaryDirectory() as folder, mock.patch.dict(os.environ, RAVIZ_CACHE_DIR=folder):
        return seconds(lambda: raviz.cell_model(design))


def _cell_seconds(design: raviz.Design) -> float:
    random, antenna, model = np.random.default_rng(0), design.antenna, raviz.MoM(design.cell)
    chosen, sizes_mm = (
        random.integers(len(antenna.theta_deg), size=512),
        random.uniform(*model.range_mm.T, (512, len(model.range_mm))),
    )
    return (
        best_seconds(
            lambda: model.reflection(
                design.frequencies_ghz[0], antenna.theta_deg[chosen], antenna.phi_deg[chosen], sizes_mm
            ),
            3,
        )
        / 512
    )


def run() -> Iterator[Row]:
    designs = [raviz.load_design(name) for name in ("ring-patch", "europe")]
    ours_s, europe_s = np.min([[_table_seconds(design) for design in designs] for _ in range(3)], axis=0)
    yield Row(
        f"The table of ring-patch ({ours_s:.1f} s) over that of europe ({europe_s:.1f} s)",
        ours_s / europe_s,
        "×",
        at_most=3,
    )
    ours_s, europe_s = map(_cell_seconds, designs)
    yield Row(
        f"One cell ({1e3 * ours_s:.1f} ms) over an eight-dipole cell ({1e3 * europe_s:.2f} ms)",
        ours_s / europe_s,
        "×",
        at_most=20,
    )
