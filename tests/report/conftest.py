import os
import shutil

import pytest
from playwright.sync_api import sync_playwright

from support.browser import open_monitored_page


@pytest.fixture(scope="module")
def browser():
    """Return the browser context that the tests of a module share."""
    programs = map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))
    if not (executable := next(filter(None, programs), None)):
        abort = pytest.fail if os.environ.get("PATCHLOAD_REQUIRE_BROWSER") else pytest.skip
        abort("Chromium is not on the PATH")
    with sync_playwright() as playwright:
        chromium = playwright.chromium.launch(
            executable_path=executable, args=["--disable-background-networking"]
        )
        context = chromium.new_context()
        context.new_page()  # keeps the window open, as a new one costs three times a new tab
        yield context


@pytest.fixture
def page(browser, built):
    """Return a new tab, in which any error or request outside the report fails the test."""
    with open_monitored_page(browser, built / "reports") as page:
        yield page
