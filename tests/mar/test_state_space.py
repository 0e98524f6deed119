import pickle

import marss_cases
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from mar_series import B, at_sites, counted, dated, states
from scipy import linalg, stats

from atnx import AtnxWarning, InputError, mar
from atnx.mar.fitting import estimate
from atnx.mar.wrapping import as_prepared

doubts_ignored = pytest.mark.filterwarnings("ignore::atnx.AtnxWarning")


@doubts_ignored
@pytest.mark.parametrize("name", marss_cases.OPTIONS)
def test_the_maxima_of_the_reference_are_reached(shared, name):
    counts, options, known = marss_cases.load(shared, name)
    fit = mar.fit(counts, **options)
    assert fit.log_likelihood == pytest.approx(known["logLik"].item(), abs=1e-6)
    found = {
        "B": fit.B,
        "Q": fit.sigma,
        "R": np.diag(fit.observation_variance),
        "U": fit.a.to_frame(),
        "B_se": fit.standard_errors.iloc[:, : len(fit.B)],
        "C": fit.C,
    }
    for quantity in known.keys() - {"logLik"}:
        np.testing.assert_allclose(found[quantity], known[quantity], atol=1e-4, err_msg=quantity)


def joint_normal(fit, steps):
    """Return the covariance of all the states at all times, as one matrix."""
    matrix = fit.B.to_numpy()
    lagged = [linalg.solve_discrete_lyapunov(matrix, fit.sigma.to_numpy())]
    for _ in range(steps):
        lagged.append(matrix @ lagged[-1])
    rows = range(steps)
    return np.block([[lagged[t - s] if t >= s else lagged[s - t].T for s in rows] for t in rows])


@doubts_ignored
@pytest.mark.parametrize("size", [1, 2, 3, 5])
def test_likelihood_states_and_forecast_equal_those_of_one_large_normal(size):
    counts = counted(states(60, size, 0.7 * np.eye(size))) + 3
    counts = counts.mask(np.random.default_rng(size).random(counts.shape) < 0.15)
    fit = mar.fit(counts, observation_variance=0.5)
    spread, mean = joint_normal(fit, 63), np.tile(fit.stationary_mean, 63)
    seen = np.flatnonzero(counts.notna())
    among = spread[np.ix_(seen, seen)] + 0.5 * np.eye(len(seen))
    values = counts.to_numpy().ravel()[seen]
    assert fit.log_likelihood == pytest.approx(
        stats.multivariate_normal.logpdf(values, mean[seen], among)
    )
    gain = np.linalg.solve(among, spread[seen]).T
    expected = (mean + gain @ (values - mean[seen])).reshape(63, size)
    errors = np.sqrt(np.diag(spread - gain @ spread[seen])).reshape(63, size)
    ahead = fit.forecast(3, draws=0)
    np.testing.assert_allclose(np.vstack([fit.states, ahead.mean]), expected, atol=1e-7)
    np.testing.assert_allclose(fit.state_errors, errors[:60], atol=1e-7)
    np.testing.assert_allclose(ahead.upper - ahead.mean, 1.959964 * errors[60:], rtol=1e-6)
    np.testing.assert_allclose(
        ahead.count_upper - ahead.mean, 1.959964 * np.sqrt(errors[60:] ** 2 + 0.5), rtol=1e-6
    )


@given(st.integers(0, 10**6), st.integers(1, 5))
def test_the_gradient_is_that_of_the_likelihood(seed, size):
    random = np.random.default_rng(seed)
    counts = states(60, seed, 0.5 * np.eye(size)).mask(random.random((60, size)) < 0.1)
    series = as_prepared(
        counts,
        random.normal(size=(60, 1)) * pd.DataFrame({"u": np.ones(60)}),
        None,
        np.arange(60) // 15,
        np.arange(60) // 30,
    )
    surface = estimate(series, observation_error=True, equal="diagonal", starts=1)._surface
    point, direction = next(surface.starts()), random.normal(size=surface.size)
    up, down = (surface.likelihood.evaluate(point + h * direction)[0] for h in (1e-6, -1e-6))
    slope = surface.likelihood.evaluate(point)[1] @ direction
    assert slope == pytest.approx((up - down) / 2e-6, rel=1e-5, abs=1e-4)


def test_counting_error_is_found_and_no_longer_biases_b():
    counts = counted(states(2000))
    with pytest.warns(AtnxWarning, match="signs of counting error"):
        assert np.trace(mar.fit(counts).B) < np.trace(B) - 0.2
    fit = mar.fit(counts, observation_error=True)
    np.testing.assert_allclose(fit.B, B, atol=0.05)
    np.testing.assert_allclose(fit.observation_variance, 0.64, atol=0.15)


@doubts_ignored
def test_units_and_the_order_of_columns_do_not_matter():
    counts = counted(states(200))
    one = mar.fit(counts, observation_variance={"Daphnia": 0.6})
    other = mar.fit(
        (counts * [1e-4, 1e3] + 50).iloc[:, ::-1], observation_variance={"Daphnia": 6e5}
    )
    assert other.resilience == pytest.approx(one.resilience, abs=1e-5)
    assert other.log_likelihood == pytest.approx(one.log_likelihood - 200 * np.log(0.1))


def test_absent_rows_are_blanks():
    counts = dated(counted(states(150)))
    gaps = counts.index[[20, 21, 90]]
    blank = mar.fit(counts.drop(gaps).reindex(counts.index), observation_variance=0.64)
    absent = mar.fit(counts.drop(gaps), observation_variance=0.64)
    pd.testing.assert_frame_equal(
        absent.states, blank.states, check_freq=False, check_index_type=False
    )


