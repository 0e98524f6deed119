"""Run a model until it has settled, and say into what."""

import math
from collections.abc import Callable
from threading import Event
from typing import Any

import numpy as np
import xarray as xr

from atnx._common import limits
from atnx._common.checks import require_count
from atnx._common.errors import InputError, suggest, warn
from atnx._common.progress import Cancelled as Cancelled
from atnx._common.progress import Watcher, check_cancel, tracking
from atnx.experiments.scenario import Branch
from atnx.fishing import Fisheries, Fishing, as_fisheries
from atnx.measures.regimes import REST, UNSETTLED, Regime, regime_of
from atnx.measures.selection import is_living
from atnx.model import Model
from atnx.model.findings import drift_note
from atnx.model.model import require_model
from atnx.model.settings import TRENDS
from atnx.simulation.runs import simulate

#: The years after which `settle` gives up.
LIMIT = 5000
SOLVER_OPTIONS = ("rtol", "atol", "method", "max_steps")
_FIRST_LOOK, _GROWTH = 40, 1.25
_NUDGE = 1e-3

Heartbeat = Callable[[int], object]


def require_solver_options(options: dict[str, Any]) -> None:
    """Refuse keywords other than the solver's."""
    for name in options.keys() - SOLVER_OPTIONS:
        raise InputError(f"There is no option {name!r}. {suggest(name, SOLVER_OPTIONS)}")


def timeless(model: Model) -> Model:
    """Return the model without warming and evolution, under which nothing could settle."""
    trends = {name: 0.0 for name in TRENDS if getattr(model.settings, name)}
    return model.edit(**trends) if trends else model


def solver_options(options: dict[str, Any]) -> dict[str, Any]:
    """Return those of `simulate`'s options that are the solver's."""
    return {name: value for name, value in options.items() if name in SOLVER_OPTIONS}


def _is_constant(entry: Fishing) -> bool:
    return not np.ndim(entry.amounts)


def lasting(fishing: Fisheries) -> list[Fishing]:
    """Return the gears that fish alike in every year, and so have fished while a lake settled."""
    fisheries = as_fisheries(fishing)
    return [one for one in fisheries if _is_constant(one) and one.years in (None, (1, None))]


def is_steady(branch: Branch) -> bool:
    """Return whether nothing drives a branch differently from year to year."""
    unforced = branch.forcing is None or (branch.forcing.nunique(dropna=False) == 1).all()
    constant = len(lasting(branch.fishing)) == len(branch.fishing)
    return bool(unforced and constant and timeless(branch.model) is branch.model)


def held_at(fishing: Fisheries, year: int) -> tuple[Fishing, ...]:
    """Return fishing that is in every year what `fishing` is in one."""
    return tuple(one._held_at(one.amounts_in(year, 1)[0]) for one in as_fisheries(fishing))


def _yearly(fishing: Fisheries) -> list[Fishing]:
    fisheries = as_fisheries(fishing)
    if not all(map(_is_constant, fisheries)):
        raise InputError("A lake settles only under constant fishing. Give each gear one effort.")
    return [entry.every_year() for entry in fisheries]


def _joined(runs: list[xr.Dataset]) -> xr.Dataset:
    """Return runs that continue one another as one."""
    names = [name for name, values in runs[-1].items() if "year" in values.dims]
    series = xr.concat([run[names] for run in runs], "year", coords="minimal", compat="override")
    whole = runs[-1].drop_dims("year").assign(series.data_vars)
    counts = ("evaluations", "stiff_seasons")
    return whole.assign_attrs({name: sum(run.attrs[name] for run in runs) for name in counts})


def _until_settled(
    model: Model, limit: int, start: Any, heartbeat: Heartbeat, options: dict[str, Any]
) -> tuple[xr.Dataset, Regime]:
    runs: list[xr.Dataset] = []
    done, found, earlier = 0, Regime(UNSETTLED), UNSETTLED
    while done < limit:
        years = min(max(_FIRST_LOOK, math.ceil(_GROWTH * done)), limit) - done
        report = lambda more, done=done: heartbeat(done + more)  # noqa: E731
        runs.append(start := simulate(model, years, start=start, progress=report, **options))
        if start.attrs["status"] != "ok":
            return _joined(runs), Regime(UNSETTLED)
        heartbeat(done := done + years)
        living = is_living(start["mean_biomass"])
        history = np.concatenate([run["mean_biomass"].values[:, living] for run in runs])
        if done >= _FIRST_LOOK:
            peak = np.maximum(history.max(axis=0), model.parameters.biomass[living])
            earlier, found = found.name, regime_of(history, peak)
        # A web that moves can pass one look by chance.
        if found.name == REST or found.name == earlier != UNSETTLED:
            break
    return _joined(runs), found


