"""Open the report in Chromium, from disk."""

from contextlib import contextmanager

from playwright.sync_api import expect

TIMEOUT_MS = 90_000
"""Long enough for a machine whose cores are shared with other jobs."""
expect.set_options(timeout=TIMEOUT_MS)


@contextmanager
def open_monitored_page(browser, site):
    """Yield a new tab, and then fail if it logged an error or requested a file outside ``site``."""
    page, errors = browser.new_page(), []
    page.set_default_timeout(TIMEOUT_MS)
    allowed_prefixes = (site.as_uri(), "blob:")
    page.on("console", lambda message: message.type == "error" and errors.append(message.text))
    page.on("pageerror", lambda error: errors.append(error))
    page.on(
        "requestfailed", lambda request: "ABORTED" in request.failure or errors.append(request.url)
    )
    page.on(
        "request",
        lambda request: request.url.startswith(allowed_prefixes) or errors.append(request.url),
    )
    try:
        yield page
    finally:
        page.close()
    assert errors == []


def show_explorer_view(page, site, fragment=""):
    """Show the explorer at ``fragment``, loading the page only if another one is open.

    Loading it takes several times as long as changing its view.
    """
    address = f"{site.as_uri()}/explorer.html"
    if page.url.partition("#")[0] != address:
        page.goto(address + fragment)
        page.wait_for_selector("#plot-caption:not(:empty)")
    else:
        page.evaluate(
            """fragment => {
              history.replaceState(null, "", fragment || "#");
              getElement("search").value = "";
              return renderPage({ scroll: false });
            }""",
            fragment,
        )
    return page
