import numpy as np
import pandas as pd
import pytest
from mar_series import counted, states
from scipy import stats

from analytics.britten_2014 import traps as script
from atnx import AtnxWarning, InputError, mar

INDICES = ["resilience", "reactivity", "resistance"]


@pytest.fixture(scope="module")
def changing():
    return script.simulated(True, 0, draws=0)


@pytest.mark.filterwarnings("ignore:.*(signs of counting error|seasonal cycle in)")
@pytest.mark.slow
def test_the_recipe_on_california_from_the_raw_long_table(shared):
    folder = shared / "data/series"
    groups, _ = mar.read_groups(folder / "california_trophic_groups.csv")
    table = mar.read_series(folder / "california_landings_monthly.csv")
    with pytest.warns(AtnxWarning, match="only about 12 points"):
        series = mar.prepare(table, groups=groups, detrend=True)
    known = pd.read_csv(shared / "reference/mar/britten_recipe_california.csv")
    found = mar.sliding_windows(series, [5, 10], draws=0, intercept=False)
    indices = found.indices.pivot(
        index=["window", "first_year"], columns="index", values="estimate"
    )
    close = {"rtol": 0, "atol": 1e-11}
    np.testing.assert_array_equal(found.fits.pairs, known.n_pairs)
    np.testing.assert_allclose(indices[INDICES], known[INDICES], **close)
    np.testing.assert_allclose(
        found.coefficients.estimate, known.loc[:, "b11":"b33"].stack(), **close
    )
    sigmas = [
        mar.fit(series.between(first, first + width - 1), intercept=False).sigma.to_numpy().ravel()
        for width, first in indices.index
    ]
    np.testing.assert_allclose(sigmas, known.loc[:, "s11":"s33"], **close)


@pytest.mark.slow
def test_known_trends_are_recovered(changing):
    table = script.compare(*changing)
    assert (abs(table.slope - table.true_slope) < 3 * table.slope_se).all()
    assert (table.p_reml[INDICES] < 0.001).all()
    assert changing[0].windows.fits.groupby("window").size().to_dict() == {1: 25, 5: 21, 10: 16}


@pytest.mark.slow
def test_no_trend_is_found_when_b_is_constant():
    table = script.compare(*script.simulated(False, 0, draws=0, windows=[1]))
    assert (table.p_reml[INDICES] > 0.05).all()


def test_overlapping_windows_are_not_tested(changing):
    trends = changing[0].trends.query("quantity == 'resilience' and window == 5")
    assert list(zip(trends.n, trends.p.isna(), strict=True)) == [(21, True), (5, False)]


def test_leave_one_out_equals_fits_by_hand(changing):
    series = changing[0].fit.series
    years = [series.between(year, year) for year in range(1950, 1975)]
    rest = [mar.fit(year.values[["MP", "LT"]], intercept=False).resilience for year in years]
    expected = np.corrcoef(rest, [year.abundance.HP.mean() for year in years])[0, 1]
    assert changing[0].leave_one_out.resilience["HP"] == pytest.approx(expected)


def test_reclassifying_equals_starting_from_other_groups(changing):
    trap = mar.simulate_trap()
    series = mar.prepare(trap.catches, groups=trap.groups | trap.alternatives, **script.RECIPE)
    expected = mar.window_trends(mar.sliding_windows(series, [1], draws=0, intercept=False))
    np.testing.assert_allclose(
        changing[0].reclassified.query("moved == '(all)'").slope, expected.slope, atol=1e-9
    )
    with pytest.raises(InputError, match="no group 'XP'"):
        mar.reclassify(series, {"HP species 1": "XP"})


def test_the_true_driver_is_chosen(changing):
    assert changing[0].drivers.drop_duplicates("index").drivers.str.contains("effort").all()


def test_driver_models_equal_simple_regression():
    drivers = pd.DataFrame(np.random.default_rng(0).normal(size=(30, 2)), columns=["x", "y"])
    response = drivers.x + np.random.default_rng(1).normal(size=30)
    model = mar.select_drivers(response, drivers).set_index("drivers").loc["x"]
    line = stats.linregress(drivers.x, response)
    errors = response - line.intercept - line.slope * drivers.x
    aic = 6 - 2 * stats.norm.logpdf(errors, scale=errors.std(ddof=0)).sum()
    assert list(model[["x slope", "x p", "aic"]]) == pytest.approx([line.slope, line.pvalue, aic])
    with pytest.raises(InputError, match="collinear"):
        mar.select_drivers(response, drivers.assign(z=2 * drivers.x))


def test_yearly_measures_by_hand():
    table = pd.DataFrame({"year": 2000, "month": [1, 2], "a": [1, 3], "b": [2, 2], "c": [0, 0]})
    row = mar.yearly_summary(mar.prepare(table, groups={"a": "x", "b": "y", "c": "y"})).loc[2000]
    assert list(row["richness"]) == [2, 1, 1]
    assert list(row["shannon"]) == pytest.approx([np.log(2), 0, 0])
    assert list(row["cv"]) == pytest.approx([2**0.5 / 4, 2**0.5 / 2, 0])


def test_draws_follow_the_seed_and_not_the_other_windows(changing):
    series = changing[0].fit.series.between(1950, 1952)

    def limits(widths, seed):
        return list(
            mar.sliding_windows(series, widths, draws=20, seed=seed)
            .indices.query("window == 2")
            .lower
        )

    assert limits([2], 1) == limits([1, 2], 1) != limits([2], 2)


def test_a_year_that_cannot_be_fitted_is_left_out_with_its_reason():
    trap = mar.simulate_trap(5)
    trap.catches.loc["1951", trap.catches.columns.str.startswith("HP")] = 0
    with pytest.warns(AtnxWarning, match="1 of 5 1-year windows.*1951: Constant.*'HP'"):
        found = mar.analyse(
            mar.prepare(trap.catches, groups=trap.groups, hauls=True), windows=[1], draws=0
        )
    assert found.trends.n[0] == 4


def test_a_yearly_series_gets_windows_that_it_can_fill_and_no_warning():
    table = counted(states(70), 0.3).set_axis(pd.Index(range(1950, 2020), name="DATE"))
    series = mar.prepare(table, log=False)
    found = mar.analyse(series, draws=0)
    assert (found.settings["windows"], set(found.windows.fits.pairs)) == ([31], {30})
    known = {"Daphnia": 0.1, "Algae": 0.05}
    rest = mar.leave_one_out(series, 67, observation_variance=known)
    alone = mar.leave_one_out(series, 67, observation_variance=0.1)
    assert rest.resilience["Algae"] == alone.resilience["Algae"]
    assert rest.resilience["Daphnia"] != alone.resilience["Daphnia"]
