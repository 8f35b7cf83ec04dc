from dataclasses import replace

import numpy as np
import pytest
from playwright.sync_api import sync_playwright

from beatalign import core
from support import unavailable
from support.browser import QUIET_FLAGS, Dashboard, find_chromium, served
from support.ecg import planted, write_wfdb


@pytest.fixture(scope="session")
def chromium():
    if not find_chromium():
        unavailable("Chromium is not on PATH, and BEATALIGN_CHROMIUM does not name it")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=find_chromium(), args=QUIET_FLAGS)
        yield browser
        browser.close()


@pytest.fixture(scope="session")
def folder(tmp_path_factory):
    """The server's data folder."""
    folder = tmp_path_factory.mktemp("data")
    record, truth = planted()
    write_wfdb(folder, record, "marked", marks=truth)
    return folder


@pytest.fixture(scope="session")
def address(chromium, folder):
    with served("--data", folder) as (address, _):
        yield address


@pytest.fixture(scope="session")
def tab(chromium):
    """One tab serves test after test: a new one would spend seconds compiling Plotly and Dash."""
    return chromium.new_page()


def forget_visitor(tab, address):
    """Leave the page, its cookies and its history. Staying on the site keeps the compiled code."""
    tab.mouse.move(0, 0)
    tab.goto(f"{address}health")
    tab.evaluate("localStorage.clear(); sessionStorage.clear()")
    tab.context.clear_cookies()
    session = tab.context.new_cdp_session(tab)
    session.send("Page.resetNavigationHistory")
    session.detach()


@pytest.fixture
def visit(chromium, tab, address):
    """Each call is a new visitor. None may log an error or ask another host for anything."""
    opened = []

    def new_visitor(width=1440, height=900, address=address):
        page = chromium.new_page() if opened else tab
        page.set_viewport_size({"width": width, "height": height})
        opened.append(Dashboard(page, address))
        return opened[-1]

    yield new_visitor
    for dashboard in opened:
        dashboard.stop_listening()
        if dashboard.page is tab:
            forget_visitor(tab, address)
        else:
            dashboard.page.context.close()
    assert [problem for dashboard in opened for problem in dashboard.problems] == []


@pytest.fixture
def app(visit):
    return visit().open("?v=2")


@pytest.fixture(scope="session")
def example():
    return core.read_record("example:mitdb-208")


@pytest.fixture(scope="session")
def slow(folder):
    """The setting that opens a record long enough for a warp to take seconds."""
    record = planted(count=100)[0]
    write_wfdb(folder, replace(record, signals=np.tile(record.signals, 60)), "long")
    return "record=data:long.hea"
