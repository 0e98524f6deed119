"""Every result of `atnx.mar` has a table and a figure, shows itself, and is stored whole."""

import numpy as np
import pandas as pd
import pytest
from mar_series import at_sites, counted, dated, states

import atnx
from atnx import mar
from atnx._common.warned import collected

NAME = r"$\cod<b>$"
PARTS = (
    "fit",
    "bootstrap",
    "windows",
    "trends",
    "yearly",
    "leave_one_out",
    "drivers",
    "reclassified",
)


@pytest.fixture(scope="module")
def results():
    trap = mar.simulate_trap(5)
    series = mar.prepare(trap.catches, groups=trap.groups, hauls=True)
    extras = {"drivers": trap.drivers[["effort"]], "alternatives": {"HP species 4": "MP"}}
    parts = {name: dated(counted(states(120, seed), 0.8, seed)) for seed, name in enumerate("xy")}
    table = at_sites(parts).rename(columns={"Algae": NAME})
    with collected():
        analysis = mar.analyse(series, windows=[1, 2], draws=20, forecast=3, **extras)
        fit = mar.fit(table, site="site", observation_variance=pd.Series({NAME: 0.64}))
        found = {"state space": fit, "forecast": fit.forecast(draws=10)}
        found |= {"press": fit.press(NAME, draws=10), "trap": trap, "analysis": analysis}
    return found | {name: getattr(analysis, name) for name in PARTS}


@pytest.mark.parametrize(
    "kind",
    ["state space", "forecast", "press", "analysis", "trap", *PARTS],
)
def test_a_result_is_shown_and_stored(results, kind, tmp_path):
    result = results[kind]
    atnx.save_result(result, tmp_path / "result.nc")
    again = atnx.load_result(tmp_path / "result.nc")
    assert type(again) is type(result)
    assert repr(again) == repr(result)
    pd.testing.assert_frame_equal(atnx.summary(again), atnx.summary(result))
    assert "<table" in again._repr_html_()
    assert "<b>" not in again._repr_html_()
    atnx.plot(again).draw_without_rendering()


def test_other_windows_equal_a_new_analysis(results):
    moved = results["analysis"].with_windows(2)
    indices, _, fits = moved.windows
    expected = results["windows"].indices.query("window == 2")
    np.testing.assert_array_equal(indices.estimate, expected.estimate)
    assert indices.lower.isna().all()
    assert len(fits) == 4
    drawn = moved.with_windows([2], draws=20).windows
    np.testing.assert_array_equal(drawn.indices.lower, expected.lower)
    assert drawn.attrs["draws"] == 20
    assert moved.usual_window == 1
    assert mar.analyse(mar.prepare(dated(states(240)), log=False), windows=[]).usual_window == 3
    assert "too short" in moved.with_windows(9).cautions[-1]
