import json

import pytest

from raviz.models.storage import save_model
from raviz.outputs.export import export
from raviz.project.inspection import inspect_file
from raviz.project.saved import load_project, save_project
from raviz.support.errors import InputError
from tests.outputs.designs import DATA

GRASP = "feeds/example_GRASP_10-0-1_spherical_polar_{}_farfield.cut"
# Warnings of doubtful files belong to the readers' own tests.
pytestmark = pytest.mark.filterwarnings("ignore::raviz.support.errors.RavizWarning")


def inspected(path):
    facts = inspect_file(path)
    assert next(iter(facts)) == "kind" and json.loads(json.dumps(facts, allow_nan=False)) == facts
    return facts


@pytest.mark.parametrize(
    ("name", "key", "levels_dbi"),
    [
        ("feeds/ticra_hpol_horn.cut", "peak_dbi", [24.96]),
        ("feeds/center_element_rhcp_excited.cut", "stated_peak_dbi", [11.20]),
        *(
            (GRASP.format(basis), "peak_dbi", [39.28, 40.87, 42.20])
            for basis in ("linear", "thetaphi", "circular")
        ),
        *((f"feeds/FFfeedRH_{basis}.grd", "peak_dbi", [11.10]) for basis in ("Lin", "CP")),
        *((f"feeds/FF_{basis}_pos180.txt", "peak_dbi", [6.75]) for basis in ("spherical_lin", "L3_circ")),
        ("feeds/exportelement_1.ffd", "peak_dbi", [6.61]),
        ("feeds/farfield.ffs", "peak_dbi", [15.5]),
        ("feeds/patch.ffe", "peak_dbi", [8.81]),
    ],
)
def test_a_real_feed_gives_its_known_level(samples, name, key, levels_dbi):
    facts = inspected(samples / name)
    assert facts["kind"] == "feed" and facts[key] == pytest.approx(levels_dbi, abs=0.05)


@pytest.mark.parametrize(
    ("name", "cause"), [(GRASP.format("linearxpd"), "ratios"), ("feeds/square_aperture.grd", "near field")]
)
def test_a_real_file_that_holds_no_far_field_is_refused(samples, name, cause):
    with pytest.raises(InputError, match=cause):
        inspect_file(samples / name)


def test_every_real_coverage_gives_its_known_polygons(samples):
    known = {"ESP": 1, "ZAF": 1, "USA": 10, "KML_Samples": 9, "multigeometry": 2, "ECHO-EX_GBLD": 1}
    for stem, count in known.items():
        facts = inspected(next((samples / "coverage").glob(f"{stem}.*")))
        assert (facts["kind"], facts["polygons"]) == ("coverage", count)


def test_every_real_sweep_is_a_cell_table(samples):
    facts = [inspected(path) for path in (samples / "cells").iterdir()]
    assert facts and all(
        each["kind"] == "cell-table" and each["rows"] and each["parameters"] for each in facts
    )


@pytest.mark.parametrize(
    ("text", "kind"),
    [
        ("lon,lat\n0,40\n5,40\n3,45\n", "coverage"),
        ("x_mm,y_mm,lx_mm\n0,0,3\n5,0,4\n", "layout"),
        ("x [mm],y [mm],phase [deg]\n1,1,10\n2,1,20\n1,2,30\n2,2,40\n", "cell-table"),
    ],
)
def test_a_plain_table_is_told_by_its_columns(tmp_path, text, kind):
    (tmp_path / "table.csv").write_text(text)
    assert inspected(tmp_path / "table.csv")["kind"] == kind


def test_our_own_files_are_described(tmp_path):
    result = load_project(DATA / "project-1.raviz").result
    facts = inspected(DATA / "project-1.raviz")
    assert [facts[key] for key in ("kind", "elements", "stage", "model")] == ["project", 20, "final", "sweep"]
    assert facts["merit"][0]["cp_min_dbi"] == result.final_merit["cp_min_dbi"][0]
    save_project(result.design, tmp_path / "renamed.zip")
    assert inspected(tmp_path / "renamed.zip")["stage"] is None

    (tmp_path / "a.toml").write_text(result.design.to_toml())
    with pytest.raises(InputError, match=r"sweep\.csv: cannot be read"):
        inspect_file(tmp_path / "a.toml")
    (tmp_path / "sweep.csv").write_bytes(result.design.files["sweep.csv"])
    facts = inspected(tmp_path / "a.toml")
    assert (facts["kind"], facts["sizes"], facts["files"]) == ("design", {"side_mm": [4, 12]}, ["sweep.csv"])

    save_model(result.design.cell, tmp_path / "table.nc")
    facts = inspected(tmp_path / "table.nc")
    assert (facts["kind"], facts["parameters"]) == ("cell-table", ["side_mm"])
    assert facts["rows"] == result.design.cell.values.size // 4
    for ending, kind in ((".csv", "layout"), (".grd", "feed"), (".cut", "feed")):
        assert inspected(export(result, tmp_path / f"a{ending}")[0])["kind"] == kind


@pytest.mark.parametrize(
    ("name", "data"),
    [
        ("a.csv", b" \n"),
        ("a.dxf", b"0\nSECTION\n"),
        ("a.png", b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR"),
        ("a.nc", b"CDF\x01"),
        ("a.raviz", b"PK"),
        ("a.toml", b"["),
        ("a.json", b"{}"),
        ("a.txt", b"Dear colleague,\nthe horn follows next week.\n"),
    ],
)
def test_any_other_file_is_refused_by_name(tmp_path, name, data):
    (tmp_path / name).write_bytes(data)
    with pytest.raises(InputError, match=name):
        inspect_file(tmp_path / name)
