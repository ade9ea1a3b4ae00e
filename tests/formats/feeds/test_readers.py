import json
import re
import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from raviz.antenna.feed import CosinePattern
from raviz.formats.feeds import describe_feed, feed_pattern, is_feed, read_feed
from raviz.support.errors import InputError, RavizWarning
from tests.formats.feeds import writers
from tests.formats.feeds.writers import FEW, SMALL, horn

FIELD = horn(CosinePattern(2, 2), centre_mm=(1, 2, 3))
FILES = {name: write(FIELD) for name, write in SMALL.items()}


def read(name, text):
    return read_feed(text.encode(), name)


def assert_same(sets, name):
    np.testing.assert_allclose(sets[0].field, read(name, FILES[name])[0].field, atol=1e-7)


@pytest.mark.parametrize("name", [name for name in FILES if name != "uv.grd"])
def test_every_format_gives_the_gain_that_was_written(name):
    (feed_set,) = read(name, FILES[name])
    expected = np.stack(writers.components(FIELD, *feed_set.angles_deg, "linear"), axis=-1)
    np.testing.assert_allclose(feed_set.field, expected, atol=2e-3)


RESAVED = {
    "utf-16": lambda text: text.encode("utf-16"),
    "mark and crlf": lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
    "blank rows": lambda text: text.replace("\n", "\n\n").encode(),
    "title": lambda text: f"Horn, second run\n{text}".encode(),
    "capitals": lambda text: text.upper().encode(),
    "no last newline": lambda text: text.rstrip().encode(),
    "decimal commas": lambda text: re.sub(r"(?<=\d)\.(?=\d)", ",", text.replace(",", ";")).encode(),
}


@pytest.mark.parametrize("name", FILES)
@pytest.mark.parametrize("change", RESAVED)
def test_a_file_that_was_saved_again_gives_the_same_field(name, change):
    data = RESAVED[change](FILES[name])
    assert is_feed(data, name)
    assert_same(read_feed(data, name.upper()), name)


@pytest.mark.parametrize("name", FILES)
def test_the_content_tells_the_format_when_the_ending_does_not(name):
    assert is_feed(FILES[name].encode(), "pattern.txt")
    assert_same(read("pattern.txt", FILES[name]), name)


@pytest.mark.parametrize(
    "text",
    [
        "x_mm,y_mm,tx_mm\n1,2,3\n",
        "theta_deg,phi_deg,l_mm,re_rxx,im_rxx,phase_deg,mag\n0,0,1,2,3,4,5\n",
        "",
        "\0",
    ],
)
def test_layouts_and_cell_sweeps_are_not_feeds(text):
    assert not is_feed(text.encode(), "table.csv")


@pytest.mark.parametrize(
    ("header", "sets", "frequencies"),
    [
        ("FREQUENCIES [MHz]:\n 1000 2000 3000 4000\n 5000", 5, [1, 2, 3, 4, 5]),
        ("FREQUENCY_NAME: f1\nFREQUENCIES [GHz]:\n 11 12\nFREQUENCIES [GHz]:\n 11 12", 2, [11, 12]),
        ("FREQUENCY: 11.0 GHz, 12000 MHz", 2, [11, 12]),
        (
            "FREQUENCY: start_frequency: 10 GHz, end_frequency: 12 GHz, number_of_frequencies: 3",
            3,
            [10, 11, 12],
        ),
        ("FREQUENCIES [GHz]:\n 12", 2, [12, 12]),
        ("FREQUENCIES [GHz]:\n 11 12", 4, [None] * 4),
    ],
)
def test_a_grid_header_gives_the_frequency_of_each_set(header, sets, frequencies):
    facts = describe_feed(read("a.grd", SMALL["horn.grd"](FIELD, header=header, sets=sets)))
    assert facts["frequency_ghz"] == frequencies


def test_a_cut_may_have_fortran_exponents_and_its_own_sampling():
    text = "\n0 10 3 0 3 1 2\n" + "2 0 0.1-100 0.5D+00\n" * 3 + "\n0 20 2 90 3 1 2\n" + "2 0 0 0.5\n" * 2
    np.testing.assert_allclose(
        read("a.cut", text)[0].field, np.broadcast_to([2, 0.5j], (3, 2, 2)), atol=1e-12
    )


