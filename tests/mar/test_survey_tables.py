"""Sites, units and times on the way from a table to a fit."""

import argparse
import re
import shlex

import numpy as np
import pandas as pd
import pytest

import atnx
from atnx import InputError, mar
from atnx.cli._series import add_series_arguments

B = np.array([[0.7, -0.3], [0.0, 0.6]])
# These tests are of what is fitted, and not of the cautions that come with a fit.
pytestmark = pytest.mark.filterwarnings("ignore::atnx.AtnxWarning")


def draw(count, seed=0):
    x = np.random.default_rng(seed).normal(0, 0.4, (count, 2))
    for step in range(1, count):
        x[step] += B @ x[step - 1]
    months = pd.date_range("1950-01", periods=count, freq="MS", name="date")
    return pd.DataFrame(x, months, ["Perch", "Pike"])


def test_sites_visited_in_turn_are_paired_with_themselves():
    north, south = np.exp(3 + draw(1200))[::2], np.exp(6 + draw(1200, 1))[1::2]
    table = pd.concat([north.assign(basin="N"), south.assign(basin="S")]).sort_index()
    with pytest.raises(InputError, match=r"2 sites in column 'basin'") as refusal:
        mar.prepare(table)
    assert "--sites sum" not in str(refusal.value)
    series = mar.prepare(table, sites="replicates")
    fit = mar.fit(series)
    assert (fit.n_pairs, series.detrended) == (1198, False)
    np.testing.assert_allclose(fit.B, B @ B, atol=0.07)


def test_yearly_means_do_not_jump_as_sites_come_and_go():
    years = np.arange(2000, 2010)
    poor = pd.DataFrame({"year": years, "lake": "A", "Perch": years - 1990.0})
    rich = poor.assign(lake="B", Perch=9 * poor.Perch)[4:]
    yearly = mar.yearly_summary(mar.prepare(pd.concat([poor, rich]), sites="replicates"))
    np.testing.assert_allclose(yearly["mean", "Perch"], 5 * poor.Perch)


@pytest.mark.parametrize("effort", [1, np.linspace(1, 2, 200)[:, None]])
def test_the_unit_does_not_change_the_fit(effort):
    logs = draw(200)
    counts = (0 * logs + np.random.default_rng(0).poisson(np.exp(0.8 + logs))) / effort
    fits = [mar.fit(mar.prepare(counts * unit)).B for unit in (1, 1000, [1e-6, 7])]
    np.testing.assert_allclose(fits[1:], [fits[0]] * 2, atol=1e-9)


def test_counts_keep_the_offset_of_the_paper():
    table = pd.DataFrame({"year": [1, 2, 3], "a": [0, 1, 30], "b": [5.5, 9, 2]})
    assert mar.prepare(table).settings["offset"] == 0.1
    assert mar.prepare(table, offset={"A": 2}).settings["offset"] == {"a": 2, "b": 0.1}


@pytest.mark.parametrize(
    "arrange",
    [
        lambda table: table[::-1],
        lambda table: table.sample(frac=1, random_state=0).reset_index(),
        lambda table: table.to_period("M")[::-1],
        lambda table: table.set_axis(table.index.strftime("%d %b %Y").rename(None)),
        lambda table: table.assign(Y=table.index.year, M=table.index.month).reset_index(drop=True),
    ],
)
def test_fit_honours_times_as_prepare_does(arrange):
    table = draw(60).drop(pd.Timestamp("1952-03-01"))
    right, fit = mar.fit(mar.prepare(table, log=False)), mar.fit(arrange(table))
    assert fit.n_pairs == right.n_pairs == 57
    np.testing.assert_allclose(fit.B, right.B)


def test_counted_rows_are_consecutive_unless_some_were_taken_out():
    table = draw(60).reset_index(drop=True)
    np.testing.assert_array_equal(mar.fit(table).B, mar.fit(draw(60)).B)
    assert mar.fit(table.drop(30)).dropped == {"gap in time": 1}


def test_twice_a_month_on_any_days():
    planned = pd.date_range("2000-01", periods=96, freq="SMS") + pd.Timedelta("7D")
    days = planned + pd.to_timedelta(np.tile([0, 9, 3, -2, -8, -3, 0, 1], 12), "D")
    assert mar.fit(np.exp(draw(96)).set_axis(days).pipe(mar.prepare)).n_pairs == 95


def test_the_account_names_every_column_and_is_stored(tmp_path):
    table = np.exp(draw(30)).assign(Roach=0.0, Temp=np.arange(30.0), pH=7.1, Total=9.0, note="x")
    series = mar.prepare(table, covariates="Temp", commonest=1)
    atnx.save_result(series, tmp_path / "series.nc")
    account = atnx.load_result(tmp_path / "series.nc").account
    assert dict(account[account.kind == "column"][["subject", "text"]].to_numpy()) == {
        "date": "time",
        **dict.fromkeys(["Perch", "Pike", "Roach"], "not used (other species)"),
        series.values.columns[0]: "species",
        "Temp": "covariate",
        "pH": "not used (the environment)",
        "Total": "not used (a total)",
        "note": "not used (text)",
    }


def follow_advice(path, choice):
    """Fit a file, adding the options that each refusal gives in brackets."""
    words, parser = [], argparse.ArgumentParser()
    add_series_arguments(parser)
    for _ in range(3):
        options = vars(parser.parse_args(words))
        try:
            return mar.analyse_file(path, **options | {"draws": 0, "windows": [100]}).fit
        except InputError as error:
            advice = re.findall(r'\((--\S+ (?:"[^"]*"|[^(),])+)[,)]', str(error))
            words += shlex.split(advice[0 if words else choice])
    raise AssertionError(words)


@pytest.mark.parametrize(
    ("folder", "choice", "pairs", "name"),
    [
        ("ntl-fish", 0, 36, "YELLOWPERCH"),
        ("ntl-fish", 1, 180, "YELLOWPERCH"),
        ("maizuru", 0, 284, "Aurelia.sp"),
        ("cook-inlet", 0, 35, "Chinook"),
        ("dogfish", 0, 22, "4B"),
        ("fishstat", 0, None, None),
    ],
)
@pytest.mark.slow
def test_real_series_are_fitted_on_our_advice(shared, folder, choice, pairs, name):
    fit = follow_advice(next((shared / "data/found" / folder).glob("*.csv")), choice)
    assert not any(re.search(r"Total|Permits|Page|\.t$|CPUE", column) for column in fit.B)
    if pairs:
        assert (fit.n_pairs, name in fit.B) == (pairs, True)
