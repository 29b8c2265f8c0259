import gc
import os
import shutil

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("seeded")


def pytest_configure(config):
    gc.set_threshold(100_000)  # as the command line does, for compiling
    # Before any kernel is imported. Entries are filed under the code's hash, so they can be kept between runs.
    os.environ["TRIALCORE_CACHE"] = str(config.rootpath / ".pytest_cache" / "trialcore")


@pytest.fixture
def empty_cache(tmp_path, monkeypatch):
    monkeypatch.setattr("trialcore.simulation.cache.cache_folder", lambda: tmp_path / "cache")
    return tmp_path / "cache"


@pytest.fixture(scope="module")
def browser():
    from playwright.sync_api import sync_playwright

    program = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if program is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("Chromium is not on the PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=["--disable-background-networking"])


@pytest.fixture
def tab(browser):
    """A browser tab that blocks every request off this machine, and fails the test if one was made."""
    outside = []

    def guard(route):
        if route.request.url.startswith(("file:", "http://127.0.0.1:")):
            route.continue_()
        else:
            outside.append(route.request.url)
            route.abort()

    page = browser.new_page(viewport={"width": 1300, "height": 1600})
    page.route("**/*", guard)
    yield page
    page.close()
    assert not outside
