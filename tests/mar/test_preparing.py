import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from atnx import AtnxWarning, InputError, mar


def dated(times, **columns):
    return pd.DataFrame(columns, pd.DatetimeIndex(times))


def monthly(months=48):
    values = np.random.default_rng(0).lognormal(3, 1, (months, 3))
    return pd.DataFrame(values, pd.date_range("2000-01", periods=months, freq="MS"), list("abc"))


def test_a_catch_is_spread_back_but_not_over_a_season_or_a_closure():
    times = [
        "2000-12-29 05:00",
        "2000-12-29 08:00",
        "2000-12-30 18:00",
        "2001-01-01 06:00",
        "2001-06-01 06:00",
    ]
    series = mar.prepare(dated(times, a=[1, 2, 9, 5, 7]), interval="12h", hauls=True, log=False)
    assert list(series.values.a) == [3, 3, 3, 3, 5, 7]
    assert list(series.years) == [2000] * 4 + [2001] * 2
    assert series.values.index[1] == pd.Timestamp("2000-12-29 12:00")
    southern = mar.prepare(
        dated(times, a=[1, 2, 9, 6, 7]), interval="12h", hauls=True, log=False, first_month=7
    )
    assert list(southern.values.a) == [3, 3, 3, 3, 2, 2, 2, 7]


@given(st.integers(0, 10**6), st.sampled_from(["12h", "day", "2 weeks", "month"]))
def test_spreading_conserves_the_catch(seed, interval):
    random = np.random.default_rng(seed)
    times = pd.Timestamp("1960-11-01") + pd.to_timedelta(
        np.cumsum(random.integers(1, 200, 60)), "h"
    )
    table = dated(times, a=random.random(60))
    series = mar.prepare(table, interval=interval, hauls=True, log=False, detrend=False)
    assert series.values.a.sum() == pytest.approx(table.a.sum())
    assert (np.diff(series.steps)[np.diff(series.seasons) == 0] == 1).all()


def test_samples_are_averaged_and_empty_intervals_stay_gaps():
    table = dated(["2000-01-03", "2000-01-20", "2000-02-11", "2000-04-30"], a=[1, 3, 5, 7])
    series = mar.prepare(table, interval="monthly", offset=1)
    np.testing.assert_allclose(series.values.a, np.log([3, 6, 8]))
    assert list(np.diff(series.steps)) == [1, 2]


def test_groups_ignore_case_and_keep_missing_values():
    table = monthly()
    table.iloc[3, 0] = np.nan
    with pytest.warns(AtnxWarning, match="lacks: zander"):
        series = mar.prepare(table, groups={"A ": "x", "b": "x", "zander": "y"}, log=False)
    np.testing.assert_array_equal(series.values.x, table.a + table.b)
    assert "Left out 1 with no group" in repr(series)


def test_deseasoning_and_z_scores():
    table = monthly()
    series = mar.prepare(table, covariates="c", log=False, deseason=True, zscore=True)
    years = table.to_numpy().reshape(4, 12, 3)
    expected = (years - years.mean(axis=0)).reshape(48, 3)
    np.testing.assert_allclose(
        series.values.join(series.covariates), expected / expected.std(axis=0, ddof=1)
    )


def test_detrending_fits_each_season_over_its_gaps():
    table = monthly().drop(pd.Timestamp("2000-05-01"))
    table.iloc[1, 0] = np.nan
    with pytest.warns(AtnxWarning, match="biases B"):
        series = mar.prepare(table, log=False, detrend=True)
    first = table.loc["2000"].dropna()
    line = np.polyval(np.polyfit(first.index.month, first.b, 1), first.index.month)
    np.testing.assert_allclose(series.values.b[first.index], first.b - line)


@pytest.mark.parametrize(
    ("value", "options", "message"),
    [
        (-1, {}, "'a' is negative .* 2000-03-01"),
        (0, {"offset": 0}, "no log"),
        (1, {"interval": "blue moon"}, "Cannot read the interval"),
        (1, {"columns": ["aa"]}, "Did you mean 'a'"),
        (1, {"groups": {"x": "y"}}, "table lacks"),
        (1, {"first_month": 13}, "first_month"),
    ],
)
def test_bad_input_is_named(value, options, message):
    table = monthly()
    table.iloc[2, 0] = value
    with pytest.raises(InputError, match=message):
        mar.prepare(table, **options)


def test_zeros():
    table = monthly()
    table.iloc[:30, 0] = 0
    with pytest.warns(AtnxWarning, match="half the values are zero in a"):
        mar.prepare(table)
    assert mar.fit(mar.prepare(table, zeros_missing=True, offset=0)).dropped == {
        "missing value": 30
    }
