import shutil

import pytest

import sweep
from tests.analysis.stores import alone, backtests, make_store  # noqa: F401

QUIET_BROWSER = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--no-first-run",
    "--disable-quic",
]


@pytest.fixture(scope="module")
def browser():
    playwright = pytest.importorskip("playwright.sync_api")
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if not chromium:
        pytest.skip("needs Chromium on the PATH")
    with playwright.sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=chromium, args=QUIET_BROWSER)


@pytest.fixture
def open_report(browser, tmp_path):
    """Open a store's report. Any console message, dialog or request fails the test."""
    context, troubles = browser.new_context(offline=True, has_touch=True), []

    def open_page(store, width=1280, **options):
        address = sweep.report(store, tmp_path / "report.html", **options).as_uri()
        page = context.new_page()
        page.set_viewport_size({"width": width, "height": 720})
        page.set_default_timeout(180_000)
        for event in ("console", "pageerror", "dialog"):
            page.on(event, lambda trouble: troubles.append(str(trouble)))
        page.on("request", lambda sent: sent.url.startswith(address) or troubles.append(sent.url))
        page.goto(address)
        return page

    yield open_page
    context.close()
    assert troubles == []
