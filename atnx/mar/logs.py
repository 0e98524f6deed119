"""The log of catches and counts, with an offset that suits their unit."""

from typing import Any

import numpy as np
import pandas as pd

from atnx._common.checks import require_number
from atnx._common.errors import InputError, listing, warn
from atnx._common.labels import as_name, labelled
from atnx.io.series import describe_time
from atnx.mar.pairs import require_columns

#: The share of one individual that is added to a count, as by Britten et al. (2014).
OFFSET = 0.1


def default_offset(column: pd.Series) -> float:
    """Return a tenth of the smallest amount that the sampling could usually see.

    That is one individual, where all values are multiples of the smallest, and otherwise the
    lowest decile above zero. Without zeros the offset hardly matters, and is at most 0.1.

    >>> default_offset(pd.Series([0, 1, 7])), default_offset(pd.Series([0, 1000, 7000]))
    (0.1, 100.0)
    """
    values = column.to_numpy(dtype=float)
    if not len(seen := values[values > 0]):
        return OFFSET
    unit = seen.min()
    if not (values == 0).any():
        unit = min(unit, 1)
    elif not np.allclose(seen / unit, np.round(seen / unit), rtol=0, atol=1e-6):
        unit = np.quantile(seen, 0.1, method="lower")
    return float(f"{OFFSET * unit:.12g}")


def log_abundance(values: pd.DataFrame, offset: Any, notes: list[str]) -> tuple[pd.DataFrame, Any]:
    """Return ``log(values + offset)``, and the offset: a number, or a dict if columns differ."""
    offsets = {name: default_offset(column) for name, column in values.items()}
    if (named := labelled(offset)) is not None:
        for name, number in zip(*named, strict=True):
            offsets[require_columns(values, name)[0]] = require_number("offset", number)
    elif offset is not None:
        offsets = dict.fromkeys(offsets, require_number("offset", offset))
    added = pd.Series(offsets)
    logs = plain_log(values + added.to_numpy())
    if swamped := list(values.columns[values[values > 0].median().to_numpy() < added.to_numpy()]):
        warn(
            f"The offset {offsets[swamped[0]]:g} is larger than most values of {listing(swamped)}, "
            "and hides their changes. Choose a smaller one, or give none (--offset, or offset=).",
            depth=2,
        )
    if sparse := list(values.columns[(values == 0).sum() > values.count() / 2]):
        warn(
            f"More than half the values are zero in {listing(sparse)}, which a MAR(1) model "
            "describes poorly. Sum rare species into groups, or leave them out.",
            depth=2,
        )
    if added.nunique() == 1:
        notes.append(f"Took log(value + {added.iloc[0]:g}).")
        return logs, float(added.iloc[0])
    each = listing((f"{name} {number:.4g}" for name, number in offsets.items()), 8)
    notes.append(f"Took log(value + offset), with an offset for each: {each}.")
    return logs, offsets


def plain_log(values: pd.DataFrame) -> pd.DataFrame:
    """Return the log of values that must be above zero."""
    for row, column in np.argwhere(values.to_numpy() <= 0)[:1]:
        raise InputError(
            f"{values.columns[column]!r} is {values.iloc[row, column]:g} at "
            f"{describe_time(values.index[row])}, which has no log. For catches, give an offset "
            "above 0 or treat zeros as missing."
        )
    return np.log(values)


def refuse_negative(catches: pd.DataFrame) -> None:
    """Refuse negative amounts, as a code if they are all alike and else as transformed data."""
    numbers = catches.to_numpy()
    for row, column in np.argwhere(numbers < 0)[:1]:
        distinct = np.unique(numbers[numbers < 0])
        if len(distinct) <= 2 and (distinct % 1 == 0).all():
            codes = " ".join(map(as_name, distinct))
            remedy = f"If it marks a missing value, give --missing {codes} (or missing=)."
        elif (numbers < 0).mean() < 0.02:
            remedy = "Correct it, or leave it blank."
        else:
            remedy = (
                "If the column is no species, name those that are (--columns); if all the data "
                "are already transformed, use --no-log (log=False)."
            )
        raise InputError(
            f"{catches.columns[column]!r} is negative ({numbers[row, column]:g}) at "
            f"{describe_time(catches.index[row])}, which no catch or count can be. {remedy}"
        )
