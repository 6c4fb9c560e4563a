"""Chromium on a real demo site. A console error, or a request to another host, fails the test."""

import os
import shutil

import pytest

from tests.support.server import Site, demo_template

# The shell is Chromium without its window, and takes a third less time.
BROWSERS = ["chromium-headless-shell", "chromium", "chromium-browser", "google-chrome"]
QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-gpu"]


def find_chromium():
    names = [os.environ.get("ITTC_QS_TEST_CHROMIUM", ""), *BROWSERS]
    return next(filter(None, map(shutil.which, names)), None)


@pytest.fixture(scope="session")
def chromium_path():
    return find_chromium() or pytest.skip("no Chromium on the PATH or in ITTC_QS_TEST_CHROMIUM")


@pytest.fixture(scope="module")
def chromium(chromium_path):
    # Per module, because Django refuses database work while Playwright's event loop runs.
    from playwright.sync_api import expect, sync_playwright

    expect.set_options(timeout=60_000)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium_path, args=QUIET)
        yield browser
        browser.close()


@pytest.fixture(scope="session")
def start_demo(tmp_path_factory, template):
    """Starts another demonstration site."""
    return lambda: Site(tmp_path_factory.mktemp("demo") / "home").copy(demo_template(template)).start()


@pytest.fixture(scope="session")
def demo_site(start_demo):
    """Shared by many tests: each must leave the others' records alone."""
    with start_demo() as site:
        yield site


@pytest.fixture
def open_as(chromium, demo_site):
    """`open_as("engineer")` gives a page signed in as that demo account; `open_as(None)` a visitor's."""
    contexts, faults = [], []

    def open_page(username, width=1280):
        context = chromium.new_context(base_url=demo_site.url, viewport={"width": width, "height": 900})
        contexts.append(context)
        context.set_default_timeout(60_000)
        page = context.new_page()
        page.faults = faults  # a test that provokes a refusal removes the one that it expects
        page.on("console", lambda message: message.type == "error" and faults.append(message.text))
        page.on("pageerror", lambda error: faults.append(str(error)))
        own = (demo_site.url, "data:", "blob:")
        page.on("request", lambda request: request.url.startswith(own) or faults.append(request.url))
        if username:
            page.goto("/sign-in/")
            page.get_by_label("Username").fill(username)
            page.get_by_label("Password").fill(demo_site.passwords[username])
            page.get_by_role("button", name="Sign in").click()
            page.get_by_role("button", name="Sign out").wait_for()
        return page

    yield open_page
    for context in contexts:
        context.close()
    assert faults == []
