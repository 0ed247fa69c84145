"""A browser and a server for each module: Playwright's event loop must not outlive its tests."""

import pytest
from browsing import chromium, fill_garden, watched
from playwright.sync_api import expect
from processes import serve

expect.set_options(timeout=15_000)


@pytest.fixture(scope="module")
def browser():
    with chromium() as launched:
        yield launched


@pytest.fixture(scope="module")
def server(browser, tmp_path_factory):
    with serve(fill_garden(tmp_path_factory.mktemp("page") / "data"), 2, "--http", "0") as served:
        yield served


@pytest.fixture
def page(browser, server):
    with watched(browser, server.http) as opened:
        yield opened
