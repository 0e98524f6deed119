"""Steps 2 to 4 of the workbench, and the work as a file."""

import io
import zipfile

import ipywidgets
import pandas as pd
import pytest
from widget_tools import HOSTILE, assert_code_repeats, click, page, parts, upload

import atnx
from atnx import InputError
from atnx._common.spreadsheets import csv_bytes
from atnx.widgets import Workbench, app, export

pytestmark = pytest.mark.usefixtures("undrawn")

POND = {
    "guilds.csv": b"""guild,kind,biomass,body_mass
alga,producer,9000,1e-4
flea,consumer,900,1
midge,consumer,100,100
""",
    "links.csv": b"consumer,resource\nflea,alga\nmidge,flea\n",
    "model.toml": b"carrying_capacity = 50000",
}


def pond_bench():
    bench = Workbench(POND)
    bench.lake.set(balance=True)
    bench.scenarios.set(effort=0.3, years=20)
    return bench


def test_scenarios_keep_their_own_values_and_are_those_of_compare():
    bench = pond_bench()
    step = bench.scenarios
    step.add("no midges", remove="midge")
    step.set(scenario="Fishing")
    assert (step.settings["effort"], step.settings["remove"]) == (0.3, None)
    assert step.controls["remove"].label == "None"
    step.rename("nets")
    nets = atnx.Fishing(atnx.Mortality({"midge": 1}), 0.3)
    scenarios = {"nets": atnx.Scenario(nets), "no midges": atnx.Scenario(remove="midge")}
    expected = atnx.summary(atnx.compare(bench.lake.model, scenarios, years=20))
    pd.testing.assert_frame_equal(step.tables["changes"], expected)
    for name in ("no midges", "control", " "):
        with pytest.raises(InputError, match="name of its own"):
            step.rename(name)
    step.delete()
    assert step.names == ["no midges"]


def test_an_edit_reaches_the_scenarios_and_another_lake_starts_them_afresh():
    bench = pond_bench()
    bench.scenarios.add("second", remove="flea")
    before = bench.scenarios.tables["changes"].mean_control
    bench.lake.edit("guilds", "alga", "biomass", "18000")
    assert bench.scenarios.tables["changes"].mean_control.max() == pytest.approx(2 * before.max())
    bench.load("demo")
    assert bench.scenarios.names == ["Fishing"]
    assert bench.scenarios.settings["gear"] == "gillnet"


def test_the_fit_waits_for_its_button_and_is_dropped_with_the_lake_that_it_fitted():
    bench = pond_bench()
    click(bench.fit, "Fit the lake")
    assert "Upload surveys first" in "".join(
        part.value for part in parts(bench.fit.widget, ipywidgets.HTML)
    )
    click(bench.fit, "Simulated surveys")
    assert "Press" in bench.fit.finding
    bench.fit.start()
    assert "persistence" in bench.fit.tables["skill"].to_string()
    bench.lake.edit("guilds", "alga", "biomass", "18000")
    assert "Press" in bench.fit.finding


@pytest.mark.parametrize("view", ["effects", "catch", "front"])
def test_the_code_repeats_each_view_of_the_scenarios(view, tmp_path):
    step = pond_bench().scenarios
    step.rename(HOSTILE[0])
    step.search() if view == "front" else step.set(view=view)
    assert_code_repeats(step, tmp_path)
    assert "<b>" not in page(step)


@pytest.mark.slow
def test_a_fit_goes_into_the_report_and_saved_work_opens_without_running_again(tmp_path):
    finished = pond_bench()
    surveys = atnx.calibration.example_surveys(finished.lake.model)
    upload(finished.fit, {"surveys.csv": csv_bytes(surveys.reset_index())})
    finished.fit.set(parameters=atnx.calibration.usual_targets(finished.lake.model)[:1])
    finished.fit.start()
    for view in finished.fit.views:
        finished.fit.set(view=view)
        assert_code_repeats(finished.fit, tmp_path)
    finished.scenarios.rename(HOSTILE[0])
    finished.scenarios.search()
    finished.scenarios.wait()
    assert_code_repeats(finished.report, tmp_path)
    assert "atnx.compare(fit," in finished.report.code
    html = (tmp_path / "repeated" / "report.html").read_text(encoding="utf-8")
    assert html == finished.report.html
    assert "&lt;b&gt;cod" in html

    finished.scenarios.set(view="effects")
    finished.fit.set(view="fit")
    finished.save(path := tmp_path / "pond.atnx")
    with pytest.raises(InputError, match="already exists"):
        finished.save(path)
    opened = Workbench(path)
    assert opened.lake.model == finished.lake.model
    assert opened.scenarios.names == finished.scenarios.names
    kept = dict(opened._bench.memory.kept)
    assert kept.keys() == {"fit", "comparison", "front"}
    for step in ("fit", "scenarios"):
        there, here = getattr(finished, step), getattr(opened, step)
        assert (here.settings, here.finding) == (there.settings, there.finding)
    assert all(opened._bench.memory.kept[name] is made for name, made in kept.items())


def test_unfinished_edits_are_saved_too(tmp_path):
    bench = Workbench(None)
    bench.lake.add_row()
    bench.lake.edit("guilds", "Guild 2", "body_mass", "heavy")
    bench.save(tmp_path / "draft.atnx")
    opened = Workbench(tmp_path / "draft.atnx")
    assert "'heavy'" in opened.lake.error
    opened.lake.edit("guilds", "Guild 2", "body_mass", "2")
    opened.lake.edit("diets", "Algae", "Guild 2", "1")
    assert opened.scenarios.error == ""


def test_damaged_or_newer_work_is_refused_and_the_present_work_stays():
    bench = pond_bench()
    with zipfile.ZipFile(io.BytesIO(whole := bench._packed())) as archive:
        newer = archive.read("work.json").replace(b'"format": 1', b'"format": 99')
    for content, message in [
        (whole[: len(whole) // 2], "damaged"),
        (export.zipped({"work.json": b"[]"}), "damaged"),
        (export.zipped({"work.json": b'{"format": 1, "results": {}, "steps": {}}'}), "damaged"),
        (export.zipped({"work.json": newer}), "newer atnx"),
    ]:
        with pytest.raises(InputError, match=message):
            bench.load({"work.atnx": content})
    assert bench.lake.model.names == ["alga", "flea", "midge"]


def test_the_app_opens_on_the_lake_and_its_explorers_use_the_same_one():
    (tabs,) = app(POND).children
    assert tabs.titles[tabs.selected_index] == "1. Lake"
    tabs.selected_index = tabs.titles.index("A lake")
    shown = parts(tabs.children[tabs.selected_index], ipywidgets.HTML)
    assert any("3 guilds, 2 links" in part.value for part in shown)
