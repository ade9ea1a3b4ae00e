import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

from raviz.farfield.adaptive import adaptive_grid
from raviz.farfield.grids import fft_grid, phi_cut, theta_cut, visible_grid, window_grid
from raviz.farfield.raster import rasterize
from raviz.support.errors import InputError


def disc(u, v, radius):
    return shapely.Point(u, v).buffer(radius)


def counts(grid, regions):
    return [int(shapely.contains_xy(region, grid.u, grid.v).sum()) for region in regions]


def test_a_window_tiles_its_bounds():
    grid = window_grid((0.1, -0.2, 0.4, 0.05), 0.011)
    assert len(grid) == 28 * 23
    assert grid.area.sum() == pytest.approx(0.3 * 0.25)
    assert (grid.u.mean(), grid.v.mean()) == pytest.approx((0.25, -0.075))


def test_the_visible_grid_fills_the_unit_circle_and_no_more():
    grid = visible_grid(0.01)
    assert np.hypot(grid.u, grid.v).max() <= 1
    assert grid.area.sum() == pytest.approx(np.pi, rel=1e-3)


def test_the_reduced_fft_grid_has_the_size_in_table_2_of_the_paper():
    assert len(fft_grid((13, 13), 11.85, 9, (0.05, -0.22, 0.35, 0.12))) == pytest.approx(7110, rel=0.015)


@pytest.mark.parametrize("period_mm", [6, 25])
def test_the_fft_grid_spans_the_visible_region_whatever_the_period(period_mm):
    assert fft_grid((period_mm, period_mm), 12, 8).area.sum() == pytest.approx(np.pi, rel=3e-3)


def test_a_multi_resolution_cut_has_the_size_in_table_1_of_the_paper():
    cut = phi_cut(0, [-1, 0, 0.15, 0.3, 0.45, 1], 2.0 ** -np.array([10, 12, 14, 12, 10]))
    assert len(cut) == 5276
    assert np.diff(cut.u).min() > 0
    assert np.diff(cut.u[(cut.u >= 0.15) & (cut.u < 0.3)]) == pytest.approx(2**-14)


def test_cuts_keep_their_angle_and_stay_visible():
    slanted, ring = phi_cut(30, [0.1, 2], 0.01), theta_cut(13, [-90, 0, 45], [1, 0.5])
    assert np.degrees(np.arctan2(slanted.v, slanted.u)) == pytest.approx(30)
    assert np.hypot(slanted.u, slanted.v).max() <= 1
    assert not phi_cut(90, [-1, 1], 0.1).u.any()
    assert np.hypot(ring.u, ring.v) == pytest.approx(np.sin(np.radians(13)))
    assert np.degrees(np.arctan2(ring.v, ring.u))[[0, 89, 91, -1]] == pytest.approx([-90, -1, 0.5, 44.5])


def test_overlapping_grids_count_each_area_once():
    parts = [
        visible_grid(0.01),
        window_grid((0, 0, 0.3, 0.3), 0.003),
        phi_cut(45, [-1, 1], 0.001),
        adaptive_grid([disc(0.3, 0.2, 0.15)], 3000),
    ]
    grid = parts[0] + parts[1] + parts[2] + parts[3]
    assert np.array_equal(grid.u, np.concatenate([part.u for part in parts]))
    for region in (disc(0.3, 0.2, 0.12), disc(0.1, 0.1, 0.3), disc(0, 0, 0.99)):
        assert grid.area[grid.inside(region)].sum() == pytest.approx(region.area, rel=0.01)


def test_a_grid_added_to_itself_keeps_its_area():
    grid = adaptive_grid([disc(0, 0, 0.1)], 100)
    assert (grid + grid).area.sum() == pytest.approx(grid.area.sum())


ZONES = [
    shapely.box(0.1, -0.1, 0.2, 0.0),
    shapely.box(0.2, -0.1, 0.203, -0.097),
    disc(0.2, -0.05, 0.02),
    disc(-0.3, 0.2, 0.2) - disc(-0.3, 0.2, 0.15),
    disc(-0.6, -0.6, 0.002) | disc(0.6, 0.6, 0.004),
    shapely.LineString([(0.3, 0.3), (0.7, -0.2)]).buffer(1e-4),
]


@pytest.mark.parametrize("boundary", [True, False])
def test_zones_of_any_size_and_shape_get_the_same_number_of_points(boundary):
    apart = ZONES[:2] + ZONES[3:]
    assert counts(adaptive_grid(apart, boundary=boundary), apart) == pytest.approx([800] * 5, rel=0.05)


def test_a_zone_that_holds_others_has_their_points_and_more():
    inner = [shapely.box(0, 0, 0.04, 0.1), shapely.box(0.04, 0, 0.07, 0.1)]
    outer = shapely.box(0, 0, 0.1, 0.1)
    first, second, whole = counts(adaptive_grid([outer, *inner]), [*inner, outer])
    assert (first, second) == pytest.approx((800, 800), rel=0.05)
    assert 150 < whole - first - second < 400


