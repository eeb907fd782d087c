"""The book, built once, and a browser that opens its pages from the disk."""

import os
import shutil

import pytest
from devices import LAPTOP

from docs.book import building
from teaching.publish import committed

CHROMIUM_FLAGS = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]


@pytest.fixture(scope="session")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("book") / "html"
    building.build(committed(), folder)
    return folder


@pytest.fixture(scope="module")
def browser():
    chromium = shutil.which("chromium") or shutil.which("google-chrome")
    if not chromium:
        pytest.skip("no Chromium is installed")
    playwright = pytest.importorskip("playwright.sync_api")
    is_root = hasattr(os, "geteuid") and os.geteuid() == 0  # root cannot have the sandbox
    with playwright.sync_playwright() as driver:
        yield driver.chromium.launch(
            executable_path=chromium, args=CHROMIUM_FLAGS, chromium_sandbox=not is_root
        )


@pytest.fixture
def visit(browser, site):
    """Opens a page of the book. No page may raise an error, or ask for anything but a file."""
    windows = []
    complaints = []

    def check_request(request):
        if not request.url.startswith(("file:", "data:")):
            complaints.append(f"asked for {request.url}")

    def open_page(address, device=LAPTOP, **preferences):
        window = browser.new_context(offline=True, **device, **preferences)
        window.set_default_timeout(120_000)  # milliseconds; enough for a very busy machine
        windows.append(window)
        page = window.new_page()
        page.on("pageerror", complaints.append)
        page.on("request", check_request)
        page.goto(f"{site.as_uri()}/{address}")
        return page

    yield open_page
    for window in windows:
        window.close()
    assert complaints == []
