"""Tell whether some years of a finished run were still on their way to somewhere else."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

import numpy as np
import xarray as xr

from atnx._common.errors import AtnxWarning
from atnx._common.typing import FloatArray
from atnx.measures.changes import percent_change
from atnx.measures.regimes import FADED, tapered
from atnx.measures.selection import By, Period, biomass_of, clock, totals, within
from atnx.measures.variation import AT_REST

#: A shorter period that moves is judged together with the years before it.
_JUDGED, _FEWEST = 32, 16
#: Relative changes, from the first half of a period to the second, that matter.
_MEAN_CHANGE, _CV_CHANGE = 0.02, 0.04
#: In a run that chance moves, a trend must be this large, and this many times the scatter.
_NOISY_CHANGE, _NOISY_RATIO = 0.1, 8
_WINDOWS, _LAGS, _UNEXPLAINED = 4, 4, 0.05
_WARNED = ContextVar("warned", default=False)


class UnsettledWarning(AtnxWarning):
    """A baseline that was still changing."""


def _is_regular(series: FloatArray) -> bool:
    """Return whether each value follows from the few before it, as it does not under chance."""
    rows = np.lib.stride_tricks.sliding_window_view(np.diff(series), _LAGS + 1)
    before, after = rows[:, :-1], rows[:, -1]
    errors = after - before @ np.linalg.lstsq(before, after, rcond=None)[0]
    return bool(errors @ errors <= _UNEXPLAINED * (after @ after))


def _is_new(recent: FloatArray, earlier: FloatArray) -> bool:
    """Return whether a statistic has gone one way all along, to where it has not lately been."""
    steps = np.sign(np.diff(recent))
    return bool(abs(steps.sum()) == len(steps) and (steps[0] * (recent[-1] - earlier) > 0).all())


def _trend(history: FloatArray, length: int, noisy: bool, variation: bool) -> tuple[str, float]:
    """Return what changes in the last `length` values of a series, and by how many percent."""
    series, half = history[-length:], length // 2
    windows = np.lib.stride_tricks.sliding_window_view(history, half)[..., None]
    recent = np.linspace(len(history) - length, len(history) - half, _WINDOWS).round().astype(int)
    earlier = np.arange(min(len(history) // 2, recent[0]), recent[0] + 1, max(half // 8, 1))
    (mean, cv), (old_mean, old_cv) = (
        [statistic[:, 0] for statistic in tapered(windows[starts])] for starts in (recent, earlier)
    )
    place = np.linspace(-1, 1, length)
    rest = series / series.mean()
    rest = rest - np.polyval(np.polyfit(place, rest, 2), place)
    regular = not noisy and _is_regular(series / series.mean())
    shift, swell = float(percent_change(*mean[[0, -1]])), float(percent_change(*cv[[0, -1]]))
    # A window that holds few cycles gives a mean and a CV that depend on where it begins.
    cycles = np.count_nonzero(np.diff(np.sign(rest))) / 4
    leak = 1 / max(cycles, 1) ** 3
    least = _MEAN_CHANGE + 3 * leak * rest.std() if regular else _NOISY_CHANGE
    least = least if regular else max(least, _NOISY_RATIO * rest.std())
    if abs(shift) > 100 * least and _is_new(mean, old_mean):
        return "mean", shift
    cycling = variation and regular and cycles >= 2 and cv.max() > 10 * AT_REST
    if cycling and abs(swell) > 100 * (_CV_CHANGE + leak) and _is_new(cv, old_cv):
        return "CV", swell
    return "", 0.0


def drift(
    run: xr.Dataset, years: Period | None = None, by: By = "group", *, variation: bool = True
) -> str:
    """Return in a clause what was still changing most in some years of a run; "" if nothing was.

    That is a mean or, with `variation`, the size of a cycle. Sixteen years are the fewest that can
    be judged. Under noise only a large, steady trend in a mean can be seen.
    """
    data = biomass_of(run)
    times = within(data, years)[clock(data)].values
    sums = totals(run, by, (data[clock(data)].values[0], times[-1]))
    sums = sums.mean([name for name in sums.dims if name not in (clock(data), "label")])
    found = []
    for label, history in zip(sums["label"].values.tolist(), sums.values.T, strict=True):
        period = history[-len(times) :]
        length = min(max(len(period), _JUDGED), len(history))
        flat = np.ptp(period) <= AT_REST * period.max()
        if length >= _FEWEST and not flat and period.max() > FADED * history.max():
            what, change = _trend(history, length, bool(run.attrs.get("noise")), variation)
            found += [(abs(change), what, label, change)] * bool(what)
    if not found:
        return ""
    _, what, label, change = max(found, key=lambda entry: entry[0])
    name = f"level {label}" if by == "trophic_level" else label
    return f"the {what} of {name} {'rose' if change > 0 else 'fell'} by {abs(change):,.0f}%"


def unsettled_baseline(run: xr.Dataset, years: Period | None, by: By = "group") -> str:
    """Return a sentence if the baseline in `years` was still changing, or else ""."""
    if _WARNED.get() or not (clause := drift(run, years, by)):
        return ""
    data = within(biomass_of(run), years)
    first, last = data[clock(data)].values[[0, -1]]
    return (
        f"The baseline, {clock(data)}s {first:g}-{last:g}, was still changing: {clause}. "
        "A change from it can be wrong, even in sign."
    )


def warn_if_unsettled(
    run: xr.Dataset, years: Period | None, by: By = "group", *, stacklevel: int = 3
) -> None:
    """Warn the caller of a measure whose baseline was still changing."""
    if text := unsettled_baseline(run, years, by):
        remedy = "Use atnx.compare, which settles the lake first, or start from atnx.settle(model)."
        warnings.warn(f"{text} {remedy}", UnsettledWarning, stacklevel=stacklevel)


@contextmanager
def already_warned() -> Iterator[None]:
    """Read a baseline a second time in this thread, without judging it again."""
    token = _WARNED.set(True)
    try:
        yield
    finally:
        _WARNED.reset(token)
