"""The usual tables of a run, and what became of its guilds."""

from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from atnx.measures.baselines import already_warned
from atnx.measures.cascades import abundance_cascade, variation_cascade
from atnx.measures.periods import fishing_periods
from atnx.measures.regimes import FADED
from atnx.measures.selection import By, biomass_of, clock, is_living, totals, within
from atnx.measures.variation import cv
from atnx.model import Model

_RECENT_YEARS = 50


def recent_years(run: xr.Dataset) -> tuple[int, int]:
    """Return the last 50 years of a run, or the second half of a short one."""
    years = within(biomass_of(run), None)["year"].values
    return int(years[-min(_RECENT_YEARS, (len(years) + 1) // 2)]), int(years[-1])


def has_baseline(run: xr.Dataset) -> bool:
    """Return whether a run is fished, after some years that are not."""
    return "fished" in run and bool(run["fished"].any()) and not np.ravel(run["fished"])[0]


def with_baseline(run: xr.Dataset, earlier: xr.Dataset | None) -> xr.Dataset:
    """Return a run's series, after those of the unfished run that it continues if there is one."""
    if earlier is None or not run["fished"].any() or earlier["fished"].any():
        return run
    if not earlier["guild"].equals(run["guild"]) or earlier["year"][-1] + 1 != run["year"][0]:
        return run
    names = ["mean_biomass", "catch", "fished"]
    return xr.concat([earlier[names], run[names]], "year", coords="minimal", compat="override")


def _levels(series: xr.DataArray, by: By) -> pd.DataFrame:
    """Return the mean and CV over time of each label, averaged over any replicates."""
    values = series.values.reshape(-1, *series.shape[-2:])
    table = pd.DataFrame({"biomass": values.mean(axis=(0, 1))}, series["label"].values.tolist())
    if series.sizes[clock(series)] > 1:
        table["cv"] = cv(values, axis=1).mean(axis=0)
    return table.rename_axis(by if isinstance(by, str) else "label")


def run_table(run: xr.Dataset, by: By = "group") -> pd.DataFrame:
    """Return the mean `biomass`, its `cv` between years, and any yearly `catch`.

    They cover the recent years. A run that is fished after a while has the cascades instead: the
    fished years, with `biomass_before`, `cv_before` and each `_change` in percent. The attributes
    `years` and `years_before` give the periods.
    """
    before, years = fishing_periods(run) if has_baseline(run) else (None, recent_years(run))
    table = _levels(totals(run, by, years), by)
    if before is not None:
        cascades = {"biomass": abundance_cascade(run, by=by)}
        if "cv" in table and before[0] < before[1]:
            with already_warned():
                cascades["cv"] = variation_cascade(run, by=by)
        ends = {"before": "_before", "after": "", "change_percent": "_change"}
        columns = {
            name + end: cascade[column]
            for name, cascade in cascades.items()
            for column, end in ends.items()
        }
        table = pd.DataFrame(columns)
    if "catch" in run and run["catch"].any():
        table["catch"] = _levels(totals(run, by, years, variable="catch"), by)["biomass"].to_numpy()
    table.attrs = {"years": years, "years_before": before}
    return table


def integration_table(run: xr.Dataset, by: By = "group") -> pd.DataFrame:
    """Return the biomass at the `start` and the `end`, and its mean and `cv` in the second half."""
    series = totals(run, by)
    times = series["time"].values
    table = _levels(series.isel(time=times >= (times[0] + times[-1]) / 2), by)
    table.insert(0, "start", series.values[0])
    table.insert(1, "end", series.values[-1])
    return table


def catch_in_fished_years(run: xr.Dataset) -> pd.Series:
    """Return the mean catch of each group that is caught: in the fished years, or else in all."""
    catch, fished = pd.DataFrame(run["catch"].values), run["fished"].values
    mean = catch[fished | ~fished.any()].mean().groupby(run["group"].values, sort=False).sum()
    return mean[mean > 0]


class Fates(NamedTuple):
    """The guilds that `died`, with the year (0: from the start); that are `starving`, with no food
    left; and that are `fading`, below a millionth of their peak and still falling."""

    died: dict[str, int]
    starving: list[str]
    fading: list[str]


def fates(model: Model, run: xr.Dataset) -> Fates:
    """Return what became of the guilds in one run of a model."""
    names, arrays, year = np.array(model.names), model.parameters, run["extinction_year"].values
    dead = np.isfinite(year)
    died = {str(names[n]): int(year[n]) for n in np.argsort(year, kind="stable")[: dead.sum()]}
    if not run.sizes["year"]:
        return Fates(died, [], [])
    means = run["mean_biomass"].values
    recent = within(run["mean_biomass"], recent_years(run)).values
    present = (recent.max(axis=0) > 0) & ~dead
    fed = np.bincount(arrays.consumer, present[arrays.resource], len(names)) > 0
    starving = np.isin(run["kind"], ["consumer", "fish"]) & present & ~fed
    starving &= arrays.outside_share == 0
    fading = (means[-1] < FADED * means.max(axis=0)) & (means[-1] <= recent.min(axis=0))
    fading &= is_living(run["mean_biomass"]) & ~dead & ~starving
    return Fates(died, names[starving].tolist(), names[fading].tolist())
