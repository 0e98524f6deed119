"""Calibration, against hidden factors and against plain linear algebra."""

import threading
import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.linalg import block_diag

import atnx
from analytics.calibration_recovery import trials
from atnx.calibration import example_surveys, read_records, usual_targets
from atnx.calibration.records import Series
from atnx.calibration.weights import _whitened
from atnx.cli import main
from atnx.model import Targets

YEARS = range(2001, 2026)
HIDDEN = {"mortality:Cod": 1.5, "biomass:Sprat": 0.5}
TRAWL = atnx.Fishing(
    atnx.Mortality({"Cod": 1}),
    {year: 0.15 * (1 + np.sin(year / 2)) for year in YEARS},
    name="trawl",
)
QUICK = {"starts": 2, "draws": 4, "workers": 1}


@pytest.fixture(scope="module")
def sea():
    """A balanced chain that turns over in years."""
    web = atnx.from_diets(
        {"Sprat": ["Algae"], "Cod": ["Sprat"]}, {"Algae": 1, "Sprat": 1e7, "Cod": 1e9}
    )
    web = web.edit_guild("Cod", mortality=0.002, metabolic_rate=0.002)
    web = web.edit_guild("Sprat", metabolic_rate=0.002)
    return atnx.balance(web, {"Algae": 10.0, "Sprat": 5.0, "Cod": 1.0})


def truth(model, hidden=HIDDEN, fishing=TRAWL, **options):
    changed = Targets(model, hidden).edit(factors=hidden)
    return atnx.simulate(changed, len(YEARS), fishing, first_year=YEARS[0], **options)


def surveyed(run, error=0.05):
    table = run.mean_biomass.to_pandas()[["Sprat", "Cod"]]
    return table * np.random.default_rng(0).lognormal(0, error, table.shape)


@pytest.fixture(scope="module")
def surveys(sea):
    table = surveyed(truth(sea)) * [40, 0.01]
    table.loc[[2004, 2005, 2020], "Cod"] = np.nan
    return table


def fitted(model, table, **options):
    return atnx.calibrate(
        model, table, **{"parameters": HIDDEN, "fishing": TRAWL} | QUICK | options
    )


@pytest.fixture(scope="module")
def fit(sea, surveys):
    return fitted(sea, surveys, draws=200)


def covers(fit, hidden):
    table = fit.parameters
    return pd.Series(hidden).between(table.low, table.high).all()


def test_hidden_factors_scales_and_errors_are_found(fit):
    assert covers(fit, HIDDEN)
    assert (fit.parameters.high / fit.parameters.low < 1.8).all()
    np.testing.assert_allclose(fit.series.scale, [40, 0.01], rtol=0.25)
    np.testing.assert_allclose(fit.series.sd, 0.05, rtol=0.4)
    assert not fit.confounded
    assert "better than no fit, the last value and the mean" in str(fit)


def test_skill_is_that_of_plain_runs(sea, surveys, fit):
    logs = np.log(surveys)
    known, held = logs.loc[:2020], logs.loc[2021:]
    forecasts = {"persistence": known.ffill().iloc[-1], "mean": known.mean()}
    for name, model in {"fitted": fit.model, "unfitted": sea}.items():
        run = np.log(atnx.simulate(model, fishing=TRAWL).mean_biomass.to_pandas()[logs.columns])
        forecasts[name] = run.loc[2021:] + (known - run).mean()
    for name, forecast in forecasts.items():
        expected = np.sqrt(np.mean((held - forecast).to_numpy() ** 2))
        assert fit.skill[name] == pytest.approx(expected, abs=1e-4)
    assert fit.attrs["held_out"] == (2021, 2025)


def test_held_out_records_touch_nothing_but_the_skill(sea, surveys):
    other = surveys.copy()
    other.loc[2021:] *= 1.02
    one, two = (fitted(sea, table, parameters=None) for table in (surveys, other))
    pd.testing.assert_frame_equal(one.parameters, two.parameters, check_exact=True)
    assert not one.skill.equals(two.skill)
    assert f"chosen: {', '.join(one.parameters.index)}." in str(one)
    assert not one.parameters.index.str.startswith("mortality").any()


