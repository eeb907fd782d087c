"""The book, built once, and a browser that opens its pages from the disk."""

import os
import shutil
from contextlib import ExitStack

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


@pytest.fixture(scope="session")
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


@pytest.fixture(scope="session")
def windows():
    """A window for each device and set of preferences. Tests share them, since each is costly."""
    return {}


@pytest.fixture
def visit(browser, site, windows):
    """Opens a page of the book. No page may raise an error, or ask for anything but a file."""
    complaints = []

    def note_error(error):
        complaints.append(error)

    def check_request(request):
        if not request.url.startswith(("file:", "data:")):
            complaints.append(f"asked for {request.url}")

    def open_page(address, device=LAPTOP, **preferences):
        kind = repr((device, preferences))
        if kind not in windows:
            windows[kind] = browser.new_page(offline=True, **device, **preferences)
            windows[kind].set_default_timeout(120_000)  # milliseconds, for a very busy machine
        page = windows[kind]
        page.goto("about:blank")  # so that the same address opens afresh
        for event, listener in ("pageerror", note_error), ("request", check_request):
            page.on(event, listener)
            listeners.callback(page.remove_listener, event, listener)
        page.goto(f"{site.as_uri()}/{address}")
        return page

    with ExitStack() as listeners:
        yield open_page
    assert complaints == []
