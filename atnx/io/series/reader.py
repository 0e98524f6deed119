"""The steps from a table as it was written to a series."""

import re
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from atnx._common.errors import InputError, listing, suggest
from atnx._common.labels import as_name
from atnx.io.reading import Entry, Reading
from atnx.io.series import layout, rows, samples
from atnx.io.series.across import times_down
from atnx.io.series.cells import BELOW_LIMIT, Amounts
from atnx.io.series.columns import LABELS, OTHER_ROLES, column_roles, roles_by_heading
from atnx.io.series.files import Source, naming, read_cells
from atnx.io.series.names import find_column, one_spelling, quoted, require_column, several
from atnx.io.times import find_time_columns, time_index, time_roles

_CHOICES = {
    "absent": ("zero", "missing"),
    "blank": ("zero", "missing"),
    "dash": (None, "zero", "missing"),
    "below_limit": (None, *BELOW_LIMIT),
    "duplicates": (None, "sum", "mean"),
    "sites": (None, *samples.SITES),
}


def read_series(
    source: Source,
    *,
    sheet: str | None = None,
    encoding: str | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    time: Any = None,
    date_order: str | None = None,
    species: str | None = None,
    value: str | None = None,
    absent: str = "zero",
    duplicates: str | None = None,
    where: Any = None,
    site: Any = None,
    sites: str | None = None,
    missing: Any = None,
    blank: str = "missing",
    dash: str | None = None,
    below_limit: str | None = None,
    covariates: Any = (),
) -> pd.DataFrame:
    """Read a series from a text file or a workbook, given as a path or as bytes.

    `sheet`, `encoding`, `separator` and `decimal` are for a file that leaves them in doubt. The
    other options, and the result, are those of `series_table`.

    Examples
    --------
    >>> content = b"Species,1990/91,1991/92,1992/93\\nPerch,12,9*,-999\\nPike,3,4,2"
    >>> read_series(content).Perch.to_dict()
    {1990: 12.0, 1991: 9.0, 1992: nan}
    """
    options = dict(locals())
    opening = [
        options.pop(name) for name in ("source", "sheet", "encoding", "separator", "decimal")
    ]
    table = read_cells(*opening)
    with naming(source):
        return series_table(table, **options)


def series_table(
    table: pd.DataFrame,
    *,
    time: Any = None,
    date_order: str | None = None,
    species: str | None = None,
    value: str | None = None,
    absent: str = "zero",
    duplicates: str | None = None,
    where: Any = None,
    site: Any = None,
    sites: str | None = None,
    missing: Any = None,
    blank: str = "missing",
    dash: str | None = None,
    below_limit: str | None = None,
    covariates: Any = (),
) -> pd.DataFrame:
    """Return a table that is long, wide or has its times across as a wide one, indexed by time.

    Parameters
    ----------
    table : DataFrame
    time : column name or names, optional
        A date or a count; a date and a time of day; year and month, and perhaps day and time of
        day; or a year and a count within it. By default the index, if it is named or holds dates,
        and otherwise found from the headings.
    date_order : {"dmy", "mdy", "ymd"}, optional
        Needed only where the dates could be read in two ways.
    species, value : column names, optional
        Those of a long table. By default found from the headings and contents.
    absent : {"zero", "missing"}
        In a long table, a species that has no row at a time when others have.
    duplicates : {"sum", "mean"}, optional
        Combine rows of the same time, site and species, which are otherwise refused.
    where : str, list of str, or mapping of column to values, optional
        The rows to keep, as "lake=Upper", "gear!=seine" or "year>=1990". All must hold, but
        several values for one column are alternatives.
    site : column name or names, or "none", optional
        By default found from the headings.
    sites : {"replicates", "sum", "mean"}, optional
        What to do with several sites, which are otherwise refused. A sum or mean is missing at a
        time that lacks one of them.
    missing : values, optional
        More codes for a missing value, beside NA, -999 and the like.
    blank, dash : {"zero", "missing"}
        An amount that is blank, and one that is a dash. By default the table must show what it
        means by a dash.
    below_limit : {"half", "zero", "limit", "missing"}, optional
        An amount such as "<2", which is otherwise refused.
    covariates : column names
        Further columns of a long table to keep, as their mean at each time.

    Returns
    -------
    DataFrame
        In order of time. The index holds dates, numbers, or pairs of year and count. Columns that
        are no species are kept; `species_columns` tells them apart. ``attrs["notes"]`` says how
        the table was read. With replicates, rows run by site, and ``attrs["site"]`` names the
        column of sites.
    """
    given = locals()
    for name, known in _CHOICES.items():
        if given[name] not in known:
            choices = suggest(given[name], filter(None, known))
            raise InputError(f"{name} cannot be {given[name]!r}. {choices}")
    if not isinstance(table, pd.DataFrame) or table.empty:
        raise InputError("The series must be a table with at least one row.")
    if table.columns.has_duplicates:
        raise InputError(f"Two columns are named {table.columns[table.columns.duplicated()][0]!r}.")
    said, table = table.attrs, table.copy(deep=False)
    table.attrs = {}  # pandas copies them at every step
    settled = (
        bool(said.get("notes")) and time is species is value is None and any(table.index.names)
    )
    if site is None and said.get("site") in table.columns:
        site, sites = said["site"], sites or "replicates"

    reading = Reading()
    long = None if settled or time is not None else times_down(table, reading)
    if long is not None:
        table, value = long, long.columns[-1]
    amounts = Amounts(
        table,
        reading,
        decimal=said.get("decimal"),
        missing=missing,
        blank=blank,
        dash=dash,
        below_limit=below_limit,
    )
    times, table = _timed_rows(table, time, date_order, where, species, said, reading)
    found = _place(table, times, amounts, reading, settled, species, value, site, covariates)
    if found.sites is None and sites and site is None and not where:
        raise InputError("No column seems to name several sites. Name it (--site, or site=).")
    if found.sites is not None and not sites:
        shared = found.keys.drop_duplicates(["site", "time"]).time.duplicated().any()
        if not (duplicates and shared):
            samples.refuse_sites(found, duplicates)
    samples.refuse_mixed_units(found)
    if not duplicates:
        samples.refuse_duplicates(found)
    wide = samples.samples(found, absent, duplicates, reading)
    wide = samples.by_time(found, wide, sites, duplicates, reading)
    if long is not None and "value" not in wide:
        wide = wide.rename(columns={value: "value"})
    amounts.report()
    _describe(wide, found, reading, doubt=not settled and site is None)

    if settled:  # only what this second reading changed is news
        earlier = [Entry(*entry) for entry in said.get("reading", ())]
        news = [
            entry for entry in reading.entries if _is_news(entry, earlier, bool(where or sites))
        ]
        Reading(entries=news).warn(4)
        reading.entries = earlier + news
    else:
        reading.warn(4)
        if long is not None:
            reading.forget_columns(set(map(str, long.columns[-2:])))
    notes = list(said["notes"]) if settled and "reading" not in said else []
    wide.attrs = {"notes": notes + reading.lines(), "reading": list(map(tuple, reading.entries))}
    if found.sites is not None and sites == "replicates":
        wide.attrs["site"] = found.sites.name
    return wide


