import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from raviz import InputError, RavizWarning, load_design
from raviz.coverage.lonlat import lonlat_polygon
from raviz.coverage.satellite import Satellite

SATELLITE = Satellite(10, (12, 46), 16.26, (0.1, 0.2, 0.5))


def test_the_view_gives_the_reference_values():
    u, v = SATELLITE.to_uv([-3.7, 24.9], [40.4, 60.2])
    assert u == pytest.approx([0.313076, 0.263941], abs=1e-6)
    assert v == pytest.approx([-0.011002, 0.019632], abs=1e-6)
    assert load_design("europe").zones[0].region.bounds == pytest.approx(
        [0.2285, -0.0250, 0.3305, 0.0246], abs=5e-5
    )


@given(st.floats(-50, 70), st.floats(-60, 60))
def test_a_direction_leads_back_to_its_place(lon, lat):
    assert SATELLITE.to_lonlat(*SATELLITE.to_uv(lon, lat)) == pytest.approx((lon, lat), abs=1e-7)


def test_what_is_hidden_has_no_direction():
    assert np.isnan(SATELLITE.to_uv(120, 0)).all()
    assert np.isnan(SATELLITE.to_lonlat(0.9, 0)).all()


def test_pointing_error_covers_every_turn_and_no_more():
    outline = SATELLITE.view(lonlat_polygon([[0, 40], [30, 38], [12, 45], [20, 58]]), "zone")
    swept, frame = SATELLITE.with_pointing_error(outline), SATELLITE.beam_frame
    copies = []
    for angles in (
        np.random.default_rng(0).choice([-1, -0.5, 0, 0.5, 1], (600, 3)) * SATELLITE.pointing_error_deg
    ):
        turn = frame.T @ Rotation.from_euler("XYZ", angles, degrees=True).as_matrix() @ frame
        copies.append(
            shapely.transform(outline, lambda p, t=turn: np.c_[p, np.sqrt(1 - (p**2).sum(1))] @ t[:2].T)
        )
    union = shapely.union_all(copies)
    assert swept.buffer(5e-6).contains(union)
    assert swept.area == pytest.approx(union.area, rel=0.02)


def test_a_zone_across_the_antimeridian_looks_like_its_twin_at_greenwich():
    box = np.array([[-8, -20], [9, -20], [9, -5], [-8, -5]])
    here = Satellite(3, (0, -10), 5).view(lonlat_polygon(box), "zone")
    there = Satellite(-177, (180, -10), 5).view(lonlat_polygon(box + np.array([180, 0])), "zone")
    assert here.symmetric_difference(there).area < 1e-3 * here.area


def test_a_zone_is_cut_at_the_limb_with_a_warning():
    with pytest.warns(RavizWarning, match="not visible"):
        view = Satellite(0, (0, 0), 0).view(lonlat_polygon([[60, -5], [120, -5], [120, 5], [60, 5]]), "zone")
    assert -view.bounds[0] == pytest.approx(6378.137 / 42164.17, abs=1e-5)


def test_a_hidden_zone_or_aim_is_refused():
    with pytest.raises(InputError, match="not visible"):
        SATELLITE.view(lonlat_polygon([[150, 0], [160, 0], [160, 9]]), "zone")
    with pytest.raises(InputError, match=r"aim_lonlat_deg.*not visible"):
        Satellite(10, (150, 0), 0)
