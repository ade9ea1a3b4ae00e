"""The antenna, unit-cell, table-density, adaptive-grid and steering dashboards, and a served tutorial."""

import re

import numpy as np
import pytest
from playwright.sync_api import expect

import raviz
from raviz.antenna.efficiency import efficiencies
from raviz.farfield.adaptive import adaptive_grid
from raviz.studies.density import density_study
from raviz.studies.engines import points_per_zone
from tests.browser.driving import (
    button,
    download,
    field,
    middle,
    read_table,
    scrolls_sideways,
    type_into,
    upload,
    wait_for_map,
)
from tests.formats.feeds import writers
from tests.tiny import tiny_design
from tests.widgets.designs import design_from

pytestmark = pytest.mark.reference


def slider(page, label):
    return page.locator(".rv-slider", has_text=label)


def type_on_slider(page, label, text):
    readout = slider(page, label).locator(".widget-readout")
    readout.fill(text)
    readout.press("Enter")


def lines(page, chart):
    """The curves that a chart really draws."""
    return page.locator(f"{chart} path.line[d*='L']")


def test_the_antenna_follows_a_typed_taper_and_an_uploaded_feed(open_page):
    page = open_page("antenna")
    table = page.locator(".rv-efficiencies")
    type_into(page, "Edge taper (dB)", "-16")
    design = raviz.load_design("pencil").edited({"feed.edge_taper_db": -16})
    expected = efficiencies(design.antenna, 28, direction=(np.sin(np.radians(20)), 0))
    expect(table).to_contain_text(f"{expected['spillover']['X']:.1%}")
    assert [row["Taper"] for row in read_table(table)] == [f"{taper:.1%}" for taper in expected["taper"]]
    assert [row["Gain (dBi)"] for row in read_table(table)] == pytest.approx(
        list(expected["gain_dbi"]), abs=0.006
    )

    upload(page, "Upload a feed…", ("horn.cut", writers.cut(writers.horn()).encode()))
    expect(page.locator(".rv-about-feed")).to_contain_text("q = 9.00 (E) and 13.00 (H)")
    button(page, "Δ level").click()
    expect(page.locator(".rv-bar")).to_contain_text("File less cos^q")
    wait_for_map(page)
    type_into(page, "Period (mm)", "7")
    expect(page.locator(".rv-grating")).to_contain_text("elements have one")
    assert not scrolls_sideways(page)


def test_the_unit_cell_follows_its_stack_and_takes_a_mapped_sweep(open_page):
    page = open_page("cell")
    caption, errors = page.locator(".rv-cell-caption"), page.locator(".rv-cell-errors")
    expect(lines(page, ".rv-phase")).to_have_count(3)
    type_into(page, "Thickness (mm)", "1.2")
    type_on_slider(page, "θ (°)", "35")
    cell = raviz.load_design("pencil").edited({"cell.layers.0.thickness_mm": 1.2}).cell
    squares_mm = np.linspace([1.5, 1.5], [4.5, 4.5], 121)
    exact, tabled = (
        model.reflection(28, 35, 30, squares_mm)[:, 0, 0]
        for model in (raviz.MoM(cell), raviz.build_table(cell, 28, raviz.AngleSet(35, 30), 30))
    )
    expect(caption).to_contain_text(f"spans {np.degrees(np.ptp(np.unwrap(np.angle(exact)))):.0f}°, by MoM")
    expect(errors).to_contain_text(f"{np.abs(tabled - exact).max():.4f}")

    rows = [f"{side},{w},{250 - 40 * side * w}\n" for side in np.arange(1.5, 4.6, 0.5) for w in (1, 2)]
    upload(page, "Import a sweep…", ("navigator.csv", "".join(["pl,pw,result\n", *rows]).encode()))
    page.locator(".rv-mapping td", has_text="pw").click()
    field(page, "Role").select_option("parameter")
    field(page, "Keep the value").select_option("2")
    button(page, "Use this sweep").click()
    expect(caption).to_contain_text("spans 240°, by Imported sweep")
    expect(lines(page, ".rv-phase")).to_have_count(1)
    assert not scrolls_sideways(page)


