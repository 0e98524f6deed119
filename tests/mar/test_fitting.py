from itertools import product

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from atnx import AtnxWarning, InputError, mar
from atnx.mar.regression import best_subset

B = np.array([[0.5, 0.0, 0.1], [-0.3, 0.6, 0.0], [0.0, -0.2, 0.7]])


def simulate(points, seed=0, push=0.0):
    values = np.random.default_rng(seed).normal(size=(points + 50, 3))
    values[50:] += push
    for step in range(1, len(values)):
        values[step] += B @ values[step - 1]
    return pd.DataFrame(values[50:], columns=["a", "b", "c"])


def test_b_is_labelled_by_effect_of_and_on():
    fit = mar.fit(simulate(5000) + 100)
    assert (fit.B.index.name, fit.B.columns.name) == ("on", "of")
    np.testing.assert_allclose(fit.B, B, atol=0.04)
    np.testing.assert_allclose(fit.sigma, fit.sigma_ml * 4999 / 4995)
    np.testing.assert_allclose(fit.stationary_mean, 100, atol=0.2)


@given(st.integers(0, 10**6))
def test_no_pair_spans_a_gap_a_missing_value_or_a_season(seed):
    random = np.random.default_rng(seed)
    frame = simulate(90, seed).mask(random.random((90, 3)) < 0.03)
    time, season = np.cumsum(random.choice([1, 1, 1, 1, 2], 90)), np.arange(90) // 30
    values = frame.to_numpy()
    later = [
        row
        for row in range(1, 90)
        if time[row] - time[row - 1] == 1
        and row % 30
        and np.isfinite(values[row - 1 : row + 1]).all()
    ]
    fit = mar.fit(frame, time=time, season=season, intercept=False)
    expected = np.linalg.lstsq(values[np.array(later) - 1], values[later], rcond=None)[0].T
    np.testing.assert_allclose(fit.B, expected, atol=1e-10)
    assert (fit.n_pairs, sum(fit.dropped.values())) == (len(later), 89 - len(later))


@given(st.integers(0, 10**6))
def test_search_finds_what_trying_every_subset_finds(seed):
    random = np.random.default_rng(seed)
    design = random.normal(size=(25, 7)) @ random.normal(size=(7, 7))
    response = design @ random.normal(0, 0.2, 7) + random.normal(size=25)

    def aic(subset):
        used = design[:, np.array(subset)]
        return 25 * np.log(
            np.sum((response - used @ np.linalg.pinv(used) @ response) ** 2)
        ) + 2 * sum(subset)

    assert tuple(best_subset(design, response)) == min(product([False, True], repeat=7), key=aic)


