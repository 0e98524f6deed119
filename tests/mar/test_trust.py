"""Intervals hold or say that they cannot, and sound fits get no warning."""

import numpy as np
import pandas as pd
import pytest
from mar_series import B, counted, dated, states

from analytics.mar_coverage.trials import run_trials
from atnx import AtnxWarning, mar
from atnx._common.warned import collected


def test_every_index_is_held_at_ten_species():
    trials = pd.DataFrame(run_trials([10], [100], ["random", "equal"], 12, draws=100, seed=0))
    assert trials.supported.all()
    assert (trials[list(mar.fit(states(50)).indices.index)].mean() >= 0.85).all()
    assert trials.width.median() < 0.6


def test_too_few_pairs_are_said_with_how_many_would_do():
    with collected() as found:
        drawn = mar.bootstrap(mar.fit(states(50, 0, 0.5 * np.eye(15))), 20)
    assert any("there are 49, and a model of this size needs about 80" in str(w) for w in found)
    assert drawn.verdict == "uncertain"


def test_the_verdict_follows_the_draws_and_not_the_estimate_alone():
    assert mar.bootstrap(mar.fit(states(300)), 100).verdict == "stable"
    walk = mar.fit(states(80, 0, np.eye(2)))
    with pytest.warns(AtnxWarning, match="draws are unstable"):
        drawn = mar.bootstrap(walk, 200)
    assert (walk.stable, drawn.verdict) == (True, "uncertain")
    assert f"{drawn.unstable} of 200 draws are unstable" in drawn.finding
    with collected():
        growing = mar.fit(states(60, 0, 0.5 * np.eye(1)).add(1.1 ** np.arange(60), axis=0))
        assert mar.bootstrap(growing, 100).verdict == "unstable"
        rising = mar.fit(counted(states(80, 0, np.eye(1))), observation_error=True)
        assert (rising.stable, mar.bootstrap(rising, 60).verdict) == (True, "uncertain")


@pytest.mark.parametrize("matrix", [B, 0.9 * np.eye(1), 0.5 * np.eye(6), np.zeros((2, 2))])
@pytest.mark.slow
def test_exact_counts_get_no_caution(matrix):
    with collected() as found:
        for seed in range(25):
            mar.fit(dated(states(100 + 30 * seed, seed, matrix)))
    assert not found


def test_a_seasonal_cycle_is_noticed_until_it_is_removed_or_explained():
    wave = np.sin(2 * np.pi * np.arange(240) / 12)
    values = dated(states(240, push=np.outer(wave, [2, 0])))
    with pytest.warns(AtnxWarning, match="seasonal cycle in Algae"):
        assert len(mar.fit(values).cautions) == 1  # and it is not taken for counting error
    assert not mar.fit(mar.prepare(values, log=False, deseason=True)).cautions
    assert not mar.fit(values.assign(light=wave), covariates="light").cautions


def test_windows_warn_of_counting_error_too():
    series = mar.prepare(dated(counted(states(1040)), "7D"), log=False)
    with pytest.warns(AtnxWarning, match="signs of counting error"):
        mar.sliding_windows(series, [10], draws=0)


def test_a_singular_sigma_has_no_likelihood():
    with pytest.warns(AtnxWarning, match="Sigma is singular.*13 pairs"):
        fit = mar.fit(states(11, 1, 0.3 * np.eye(6)))
    assert np.isnan([fit.log_likelihood, fit.aic, fit.aicc, fit.bic]).all()


def test_free_cells_are_matched_by_the_names_of_either_axis():
    free = pd.DataFrame([[0, 1], [1, 1]], index=["Daphnia", "Algae"])
    assert mar.fit(states(100), free=free).free.to_numpy().tolist() == [[1, 1], [0, 1]]
