"""Yield and variability against effort, for each gear."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from atnx._common.checks import require_count
from atnx._common.errors import InputError
from atnx.experiments.branches import each_branch, last_half, settled
from atnx.fishing import Fishing, Gear
from atnx.measures.selection import is_living
from atnx.measures.variation import cv
from atnx.model import Model
from atnx.simulation.plans import require_model
from atnx.simulation.runs import simulate

_EFFORTS = (0, 0.125, 0.25, 0.5, 0.75, 1, 1.5, 2, 3)
_COLUMNS = ["gear", "effort", "catch", "catch_cv", "fish_biomass", "web_cv", "status"]


def _outcome(run: xr.Dataset) -> dict[str, Any]:
    if run.attrs["status"] != "ok":
        return {"status": run.attrs["status"]}
    run = last_half(run)
    catch, biomass = run["catch"].values.sum(axis=1), run["mean_biomass"].values
    living = biomass[:, is_living(run["mean_biomass"])]
    return {
        "catch": catch.mean(),
        "catch_cv": float(cv(catch)) if catch.any() else np.nan,
        "fish_biomass": biomass[:, run["kind"].values == "fish"].sum(axis=1).mean(),
        # Guild by guild: in a sum, the strong and weak year classes of a cycle would cancel.
        "web_cv": cv(living, axis=0) @ living.sum(axis=0) / (living.sum() or np.nan),
        "status": "ok",
    }


def yield_curve(
    model: Model,
    gears: Gear | Iterable[Gear] | Mapping[str, Gear],
    efforts: Iterable[float] = _EFFORTS,
    *,
    years: int = 100,
    settle: int = 300,
    workers: int | None = None,
    progress: bool = False,
    **options: Any,
) -> pd.DataFrame:
    """Fish with each gear at each effort, and measure the yield and how much it varies.

    Parameters
    ----------
    gears : Gear, several, or a mapping from names to gears
    years, settle : int
        Each fishery runs for `years` after the same `settle` unfished years. Its second half is
        measured.
    workers : int, optional
        Threads; by default one for each core.
    **options
        For `atnx.simulate`, such as `noise` and `seed`. All fisheries have the same noise.

    Returns
    -------
    DataFrame
        A row for each `gear` and `effort`: the mean yearly `catch`, its `catch_cv`, the
        `fish_biomass`, `web_cv` (the living guilds' CVs, weighted by biomass) and the run's
        `status`. `attrs` records the model, settings and seed.
    """
    require_model(model)
    years = require_count("years", years, low=4)
    if not isinstance(gears, Mapping):
        gears = {repr(gear): gear for gear in (gears if isinstance(gears, Iterable) else [gears])}
    efforts = list(efforts) if isinstance(efforts, Iterable) else [efforts]
    fisheries = [(name, Fishing(gears[name], effort)) for name in gears for effort in efforts]
    if not fisheries:
        raise InputError("Give at least one gear and one effort.")
    for gear in gears.values():
        gear.selectivity(model)  # refuses a gear that does not suit the model, before the work
    unfished = settled(model, settle, None, options)
    outcomes = each_branch(
        lambda entry: _outcome(simulate(model, years, entry[1], **options)),
        fisheries,
        workers,
        progress,
    )
    rows = [
        {"gear": name, "effort": fishing.effort} | (outcome or {"status": "failed"})
        for (name, fishing), outcome in zip(fisheries, outcomes, strict=True)
    ]
    table = pd.DataFrame(rows, columns=_COLUMNS)
    kept = ("model", "biomass_unit", "noise", "seed", "rtol", "atol", "atnx_version")
    table.attrs = {name: unfished.attrs[name] for name in kept} | {
        "gears": {name: repr(gear) for name, gear in gears.items()},
        "settle": settle,
        "years": years,
    }
    return table
