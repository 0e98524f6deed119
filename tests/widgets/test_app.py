"""Serve the page with `atnx app`, and use it in a real browser."""

import http.client
import io
import os
import shutil
import socket
import subprocess
import sys
import time
import zipfile
from contextlib import closing, contextmanager
from urllib.parse import urlsplit

import pandas as pd
import pytest
from playwright.sync_api import expect, sync_playwright
from widget_tools import HOSTILE, series_csv

import atnx
from atnx.chains import FoodChain
from atnx.cli import main
from atnx.plots.web import web_layout
from atnx.widgets.display import picture

COMMAND = [sys.executable, "-m", "atnx", "app", "--no-browser"]
PATIENCE = 120_000  # ms; the machine may be busy
SCREEN = {"width": 1366, "height": 768}
CHANGED = "([image, old]) => image.src != old && image.complete && image.naturalWidth > 0"


@contextmanager
def serving(*flags):
    with subprocess.Popen([*COMMAND, *flags], stdout=subprocess.PIPE, text=True) as server:
        try:
            yield server.stdout.readline().split()[-1]
        finally:
            server.terminate()


@pytest.fixture(scope="module")
def address():
    with serving() as address:
        yield address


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


class Visit:
    """A page of the app on a small laptop's screen, which may fetch nothing from elsewhere."""

    def __init__(self, browser, address):
        self.page, self.faults = browser.new_page(viewport=SCREEN), []
        self.page.set_default_timeout(PATIENCE)
        expect.set_options(timeout=PATIENCE)
        self.page.on("pageerror", lambda error: self.faults.append(error))
        self.page.route(
            lambda url: not url.startswith(address),
            lambda route: (self.faults.append(route.request.url), route.abort()),
        )
        with self.page.expect_websocket() as opened:
            self.page.goto(address)
        self.kernel = urlsplit(opened.value.url).path.removesuffix("/channels")

    def shown(self, selector):
        return self.page.locator(f"{selector}:visible")

    def press(self, label):
        self.page.get_by_role("button", name=label).locator("visible=true").first.click()

    def turn_to(self, tab):
        self.page.get_by_role("tab", name=tab).click()

    def upload(self, label, files):
        with self.page.expect_file_chooser() as chooser:
            self.press(label)
        chooser.value.set_files(files)

    def download(self, label):
        expect(self.shown(".atnx-busy")).to_have_count(0)
        with self.page.expect_download() as download:
            self.press(label)
        return download.value.suggested_filename, download.value.path().read_bytes()

    def finds(self, text):
        """Wait for a finding, and check that it and its figure need no scrolling."""
        expect(self.shown(".atnx-finding")).to_contain_text(text)
        if (pictures := self.shown(".atnx-results .atnx-picture img")).count():
            self.page.evaluate("window.scrollTo(0, 0)")
            expect(pictures.first).to_be_in_viewport(ratio=0.99)

    def leave(self):
        assert self.faults == []
        self.page.unroute_all()
        self.page.goto("about:blank")


def as_upload(name, content):
    return {"name": name, "mimeType": "text/csv", "buffer": content}


def test_an_ecopath_model_goes_from_its_files_to_a_report(browser, address, shared):
    visit = Visit(browser, address)
    visit.finds("23 guilds")
    visit.upload("Upload a lake", sorted((shared / "data/ecopath/bering_sea_11").glob("*.csv")))
    visit.finds("It is balanced")
    visit.press("Does it add up?")
    visit.finds("It adds up")

    # The folder's own surveys and catches are waiting. A fit can be cancelled, and begun again.
    visit.turn_to("2. Fit")
    visit.finds("from 1982 to 2021")
    visit.press("Fit the lake")
    visit.press("Cancel")
    expect(visit.shown(".atnx-error")).to_contain_text("Cancelled")
    visit.shown("select[multiple]").select_option(index=0)
    visit.press("Fit the lake")
    visit.finds("held")

    visit.turn_to("3. Scenarios")
    visit.finds("Fishing. Biomass:")
    visit.press("Add another")
    visit.page.get_by_label("Remove a predator").locator("visible=true").select_option("Cod")
    visit.finds("Cod -100%")
    visit.press("The catch")
    visit.finds("The mean catch")

    visit.turn_to("4. Report")
    visit.finds("The report is ready")
    assert b"Scenario 2" in visit.download("Download the report")[1]
    name, work = visit.download("Save the work")
    visit.turn_to("1. Lake")
    visit.press("The demo")
    visit.finds("23 guilds")
    visit.upload("Upload a lake", as_upload(name, work))
    visit.turn_to("2. Fit")
    visit.finds("held")
    visit.leave()