def test_a_repeated_zone_adds_no_area():
    assert adaptive_grid([ZONES[2]] * 2).area.sum() == pytest.approx(ZONES[2].area)


def test_shares_of_a_zone_are_not_biased_by_a_dense_neighbour():
    grid = adaptive_grid(ZONES)
    held = grid.inside(ZONES[0])
    assert np.mean(grid.u[held] > 0.15) > 0.6
    assert np.average(grid.u[held] > 0.15, weights=grid.area[held]) == pytest.approx(0.5, abs=0.02)


@given(
    st.lists(st.tuples(st.floats(-1, 1), st.floats(-1, 1), st.floats(1e-4, 0.7)), max_size=4),
    st.integers(1, 200),
)
def test_zones_band_and_background_tile_the_visible_region(discs, points):
    grid = adaptive_grid([disc(*each) for each in discs], points, transition_width=0.03, background_points=50)
    assert np.hypot(grid.u, grid.v).max() <= 1
    assert grid.area.sum() == pytest.approx(np.pi, rel=1e-4)


def test_the_band_and_the_background_get_their_own_points():
    zone = ZONES[0]
    grid = adaptive_grid([zone], 400, transition_width=0.02, background_points=1000)
    found = counts(grid, [zone, zone.buffer(0.02) - zone, disc(0, 0, 2) - zone.buffer(0.02)])
    assert found == pytest.approx([400, 400, 1000], rel=0.05)


def test_boundary_points_reach_the_corners_and_carry_no_area():
    triangle = shapely.Polygon([(0, 0), (0.1, 0.013), (0.02, 0.07)])
    grid = adaptive_grid([triangle])
    outline = shapely.multipoints(np.column_stack([grid.u, grid.v])[grid.area == 0])
    assert shapely.distance(shapely.points(triangle.exterior.coords), outline).max() < 1e-8
    assert shapely.distance(shapely.get_parts(outline), triangle.exterior).max() < 1e-8


def test_points_lines_and_hidden_zones_are_sampled_as_far_as_they_can_be():
    spot = adaptive_grid([shapely.Point(0.1, 0.2), disc(3, 0, 0.1), shapely.Polygon()])
    assert (spot.u.tolist(), spot.v.tolist()) == ([0.1], [0.2])
    assert len(adaptive_grid([shapely.LineString([(0, 0), (0.1, 0.2)])], 50)) == pytest.approx(50, abs=2)
    assert len(adaptive_grid([])) == 0


def test_a_raster_follows_the_values_and_is_blank_between_zones():
    zones = [disc(0, 0, 0.1), disc(0.3, 0.1, 0.05)]
    grid = adaptive_grid(zones)
    u, v, image = rasterize(grid, 2 * grid.u - 5 * grid.v, 90)
    shown = shapely.intersects_xy(shapely.union_all(zones), u, v[:, None])
    assert np.array_equal(np.isfinite(image), shown)
    assert np.abs(image - (2 * u - 5 * v[:, None]))[shown].max() < 0.02


def test_a_single_cell_can_be_drawn():
    assert np.array_equal(rasterize(window_grid((0, 0, 0.1, 0.1), 1), [7], 2)[2], np.full((2, 2), 7))


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: window_grid((0.3, 0, 0.1, 1), 0.1), "bounds"),
        (lambda: visible_grid(np.nan), "step"),
        (lambda: visible_grid(1e-300), "over the limit"),
        (lambda: fft_grid((13, 13), 12, 14), "over the limit"),
        (lambda: fft_grid((13, 13), 12, 9.5), "whole number"),
        (lambda: phi_cut(0, [1, 0], 0.1), "rising"),
        (lambda: phi_cut(0, [0, 0.5, 1], 0.1), "2 intervals"),
        (lambda: phi_cut(0, [0, 1], 1e-12), "over the limit"),
        (lambda: theta_cut(91, [0, 1], 0.1), "theta_deg"),
        (lambda: adaptive_grid(ZONES, 0), "points_per_zone"),
        (lambda: adaptive_grid(ZONES, 10**6), "over the limit"),
        (lambda: adaptive_grid(ZONES, transition_width=-1), "transition_width"),
        (
            lambda: adaptive_grid([shapely.Polygon([(0, 0), (1, 1), (1, 0), (0, 1)])]),
            "Region 1 is not a valid",
        ),
        (lambda: rasterize(visible_grid(0.5), [1, 2]), "one real number"),
        (lambda: rasterize(phi_cut(0, [0, 1], 0.5), [1, 2]), "covers no area"),
    ],
)
def test_bad_grids_are_refused_by_name(make, message):
    with pytest.raises(InputError, match=message):
        make()