def _is_news(entry: Entry, earlier: list[Entry], chosen: bool) -> bool:
    repeats = entry.kind == "column" or entry.text.startswith("Took a blank as missing")
    return entry not in earlier and not repeats and (chosen or entry.kind != "layout")


def _index_as_columns(table: pd.DataFrame) -> tuple[pd.DataFrame, list[Any] | None]:
    """Move an index that means something into the columns, and return those that are times."""
    index = table.index.to_timestamp() if isinstance(table.index, pd.PeriodIndex) else table.index
    if isinstance(index, pd.DatetimeIndex):
        index = index.rename(index.name or "date")
    elif index.dtype.kind in "iu" and index.name is None and not time_roles(table):
        index = index.rename("year" if 1800 <= index.min() <= index.max() <= 2100 else None)
    if not any(index.names) or index.name == "row":
        return table, None
    parts = index.to_frame(index=False)
    times = [name for name in parts if LABELS.role(name) not in ("site", "species")]
    rest = table.drop(columns=[name for name in parts if name in table]).reset_index(drop=True)
    labels = index if index.nlevels == 1 and times else pd.RangeIndex(len(table))
    return pd.concat([parts, rest], axis=1).set_axis(labels.rename(None)), times or None


def _timed_rows(
    table: pd.DataFrame,
    time: Any,
    date_order: str | None,
    where: Any,
    species: Any,
    said: dict[Any, Any],
    reading: Reading,
) -> tuple[pd.Index, pd.DataFrame]:
    """Return the time of each row that is kept, and its other columns."""
    table, indexed = _index_as_columns(table)
    names = [require_column(table, name) for name in several(time)] or indexed
    if not (indexed and time is None):
        parts = time_roles(table)
        lead = next((name for name in parts if parts[name] in ("date", "year")), None)
        probe = names[0] if names else lead or next(iter(parts), table.columns[0])
        table = table[rows.data_rows(table, probe, reading)]
    names = names or find_time_columns(table)

    wanted = rows.conditions(where)
    later = [each for each in wanted if rows.is_about_time(each, table.columns, names)]
    count, kept = len(table), np.ones(len(table), dtype=bool)
    for condition in wanted:
        if condition not in later:
            kept &= rows.on_cells(table, condition)
    table = _require_rows(table[kept], wanted)
    by_species = LABELS.candidates(table.columns).get("species")
    species = find_column(table, species or (by_species[0].heading if by_species else ""))
    table = table[rows.rows_of_parts(table, reading, keep=species)]
    if table.empty:
        raise InputError("Every row is a total of others.")
    times = time_index(table[names], date_order, from_1904=said.get("from_1904", False))
    for condition in later:
        kept = rows.on_times(times, condition, names[0])
        times, table = times[kept], _require_rows(table[kept], wanted)
    if wanted:
        reading.note("dropped", f"Kept {len(table)} of {count} rows: {listing(wanted)}.")

    spare = [] if indexed and time is None else list(time_roles(table, empty=True))
    # Beside a date, T is a temperature.
    spare = [name for name in spare if name not in names and str(name).casefold() != "t"]
    for name in names:
        reading.column(name, "time")
    for name in spare:
        reading.column(name, "not used")
    first = as_name(table[names[0]].iloc[0])
    if times.dtype.kind == "i" and re.fullmatch(r"\d+\D+\d+", first):
        reading.note("assumed", f"A year such as {first!r} counts as {times[0]}.")
    return times, table.drop(columns=[*names, *spare])


