"""What a web is made of: biomass shares, ages, trophic positions, and how alike two webs are."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from atnx._common.errors import InputError, listing
from atnx._common.labels import distinct_names
from atnx.measures.selection import By, Period, biomass_of, is_living, members, named, within
from atnx.model import Model
from atnx.model.schema import FISH
from atnx.simulation.results import model_of


def _averaged(run: xr.Dataset, years: Period | None, variable: str | None) -> xr.DataArray:
    """Return each guild's mean over a period and over any replicates."""
    data = within(biomass_of(run, variable), years)
    return data.mean([name for name in data.dims if name != "guild"])


def biomass_shares(
    run: xr.Dataset,
    by: By = "group",
    years: Period | None = None,
    *,
    of: str | Iterable[str] | None = None,
    variable: str | None = None,
) -> pd.Series:
    """Return percentages of the living biomass, or of the guilds named in `of`, such as "fish".

    Biomass is first averaged over `years`. The other arguments are as in `totals`.
    """
    biomass = _averaged(run, years, variable)
    counted = is_living(biomass) if of is None else named(biomass, of)
    parts = {
        label: biomass.values[mask & counted].sum()
        for label, mask in members(biomass, by).items()
        if not isinstance(by, str) or (mask & counted).any()
    }
    shares = pd.Series(parts, name="percent", dtype=float) / biomass.values[counted].sum()
    return 100 * shares.rename_axis(by if isinstance(by, str) else "label")


def age_structure(
    run: xr.Dataset, years: Period | None = None, *, variable: str | None = None
) -> pd.DataFrame:
    """Return the percentage of each fish's biomass (rows) that is in each stage (columns)."""
    guilds = _averaged(run, years, variable).to_dataframe(name="amount")
    fish = guilds[guilds.kind == "fish"]
    if fish.empty:
        raise InputError("This result has no fish, so no age structure.")
    table = fish.pivot(index="species", columns="stage", values="amount").loc[fish.species.unique()]
    return 100 * table.div(table.sum(axis=1), axis=0)


def trophic_positions(web: Model | xr.Dataset, *, exclude: str | Iterable[str] = ()) -> pd.Series:
    """Return each living guild's prey-averaged trophic position (Levine 1980).

    Producers and detritus are at 1. The guilds in `exclude` are left out, also from every diet.
    A guild that this leaves with no path to a producer or to detritus gets NaN. As in
    `Model.trophic_levels`, a balanced animal's prey count by their flows.
    """
    model = web if isinstance(web, Model) else model_of(web)
    gone = model.select(exclude)
    positions = pd.Series(model._levels_without(gone), model.names, name="trophic_position")
    return positions[~gone & (model.parameters.kind <= FISH)].rename_axis("guild")


def mean_trophic_position(
    run: xr.Dataset,
    years: Period | None = None,
    *,
    exclude: str | Iterable[str] = (),
    variable: str | None = None,
) -> float:
    """Return the mean of `trophic_positions`, weighted by biomass or by, say, "catch"."""
    biomass = _averaged(run, years, variable).to_series()
    positions = trophic_positions(run, exclude=exclude).reindex(biomass.index).dropna()
    weights = biomass[positions.index]
    return float(positions @ weights / weights.sum()) if weights.any() else np.nan


def _amounts(values: Any) -> pd.Series:
    try:
        amounts = pd.Series(
            values.to_series() if hasattr(values, "coords") else values, dtype=float
        )
    except (TypeError, ValueError) as error:
        raise InputError(f"A community must be one row of numbers: {error}") from error
    amounts.index = pd.Index(distinct_names("A community", amounts.index))
    if (wrong := ~np.isfinite(amounts) | (amounts < 0)).any():
        raise InputError(
            f"Amounts must be finite and at least 0; see {listing(amounts.index[wrong])}."
        )
    if not amounts.any():
        raise InputError("A community needs at least one amount above 0.")
    return amounts


def similarity(first: Any, second: Any) -> float:
    """Return the weighted Pinkham-Pearson index: 1 for equal proportions, 0 for nothing shared.

    Amounts with names are matched by name, and one that is missing counts as 0.

    Examples
    --------
    >>> similarity({"perch": 1, "smelt": 3}, {"smelt": 10, "perch": 30})
    0.333...
    """
    one, other = _amounts(first), _amounts(second)
    if not all(isinstance(entry, Mapping | pd.Series | xr.DataArray) for entry in (first, second)):
        if len(one) != len(other):
            raise InputError(f"The communities have {len(one)} and {len(other)} amounts.")
        one, other = one.reset_index(drop=True), other.reset_index(drop=True)
    shares = np.array((one / one.sum()).align(other / other.sum(), fill_value=0.0))
    shares = shares[:, shares.any(axis=0)]
    return float(np.sum(shares.min(axis=0) / shares.max(axis=0) * shares.mean(axis=0)))