@pytest.mark.parametrize(
    ("header", "cause"), [("-3 1 3\n1 0 0 0 0 0", "turned"), ("3 1 3\n1 0 0 0 1 0", "near")]
)
def test_a_doubtful_cut_is_read_with_a_warning(header, cause):
    with pytest.warns(RavizWarning, match=cause):
        assert describe_feed(read("a.cut", f"title\n0 1 1 0 {header}\n"))["peak_dbi"] == [0]


@pytest.mark.parametrize("keywords", ["", "frequencies 1\nfrequency 12 GHz\n", "Freq 1\nFrequency 1.2e10\n"])
@pytest.mark.parametrize("separator", [",", "; ", "\t"])
def test_ffd_keywords_and_separators_vary(keywords, separator):
    text = re.sub(r"(Freq.*\n)+", "@", FILES["horn.ffd"]).replace(" ", separator).replace("@", keywords)
    sets = read("a.ffd", text)
    assert_same(sets, "horn.ffd")
    assert sets[0].frequency_ghz == (pytest.approx(12) if keywords else None)


def test_an_ffs_lists_all_powers_before_the_first_field():
    head, _, field = FILES["horn.ffs"].partition("// >>")
    text = head.replace("#Frequencies\n1", "#Frequencies\n2") + "-1\n0.1\n-1\n13e9\n" + f"// {field}" * 2
    first, second = read("a.ffs", text)
    assert (first.frequency_ghz, second.frequency_ghz) == (12, 13)
    np.testing.assert_allclose(second.field, 2 * first.field)
    assert_same(
        read("a.ffs", FILES["horn.ffs"].replace("3.0", "2.1", 1).replace("#Frequencies\n1", "")), "horn.ffs"
    )


def test_ffe_blocks_keep_their_origins_along_their_own_axes():
    keys = "#Origin: (0.01, 0, 0.02)\n#U-Vector: (0, 1, 0)\n#V-Vector: (0, 0, 1)\n"
    first, second = read("a.ffe", FILES["horn.ffe"] + writers.ffe(FIELD, keys=keys, **FEW))
    assert first.reference_mm == (0, 0, 0) and second.reference_mm == pytest.approx((0, 20, 10))
    with pytest.raises(InputError, match="several beams at one frequency"):
        feed_pattern([first, second])


@pytest.mark.parametrize(
    ("name", "old", "new", "cause"),
    [
        ("horn.cut", " 3 1 2", " 7 1 2", "line 2.*ratios"),
        ("horn.cut", " 6 ", " 1e12 ", "over the limit"),
        ("horn.cut", " 6 ", " 5 ", "expected 7 numbers"),
        ("horn.grd", "1 3 2 7", "1 3 2 3", "near field"),
        ("horn.grd", "5 6 0", "90000 90000 1", "over the limit"),
        ("horn.grd", "5 6 0", "5 5 0", "goes on after"),
        ("horn.ffd", "Frequencies 1", "Frequencies 2", "cut short"),
        ("horn.ffs", "\nFarfield", "\nMultipoles", "Multipoles"),
        ("horn.ffe", "Type: Gain", "Type: RCS", "not the far field of an antenna"),
        ("horn.ffe", "Type: Gain", "Type: Radar cross section", "not the far field of an antenna"),
        ("horn.txt", "Phase(", "Level(", "magnitude and phase"),
        ("horn.txt", "[V     ]", "[dBV   ]", "do not add up"),
        ("horn.csv", "im_ephi", "gain", "two components with their phases"),
        ("horn.csv", "\n3.6", "\n7.2", "comes twice"),
    ],
)
def test_a_file_that_holds_no_usable_field_is_refused_with_its_cause(name, old, new, cause):
    assert old in FILES[name]
    with pytest.raises(InputError, match=f"{name}.*{cause}"):
        read(name, FILES[name].replace(old, new))