def _never_moved(run: xr.Dataset) -> bool:
    biomass = run["mean_biomass"].values[:, is_living(run["mean_biomass"])]
    return bool((np.ptp(biomass, axis=0) <= _NUDGE * biomass[-1]).all())


def settled(
    model: Model,
    fishing: Fisheries,
    limit: int,
    start: Any,
    heartbeat: Heartbeat,
    options: dict[str, Any],
) -> xr.Dataset:
    """Do the work of `settle`, without its checks and its warning."""
    model, options = timeless(model), options | {"fishing": _yearly(fishing)}
    opening = model.vector() if start is None else start
    run, found = _until_settled(model, limit, opening, heartbeat, options)
    if found.name == REST and _never_moved(run):
        # A web that starts on an equilibrium stays there even if that is unstable.
        factors = 1 + _NUDGE * np.random.default_rng(0).uniform(-1, 1, run.sizes["guild"])
        nudged = run.assign(next_biomass=run["next_biomass"] * factors)
        left = max(limit - run.sizes["year"], _FIRST_LOOK)
        probe, outcome = _until_settled(model, left, nudged, heartbeat, options)
        end = run["mean_biomass"].values[-1]
        away = np.abs(probe["mean_biomass"].values[-_FIRST_LOOK // 4 :] - end) > 10 * _NUDGE * end
        if probe.attrs["status"] != "ok" or away[:, is_living(run["mean_biomass"])].any():
            run, found = _joined([run, probe]), outcome
    if (
        start is None
        and run.sizes["year"]
        and (note := drift_note(model, run["end_biomass"].values[-1]))
    ):
        run.attrs["drift"] = note
    return run.assign_attrs(
        regime=found.name, period=found.period, settling_years=run.sizes["year"]
    )


def settle(
    model: Model,
    fishing: Fisheries = None,
    *,
    limit: int = LIMIT,
    start: Any = None,
    progress: Watcher = False,
    cancel: Event | None = None,
    **options: Any,
) -> xr.Dataset:
    """Run a model until it is at rest, on a steady cycle, or irregular with steady statistics.

    It runs without noise, and with any warming and evolution held still.

    Parameters
    ----------
    fishing : Fishing or several, optional
        Applied in every year.
    limit : int
        The years after which it gives up, with a warning.
    start : result or biomasses, optional
        As in `atnx.simulate`.
    progress : bool or callable
        Counts the years, out of `limit`.
    cancel : threading.Event, optional
        Once it is set, `atnx.experiments.Cancelled` is raised.
    **options
        `rtol`, `atol`, `method` and `max_steps`, as in `atnx.simulate`.

    Returns
    -------
    xarray.Dataset
        The run, from which `simulate` and `compare` can go on. Its attributes give the `regime`
        ("rest", "cycle", "irregular" or "unsettled"), a cycle's `period`, and the `settling_years`.

    Examples
    --------
    >>> import atnx
    >>> start = settle(atnx.load("demo"))
    >>> start.attrs["regime"], start.attrs["period"]
    ('cycle', 4.0)
    """
    require_model(model)
    require_solver_options(options)
    limit = require_count("limit", limit, limit=limits.YEARS)
    with tracking(progress, limit, "year") as report:

        def heartbeat(done: int) -> None:
            check_cancel(cancel)
            report(done)

        run = settled(model, fishing, limit, start, heartbeat, options)
        report(limit)
    if run.attrs["regime"] == UNSETTLED and run.attrs["status"] == "ok":
        text = f"The lake was still changing after {limit:,} years. Raise limit to go on."
        warn(text)
    if "drift" in run.attrs:
        warn(run.attrs["drift"])
    return run
