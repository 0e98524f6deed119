"""The values to expect after a series ends, with intervals."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtr, ndtri

from atnx._common import limits
from atnx._common.checks import require_count
from atnx._common.errors import InputError, listing, warn
from atnx._common.labels import aligned, aligned_table, as_names, is_labelled, labelled
from atnx._common.progress import Watcher
from atnx._common.provenance import provenance
from atnx._common.results import Result
from atnx._common.typing import FloatArray
from atnx._common.version import __version__
from atnx.mar import diagnosis
from atnx.mar.pairs import Prepared, numeric
from atnx.mar.redrawing import Refits
from atnx.mar.resampling import drawing, plausible
from atnx.mar.responses import stacked
from atnx.mar.result import Fit, Origin
from atnx.mar.sites import with_sites

_MONTH = pd.Timedelta(days=365.25 / 12)
_HALVINGS = 24


@dataclass(frozen=True, eq=False, repr=False)
class Forecast(Result):
    """What `Fit.forecast` returns. Its tables are by time, or by site and time.

    Attributes
    ----------
    mean, lower, upper : DataFrame, (steps, variables)
        In the fitted units. The limits allow for the process errors to come, and for the doubt
        about the last state and about the fit.
    count_lower, count_upper : DataFrame, (steps, variables)
        The limits of a future count, which after a state-space fit adds its own error.
    history : DataFrame
        The values that were fitted.
    abundance : DataFrame or None
        By variable and time, the median and the limits in the units of the table that was
        prepared. None if a seasonal cycle or lines were removed, or if nothing was prepared.
    settings : dict
    cautions : tuple of str
    version : str
    """

    _stored_as = "atnx.mar.Forecast"
    _figure = "mar_estimates.forecast"

    mean: pd.DataFrame
    lower: pd.DataFrame
    upper: pd.DataFrame
    count_lower: pd.DataFrame
    count_upper: pd.DataFrame
    history: pd.DataFrame
    abundance: pd.DataFrame | None
    settings: dict[str, Any]
    cautions: tuple[str, ...] = ()
    version: str = __version__

    def __repr__(self) -> str:
        return (
            f"{self._headline()}\n\n{self._summary().to_string(max_rows=40, float_format='%.3f')}"
        )

    def _headline(self) -> str:
        title = "Forecast of {steps} steps, with {level:.0%} intervals.".format(**self.settings)
        return "\n".join([title, *self.cautions])

    def _summary(self) -> pd.DataFrame:
        counts = [] if self.count_lower.equals(self.lower) else ["count_lower", "count_upper"]
        return stacked({name: getattr(self, name) for name in ["mean", "lower", "upper", *counts]})

    @property
    def attrs(self) -> dict[str, Any]:
        """The record of what made this result."""
        return provenance("mar forecast", **self.settings) | {"atnx_version": self.version}


def forecast(
    fit: Fit, steps: int, covariates: Any, level: float, draws: int, seed: int, progress: Watcher
) -> Forecast:
    """Do the work of `Fit.forecast`."""
    steps = require_count("steps", steps, limit=limits.STEPS)
    settings, origins = drawing(draws, seed, level), fit._origins()
    size = len(fit._slopes)
    limits.check_values(
        8 * steps * size * (settings["draws"] + len(origins)), "Ask for fewer steps or draws."
    )
    times, values = _own_times(fit), fit._values
    futures = [_future(times, fit._steps, origin.row, steps) for origin in origins]
    pushes = [
        _covariates(fit, covariates, future, origin)
        for future, origin in zip(futures, origins, strict=True)
    ]
    itself = Refits(fit._slopes[None], fit._sigma[None], fit._levels[None])
    models = plausible(fit, settings, progress) if settings["draws"] else itself
    counting, parts = fit._counting_variance, []
    with np.errstate(over="ignore", invalid="ignore", divide="ignore"):
        for origin, push in zip(origins, pushes, strict=True):
            site = fit._site[origin.row]
            means, variances = _project(models, site, origin, push)
            bounds = _bounds(means, variances, level)
            of_counts = _bounds(means, variances + counting, level) if counting.any() else bounds
            parts.append([_project(itself, site, origin, push)[0][0], *bounds, *of_counts])
    site = np.repeat(fit._site[[origin.row for origin in origins]], steps)
    index = with_sites(futures[0].append(futures[1:]), site, fit._sites)
    mean, lower, upper, count_lower, count_upper = (
        pd.DataFrame(part, index, fit._names) for part in np.concatenate(parts, axis=1)
    )
    cautions = diagnosis.projection_cautions(fit, settings["draws"])
    for caution in cautions:
        warn(caution, depth=2)
    return Forecast(
        mean,
        lower,
        upper,
        count_lower,
        count_upper,
        pd.DataFrame(values, with_sites(times, fit._site, fit._sites), fit._names, copy=True),
        _abundance(fit.series, {"median": mean, "lower": lower, "upper": upper}),
        {"steps": steps, "covariates": covariates is not None and pushes[0].tolist(), **settings},
        cautions,
    )


def _project(
    models: Refits, site: int, origin: Origin, covariates: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """Return the (models, steps, variables) means and variances."""
    size = len(origin.mean)
    matrices, effects = models.slopes[..., :size], models.slopes[..., size:]
    means, variances = np.empty((2, len(matrices), len(covariates), size))
    mean, spread = origin.mean[:, None], origin.covariance
    for step, push in enumerate(covariates):
        mean = matrices @ mean + (models.intercepts[:, site] + effects @ push)[..., None]
        spread = matrices @ spread @ matrices.swapaxes(1, 2) + models.squares
        means[:, step], variances[:, step] = mean[..., 0], spread.diagonal(axis1=1, axis2=2)
    return means, variances


def _bounds(means: FloatArray, variances: FloatArray, level: float) -> list[FloatArray]:
    """Return the limits of an even mixture of normal distributions along the first axis."""
    # An unstable model overflows in the end. It then lies beyond either limit half of the time.
    lost = ~np.isfinite(means + variances)
    means, errors = np.where(lost, 0, means), np.sqrt(np.where(lost, 1e300, np.abs(variances)))
    unit, bounds = np.maximum(np.median(errors, axis=0), 1e-300), []
    for tail in ((1 - level) / 2, (1 + level) / 2):
        # Halving on this scale finds the limit, however far off the widest model is.
        centre = np.median(own := means + ndtri(tail) * errors, axis=0)
        low, high = np.arcsinh((np.array([own.min(axis=0), own.max(axis=0)]) - centre) / unit)
        for _ in range(_HALVINGS if len(means) > 1 else 0):
            middle = (low + high) / 2
            below = ndtr((centre + unit * np.sinh(middle) - means) / errors).mean(axis=0) < tail
            low, high = np.where(below, middle, low), np.where(below, high, middle)
        bounds.append(centre + unit * np.sinh((low + high) / 2))
    return bounds


def _own_times(fit: Fit) -> pd.Index:
    """Return dates or numbers for the rows of a fit: its own, or failing those a count."""
    times, series = fit._row_times, fit.series
    if isinstance(times, pd.DatetimeIndex):
        return times
    if times.dtype.kind in "iuf" and is_labelled(times) and times.name is not None:
        return times
    if series.years is not None and np.ptp(series.years - series.steps) == 0:
        return pd.Index(fit._steps + (series.years[0] - series.steps[0]), name="year")
    if isinstance(times, pd.MultiIndex):
        return pd.Index(np.arange(len(times)) - np.searchsorted(fit._site, fit._site), name="step")
    return pd.Index(fit._steps, name="step")


def _future(times: pd.Index, steps: Any, row: int, count: int) -> pd.Index:
    """Return the `count` times after a row, at the series' own pace."""
    ahead, next_to = np.arange(1, count + 1), np.diff(steps) == 1
    gaps = (times[1:] - times[:-1])[next_to]
    usual = pd.Series(gaps).median()
    if not isinstance(times, pd.DatetimeIndex):
        whole = times.dtype.kind in "iu" and usual % 1 == 0
        return pd.Index(times[row] + ahead * (int(usual) if whole else usual), name=times.name)
    usual, last = pd.Series(gaps[gaps < 1.5 * usual]).mean(), times[row]
    try:
        if (months := round(usual / _MONTH)) and abs(usual / _MONTH / months - 1) < 0.02:
            end = pd.offsets.MonthEnd(0) if times.is_month_end.all() else pd.Timedelta(0)
            dates = [last + pd.DateOffset(months=months * step) + end for step in ahead.tolist()]
            return pd.DatetimeIndex(dates, name=times.name)
        return pd.date_range(last, periods=count + 1, freq=usual.round("s"), name=times.name)[1:]
    except (OverflowError, ValueError) as error:
        raise InputError(f"{count} steps lead past the last date. Ask for fewer.") from error


