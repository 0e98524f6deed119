import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.optimize import curve_fit
from small_models import alga

import atnx
from atnx.measures import equilibrium_year, fit_oscillation, moving_cv

YEARS = np.arange(120.0)


def wave(t, mean, amplitude, period, half_life, phase):
    return mean + amplitude * 2 ** (-t / half_life) * np.sin(2 * np.pi * t / period + phase)


@given(
    period=st.floats(2.3, 40),
    half_life=st.floats(20, 500),
    sign=st.sampled_from([1, -1]),
    phase=st.floats(0, 6),
)
def test_a_known_wave_is_found_without_starting_values(period, half_life, sign, phase):
    values = wave(YEARS, 1e4, 30, period, sign * half_life, phase)
    fit = fit_oscillation(pd.Series(values, YEARS + 500))
    largest = 30 * 2 ** (119 / half_life * (sign < 0))
    found = [fit.mean, fit.amplitude, fit.period, fit.half_life, fit.relative_amplitude]
    assert_allclose(found, [1e4, largest, period, sign * half_life, largest / 1e4], rtol=1e-4)
    assert_allclose(fit.curve(YEARS + 500), values, rtol=1e-6)


def test_weights_agree_with_scipy():
    truth, weights = (50, 8, 4.1, 60, 1), np.where(YEARS % 4 == 0, 10, 1)
    values = wave(YEARS, *truth) + np.random.default_rng(0).normal(0, 1, len(YEARS))
    expected = curve_fit(wave, YEARS, values, truth, sigma=weights**-0.5)[0]
    fit = fit_oscillation(values, weights=weights)
    assert_allclose([fit.mean, fit.amplitude, fit.period, fit.half_life], expected[:4], rtol=1e-4)


@pytest.mark.parametrize(
    "values",
    [np.full(50, 3.0), YEARS, np.exp(-YEARS / 9), np.random.default_rng(0).normal(size=120)],
    ids=["constant", "line", "decay", "noise"],
)
def test_a_series_without_a_cycle_says_so(values):
    with pytest.warns(atnx.AtnxWarning, match="does not oscillate"):
        assert not fit_oscillation(values).oscillates


def test_a_short_series_is_refused():
    with pytest.raises(atnx.InputError, match="too short"):
        fit_oscillation([1, 2, 1, 2])
    with pytest.raises(atnx.InputError, match="too few for a window"):
        moving_cv([1, 2, 3], 5)


def test_moving_cv_agrees_with_pandas():
    series = pd.Series(np.random.default_rng(0).uniform(1, 9, 30), range(1990, 2020))
    rolling = series.rolling(10)
    pd.testing.assert_series_equal(moving_cv(series), (rolling.std() / rolling.mean()).dropna())


def test_the_equilibrium_year_of_a_logistic_curve():
    curve = pd.Series(100 / (1 + 99 * np.exp(-0.5 * np.arange(1, 61))), range(1, 61)).rolling(5)
    expected = (curve.std() / curve.mean() < 1e-4).idxmax()
    run = atnx.simulate(alga(season_days=1), 60, rtol=1e-10)
    assert equilibrium_year(run, variable="end_biomass") == expected
    assert equilibrium_year(run, (1, 15)) is None
