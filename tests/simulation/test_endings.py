"""Extinction, failure, stiffness and interruption."""

import signal
import threading

import numpy as np
import pytest
from numpy.testing import assert_allclose
from random_models import random_lake
from small_models import alga, grazed, idle_fish, starver

import atnx
from atnx.simulation.seasons import STEADY, run_seasons
from atnx.simulation.solver import Status

pytestmark = pytest.mark.usefixtures("kernels")
both_solvers = pytest.mark.parametrize("method", ["rk45", "stiff"])


@both_solvers
def test_extinction_is_timed_and_recorded(method):
    model, options = starver(extinction_threshold=1e-5), {"rtol": 1e-9, "atol": 1e-15}
    death = np.log(1e5) / 0.1
    run = atnx.simulate(model, 3, daily=True, method=method, **options)
    assert run.extinction_year.item() == 2
    assert run.extinction_day.item() == pytest.approx(death - 90, rel=1e-6)
    assert ((run.daily_biomass[1, :, 0] > 0) == (run.day < death - 90)).all()
    assert run.mean_biomass[2].item() == 0
    assert run.attrs["extinction_threshold"] == 1e-5
    timed = atnx.integrate(model, [10, 100, 500], method=method, **options)
    assert timed.extinction_time.item() == pytest.approx(10 + death, rel=1e-7)


@both_solvers
def test_an_extinct_guild_does_not_return(method):
    # The grazer starves at first, and would thrive once the alga has grown.
    model, start = grazed(), {"alga": 1e-2, "flea": 1.2e-3}
    assert atnx.simulate(model, 3, start=start, method=method).end_biomass[-1, 1] > 10
    run = atnx.simulate(model.edit(extinction_threshold=1e-3), 3, start=start, method=method)
    assert (run.end_biomass[:, 1] == 0).all()
    assert_allclose(run.extinction_year, [np.nan, 1])


def test_an_empty_stage_is_no_extinction_while_its_species_lives():
    run = atnx.simulate(idle_fish((1, 0, 0), extinction_threshold=1e-6), 3)
    assert_allclose(run.end_biomass, np.eye(3))
    assert run.extinction_year.isnull().all()


def test_a_fish_without_young_is_removed():
    run = atnx.simulate(idle_fish(years_without_young=2), 6)
    assert run.end_biomass.sum("guild").values.tolist() == [7, 7, 7, 7, 0, 0]
    assert (run.extinction_year == 4).all()
    stopped = run_seasons(idle_fish(years_without_young=2).parameters, 9, stop_without_fish=True)
    assert (stopped.status, stopped.years) == (Status.FISH_LOST, 4)


def test_stocking_brings_back_a_species_that_died_out():
    gone = atnx.simulate(idle_fish(years_without_young=0), 4)
    run = atnx.simulate(idle_fish().edit_guild("cod0", stocking=2), 3, start=gone)
    assert_allclose(run.end_biomass[-1], [2, 2, 0])
    assert run.extinction_year.isnull().all()


def test_decay_without_a_threshold_never_goes_negative_or_subnormal():
    biomass = atnx.simulate(starver(1.0), 4, daily=True, atol=1e-120).daily_biomass.values
    assert biomass.min() == 0
    assert biomass[biomass > 0].min() >= 1e-100


def test_an_overgrown_producer_leaves_detritus_at_zero():
    guilds = [*alga(1e4).given()["guilds"].to_dict("records"), {"guild": "mud", "kind": "detritus"}]
    guilds[0]["exudation"], guilds[1]["biomass"] = 0.2, 0
    run = atnx.simulate(atnx.Model(guilds, carrying_capacity=100), 1, daily=True)
    assert run.attrs["status"] == "ok"
    assert run.daily_biomass.min() == 0


@both_solvers
def test_a_blow_up_names_year_and_guild_and_keeps_the_years_before(method):
    with pytest.warns(atnx.AtnxWarning, match="year 2.*'alga' passed the explosion threshold"):
        run = atnx.simulate(alga(self_competition=0), 5, method=method)
    assert run.attrs["status"] == "exploded"
    assert_allclose(run.end_biomass, [[np.exp(45)]], rtol=1e-3)


@both_solvers
def test_a_rate_that_is_no_number_names_its_guild(method):
    model = grazed().edit_guild("flea", metabolic_rate=1e308, maintenance=1e10)
    with pytest.warns(atnx.AtnxWarning, match="year 1.*'flea' is not a finite number"):
        run = atnx.simulate(model, 2, method=method)
    assert (run.attrs["status"], run.sizes["year"]) == ("not_finite", 0)


@both_solvers
def test_too_many_steps(method):
    with pytest.warns(atnx.AtnxWarning, match="max_steps, held back by '(alga|flea)'"):
        run = atnx.integrate(grazed(), np.arange(500), max_steps=20, method=method)
    assert run.attrs["status"] == "too_many_steps"
    assert 0 < run.sizes["time"] < 500
    assert np.isfinite(run.biomass).all()


def test_a_stiff_web_is_detected_and_finished():
    model = grazed().edit_guild("alga", growth_rate=1e4)
    run, slow = (atnx.simulate(model, 2, method=method) for method in ("auto", "rk45"))
    assert (run.attrs["solver"], run.attrs["stiff_seasons"]) == ("Radau", 2)
    assert run.attrs["evaluations"] < slow.attrs["evaluations"] / 50
    assert_allclose(run.mean_biomass, slow.mean_biomass, rtol=1e-4)
    assert atnx.simulate(grazed(), 2).attrs["solver"] == "RK45"


def test_ctrl_c_stops_a_run_that_has_released_the_gil():
    model = grazed().edit_guild("alga", growth_rate=1e7)
    timer = threading.Timer(0.05, signal.raise_signal, [signal.SIGINT])
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        timer.start()
        with pytest.raises(KeyboardInterrupt):
            atnx.simulate(model, 1, method="rk45", max_steps=10**8)
    finally:
        signal.signal(signal.SIGINT, previous)


def test_steady_years_are_skipped_until_the_conditions_change():
    model, mortality = grazed().parameters, np.zeros((200, 2))
    mortality[100:, 1] = 3
    full, quick = (run_seasons(model, 200, None, mortality, steady=s) for s in (0, STEADY))
    assert full.skipped == 0
    assert 150 < quick.skipped < 190
    assert_allclose(quick.mean, full.mean, rtol=1e-5)


def test_a_rare_invader_is_not_mistaken_for_a_steady_state():
    model = grazed(attack=0.00202).edit_guild("flea", biomass=1e-20).parameters
    run = run_seasons(model, 100, steady=STEADY)
    assert run.skipped == 0
    assert run.end[-1, 1] > 1e-17


def test_progress_is_reported_and_can_cancel():
    def cancel(done):
        raise TimeoutError(done)

    with pytest.raises(TimeoutError) as stopped:
        atnx.simulate(random_lake(0), 20_000, progress=cancel)
    assert 0 < stopped.value.args[0] < 20_000
