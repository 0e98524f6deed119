"""A change in percent of its baseline, and whether it can be told from zero."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from atnx._common.typing import FloatArray

RISES, FALLS, NO_CHANGE, UNCLEAR = "rises", "falls", "no change", "unclear"
NO_BASELINE = "no baseline"


def percent_change(before: ArrayLike, after: ArrayLike, floor: float = 0) -> FloatArray:
    """Return the change in percent of `before`, or NaN where that is not above `floor`.

    >>> percent_change([4, 0, -2], [5, 1, 1])
    array([25., nan, nan])
    """
    old, new = np.broadcast_arrays(np.asarray(before, float), np.asarray(after, float))
    usable = np.isfinite(old) & (old > floor)
    return 100 * (np.divide(new, old, out=np.full(old.shape, np.nan), where=usable) - 1)


def largest(changes: pd.Series, most: int) -> list[Any]:
    """Return the labels of the `most` values that are largest in size, in their own order.

    >>> largest(pd.Series({"a": 2, "b": 1, "c": None, "d": -3}), 2)
    ['a', 'd']
    """
    return changes.index[changes.index.isin(changes.abs().fillna(-1).nlargest(most).index)].tolist()


def verdicts(
    change: ArrayLike,
    low: ArrayLike,
    high: ArrayLike,
    negligible: float,
    missing: str = NO_BASELINE,
) -> NDArray[np.str_]:
    """Say in a word what each change is. `low` and `high` may be NaN, for no interval.

    >>> verdicts([9, 9, 1, -9], [5, -1, 0, -10], [12, 12, 1, -8], negligible=2).tolist()
    ['rises', 'unclear', 'no change', 'falls']
    """
    change, low, high = (np.asarray(values, float) for values in (change, low, high))
    small = np.fmax(np.abs(change), np.fmax(np.abs(low), np.abs(high))) < negligible
    unclear = (low <= 0) & (high >= 0) | (np.abs(change) < negligible)
    return np.select(
        [np.isnan(change), small, unclear, change > 0], [missing, NO_CHANGE, UNCLEAR, RISES], FALLS
    )


def spread(values: FloatArray, level: float) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Return the mean along the first axis, and the range in which a further value would fall.

    With under 2 / (1 - `level`) values that is from the least to the greatest. NaN is left out.
    """
    counts = (~np.isnan(values)).sum(axis=0)
    ordered, last = np.sort(values, axis=0), np.maximum(counts - 1, 0)

    def quantile(share: float) -> FloatArray:
        # A further value falls below the k-th of n with the chance k / (n + 1).
        place = np.clip(share * (counts + 1) - 1, 0, last)
        below, above = (
            np.take_along_axis(ordered, rounded(place).astype(int)[None], axis=0)[0]
            for rounded in (np.floor, np.ceil)
        )
        return below + place % 1 * (above - below)

    mean = np.nansum(values, axis=0) / np.where(counts > 0, counts, np.nan)
    return mean, quantile((1 - level) / 2), quantile((1 + level) / 2)


def paired_change(
    before: FloatArray, after: FloatArray, level: float, floor: float = 0
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Return the change in the mean of (replicates, ...) pairs, and the `spread` of their changes.

    Pairs without a baseline are left out. Where they are the majority there is no change to give.
    """
    each = percent_change(before, after, floor)
    usable = ~np.isnan(each)
    usable &= 2 * usable.sum(axis=0) > (~np.isnan(after)).sum(axis=0)
    totals = (np.where(usable, values, 0).sum(axis=0) for values in (before, after))
    _, low, high = spread(np.where(usable, each, np.nan), level)
    return np.clip(percent_change(*totals), low, high), low, high
