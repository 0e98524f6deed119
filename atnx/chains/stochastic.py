"""Simulate the nonlinear food chain with its noise."""

from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike, NDArray

from atnx._common import limits
from atnx._common.checks import new_seed, require_count, require_number, require_seed
from atnx._common.errors import warn
from atnx._common.progress import Watcher, tracking
from atnx._common.typing import FloatArray
from atnx._ext.chain import Replicates
from atnx.chains.chain import FoodChain, chain_record, require_chain
from atnx.chains.moments import summarise
from atnx.chains.parameters import checked_biomass
from atnx.chains.schedule import Schedule, plan

#: Work, counted in steps of one level, between looks at Ctrl-C: a few hundredths of a second.
_SLICE = 4_000_000
#: Work that takes minutes, and so earns a warning.
_LONG_RUN = 5e10
#: The share of its steps that the resource may spend at zero without a warning.
_NOTABLE_DEPLETION = 0.01


def simulate(
    chain: FoodChain,
    *,
    replicates: int = 20,
    duration: float | None = None,
    step: float | None = None,
    burn_in: float | None = None,
    interval: float | None = None,
    method: str = "euler",
    start: ArrayLike | None = None,
    extinction_threshold: float = 1e-6,
    seed: int | None = 0,
    progress: Watcher = False,
) -> xr.Dataset:
    """Run replicates of the stochastic chain, and return their statistics.

    Parameters
    ----------
    replicates : int
        Each has its own random stream, so more replicates leave the first ones unchanged.
    duration, burn_in : float, optional
        The time that is measured, and the time that is run before it. By default 200 and 5
        times ``1 / chain.resilience()``.
    step : float, optional
        By default, one that shifts no mode's standard deviation by more than 1%. It is shortened
        until it divides `interval`, or else `duration`.
    interval : float, optional
        Keep the biomass at this spacing in time. Without it, memory does not grow with duration.
    method : {"euler", "heun"}
        Euler-Maruyama, or the same with Heun's second-order drift, which takes far longer steps.
    start : (levels,) array, optional
        Biomass before the burn-in; by default the equilibrium.
    extinction_threshold : float
        The share of its equilibrium biomass at which a consumer is extinct for good.
    seed : int or None
        None draws a fresh seed. The seed that was used is recorded.
    progress : bool or callable
        Show a bar for a run that takes over a second, or call this with a `Progress`.

    Returns
    -------
    xarray.Dataset
        Pooled over the replicates with no extinction: `mean_biomass`, `standard_deviation`,
        `covariance`, `invariability` and `total_invariability`, the last two with a standard error
        (`_se`) and by replicate (`replicate_`). Then `survived` (replicate), `extinctions`
        (level), `extinction_time` (replicate, level; negative in the burn-in) and `depletion`
        (replicate), the share of steps that left the resource at zero. With `interval`, `biomass`
        (replicate, time, level).
    """
    require_chain(chain)
    centre, sources = chain.equilibrium(), chain.source_covariance()
    replicates = require_count("replicates", replicates, limit=limits.REPLICATES)
    seed = require_seed(new_seed() if seed is None else seed, bits=64)
    threshold = require_number("extinction_threshold", extinction_threshold, 0, 1)
    initial = centre if start is None else checked_biomass("start", start, chain.levels)
    variance = float(sources.max())
    schedule = plan(chain.jacobian(), variance, method, step, duration, burn_in, interval)
    series = _empty_series(schedule, replicates, chain.levels)
    # The influx always restores the resource, so it has no threshold but zero.
    floor = np.concatenate([[0], threshold * centre[1:]])
    loading = _square_root(sources) * np.sqrt(schedule.step)
    streams = random_streams(seed, replicates)
    runs = Replicates(
        chain._rates, loading, initial, centre, floor, streams, schedule.step, method == "heun"
    )
    _run(runs, schedule, series, progress)
    result = _dataset(runs, schedule, centre, series)
    result.attrs = chain_record("chain simulation", chain) | {
        "seed": seed,
        "method": method,
        "step": schedule.step,
        "step_bias": schedule.step_bias,
        "burn_in": schedule.burn_in_steps * schedule.step,
        "duration": schedule.steps * schedule.step,
        "start": np.array(initial),
        "extinction_threshold": threshold,
    }
    _warn_of_losses(result)
    return result


