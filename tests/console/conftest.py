"""One real Chromium for these tests, closed as soon as they are over."""

import shutil
from pathlib import Path

import pytest

from tests.console.driver import Console

QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]
NO_BROWSER = "The console's browser tests were left out: no Chromium found. Install the chromium package."


@pytest.fixture(scope="package")
def tab():
    """Shared, since a new tab costs four times as much as a new page in an old one."""
    sync_api = pytest.importorskip("playwright.sync_api", reason="The console's browser tests need playwright.")
    with sync_api.sync_playwright() as playwright:
        path = shutil.which("chromium") or shutil.which("chromium-browser") or playwright.chromium.executable_path
        if not Path(path).exists():
            pytest.skip(NO_BROWSER)
        browser = playwright.chromium.launch(executable_path=path, args=[*QUIET, "--disable-gpu"])
        yield browser.new_page(timezone_id="America/Denver", reduced_motion="reduce")
        browser.close()


def navigate(tab, url):
    """The shared tab's earlier navigation can cut across a new one before the server has answered. Go once more."""
    from playwright.sync_api import Error

    try:
        tab.goto(url)
    except Error as error:
        if not any(sign in error.message for sign in ("interrupted by another navigation", "net::ERR_ABORTED")):
            raise
        tab.wait_for_load_state()
        tab.goto(url)


@pytest.fixture
def open_console(tab):
    """Loads a page afresh. Every test also fails on a script error or a request to anywhere else.

    Name it after the server that it visits, so that it is torn down first.
    """
    opened = []

    def open_at(base_url, address=""):
        tab.set_viewport_size({"width": 1440, "height": 900})
        opened.append(Console(tab, base_url))
        navigate(tab, f"{base_url}/{address}")
        return opened[-1]

    yield open_at
    for console in opened:
        console.leave()
    assert [trouble for console in opened for trouble in console.troubles] == []


@pytest.fixture
def console(tab, sqlite_service, open_console):
    return open_console(sqlite_service.url).started()
