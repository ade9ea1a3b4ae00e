import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.interpolate import RegularGridInterpolator

from raviz.models.interpolation import Blend, GridInterpolator
from tests.builders import directional_difference


def on_sheets(grid, sheets):
    return Blend(grid, sheets, np.ones(sheets.shape), sheets < 0, np.ones(grid.values.shape[2]))


def on_one_sheet(grid, count):
    return on_sheets(grid, np.zeros((count, 1), dtype=int))


@pytest.mark.parametrize("dimensions", range(1, 9))
def test_the_n_linear_kernel_equals_scipy_up_to_the_ends_of_the_axes(dimensions):
    rng = np.random.default_rng(dimensions)
    counts = [5, 4, 2, 3, 3, 2, 3, 2][:dimensions]
    axes = [np.sort(rng.uniform(0, 9, n)) if d % 2 else np.linspace(4, 11, n) for d, n in enumerate(counts)]
    values = rng.normal(size=(3, *counts, 10))
    anywhere = np.column_stack([rng.uniform(axis[0], axis[-1], 60) for axis in axes])
    on_nodes = np.column_stack([rng.choice(axis, 60) for axis in axes])
    points = np.vstack([anywhere, on_nodes, [axis[0] for axis in axes], [axis[-1] for axis in axes]])
    sheets = rng.integers(0, 3, len(points))
    expected = RegularGridInterpolator([np.arange(3), *axes], values)(np.column_stack([sheets, points]))
    grid = GridInterpolator(axes, values)
    assert grid(sheets, points) == pytest.approx(expected, abs=1e-12)
    if dimensions <= 3:
        blended = on_sheets(grid, sheets[:, None])(points)
        assert blended[:, 0] == pytest.approx(expected, abs=1e-12)


@given(st.integers(0, 1000))
def test_the_cubic_is_exact_for_a_quadratic_on_uneven_axes(seed):
    rng = np.random.default_rng(seed)
    axes = [np.cumsum(rng.uniform(0.2, 1, count)) for count in (6, 4)]

    def quadratic(x, y):
        return (1 + x - 0.3 * x * x) * (2 - y * y)

    values = quadratic(*np.meshgrid(*axes, indexing="ij"))[None, ..., None] * np.ones(8)
    points = np.column_stack([rng.uniform(axis[0], axis[-1], 20) for axis in axes])
    found = on_one_sheet(GridInterpolator(axes, values, cubic=True), 20)(points)
    assert found[:, 0, 0] == pytest.approx(quadratic(*points.T), abs=1e-9)


@pytest.mark.parametrize("cubic", [False, True])
@pytest.mark.parametrize("dimensions", [1, 2, 3])
def test_the_gradient_equals_finite_differences(cubic, dimensions):
    rng = np.random.default_rng(0)
    axes = [np.cumsum(rng.uniform(0.5, 1, 5)) for _ in range(dimensions)]
    blend = on_one_sheet(GridInterpolator(axes, rng.normal(size=(1, *[5] * dimensions, 10)), cubic), 9)
    points = np.column_stack([rng.uniform(axis[0] + 0.01, axis[-1] - 0.01, 9) for axis in axes])
    for d, direction in enumerate(np.eye(dimensions)):
        expected = directional_difference(lambda p: blend(p)[:, 0], points, direction)
        assert blend(points)[:, 1 + d] == pytest.approx(expected, abs=1e-6)


def test_kept_blocks_never_go_stale():
    rng = np.random.default_rng(0)
    grid = GridInterpolator([np.arange(7.0)] * 2, rng.normal(size=(4, 7, 7, 8)), cubic=True)
    mix = rng.integers(0, 4, (30, 3)), rng.normal(size=(30, 3)), rng.random((30, 3)) < 0.5, rng.normal(size=8)
    reused, points = Blend(grid, *mix), rng.uniform(0, 6, (30, 2))
    for _ in range(10):
        points = np.clip(points + rng.normal(0, 0.4, points.shape), 0, 6)
        assert np.array_equal(reused(points), Blend(grid, *mix)(points))


@pytest.mark.parametrize("short", [2, 3])
def test_a_short_axis_leaves_the_others_cubic(short):
    x, y = np.linspace(0, 3, 12), np.linspace(0, 1, short)
    points = np.random.default_rng(0).uniform(0, [3, 1], (50, 2))
    grid = GridInterpolator([x, y], np.outer(np.sin(x), 1 + y)[None, ..., None] * np.ones(8), cubic=True)
    alone = GridInterpolator([x], np.sin(x)[None, :, None] * np.ones(8), cubic=True)
    expected = on_one_sheet(alone, 50)(points[:, :1].copy())[:, 0, 0] * (1 + points[:, 1])
    assert on_one_sheet(grid, 50)(points)[:, 0, 0] == pytest.approx(expected, abs=1e-12)
    assert expected == pytest.approx(np.sin(points[:, 0]) * (1 + points[:, 1]), abs=4e-3)
