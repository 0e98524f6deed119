"""Linear trends by generalised least squares with AR(1) errors, as in R's ``nlme::gls``."""

from dataclasses import dataclass, field, fields
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import stdtr

from atnx._common.errors import InputError, suggest
from atnx._common.labels import aligned, as_names, labelled, paired
from atnx._common.results import Result
from atnx._common.typing import FloatArray

METHODS = ("reml", "ml")
#: One more than the intercept, the slope and phi.
FEWEST_POINTS = 4
# phi is searched as tanh(z) for |z| up to this, which is within 2e-6 of ±1.
_LIMIT = 7.0
# Each grid is 32 times finer than the one before, so the last has steps of 2e-7.
_GRIDS = 5


@dataclass(frozen=True)
class Trend(Result):
    """A line ``intercept + slope * year``, whose errors correlate as ``phi ** (years apart)``.

    `p` is two-sided, from Student's t with ``n - 2`` degrees of freedom. `sigma` is the standard
    deviation of the errors.
    """

    _stored_as = "atnx.measures.Trend"
    _figure = "trends.trend"

    slope: float
    slope_se: float
    p: float
    phi: float
    intercept: float
    intercept_se: float
    sigma: float
    log_likelihood: float
    aic: float
    n: int
    method: str
    #: The years that have a value, and those values.
    observed: tuple[FloatArray, FloatArray] | None = field(default=None, repr=False, compare=False)

    def _headline(self) -> str:
        return f"A slope of {self.slope:.3g} ± {self.slope_se:.2g} a year (p = {self.p:.2g})."

    def _summary(self) -> pd.DataFrame:
        return pd.DataFrame([{f.name: getattr(self, f.name) for f in fields(self) if f.repr}])

    def predict(self, years: ArrayLike) -> FloatArray:
        """Return the line's height at `years`."""
        return self.intercept + self.slope * np.asarray(years, dtype=float)


class _Line(NamedTuple):
    coefficients: FloatArray  # (phis, 2)
    information: FloatArray  # (phis, 2, 2)
    squares: FloatArray  # (phis,)
    log_likelihood: FloatArray  # (phis,)


def trend(years: ArrayLike, values: ArrayLike, method: str = "reml") -> Trend:
    """Fit a linear trend with AR(1) errors.

    Parameters
    ----------
    years : (n,) array
        In any order, and with gaps if need be. Where a gap is not a whole number, phi is at
        least 0, since a negative number has no such power.
    values : (n,) array
        Missing values are left out.
        A Series or dict that is indexed by the years is matched by them.
    method : {"reml", "ml"}
        Restricted or full maximum likelihood. In short series, ML gives p-values that are too
        small.

    Examples
    --------
    >>> round(trend(range(2000, 2008), [1.0, 2.1, 2.9, 4.2, 5.1, 5.8, 7.0, 8.1]).slope, 2)
    1.0
    """
    method = str(method).lower()
    if method not in METHODS:
        raise InputError(f"There is no trend method {method!r}. {suggest(method, METHODS)}")
    times, heights = _observations(years, values)
    count, centre, level = len(times), times.mean(), np.median(heights)
    columns = np.column_stack([np.ones(count), times - centre, heights - level])
    gaps = np.diff(times)
    if np.allclose(gaps, np.maximum(gaps.round(), 1), rtol=0, atol=1e-9):
        gaps = gaps.round()
    freedom = count - 2 if method == "reml" else count

    scatter = _line(np.zeros(1), columns, gaps, freedom).squares[0]
    on_a_line = scatter <= 1e-28 * np.sum(heights**2)
    phi = 0.0 if on_a_line else _best_phi(columns, gaps, freedom)
    line = _line(np.array([phi]), columns, gaps, freedom)
    height, slope = line.coefficients[0]
    covariance = np.linalg.inv(line.information[0]) * line.squares[0] / (count - 2)
    slope_se = np.sqrt(covariance[1, 1])
    if on_a_line:
        p = float(np.ptp(heights) <= 1e-13 * np.abs(heights).max())
    else:
        p = 2 * stdtr(count - 2, -abs(slope) / slope_se)
    origin = np.array([1, -centre])
    return Trend(
        slope=float(slope),
        slope_se=float(slope_se),
        p=float(p),
        phi=phi,
        intercept=float(level + height - slope * centre),
        intercept_se=float(np.sqrt(origin @ covariance @ origin)),
        sigma=float(np.sqrt(line.squares[0] / freedom)),
        log_likelihood=float(line.log_likelihood[0]),
        aic=float(8 - 2 * line.log_likelihood[0]),
        n=count,
        method=method,
        observed=(times, heights),
    )


