"""Read a table of forcing."""

import re
from typing import Any

import pandas as pd

from atnx.io.sources import Source
from atnx.io.vocabulary import Vocabulary, split_unit
from atnx.io.yearly import YEAR, read_by_year
from atnx.model.addresses import COLUMNS, SETTINGS

_FORCING = Vocabulary(year=YEAR, name=["target|variable|parameter|driver"], value=["value"])
# R's read.csv and MATLAB's readtable turn the colon of a heading into a point or an underscore.
_MANGLED = re.compile(f"({'|'.join(sorted(COLUMNS, key=len, reverse=True))})[._ ](.+)", re.I)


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
        `value`; or a row for each target, with the years across. NA and codes such as -999 are
        blanks. A column of notes is passed over.
    **options
        `sheet`, `encoding`, `separator` and `decimal`, for a file that leaves them in doubt.

    Returns
    -------
    DataFrame
        By year, with a column for each target.
    """
    return read_by_year(source, _FORCING, **options).rename(columns=_target)