def random_streams(seed: int, replicates: int) -> NDArray[np.uint64]:
    """Return the (replicates, 4) words from which each replicate's random numbers start."""
    words = np.random.SeedSequence(seed).generate_state(4 * replicates, np.uint64)
    return words.astype(np.uint64).reshape(replicates, 4)


def _square_root(covariance: FloatArray) -> FloatArray:
    """Return an L with L L' = covariance. Unlike Cholesky's, it exists for perfect correlation."""
    deviations = np.sqrt(covariance.diagonal())
    if not (covariance - np.diag(covariance.diagonal())).any():
        return np.diag(deviations)
    units = np.where(deviations > 0, deviations, 1)
    values, vectors = np.linalg.eigh(covariance / np.outer(units, units))
    return deviations[:, None] * (vectors * np.sqrt(np.maximum(values, 0))) @ vectors.T


def _empty_series(schedule: Schedule, replicates: int, levels: int) -> FloatArray:
    times = schedule.steps // schedule.record_every + 1 if schedule.record_every else 0
    remedy = ", a longer interval or a shorter duration." if times else "."
    limits.check_values(replicates * levels * (times + 4 * levels), f"Use fewer replicates{remedy}")
    return np.empty((replicates, times, levels))


def _run(runs: Replicates, schedule: Schedule, series: FloatArray, progress: Watcher) -> None:
    replicates, _, levels = series.shape
    total = schedule.burn_in_steps + schedule.steps
    if total * replicates * levels > _LONG_RUN:
        message = (
            f"{replicates} replicates of {total:.2g} steps will take minutes or more. Fewer "
            "replicates or a shorter duration are quicker, as is the method 'heun'."
        )
        warn(message, depth=2)
    at_once = max(1, _SLICE // (max(replicates, 8) * levels))

    def advance(before: int, steps: int, gather: int, record: int) -> None:
        for done in range(0, steps, at_once):
            count = min(at_once, steps - done)
            runs.advance(done, count, gather, record, series)
            report(before + done + count)

    with tracking(progress, total, "step") as report:
        advance(0, schedule.burn_in_steps, 0, 0)
        series[:, :1] = np.transpose(runs.biomass)[:, None]
        advance(
            schedule.burn_in_steps, schedule.steps, schedule.gather_every, schedule.record_every
        )


def _dataset(
    runs: Replicates, schedule: Schedule, centre: FloatArray, series: FloatArray
) -> xr.Dataset:
    replicates, times, levels = series.shape
    present, total = np.transpose(runs.present), schedule.burn_in_steps + schedule.steps
    extinct = (present < total) & (np.arange(levels) > 0)
    survived = extinct.sum(axis=1) == 0
    lower = np.transpose(runs.products, (2, 0, 1)) / runs.samples
    second = lower + np.tril(lower, -1).transpose(0, 2, 1)
    # A consumer never returns, so the steps for which it was present date its extinction.
    ends = np.where(extinct, (present + 1 - schedule.burn_in_steps) * schedule.step, np.nan)
    variables = summarise(centre, np.transpose(runs.sums) / runs.samples, second, survived) | {
        "survived": ("replicate", survived),
        "extinctions": ("level", extinct.sum(axis=0)),
        "extinction_time": (("replicate", "level"), ends),
        "depletion": ("replicate", 1 - present[:, 0] / total),
    }
    numbers = np.arange(1, levels + 1)
    coordinates: dict[str, Any] = {"level": numbers, "other_level": numbers}
    coordinates["replicate"] = np.arange(replicates)
    if times:
        variables["biomass"] = (("replicate", "time", "level"), series)
        interval = float(f"{schedule.record_every * schedule.step:.15g}")
        coordinates["time"] = np.arange(times) * interval
    return xr.Dataset(variables, coordinates)


def _warn_of_losses(result: xr.Dataset) -> None:
    survived = result.survived.values
    if not survived.all():
        counts = enumerate(result.extinctions.values, 1)
        lost = ", ".join(f"level {level} in {count}" for level, count in counts if count)
        rest = "describe only the others" if survived.any() else "are missing"
        message = (
            f"{np.sum(~survived)} of {survived.size} replicates had an extinction ({lost}). "
            f"The statistics {rest}."
        )
        warn(message, depth=2)
    if (depletion := result.depletion.values.mean()) > _NOTABLE_DEPLETION:
        message = (
            f"Noise emptied the resource in {depletion:.1%} of the steps, and it was held at zero. "
            "That adds biomass to the chain: lower the noise on the influx."
        )
        warn(message, depth=2)