def test_angles_that_could_be_radians_need_a_unit():
    text = "theta,phi,re_co,im_co,re_cx,im_cx\n0,0,1,0,0,0\n1.57,0,1,0,0,0\n"
    with pytest.raises(InputError, match="could be radians"):
        read("a.csv", text)
    assert read("a.csv", text.replace("theta", "theta [rad]"))[0].y == pytest.approx([0, 89.954], abs=1e-3)


@pytest.mark.parametrize("name", ["horn.grd", "horn.ffd", "horn.ffs", "horn.ffe"])
@given(data=st.data())
def test_a_counted_file_that_is_cut_short_is_refused(name, data):
    text = FILES[name]
    with pytest.raises(InputError, match=name):
        read(
            name,
            text[: data.draw(st.integers(0, len(text) - 2) | st.integers(len(text) - 20, len(text) - 2))],
        )


DAMAGE = st.sampled_from(
    [b"", b"\n", b"0", b"-", b"1e99", b"1e400", b"nan", b" 9 ", b"\xff", b",", b"#", b"\0"]
)


@pytest.mark.parametrize("name", FILES)
@settings(max_examples=60)
@given(data=st.data())
def test_a_damaged_file_gives_finite_results_or_our_own_error(name, data):
    damaged = FILES[name].encode()
    start = data.draw(st.integers(0, 400) | st.integers(0, len(damaged)))
    end = start + data.draw(st.sampled_from([0, 1, 3, 60, 10**6]))
    with warnings.catch_warnings(action="ignore", category=RavizWarning):
        try:
            sets = read_feed(damaged[:start] + data.draw(DAMAGE) + damaged[end:], name)
            json.dumps(describe_feed(sets), allow_nan=False)
            assert np.isfinite(feed_pattern(sets).field(12.0, np.array([0.1]), np.array([1.0]))).all()
        except InputError as error:
            assert name in str(error)


GRASP_EXAMPLE = "example_GRASP_10-0-1_spherical_polar_{}_farfield.cut"


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("ticra_hpol_horn.cut", {"peak_dbi": [24.96]}),
        (
            "center_element_rhcp_excited.cut",
            {"stated_peak_dbi": [11.20], "radiated_fraction": [0.973], "peak_theta_phi_deg": [[6, 145]]},
        ),
        (GRASP_EXAMPLE.format("thetaphi"), {"peak_dbi": [39.28, 40.87, 42.20]}),
        ("FFfeedRH_Lin.grd", {"peak_dbi": [11.10], "directions": [73 * 37]}),
        ("FF_L3_circ_pos180.txt", {"peak_dbi": [6.75]}),
        (
            "exportelement_1.ffd",
            {"peak_dbi": [6.61], "frequency_ghz": [3.5], "peak_theta_phi_deg": [[8, 262]]},
        ),
        ("farfield.ffs", {"peak_dbi": [15.48], "frequency_ghz": [10], "reference_mm": [[0, 0, 24.6]]}),
        ("patch.ffe", {"peak_dbi": [8.81], "frequency_ghz": [1]}),
    ],
)
def test_real_files_give_their_known_results(samples, name, expected):
    facts = describe_feed(read_feed((samples / "feeds" / name).read_bytes(), name))
    for key, values in expected.items():
        np.testing.assert_allclose(facts[key], values, atol=0.01)


def test_a_real_circular_feed_is_one_field_in_two_bases(samples):
    linear, circular = (read_feed(path.read_bytes(), path.name) for path in samples.glob("feeds/FFfeedRH_*"))
    np.testing.assert_allclose(linear[0].field, circular[0].field, atol=1e-8)
    assert describe_feed(linear)["polarization"] == ["RHC"]


@pytest.mark.parametrize(
    ("name", "cause"), [(GRASP_EXAMPLE.format("linearxpd"), "ratios"), ("square_aperture.grd", "near field")]
)
def test_real_files_without_a_far_field_are_refused(samples, name, cause):
    with pytest.raises(InputError, match=cause):
        read_feed((samples / "feeds" / name).read_bytes(), name)


def test_no_real_cell_sweep_or_coverage_is_taken_for_a_feed(samples):
    paths = [*samples.glob("cells/*"), *samples.glob("coverage/*")]
    assert paths and not any(is_feed(path.read_bytes(), path.name) for path in paths)
