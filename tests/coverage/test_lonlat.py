import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

from raviz.coverage.lonlat import lonlat_polygon
from raviz.support.errors import InputError, RavizWarning


def box(west, south, east, north):
    return [(west, south), (east, south), (east, north), (west, north)]


@pytest.mark.parametrize("edges", [(170, -170), (170, 190), (-190, -170)])
def test_a_box_over_the_antimeridian_is_split_however_it_is_written(edges):
    area = lonlat_polygon(box(edges[0], 0, edges[1], 10), [box(-175, 2, 175, 4)])
    halves = shapely.union(shapely.box(170, 0, 180, 10), shapely.box(-180, 0, -170, 10))
    assert area.equals(halves - shapely.box(175, 2, 180, 4) - shapely.box(-180, 2, -175, 4))


@given(st.floats(-180, 180), st.booleans())
def test_the_area_of_a_ring_does_not_depend_on_its_longitude_or_direction(centre, backwards):
    angle = np.linspace(0, 2 * np.pi, 24, endpoint=False)[:: -1 if backwards else 1]
    ring = np.column_stack([(centre + 30 * np.cos(angle) + 180) % 360 - 180, 20 * np.sin(angle)])
    area = lonlat_polygon(ring)
    assert area.is_valid and shapely.box(-180, -90, 180, 90).covers(area)
    assert area.area == pytest.approx(12 * 30 * 20 * np.sin(np.pi / 12))


def test_a_belt_spans_the_map_and_a_ring_round_a_pole_covers_it():
    assert lonlat_polygon(box(-180, -10, 180, 10)).area == pytest.approx(7200)
    cap = lonlat_polygon([(longitude, -70) for longitude in range(-170, 180, 20)])
    assert cap.equals(shapely.box(-180, -90, 180, -70))


def test_a_very_long_edge_says_which_way_it_went():
    with pytest.warns(RavizWarning, match="short way"):
        assert lonlat_polygon(box(-100, 0, 100, 1)).area == pytest.approx(160)


def test_a_hole_outside_the_outline_is_an_island_with_a_warning():
    with pytest.warns(RavizWarning, match="island"):
        assert lonlat_polygon(box(0, 0, 1, 1), [box(5, 5, 7, 6)]).area == 3


def test_a_tiny_loop_is_mended():
    area = lonlat_polygon([(0, 0), (10, 0), (10, 10.01), (10.01, 10), (0, 10)])
    assert area.is_valid and area.area == pytest.approx(100, abs=0.01)


@pytest.mark.parametrize(
    ("shell", "holes", "cause"),
    [
        ([(0, 0), (10, 10), (10, 0), (0, 10)], [], r"crosses itself near \(5, 5\)"),
        ([(0, 0), (1, 1)], [], "at least three"),
        ([(0, 0), (1, 1), (2, 2)], [], "on a line"),
        (box(30, 100, 40, 110), [], "longitude first"),
        ([(0, 0), (1, np.nan), (2, 5)], [], "not points"),
        (box(0, 0, 1, 1), [box(-5, -5, 6, 6)], "outline first"),
    ],
)
def test_a_bad_outline_is_refused_with_its_cause(shell, holes, cause):
    with pytest.raises(InputError, match=f"zone.*{cause}"):
        lonlat_polygon(shell, holes, "zone")
