"""Let a model settle once, then carry on from there in several ways."""

from collections.abc import Callable, Sequence
from typing import Any

import xarray as xr

from atnx import ensemble
from atnx._common.checks import require_count
from atnx._common.errors import InputError
from atnx.fishing import Fisheries
from atnx.model import Model
from atnx.simulation.runs import simulate


def completed(run: xr.Dataset) -> xr.Dataset:
    """Return a run that an experiment rests on, unless it stopped early."""
    if run.attrs["status"] != "ok":
        raise InputError(f"The experiment needs a model that runs. {run.attrs['message']}")
    return run


def settled(model: Model, years: int, fishing: Fisheries, options: dict[str, Any]) -> xr.Dataset:
    """Return the run that all branches continue, and put it in `options` as their start."""
    options["start"] = simulate(model, require_count("settle", years), fishing, **options)
    return completed(options["start"])


def last_half(run: xr.Dataset) -> xr.Dataset:
    """Return the years of a branch that are measured."""
    return run.isel(year=slice(run.sizes["year"] // 2, None))


def each_branch(
    task: Callable[[Any], Any], branches: Sequence[Any], workers: int | None, progress: bool
) -> list[Any]:
    """Return what `task` makes of each branch, or None where it failed, with a warning."""
    return ensemble.run(
        lambda number, _seed: task(branches[number]),
        len(branches),
        workers=workers,
        threads=True,
        progress=progress,
    ).values