def _is_by_year(values: Any) -> bool:
    return isinstance(values, pd.Series) and values.index.name == "year"


def _observations(years: Any, values: Any) -> tuple[FloatArray, FloatArray]:
    """Return the years that have a value, in order, and those values."""
    values = paired("values", years, values)
    if (given := labelled(values)) is not None and np.iterable(years):
        by_year = set(as_names(given[0])) == set(as_names(years))
        if by_year or isinstance(values, dict) or _is_by_year(values):
            values = aligned("values", values, list(years))
    try:
        times, heights = np.asarray(years, dtype=float), np.asarray(values, dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError(f"A trend needs numbers as years and values: {error}.") from error
    if times.ndim != 1 or times.shape != heights.shape:
        raise InputError(
            f"A trend needs one value a year, but the years have shape {times.shape} "
            f"and the values {heights.shape}."
        )
    times, heights = times[~np.isnan(heights)], heights[~np.isnan(heights)]
    if not np.isfinite([times, heights]).all():
        raise InputError("A trend cannot use a missing year or an infinite value (a log of 0?).")
    if len(times) < FEWEST_POINTS:
        raise InputError(f"A trend needs at least {FEWEST_POINTS} values, but has {len(times)}.")
    order = np.argsort(times)
    times, heights = times[order], heights[order]
    if (repeated := times[1:][np.diff(times) == 0]).size:
        raise InputError(f"The year {repeated[0]:g} appears twice. Give one value a year.")
    return times, heights


def _line(phis: FloatArray, columns: FloatArray, gaps: FloatArray, freedom: int) -> _Line:
    """Fit the last of `columns` (n, 3) to the other two, at each of `phis`."""
    carried = np.pad(phis[:, None] ** gaps, ((0, 0), (1, 0)))
    fresh = 1 - carried**2
    white = (columns - carried[..., None] * np.roll(columns, 1, axis=0)) / np.sqrt(fresh)[..., None]
    design, response = white[..., :2], white[..., 2:]
    information = design.swapaxes(1, 2) @ design
    coefficients = np.linalg.solve(information, design.swapaxes(1, 2) @ response)
    squares = ((response - design @ coefficients) ** 2).sum(axis=(1, 2))
    with np.errstate(divide="ignore"):
        deviance = freedom * (np.log(2 * np.pi * squares / freedom) + 1) + np.log(fresh).sum(axis=1)
    if freedom < len(columns):
        deviance += np.linalg.slogdet(information)[1]
    return _Line(coefficients[..., 0].astype(float), information, squares, -deviance / 2)


def _best_phi(columns: FloatArray, gaps: FloatArray, freedom: int) -> float:
    """Maximise the likelihood: on a grid first, as it can have two peaks."""

    # Only a gap that is odd can tell phi from -phi.
    signed = (gaps % 1 == 0).all() and (gaps % 2 == 1).any()
    grid = np.linspace(-_LIMIT if signed else 0, _LIMIT, 71)
    # Finer grids cost less than a scalar search, whose time goes on the calls themselves.
    for _ in range(_GRIDS):
        best = int(np.argmax(_line(np.tanh(grid), columns, gaps, freedom).log_likelihood))
        low, high = grid.take([best - 1, best + 1], mode="clip")
        found, grid = grid[best], np.linspace(low, high, 65)
    return float(np.tanh(found))
