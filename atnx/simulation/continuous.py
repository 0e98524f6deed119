"""Integrate a web that has no seasons."""

from collections.abc import Sized
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from atnx._common import limits
from atnx._common.errors import InputError
from atnx._common.typing import FloatArray
from atnx.model import Model
from atnx.model.model import require_model
from atnx.model.schema import DETRITUS
from atnx.simulation import results
from atnx.simulation.packing import SMALLEST_BIOMASS
from atnx.simulation.seasons import run_seasons
from atnx.simulation.solver import ATOL, MAX_STEPS, RTOL, Solver
from atnx.simulation.state import State


def _checked_times(times: Any, guilds: int) -> FloatArray:
    if isinstance(times, Sized) and np.iterable(times):  # before a long range is spelled out
        limits.check_values(len(times) * guilds, "Ask for fewer times.")
    try:
        if np.asarray(times).dtype.kind in "mM":
            raise TypeError("give the time since the start, in the unit of the model's rates")
        values = np.asarray(times, dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError(f"times must be numbers: {error}") from error
    if values.ndim != 1 or len(values) < 2:
        raise InputError("times must list the starting time and at least one later time.")
    if not (np.isfinite(values).all() and (np.diff(values) > 0).all()):
        raise InputError("times must be finite, and each later than the one before.")
    return values


def _start(model: Model, biomass: Any) -> FloatArray:
    if not isinstance(biomass, xr.Dataset):
        return model.vector(biomass)
    if "time" in biomass.dims and "biomass" in biomass:
        return model.vector(biomass.biomass.isel(time=-1))
    return results.state_of(biomass, model).biomass


def integrate(
    model: Model,
    times: ArrayLike,
    biomass: Any = None,
    *,
    rtol: float = RTOL,
    atol: float = ATOL,
    method: str = "auto",
    max_steps: int = MAX_STEPS,
) -> xr.Dataset:
    """Integrate `Model.derivative` through time, with no year ends and no gears. Fleets run.

    Parameters
    ----------
    times : (times,) array
        When to report. The first is the time of the starting biomasses.
    biomass : optional
        As in `Model.vector`; or a result, to go on from its last biomasses.
    rtol, atol, method, max_steps
        As in `atnx.simulation.solver.Solver`.

    Returns
    -------
    xarray.Dataset
        `biomass` by time and guild, and each guild's `extinction_time`, or NaN. A run that fails
        warns and keeps the times before, as in `simulate`.
    """
    require_model(model)
    solver, times = Solver(rtol, atol, max_steps, method), _checked_times(times, len(model.names))
    arrays, start = model.parameters, _start(model, biomass)
    if model.settings.warming:
        raise InputError("warming is by the year: use atnx.simulate, or set warming to 0.")
    # One long season, with nothing added after it.
    span = times[-1] - times[0]
    endless = replace(
        arrays,
        settings=replace(arrays.settings, season_days=span),
        stocking=np.zeros(len(start)),
        effort=arrays.effort * span / arrays.settings.season_days,  # fleets' rates are per season
    )
    run = run_seasons(endless, 1, State.starting_at(start), times=times - times[0], solver=solver)
    threshold = np.maximum(arrays.extinction_threshold, SMALLEST_BIOMASS)
    absent = (start < threshold) & (arrays.kind < DETRITUS)
    message = results.diagnosis(model, run, f"at time {times[0] + run.time:.6g}")
    return xr.Dataset(
        {
            "biomass": (
                ("time", "guild"),
                run.last_samples,
                {"units": model.settings.biomass_unit},
            ),
            "extinction_time": ("guild", times[0] + np.where(absent, 0, run.vanished)),
        },
        results.guild_coordinates(model) | {"time": times[: len(run.last_samples)]},
        results.record("integration", model, solver, run, message),
    )
