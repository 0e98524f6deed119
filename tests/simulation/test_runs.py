"""Continuing, noise, replicates, stored results and bad arguments."""

import warnings

import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from random_models import random_lake, random_mixture
from scipy import stats
from small_models import alga, grazed

import atnx

NETS = atnx.Fishing(atnx.Gillnet(20, 6), 0.6, years=(3, 9))


def test_a_continued_run_equals_an_unbroken_one_to_the_bit(tmp_path):
    lake = random_lake(0).edit(warming=0.1, evolution_maturity=0.01, evolution_metabolism=0.01)
    whole = atnx.simulate(lake, 12, NETS, noise=0.1, seed=4)
    atnx.save_result(atnx.simulate(lake, 5, NETS, noise=0.1, seed=4), tmp_path / "first.nc")
    first = atnx.load_result(tmp_path / "first.nc")
    rest = atnx.simulate(atnx.model_of(first), 7, atnx.fishing_of(first), noise=0.1, start=first)
    xr.testing.assert_equal(rest, whole.sel(year=slice(6, None)))


def test_a_run_continues_without_a_species():
    lake = random_lake(0)
    first = atnx.simulate(lake, 3)
    rest = atnx.simulate(lake.without("f1"), 1, start=first, daily=True)
    assert_array_equal(rest.daily_biomass[0, 0], first.next_biomass.sel(guild=rest.guild))
    with pytest.raises(atnx.InputError, match="cut short"):
        atnx.simulate(lake, 1, start=first.sel(year=[1, 2]))


def test_noise_is_normal_seeded_and_positive():
    run = atnx.simulate(alga(), 3000, noise=0.1, seed=1)
    assert stats.kstest(run.capacity_factor, stats.norm(1, 0.1).cdf).pvalue > 0.01
    assert_allclose(run.end_biomass[:, 0], 100 * run.capacity_factor, rtol=1e-4)
    assert atnx.simulate(alga(), 3000, noise=1, seed=1).capacity_factor.min() > 0
    drawn = atnx.simulate(alga(), 5, noise=0.1)
    assert drawn.identical(atnx.simulate(alga(), 5, noise=0.1, seed=drawn.attrs["seed"]))
    assert not drawn.equals(atnx.simulate(alga(), 5, noise=0.1))


@pytest.mark.usefixtures("kernels")
@pytest.mark.parametrize("seed", range(8))
def test_replicates_in_lanes_equal_single_runs(seed):
    lake = random_mixture(seed, extinction_threshold=50.0 * (seed % 2))
    fishing = atnx.Fishing(atnx.Mortality({"c0": 0.5}))
    options = {"noise": 0.3, "daily": True, "flows": True, "rtol": 1e-11, "atol": 1e-11}
    runs = atnx.simulate_replicates(lake, 3, fishing, seeds=[7, 1, 5, 2, 9], **options)
    for number in runs.seed.values:
        alone = atnx.simulate(lake, 3, fishing, seed=number, **options).drop_vars("next_step")
        found = runs.sel(seed=number, drop=True).drop_vars("next_step")
        # An overdrawn pool is set to zero at the end of a step, so it depends on the steps.
        pools = found.kind == "detritus"
        xr.testing.assert_allclose(found, alone, rtol=1e-3, atol=1e-7)
        xr.testing.assert_allclose(found.sel(guild=~pools), alone.sel(guild=~pools), 1e-6, 1e-7)


def test_a_replicate_does_not_depend_on_its_neighbours_in_the_lanes():
    first, second = (
        atnx.simulate_replicates(random_lake(0), 20, NETS, noise=0.3, seeds=seeds).sel(seed=3)
        for seeds in ([0, 1, 2, 3], [9, 3, 8, 7])
    )
    xr.testing.assert_equal(first, second)


def test_failed_replicates_are_cut_to_the_years_that_all_completed():
    with pytest.warns(atnx.AtnxWarning, match="with seed 0 in year 2"):
        runs = atnx.simulate_replicates(alga(self_competition=0), 4, noise=0.1, seeds=range(4))
    assert dict(runs.end_biomass.sizes) == {"seed": 4, "year": 1, "guild": 1}