def _require_rows(table: pd.DataFrame, wanted: list[rows.Condition]) -> pd.DataFrame:
    if not len(table):
        raise InputError(f"No row has {' and '.join(map(str, wanted))}.")
    return table


def _place(
    table: pd.DataFrame,
    times: pd.Index,
    amounts: Amounts,
    reading: Reading,
    wide: bool,
    species: Any,
    value: Any,
    site: Any,
    covariates: Any,
) -> samples.Rows:
    """Find the columns of sites, species and amounts, and read the numbers."""
    if not len(table.columns):
        raise InputError("The table has times, and no other column.")
    shares = {name: amounts.share(column) for name, column in table.items()}
    numeric = [name for name, share in shares.items() if share >= 0.5]
    species, value = (
        name if name is None else require_column(table, name) for name in (species, value)
    )
    places = layout.site_columns(
        table, numeric, "none" if wide and site is None else site, [species, value]
    )
    sites = layout.site_labels(table, places) if places else None
    moments = pd.DataFrame(
        {"time": times.factorize()[0], "site": 0 if sites is None else sites.to_numpy()}
    )
    visits = moments.groupby("site").time.nunique()
    if site is None and (visits.quantile(0.9 if len(visits) >= 10 else 1) < 2):
        # Stations that are hardly ever visited again are samples of one place.
        places, sites, moments = [], None, moments.assign(site=0)
    if species is None and not wide:
        repeated = bool(moments.duplicated().any())
        species = layout.species_column(
            table, numeric, repeated, value is not None, [*places, value]
        )
    if sites is not None and sites.nunique() < 2:
        sites = None
    for name in places:
        reading.column(name, "site")
    outside = [found for name in several(covariates) if (found := find_column(table, name))]

    if species is None and value is None:
        other = roles_by_heading(list(table.columns))
        values = {
            name: _wide_column(
                column, shares[name], other.get(name), name in outside, amounts, reading
            )
            for name, column in table.items()
            if name not in places
        }
        return samples.Rows(table, times, _frame(values, table), None, sites, places)

    if value is None:
        value = layout.value_column(table, numeric, species, [*places, *outside])
    if value not in numeric:
        raise InputError(f"Column {value!r} does not hold numbers.")
    values = {value: amounts.numbers(table[value])}
    for name in outside:
        values.setdefault(name, amounts.numbers(table[name], living=False))
    for name in table:
        if name not in (*places, *outside):
            reading.column(
                name, {species: "names of species", value: "amounts"}.get(name, "not used")
            )
    names = None if species is None else one_spelling(table[species])
    if names is not None:
        for place in np.flatnonzero(names.isna().to_numpy() & (values[value] > 0).to_numpy())[:1]:
            raise InputError(
                f"Row {table.index[place]}, column {species!r} is blank. Name the species, or "
                f"leave such rows out (--where {quoted(f'{species}!=')})."
            )
        table = table.drop(columns=species)
    return samples.Rows(table, times, _frame(values, table), names, sites, places)


def _frame(columns: dict[Any, pd.Series], like: pd.DataFrame) -> pd.DataFrame:
    return pd.DataFrame({name: column.array for name, column in columns.items()}, like.index)


def _wide_column(
    column: pd.Series,
    share: float,
    other: str | None,
    needed: bool,
    amounts: Amounts,
    reading: Reading,
) -> pd.Series:
    """Return a column as numbers if it holds them. Only one that is used must be faultless."""
    if share < 0.5:
        if share >= 0.2 and not other and not LABELS.role(column.name):
            text = f"Left out {column.name!r}: it has numbers, but more cells that are none."
            reading.note("dropped", text, subject=column.name, doubtful=True)
        return column
    if other and not needed:
        with suppress(InputError):
            return amounts.numbers(column, living=False)
        return column
    return amounts.numbers(column, living=not needed)


def _describe(wide: pd.DataFrame, found: samples.Rows, reading: Reading, doubt: bool) -> None:
    """Say what each column of the result holds."""
    roles = column_roles(wide)
    for name, kind in roles.items():
        is_site = found.sites is not None and name == found.sites.name
        if not is_site and (found.species is None or kind != "species"):
            reading.column(name, OTHER_ROLES.get(kind, kind))
    if doubt and found.sites is None:
        samples.doubt_rotation(wide, [name for name in roles if roles[name] == "species"], reading)
