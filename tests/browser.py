"""Finding the browser that the tests drive."""

import contextlib
import importlib.util
import os
import shutil

import pytest

QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]
PATIENCE = 180_000  # milliseconds; only a failure waits this long


def missing(what):
    (pytest.fail if os.environ.get("CI") else pytest.skip)(f"The browser test needs {what}")


@contextlib.contextmanager
def chromium():
    if not importlib.util.find_spec("playwright"):
        missing("Playwright: pip install playwright")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        names = ["chromium", "chromium-browser", "google-chrome", playwright.chromium.executable_path]
        if chosen := os.environ.get("ECOEPI_CHROMIUM"):
            names = [chosen]
        path = next(filter(None, map(shutil.which, names)), None)
        if path is None:
            missing(f"Chromium, but found none of {names}. Run `playwright install chromium`, or set ECOEPI_CHROMIUM.")
        yield playwright.chromium.launch(executable_path=path, args=[*QUIET, "--no-first-run"])
