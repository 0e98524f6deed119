"""Fit a sinusoid that grows or dies away: eq. 10 of Uusi-Heikkilä et al. 2022."""

import math
from dataclasses import dataclass, field, fields, replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike
from scipy.optimize import least_squares

from atnx._common.errors import InputError, warn
from atnx._common.labels import aligned, as_names, labelled, paired
from atnx._common.results import Result
from atnx._common.typing import FloatArray

#: Five parameters, and three values to spare.
FEWEST_VALUES = 8
_CONSTANT = 1e-6  # deviation over mean: no more than the solver's default error
_LEAST_CYCLES = 1.5
_LEAST_EXPLAINED = 0.5
_FALSE_ALARM = 0.01
_MOST_DECAY = math.log(100)  # in one period
_PEAKS = 3
_LEVEL = 7  # half-life or doubling time, in lengths of the series: a move of under a tenth


@dataclass(frozen=True)
class Oscillation(Result):
    """``mean + amplitude * 2**(-(t - origin) / half_life) * sin(2π (t - origin) / period + phase)``

    Attributes
    ----------
    mean : float
    amplitude : float
        The largest in the fitted period, which it has at the time `origin`: the first time if the
        oscillation dies away, and the last if it grows.
    period, half_life : float
        In the unit of the times. The half-life of a growing oscillation is negative.
    phase, origin : float
    explained : float
        The share of the weighted variance that the curve explains.
    message : str
        Why the series does not oscillate; empty if it does. Then `mean` is the weighted mean, the
        amplitude is 0 for a constant series, and all else is NaN.
    observed : (times, values), optional
        What was fitted.
    """

    _stored_as = "atnx.measures.Oscillation"
    _figure = "variation.oscillation"

    mean: float
    amplitude: float = math.nan
    period: float = math.nan
    half_life: float = math.nan
    phase: float = math.nan
    origin: float = math.nan
    explained: float = math.nan
    message: str = ""
    observed: tuple[FloatArray, FloatArray] | None = field(default=None, repr=False, compare=False)

    def _headline(self) -> str:
        if not self.oscillates:
            return self.message
        course = f"{'halves' if self.half_life > 0 else 'doubles'} in {abs(self.half_life):.3g}"
        if abs(self.half_life) > _LEVEL * (np.ptp(self.observed[0]) if self.observed else 1e300):
            course = "level"
        size = f"Amplitude {self.relative_amplitude:.2%} of the mean"
        return f"{size}, period {self.period:.3g}, {course}"

    def _summary(self) -> pd.DataFrame:
        values = {entry.name: getattr(self, entry.name) for entry in fields(self) if entry.repr}
        return pd.DataFrame([values | {"relative_amplitude": self.relative_amplitude}])

    @property
    def oscillates(self) -> bool:
        """Whether the series has a cycle that the curve describes."""
        return not self.message

    @property
    def relative_amplitude(self) -> float:
        """The amplitude over the size of the mean."""
        if self.mean == 0:
            return self.amplitude * math.inf if self.amplitude else 0.0
        return self.amplitude / abs(self.mean)

    def envelope(self, times: ArrayLike) -> FloatArray:
        """Return the amplitude at some times."""
        elapsed = np.asarray(times, dtype=float) - self.origin
        if not self.oscillates:
            return np.zeros(elapsed.shape)
        return self.amplitude * np.exp2(-elapsed / self.half_life)

    def curve(self, times: ArrayLike) -> FloatArray:
        """Return the fitted curve at some times."""
        angle = 2 * np.pi * (np.asarray(times, dtype=float) - self.origin) / self.period
        return self.mean + self.envelope(times) * np.nan_to_num(np.sin(angle + self.phase))


