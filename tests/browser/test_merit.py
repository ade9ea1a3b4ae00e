import pytest
from playwright.sync_api import expect

import raviz
from tests.browser.driving import button, read_table


def test_a_run_fills_the_table_with_the_backends_figures(open_page):
    page = open_page("merit", "pencil")
    button(page, "Run design").click()
    expect(page.locator(".rv-table")).to_contain_text("final")
    shown = [row["cp_min_dbi"] for row in read_table(page.locator(".rv-table"))]
    expected = raviz.run_design(raviz.load_design("pencil")).merit["cp_min_dbi"]
    assert shown == pytest.approx(list(expected), abs=0.006)
