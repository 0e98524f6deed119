import _thread
import threading
import tracemalloc

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal
from plain_chain import plain_rates
from scipy import stats
from scipy.linalg import solve_discrete_lyapunov, sqrtm

from atnx import AtnxWarning, InputError
from atnx._ext.chain import normal
from atnx.chains import FoodChain, InfeasibleChainError, simulate, stochastic
from atnx.chains.stochastic import random_streams

GENTLE = FoodChain(3, influx=5)


def test_deviates_are_standard_normal_into_the_tails():
    values = normal(random_streams(0, 1)[0], 4_000_000)
    tail = [-np.inf, -4.4, -4.04, -3.5]
    edges = np.r_[tail, np.linspace(-3, 3, 201), np.negative(tail[::-1])]
    expected = np.diff(stats.norm.cdf(edges)) * values.size
    assert stats.chisquare(np.histogram(values, edges)[0], expected).pvalue > 0.001
    assert abs(np.mean(values[1:] * values[:-1])) < 4 / np.sqrt(values.size)


@pytest.mark.parametrize("method", ["euler", "heun"])
def test_paths_match_a_plain_stepper_fed_the_same_deviates(method):
    chain = FoodChain(
        4,
        9,
        attack=[0.2, 0.3, 0.1],
        handling=[0.1, 0, 0.2],
        density_dependence=0.01,
        correlation=0.5,
    )
    step, biomass = 0.01, np.array([4.0, 3.0, 2.0, 1.0])
    times = {"step": step, "duration": 1, "burn_in": 0, "interval": step}
    run = simulate(chain, replicates=34, method=method, start=biomass, seed=5, **times)
    path = [biomass]
    deviates = normal(random_streams(5, 34)[33], 500).reshape(100, 5)
    for shock in deviates @ sqrtm(chain.source_covariance() * step):
        drift, noise = plain_rates(chain, biomass), biomass * shock[1:]
        noise[0] += chain.influx * shock[0]
        if method == "heun":
            drift = (drift + plain_rates(chain, biomass + step * drift + noise)) / 2
        path.append(biomass := biomass + step * drift + noise)
    assert_allclose(run.biomass[33], path, rtol=1e-11)
    # The statistics gathered on the way are those of the series.
    states = run.biomass.values[:, 1:]
    assert_allclose(run.covariance, np.cov(states.reshape(-1, 4).T, ddof=0))
    assert_allclose(run.replicate_invariability, states.mean(axis=1) / states.std(axis=1))
    totals = states.sum(axis=2)
    assert_allclose(run.total_invariability, totals.mean() / totals.std())


@pytest.mark.parametrize("levels", [1, 2, 3, 4, 5])
def test_simulation_converges_on_lyapunov_as_noise_and_step_shrink(levels):
    def errors(noise, step):
        chain = FoodChain(levels, influx=5, noise=noise)
        run = simulate(chain, replicates=64, duration=1500, step=step)
        assert (run.invariability_se < 0.015 * run.invariability).all()
        return np.abs((run.invariability - chain.invariability()) / run.invariability_se).max()

    usual = simulate(FoodChain(levels, influx=5), replicates=1).attrs["step"]
    with pytest.warns(AtnxWarning, match="distorts"):
        assert errors(1e-3, 12 * usual) > 6
    assert errors(1e-6, usual / 4) < 3


@pytest.mark.parametrize(
    "chain",
    [
        FoodChain(5),
        GENTLE.replace(noise=[1e-4, 1e-3, 1e-5], correlation=1),
        GENTLE.replace(handling=0.1, density_dependence=0.01, noise=1e-4, correlation=-0.4),
    ],
)
def test_heun_agrees_with_theory(chain):
    run = simulate(chain, replicates=64, method="heun")
    allowed = 3 * run.invariability_se + 0.01 * chain.invariability()
    assert (abs(run.invariability - chain.invariability()) < allowed).all()


@pytest.mark.parametrize("method", ["euler", "heun"])
@pytest.mark.parametrize("levels", [1, 2, 3, 4, 5])
def test_default_step_keeps_the_exact_bias_of_the_scheme_near_one_percent(levels, method):
    chain = FoodChain(levels)
    step = simulate(chain, replicates=1, duration=20, interval=20, burn_in=0, method=method).step
    scaled, identity = chain.jacobian() * step, np.eye(levels)
    gain = identity + scaled / 2 * (method == "heun")
    noise = step * gain @ chain.noise_covariance() @ gain.T
    stepped = solve_discrete_lyapunov(identity + gain @ scaled, noise)
    assert_allclose(np.sqrt(stepped.diagonal()), chain.standard_deviation(), rtol=0.011)