def test_fixed_and_equal_cells():
    counts = counted(states(400, 1, 0.7 * np.eye(3))) * [1, 2, 5]
    pair = [("Algae", "Roach"), ("Roach", "Algae")]
    free = pd.DataFrame({"Daphnia": [0]}, ["Algae"])
    fit = mar.fit(
        counts, observation_variance=[0.64, 2.56, 16], equal=["diagonal", pair], free=free
    )
    np.testing.assert_allclose(np.diag(fit.B), fit.B.iloc[0, 0])
    assert fit.B.loc[pair[0]] == pytest.approx(fit.B.loc[pair[1]])
    assert fit.B.loc["Algae", "Daphnia"] == 0
    assert fit.aic == pytest.approx(2 * (5 + 6 + 3) - 2 * fit.log_likelihood)


def test_search_drops_the_cells_that_are_zero():
    matrix = np.array([[0.8, 0, 0], [0.3, 0.6, 0], [0, -0.3, 0.7]])
    counts = counted(states(500, 0, matrix), 0.5)
    fit = mar.fit(counts, observation_variance=0.25, search="bic")
    np.testing.assert_array_equal(fit.free, matrix != 0)


def test_sites_that_see_one_community():
    truth = dated(states(1200))
    table = at_sites({"East": counted(truth, 0.5, 1), "West": counted(truth, 1.0, 2)[10:] + 3})
    fit = mar.fit(table, site="site", shared_state=True)
    assert list(fit.B) == ["Algae", "Daphnia"]
    np.testing.assert_allclose(fit.observation_variance, [0.25, 1, 0.25, 1], rtol=0.45)
    np.testing.assert_allclose(fit.offsets, [0, 3, 0, 3], atol=0.2)
    assert ((fit.states - truth).std() < 0.47).all()


@pytest.mark.parametrize("options", [{}, {"observation_variance": 0}])
def test_sites_as_replicates_have_one_b_and_their_own_means(options):
    parts = {name: dated(states(300, seed)) + 10 * seed for seed, name in enumerate("xyz")}
    fit = mar.fit(at_sites(parts), site="site", **options)
    pairs = [(part.to_numpy()[:-1], part.to_numpy()[1:]) for part in parts.values()]
    before, after = (
        np.vstack([part - part.mean(axis=0) for part in side]) for side in zip(*pairs, strict=True)
    )
    expected = np.linalg.lstsq(before, after, rcond=None)[0].T
    np.testing.assert_allclose(fit.B, expected, atol=0.005 if options else 1e-10)
    np.testing.assert_allclose(fit.stationary_mean.Algae, [0, 10, 20], atol=0.6)
    last = fit.forecast(60, draws=0).mean.groupby("site").last()
    np.testing.assert_allclose(last, fit.stationary_mean, atol=1e-3)
    limits = mar.bootstrap(fit, 40).coefficients
    assert ((limits.upper - limits.lower).between(0.03, 0.12)).all()


def test_errors_that_cannot_be_told_apart_are_named():
    counts = states(150, 0, np.diag([0.9, 0.0]))
    with pytest.warns(AtnxWarning, match="cannot be told apart in Daphnia"):
        fit = mar.fit(counted(counts), observation_error=True, free=np.eye(2))
    with pytest.warns(AtnxWarning, match="cannot be trusted|draws are unstable"):
        assert mar.bootstrap(fit, 20).verdict == "uncertain"
    assert not mar.fit(counted(counts), observation_variance=0.64).cautions
    assert pickle.loads(pickle.dumps(fit)).states.equals(fit.states)


@doubts_ignored
def test_shrinking_counting_error_makes_no_trend_once_it_is_modelled():
    logs = 5 + states(20 * 104, 0, 0.7 * np.eye(2), spread=0.3)
    error = np.linspace(0.5, 0.02, len(logs))[:, None]
    series = mar.prepare(np.exp(dated(counted(logs, error), "84h")), detrend=False)
    naive = mar.analyse(series, windows=[2], draws=0)
    assert "resilience falls" in naive.trend_finding
    assert "signs of counting error" in naive.summary()
    modelled = mar.analyse(series, windows=[2], draws=0, observation_error=True)
    assert "resilience has no clear trend" in modelled.trend_finding
    errors = modelled.trends.query("kind == 'observation' and ~overlapping")
    np.testing.assert_allclose(errors.slope, -0.0125, atol=0.004)  # a variance of 0.25 in 20 years


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (lambda frame: frame[:5], {}, "Too few values"),
        (lambda frame: frame[:0], {}, "Too few values"),
        (lambda frame: frame.assign(Algae=np.nan), {}, "Too few values of 'Algae'"),
        (lambda frame: frame.assign(Algae=2.0), {}, "Constant.*'Algae'"),
        (lambda frame: frame.assign(copy=frame.Algae), {}, "collinear"),
        (None, {"observation_variance": {"Algea": 1}}, "Did you mean 'Algae'"),
        (None, {"observation_variance": -1}, "at least 0"),
        (None, {"observation_variance": [1, 2, 3]}, "has 3 values"),
        (None, {"observation_error": 0.3}, "True or False"),
        (None, {"shared_state": True, "observation_variance": 0}, "variance of 0"),
        (None, {"shared_state": "Algae"}, "shared_state is True"),
        (None, {"equal": "rows"}, "equal is"),
        (None, {"equal": "diagonal", "observation_error": False}, "state-space"),
        (None, {"starts": 10**9}, "no more than"),
        (None, {"search": "bicc"}, "Did you mean 'bic'"),
    ],
)
def test_bad_input_is_named(change, options, message):
    counts = states(40)
    with pytest.raises(InputError, match=message):
        mar.fit(change(counts) if change else counts, **{"observation_error": True} | options)
