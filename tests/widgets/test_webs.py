"""The widget that sweeps synthetic webs."""

import time

import pandas as pd
import pytest
from widget_tools import assert_code_repeats, click, page

from atnx import InputError, sweep
from atnx.widgets import WebsExplorer

pytestmark = pytest.mark.usefixtures("undrawn")


def test_a_sweep_runs_and_a_web_opens(tmp_path):
    explorer = WebsExplorer(webs=6, hill=[1.5], seed=1)
    with pytest.raises(InputError, match="Run a sweep first"):
        explorer.open()
    click(explorer, "Run the sweep")
    explorer.wait()
    expected = sweep.run(6, 1.5, seed=1, workers=1, progress=False)
    pd.testing.assert_frame_equal(explorer.tables["table"], expected)
    assert "6 of 6 runs" in page(explorer)
    assert_code_repeats(explorer, tmp_path)

    explorer.controls["row"].value = 4
    assert assert_code_repeats(explorer, tmp_path)["lake"] == sweep.rebuild(expected.iloc[4])
    click(explorer, "Open it")
    explorer.opened.set(view="web")
    assert assert_code_repeats(explorer.opened, tmp_path)["lake"] == sweep.rebuild(expected.iloc[4])
    explorer.set(webs=7)
    assert "Run it again" in explorer.warnings[0]


def test_cancelling_keeps_the_finished_webs():
    explorer = WebsExplorer(webs=2000, hill=[1.2])
    explorer.start()
    with pytest.raises(InputError, match="A sweep is running"):
        explorer.start()
    deadline = time.monotonic() + 60
    while not explorer._bar.value and time.monotonic() < deadline:
        time.sleep(0.01)
    click(explorer, "Cancel")
    explorer.wait()
    table = explorer.tables["table"]
    assert 0 < len(table) < 2000
    assert f".head({len(table)})" in explorer.code
    pd.testing.assert_frame_equal(table, sweep.run(len(table), 1.2, workers=1, progress=False))


def test_a_sweep_that_cannot_run_says_why_and_can_be_tried_again():
    explorer = WebsExplorer(webs=1, hill=[])
    click(explorer, "Run the sweep")
    assert "at least one Hill exponent" in page(explorer)
    explorer.set(hill=[1.2])
    explorer.start()
    explorer.wait()
    assert len(explorer.tables["table"]) == 1
