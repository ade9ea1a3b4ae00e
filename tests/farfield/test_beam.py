import numpy as np
import pytest

from raviz.farfield.beam import beam_figures, principal_cuts
from raviz.farfield.grids import phi_cut, theta_cut, visible_grid
from raviz.support.errors import InputError
from raviz.support.units import field_to_db

# A uniform line source: sinc(x) has half power at ±0.442946, a null at 1 and a side lobe of −13.2615 dB.
HALF_POWER, SIDE_LOBE_DB = 0.442946, -13.2615


def arcsin_deg(sine):
    return np.degrees(np.arcsin(sine))


@pytest.mark.parametrize("points_per_beamwidth", [6, 50])
def test_a_scanned_uniform_aperture_has_its_textbook_figures(points_per_beamwidth):
    beam, width = 0.4013, 0.02
    cut = phi_cut(0, [-1, 0.3, 0.5, 1], [width / 4, width / points_per_beamwidth, width / 4])
    figures = beam_figures(cut, 30 + field_to_db(np.sinc((cut.u - beam) / width)))
    assert figures.peak_dbi == pytest.approx(30, abs=0.01)
    assert (figures.u, figures.v) == pytest.approx((beam, 0), abs=3e-5)
    expected = arcsin_deg(beam + HALF_POWER * width) - arcsin_deg(beam - HALF_POWER * width)
    assert figures.beamwidth_deg == pytest.approx(expected, rel=1e-3)
    assert figures.first_null_deg == pytest.approx(arcsin_deg(beam) - arcsin_deg(beam - width), rel=5e-3)
    assert figures.side_lobe_db == pytest.approx(SIDE_LOBE_DB, abs=0.02)


def test_a_cut_at_constant_theta_gives_true_angles_not_those_of_phi():
    cut = theta_cut(13, [-20, 20], 0.02)
    figures = beam_figures(cut, field_to_db(np.sinc(cut.v / 0.004)))
    assert figures.beamwidth_deg == pytest.approx(np.degrees(2 * HALF_POWER * 0.004), rel=1e-4)


@pytest.mark.parametrize(("theta_deg", "phi_deg"), [(0, 0), (40, 125)])
def test_scanning_widens_only_the_principal_cut_in_the_plane_of_scan(theta_deg, phi_deg):
    theta, phi = np.radians([theta_deg, phi_deg])
    u, v = np.sin(theta) * np.array([np.cos(phi), np.sin(phi)])
    widths = [
        beam_figures(cut, field_to_db(np.sinc(np.hypot(cut.u - u, cut.v - v) / 0.01))).beamwidth_deg
        for cut in principal_cuts(u, v, 0.01)
    ]
    assert widths == pytest.approx(np.degrees(2 * HALF_POWER * 0.01) / np.array([np.cos(theta), 1]), rel=1e-3)


def test_figures_beyond_the_ends_of_a_cut_are_not_guessed():
    cut = phi_cut(90, [-0.002, 0.008], 1e-4)
    for gain_dbi in (field_to_db(np.sinc(cut.v / 0.01)), np.zeros(len(cut))):
        figures = beam_figures(cut, gain_dbi)
        assert figures.peak_dbi == pytest.approx(0, abs=1e-6)
        assert np.isnan([figures.beamwidth_deg, figures.first_null_deg, figures.side_lobe_db]).all()


def test_what_is_no_cut_or_no_gain_is_refused():
    cut = phi_cut(0, [0, 1], 0.1)
    for grid in (visible_grid(0.3), cut + cut):
        with pytest.raises(InputError, match="in order along one line"):
            beam_figures(grid, np.zeros(len(grid)))
    with pytest.raises(InputError, match="one finite level"):
        beam_figures(cut, np.full(len(cut), np.nan))
