"""Let a model settle once, then carry on from there in several ways."""

import warnings
from collections.abc import Callable, Mapping, Sequence
from threading import Event
from typing import Any

import numpy as np
import xarray as xr

from atnx import ensemble
from atnx._common import limits
from atnx._common.checks import new_seed, require_count
from atnx._common.errors import AtnxWarning, InputError, warn
from atnx._common.progress import Cancelled, Watcher, check_cancel
from atnx._common.typing import BoolArray, FloatArray
from atnx._common.warned import collected
from atnx.experiments import settling
from atnx.experiments.scenario import Branch
from atnx.fishing import Fisheries, as_fisheries
from atnx.model import Model
from atnx.simulation.forcing import forcing_table
from atnx.simulation.runs import simulate


def completed(run: xr.Dataset) -> xr.Dataset:
    """Return a run that an experiment rests on, unless it stopped early."""
    if run.attrs["status"] != "ok":
        raise InputError(f"The experiment needs a model that runs. {run.attrs['message']}")
    return run


def settled(
    model: Model, years: int | None, fishing: Fisheries, options: dict[str, Any]
) -> xr.Dataset:
    """Return the run that all branches continue, and take its own start out of `options`.

    With no `years`, it lasts until the model has settled, and the branches count years from 1.
    """
    start = options.pop("start", None)
    if years is None:
        lasting, solver = settling.lasting(fishing), settling.solver_options(options)
        options.setdefault("first_year", 1)
        if options.get("noise") and options.get("seed") is None:
            options["seed"] = new_seed()
        return completed(settling.settle(model, lasting, start=start, **solver))
    years = require_count("settle", years, limit=limits.YEARS)
    with collected():
        run = simulate(model, years, fishing, start=start, **options)
    # Gears and forcing may well begin after these years: the branches warn of those that never do.
    if "drift" in run.attrs:
        warn(run.attrs["drift"], depth=2)
    options.pop("first_year", None)
    return completed(run)


def control_branch(model: Model, fishing: Fisheries, options: dict[str, Any]) -> Branch:
    """Return the untouched branch, and take what it holds out of `options`."""
    return Branch(model, as_fisheries(fishing), forcing_table(options.pop("forcing", None)))


def last_half(run: xr.Dataset) -> xr.Dataset:
    """Return the years of a branch that are measured."""
    return run.isel(year=slice(run.sizes["year"] // 2, None))


def species_biomass(run: xr.Dataset, species: Mapping[str, BoolArray]) -> FloatArray:
    """Return the (years, species) season means."""
    masks = np.array(list(species.values()), dtype=float).reshape(-1, run.sizes["guild"])
    return run["mean_biomass"].values @ masks.T


def each_branch(
    task: Callable[[Any], Any],
    branches: Sequence[Any],
    workers: int | None,
    progress: Watcher,
    cancel: Event | None = None,
) -> list[Any]:
    """Return what `task` makes of each branch, or None where it failed, with a warning.

    Bad input is no failure of one branch: it is raised, and ends the others. A warning that several
    branches give is given once, in the calling thread.
    """
    refusals: list[InputError] = []
    heard: dict[int, list[AtnxWarning]] = {}

    def attempt(number: int, _seed: int) -> Any:
        try:
            check_cancel(cancel)
            with collected() as heard[number]:
                return None if refusals else task(branches[number])
        except InputError as error:
            refusals.append(error)
        except Cancelled:
            pass
        return None

    options: dict[str, Any] = {"workers": workers, "progress": progress, "cancel": cancel}
    results = ensemble.run(attempt, len(branches), threads=True, **options)
    check_cancel(cancel)
    if refusals:
        raise refusals[0]
    for warning in {str(one): one for n in sorted(heard) for one in heard[n]}.values():
        warnings.warn(warning, stacklevel=3)
    return results.values
