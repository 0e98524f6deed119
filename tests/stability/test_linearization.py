import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from plain_model import PlainModel
from random_models import random_lake, random_mixture
from scipy.linalg import expm, solve_discrete_lyapunov
from small_models import alga, grazed, idle_fish, starver

import atnx
from atnx import AtnxWarning, Fishing, Gillnet, InputError, Mortality
from atnx.chains import FoodChain
from atnx.stability import NoFixedPointError, UnstableError, fixed_points, linearize

LAKES = [
    "1_LakeConstance",
    "1_LakeConstance_orig",
    "1_Oulujarvi_oldsimplified",
    "5pros_oulujarvi_old_period",
    "Oulujarvi_noPpe",
]
# Of `grazed`, in log biomass, at its equilibrium of 20 and 80.
GRAZED = np.array([[-0.2, -0.8], [0.1, 0.0]])


@pytest.fixture(scope="module")
def lake():
    return random_lake(3)


@pytest.fixture(scope="module")
def constance(shared):
    return atnx.load(shared / "data/lakes/1_LakeConstance_orig.mat")


def next_year(model, biomass, fishing=None):
    run = atnx.simulate(model, 1, fishing, start=biomass, rtol=1e-10, atol=1e-30)
    return run.next_biomass.values


@pytest.mark.parametrize(
    ("gear", "modulus"), [(None, 1.0172), (Gillnet(30, 4), 1.0141), (Gillnet(20, 3), 0.9974)]
)
def test_lake_constance(constance, gear, modulus):
    """The moduli are those of a separate fixed-step integrator."""
    linear = linearize(constance, fishing=gear and Fishing(gear, 0.75, years=(501, 660)))
    assert np.abs(linear.eigenvalues[:2]) == pytest.approx([modulus] * 2, abs=5e-4)
    assert linear.period == pytest.approx(4.0, abs=0.05)
    assert linear.stable == (modulus < 1) == (linear.half_life > 0)
    assert set(linear.cycle.index[:2]) == {"Per1", "Per2"}
    assert (linear.capped, linear.extinct) == (("DOC",), ())


def test_a_nudge_grows_as_the_unstable_cycle_says(constance):
    linear = linearize(constance)
    run = atnx.simulate(constance, 120, start=linear.biomass * 1.0001, rtol=1e-8, atol=1e-14)
    first, other = (
        atnx.measures.fit_oscillation(run.end_biomass.sel(guild=name)[40:])
        for name in ("Per1", "Per2")
    )
    assert (first.period, first.half_life) == pytest.approx((linear.period, linear.half_life), 0.02)
    delay = (first.phase - other.phase) / (2 * np.pi) % 1 * first.period
    lags = linear.cycle.lag
    # What ends a season as one age opens the next as the age above.
    assert delay == pytest.approx((lags["Per3"] - lags["Per2"]) % linear.period, abs=0.05)
    assert np.isnan(linear.reactivity)
    with pytest.raises(UnstableError, match=r"1\.017"):
        linear.invariability()


@pytest.mark.parametrize("name", ["demo", *LAKES])
def test_every_lake_has_a_fixed_point(shared, name):
    model = atnx.load(name if name == "demo" else shared / f"data/lakes/{name}.mat")
    nets = Fishing(Mortality({"fish": 0.3}))
    point = linearize(model, nets).biomass
    np.testing.assert_allclose(next_year(model, point, nets), point, rtol=1e-6)
    still = linearize(model, seasons=False)
    free = still.jacobian.index
    np.testing.assert_allclose(
        (model.derivative(still.biomass) / still.biomass)[free], 0, atol=1e-8
    )


def test_jacobian_against_plain_numpy(lake, kernels):
    gear = Gillnet(20, 5)
    linear, plain = linearize(lake, Fishing(gear, 0.5)), PlainModel(lake)

    def year(start):
        end, gonads, *_ = plain.season(start, 0.5 * gear.selectivity(lake))(90).reshape(4, -1)
        return np.log(plain.year_end(start, end, gonads))

    point, free = linear.biomass.to_numpy(), linear.biomass.index.isin(linear.jacobian.index)
    push = free * np.random.default_rng(0).normal(size=len(point))
    up, down = (year(point * np.exp(step * push)) for step in (1e-4, -1e-4))
    np.testing.assert_allclose((up + down) / 2, np.log(point), atol=1e-6)
    np.testing.assert_allclose((up - down)[free] / 2e-4, linear.jacobian @ push[free], atol=1e-4)


@settings(max_examples=8)
@given(st.integers(0, 10_000))
def test_any_mixture_of_features_repeats_itself(seed):
    model = random_mixture(seed, warming=0)
    linear = linearize(model)
    np.testing.assert_allclose(next_year(model, linear.biomass), linear.biomass, rtol=1e-5)
    assert {*linear.extinct, *linear.capped, *linear.jacobian} == set(model.names)
    assert (np.diff(np.abs(linear.eigenvalues)) <= 0).all()


