"""Settling, and the warning of a baseline that had not settled."""

from threading import Event

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from small_models import alga, grazed, rosenzweig

import atnx
from atnx import measures
from atnx.measures.regimes import regime_of

YEARS = np.arange(1000.0)


def regime(series):
    values = np.column_stack([series, 3 * series])
    return regime_of(values, values.max(axis=0))


def logistic_map(rate, count=3000):
    values = [0.3]
    for _ in range(count):
        values.append(rate * values[-1] * (1 - values[-1]))
    return np.array(values)


@given(st.floats(2.3, 40), st.floats(1e-3, 0.9), st.floats(-30, 30))
def test_a_steady_wave_has_its_period_in_any_unit(period, amplitude, log_unit):
    found = regime(10**log_unit * (1 + amplitude * np.sin(2 * np.pi * YEARS / period)))
    assert found.name == "cycle"
    # A wave whose period is a simple fraction repeats exactly after a few turns.
    assert min(abs(found.period / period / turns - 1) for turns in (1, 2, 3, 4)) < 0.01


@pytest.mark.parametrize("amplitude", [1e-7, 1e-3, 0.1])
def test_a_cycle_that_grows_slowly_has_not_settled(amplitude):
    assert regime(1 + amplitude * np.exp(YEARS / 5000) * np.sin(YEARS)).name == "unsettled"


def test_the_logistic_map_has_its_known_regimes():
    assert regime(logistic_map(2.8)).name == "rest"
    assert regime(logistic_map(3.2)) == ("cycle", 2)
    assert regime(logistic_map(3.5)) == ("cycle", 4)
    assert regime(logistic_map(3.9)).name == "irregular"


def test_a_web_comes_to_rest_on_its_equilibrium():
    start = atnx.settle(grazed())
    assert start.attrs["regime"] == "rest"
    assert_allclose(start.next_biomass, [20, 80], rtol=1e-5)
    assert start.attrs["settling_years"] == start.sizes["year"]
    assert atnx.simulate(grazed(), 1, start=start).year == start.sizes["year"] + 1


def test_short_seasons_do_not_pass_for_rest():
    with pytest.warns(atnx.AtnxWarning, match="still changing after 300 years"):
        start = atnx.settle(alga(season_days=1e-6), limit=300)
    assert (start.attrs["regime"], start.sizes["year"]) == ("unsettled", 300)


def test_an_unstable_equilibrium_is_left():
    web = rosenzweig(capacity=4)
    assert_allclose(web.derivative(), 0, atol=1e-12)
    assert atnx.settle(web).attrs["regime"] == "cycle"
    assert atnx.settle(rosenzweig(capacity=2.5)).attrs["regime"] == "rest"


def test_constance_is_not_left_while_its_cycle_grows(shared):
    lake = atnx.load(shared / "data/lakes/1_LakeConstance_orig.mat")
    start = atnx.settle(lake)
    assert (start.attrs["regime"], start.attrs["period"]) == ("cycle", 4)
    later = atnx.simulate(lake, 1000, start=start)
    sizes = [run.mean_biomass[-40:].std("year") for run in (start, later)]
    assert_allclose(*sizes, rtol=0.01)


def test_settling_can_be_cancelled_and_checks_its_input():
    (cancel := Event()).set()
    with pytest.raises(atnx.experiments.Cancelled):
        atnx.settle(grazed(), cancel=cancel)
    with pytest.raises(atnx.InputError, match="no more than 10,000,000"):
        atnx.settle(grazed(), limit=10**9)
    with pytest.raises(atnx.InputError, match="Did you mean 'rtol'"):
        atnx.settle(grazed(), rtoll=1e-3)
    with pytest.raises(atnx.InputError, match="constant fishing"):
        atnx.settle(grazed(), atnx.Fishing(atnx.Mortality({"flea": 1}), [1, 2]))


@pytest.mark.parametrize(
    "measure", [measures.abundance_cascade, measures.variation_cascade, measures.flow_changes]
)
def test_only_a_changing_baseline_is_warned_of(measure):
    def fished_after(years, **options):
        nets = atnx.Fishing(atnx.Gillnet(30, 4), 0.75, years=(years + 1, None))
        return atnx.simulate(atnx.load("demo"), years + 30, nets, flows=True, **options)

    with pytest.warns(measures.UnsettledWarning, match=r"years 51-100.*atnx\.compare"):
        measure(fished_after(100))
    measure(fished_after(400))
    measure(fished_after(400, noise=0.1, seed=1))


def test_a_slow_drift_is_no_equilibrium():
    assert measures.equilibrium_year(atnx.integrate(alga(), 1e-6 * np.arange(200))) is None
    assert measures.equilibrium_year(atnx.integrate(alga(), np.arange(200))) < 50
