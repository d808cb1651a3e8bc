"""One real Chromium for these tests, closed as soon as they are over."""

import shutil
from pathlib import Path

import pytest

from tests.console.driver import Console

QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]
NO_BROWSER = "The console's browser tests were left out: no Chromium found. Install the chromium package."


@pytest.fixture(scope="package")
def browser_context():
    sync_api = pytest.importorskip("playwright.sync_api", reason="The console's browser tests need playwright.")
    with sync_api.sync_playwright() as playwright:
        path = shutil.which("chromium") or shutil.which("chromium-browser") or playwright.chromium.executable_path
        if not Path(path).exists():
            pytest.skip(NO_BROWSER)
        browser = playwright.chromium.launch(executable_path=path, args=[*QUIET, "--disable-gpu"])
        yield browser.new_context(viewport={"width": 1440, "height": 900}, timezone_id="America/Denver")
        browser.close()


@pytest.fixture
def open_console(browser_context):
    """Opens an address in a new tab. Every test also fails on a script error or a request to anywhere else."""
    consoles = []

    def open_at(base_url, address=""):
        consoles.append(Console(browser_context.new_page(), base_url))
        consoles[-1].page.goto(f"{base_url}/{address}")
        return consoles[-1]

    yield open_at
    for console in consoles:
        console.page.close()
    assert [console.troubles for console in consoles if console.troubles] == []


@pytest.fixture
def console(open_console, sqlite_service):
    return open_console(sqlite_service.url).started()
