import io
import json
from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pytest
import xarray as xr
from shapely.geometry import shape

from raviz.formats.feeds import read_feed
from raviz.outputs.export import FORMATS, export, export_bytes, needs_analysis, why_unavailable
from raviz.project.analysis import analyze, load_layout
from raviz.project.chain import run_design
from raviz.project.design import load_design
from raviz.project.saved import load_project, read_project
from raviz.support.errors import InputError, RavizWarning
from tests.outputs.designs import (
    DATA,
    SWEEP,
    focused_result,
    random_sizes,
    satellite_design,
    small_design,
)
from tests.outputs.hfss_recorder import run_python, run_vbscript
from tests.outputs.page import Page


def test_nothing_is_overwritten_unasked(result, tmp_path):
    for name, in_the_way in (("a.csv", "a.csv"), ("a.gbr", "a-outline.gbr")):
        (tmp_path / in_the_way).write_text("mine")
        before = set(tmp_path.iterdir())
        with pytest.raises(InputError, match=f"{in_the_way} exists already"):
            export(result, tmp_path / name)
        assert set(tmp_path.iterdir()) == before and (tmp_path / in_the_way).read_text() == "mine"
        assert tmp_path / in_the_way in export(result, tmp_path / name, overwrite=True)
        assert (tmp_path / in_the_way).read_text() != "mine"


@pytest.mark.parametrize("name", ["board.step", "board"])
def test_an_unknown_ending_lists_the_known_ones(result, tmp_path, name):
    with pytest.raises(InputError, match=r"board.*names no format.*\.dxf.*\.raviz"):
        export(result, tmp_path / name)


def test_the_layout_reads_back_exactly(result, tmp_path):
    (path,) = export(result, tmp_path / "new" / "layout.CSV")
    assert np.array_equal(load_layout(result.design, path), result.sizes_mm)


def test_a_layout_is_analysed_only_for_formats_that_need_it(monkeypatch):
    calls = []
    monkeypatch.setattr("raviz.outputs.export.analyze", lambda *given: calls.append(1) or analyze(*given))
    design = small_design(SWEEP | {"shape": {"type": "patch", "layers": [{"thickness_mm": 1, "eps_r": 2}]}})
    layout = (design, random_sizes(design))
    light = [ending for ending in FORMATS if not needs_analysis(ending)]
    assert light == [".dxf", ".zip", ".py", ".vbs", ".ffd", ".csv", ".tsv"]
    assert all(export_bytes(layout, ending) for ending in light) and not calls
    assert export_bytes(layout, ".grd") == export_bytes(analyze(*layout), ".grd") and len(calls) == 1


def test_a_layout_that_does_not_fit_is_refused():
    design = small_design()
    for sizes, message in ((random_sizes(design)[1:], "19 rows"), (random_sizes(design) + 9, "outside")):
        with pytest.raises(InputError, match=message):
            export_bytes((design, sizes), ".dxf")


def test_what_cannot_be_written_says_why():
    phases = replace(focused_result(small_design()), sizes_mm=None)
    reasons = {ending: why_unavailable(phases, ending) for ending in FORMATS}
    assert [ending for ending in FORMATS if not reasons[ending]] == [
        ".ffd",
        ".grd",
        ".cut",
        ".nc",
        ".html",
        ".raviz",
    ]
    assert "[satellite]" in reasons[".kml"] and "no layout" in reasons[".dxf"]
    with pytest.raises(InputError, match="no layout"):
        export_bytes(phases, ".csv")