def test_the_density_study_is_drawn_and_its_table_taken(open_page):
    page = open_page("density")
    design = tiny_design().edited({"name": "Tiny", "model.points": 6})
    upload(page, "Open…", ("tiny.toml", design.to_toml().encode()))
    expect(page.locator(".rv-name")).to_contain_text("Tiny")
    type_into(page, "Points per size", "6, 22")
    type_into(page, "Angle counts", "")
    field(page, "Linear, nearest angle").uncheck()
    field(page, "Wanted error").select_option("10 %")
    button(page, "Run study").press("Enter")
    button(page, "Use this table").click()  # which is enabled when the study ends
    expect(page.locator(".rv-verdict")).to_contain_text("The design uses it")
    expect(lines(page, ".rv-cross")).to_have_count(3)
    assert design_from(download(page, "Save design")[1]).spec.model.points == [22]

    button(page, "Table").click()
    expected = list(density_study(design, points=[6, 22], schemes=["cubic", "linear"], angle_counts=[]))
    shown = read_table(page.locator(".rv-density"))
    for heading, key in (("Co error (%)", "co_error_percent"), ("Cross error (%)", "cross_error_percent")):
        assert [row[heading] for row in shown] == pytest.approx([row[key] for row in expected], rel=0.006)
    assert not scrolls_sideways(page)


def test_the_grid_follows_its_slider_and_zooms_and_the_engines_are_measured(open_page):
    page = open_page("grid", "pencil")
    design, zones = raviz.load_design("pencil"), page.locator(".rv-zone-points")
    expect(lines(page, ".rv-cut")).to_have_count(2)
    type_on_slider(page, "Points per zone", "200")
    grid = adaptive_grid(
        [design.zones[0].region], 200, transition_width=design.antenna.beamwidth(28), background_points=2000
    )
    expect(page.locator(".rv-grid-summary")).to_contain_text(f"{len(grid):,} points in all")
    expected = points_per_zone(design.antenna, 28, design.zones, grid)["Beam"]
    assert list(read_table(zones)[0].values()) == ["Beam", *expected]

    button(page, "Measure engines").click()
    expect(page.locator(".rv-engines")).to_contain_text("NUFFT")
    engines = {row["Engine"]: row for row in read_table(page.locator(".rv-engines"))}
    assert engines["NUFFT"]["Points"] == len(grid) and 0 < engines["NUFFT"]["Error"] <= 1e-6

    zones.locator("tbody tr").click()
    expect(page.locator(".rv-map .tick", has_text="0.345")).to_have_count(1)
    wait_for_map(page)
    page.mouse.move(*middle(page.locator(".rv-map .plotarea_events")))
    peak_dbi = raviz.synthesize(design).pattern(np.sin(np.radians(20)), 0).co_dbi[0]
    expect(page.locator(".rv-pointer output")).to_contain_text(f"{peak_dbi:.1f}")
    assert not scrolls_sideways(page)


def test_a_served_tutorial_shows_its_plots_its_dashboard_and_an_answer(open_page):
    page = open_page("tutorials/1-pencil-beam")
    expect(page.locator(".rv-efficiencies")).to_contain_text("ideal")
    expect(page.locator(".jp-RenderedImage img")).to_have_count(2)
    answer = page.get_by_text("The top is flat")
    expect(answer).to_be_hidden()
    page.get_by_text("Answer", exact=True).nth(1).click()
    expect(answer).to_be_visible()
    following = page.get_by_role("link", name="Cells and tables").evaluate("link => link.href")
    assert following == page.url.replace("1-pencil-beam", "2-cells-and-tables")


def test_a_beam_follows_the_mouse_before_it_is_let_go(open_page):
    page = open_page("steering")
    wait_for_map(page)
    handle, table, typed = (
        page.locator(".rv-map .dot").first,
        page.locator(".rv-steered"),
        field(page, "Beam θ, φ (°)"),
    )
    handle.hover()
    page.mouse.down()
    x, y = middle(page.locator(".rv-map .plotarea_events").first)
    page.mouse.move(x - 60, y - 60, steps=2)
    expect(typed).to_have_value(re.compile(r", 13[3-6]"))
    direction_deg = [float(number) for number in typed.input_value().split(",")]
    expect(table.locator("td").nth(1)).to_have_text(f"{direction_deg[1]:.2f}")
    expected = raviz.codebook(raviz.load_design("ris"), [direction_deg]).beams
    assert read_table(table)[0]["Gain (dBi)"] == pytest.approx(expected["gain_dbi"].item(), abs=0.006)