@dataclass(frozen=True)
class _Problem:
    """A series with mean 0 and variance 1, at times counted from 0 in typical steps.

    The curve is linear in all but its frequency and decay, so only those two are searched for.
    """

    steps: FloatArray
    values: FloatArray
    weights: FloatArray

    def origin(self, decay: float) -> float:
        return self.steps[-1] if decay < 0 else 0.0

    def solve(self, frequency: float, decay: float) -> tuple[FloatArray, FloatArray]:
        """Return the best constant, sine and cosine terms, and the weighted residuals."""
        elapsed, root = self.steps - self.origin(decay), np.sqrt(self.weights)
        wave = np.exp((1j * frequency - decay) * elapsed)
        design = np.column_stack([root, root * wave.imag, root * wave.real])
        terms = np.linalg.lstsq(design, root * self.values, rcond=1e-9)[0]
        return terms, design @ terms - root * self.values

    def misfit(self, guess: tuple[float, float]) -> float:
        return float(np.sum(self.solve(*guess)[1] ** 2))

    def peaks(self) -> FloatArray:
        """Return the frequencies of the highest peaks of the periodogram."""
        count = min(round(self.steps[-1]), 16 * len(self.steps)) + 1
        even = np.interp(np.arange(count), self.steps, self.values)
        power = np.abs(np.fft.rfft(even, 8 * count))
        around = np.pad(power, 1)
        tops = np.flatnonzero((power >= around[:-2]) & (power >= around[2:]))
        return tops[np.argsort(-power[tops])[:_PEAKS]] * np.pi / (4 * count)

    def search(self) -> tuple[float, float]:
        """Return the frequency and decay of the best fit."""
        # Just short of a period of two steps, sine and cosine cannot be told apart and the
        # amplitude has no bound. That period is fitted by itself.
        margin, steepest = np.pi / (2 * self.steps[-1]), _MOST_DECAY
        decays = np.clip(np.array([0, -30, -8, -2, 2, 8, 30]) / self.steps[-1], -2, 2)

        def start(frequency: float) -> tuple[float, float]:
            return min(((frequency, decay) for decay in decays), key=self.misfit)

        fits = []
        for peak in np.clip(self.peaks(), 1.01 * margin, np.pi - 1.01 * margin):
            bounds = ([margin, -steepest], [np.pi - margin, steepest])
            free = least_squares(lambda x: self.solve(*x)[1], start(peak), bounds=bounds).x
            fits.append((free[0], free[1]))
        alternating = least_squares(
            lambda x: self.solve(np.pi, x[0])[1], start(np.pi)[1:], bounds=(-steepest, steepest)
        )
        return min([(np.pi, alternating.x[0]), *fits], key=self.misfit)

    def objection(self, frequency: float, decay: float, explained: float) -> str:
        """Return why the best fit is no oscillation, or nothing."""
        if frequency * self.steps[-1] < 2 * np.pi * _LEAST_CYCLES:
            return f"it drifts, or shows fewer than {_LEAST_CYCLES:g} cycles"
        if abs(decay) * 2 * np.pi / frequency > _MOST_DECAY:
            return "it has one jump, with no second swing"
        # The chance that white noise fits as well at one of the frequencies that were tried.
        count = self.weights.sum() ** 2 / np.sum(self.weights**2)
        chance = count * max(1 - explained, 0) ** (max(count - 5, 1) / 2)
        if explained < _LEAST_EXPLAINED or chance > _FALSE_ALARM:
            return (
                f"the best sinusoid explains {explained:.0%} of its variance, "
                "too little to tell a regular cycle from noise"
            )
        return ""


def fit_sinusoid(times: FloatArray, values: FloatArray, weights: FloatArray) -> Oscillation:
    """Fit checked (times,) arrays, with rising times and positive weights."""
    if len(values) < FEWEST_VALUES:
        raise InputError(
            f"A series of {len(values)} values is too short to fit an oscillation to. "
            f"Give at least {FEWEST_VALUES}."
        )
    weights = weights / weights.sum()
    mean, size = float(weights @ values), float(np.abs(values).max()) or 1.0
    deviation = size * math.sqrt(weights @ ((values - mean) / size) ** 2)
    if deviation <= _CONSTANT * abs(mean):
        return Oscillation(mean, 0.0, message="The series does not oscillate: it is constant.")
    step = float(np.median(np.diff(times)))
    problem = _Problem((times - times[0]) / step, (values - mean) / deviation, weights)
    frequency, decay = map(float, problem.search())
    explained = 1 - problem.misfit((frequency, decay))
    if objection := problem.objection(frequency, decay, explained):
        return Oscillation(mean, message=f"The series does not oscillate: {objection}.")
    constant, sine, cosine = problem.solve(frequency, decay)[0].tolist()
    return Oscillation(
        mean=mean + deviation * constant,
        amplitude=deviation * math.hypot(sine, cosine),
        period=step * 2 * math.pi / frequency,
        half_life=step * math.log(2) / decay if decay else math.inf,
        phase=math.atan2(cosine, sine),
        origin=float(times[0] + step * problem.origin(decay)),
        explained=explained,
    )


