"""Tables of fishing mortality, of effort and of catch."""

from typing import Any

import pandas as pd
import xarray as xr

from atnx._common.checks import require_number
from atnx._common.errors import InputError, listing
from atnx.fishing import Mortality
from atnx.io.sources import Source
from atnx.io.tables import read_table
from atnx.io.vocabulary import Vocabulary
from atnx.io.yearly import YEAR, read_by_year

_RATE_COLUMNS = ("F_per_season", "F", "mortality", "fishing_mortality")
_EFFORT = Vocabulary(year=YEAR, value=["fishing? effort"])
_CATCHES = Vocabulary(
    year=YEAR,
    name=["guild|group|species|stock|taxon name?"],
    value=["total? catch|landing|yield|harvest|quota"],
)


def _column(table: pd.DataFrame, *names: str) -> pd.Series:
    found = [name for name in names if name in table]
    if len(found) != 1:
        raise InputError(
            f"{table.attrs['source']} needs one column named {' or '.join(names)}. "
            f"It has: {listing(table.columns)}."
        )
    cells = table[found[0]]
    if cells.empty:
        raise InputError(f"{table.attrs['source']} has no rows below its header.")
    if cells.isna().any():
        raise InputError(f"{_place(cells, cells.isna().idxmax())} is blank. Give a value.")
    return cells


def _place(cells: pd.Series, line: Any) -> str:
    return f"{cells.attrs['source']}, line {line}: {cells.name}"


def _by_key(keys: pd.Series, values: pd.Series) -> dict[Any, float]:
    if (again := keys.duplicated()).any():
        line = again.idxmax()
        raise InputError(f"{_place(keys, line)} {keys[line]} is there twice. Keep one row.")
    return {keys[line]: require_number(_place(values, line), cell) for line, cell in values.items()}


def _in_period(table: pd.DataFrame, period: str | None) -> pd.DataFrame:
    if period is None and "period" not in table:
        return table
    labels = _column(table, "period")
    if period is None and labels.nunique() == 1:
        return table
    if not (chosen := labels.str.casefold() == str(period).casefold()).any() or period is None:
        raise InputError(
            f"{table.attrs['source']} has the periods {listing(labels.unique())}. "
            "Choose one (--period, or period=)."
        )
    return table[chosen]


def read_mortality(source: Source, period: str | None = None, **options: Any) -> Mortality:
    """Return the gear in a table with the columns `guild` and `F`, and perhaps `period`.

    `options` are those of `read_table`.
    """
    text = ("guild", "period")
    table = _in_period(
        read_table(source, expect=text + _RATE_COLUMNS, text=text, **options), period
    )
    return Mortality(_by_key(_column(table, "guild"), _column(table, *_RATE_COLUMNS)))


def read_effort(source: Source, **options: Any) -> dict[int, float]:
    """Return effort by year from a table with the columns `year` and `effort`."""
    table = read_by_year(source, _EFFORT, only="effort", **options)
    where = table.attrs["source"]
    return {
        int(year): require_number(f"{where}: the effort of year {year}", effort)
        for year, effort in zip(table.index, table.iloc[:, 0], strict=True)
    }


def read_catches(source: Source, **options: Any) -> pd.DataFrame:
    """Read catches by year, for `atnx.fishing.from_catches`.

    The file has a column `year` and one for each guild, species or group; or the columns `year`,
    `guild` and `catch`; or a row for each, with the years across. A dash is a catch of 0, and a
    total beside its parts is left out. `options` are those of `atnx.read_forcing`.
    """
    return read_by_year(source, _CATCHES, dash="zero", **options)


def read_quota(source: Source, **options: Any) -> pd.Series:
    """Return one gear's catch by year, from a table with the columns `year` and `catch`."""
    table = read_catches(source, **options)
    if table.shape[1] != 1:
        raise InputError(
            f"{table.attrs['source']} has catches of {listing(table.columns)}. One gear takes one "
            "column; for a catch of each, use --catches."
        )
    return table.iloc[:, 0].dropna()


def catch_table(run: xr.Dataset) -> pd.DataFrame | None:
    """Return a run's catch and discards by year, gear and guild; or None if it has no gears.

    `effort` and `shortfall` are the gear's, and stand in each of its rows. A guild that a gear
    never catches has none.
    """
    if "gear_catch" not in run:
        return None
    names = {"gear_catch": "catch", "gear_discards": "discards"}
    table = run[[*names, "effort", "shortfall"]].reset_coords(drop=True).rename(names)
    table = table.to_dataframe(run["gear_catch"].dims)
    caught = table.catch.groupby(["gear", "guild"]).transform("any")
    # A gear that caught nothing keeps one guild's rows, for its effort and its shortfall.
    idle = ~table.catch.groupby("gear").transform("any")
    first = table.index.get_level_values("guild") == run["guild"].values[0]
    table = table[caught | (idle & first)].reset_index()
    return table.assign(guild=table.guild.mask(idle[caught | (idle & first)].to_numpy()))
