import re
import shutil
import signal
import subprocess
import sys

import pytest

from tests.app.visitor import Visitor

BROWSERS = ("chromium", "chromium-browser", "google-chrome")


@pytest.fixture(scope="session")
def server(tmp_path_factory):
    """`vaxopt app` in a process of its own. It has the `address`, and runs in the `folder`."""
    pytest.importorskip("starlette", reason="the extra [app] is not installed")
    folder = tmp_path_factory.mktemp("app")
    command = [sys.executable, "-m", "vaxopt", "app", "--port", "0", "--no-browser"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, cwd=folder) as process:
        process.address = re.search(r"http://\S+", process.stdout.readline())[0]
        process.folder = folder
        yield process
        process.send_signal(signal.SIGINT)
        assert process.wait(30) == 0


@pytest.fixture(scope="module")
def browser():
    sync_api = pytest.importorskip("playwright.sync_api")
    if not (path := next(filter(None, map(shutil.which, BROWSERS)), None)):
        pytest.skip("no Chromium or Chrome is installed")
    with sync_api.sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path)


@pytest.fixture
def visit(browser, server):
    """Opens tabs. Afterwards, none may have met an error or asked for any other address."""
    context, tabs = browser.new_context(viewport={"width": 1366, "height": 800}), []

    def open_tab(question=None):
        tabs.append(tab := Visitor(context.new_page(), server.address))
        return tab.open(question)

    yield open_tab
    context.close()
    own = (server.address, f"blob:{server.address}", "data:")
    assert [url for tab in tabs for url in tab.requests if not url.startswith(own)] == []
    assert [error for tab in tabs for error in tab.errors] == []