def test_the_values_of_targets_that_overlap_are_the_models(sea, surveys):
    fit = fitted(sea, surveys, parameters=[*HIDDEN, "biomass"])
    assert fit.parameters.value["biomass:Sprat"] == pytest.approx(fit.model.guilds.biomass["Sprat"])


def test_with_nothing_held_out_the_skill_is_still_out_of_sample(sea, surveys, fit):
    whole = fitted(sea, surveys, holdout=0)
    assert whole.series.records.sum() == surveys.count().sum()
    pd.testing.assert_series_equal(whole.skill, fit.skill)


def test_draws_have_the_spread_of_the_intervals(fit):
    ends = fit.factors.quantile([0.025, 0.975]).T
    np.testing.assert_allclose(ends, fit.parameters[["low", "high"]], rtol=0.08)
    mortality = [model.guilds.mortality["Cod"] for model in fit.draws(2)]
    np.testing.assert_allclose(mortality, 0.002 * fit.factors["mortality:Cod"][:2])
    with pytest.raises(atnx.InputError, match="draws=201"):
        fit.draws(201)


@settings(max_examples=25, derandomize=True, deadline=None)
@given(st.sets(st.integers(1, 40), min_size=2, max_size=12), st.floats(0, 0.9), st.booleans())
def test_whitening_is_generalised_least_squares(years, memory, is_index):
    years = np.array(sorted(years))
    errors = np.sin(years)[:, None]
    correlation = memory ** np.abs(years - years[:, None])
    precision, penalty = np.linalg.inv(correlation), np.linalg.slogdet(correlation)[1]
    if is_index:
        penalty += np.log(precision.sum())
        precision -= np.outer(precision.sum(0), precision.sum(0)) / precision.sum()
    white, found = _whitened(
        Series("biomass", "Cod", pd.Series(1.0, years), is_index), memory, errors
    )
    assert np.sum(white**2) == pytest.approx((errors.T @ precision @ errors).item(), abs=1e-9)
    assert found == pytest.approx(penalty, abs=1e-9)


def test_the_interval_is_that_of_the_exact_posterior(sea, surveys):
    fit = fitted(sea, surveys, parameters="biomass:Sprat", fishing=TRAWL, holdout=5)
    row, grid = fit.parameters.iloc[0], np.linspace(-3, 2, 400)
    runs = atnx.prepare(sea, row.name, 20, TRAWL).run(factors=np.exp(grid)).mean_biomass
    errors, blocks = [], []
    for (_, name), series in fit.series.iterrows():
        known = surveys[name].loc[:2020].dropna()
        years = known.index.to_numpy()
        errors.append(np.log(runs[:, years - 2001, sea.names.index(name)] / known.to_numpy()))
        lasting = series.sd**2 * series.autocorrelation ** np.abs(years - years[:, None])
        blocks.append(fit.attrs["strength"] * lasting + 1e4)  # a flat prior on the log scale
    errors = np.hstack(errors)
    cost = np.sum(errors @ np.linalg.inv(block_diag(*blocks)) * errors, axis=1)
    cost += (grid / row.prior_sd) ** 2
    mass = np.cumsum(np.exp((cost.min() - cost) / 2))
    exact = np.interp([0.025, 0.5, 0.975], mass / mass[-1], grid)
    found = np.log(row[["low", "factor", "high"]].to_numpy(dtype=float))
    np.testing.assert_allclose(found, exact, atol=0.15 * np.ptp(exact))


def test_intervals_cover_in_a_quick_recovery_study():
    design = trials.lake()
    found = pd.concat([trials.trial(design, seed) for seed in range(5)])
    assert found.covered.mean() >= 0.85
    assert np.log(found.factor / found.hidden).std() < 0.6 * np.log(found.hidden).std()


def test_parameters_that_do_the_same_are_named(sea):
    steady = atnx.Fishing(atnx.Mortality({"Cod": 1}), 0.15, name="trawl")
    names = ["mortality:Cod", "effort:trawl", "biomass:Sprat"]
    fit = fitted(sea, surveyed(truth(sea, fishing=steady)), parameters=names, fishing=steady)
    assert fit.confounded == (("mortality:Cod", "effort:trawl"),)
    assert "cannot tell apart: mortality:Cod and effort:trawl" in str(fit)
    assert len(fit.draws()) == 4


