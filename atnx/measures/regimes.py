"""Tell from a web's history whether it is at rest, on a cycle, irregular, or still changing.

Every test here is of ratios, over windows that are shares of the history. So none depends on the
unit of biomass or of time.
"""

import math
from typing import NamedTuple

import numpy as np

from atnx._common.typing import BoolArray, FloatArray
from atnx.measures.variation import AT_REST

REST, CYCLE, IRREGULAR, UNSETTLED = REGIMES = ("rest", "cycle", "irregular", "unsettled")
#: A guild below this share of its peak that falls at a steady rate is on its way out.
FADED = 1e-6
#: The relative change in a guild's mean, and in its CV, that may still lie ahead of a settled web.
_MEAN_TOLERANCE, _CV_TOLERANCE = 0.01, 0.02
_ROUNDING = 1e-9
#: Each of the three windows is this share of the history.
_WINDOW = 0.2
_SHORTEST_WINDOW, _CYCLES_IN_WINDOW = 20, 3
_BATCHES, _SHORTEST_BATCH, _LARGEST_T = 12, 50, 4.0
_RECURRENT = 0.95


class Regime(NamedTuple):
    """One of `REGIMES`, and the period if it is a cycle."""

    name: str
    period: float = math.nan


def tapered(values: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Return the mean and the CV of (..., times, series) values, under a Hann window.

    Unlike plain ones, they hardly depend on where in a cycle the window begins.
    """
    weights = np.hanning(values.shape[-2] + 2)[1:-1]
    weights /= weights.sum()
    mean = weights @ values
    size = np.where(mean > 0, mean, np.inf)[..., None, :]
    return mean, np.sqrt(weights @ ((values - mean[..., None, :]) / size) ** 2)


def _steps(statistic: FloatArray) -> FloatArray:
    return np.diff(np.log(np.maximum(statistic, np.finfo(float).tiny)), axis=0)


def _converged(statistic: FloatArray, tolerance: float, floor: FloatArray | float) -> BoolArray:
    """Return where a (3, series) statistic has less than `tolerance` left to go.

    What is left is the sum of the geometric series that its two steps begin. That has no bound
    unless the steps shrink, however small they are. Below `floor`, a step is noise.
    """
    first, second = _steps(statistic)
    early, late = np.abs(first), np.abs(second)
    turned = (first * second <= 0) & (early <= tolerance)
    shrinking = late**2 <= tolerance * (early - late)
    return (late <= tolerance) & ((late <= floor) | turned | shrinking)


def _windows(values: FloatArray, size: int, count: int) -> FloatArray:
    return values[len(values) - count * size :].reshape(count, size, -1)


def fading(values: FloatArray, peak: FloatArray) -> BoolArray:
    """Return which of (times, series) values have died out, or are far below `peak` and falling."""
    if len(values) < 3:
        return values.max(axis=0, initial=0) <= 0
    highest = _windows(values, len(values) // 3, 3).max(axis=1)
    first, second = _steps(highest)
    falling = (first < 0) & (second < first / 2) & (highest[-1] < FADED * peak)
    return falling | (highest[-1] <= 0)


def _standardised(values: FloatArray) -> FloatArray:
    relative = values / values.mean(axis=0) - 1
    deviation = relative.std(axis=0)
    moving = deviation >= min(AT_REST, deviation.max())
    return relative[:, moving] / np.maximum(deviation[moving], np.finfo(float).tiny)


def _period(series: FloatArray) -> float:
    """Return the period of standardised series: of their strongest wave, or their exact repeat."""
    padded = 8 * len(series)
    waves = np.fft.rfft(series * np.hanning(len(series))[:, None], padded, axis=0)
    power = np.sum(np.abs(waves) ** 2, axis=1)
    top = 1 + int(power[1:].argmax())
    left, middle, right = power[top - 1], power[top], power[min(top + 1, padded - top - 1)]
    bend = left - 2 * middle + right
    period = padded / (top + (np.clip((left - right) / (2 * bend), -0.5, 0.5) if bend else 0))
    for lag in dict.fromkeys(round(multiple * period) for multiple in (1, 2, 3, 4)):
        if lag < len(series) / 2 and np.std(series[lag:] - series[:-lag]) < 0.02:
            return float(lag)
    return float(period)


def _recurs(series: FloatArray) -> bool:
    """Return whether standardised series come back to their own course, many years later."""
    count = len(series)
    spectrum = np.sum(np.abs(np.fft.rfft(series, 2 * count, axis=0)) ** 2, axis=1)
    lags = np.arange(count // 4, count // 2 + 1)
    squares = np.cumsum(np.sum(series**2, axis=1))
    sizes = np.sqrt(squares[count - lags - 1] * (squares[-1] - squares[lags - 1]))
    return bool((np.fft.irfft(spectrum)[lags] >= _RECURRENT * sizes).any())


def _trendless(statistic: FloatArray, tolerance: float) -> BoolArray:
    """Return where (batches, series) values show no trend beyond their own scatter."""
    logs = np.log(np.maximum(statistic, np.finfo(float).tiny))
    place = np.linspace(-0.5, 0.5, len(logs))
    change = place @ logs / (place @ place)
    scatter = (logs - np.outer(place, change)).std(axis=0, ddof=2)
    return np.abs(change) <= np.maximum(tolerance, _LARGEST_T * scatter / np.sqrt(place @ place))


def _at_rest(windows: FloatArray, mean: FloatArray, cv: FloatArray) -> bool:
    # The solver's error jumps from year to year, while a drift is smooth.
    jitter = np.diff(windows[-1] / mean[-1], 2, axis=0).std(axis=0)
    arrived = _converged(mean, AT_REST, np.maximum(jitter, _ROUNDING))
    swelling = (_steps(cv) > 0).all() and cv[-1].min() > _ROUNDING
    return bool(arrived.all() and not swelling)


def regime_of(values: FloatArray, peak: FloatArray) -> Regime:
    """Return the regime in which (years, guilds) biomasses end. They must span 20 years or more.

    Guilds that are `fading` from their `peak` are left out.
    """
    size = int(_WINDOW * len(values))
    recent = values[-3 * size :]
    recent = recent[:, ~fading(recent, peak)]
    if not recent.size:
        return Regime(REST)
    windows = _windows(recent, size, 3)
    mean, cv = tapered(windows)
    if cv[-1].max() < AT_REST / 2:
        return Regime(REST if _at_rest(windows, mean, cv) else UNSETTLED)
    if size < _SHORTEST_WINDOW:
        return Regime(UNSETTLED)

    moving = cv[-1] >= AT_REST / 2
    steady = (
        _converged(mean, _MEAN_TOLERANCE, _MEAN_TOLERANCE / 20).all()
        and _converged(cv[:, moving], _CV_TOLERANCE, _CV_TOLERANCE / 20).all()
    )
    if not steady and (batch := len(recent) // _BATCHES) >= _SHORTEST_BATCH:
        mean, cv = tapered(_windows(recent, batch, _BATCHES))
        steady = (
            _trendless(mean, _MEAN_TOLERANCE / 5).all()
            and _trendless(cv[:, moving], _CV_TOLERANCE / 5).all()
        )
    if not steady:
        return Regime(UNSETTLED)
    series = _standardised(recent)
    if _CYCLES_IN_WINDOW * (period := _period(series)) > size:
        return Regime(UNSETTLED)
    return Regime(CYCLE, period) if _recurs(series) else Regime(IRREGULAR)