def test_autocorrelation_keeps_within_stretches():
    fit = mar.fit(simulate(60), season=np.arange(60) // 4)
    errors = fit.residuals.to_numpy().reshape(15, 3, 3)
    errors = errors / np.linalg.norm(errors, axis=(0, 1))
    found = fit.autocorrelation(3)
    np.testing.assert_allclose(found[2], errors[:, 2].T @ errors[:, 0])
    assert np.isnan(found[3]).all()


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (lambda frame: frame[:5], {}, "Too few pairs.*4 usable"),
        (lambda frame: frame[:0], {}, "Too few pairs"),
        (lambda frame: frame.assign(b=np.nan), {}, "'b' is missing most often"),
        (lambda frame: frame.assign(b=0.1), {}, "Constant.*'b'"),
        (
            lambda frame: frame.assign(d=frame.a - 2 * frame.c + 1),
            {},
            "'d' is collinear with 'a', 'c'",
        ),
        (lambda frame: frame.assign(b="x"), {}, "'b' has 'x'"),
        (lambda frame: frame.assign(b=-np.inf), {}, "not a finite number"),
        (lambda frame: frame, {"time": np.arange(40) // 2}, "duplicate"),
        (lambda frame: frame, {"covariates": "cc"}, "Did you mean 'c'"),
        (lambda frame: frame, {"covariates": np.ones(3)}, "3 rows"),
        (lambda frame: frame, {"free": np.ones((2, 2))}, "shape"),
        (lambda frame: frame, {"covariate_lag": 2}, "covariate_lag"),
    ],
)
def test_bad_input_is_named(change, options, message):
    with pytest.raises(InputError, match=message):
        mar.fit(change(simulate(40)), **options)


def test_an_unstable_fit_and_its_draws_are_flagged():
    with pytest.warns(AtnxWarning, match="unstable"):
        fit = mar.fit(simulate(60).add(1.1 ** np.arange(60), axis=0))
    assert np.isnan(fit.reactivity)
    with pytest.warns(AtnxWarning, match="draws are unstable"):
        assert mar.bootstrap(fit, 50).unstable > 25


@pytest.mark.parametrize("lag", [0, 1])
def test_bootstrap_equals_a_plain_loop(lag):
    frame = simulate(50).assign(u=np.sin(np.arange(50)))
    frame.iloc[7, 0] = np.nan
    options = {
        "covariates": "u",
        "covariate_lag": lag,
        "season": np.arange(50) // 20,
        "free": B != 0,
    }
    fit = mar.fit(frame, **options)
    drawn = mar.bootstrap(fit, 4, seed=3, intervals="percentile")
    picks = np.random.default_rng(3).integers(fit.n_pairs, size=(50, 4))
    errors = fit.residuals.to_numpy() * np.sqrt(fit.sigma.iloc[0, 0] / fit.sigma_ml.iloc[0, 0])
    for draw in range(4):
        values = frame.to_numpy().copy()
        for row in fit.residuals.index:
            expected = fit.a + fit.B @ values[row - 1, :3] + fit.C["u"] * values[row - lag, 3]
            values[row, :3] = expected + errors[picks[row, draw]]
        again = mar.fit(pd.DataFrame(values, columns=frame.columns), **options)
        np.testing.assert_allclose(drawn.B[draw], again.B, atol=1e-10)
        np.testing.assert_allclose(drawn.index_draws.iloc[draw], again.indices, atol=1e-10)


def test_intervals_cover_the_truth_at_300_points():
    hits = []
    for seed in range(150):
        limits = mar.bootstrap(mar.fit(simulate(300, seed)), 200, seed=seed).coefficients
        hits.append((limits.lower <= B.ravel()) & (B.ravel() <= limits.upper))
    assert 0.92 <= np.mean(hits) <= 0.98


def test_corrected_draws_undo_the_bias_of_detrending():
    table = simulate(2400).set_axis(
        pd.MultiIndex.from_product([range(80), range(30)], names=["year", "step"])
    )
    with pytest.warns(AtnxWarning, match="Detrending seasons of only about 30"):
        fit = mar.fit(mar.prepare(table, log=False, detrend=True), intercept=False)
    assert np.trace(fit.B) < np.trace(B) - 0.35
    assert np.trace(mar.bootstrap(fit, 50).B.mean(axis=0)) == pytest.approx(np.trace(B), abs=0.15)


@pytest.mark.parametrize("criterion", ["aicc", "bic"])
def test_a_search_by_another_criterion_finds_its_best_subset(criterion):
    values = simulate(30, 4).to_numpy()

    def score(row, subset):
        design = np.column_stack([np.ones(29), values[:-1, np.array(subset)]])
        squares, count = np.linalg.lstsq(design, values[1:, row], rcond=None)[1][0], sum(subset) + 2
        each = np.log(29) if criterion == "bic" else 2 * 29 / (29 - count - 1)
        return 29 * np.log(squares) + each * count

    subsets = list(product([False, True], repeat=3))
    expected = [min(subsets, key=lambda subset: score(row, subset)) for row in range(3)]
    np.testing.assert_array_equal(mar.fit(values, search=criterion).free, expected)
