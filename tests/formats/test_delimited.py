import csv
import io
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from raviz.formats.delimited import MM_PER_UNIT, csv_text, read_sheet, split_unit, write_csv
from raviz.support.errors import InputError, RavizWarning

CLEAN = "name,Lx [um],phase\nA,1500.5,-12.25\nB,2000,170\nC,2500,3.5\n"
SEMICOLONS = CLEAN.replace(",", ";").replace(".", ",")


def workbook(**pages):
    book = openpyxl.Workbook()
    for title, rows in pages.items():
        page = book.create_sheet(title)
        for row in rows:
            page.append(row)
    stream = io.BytesIO()
    book.save(stream)
    return stream.getvalue()


ROWS = [["name", "Lx [um]", "phase"], ["A", 1500.5, -12.25], ["B", 2000, 170], ["C", "2500", 3.5]]
FORMS = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "crlf": CLEAN.replace("\n", "\r\n").encode(),
    "tabs": CLEAN.replace(",", "\t").encode(),
    "blanks": CLEAN.replace(" ", "").replace(",", "   ").encode(),
    "decimal commas": SEMICOLONS.encode(),
    "excel's separator line": ("sep=;\n" + SEMICOLONS).encode(),
    "titles": ("Sweep 3, as measured\nFrequency,10\n,,\n" + CLEAN).encode(),
    "blank rows and comments": CLEAN.replace("\nB", '\n\n,,\n# a "note\nB').encode(),
    "upper case": CLEAN.upper().encode(),
    "header as a comment": ("# " + CLEAN).encode(),
    "row of units": CLEAN.replace(" [um],phase", ",phase\n,µm,deg").encode(),
    "trailing separators": CLEAN.replace("\n", ",\n").encode(),
    "quotes and thousands": CLEAN.replace("1500.5", '"1,500.5"').encode(),
    "typographic minus": CLEAN.replace("-", "−").encode(),
    "xlsx": workbook(data=[["A title"], [], *ROWS]),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_way_of_saving_a_table_gives_the_same_values(form):
    sheet = read_sheet(FORMS[form], "t.csv")
    assert sheet.texts(sheet.require("name")) == ["A", "B", "C"]
    assert sheet.scaled(sheet.require("lx"), MM_PER_UNIT, "mm") == pytest.approx([1.5005, 2, 2.5])
    assert sheet.numbers(sheet.require("phase")).tolist() == [-12.25, 170, 3.5]


def test_a_legacy_code_page_is_read_with_a_warning():
    with pytest.warns(RavizWarning, match="Windows-1252"):
        assert read_sheet(CLEAN.replace("um", "µm").encode("cp1252"), "t.csv").unit(1) == "um"


@pytest.mark.parametrize(
    ("title", "parts"),
    [("Lx (µm)", ("Lx", "um")), ("f / GHz", ("f", "ghz")), ("x_mm", ("x", "mm")), ("r_in", ("r_in", ""))],
)
def test_units_are_split_from_titles(title, parts):
    assert split_unit(title) == parts


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a,b\n1,2\n\n3,x\n5,6\n7,8\n", r"t.csv, line 4, column 2 \(b\): 'x' is not"),
        ("a,b\n1,x\n3,4\n5,6\n", r"line 2, column 2 \(b\): 'x' is not"),
        ("a,b\n1,2\n3,\n", "line 3, column 2 .*empty"),
        ("a,b\n1,2\n3,inf\n", "not a finite number"),
        ("a,b\n1,2\n3,1_0\n", "not a finite number"),
        ("a,b\n1,2\n3,4,5\n6,7\n", "line 3: 3 cells"),
        ('a,b\n1.5,"1,234"\n', "thousands"),
        ("a;b\n1,5;1.234\n", "thousands"),
        ('a,b\n1,2\n3,"4\n5,6\n', "line 3: a quote is never closed"),
        ("a,b,B\n1,2,3\n", "both stand for b"),
        ("a,c\n1,2\n", r"no column b \(found: a, c\)"),
        ("a,b\n", "no rows"),
        ("", "no table"),
    ],
)
def test_errors_name_the_place_and_the_cause(text, message):
    with pytest.raises(InputError, match=message):
        sheet = read_sheet(text.encode(), "t.csv")
        sheet.numbers(sheet.require("b"))


def test_a_table_without_a_header_keeps_its_first_row():
    sheet = read_sheet(b"1 2\n3 4\n", "t.txt")
    assert sheet.titles == ("", "") and sheet.numbers(0).tolist() == [1, 3]


def test_a_name_that_starts_like_a_comment_is_kept():
    assert read_sheet(b"zone,lon\nA,1\n#2,3\n# note\n", "t.csv").texts(0) == ["A", "#2"]


def test_the_worksheet_is_chosen_by_name_or_with_a_warning():
    data = workbook(one=ROWS, two=[["a", "b"], [1, 2]])
    assert read_sheet(data, "t.xlsx", "two").titles == ("a", "b")
    with pytest.warns(RavizWarning, match="'one' was read"):
        assert len(read_sheet(data, "t.xlsx").rows) == 3
    with pytest.raises(InputError, match="one, two"):
        read_sheet(data, "t.xlsx", "three")


def test_a_workbook_that_unpacks_too_large_is_refused(monkeypatch):
    monkeypatch.setattr("raviz.formats.delimited.workbook.MAX_UNPACKED_BYTES", 10**5)
    stream = io.BytesIO(FORMS["xlsx"])
    with zipfile.ZipFile(stream, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("padding", bytes(10**6))
    with pytest.raises(InputError, match="unpacked bytes"):
        read_sheet(stream.getvalue(), "t.xlsx")


@pytest.mark.filterwarnings("ignore::raviz.support.errors.RavizWarning")
@settings(max_examples=200)
@given(st.sampled_from(sorted(FORMS)), st.floats(0, 1), st.binary(max_size=4), st.booleans())
def test_damaged_tables_give_finite_numbers_or_our_error(form, where, noise, cut):
    data = FORMS[form]
    at = int(where * len(data))
    try:
        sheet = read_sheet(data[:at] + noise + (b"" if cut else data[at + 1 :]), "t")
        values = sheet.numbers(sheet.require("phase"))
    except InputError as error:
        assert str(error).startswith("t")
    else:
        assert np.isfinite(values).all()


def test_text_stays_text_and_numbers_stay_numbers(tmp_path):
    names = ["=1+1", "-2", "@x", " +A1", 'say "a",\nb', "<script>"]
    write_csv(tmp_path / "t.csv", pd.DataFrame({"=zone": names, "level": -np.arange(1, 7) / 3}))
    with (tmp_path / "t.csv").open(newline="", encoding="utf-8") as file:
        header, *rows = csv.reader(file)
    assert header == ["'=zone", "level"]
    assert [row[0] for row in rows] == ["'=1+1", "'-2", "'@x", "' +A1", 'say "a",\nb', "<script>"]
    assert [float(row[1]) for row in rows] == (-np.arange(1, 7) / 3).tolist()
    assert read_sheet((tmp_path / "t.csv").read_bytes(), "t.csv").texts(0) == names


def test_a_column_of_mixed_values_keeps_its_numbers():
    assert csv_text(pd.DataFrame({"a": [-1.5, "-x", None], "b": [1, 2, 3]})) == "a,b\n-1.5,1\n'-x,2\n,3\n"