def test_stocked_fish_in_closed_form():
    model = idle_fish().edit_guild("cod0", stocking=3.0)
    linear, left = linearize(model, Fishing(Mortality({"fish": 0.4}))), np.exp(-0.4)
    np.testing.assert_allclose(linear.biomass, [3, 3 * left, 3 * left**2 / (1 - left)], rtol=1e-6)
    expected = [[0, 0, 0], [1, 0, 0], [0, 1 - left, left]]
    np.testing.assert_allclose(linear.jacobian, expected, atol=1e-6)
    assert linear.resilience == pytest.approx(-left)
    assert np.isnan([linear.period, linear.half_life]).all()
    assert linear.cycle.empty
    variance = solve_discrete_lyapunov(np.array(expected), 0.01 * np.eye(3))
    np.testing.assert_allclose(linear.covariance(shocks=0.1), variance, atol=1e-7)
    assert linear.reactivity == pytest.approx(-0.03 / variance.trace(), 1e-5)


def test_web_without_seasons_in_closed_form():
    linear = linearize(grazed(), seasons=False)
    np.testing.assert_allclose(linear.biomass, [20, 80])
    np.testing.assert_allclose(linear.jacobian, GRAZED, atol=1e-8)
    assert (linear.period, linear.half_life) == pytest.approx((2 * np.pi / 0.07**0.5, 6.931472))
    # A C + C A' = -0.01 I, solved by hand.
    variance = [[0.225, -0.05], [-0.05, 0.040625]]
    np.testing.assert_allclose(linear.covariance(shocks=0.1), variance, rtol=1e-6)
    yearly = linearize(grazed(season_days=5))
    np.testing.assert_allclose(yearly.jacobian, expm(5 * GRAZED), atol=1e-7)
    assert yearly.resistance == pytest.approx(-np.exp(-2), 1e-6)
    assert yearly.period == pytest.approx(linear.period / 5)


def test_chain_in_log_biomass():
    chain = FoodChain(4)
    linear = linearize(chain)
    np.testing.assert_allclose(linear.invariability(), chain.invariability())
    assert linear.eigenvalues[0].real == pytest.approx(-chain.resilience())
    total = linear.invariability(by={"all": [1, 2, 3, 4]})
    assert total["all"] == pytest.approx(chain.total_invariability())


@pytest.mark.parametrize("seasons", [True, False])
def test_a_guild_that_dies_too_slowly_to_simulate_is_found_extinct(seasons):
    linear = linearize(grazed(attack=0.0019999), seasons=seasons)
    assert linear.extinct == ("flea",)
    assert linear.invasion["flea"] == pytest.approx(-5e-6 * (90 if seasons else 1), 1e-3)
    assert "Extinct or empty, and left out: flea" in repr(linear)


def test_an_absent_guild_that_could_return_is_reported():
    linear = linearize(grazed(season_days=2), start={"flea": 0})
    assert linear.invasion["flea"] == pytest.approx(2 * 0.4)
    assert linear.eigenvalues == pytest.approx([np.exp(-2)])
    assert "Would grow if brought back: flea" in repr(linear)


def test_a_fish_that_is_fished_out(lake):
    model, nets = lake.edit_guild("f1", stocking=0.0), Fishing(Mortality({"f1": 14}))
    linear = linearize(model, nets)
    assert linear.extinct == ("f1-0", "f1-1", "f1-2", "f1-3")
    fish = atnx.measures.totals(atnx.simulate(model, 24, nets, atol=1e-100), ["f1"]).values[:, 0]
    assert linear.invasion["f1"] == pytest.approx(np.log(fish[23] / fish[11]) / 12, 0.03)


def test_a_pool_is_held_only_while_it_fills():
    demo = atnx.load("demo")
    assert linearize(demo).biomass["DOC"] == demo.settings.dissolved_cap
    roomy = demo.without("POC").edit(dissolved_cap=1e11)
    # With nothing to eat it, the pool would take thousands of years to fill.
    assert linearize(roomy.without("Bacteria")).biomass["DOC"] == 1e11
    # This pool starts at its cap, but gets less than its grazer takes.
    guilds = [{"guild": "DOC", "kind": "detritus", "biomass": 1e6, "stocking": 1e3}]
    guilds.append({"guild": "bug", "kind": "consumer", "metabolic_rate": 0.05, "biomass": 100})
    pond = atnx.Model(guilds, [{"consumer": "bug", "resource": "DOC"}])
    linear = linearize(pond)
    assert linear.capped == ()
    np.testing.assert_allclose(next_year(pond, linear.biomass), linear.biomass, rtol=1e-6)


def test_a_pool_that_nothing_feeds_is_empty():
    linear = linearize(atnx.load("demo").without("consumer", "fish"))
    assert linear.extinct == ("POC",)
    np.testing.assert_allclose(linear.biomass.iloc[2:], linear.biomass.iloc[2], rtol=1e-5)


def test_a_line_of_fixed_points_is_neutral():
    twins = [{"guild": name, "kind": "producer", "growth_rate": 1} for name in "ab"]
    linear = linearize(atnx.Model(twins, carrying_capacity=100, self_competition=1))
    assert (linear.status, linear.stable) == ("neutral", False)


