"""The real server and a real Chromium. Tests wait for what they expect, and never sleep."""

import os

import pytest

from tests.browser.driving import CHROMIUM_ARGUMENTS, PATIENCE_MS, VIEWPORT, chromium_path, raviz_server


@pytest.fixture(scope="package")
def browser():
    if not chromium_path():
        (pytest.fail if os.environ.get("CI") else pytest.skip)("The browser tests need Chromium on the PATH")
    from playwright.sync_api import expect, sync_playwright

    expect.set_options(timeout=PATIENCE_MS)
    with sync_playwright() as playwright:
        chromium = playwright.chromium.launch(executable_path=chromium_path(), args=CHROMIUM_ARGUMENTS)
        yield chromium
        chromium.close()


@pytest.fixture(scope="package")
def server(browser, private_cache):
    """The address of `raviz serve`, which shares the tests' cache."""
    with raviz_server() as (address, _):
        yield address


@pytest.fixture
def visit(browser):
    """`visit(address)` gives a page of a new user. It fails the test if it asks another host for anything."""
    contexts, foreign = [], []

    def note(request):
        if request.url.startswith("http") and not request.url.startswith("http://127.0.0.1:"):
            foreign.append(request.url)

    def visit(address):
        contexts.append(browser.new_context(viewport=VIEWPORT))
        contexts[-1].set_default_timeout(PATIENCE_MS)
        page = contexts[-1].new_page()
        page.on("request", note)
        page.goto(address, wait_until="commit")
        return page

    yield visit
    for context in contexts:
        for page in context.pages:
            page.goto("about:blank")  # Voilà then ends the page's kernel
        context.close()
    assert foreign == []


@pytest.fixture
def open_page(visit, server):
    """`open_page("merit", "pencil")` gives a new user's page of notebooks/merit.ipynb, on that example."""

    def open_page(notebook, example=None):
        page = visit(f"{server}voila/render/{notebook}.ipynb" + (f"?example={example}" if example else ""))
        page.locator(".rv-toolbar").first.wait_for()
        return page

    return open_page
