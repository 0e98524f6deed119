import numpy as np
import pandas as pd
import pytest
from random_models import random_lake
from scipy.linalg import expm
from scipy.stats import norm
from small_models import alga, grazed

import atnx
from analytics.link import __main__ as link
from atnx import InputError
from atnx.chains import FoodChain
from atnx.experiments.surveys import fitted
from atnx.plots import stability as plots
from atnx.stability import linearize, survey, years_to_detect


@pytest.fixture(scope="module")
def linear():
    return linearize(random_lake(3))


def remembering(share):
    """An alga whose log biomass is an AR(1) series with this coefficient."""
    return alga(season_days=-np.log(share) / 0.5)


def test_mar_converges_on_the_linearised_lake(linear):
    found = survey(linear, years=6400, shocks=1e-3)
    logs = np.log(found.series)

    def error(years):
        return np.sqrt(np.mean((atnx.mar.fit(logs[:years]).B - linear.jacobian).values ** 2))

    assert error(6400) < 1.3 / 6400**0.5
    assert error(400) / error(6400) == pytest.approx(4, rel=0.25)
    np.testing.assert_allclose(logs.var(), np.diag(linear.covariance(shocks=1e-3)), rtol=0.12)
    np.testing.assert_allclose(found.coefficients.limit, found.coefficients.truth, atol=1e-9)
    rows = found.indices.loc[["resilience", "reactivity"]]
    np.testing.assert_allclose(rows.estimate, rows.truth, atol=0.04)


def test_mar_converges_on_the_chain():
    chain = FoodChain(3, noise=1e-8)
    found, point = survey(chain, years=50_000, interval=0.5), chain.equilibrium()
    in_biomass = found.fit.B.to_numpy() * point[:, None] / point
    true = expm(0.5 * chain.jacobian())
    np.testing.assert_allclose(found.coefficients.estimate, found.coefficients.truth, atol=0.05)
    assert np.linalg.norm(in_biomass - true) < 0.02 * np.linalg.norm(true)
    np.testing.assert_allclose(found.series.var(), chain.covariance().diagonal(), rtol=0.1)


def test_observation_error_shrinks_the_estimate_as_theory_says():
    variance = 0.01**2 / (1 - 0.8**2)
    options = {"shocks": 0.01, "observation_error": variance**0.5, "interval": 2}
    cell = survey(remembering(0.8), years=4000, **options).coefficients.iloc[0]
    assert (cell.truth, cell.limit) == pytest.approx((0.64, 0.32))
    assert cell.estimate == pytest.approx(0.32, abs=0.06)


def test_groups_converge_on_their_limit(linear):
    options = {"noise": 0.01, "shocks": 0.01, "observation_error": 0.003, "census": "mean"}
    found = survey(linear, years=3000, by="kind", **options)
    assert found.coefficients.truth.isna().all()
    np.testing.assert_allclose(found.coefficients.estimate, found.coefficients.limit, atol=0.1)
    points = plots.survey(found).axes[1].lines[0]
    np.testing.assert_array_equal(points.get_xdata(), found.coefficients.limit)


def test_a_survey_is_fixed_by_its_seed(linear):
    first, again, other = (survey(linear, by="kind", seed=seed) for seed in (1, 1, 2))
    assert first.series.equals(again.series)
    assert not first.series.equals(other.series)
    assert atnx.model_of(first) == random_lake(3)
    transition, sigma = fitted(np.log(first.series.to_numpy()))
    np.testing.assert_allclose(transition, first.fit.B)
    np.testing.assert_allclose(sigma, first.fit.sigma)


def test_power_matches_the_large_sample_formula():
    def chain(share):
        return FoodChain(1, loss=-np.log(share), noise=1e-6)

    found = years_to_detect(chain(0.5), chain(0.7), years=[2, 60, 300], replicates=400)
    years = np.array([60, 300])
    chance, spread = np.sqrt(1.5 / years), np.sqrt((0.75 + 0.51) / years)
    np.testing.assert_allclose(
        found.table.power, norm.cdf((0.2 - 1.645 * chance) / spread), atol=0.07
    )
    assert found.years == 300
    assert "from 0.5000 to 0.7000. 300 years" in repr(found)
    curve = plots.detection(found).axes[1].lines[0]
    np.testing.assert_array_equal(curve.get_ydata(), 100 * found.table.power)


def test_no_change_is_detected_at_the_level_of_the_test():
    found = years_to_detect(remembering(0.6), remembering(0.6), years=20, replicates=200, level=0.1)
    assert found.table.power[20] == pytest.approx(0.1, abs=0.05)
    assert np.isnan(found.years)
    assert "no loss of stability" in repr(found)


def test_the_script(tmp_path):
    words = ["--only", "moduli", "convergence", "--longest", "3000", "--out", str(tmp_path)]
    assert link.main(words) == 0
    errors = pd.read_csv(tmp_path / "convergence.csv").groupby("system").B_rms_error
    assert errors.size().to_dict() == {"chain": 3, "lake": 3}
    assert errors.last()["lake"] < errors.first()["lake"] / 5


@pytest.mark.parametrize(
    ("call", "text"),
    [
        (lambda: survey(grazed(), years=4), "at least 5"),
        (lambda: survey(grazed(), interval=1.5), "whole number"),
        (lambda: survey(grazed(), shocks=0), "nothing moves"),
        (lambda: survey(grazed(), by=["algae"]), "Did you mean 'alga'"),
        (lambda: survey(grazed(), seed=-1), "seed"),
        (lambda: survey(FoodChain(), shocks=0.1), "own noise"),
        (lambda: survey(linearize(grazed(), seasons=False)), "with seasons"),
        (lambda: survey(grazed(extinction_threshold=0.9, season_days=1), shocks=1), "fell to zero"),
        (lambda: years_to_detect(grazed(), alga()), "only one has flea"),
        (lambda: years_to_detect(alga(), alga(), years=[2, 3]), "too few"),
        (lambda: plots.survey(None), "result of survey"),
    ],
)
def test_bad_input(call, text):
    with pytest.raises(InputError, match=text):
        call()
