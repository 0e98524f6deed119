"""Living guilds are followed to the default relative tolerance, however rare they are."""

import gc
import tracemalloc
from concurrent.futures import ThreadPoolExecutor
from functools import cache

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from random_models import random_lake
from scipy.integrate import solve_ivp
from small_models import grazed, rosenzweig, starver

import atnx
from atnx.simulation.seasons import run_seasons
from atnx.simulation.solver import Solver

both_solvers = pytest.mark.parametrize("method", ["rk45", "stiff"])
CAPACITY, DAYS = 40, np.arange(0, 401.0, 10)


@cache
def deep_cycle():
    """Return the biomasses of `rosenzweig` from SciPy, which is given their logarithms."""

    def rates(_, logs):
        alga, flea = np.exp(logs)
        return [1 - alga / CAPACITY - flea / (1 + alga), alga / (1 + alga) - 0.5]

    found = solve_ivp(rates, (0, 400), [1, 0], "DOP853", DAYS, rtol=1e-12, atol=1e-12, max_step=1)
    assert found.y.min() < np.log(1e-20)
    return np.exp(found.y.T)


@both_solvers
@pytest.mark.usefixtures("kernels")
def test_a_cycle_with_deep_troughs(method):
    """The alga crashes by e^20 a day, so 1% in its biomass is under a minute in time."""
    model, start = rosenzweig(CAPACITY, season_days=10), [np.e, 1]
    assert_allclose(atnx.integrate(model, DAYS, start, method=method).biomass, deep_cycle(), 1e-2)


def test_replicates_follow_the_troughs_across_year_ends():
    model = rosenzweig(CAPACITY, season_days=10)
    runs = atnx.simulate_replicates(model, 40, noise=0, seeds=range(4), start=[np.e, 1])
    assert_allclose(runs.end_biomass[3], deep_cycle()[1:], rtol=1e-2)


@both_solvers
def test_a_starving_guild_dies_when_it_reaches_the_smallest_biomass(method):
    run = atnx.integrate(starver(0.5), [0, 400, 500], method=method)
    assert_allclose(run.biomass[:, 0], [1, np.exp(-200), 0], rtol=1e-6)
    assert run.extinction_time.item() == pytest.approx(200 * np.log(10), rel=1e-6)


@both_solvers
@given(start=st.floats(-60, 5), rate=st.floats(1e-3, 0.9))
def test_the_mean_of_a_decay_does_not_depend_on_how_rare_the_guild_is(method, start, rate):
    run = run_seasons(
        starver(rate).edit_guild("flea", biomass=10**start).parameters,
        1,
        solver=Solver(method=method),
    )
    assert run.mean.item() / 10**start == pytest.approx(-np.expm1(-90 * rate) / (90 * rate), 1e-5)


@both_solvers
def test_a_rare_fish_spawns_like_a_commoner_one(method):
    lake = random_lake(0, stages=(3,)).edit_guild("fish", stocking=0).edit(season_days=20)
    fish = lake.select("fish")
    lake = lake.edit(hill_exponent=2)  # so that being eaten, and cannibalism, fade with rarity
    starts = [lake.vector() * np.where(fish, scale, 1) for scale in (1e-15, 1e-70)]
    some, few = (atnx.simulate(lake, 2, start=start, method=method) for start in starts)
    assert_allclose(few.next_biomass[fish] * 1e55, some.next_biomass[fish], rtol=1e-5)


def test_an_eradicated_fish_does_not_return():
    nets = atnx.Fishing(atnx.Mortality({"Zander": 200}), years=(1, 5))
    lake = atnx.load("demo")
    run = atnx.simulate(lake, 12, nets)
    assert (run.end_biomass[-1, lake.select("Zander")] == 0).all()
    assert (run.extinction_year[lake.select("Zander")] <= 5).all()


@both_solvers
def test_each_guild_has_its_own_threshold(method):
    flea = {"kind": "consumer", "biomass": 1, "metabolic_rate": 0.1, "maintenance": 1}
    guilds = [flea | {"guild": "own", "extinction_threshold": 1e-2}, flea | {"guild": "other"}]
    run = atnx.integrate(atnx.Model(guilds, extinction_threshold=1e-6), [0, 200], method=method)
    assert_allclose(run.extinction_time, 10 * np.log([1e2, 1e6]), rtol=1e-6)


def test_stiff_seasons_are_safe_in_threads():
    models = [grazed().edit_guild("alga", growth_rate=1e4 * n).parameters for n in range(1, 5)]
    alone = [run_seasons(model, 1) for model in models]
    with ThreadPoolExecutor(4) as pool:
        together = list(pool.map(run_seasons, models, [1] * 4))
    assert all(run.stiff for run in together)
    assert_array_equal([run.mean for run in together], [run.mean for run in alone])


def test_stiff_seasons_leave_no_memory_behind():
    model, solver = starver().parameters, Solver(method="stiff")

    def held_after(runs):
        for _ in range(runs):
            run_seasons(model, 1, solver=solver)
        gc.collect()
        # Smaller blocks are names, which Python's own caches hold for a while.
        return sum(block.size for block in tracemalloc.take_snapshot().traces if block.size > 100)

    tracemalloc.start()
    try:
        before = held_after(3)
        assert held_after(15) - before < 2000
    finally:
        tracemalloc.stop()
