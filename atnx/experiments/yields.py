"""Yield and variability against effort, for each gear."""

import warnings
from collections.abc import Iterable, Mapping
from threading import Event
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from atnx._common import limits
from atnx._common.checks import require_count
from atnx._common.progress import Watcher
from atnx._common.provenance import provenance
from atnx.experiments.branches import control_branch, each_branch, last_half, settled
from atnx.experiments.scenario import Scenario
from atnx.fishing import Fishing, Gear, selectivity
from atnx.fishing.gears import gears_and_efforts
from atnx.measures.baselines import UnsettledWarning, drift
from atnx.measures.selection import is_living
from atnx.measures.variation import cv, web_cv
from atnx.model import Model
from atnx.model.model import require_model

_EFFORTS = (0, 0.125, 0.25, 0.5, 0.75, 1, 1.5, 2, 3)
_JUDGED = 50  # last years of settling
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
        "web_cv": float(web_cv(living)),
        "status": "ok",
    }


def yield_curve(
    model: Model,
    gears: Gear | Iterable[Gear] | Mapping[str, Gear],
    efforts: Iterable[float] = _EFFORTS,
    *,
    years: int = 100,
    settle: int | None = 300,
    workers: int | None = None,
    progress: Watcher = False,
    cancel: Event | None = None,
    **options: Any,
) -> pd.DataFrame:
    """Fish with each gear at each effort, and measure the yield and how much it varies.

    Parameters
    ----------
    gears : Gear, several, or a mapping from names to gears
    years, settle : int
        Each fishery runs for `years` after the same `settle` unfished years. Its second half is
        measured. With ``settle=None`` the model runs until it has settled, as in `atnx.compare`.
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
    years = require_count("years", years, low=4, limit=limits.YEARS)
    named, efforts = gears_and_efforts(gears, efforts)
    fisheries = [(name, Fishing(named[name], effort)) for name in named for effort in efforts]
    for gear in named.values():
        selectivity(gear, model)  # refuses a gear that does not suit the model, before the work
    unfished = settled(model, settle, None, options)
    recent = unfished["year"].values[-min(_JUDGED, (unfished.sizes["year"] + 1) // 2) :]
    if settle is not None and (clause := drift(unfished, (recent[0], recent[-1]))):
        text = f"The unfished lake was still changing: {clause}. Pass settle=None to let it settle."
        warnings.warn(text, UnsettledWarning, stacklevel=2)
    control = control_branch(model, None, options)
    outcomes = each_branch(
        lambda branch: _outcome(branch.run(years, unfished, **options)),
        [Scenario(fishing)._branch(control) for _, fishing in fisheries],
        workers,
        progress,
        cancel,
    )
    rows = [
        {"gear": name, "effort": fishing.effort} | (outcome or {"status": "failed"})
        for (name, fishing), outcome in zip(fisheries, outcomes, strict=True)
    ]
    table = pd.DataFrame(rows, columns=_COLUMNS)
    kept = ("model", "biomass_unit", "noise", "seed", "rtol", "atol")
    table.attrs = provenance(
        "yield curve",
        **{name: unfished.attrs[name] for name in kept}
        | {name: options[name] for name in ("noise", "seed") if options.get(name) is not None},
        gears={name: repr(gear) for name, gear in named.items()},
        settle=unfished.sizes["year"],
        years=years,
    )
    return table
