import re

from playwright.sync_api import expect

import raviz
from raviz.studies.band import band_study
from tests.browser.driving import assert_shows, button, field, scrolls_sideways, wait_for_map


def test_two_clicks_from_the_landing_page_run_an_example_and_show_the_backends_figures(visit, server):
    page = visit(server)
    page.get_by_role("link", name=re.compile("^pencil")).click()
    button(page, "Run design").click()
    table = page.locator(".rv-merit:visible")
    expect(page.locator(".rv-verdict")).to_contain_text("Confirmed layout")
    result = raviz.run_design(raviz.load_design("pencil"))
    expect(table).to_contain_text("array")
    assert_shows(table, result.final_merit)
    field(page, "Stage").select_option("all")
    expect(table).to_contain_text("initial")
    assert_shows(table, result.merit)

    table.locator("tbody tr").nth(2).click()
    page.keyboard.press("ArrowDown")
    button(page, "XPD").click()
    expect(page.locator(".rv-map")).to_contain_text(f"XPDmin {result.merit['xpd_min_db'][3]:.2f} dB")
    expect(page.locator(".rv-bar")).to_contain_text("XPD (dB), Y, by MoM")
    wait_for_map(page)
    assert not scrolls_sideways(page)

    button(page, "Band").click()
    field(page, "Frequencies").fill("3")
    button(page, "Run band study").click()
    expect(page.locator(".rv-band tbody tr")).to_have_count(6)
    assert_shows(page.locator(".rv-band"), band_study(result.design, result.sizes_mm, points=3))


def test_a_long_run_shows_progress_leaves_the_page_alive_and_can_be_cancelled(open_page):
    page = open_page("merit")
    button(page, "Run design").click()
    expect(page.locator(".rv-progress")).to_contain_text(re.compile(r"\d of \d"))
    expect(button(page, "Run design")).to_be_disabled()
    button(page, "Cross-polar").click()
    expect(page.locator(".rv-bar")).to_contain_text("Cross-polar gain")
    button(page, "Cancel").click()
    expect(page.get_by_role("alert")).to_contain_text("was cancelled")
    expect(button(page, "Run design")).to_be_enabled()
