"""Find a seasonal cycle that a fit has taken for the community's own dynamics."""

from typing import Any

import numpy as np
import pandas as pd
from scipy.special import fdtrc

from atnx._common.typing import FloatArray
from atnx.mar.pairs import Prepared
from atnx.mar.regression import site_means
from atnx.mar.sites import site_numbers

# How often a series without a cycle may show one by chance.
_FALSE_ALARMS = 0.001
# The least share of a variable's variance, and of its errors', that a cycle must explain to matter.
_LEAST_SHARE, _LEAST_GAIN = 0.1, 0.04
_FEWEST_YEARS, _FEWEST_A_YEAR = 3, 2.5


def harmonics(series: Prepared) -> FloatArray:
    """Return the (rows, 4) waves of a year and of half a year; no columns if times do not tell."""
    times, years = series.values.index, series.years
    none = np.empty((len(times), 0))
    if years is None or (count := len(np.unique(years))) < _FEWEST_YEARS:
        return none
    if len(set(zip(years.tolist(), series.steps.tolist(), strict=True))) < _FEWEST_A_YEAR * count:
        return none
    if isinstance(times, pd.DatetimeIndex):
        phase = np.asarray(times.day_of_year) / 365.25
    elif isinstance(times, pd.MultiIndex):
        phase = series.steps / (np.ptp(series.steps) + 1)
    elif length := series.settings.get("year_length"):
        phase = np.asarray(times, dtype=float) / length
    else:
        return none
    angles = 2 * np.pi * np.outer(phase, [1, 2])
    return np.hstack([np.cos(angles), np.sin(angles)])


def cycles(series: Prepared, covariate_lag: int) -> dict[Any, float]:
    """Return the share of variance in each variable's cycle, if that helps to predict it.

    This is the F test of adding the `harmonics` to an equation, so a cycle that the covariates or
    the other variables explain is not reported.
    """
    if not (waves := harmonics(series)).size:
        return {}
    size, site = series.values.shape[1], site_numbers(series)[0]
    table = np.hstack([series.values.to_numpy(), series.covariates.to_numpy(dtype=float)])
    table -= site_means(table, site, site.max() + 1)[site]
    known = np.nan_to_num(table)
    follows = np.flatnonzero((np.diff(series.steps) == 1) & (np.diff(series.seasons) == 0)) + 1
    found = {}
    for column, name in enumerate(series.values.columns):
        rows = follows[~np.isnan(table[follows, column] + table[follows - 1, column])]
        own, level = table[rows, column], np.ones((len(rows), 1))
        design = np.hstack([level, known[rows - 1, :size], known[rows - covariate_lag, size:]])
        if len(rows) < design.shape[1] + 12:
            continue
        share = 1 - _left(np.hstack([level, waves[rows]]), own)[0] / _left(level, own)[0]
        if share < _LEAST_SHARE:
            continue
        before, fewer = _left(design, own)
        after, more = _left(np.hstack([design, waves[rows]]), own)
        if more > fewer and after < (1 - _LEAST_GAIN) * before:
            ratio = (before / after - 1) * (len(rows) - more) / (more - fewer)
            if fdtrc(more - fewer, len(rows) - more, ratio) < _FALSE_ALARMS / size:
                found[name] = float(share)
    return found


def _left(design: FloatArray, values: FloatArray) -> tuple[float, int]:
    """Return the sum of squares that `design` leaves unexplained, and its rank."""
    design = design / np.maximum(np.linalg.norm(design, axis=0), 1e-300)
    slopes, _, rank, _ = np.linalg.lstsq(design, values, rcond=1e-6)
    return max(float(np.sum((values - design @ slopes) ** 2)), 1e-300), int(rank)