def test_warming_and_evolution_are_held_still(lake):
    nets = Fishing(Gillnet(20, 5), 0.5)
    drifting = lake.edit(warming=0.1, evolution_maturity=0.01, evolution_metabolism=0.01)
    with pytest.warns(AtnxWarning, match="temperature and the evolving traits as in year 1"):
        assert linearize(drifting, nets).modulus == linearize(lake, nets).modulus
    run = atnx.simulate(drifting, 20, nets)
    later = linearize(drifting, nets, start=run)
    assert "year 21" in later.notes[0]
    reached = atnx.simulate(lake.edit(temperature=22), 150, nets, start=run)
    np.testing.assert_allclose(later.biomass, reached.next_biomass, rtol=1e-4)


@pytest.mark.parametrize("census", ["mean", "end"])
def test_variance_under_noisy_capacity_matches_simulate(lake, census):
    run = atnx.simulate(lake, 6000, noise=0.005, seed=1, rtol=1e-8)
    logs = np.log(
        atnx.measures.totals(run, "kind", (50, 6000), variable=f"{census}_biomass").values
    )
    linear, options = linearize(lake), {"noise": 0.005, "by": "kind", "census": census}
    np.testing.assert_allclose(linear.invariability(**options), 1 / logs.std(axis=0), rtol=0.06)
    scale = np.outer(logs.std(axis=0), logs.std(axis=0))
    lagged = np.cov(logs[1:].T, logs[:-1].T)[:3, 3:]
    np.testing.assert_allclose(
        linear.covariance(lag=1, **options) / scale, lagged / scale, atol=0.1
    )


def test_failure_to_converge_is_reported(constance, monkeypatch):
    monkeypatch.setattr(fixed_points, "_MOST_ITERATIONS", 1)
    with pytest.raises(NoFixedPointError, match="did not converge"):
        linearize(constance)


@pytest.mark.parametrize(
    ("call", "text"),
    [
        (lambda: linearize("demo"), "Expected a model"),
        (lambda: linearize(starver()), "dies out"),
        (lambda: linearize(alga(carrying_capacity=1e40)), "could not be run"),
        (lambda: linearize(alga(), Fishing(Mortality({"alga": 1}), [1, 2])), "same effort"),
        (lambda: linearize(FoodChain(), start=[1, 2, 3]), "no fishing and no start"),
        (lambda: linearize(FoodChain()).covariance(0.1), "own noise"),
        (lambda: linearize(FoodChain()).covariance(by=[7]), "levels 1 to 3"),
        (lambda: linearize(alga()).covariance(census="men"), "Did you mean 'mean'"),
        (lambda: linearize(alga()).transition(0.5), "whole number"),
        (lambda: linearize(alga(), seasons=False).covariance(0.1), "Use shocks"),
    ],
)
def test_bad_input(call, text):
    with pytest.raises(InputError, match=text):
        call()


def test_lakes_load_neither_sympy_nor_matplotlib():
    code = (
        "import sys, atnx.mar, atnx; from atnx.stability import survey, stability_map;"
        "atnx.stability.linearize(atnx.load('demo'));"
        "assert not {'sympy', 'matplotlib'} & set(sys.modules); from atnx.stability import *"
    )
    subprocess.run([sys.executable, "-c", code], check=True)


@pytest.mark.parametrize("seasons", [True, False])
def test_the_unit_of_time_does_not_matter(seasons):
    slow = grazed(attack=1e-11).edit_guild("alga", growth_rate=1e-9)
    linear = linearize(slow.edit_guild("flea", metabolic_rate=1e-10), seasons=seasons)
    np.testing.assert_allclose(linear.biomass, [20, 80], rtol=1e-5)
    assert linear.stable


def test_a_web_with_no_year_end_responds_as_its_runs_do():
    linear = linearize(grazed(season_days=7))
    point = linear.biomass.to_numpy()
    by_runs = linear._source.responses(point, point > 0)
    for census, expected in zip(["mean", "end"], by_runs[1:], strict=True):
        np.testing.assert_allclose(linear._censuses[census].slopes, expected, atol=1e-5)


def test_too_many_guilds_are_refused_before_the_work():
    guilds = {"guild": range(2001), "kind": "producer", "body_mass": 1}
    with pytest.raises(InputError, match="2,001 guilds to linearise"):
        linearize(atnx.Model(guilds))


@pytest.mark.parametrize(
    "make",
    [
        lambda: linearize(FoodChain(levels=3)),
        lambda: linearize(grazed(), seasons=False),
        lambda: linearize(grazed(), Fishing(Mortality({"flea": 1}), 0.5)),
    ],
)
def test_a_linearisation_is_stored_whole(make, tmp_path):
    atnx.save_result(linear := make(), tmp_path / "linear.nc")
    again = atnx.load_result(tmp_path / "linear.nc")
    assert repr(again) == repr(linear)
    assert again.covariance().equals(linear.covariance())
    assert atnx.summary(again).equals(linear.modes)
    assert "Stable" in atnx.plot(again).axes[0].get_title()
