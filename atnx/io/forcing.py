"""Read tables by year: a column for each name, or a row for each year and name."""

import re
from typing import Any

import pandas as pd

from atnx._common.checks import require_count
from atnx._common.errors import InputError, listing
from atnx._common.limits import YEARS
from atnx.io.reading import Reading
from atnx.io.sources import Source
from atnx.io.tables import ROW_NAMES, read_table
from atnx.io.vocabulary import Vocabulary, split_unit
from atnx.model.addresses import COLUMNS, SETTINGS

YEAR = ["calendar? year|yr", "date|time"]
_FORCING = Vocabulary(year=YEAR, name=["target|variable|parameter|driver"], value=["value"])
_REMARKS = Vocabulary(remark=["note|comment|remark|source|reference"])
_DATE = re.compile(r"(\d{4})-\d\d-\d\d.*|\d\d?[./]\d\d?[./](\d{4})")
# R's read.csv and MATLAB's readtable turn the colon of a heading into a point or an underscore.
_MANGLED = re.compile(f"({'|'.join(sorted(COLUMNS, key=len, reverse=True))})[._ ](.+)", re.I)


def _place(table: pd.DataFrame, line: Any, column: Any) -> str:
    return f"{table.attrs['source']}, line {line}: {column}"


def _years(table: pd.DataFrame, column: str) -> pd.Series:
    years = {}
    for line, cell in table[column].items():
        if pd.isna(cell):
            raise InputError(f"{_place(table, line, column)} is blank. Give a year.")
        dated = _DATE.fullmatch(cell) if isinstance(cell, str) else None
        year = int(dated[1] or dated[2]) if dated else cell
        years[line] = require_count(_place(table, line, column), year, limit=YEARS)
    return pd.Series(years, name="year")


def _numbers(table: pd.DataFrame, column: str) -> pd.Series:
    for line, cell in table[column].items():
        if isinstance(cell, str):
            raise InputError(f"{_place(table, line, column)} is {cell!r}. Give a number, or none.")
    return Reading().without_codes(table[column].astype(float))


def _refuse_repeats(table: pd.DataFrame, keys: pd.DataFrame) -> None:
    if (again := keys.duplicated()).any():
        what = " of ".join(map(str, keys.loc[again.idxmax()]))
        raise InputError(
            f"{_place(table, again.idxmax(), 'year')} {what} is there twice. Keep one."
        )


def read_by_year(source: Source, headings: Vocabulary, **options: Any) -> pd.DataFrame:
    """Return a wide or long table as numbers by year and name.

    `headings` knows the roles "year", and for a long table "name" and "value".
    """
    table = read_table(source, expect=headings, text=["name"], **options)
    table = table.drop(columns=[name for name in table if _REMARKS.role(name)])
    where = table.attrs["source"]
    found = {role: match.heading for role, match in headings.find(list(table), where).items()}
    year = found.get("year", ROW_NAMES)
    if year not in table:
        raise InputError(f"{where} needs a column named year. It has: {listing(table.columns)}.")
    if table.empty or table.shape[1] < 2:
        raise InputError(f"{where} needs a column beside the year, and a row below its header.")
    years = _years(table, year)
    if "name" in found and "value" in found:
        if (blank := table[found["name"]].isna()).any():
            raise InputError(f"{_place(table, blank.idxmax(), found['name'])} is blank. Name it.")
        long = pd.DataFrame({"year": years, "name": table[found["name"]]})
        _refuse_repeats(table, long)
        long["value"] = _numbers(table, found["value"])
        wide = long.set_index(["year", "name"]).value.unstack()[long.name.unique()]
    else:
        _refuse_repeats(table, years.to_frame())
        columns = {name: _numbers(table, name) for name in table if name != year}
        wide = pd.DataFrame(columns).set_axis(pd.Index(years))
    wide = wide.sort_index().rename_axis(columns=None)
    wide.attrs["source"] = where
    return wide


def _target(heading: str) -> str:
    """Return the target that a heading stands for, or else the heading."""
    if ":" in heading or re.sub(r"[\s.-]+", "_", heading.lower()) in (*COLUMNS, *SETTINGS):
        return heading
    if re.fullmatch(
        r"(water\W*_?)?temp(erature)?([\W_]+(deg\w*\W*)?(c|celsius)\W*)?", heading, re.I
    ):
        return "temperature"
    mangled = _MANGLED.fullmatch(heading) if not split_unit(heading).unit else None
    return f"{mangled[1]}:{mangled[2]}" if mangled else heading


def read_forcing(source: Source, **options: Any) -> pd.DataFrame:
    """Read a table of forcing for `atnx.simulate`, from a CSV, text or spreadsheet file.

    Parameters
    ----------
    source : path
        It has a column `year` and one for each target; or the columns `year`, `target` and
        `value`. NA and codes such as -999 are blanks. A column of notes is passed over.
    **options
        `sheet`, `encoding`, `separator` and `decimal`, for a file that leaves them in doubt.

    Returns
    -------
    DataFrame
        By year, with a column for each target.
    """
    return read_by_year(source, _FORCING, **options).rename(columns=_target)
