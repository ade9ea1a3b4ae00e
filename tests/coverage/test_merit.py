import numpy as np
import pytest
import shapely
from scipy.ndimage import maximum_filter

from raviz import analyze, load_design
from raviz.antenna.efficiency import ideal_reflection
from raviz.coverage.bounds import allowed_gain_dbi, impossible_goals
from raviz.coverage.merit import MeritMeter, compliance, merit_table, shortfalls
from raviz.coverage.regions import boundary_points, cone, interior_points
from raviz.coverage.zone import Zone
from raviz.farfield.adaptive import adaptive_grid
from tests.builders import complex_normal, small_antenna, small_design

ANTENNA = small_antenna((21, 16))
FOCUSED = ideal_reflection(ANTENNA, 11, 0.2, 0.05)
REGION = shapely.Polygon([(0.14, 0.0), (0.27, 0.01), (0.21, 0.05), (0.25, 0.11), (0.15, 0.1)])


def figures(zone, r=FOCUSED):
    return merit_table(
        [MeritMeter([zone], ANTENNA.beamwidth(11))], [ANTENNA.reflecting(11, r)], "final", "ideal"
    )


def densely(region, r, step):
    return ANTENNA.far_field(
        11, r, *np.vstack([interior_points(region, step), boundary_points(region, step / 4)]).T
    )


@pytest.mark.parametrize("seed", range(4))
def test_the_figures_equal_those_of_a_very_dense_grid(seed):
    r = FOCUSED + 0.3 * complex_normal(np.random.default_rng(seed), *FOCUSED.shape)
    found, dense = figures(Zone("z", REGION), r), densely(REGION, r, 4e-4)
    assert found["cp_min_dbi"].values == pytest.approx(dense.co_dbi.min(axis=1), abs=0.01)
    assert found["cp_max_dbi"].values == pytest.approx(dense.co_dbi.max(axis=1), abs=0.01)
    assert found["xpd_min_db"].values == pytest.approx(dense.xpd_db.min(axis=1), abs=0.01)
    assert found["xpi_db"].values == pytest.approx(
        dense.co_dbi.min(axis=1) - dense.cross_dbi.max(axis=1), abs=0.01
    )


def test_the_highest_side_lobe_of_an_isolation_zone_is_found_among_many():
    region = shapely.box(-0.7, -0.6, -0.05, 0.6)
    r = FOCUSED + complex_normal(np.random.default_rng(0), *FOCUSED.shape)
    found = figures(Zone("quiet", region, max_gain_dbi=-20), r)
    assert found["cp_max_dbi"].values == pytest.approx(
        densely(region, r, 1.5e-3).co_dbi.max(axis=1), abs=0.01
    )
    assert found["margin_db"].values == pytest.approx(-20 - found["cp_max_dbi"].values)
    assert not found["meets_spec"].any()


def test_a_zone_smaller_than_any_step_gives_the_value_at_its_place():
    found = figures(Zone("speck", shapely.Point(0.22, 0.03).buffer(1e-7), ("Y",)))
    assert found["cp_min_dbi"].item() == pytest.approx(
        ANTENNA.far_field(11, FOCUSED, 0.22, 0.03).co_dbi[1], abs=1e-3
    )
    assert found["compliance"].item() == 1


def test_no_field_at_all_gives_no_nan():
    assert np.isfinite(figures(Zone("z", REGION, min_xpd_db=30), 0 * FOCUSED).select_dtypes("number")).all(
        axis=None
    )


def test_each_missed_goal_is_named_with_its_shortfall():
    table = figures(Zone("z", REGION, ("X",), min_gain_dbi=40, min_xpd_db=0))
    (sentence,) = shortfalls(table)
    assert f"CPmin is missed by {40 - table['cp_min_dbi'].item():.2f} dB (ideal)" in sentence


def test_compliance_is_not_biased_by_a_dense_zone_within():
    zone = Zone("z", REGION, min_gain_dbi=26.5)
    grid = adaptive_grid([REGION, shapely.Point(0.19, 0.05).buffer(0.008)])
    found = compliance(zone, ANTENNA.far_field(11, FOCUSED, grid.u, grid.v), grid.area)
    even = ANTENNA.far_field(11, FOCUSED, *interior_points(REGION, 4e-4).T)
    expected = np.mean(even.co_dbi >= 26.5, axis=1)
    assert 0.2 < expected[0] < 0.8
    assert found == pytest.approx(expected, abs=0.02)
    assert figures(zone)["compliance"].values == pytest.approx(expected, abs=0.02)


def test_each_south_american_zone_but_the_outer_one_gets_about_800_points():
    zones = load_design("south-america").zones
    grid = adaptive_grid([zone.region for zone in zones])
    counts = {zone.name: grid.inside(zone.region).sum() for zone in zones}
    assert counts.pop("SB") > 1600
    assert list(counts.values()) == pytest.approx([800] * 5, rel=0.1)


