import numpy as np
import pytest

from raviz.antenna.sphere import folded, unit_vectors


def smooth(theta_deg, phi_deg):
    return np.exp(unit_vectors(theta_deg, phi_deg) @ [[0.7j], [-0.4], [0.5 + 1j]])


@pytest.mark.parametrize(
    ("theta", "phi"),
    [
        (np.arange(0, 181, 5.0), np.arange(-180, 181, 5.0)),
        (np.arange(-180, 180, 5.0), np.arange(-90, 90, 5.0)),
        (np.arange(2.5, 180, 5.0), np.arange(1, 360, 360 / 71)),
    ],
)
def test_the_spline_and_the_integral_hold_over_both_poles(theta, phi):
    table = folded(theta, phi, smooth(theta[:, None], phi))
    at = np.meshgrid([0, 0.7, 3, 91, 178, 180], [-2, 0, 133, 359.9])
    np.testing.assert_allclose(table(*at), smooth(*at), atol=1e-5)
    # The mean of exp(a · r) over the sphere is sinh |a| / |a|.
    size = 2 * np.hypot(0.4, 0.5)
    assert table.is_whole and table.sphere_mean(table.levels) == pytest.approx(np.sinh(size) / size, rel=1e-5)


def test_a_sector_has_its_own_solid_angle_and_no_values_outside():
    theta, phi = np.arange(20, 61, 5.0), np.arange(-30, 61, 5.0)
    table = folded(theta, phi, smooth(theta[:, None], phi))
    share = (np.cos(np.radians(20)) - 0.5) / 8
    assert table.sphere_mean(np.ones(table.known.shape)) == pytest.approx(share)
    inside, outside = np.array([[20, 60, 33], [-30, 60, 0]]), np.array([[19, 61, 33, 33], [0, 0, 61, -31]])
    np.testing.assert_allclose(table(*inside), smooth(*inside), atol=1e-5)
    assert np.isnan(table(*outside)).all()


@pytest.mark.parametrize(
    ("theta", "phi"),
    [
        (np.arange(0, 271, 5.0), np.arange(0, 180, 5.0)),
        (np.append(np.arange(0, 21, 5.0), np.arange(120, 181, 5.0)), np.arange(0, 360, 5.0)),
    ],
)
def test_a_gap_in_theta_is_not_bridged(theta, phi):
    table = folded(theta, phi, smooth(theta[:, None], phi))
    values = table(np.array([13.0, 47.0, 133.0]), np.array([93.0, 273.0, 273.0]))
    assert not table.is_whole and np.isnan(values[:, 0]).tolist() == [False, True, False]