def _covariates(fit: Fit, given: Any, future: pd.Index, origin: Origin) -> FloatArray:
    """Return the (steps, covariates) values that act on each step of a forecast."""
    names = list(fit.series.covariates.columns)
    if given is None:
        values = np.tile(origin.usual_covariates, (len(future), 1))
    elif not names:
        raise InputError("This fit has no covariates. Leave them out of the forecast.")
    else:
        if isinstance(given, pd.Series) and given.name in names:
            given = given.to_frame()
        if labelled(given) is not None:
            by_name = aligned("covariates", given, names)
            columns = [_column(name, by_name[place], future) for place, name in enumerate(names)]
            given = pd.concat(columns, axis=1)
        table = numeric(given, "The covariates")
        if is_labelled(table.index):  # other times are no fault
            table = table[np.isin(as_names(table.index), as_names(future))]
        values = aligned_table("covariates", table, list(future), names).to_numpy()
        if (blank := np.isnan(values).any(axis=1)).any():
            raise InputError(f"The covariates are blank at {listing(future[blank])}. Fill them in.")
    if fit.settings["covariate_lag"]:
        values = np.vstack([origin.last_covariates, values[:-1]])
    return values


def _column(name: Any, values: Any, future: pd.Index) -> pd.Series:
    """Return one covariate by time, from one value or from one for each time."""
    if isinstance(values, pd.Series) and is_labelled(values.index):
        values = values[np.isin(as_names(values.index), as_names(future))]
    if np.iterable(values):
        values = aligned(f"The covariate {name!r}", values, list(future))
    return pd.Series(values, future, name=name)


def _abundance(series: Prepared, tables: dict[str, pd.DataFrame]) -> pd.DataFrame | None:
    """Undo the log and the scaling of `prepare`, if nothing else was done."""
    names, settings = tables["median"].columns, series.settings
    if series.abundance is None or series.detrended or settings.get("deseason"):
        return None
    if not names.equals(series.values.columns) or (series.sites is not None and settings["zscore"]):
        return None
    offset = settings["offset"] if settings["log"] else 0
    offset = pd.Series(offset).reindex(names) if isinstance(offset, dict) else offset
    unscaled = (
        np.log(series.abundance[names] + offset) if settings["log"] else series.abundance[names]
    )
    unscaled = unscaled.where(series.values.notna().to_numpy())
    stretch = unscaled.std() / series.values.std()
    with np.errstate(over="ignore"):
        for name, table in tables.items():
            table = (table - series.values.mean()) * stretch + unscaled.mean()
            tables[name] = (np.exp(table) - offset).clip(lower=0) if settings["log"] else table
    return stacked(tables)