def test_the_allowed_gain_of_a_cone_is_four_pi_over_its_solid_angle():
    expected = 10 * np.log10(2 / (1 - np.cos(np.radians(20))))
    assert allowed_gain_dbi(ANTENNA, 11, cone(30, 50, 20)) == pytest.approx(expected, abs=0.03)


def test_goals_that_are_possible_alone_but_not_together_are_found():
    apart = [Zone(str(phi), cone(40, phi, 20), min_gain_dbi=14) for phi in (0, 180)]
    assert not impossible_goals(ANTENNA, 11, [apart[0], apart[0]])
    assert "physics" in impossible_goals(ANTENNA, 11, apart)[0]


def level_at(templates, azimuth_deg, elevation_deg):
    elevation = np.radians([elevation_deg])
    u, v = np.sin(elevation), np.cos(elevation) * np.sin(np.radians(azimuth_deg))
    return [t.at(u, v).item() for t in templates if shapely.intersects_xy(t.region, u, v).item()]


def test_the_lmds_mask_follows_its_formula():
    mask = load_design("lmds").zones[0].mask
    floor = 18 + 20 * np.log10(np.sin(np.radians(5)) / np.sin(np.radians(20)))
    assert level_at(mask.floors, 27, 30) + level_at(mask.ceilings, 27, 30) == pytest.approx(
        [floor, floor + 3]
    )
    assert level_at(mask.floors, -27, 14.5) == [18]
    assert level_at(mask.floors, 30, 10) + level_at(mask.ceilings, 30, 10) == [21]
    assert level_at(mask.ceilings, 39, 20) == level_at(mask.ceilings, 0, -60) == [5]


def test_a_users_mask_is_linear_between_its_vertices_and_reports_its_violations():
    lower = {"uv": [[0.1, -0.1], [0.3, -0.1], [0.3, 0.1], [0.1, 0.1]], "level_dbi": [20, 10, 10, 20]}
    zone = small_design(
        {"zone": [{"name": "m", "mask": {"type": "custom", "lower": [lower], "side_lobe_dbi": 3}}]}
    ).zones[0]
    assert level_at(zone.floors, 0, np.degrees(np.arcsin(0.15))) == pytest.approx([17.5])
    r = ideal_reflection(ANTENNA, 11, 0.6, 0)
    found = figures(zone, r)
    assert found["above_mask_db"].values == pytest.approx(
        densely(cone(36.9, 0, 3), r, 1e-3).co_dbi.max(axis=1) - 3, abs=0.01
    )
    assert (found["below_mask_db"] > 15).all()


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"aperture.elements": [24, 8]},
        {"aperture.shape": "ellipse", "feed.q": 20},
        {"frequencies_ghz": [6.0, 10.0]},
        {"zone.0.mask.theta_deg": 40},
        {"zone.0.mask.radius_deg": 4},
    ],
)
def test_side_lobes_begin_at_the_first_null(changes):
    mask = {"type": "pencil", "theta_deg": 15, "gain_dbi": 0, "side_lobe_dbi": -20}
    design = small_design(
        {"cell": {"type": "ideal"}, "feed.q": 2, "zone": [{"name": "m", "mask": mask}], **changes}
    )
    antenna, u0 = design.antenna, np.sin(np.radians(design.spec.zone[0].mask.theta_deg))
    found = analyze(design, antenna.focusing_phases_deg(10, u0, 0), frequencies_ghz=[10])
    u, v = np.meshgrid(*[np.linspace(-1, 1, 601)] * 2)
    gain = np.nan_to_num(found.far_field().sampled(u, v, None).co_dbi[0], nan=-400)
    _, highest_lobe_dbi = np.sort(gain[gain == maximum_filter(gain, 3)])[::-1][:2]
    assert found.merit["above_mask_db"][0] - 20 == pytest.approx(highest_lobe_dbi, abs=0.05)


def test_with_a_satellite_both_frames_are_reported_whichever_the_goals_are_in():
    design = load_design("europe").edited({"cell": {"type": "ideal"}, "aperture.elements": [12, 10]})
    phases = design.antenna.focusing_phases_deg(11.85, 0.28, 0)
    array, beam = (
        analyze(design.edited({"ludwig3_frame": name}), phases).merit for name in ("array", "beam")
    )
    assert (set(array["ludwig3_frame"]), set(beam["ludwig3_frame"])) == ({"array"}, {"beam"})
    assert (array["xpd_min_db"] - beam["xpd_min_db"]).abs().min() > 1
    for name, own in (("array", array), ("beam", beam)):
        for table in (array, beam):
            assert table[f"xpd_min_{name}_db"].values == pytest.approx(own["xpd_min_db"].values, abs=1e-3)
            assert table[f"xpi_{name}_db"].values == pytest.approx(own["xpi_db"].values, abs=1e-3)