@pytest.mark.usefixtures("kernels")
@given(seed=st.integers(0, 10**6), threshold=st.sampled_from([0, 1e-6, 10]), shock=st.floats(-8, 4))
def test_any_model_runs_cleanly_or_says_why(seed, threshold, shock):
    lake = random_mixture(seed, extinction_threshold=threshold)
    start = lake.vector() * 10 ** (shock * np.random.default_rng(seed).random(len(lake.names)))
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        run = atnx.simulate(lake, 4, start=start, daily=True, flows=True, max_steps=20_000)
    assert len(caught) == (run.attrs["status"] != "ok")
    for name in ("mean_biomass", "end_biomass", "daily_biomass", "next_biomass"):
        assert (run[name] >= 0).all()
    assert np.isfinite(run.flow).all()
    assert (run.end_biomass.where(run.year > run.extinction_year, 0) == 0).all()


@given(seed=st.integers(0, 10**6))
def test_the_order_of_guilds_and_links_does_not_matter(seed):
    lake = random_mixture(seed)
    given = lake.given()
    shuffled = {name: given[name].sample(frac=1, random_state=seed) for name in ("guilds", "links")}
    other = atnx.Model(**given | shuffled)
    first, second = (atnx.simulate(model, 2, rtol=1e-11, atol=1e-13) for model in (lake, other))
    assert_allclose(second.mean_biomass.sel(guild=lake.names), first.mean_biomass, 1e-6, 1e-9)


def test_a_stored_result_is_whole_and_never_overwritten_unasked(tmp_path):
    lake = random_mixture(3, name="Oulujärvi")
    fishing = (atnx.Fishing(atnx.Mortality({"c0": 0.1}), {1: 0.5, 3: 1}),)
    run, path = atnx.simulate(lake, 3, fishing, daily=True, flows=True), tmp_path / "run.nc"
    atnx.save_result(run, path)
    stored = atnx.load_result(path)
    xr.testing.assert_identical(stored, run)
    assert (atnx.model_of(stored), atnx.fishing_of(stored)) == (lake, fishing)
    with pytest.raises(atnx.InputError, match="already exists"):
        atnx.save_result(run, path)
    atnx.save_result(run.assign_attrs(format=99), path, overwrite=True)
    with pytest.raises(atnx.InputError, match="Upgrade"):
        atnx.load_result(path)
    path.write_bytes(path.read_bytes()[:2000])
    with pytest.raises(atnx.InputError, match="damaged"):
        atnx.load_result(path)


def test_a_result_of_format_1_opens_and_continues(root):
    stored = atnx.load_result(root / "tests" / "simulation" / "format-1.nc")
    lake, fishing = atnx.model_of(stored), atnx.fishing_of(stored)
    options = {"noise": stored.noise, "rtol": 1e-9}
    again = atnx.simulate(lake, 4, fishing, seed=stored.seed, daily=True, flows=True, **options)
    for name in ("mean_biomass", "end_biomass", "catch", "daily_biomass", "flow"):
        assert_allclose(stored[name], again[name][:2], rtol=1e-6)
    rest = atnx.simulate(lake, 2, fishing, start=stored, **options)
    assert_allclose(rest.mean_biomass, again.mean_biomass[2:], rtol=1e-6)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"years": 0}, "years must be a whole number"),
        ({"years": 2.5}, "years must be a whole number"),
        ({"years": 10**9}, "no more than 10,000,000"),
        ({"years": 10**7, "flows": True, "daily": True}, "limit is 8 GB"),
        ({"years": 10**7, "daily": True}, "without daily"),
        ({"rtol": 0}, "rtol"),
        ({"atol": float("nan")}, "atol"),
        ({"noise": -1}, "noise"),
        ({"seed": -1}, "seed"),
        ({"method": "RK4"}, "Did you mean 'rk45'"),
        ({"start": [1, 2, 3]}, "each of 2 guilds"),
        ({"start": {"algae": 1}}, "Did you mean 'alga'"),
        ({"start": [1, -1]}, "biomass of flea"),
        ({"fishing": atnx.Gillnet(1, 1)}, r"Fishing\(gear, effort\)"),
    ],
)
def test_bad_arguments(arguments, message):
    with pytest.raises(atnx.InputError, match=message):
        atnx.simulate(grazed(), **arguments)


@pytest.mark.parametrize("times", [5, [], [0, 0], [2, 1], [0, np.inf], ["a", "b"]])
def test_bad_times(times):
    with pytest.raises(atnx.InputError, match="times must"):
        atnx.integrate(alga(), times)


def test_warming_needs_years_and_stays_habitable():
    with pytest.raises(atnx.InputError, match=r"use atnx\.simulate"):
        atnx.integrate(alga(warming=1), [0, 1])
    with pytest.raises(atnx.InputError, match="reaches 219 °C in year 200"):
        atnx.simulate(alga(warming=1), 200)