def test_names_stay_text_in_every_export():
    name = "=1+1 <script>alert(1)</script> \"a\" 'b' & ]]>"
    name += "\n++++\nraise SystemExit\r$\\frac{$ {{7*7}} coding: x Ñ東京😀"
    result = focused_result(satellite_design(zone_name=name, name=name + "\0\x1b"))
    files = {ending: export_bytes(result, ending, frequency_ghz=11.7, polarization="X") for ending in FORMATS}
    title, with_newlines = name + "\ufffd\ufffd", name.replace("\r", "\n")

    page = Page(files[".html"].decode())
    assert "script" not in page.tags and page.texts["h1"] == [title] and name in page.texts["td"]
    collection = json.loads(files[".geojson"])
    assert collection["features"][-1]["properties"]["name"] == name and b"<" not in files[".geojson"]
    names = [element.text for element in ElementTree.fromstring(files[".kml"]).findall(".//{*}name")]
    assert names[-1] == with_newlines and names[0].startswith(with_newlines)
    assert xr.load_dataset(io.BytesIO(files[".nc"]), engine="h5netcdf").attrs["title"] == title
    reopened = read_project(files[".raviz"], "a.raviz")
    assert (reopened.design.name, reopened.result.merit["zone"][0]) == (result.design.name, name)
    for ending, run in ((".py", run_python), (".vbs", run_vbscript)):
        (line,) = (line for line in files[ending].decode("ascii").splitlines() if "SystemExit" in line)
        assert line[0] in "#'" and json.loads(line.partition("Design: ")[2]) == result.design.name
        assert len(run(files[ending]).conducting) == 8 * 22 * 18 + 1
    for ending in (".grd", ".cut"):
        assert files[ending].isascii() and len(read_feed(files[ending], f"a{ending}")) == 1
    assert not any(b"1+1" in files[ending] for ending in (".dxf", ".csv"))


OWN_FILES = """
format = 1
name = "Spain"
frequencies_ghz = [11.85]
aperture = { shape = "ellipse", elements = [20, 18], period_mm = 14.0 }
feed = { position_mm = [-180, 0, 900], file = "horn.cut", file_frequencies_ghz = 11.85 }
satellite = { longitude_deg = -30, aim_lonlat_deg = [-3.7, 40], beam_theta_deg = 11 }
zone = [{ name = "Spain", file = "ESP.geo.json", min_gain_dbi = 27 }]
optimization = { iterations = 30, rounds = 1 }

[cell]
type = "sweep"
files = "sweep.csv"
shape = { type = "patch", layers = [{ thickness_mm = 0.787, eps_r = 2.2, tan_delta = 0.0009 }] }
"""


def test_a_real_horn_a_sweep_and_a_country_give_a_design_and_every_export(samples, tmp_path):
    given = {"horn.cut": samples / "feeds/ticra_hpol_horn.cut", "sweep.csv": DATA / "patch-sweep.csv"}
    for name, source in (given | {"ESP.geo.json": samples / "coverage/ESP.geo.json"}).items():
        (tmp_path / name).write_bytes(source.read_bytes())
    (tmp_path / "spain.toml").write_text(OWN_FILES)
    with pytest.warns(RavizWarning, match="filled by symmetry"):
        result = run_design(load_design(tmp_path / "spain.toml"))
    assert result.meets_spec and result.model == "sweep"
    assert any("No MoM check" in note for note in result.notes)
    for file in tmp_path.iterdir():
        file.unlink()
    for ending in FORMATS:
        export(result, tmp_path / f"spain{ending}")

    contours = json.loads((tmp_path / "spain.geojson").read_text())["features"]
    spain = result.design.spec.zone[0].ground(result.design.files)
    at_goal = [shape(area["geometry"]) for area in contours if area["properties"].get("gain_dbi") == 27]
    assert [area.contains(spain) for area in at_goal] == [True, True]
    assert len(run_python((tmp_path / "spain.py").read_bytes()).conducting) == len(result.sizes_mm) + 1
    with pytest.warns(RavizWarning, match="filled by symmetry"):
        design = load_project(tmp_path / "spain.raviz").design
    again = analyze(design, load_layout(design, tmp_path / "spain.csv"))
    assert again.merit["cp_min_dbi"].tolist() == pytest.approx(result.final_merit["cp_min_dbi"].tolist())
