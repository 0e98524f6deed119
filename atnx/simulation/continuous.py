"""Integrate a web that has no seasons."""

from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from atnx._common import limits
from atnx._common.errors import InputError
from atnx._common.typing import FloatArray
from atnx.model import Model
from atnx.model.schema import DETRITUS
from atnx.simulation import results
from atnx.simulation.packing import SMALLEST_BIOMASS
from atnx.simulation.plans import require_model
from atnx.simulation.seasons import run_seasons
from atnx.simulation.solver import ATOL, MAX_STEPS, RTOL, Solver
from atnx.simulation.state import State


def _checked_times(times: ArrayLike) -> FloatArray:
    try:
        values = np.asarray(times, dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError(f"times must be numbers: {error}") from error
    if values.ndim != 1 or len(values) < 2:
        raise InputError("times must list the starting time and at least one later time.")
    if not (np.isfinite(values).all() and (np.diff(values) > 0).all()):
        raise InputError("times must be finite, and each later than the one before.")
    return values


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
    """Integrate `Model.derivative` through time, with no year ends and no fishing.

    Parameters
    ----------
    times : (times,) array
        When to report. The first is the time of the starting biomasses.
    biomass : optional
        As in `Model.vector`.
    rtol, atol, method, max_steps
        As in `atnx.simulation.solver.Solver`.

    Returns
    -------
    xarray.Dataset
        `biomass` by time and guild, and each guild's `extinction_time`, or NaN. A run that fails
        warns and keeps the times before, as in `simulate`.
    """
    require_model(model)
    solver, times = Solver(rtol, atol, max_steps, method), _checked_times(times)
    arrays, start = model.parameters, model.vector(biomass)
    if model.settings.warming:
        raise InputError("warming is by the year: use atnx.simulate, or set warming to 0.")
    limits.check_values(len(times) * len(start), "Ask for fewer times.")
    # One long season, with nothing added after it.
    endless = replace(
        arrays,
        settings=replace(arrays.settings, season_days=times[-1] - times[0]),
        stocking=np.zeros(len(start)),
    )
    run = run_seasons(endless, 1, State.starting_at(start), times=times - times[0], solver=solver)
    threshold = max(model.settings.extinction_threshold, SMALLEST_BIOMASS)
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