@pytest.mark.slow
def test_a_cheddar_web_is_edited_balanced_and_fished(browser, address, shared):
    visit = Visit(browser, address)
    visit.upload("Upload a lake", sorted((shared / "data/webs/TL84").glob("*.csv")))
    visit.finds("Umbra limi")
    visit.page.get_by_label("Balance it").check()
    visit.finds("It is balanced")

    # Point at the highest guild, click it, and zoom.
    with pytest.warns(atnx.AtnxWarning):
        lake = atnx.balance(atnx.load(shared / "data/webs/TL84"))
    top, figure = lake.trophic_levels().argmax(), atnx.plot(lake)
    picture(figure)
    x, y = (figure.axes[0].transData - figure.transFigure).transform(web_layout(lake)[top])
    image = visit.shown(".atnx-picture img").first
    size = image.bounding_box()
    spot = {"x": x * size["width"], "y": (1 - y) * size["height"]}
    image.hover(position=spot)
    expect(visit.shown(".atnx-tip")).to_contain_text(lake.names[top])
    image.click(position=spot)
    visit.finds(f"{lake.names[top]} eats")
    corner = {"x": size["width"] / 2, "y": size["height"] / 2}
    image.drag_to(image, source_position={"x": 90, "y": 90}, target_position=corner)
    visit.press("Zoom out")

    visit.press("Edit")
    visit.finds("It is balanced")
    visit.shown(".atnx-grid").dblclick(position={"x": 690, "y": 36})
    visit.page.keyboard.press("Control+A")
    visit.page.keyboard.type("-5\n")
    expect(visit.shown(".atnx-error")).to_contain_text("-5")
    visit.press("Undo")
    visit.finds("It is balanced")
    name, workbook = visit.download("Download it as a workbook")
    assert atnx.load({name: workbook}).names == lake.names

    visit.turn_to("3. Scenarios")
    visit.finds("Yearly catch")
    visit.turn_to("4. Report")
    visit.finds("The report is ready")
    with zipfile.ZipFile(io.BytesIO(visit.download("Figures, tables and repeat.py")[1])) as archive:
        assert {"report.html", "repeat.py", "cascades.pdf", "changes.csv"} <= {*archive.namelist()}
    visit.leave()


@pytest.mark.slow
def test_the_explorers(browser, address):
    visit = Visit(browser, address)
    page, shown, press = visit.page, visit.shown, visit.press

    # Drag the slider of levels from 4 to 2, and see the plot change.
    visit.turn_to("Food chains")
    visit.finds("steadiest")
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
    expect(shown(".atnx-busy")).to_have_count(0)
    press("Download")
    with page.expect_download() as download:
        page.get_by_role("link", name="theory.csv").click()
    biomass = pd.read_csv(download.value.path()).biomass[:2]
    assert biomass.tolist() == pytest.approx(FoodChain(2).equilibrium())

    # A bad file is refused, and a good one, of more than a default message's 10 MB, then works.
    visit.turn_to("Your own time series")
    visit.finds("pairs of samples")
    visit.upload("Upload your own", as_upload("photo.csv", b"\x89PNG\0\0\1"))
    expect(shown(".atnx-error")).to_contain_text("photo.csv")
    padded = series_csv(HOSTILE) + (b" " * 100_000 + b"\n") * 110
    visit.upload("Upload your own", as_upload("counts.csv", padded))
    visit.finds("From 59 pairs")
    for name in HOSTILE[:2]:
        expect(page.get_by_role("cell", name=name, exact=True).first).to_be_visible()

    # The page answers while a sweep runs.
    visit.turn_to("Synthetic webs")
    count = shown(".widget-readout").first
    count.fill("2000")
    count.press("Enter")
    press("Run the sweep")
    expect(shown(".atnx-note").first).to_contain_text("s left")
    press("Cancel")
    expect(shown(".atnx-note").first).to_contain_text("Cancelled after")
    expect(shown(".atnx-figures img")).to_have_count(1)

    # Leaving the page ends its kernel.
    assert status_of(address, visit.kernel) == 200
    visit.leave()
    deadline = time.monotonic() + 30
    while status_of(address, visit.kernel) != 404:
        assert time.monotonic() < deadline
        time.sleep(0.1)


@pytest.mark.parametrize(
    "headers",
    [
        {"Sec-Fetch-Site": "cross-site"},
        {"Sec-Fetch-Site": "same-site"},
        {"Origin": "http://elsewhere.invalid"},
        {"Referer": "http://elsewhere.invalid/page"},
    ],
)
def test_a_request_from_another_sites_page_is_refused(address, headers):
    assert status_of(address, "/", **headers) == 403


@pytest.mark.slow
def test_a_token_lets_in_only_the_printed_address(browser):
    with serving("--token") as address:
        assert status_of(address, "/") in (302, 403)
        assert status_of(address, "/?token=guess") in (302, 403)
        page = browser.new_page()
        page.goto(address, timeout=PATIENCE)
        expect(page.locator(".atnx-finding").first).to_contain_text("23 guilds", timeout=PATIENCE)


def test_it_answers_only_under_its_own_name(address):
    assert urlsplit(address).hostname == "127.0.0.1"
    assert status_of(address, "/", Host="elsewhere.invalid") == 403


@pytest.mark.skipif(sys.platform != "linux", reason="reads Linux's table of sockets")
def test_it_listens_on_loopback_alone(address):
    with open("/proc/net/tcp") as table:
        listening = [row.split()[1] for row in table if row.split()[3] == "0A"]
    port = f":{urlsplit(address).port:04X}"
    assert [place for place in listening if place.endswith(port)] == [f"0100007F{port}"]


@pytest.mark.slow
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
    monkeypatch.setattr("atnx._common.extras.find_spec", lambda name: None)
    assert main(["app"]) == 2
    assert 'pip install "atnx[app]"' in capsys.readouterr().err
