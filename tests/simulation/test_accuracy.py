"""Whole runs against SciPy, closed forms and the carbon budget."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from plain_model import PlainModel
from random_models import random_lake, random_mixture
from scipy.integrate import simpson
from small_models import alga, grazed, idle_fish

import atnx
from atnx.simulation.seasons import run_seasons
from atnx.simulation.solver import Solver

pytestmark = pytest.mark.usefixtures("kernels")
TIGHT = {"rtol": 1e-10, "atol": 1e-12}


def assert_same_years(run, expected):
    for name, values in zip(("mean_biomass", "end_biomass", "catch"), expected, strict=True):
        assert_allclose(run[name], values, rtol=1e-6, atol=1e-8, err_msg=name)


@pytest.mark.parametrize("seed", range(2))
def test_five_fished_years_agree_with_scipy(seed):
    lake, effort = random_lake(seed), np.array([0.2, 0.9, 0, 0.5])
    length = lake.guilds.length.to_numpy()
    mortality = np.outer([0, *effort], np.nan_to_num(np.exp(-((length - 20) ** 2) / 72)))
    mortality += 0.3 * np.nan_to_num(1 / (1 + np.exp(-0.5 * (length - 15))))
    gears = [
        atnx.Fishing(atnx.Gillnet(20, 6), effort, years=(2, 5)),
        atnx.Fishing(atnx.Logistic(15, 0.5), 0.3),
    ]
    assert_same_years(atnx.simulate(lake, 5, gears, **TIGHT), PlainModel(lake).years(mortality))


@pytest.mark.parametrize("seed", range(3))
def test_combined_features_agree_with_scipy_on_both_solvers(seed, kernels):
    seed = 2 * seed + (kernels == "portable")
    lake = random_mixture(seed)
    mortality = 0.4 * lake.guilds.kind.isin(["fish", "consumer"]).to_numpy()
    fishing = atnx.Fishing(atnx.Mortality(dict(zip(lake.names, mortality, strict=True))))
    options = {"noise": 0.2, "seed": seed, **TIGHT}
    runs = [atnx.simulate(lake, 3, fishing, method=way, **options) for way in ("rk45", "stiff")]
    expected = PlainModel(lake).years([mortality] * 3, runs[0].capacity_factor.values)
    for run, solver in zip(runs, ["RK45", "Radau"], strict=True):
        assert_same_years(run, expected)
        assert run.attrs["solver"] == solver


@pytest.mark.parametrize("method", ["rk45", "stiff"])
def test_fishing_can_count_as_a_loss_when_spawn_is_allocated(method):
    lake = random_lake(1).edit(season_days=15, fishing_reduces_spawn=True)
    mortality = 0.8 * lake.select("fish")
    nets = atnx.Fishing(atnx.Mortality({"fish": 0.8}))
    run = atnx.simulate(lake, 2, nets, method=method, **TIGHT)
    assert_same_years(run, PlainModel(lake).years([mortality] * 2))
    other = atnx.simulate(lake.edit(fishing_reduces_spawn=False), 2, nets)
    assert not np.allclose(run.end_biomass, other.end_biomass, rtol=1e-3)


@pytest.mark.parametrize("rtol", [1e-4, 1e-7, 1e-10])
def test_dense_output_and_mean_follow_the_logistic_curve(rtol):
    times = np.linspace(0, 30, 301)
    curve = atnx.integrate(alga(), times + 7, rtol=rtol, atol=1e-20).biomass[:, 0]
    assert_allclose(curve, 100 / (1 + 99 * np.exp(-0.5 * times)), rtol=20 * rtol)
    mean = atnx.simulate(alga(), 1, rtol=rtol, atol=1e-20).mean_biomass.item()
    assert mean == pytest.approx(200 * np.log((np.exp(45) + 99) / 100) / 90, rel=20 * rtol)


def test_a_linear_response_settles_at_the_lotka_volterra_equilibrium():
    run = atnx.integrate(grazed(), [0, 2000], **TIGHT)
    assert_allclose(run.biomass[-1], [20, 80], rtol=1e-8)


@pytest.mark.parametrize("method", ["rk45", "stiff"])
def test_the_carbon_budget_closes(method):
    """All carbon that was fixed is in the lake, respired, spawned or caught."""
    lake = random_lake(3).edit(season_days=20, fish_gonads=False, dissolved_cap=1e30)
    lake = lake.edit_guild("fish", spawning_success=1, stocking=0)
    nets = atnx.Fishing(atnx.Gillnet(20, 6), 0.8)
    run = atnx.simulate(lake, 1, nets, flows=True, method=method, **TIGHT).isel(year=0)
    guilds, links, plain = lake.guilds, lake.links, PlainModel(lake)

    days = np.linspace(0, 20, 2001)
    curve = plain.season(lake.vector(), 0.8 * nets.gear.selectivity(lake))
    fixed = simpson([plain.terms(b)[0].sum() for b in curve(days)[: len(guilds)].T], x=days)
    upkeep = (guilds.maintenance * guilds.metabolic_rate * 20 * run.mean_biomass.values).sum()
    active = run.flow.values * links.efficiency @ (1 - guilds.activity[links.consumer].to_numpy())
    held = float(run.next_biomass.sum()) - guilds.biomass.sum()  # gonads have become larvae
    assert held + upkeep + active + float(run.catch.sum()) == pytest.approx(fixed, rel=1e-8)


def test_catch_and_ageing_of_a_fish_that_only_dies():
    fishing = atnx.Fishing(atnx.Mortality({"cod2": 0.7}))
    run = atnx.simulate(idle_fish().edit_guild("cod0", stocking=5), 2, fishing, **TIGHT)
    left = np.exp(-0.7)
    assert_allclose(run.end_biomass, [[1, 2, 4 * left], [5, 1, (2 + 4 * left) * left]], rtol=1e-9)
    assert_allclose(run.catch[0], [0, 0, 4 * (1 - left)], rtol=1e-9)


def test_surplus_reproduction_conserves_each_fish_over_the_winter():
    lake = random_lake(2).edit(reproduction="surplus", stay_fraction=0.05, last_stay_fraction=0.7)
    run = atnx.simulate(lake.edit_guild("fish", stocking=0, spawning_success=1), 3)
    before, after = run.end_biomass[-1], run.next_biomass
    assert_allclose(after.groupby("species").sum()[1:], before.groupby("species").sum()[1:])
    assert not np.allclose(before, after)


@pytest.mark.parametrize("method", ["rk45", "stiff"])
def test_daily_values_and_flows_agree_with_scipy(method):
    lake = random_lake(4).edit(season_days=10.5)
    run = atnx.simulate(lake, 1, daily=True, flows=True, method=method, **TIGHT).isel(year=0)
    plain, count = PlainModel(lake), len(lake.names)
    curve = plain.season(lake.vector(), np.zeros(count))
    assert run.day.values.tolist() == [*range(11), 10.5]
    assert_allclose(run.daily_biomass, curve(run.day.values)[:count].T, rtol=1e-7)
    days = np.linspace(0, 10.5, 501)
    taken = [plain.flows(b)[1][plain.ends] for b in curve(days)[:count].T]
    assert_allclose(run.flow, simpson(taken, x=days, axis=0), rtol=1e-6)


@pytest.mark.parametrize(("method", "lanes"), [("auto", ()), ("auto", (4,)), ("stiff", ())])
def test_shocks_equal_restarting_each_year_by_hand(method, lanes):
    lake = random_lake(6)
    shocks = np.random.default_rng(0).lognormal(0, 0.3, (3, *lanes, len(lake.names)))
    options = {"capacity": np.ones((3, *lanes)), "solver": Solver(method=method, **TIGHT)}
    run = run_seasons(lake.parameters, 3, shocks=shocks, **options)
    last, biomass = (-1,) * len(lanes), lake.vector()
    for year in range(3):
        start = biomass * shocks[year][last]
        alone = atnx.simulate(lake, 1, start=start, **TIGHT)
        assert_allclose(run.shocked[year][last], start, rtol=1e-6)
        assert_allclose(run.end[year][last], alone.end_biomass[0], rtol=1e-6)
        biomass = alone.next_biomass.values
    assert_allclose(run.state.biomass[last], biomass, rtol=1e-6)


def test_evolution_equals_editing_the_fish_by_hand():
    lake = random_lake(5, stages=(4,)).edit_guild("fish", maturity=None, investment=None)
    nets = atnx.Fishing(atnx.StageSelective(), 0.5, years=(2, 4))
    evolving = lake.edit(evolution_maturity=0.05, evolution_metabolism=0.02)
    fished = atnx.simulate(evolving, 4, nets, **TIGHT)
    stage = np.arange(1, 5)
    changed = lake.edit_guild(
        "fish",
        maturity=(stage > 1) / (1 + np.exp(-3 * (stage - 2 * 0.95**3))),
        metabolic_rate=lake.guilds.metabolic_rate[lake.select("fish")].to_numpy() * 1.02**3,
    )
    later = atnx.simulate(evolving, 3, start=fished, **TIGHT).end_biomass
    by_hand = atnx.simulate(changed, 3, start=fished.next_biomass, **TIGHT).end_biomass
    unevolved = atnx.simulate(lake, 3, start=fished.next_biomass, **TIGHT).end_biomass
    assert_allclose(later, by_hand, rtol=1e-7)
    assert not np.allclose(later, unevolved, rtol=1e-3)