def test_a_parameter_without_effect_keeps_a_wide_interval(sea):
    still = surveyed(truth(sea, {"mortality:Cod": 1}, None))
    fit = fitted(sea, still, parameters="vulnerability:Cod", fishing=None)
    row = fit.parameters.iloc[0]
    assert row.low < 0.6 < 2 < row.high
    assert row.low * row.start > 1 / (1 - 0.25)
    assert "say little of vulnerability:Cod" in str(fit)


def test_catches_drive(sea):
    run = truth(sea)
    fit = fitted(
        sea, surveyed(run), catch=run.catch.to_pandas()[["Cod"]], fishing=None, absolute=True
    )
    assert covers(fit, HIDDEN)
    assert (fit.series.scale == 1).all()
    again = atnx.simulate(fit.model, fishing=fit.fishing)
    np.testing.assert_allclose(again.catch, run.catch, rtol=1e-3)


def test_catches_are_fitted(sea):
    harder = atnx.Fishing(TRAWL.gear, 1.4 * np.array(TRAWL.effort), TRAWL.years)
    run = truth(sea, {"mortality:Cod": 1}, harder)
    catch = run.catch.to_pandas()[["Cod"]]
    fit = fitted(sea, surveyed(run), catch=catch, catches="fit", parameters=None)
    assert fit.parameters.factor["effort:trawl"] == pytest.approx(1.4, rel=0.03)
    np.testing.assert_allclose(fit.fishing[0].effort, harder.effort, rtol=0.03)
    assert fit.series.records["catch", "Cod"] == 20
    with pytest.raises(atnx.InputError, match="no catch of Cod"):
        fitted(sea, surveyed(run), catch=catch, catches="fit", fishing=None)


def test_forcing_applies(sea):
    forcing = {"growth_rate:Algae": {2008: 0.3 * sea.guilds.growth_rate["Algae"]}}
    table = surveyed(truth(sea, forcing=forcing), 0.01)
    fit = fitted(sea, table, forcing=forcing, first_year=2001)
    np.testing.assert_allclose(fit.parameters.factor, list(HIDDEN.values()), rtol=0.04)
    assert fit.series.sd.max() < 0.015


def test_a_fit_that_forecasts_worse_than_none_says_so(sea, surveys):
    table = surveys.copy()
    plain = surveyed(truth(sea, {"mortality:Cod": 1}))
    table.loc[2021:] = (plain * (surveys / plain).loc[:2020].mean()).loc[2021:]
    with pytest.warns(atnx.AtnxWarning, match="worse than no fit"):
        fit = fitted(sea, table)
    assert "worse than no fit" in fit._headline()


def test_a_misfit_that_passes_strengthens_the_prior(sea):
    table = surveyed(truth(sea, {"mortality:Cod": 1}), 0.02)
    table["Cod"] *= np.exp(-0.6 * np.sin(np.pi * np.minimum(np.arange(25) / 19, 1)) ** 2)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", atnx.AtnxWarning)
        fit = fitted(sea, table, parameters="mortality:Cod", absolute=True)
    assert fit.attrs["strength"] > 1
    assert "a closer fit forecast worse" in str(fit)


def test_long_wide_and_dated_tables_are_one(sea, surveys, fit, tmp_path):
    long = surveys.rename(columns=str.upper).melt(ignore_index=False).dropna().reset_index()
    long.columns = ["Year", "Species", "Biomass"]
    long.to_csv(tmp_path / "long.csv", sep=";", decimal=",", index=False)
    dated = surveys.set_axis(pd.to_datetime([f"{year}-07-01" for year in YEARS]))
    for table in (long, tmp_path / "long.csv", dated.assign(temperature=np.arange(25.0))):
        found = fitted(sea, table).parameters.loc[fit.parameters.index]
        np.testing.assert_allclose(found.factor, fit.parameters.factor, rtol=1e-6)


