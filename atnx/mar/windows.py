"""Fits in sliding windows of years, and the trends in what they give."""

import warnings
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from atnx._common import limits
from atnx._common.checks import require_count
from atnx._common.errors import AtnxWarning, InputError, listing
from atnx._math.trends import FEWEST_POINTS, trend
from atnx.mar.fitting import estimate
from atnx.mar.pairs import Prepared, lagged_pairs
from atnx.mar.resampling import DRAWS, INTERVALS, LEVEL, resample
from atnx.mar.result import Fit

WIDTHS = (1, 5, 10)
#: The three indices of Britten et al.
INDICES = ("resilience", "reactivity", "resistance")
PAIRS_PER_COEFFICIENT = 5
TREND_COLUMNS = ["n", "slope", "slope_se", "p", "phi", "intercept"]
_PLACE = ["window", "first_year", "last_year", "year"]
_LIMITS = ["estimate", "lower", "upper"]


class Windows(NamedTuple):
    """The tables of `sliding_windows`. In each, `window` is a width and `year` a midpoint."""

    #: A row for each window and index, with its estimate and interval.
    indices: pd.DataFrame
    #: A row for each window and cell of B and C.
    coefficients: pd.DataFrame
    #: A row for each window: pairs used and dropped, instability, and any reason for no fit.
    fits: pd.DataFrame


def sliding_windows(
    series: Prepared,
    widths: Iterable[int] = WIDTHS,
    *,
    draws: int = DRAWS,
    seed: int = 0,
    level: float = LEVEL,
    intervals: str = INTERVALS[0],
    min_pairs: int | None = None,
    **model: Any,
) -> Windows:
    """Fit and bootstrap every run of so many years.

    Parameters
    ----------
    series : Prepared
    widths : whole numbers of years
    draws, seed, level, intervals
        As for `bootstrap`; 0 draws gives no intervals. A window's draws do not depend on which
        other windows are asked for.
    min_pairs : int, optional
        Windows with fewer pairs are left out. By default, 5 for each coefficient of an equation.
    **model
        `covariate_lag`, `intercept` and `free`, as for `fit`.

    Warns
    -----
    AtnxWarning
        About windows that are left out, and those that are unstable.
    """
    years = series.require_years()
    if require_count("draws", draws, 0, limit=limits.DRAWS) == 1:
        raise InputError("draws must be 0, or at least 2.")
    if min_pairs is None:
        min_pairs = advised_pairs(estimate(series, **model))
    min_pairs = require_count("min_pairs", min_pairs, 0)
    indices, coefficients = [], []
    fits: list[tuple[Any, ...]] = []
    widths = sorted({require_count("A window", width) for width in np.atleast_1d(np.array(widths))})
    for width in widths:
        for first in range(years[0], years[-1] - width + 2):
            last = first + width - 1
            place = (width, first, last, (first + last) / 2)
            try:
                part = series.between(first, last)
                if (
                    pairs := len(lagged_pairs(part, model.get("covariate_lag", 0)).later)
                ) < min_pairs:
                    raise InputError(f"Too few pairs: {pairs} of the {min_pairs} needed.")
                fit = estimate(part, **model)
                stream = (width, int(first - years[0]))
                drawn = resample(fit, draws, seed, level, intervals, stream) if draws else None
            except InputError as error:
                fits.append((*place, None, None, None, None, str(error)))
                continue
            cells, found = (drawn.coefficients, drawn.indices) if drawn else bare_estimates(fit)
            indices += [(*place, *row) for row in found.itertuples(name=None)]
            coefficients += [(*place, *cell, *row) for cell, *row in cells.itertuples(name=None)]
            unstable = drawn.unstable if drawn else None
            fits.append((*place, fit.n_pairs, sum(fit.dropped.values()), fit.stable, unstable, ""))
    kinds = {"pairs": "Int64", "dropped": "Int64", "stable": "boolean", "unstable_draws": "Int64"}
    result = Windows(
        pd.DataFrame(indices, columns=[*_PLACE, "index", *_LIMITS]),
        pd.DataFrame(coefficients, columns=[*_PLACE, "on", "of", *_LIMITS]),
        pd.DataFrame(fits, columns=[*_PLACE, *kinds, "left_out"]).astype(kinds),
    )
    for message in _concerns(result.fits, widths, draws * (1 - level) / 2):
        warnings.warn(message, AtnxWarning, stacklevel=2)
    return result


def advised_pairs(fit: Fit) -> int:
    """Return the fewest pairs for which a model of this size is worth fitting."""
    return PAIRS_PER_COEFFICIENT * int(fit.free.sum(axis=1).max() + fit.settings["intercept"])


def bare_estimates(fit: Fit) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return the coefficients and indices as a bootstrap does, with blank limits."""
    cells = pd.Series(fit._slopes.ravel(), pd.MultiIndex.from_product(fit.free.axes))
    tables = [part.to_frame("estimate").reindex(columns=_LIMITS) for part in (cells, fit.indices)]
    return tables[0], tables[1]


def _concerns(fits: pd.DataFrame, widths: list[int], tail: float) -> Iterable[str]:
    if too_wide := [width for width in widths if width not in set(fits.window)]:
        yield f"The series is too short for windows of {listing(too_wide)} years."
    for width, rows in fits.groupby("window"):
        if len(lost := rows[rows.left_out != ""]):
            yield (
                f"{len(lost)} of {len(rows)} {width}-year windows were left out. "
                f"The one from {lost.first_year.iloc[-1]}: {lost.left_out.iloc[-1]}"
            )
    fitted = fits.pairs.count()
    if unstable := (~fits.stable).sum():
        yield f"{unstable} of {fitted} windows have an unstable B, and so no reactivity."
    if doubtful := (fits.unstable_draws > tail).sum():
        yield f"In {doubtful} of {fitted} windows, unstable draws narrow reactivity's interval."


def window_trends(windows: Windows, method: str = "reml") -> pd.DataFrame:
    """Return the trend of each index and coefficient, for each width of window.

    Windows that overlap use the same data again, so their trend has no standard error and no
    p-value. Those come from a second row, fitted to windows that lie end to end.
    """
    cells = windows.coefficients
    names = cells["of"].astype(str) + " on " + cells["on"].astype(str)
    rows = []
    for kind, table in (
        ("index", windows.indices.rename(columns={"index": "quantity"})),
        ("coefficient", cells.assign(quantity=names)),
    ):
        for (width, name), part in table.groupby(["window", "quantity"], sort=False):
            label = {"kind": kind, "quantity": name, "window": width}
            if width > 1:
                untested = {"overlapping": True, "slope_se": np.nan, "p": np.nan}
                rows += [
                    row | untested for row in trend_rows(part.year, part.estimate, method, label)
                ]
            apart = part[(part.first_year - part.first_year.min()) % width == 0]
            rows += trend_rows(apart.year, apart.estimate, method, label)
    return pd.DataFrame(rows, columns=["kind", "quantity", "window", "overlapping", *TREND_COLUMNS])


def trend_rows(
    years: Any, values: pd.Series, method: str, label: Mapping[str, Any]
) -> list[dict[str, Any]]:
    """Return a trend as a list of one labelled row, or of none if there are too few values."""
    if values.count() < FEWEST_POINTS:
        return []
    line = trend(years, values, method)
    return [{**label, "overlapping": False} | {name: getattr(line, name) for name in TREND_COLUMNS}]
