"""Pick a period and sets of guilds out of a result."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from atnx._common.checks import require_number
from atnx._common.errors import InputError, suggest
from atnx._common.labels import matching
from atnx._common.typing import BoolArray
from atnx.model.schema import NAMING

#: A way to divide the guilds: one of `DIVISIONS`, a list of names, or names by label.
By = str | Iterable[str] | Mapping[Any, str | Iterable[str]]
#: First and last year, both included; or one year.
Period = tuple[float, float] | float

DIVISIONS = (*NAMING, "trophic_level")


def biomass_of(run: xr.Dataset, variable: str | None = None) -> xr.DataArray:
    """Return a variable of a result; by default the season means, or `integrate`'s biomass."""
    if not isinstance(run, xr.Dataset) or "guild" not in run.dims:
        raise InputError(f"Expected a result of atnx.simulate, not {type(run).__name__}.")
    if "year" not in run.dims and "year" in run.coords:
        run = run.expand_dims("year")
    series = [
        name
        for name, array in run.items()
        if "guild" in array.dims and {"year", "time"} & set(array.dims)
    ]
    variable = variable or ("biomass" if "biomass" in run else "mean_biomass")
    if variable not in series:
        raise InputError(f"The result has no series {variable!r}. {suggest(variable, series)}")
    return run[variable]


def clock(data: xr.DataArray | xr.Dataset) -> str:
    """Return the name of the dimension along which time passes."""
    return "year" if "year" in data.dims else "time"


def within(data: xr.DataArray, period: Period | None) -> xr.DataArray:
    """Return the part of `data` in a period, which must lie inside the run."""
    name = clock(data)
    times = data[name].values
    if not times.size:
        raise InputError("The result is empty: the run stopped before its first year ended.")
    if period is None:
        return data
    ends: Any = (period, period) if np.ndim(period) == 0 else period
    if len(ends) != 2:
        raise InputError(f"A period is (first, last), with both ends included, not {period!r}.")
    first, last = (require_number("Each end of a period", end, -np.inf) for end in ends)
    if first > last:
        raise InputError(f"The period {first:g} to {last:g} ends before it starts.")
    chosen = (times >= first) & (times <= last)
    if first < times.min() or last > times.max() or not chosen.any():
        raise InputError(
            f"The period {first:g} to {last:g} is outside the run, which covers "
            f"{name}s {times.min():g} to {times.max():g}."
        )
    return data.isel({name: chosen})


def padded(data: xr.DataArray, *webs: xr.DataArray) -> xr.DataArray:
    """Return `data` on the guilds of all `webs`, with zeros for those that it lacks.

    A guild has the labels of the first web that holds it, so that every web sums the same sets.
    """
    labels = pd.concat([web["guild"].to_dataframe(name="name") for web in webs])
    labels = labels[~labels.index.duplicated()][list(DIVISIONS[1:])]
    return (
        data.reset_coords(drop=True)
        .reindex(guild=labels.index.to_list(), fill_value=0.0)
        .assign_coords({name: ("guild", cells.to_numpy()) for name, cells in labels.items()})
    )


def is_living(data: xr.DataArray) -> BoolArray:
    """Return a mask of the guilds that are neither detritus nor nutrients."""
    return ~np.isin(data["kind"].values, ["detritus", "nutrient"])


def named(data: xr.DataArray, names: str | Iterable[str]) -> BoolArray:
    """Return a mask of the guilds meant by names of guilds, fish species, groups or kinds."""
    return matching("result", names, [data[column].values for column in NAMING])


def members(data: xr.DataArray, by: By) -> dict[Any, BoolArray]:
    """Return a mask of guilds for each label of a division."""
    if isinstance(by, str):
        if by not in DIVISIONS:
            raise InputError(
                f"Cannot divide the guilds by {by!r}. {suggest(by, DIVISIONS)} "
                "To pick guilds or groups by name, give a list."
            )
        if by == "trophic_level":
            # Rounded first, so that a level of 2.5 less a rounding error goes up like 2.5.
            level = np.floor(data[by].values.round(9) + 0.5)
            level[~is_living(data)] = np.nan
            return {int(value): level == value for value in np.unique(level[~np.isnan(level)])}
        labels = np.where(is_living(data), data[by].values, "")
        masks = {label: labels == label for label in dict.fromkeys(labels.tolist()) if label}
    elif isinstance(by, Mapping):
        masks = {label: named(data, names) for label, names in by.items()}
    elif isinstance(by, Iterable):
        masks = {name: named(data, [name]) for name in by}
    else:
        raise InputError(f"by must be one of {', '.join(DIVISIONS)}, or names, not {by!r}.")
    if not masks:
        raise InputError(f"by={by!r} picks no guild of this result.")
    return masks


def totals(
    run: xr.Dataset, by: By = "group", years: Period | None = None, *, variable: str | None = None
) -> xr.DataArray:
    """Return the summed biomass of each set of guilds, year by year.

    Parameters
    ----------
    run : result
        Of `simulate`, `simulate_replicates` or `integrate`.
    by : str, list or mapping
        "guild", "species", "group", "kind" or "trophic_level" (to the nearest whole level) divide
        the living guilds. A list names guilds, species, groups or kinds, and a mapping gives such
        names for each label of your own.
    years : (first, last) or one year, optional
        Both ends are included. For a result of `integrate` these are times.
    variable : str, optional
        Such as "end_biomass" or "catch", in place of the season means.

    Returns
    -------
    (..., year, label) DataArray
    """
    data = within(biomass_of(run, variable), years).transpose(..., "guild")
    masks, values = members(data, by), data.values
    others = data.dims[:-1]
    return xr.DataArray(
        np.stack([values[..., mask].sum(axis=-1) for mask in masks.values()], axis=-1),
        {name: data[name].values for name in others} | {"label": list(masks)},
        (*others, "label"),
        name=data.name,
        attrs=data.attrs,
    )
