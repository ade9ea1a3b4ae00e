"""The pattern over the whole sphere, against the balance of power and the feed alone."""

import numpy as np
import pytest

import raviz
from raviz.formats.feeds import read_feed
from raviz.support.units import power, wavenumber_per_mm
from tests.builders import small_design


def bare_panel(elements):
    """A ground plane under specks of metal."""
    cell = {"type": "patch", "range_mm": [0.5, 1.0], "layers": [{"thickness_mm": 0.5, "eps_r": 1.0}]}
    changes = {
        "aperture.elements": elements,
        "cell": cell,
        "feed.position_mm": [-60.0, 10.0, 400.0],
        "feed.q": 6.0,
    }
    return raviz.analyze(small_design(changes), np.full((np.prod(elements), 2), 0.5), "array")


@pytest.fixture(scope="module")
def mirror():
    """12 × 10 λ, which catch two thirds of the feed's power."""
    return bare_panel([30, 25])


def test_the_sphere_holds_all_the_feeds_power_and_the_front_only_what_the_panel_caught(mirror):
    cosines, weights = np.polynomial.legendre.leggauss(160)
    pattern = mirror.sphere_pattern(np.degrees(np.arccos(cosines))[:, None], np.arange(0, 360, 2.0))
    shares = (power(pattern.co) + power(pattern.cross)).mean(axis=2) * weights / 2
    caught = raviz.efficiencies(mirror.design.antenna, 10).spillover.tolist()
    assert shares.sum(axis=1) == pytest.approx([1, 1], abs=0.02)
    assert shares[:, cosines > 0].sum(axis=1) == pytest.approx(caught, abs=0.02)
    assert 0.5 < caught[0] < 0.8


def test_behind_a_large_panel_is_a_shadow_and_behind_a_small_one_the_feeds_own_field(mirror):
    off_axis_deg, axis_deg = np.arange(-12, 13, 2), 180 - np.degrees(np.arctan(np.hypot(60, 10) / 400))
    theta_deg, phi_deg = (axis_deg - off_axis_deg + 180) % 360 - 180, -np.degrees(np.arctan(10 / 60))
    alone = 2 * (2 * 6 + 1) * np.cos(np.radians(off_axis_deg)) ** 12
    large, small = (result.sphere_pattern(theta_deg, phi_deg) for result in (mirror, bare_panel([2, 2])))
    assert np.max((power(large.co) + power(large.cross)) / alone) < 0.1
    # Babinet: a small screen of area A takes away j A / λr of the feed's field, with the delay of the detour.
    r_mm, k0 = np.linalg.norm([60, 10, 400]), wavenumber_per_mm(10)
    delays = np.exp(-1j * k0 * r_mm * (1 - np.cos(np.radians(off_axis_deg))))
    lost = 1j * k0 * 24**2 * (400 / r_mm) / (2 * np.pi * r_mm) * delays * np.sqrt(26 / alone)
    assert (power(small.co) + power(small.cross))[0] / alone == pytest.approx(power(1 - lost), abs=0.015)


def test_cuts_over_the_whole_sphere_are_exported_and_no_other_format_takes_the_option(mirror, tmp_path):
    (path,) = raviz.export(mirror, tmp_path / "all.cut", whole_sphere=True)
    along_x = read_feed(path.read_bytes(), "all.cut")[0]
    assert np.abs(along_x.angles_deg[0]).max() == 180
    assert along_x.field[..., 0] == pytest.approx(mirror.sphere_pattern(*along_x.angles_deg).co[0], abs=1e-4)
    with pytest.raises(raviz.InputError, match="cuts only"):
        raviz.export(mirror, tmp_path / "all.grd", whole_sphere=True)
