import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from raviz.formats.delimited import csv_text
from raviz.formats.layout import describe_layout, is_layout, layout_table, read_layout
from raviz.support.errors import InputError

POSITIONS = np.array([(x, y) for x in np.arange(-2, 3) * 14.1234 for y in np.arange(-1, 2) * 9.8765])
NAMES = ("tx_mm", "ty_mm")
SIZES = np.random.default_rng(1).uniform(4, 11, (len(POSITIONS), 2))
TABLE = layout_table(POSITIONS, NAMES, SIZES)


def read(table):
    return read_layout(csv_text(table).encode(), "layout.csv", POSITIONS, NAMES)


@given(st.permutations(range(len(POSITIONS))), st.permutations(list(TABLE.columns)))
def test_rows_and_columns_come_back_exactly_from_any_order(rows, columns):
    assert np.array_equal(read(TABLE.iloc[rows][columns]), SIZES)


def test_coordinates_rounded_to_a_tenth_of_a_millimetre_match():
    assert np.array_equal(read(TABLE.round({"x_mm": 1, "y_mm": 1})), SIZES)


def test_units_in_the_header_are_converted():
    table = TABLE * [1, 0.1, 1000, 1 / 0.0254]
    assert read(table.set_axis(["X", "Y (cm)", "Tx [um]", "ty_mil"], axis=1)) == pytest.approx(SIZES)


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (TABLE.iloc[1:], r"missing for 1 of 15 elements, the first at \(-28.2468, -9.8765\)"),
        (TABLE.iloc[[*range(15), 3]], "lines 5 and 17: .* is repeated"),
        (TABLE + np.array([0.6, 0, 0, 0]), "line 2: no element lies within 0.494 mm"),
        (TABLE.drop(columns="ty_mm"), "no column ty_mm"),
        (TABLE.rename(columns={"ty_mm": "ty [GHz]"}), "unit 'ghz' does not fit"),
    ],
)
def test_a_layout_that_does_not_fit_is_refused_with_its_cause(table, message):
    with pytest.raises(InputError, match=message):
        read(table)


def test_a_layout_is_recognised_and_described():
    data = csv_text(TABLE).encode()
    assert is_layout(data, "a.csv")
    assert not any(is_layout(other, "a.csv") for other in (b"x,y,phase\n1,2,3\n", b"lon,lat\n1,2\n", b"\0\1"))
    report = json.loads(json.dumps(describe_layout(data, "a.csv")))
    assert (report["kind"], report["elements"]) == ("layout", 15)
    assert report["sizes"]["ty_mm"] == [SIZES[:, 1].min(), SIZES[:, 1].max()]


@pytest.mark.filterwarnings("ignore::raviz.support.errors.RavizWarning")
@settings(max_examples=100)
@given(st.floats(0, 1), st.binary(max_size=3), st.booleans())
def test_damage_changes_at_most_one_element_or_ends_in_our_error(where, noise, cut):
    data = csv_text(TABLE).encode()
    at = int(where * len(data))
    try:
        sizes = read_layout(data[:at] + (b"" if cut else noise + data[at + 1 :]), "a.csv", POSITIONS, NAMES)
    except InputError as error:
        assert str(error).startswith("a.csv")
    else:
        assert np.any(sizes != SIZES, axis=1).sum() <= 1