def _numbers(name: str, values: Any, count: int | None = None) -> FloatArray:
    try:
        numbers = np.asarray(values, dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must be numbers: {error}") from error
    if numbers.ndim != 1:
        raise InputError(f"{name} must be one row of numbers, not of shape {numbers.shape}.")
    if count not in (None, len(numbers)):
        raise InputError(f"Give {count} {name}, one for each value, not {len(numbers)}.")
    return numbers


def _as_series(series: Any) -> Any:
    if isinstance(series, xr.DataArray) and series.size > 1:
        series = series.squeeze()
        return series.to_series() if series.ndim == 1 else series
    return pd.Series(series) if isinstance(series, dict) else series


def _by_time(what: str, values: Any, times: Any) -> Any:
    """Return values in the order of the times, if they are labelled with just those."""
    given = labelled(values)
    if (
        given is not None
        and np.ndim(times) == 1
        and set(as_names(given[0])) == set(as_names(times))
    ):
        return aligned(what, values, list(times))
    return values


def timed_values(series: Any, times: ArrayLike | None = None) -> tuple[FloatArray, FloatArray]:
    """Return the times and values of one series. Times default to its labels, or to 0, 1, ..."""
    series, times = _as_series(series), _as_series(times)
    if times is not None:
        series = _by_time("The series", paired("The series", times, series), times)
    values = _numbers("The series", series)
    if times is None:
        times = series.index if isinstance(series, pd.Series) else np.arange(len(values))
    if getattr(getattr(times, "dtype", None), "kind", "") in ("M", "m"):
        raise InputError("Give times as numbers, such as years, not as dates.")
    times = _numbers("times", times, len(values))
    if not (np.isfinite(times).all() and (np.diff(times) > 0).all()):
        raise InputError("times must be finite, and each later than the one before.")
    if np.isinf(values).any():
        raise InputError("The series has an infinite value. Mark a missing one with NaN.")
    return times, values


def fit_oscillation(
    series: Any, times: ArrayLike | None = None, *, weights: ArrayLike | None = None
) -> Oscillation:
    """Fit a damped sinusoid by least squares. It needs no starting values.

    A series that is constant, drifts or is irregular gets a warning and a result that says so.

    Parameters
    ----------
    series : (times,) DataArray, Series or array
        At least eight values. NaN marks a gap.
    times : (times,) array, optional
        By default the series' own years or index. Series are matched by their labels.
    weights : (times,) array, optional
        Of the squared residuals.

    Examples
    --------
    >>> years = np.arange(60)
    >>> fit = fit_oscillation(100 + 8 * 2 ** (-years / 20) * np.sin(2 * np.pi * years / 7))
    >>> [round(value, 3) for value in (fit.relative_amplitude, fit.period, fit.half_life)]
    [0.08, 7.0, 20.0]
    """
    leader = _as_series(times if isinstance(times, pd.Series) else series)
    times, values = timed_values(series, times)
    given = np.ones(len(values)) if weights is None else _as_series(weights)
    matched = _by_time("weights", given, times)
    matched = paired("weights", leader, given) if matched is given else matched
    weights = _numbers("weights", matched, len(values))
    if not (np.isfinite(weights).all() and (weights >= 0).all()):
        raise InputError("weights must be finite numbers of at least 0.")
    used = ~np.isnan(values) & (weights > 0)
    fit = fit_sinusoid(times[used], values[used], weights[used])
    if not fit.oscillates:
        warn(fit.message)
    return replace(fit, observed=(times, values))
