import io
import json
from dataclasses import replace

import numpy as np
import pytest
import shapely
import xarray as xr

from raviz.formats.coverages import read_coverage
from raviz.formats.feeds import read_feed
from raviz.outputs.export import export_bytes
from raviz.support.errors import InputError
from tests.outputs.designs import focused_result, satellite_design, small_design


def directions(feed_set):
    theta, phi = np.radians(np.broadcast_arrays(*feed_set.angles_deg))
    return np.sin(theta) * np.cos(phi), np.sin(theta) * np.sin(phi)


@pytest.mark.parametrize("ending", [".grd", ".cut"])
def test_grasp_files_read_back_as_the_fields_in_the_arrays_frame(result, ending):
    turned = replace(result, design=result.design.edited({"ludwig3_frame": "beam"}))
    sets = read_feed(export_bytes(turned, ending), f"beam{ending}")
    order = [(11.7, 0), (11.7, 1), (12.2, 0), (12.2, 1)]
    for feed_set, (frequency_ghz, index) in zip(sets, order, strict=True):
        assert feed_set.frequency_ghz == (frequency_ghz if ending == ".grd" else None)
        pattern = result.pattern(*directions(feed_set), frequency_ghz)
        assert np.abs(feed_set.field[..., index] - pattern.co[index]).max() < 1e-5
        assert np.abs(feed_set.field[..., 1 - index] - pattern.cross[index]).max() < 1e-5
        assert 10 * np.log10(feed_set.levels.max()) > 29


def test_a_grid_is_in_grasps_order_with_zeros_beyond_the_horizon(result):
    options = {"frequency_ghz": 12.2, "polarization": "y", "bounds": (0.2, -0.1, 1.0, 0.4)}
    lines = export_bytes(result, ".grd", **options).decode().partition("++++\n")[2].splitlines()
    assert lines[:3] == ["1", "1 3 2 1", "0 0"]
    assert [float(word) for word in lines[3].split()] == [0.2, -0.1, 1.0, 0.4]
    nx, ny, klimit = map(int, lines[4].split())
    rows = np.loadtxt(lines[5:]).view(complex)
    assert (len(rows), klimit) == (nx * ny, 0) and nx > ny and not rows[-1].any()
    second = result.pattern([0.2 + 0.8 / (nx - 1)], [-0.1], 12.2)
    assert rows[1] == pytest.approx([second.cross[1, 0], second.co[1, 0]], abs=1e-5)


def test_a_cut_passes_through_a_beam_off_the_usual_planes():
    aperture, zone = {"elements": [30, 28], "period_mm": 12.0}, {"name": "Beam", "direction_deg": [35, -52]}
    result = focused_result(
        small_design(aperture=aperture, zone=[zone], feed={"position_mm": [0, 0, 400], "q": 12})
    )
    (feed_set,) = read_feed(export_bytes(result, ".cut", polarization="X"), "beam.cut")
    assert 10 * np.log10(feed_set.levels.max()) == pytest.approx(result.merit["cp_max_dbi"][0], abs=0.05)


def test_netcdf_reads_back_as_the_fields_in_the_designs_frame(result):
    result = replace(result, design=result.design.edited({"ludwig3_frame": "beam"}))
    dataset = xr.load_dataset(io.BytesIO(export_bytes(result, ".nc")), engine="h5netcdf")
    assert [dataset.attrs[key] for key in ("model", "ludwig3_frame", "comment")] == [
        "table",
        "beam",
        "A note.",
    ]
    u, v = np.meshgrid(dataset.u, dataset.v)
    assert shapely.box(u.min(), v.min(), u.max(), v.max()).contains(result.design.zones[0].region)
    for frequency_ghz in result.frequencies_ghz:
        pattern, read = result.pattern(u, v, frequency_ghz), dataset.sel(frequency_ghz=frequency_ghz)
        assert np.abs(read.co_real + 1j * read.co_imag - pattern.co).max() < 1e-5
        assert np.abs(read.cross_real + 1j * read.cross_imag - pattern.cross).max() < 1e-5
        assert np.abs(read.co_dbi.sel(polarization="Y") - pattern.co_dbi[1]).max() < 1e-3
    again = result.design.satellite.to_uv(dataset.longitude_deg.values, dataset.latitude_deg.values)
    assert np.nanmax(np.abs(np.subtract(again, (u, v)))) < 1e-9


@pytest.mark.parametrize(
    ("slot_deg", "aim"), [(10, (12, 46)), (185, (178, -17))], ids=["limb", "antimeridian"]
)
def test_a_contour_holds_the_ground_where_the_gain_reaches_its_level(slot_deg, aim):
    result = focused_result(satellite_design(slot_deg, aim))
    options = {"frequency_ghz": 12.2, "polarization": "Y"}
    data = export_bytes(result, ".geojson", **options)
    *contours, zone = json.loads(data)["features"]
    lon, lat = np.random.default_rng(0).uniform([-180, -80], [180, 80], (30_000, 2)).T
    u, v = result.design.satellite.to_uv(lon, lat)
    seen = np.isfinite(u)
    gain_dbi = np.full(len(u), -np.inf)
    gain_dbi[seen] = result.pattern(u[seen], v[seen], 12.2).co_dbi[1]
    near_limb = seen & (
        np.cos(np.radians(lat)) * np.cos(np.radians(lon - slot_deg)) < np.cos(np.radians(80.5))
    )
    levels = [feature["properties"]["gain_dbi"] for feature in contours]
    assert 25.5 in levels and levels[0] == np.floor(gain_dbi.max()) and len(levels) >= 9
    for feature, level in zip(contours, levels, strict=True):
        area = shapely.geometry.shape(feature["geometry"])
        assert area.is_valid and all(part.exterior.is_ccw for part in area.geoms)
        assert max(map(abs, area.bounds)) <= 180
        clear = (np.abs(gain_dbi - level) > 0.05) & ~near_limb
        assert np.array_equal(shapely.contains_xy(area, lon, lat)[clear], gain_dbi[clear] > level)
    given = result.design.spec.zone[0].ground({})
    assert shapely.geometry.shape(zone["geometry"]).symmetric_difference(given).area < 0.003 * given.area

    kml = read_coverage(export_bytes(result, ".kml", **options), "beam.kml")
    for ours, theirs in zip(read_coverage(data, "beam.geojson"), kml, strict=True):
        assert ours.name == theirs.name and ours.geometry.equals(theirs.geometry)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"frequency_ghz": 12.0}, "choose from this result's 11.7, 12.2"),
        ({"frequency_ghz": float("nan")}, "choose from"),
        ({"polarization": "RHCP"}, "choose X or Y"),
        ({"bounds": (0.3, 0, 0.2, 0.1)}, "least u"),
        ({"bounds": (0, 0, 2, 1)}, "within ±1"),
    ],
)
def test_a_choice_that_the_result_lacks_is_refused(result, options, message):
    with pytest.raises(InputError, match=message):
        export_bytes(result, ".grd", **options)
