"""Serve the page with `atnx app`, and use it in a real browser."""

import http.client
import os
import shutil
import socket
import subprocess
import sys
import time
from contextlib import closing
from urllib.parse import urlsplit

import pandas as pd
import pytest
from playwright.sync_api import expect, sync_playwright
from widget_tools import HOSTILE, series_csv

from atnx.chains import FoodChain
from atnx.cli import app, main

COMMAND = [sys.executable, "-m", "atnx", "app", "--no-browser"]
PATIENCE = 120_000  # ms; the machine may be busy
CHANGED = "([image, old]) => image.src != old && image.complete && image.naturalWidth > 0"


@pytest.fixture(scope="module")
def address():
    with subprocess.Popen(COMMAND, stdout=subprocess.PIPE, text=True) as server:
        try:
            yield server.stdout.readline().split()[-1]
        finally:
            server.terminate()


@pytest.fixture
def browser():
    if not (chromium := shutil.which("chromium")):
        (pytest.fail if os.environ.get("CI") else pytest.skip)("chromium is not installed")
    with sync_playwright() as playwright:
        offline = "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"
        yield playwright.chromium.launch(executable_path=chromium, args=[offline])


def status_of(address, path, **headers):
    with closing(http.client.HTTPConnection(urlsplit(address).netloc, timeout=60)) as connection:
        connection.request("GET", path, headers=headers)
        return connection.getresponse().status


def test_a_visit(browser, address):
    page, outside, faults = browser.new_page(viewport={"width": 1300, "height": 1400}), [], []
    page.set_default_timeout(PATIENCE)
    expect.set_options(timeout=PATIENCE)
    page.on("pageerror", lambda error: faults.append(error))
    page.route(
        lambda url: not url.startswith(address),
        lambda route: (outside.append(route.request.url), route.abort()),
    )
    with page.expect_websocket() as opened:
        page.goto(address)
    kernel = urlsplit(opened.value.url).path.removesuffix("/channels")

    def shown(selector):
        return page.locator(f"{selector}:visible")

    def press(label):
        page.get_by_role("button", name=label).click()

    def upload(name, content):
        with page.expect_file_chooser() as chooser:
            press("Upload your own")
        chooser.value.set_files({"name": name, "mimeType": "text/csv", "buffer": content})

    # Drag the slider of levels from 4 to 2, and see the plot change.
    plot = shown(".atnx-figures img").first
    before, pixels = plot.get_attribute("src"), plot.screenshot()
    track = shown(".noUi-base").first
    size = track.bounding_box()
    target = {"x": size["width"] / 6, "y": size["height"] / 2}
    shown(".noUi-handle").first.drag_to(track, target_position=target, force=True)
    expect(shown(".atnx-tables tr")).to_have_count(4)
    page.wait_for_function(CHANGED, arg=[plot.element_handle(), before])
    assert plot.screenshot() != pixels
    expect(shown(".atnx-figures img")).to_have_count(2)

    press("Equations")
    expect(shown("mjx-container").first).to_be_visible()
    expect(page.locator("mjx-merror")).to_have_count(0)
    press("Download")
    with page.expect_download() as download:
        page.get_by_role("link", name="theory.csv").click()
    biomass = pd.read_csv(download.value.path()).biomass[:2]
    assert biomass.tolist() == pytest.approx(FoodChain(2).equilibrium())

    # A bad file is refused, and a good one, of more than a default message's 10 MB, then works.
    page.get_by_role("tab", name="Your own time series").click()
    upload("photo.csv", b"\x89PNG\0\0\1")
    expect(shown(".atnx-error")).to_contain_text("photo.csv")
    upload("counts.csv", series_csv(HOSTILE) + (b" " * 100_000 + b"\n") * 110)
    expect(shown(".atnx-finding")).to_contain_text("From 59 pairs")
    for name in HOSTILE:
        expect(page.get_by_role("cell", name=name, exact=True).first).to_be_visible()

    # The page answers while a sweep runs.
    page.get_by_role("tab", name="Synthetic webs").click()
    count = shown(".widget-readout").first
    count.fill("2000")
    count.press("Enter")
    press("Run the sweep")
    expect(shown(".atnx-note").first).to_contain_text("s left")
    press("Cancel")
    expect(shown(".atnx-note").first).to_contain_text("Cancelled after")
    expect(shown(".atnx-figures img")).to_have_count(1)
    assert (outside, faults) == ([], [])

    # Leaving the page ends its kernel.
    assert status_of(address, kernel) == 200
    page.unroute_all()
    page.goto("about:blank")
    deadline = time.monotonic() + 30
    while status_of(address, kernel) != 404:
        assert time.monotonic() < deadline
        time.sleep(0.1)


def test_it_answers_only_under_its_own_name(address):
    assert urlsplit(address).hostname == "127.0.0.1"
    assert status_of(address, "/", Host="elsewhere.invalid") == 403


@pytest.mark.skipif(sys.platform != "linux", reason="reads Linux's table of sockets")
def test_it_listens_on_loopback_alone(address):
    with open("/proc/net/tcp") as table:
        listening = [row.split()[1] for row in table if row.split()[3] == "0A"]
    port = f":{urlsplit(address).port:04X}"
    assert [place for place in listening if place.endswith(port)] == [f"0100007F{port}"]


def test_a_port_in_use_is_reported():
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = str(taken.getsockname()[1])
        done = subprocess.run(
            [*COMMAND, "--port", port], capture_output=True, text=True, timeout=120
        )
    assert done.returncode == 2
    assert f"Port {port} is in use" in done.stderr


def test_a_missing_extra_or_a_bad_port_is_reported(monkeypatch, capsys):
    assert main(["app", "--port", "70000"]) == 2
    monkeypatch.setattr(app, "find_spec", lambda name: None)
    assert main(["app"]) == 2
    assert 'pip install ".[app]"' in capsys.readouterr().err