def test_standard_error_matches_the_scatter_between_seeds():
    runs = [simulate(FoodChain(1), seed=seed) for seed in range(80)]
    scatter = np.std([run.invariability.item() for run in runs], ddof=1)
    assert np.mean([run.invariability_se.item() for run in runs]) == pytest.approx(
        scatter, rel=0.25
    )


def test_a_replicate_depends_only_on_seed_and_number(monkeypatch):
    options = {"duration": 30, "interval": 0.7}
    many = simulate(GENTLE, replicates=40, seed=None, **options)
    monkeypatch.setattr(stochastic, "_SLICE", 1000)
    few = simulate(GENTLE, replicates=3, seed=many.attrs["seed"], **options)
    assert_allclose(few.biomass, many.biomass[:3], rtol=1e-12)
    assert_allclose(few.replicate_invariability, many.replicate_invariability[:3], rtol=1e-9)
    assert_allclose(few.time, np.arange(43) * 0.7)
    assert np.unique(many.biomass[:, -1, 0]).size == 40


def test_extinctions_are_counted_dated_final_and_left_out():
    chain = FoodChain(3, influx=0.5, noise=[0, 0, 0.03])
    with pytest.warns(AtnxWarning, match=r"of 40 replicates had an extinction \(.*level 3 in"):
        run = simulate(
            chain, replicates=40, duration=300, burn_in=0, interval=1, extinction_threshold=0.08
        )
    top = run.biomass.sel(level=3)
    assert 0 < run.extinctions.sel(level=3) == (top[:, -1] == 0).sum() == (~run.survived).sum() < 40
    assert_array_equal(top == 0, run.extinction_time.sel(level=3) <= run.time + 1e-9)
    assert_array_equal(run.replicate_invariability.isnull().all("level"), ~run.survived)
    assert_allclose(run.mean_biomass, run.biomass[run.survived].mean(["replicate", "time"]), 0.01)


def test_no_survivor_gives_no_statistics():
    with pytest.warns(AtnxWarning, match="statistics are missing"):
        run = simulate(GENTLE, replicates=2, start=[1, 1, 0])
    assert run.invariability.isnull().all()


def test_an_emptied_resource_is_reported_and_refills():
    with pytest.warns(AtnxWarning, match="emptied the resource"):
        run = simulate(FoodChain(1, loss=10, influx_noise=1), interval=0.01)
    assert run.biomass.min() == 0
    assert run.survived.all()


def test_a_run_survives_a_netcdf_file(tmp_path):
    run = simulate(GENTLE, replicates=2, duration=5, interval=1, seed=None)
    run.to_netcdf(tmp_path / "run.nc", engine="h5netcdf")
    xr.testing.assert_identical(xr.load_dataset(tmp_path / "run.nc", engine="h5netcdf"), run)


def test_memory_does_not_grow_with_duration():
    def peak(duration):
        tracemalloc.start()
        simulate(GENTLE, replicates=200, duration=duration, method="heun")
        size = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return size

    assert peak(200) * 1.2 > peak(4000)


def test_ctrl_c_stops_a_run_of_minutes():
    assert GENTLE.status == "stable"
    timer = threading.Timer(0.2, _thread.interrupt_main)
    timer.start()
    try:
        with pytest.raises(KeyboardInterrupt):
            simulate(GENTLE, replicates=100, duration=1e6)
    finally:
        timer.cancel()


def test_a_short_run_warns():
    with pytest.warns(AtnxWarning, match="is short"):
        simulate(GENTLE, duration=5)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"step": 2}, "grow without bound"),
        ({"step": 1e-300}, "never end"),
        ({"duration": -1}, "duration must be"),
        ({"duration": 1, "interval": 2}, "must not exceed"),
        ({"interval": 1e-6}, "960 GB; the limit is 8 GB"),
        ({"replicates": 0}, "replicates must be"),
        ({"seed": -1}, "seed must be"),
        ({"method": "Euler"}, "Did you mean 'euler'"),
        ({"start": [1, 2]}, "each of the 3 levels"),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises(InputError, match=message):
        simulate(GENTLE, **options)


def test_an_infeasible_chain_is_not_simulated():
    with pytest.raises(InfeasibleChainError):
        simulate(GENTLE.replace(influx=0.1))