def test_a_year_of_surveys_is_averaged_and_one_of_catches_summed(tmp_path):
    (path := tmp_path / "cod.csv").write_text(
        "date,Cod\n2001-05-01,2\n2001-08-01,4\n2002-06-01,5\n"
    )
    assert read_records(path).Cod.to_dict() == {2001: 3, 2002: 5}
    assert read_records(path, absent="zero").Cod.to_dict() == {2001: 6, 2002: 5}


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (lambda t: t.rename(columns={"Cod": "Codd"}), {}, "'Codd'.*Did you mean 'Cod'"),
        (lambda t: t.assign(Cod=-t.Cod), {}, "biomass of Cod in 2001 is -"),
        (lambda t: t, {"first_year": 2003}, "starts in 2003.*2001, 2002 lie outside"),
        (lambda t: t, {"years": 24}, "covers 2001 to 2024.*2025 lie outside"),
        (lambda t: t, {"catch": {"Cod": {1: 0.1, 2: 0.1}}}, "catches, of 1 to 2, lie outside"),
        (lambda t: t[["Sprat"]].iloc[:5], {}, "2 parameters are more than the data can bear"),
        (lambda t: t, {"holdout": 23}, "Hold out at most 22"),
        (lambda t: t, {"absolute": "Algae"}, "'Algae', with no survey"),
        (lambda t: t, {"parameters": "mortality:Cdo"}, "Did you mean 'Cod'"),
        (lambda t: t, {"parameters": []}, "parameters is empty"),
        (lambda t: t, {"catches": "fit"}, "no table of them"),
        (lambda t: t, {"scheduler": object()}, "not both"),
        (lambda t: t * np.nan, {}, "has no value"),
    ],
)
def test_bad_input_is_named(sea, surveys, change, options, message):
    with pytest.raises(atnx.InputError, match=message):
        fitted(sea, change(surveys), **options)


def test_zeros_are_left_out_aloud(sea, surveys):
    with pytest.warns(atnx.AtnxWarning, match="zero biomass.*3 of Cod"):
        fit = fitted(sea, surveys.fillna(0))
    assert fit.series.records["biomass", "Cod"] == 17


def test_workers_progress_and_cancelling(sea, surveys, fit):
    seen, stop = [], threading.Event()
    threaded = fitted(sea, surveys, workers=2, progress=seen.append)
    pd.testing.assert_frame_equal(threaded.parameters, fit.parameters)
    assert [state.done for state in seen] == sorted(state.done for state in seen)
    assert seen[-1].done == seen[-1].total
    with pytest.raises(atnx.experiments.Cancelled):
        fitted(sea, surveys, progress=lambda _: stop.set(), cancel=stop)


def test_a_cluster_gives_the_same_fit(sea, surveys, fit):
    distributed = pytest.importorskip("distributed")
    options = {"processes": False, "n_workers": 1, "dashboard_address": None}
    with distributed.Client(**options) as client:
        found = fitted(sea, surveys, workers=None, scheduler=client)
    pd.testing.assert_frame_equal(found.parameters, fit.parameters)


def test_the_example_can_be_fitted(sea):
    table = example_surveys(sea)
    assert set(table.attrs["hidden"]) <= set(usual_targets(sea))
    fit = atnx.calibrate(sea, table, **QUICK)
    assert fit.series.sd.max() < 0.15


def test_the_commands_fit_and_then_compare(sea, surveys, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    sea.save("sea")
    surveys.to_csv("surveys.csv")
    truth(sea).catch.to_pandas()[["Cod"]].to_csv("catch.csv")
    words = "calibrate sea --biomass surveys.csv --catch catch.csv --draws 4 --out fit --parameters"
    assert main([*words.split(), *HIDDEN]) == 0
    fit = atnx.load_result("fit/calibration.nc")
    assert str(fit) in capsys.readouterr().out
    assert covers(fit, HIDDEN)
    assert atnx.plot(fit).axes[0].patches[0].get_label() == "held-out years"

    words = "compare fit --mortality Cod=0.1 --years 30 --by guild --out what-if"
    assert main(words.split()) == 0
    outcome = atnx.load_result("what-if/comparison.nc")
    row = outcome.table.loc["scenario", "Cod"]
    assert outcome.attrs["draws"] == 4
    assert row.mean_change_low < row.mean_change_high < 0


def test_usual_targets_take_one_name():
    lake = atnx.load("demo")
    assert "metabolic_rate:Cisco" in usual_targets(lake, "Cisco")
