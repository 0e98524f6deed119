import numpy as np
import pandas as pd
import pytest
from mar_series import B, counted, dated, states

from atnx import AtnxWarning, InputError, mar

YEARS = pd.Index(range(1821, 2021), name="year")
WARMTH = pd.Series(np.random.default_rng(9).normal(size=200), YEARS, name="Temp")


def warmed(**options):
    values = states(200, push=np.outer(WARMTH, [0.8, 0])).set_axis(YEARS)
    return mar.fit(values, covariates=WARMTH.sample(frac=1, random_state=1), **options)


@pytest.mark.parametrize("lag", [0, 1])
def test_a_forecast_is_the_recursion_with_covariates_matched_by_year(lag):
    fit = warmed(covariate_lag=lag)
    future = pd.DataFrame({"Temp": [9, 3, 2, 1]}, [2030, 2023, 2022, 2021])
    ahead = fit.forecast(3, covariates=future, draws=0)
    value, spread = fit.series.values.iloc[-1].to_numpy(), np.zeros((2, 2))
    matrix, pushes = fit.B.to_numpy(), [WARMTH.iloc[-1], 1, 2, 3][1 - lag :]
    for year, push in zip((2021, 2022, 2023), pushes, strict=False):
        value = fit.a.to_numpy() + matrix @ value + fit.C.Temp.to_numpy() * push
        spread = matrix @ spread @ matrix.T + fit.sigma.to_numpy()
        np.testing.assert_allclose(ahead.mean.loc[year], value)
        np.testing.assert_allclose(
            ahead.lower.loc[year], value - 1.959964 * np.diag(spread) ** 0.5, atol=1e-6
        )
    for same in ({"Temp": [1, 2, 3]}, future.Temp, [1, 2, 3]):
        assert fit.forecast(3, covariates=same, draws=0).mean.equals(ahead.mean)


def test_forecast_intervals_hold_what_comes_next_in_short_series():
    hits = {0: [], 60: []}
    for seed in range(80):
        values = states(46, seed) + 20
        fit = mar.fitting.estimate(mar.wrapping.as_prepared(values[:40]))
        for draws, found in hits.items():
            ahead, future = fit.forecast(6, draws=draws, seed=seed), values[40:].to_numpy()
            found.append((ahead.lower <= future) & (future <= ahead.upper))
    assert np.mean(hits[0]) < 0.92 < np.mean(hits[60]) < 0.985


@pytest.mark.parametrize("every", ["MS", "ME", "QS", "YS", "7D", "12h"])
def test_a_forecast_carries_on_the_calendar(every):
    values = dated(states(63), every)
    assert list(mar.fit(values[:60]).forecast(3, draws=0).mean.index) == list(values.index[60:])


def test_a_forecast_is_also_given_in_the_units_of_the_table():
    table = np.exp(dated(states(200, spread=0.3)) + 3)
    plain, scaled = (
        mar.fit(mar.prepare(table, offset=1, zscore=zscore)).forecast(2, draws=0)
        for zscore in (False, True)
    )
    np.testing.assert_allclose(plain.abundance.upper["Algae"], np.exp(plain.upper.Algae) - 1)
    np.testing.assert_allclose(scaled.abundance, plain.abundance)
    assert mar.fit(mar.prepare(table, deseason=True)).forecast(2, draws=0).abundance is None


def test_pulses_and_presses_follow_their_closed_forms():
    fit = warmed()
    assert fit.C.Temp["Algae"] == pytest.approx(0.8, abs=0.15)
    matrix, pulse, press = fit.B.to_numpy(), fit.pulse("Daphnia", -2), fit.press("Temp", steps=200)
    np.testing.assert_allclose(pulse.estimate.loc[5], -2 * np.linalg.matrix_power(matrix, 5)[:, 1])
    assert list(pulse.lower.loc[0]) == list(pulse.upper.loc[0]) == [0, -2]
    np.testing.assert_allclose(
        press.long_run.estimate, np.linalg.solve(np.eye(2) - matrix, fit.C.Temp)
    )
    np.testing.assert_allclose(press.upper.loc[200], press.long_run.upper)
    truth = np.linalg.solve(np.eye(2) - B, [0.8, 0])
    assert ((press.long_run.lower < truth) & (truth < press.long_run.upper)).all()


def test_a_state_space_fit_looks_ahead_with_intervals():
    fit = mar.fit(counted(states(200)), observation_variance=0.64)
    ahead, press = fit.forecast(steps=12, draws=30), fit.press("Algae", draws=30)
    assert ((ahead.count_lower < ahead.lower) & (ahead.lower < ahead.mean)).all(axis=None)
    assert (press.long_run.lower < press.long_run.estimate).all()


def test_an_unstable_fit_has_no_long_run():
    with pytest.warns(AtnxWarning, match="unstable"):
        fit = mar.fit(states(60).add(1.1 ** np.arange(60), axis=0))
    with pytest.warns(AtnxWarning, match="grows without bound"):
        assert fit.press("Algae", steps=9000, draws=20).long_run.isna().all(axis=None)
    with pytest.warns(AtnxWarning, match="grows without bound"):
        assert np.isfinite(fit.forecast(100, draws=20).upper).all(axis=None)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda fit: fit.forecast(0), "steps"),
        (lambda fit: fit.forecast(10**9), "no more than"),
        (lambda fit: fit.forecast(10**6, draws=10**6), "GB"),
        (lambda fit: fit.forecast(level=95), "level"),
        (lambda fit: fit.forecast(2, covariates={"Tmp": 1}), "Did you mean 'Temp'"),
        (lambda fit: fit.forecast(2, covariates=WARMTH), "no value for 2021"),
        (lambda fit: fit.forecast(2, covariates=[1, np.nan]), "blank at 2022"),
        (lambda fit: fit.pulse("Dafnia"), "Did you mean 'Daphnia'"),
        (lambda fit: fit.pulse(["Algae", "Daphnia"]), "one variable"),
        (lambda fit: fit.press("Algae", np.inf), "size"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(InputError, match=message):
        call(warmed())
