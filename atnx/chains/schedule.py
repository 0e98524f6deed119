"""Choose the step and the length of a stochastic run from the chain's own time scales."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from atnx._common.checks import require_number
from atnx._common.errors import InputError, suggest, warn
from atnx._common.typing import FloatArray

METHODS = ("euler", "heun")

#: How far the default step may shift the standard deviation of any mode, and when to warn.
STEP_BIAS, NOTABLE_BIAS = 0.01, 0.05
#: Default lengths, in units of the time in which the slowest disturbance shrinks by e.
BURN_IN, DURATION = 5, 200
#: A run shorter than this many such times has not seen its slowest fluctuations.
SHORT_DURATION = 10
#: A step may cover this much of the fastest mode's time scale, and add this relative variance.
_MOST_CHANGE, _MOST_VARIANCE = 0.2, 1e-3
_MOST_STEPS = 1e15


class Schedule(NamedTuple):
    """The steps of a run. `record_every` is zero if no series is kept."""

    step: float
    burn_in_steps: int
    steps: int
    gather_every: int
    record_every: int
    step_bias: float


def plan(
    jacobian: FloatArray,
    variance: float,
    method: str,
    step: float | None,
    duration: float | None,
    burn_in: float | None,
    interval: float | None,
) -> Schedule:
    """Check a run's times and fill in those that are None. `variance` is the largest noise."""
    if method not in METHODS:
        raise InputError(f"There is no method {method!r}. {suggest(method, METHODS)}")
    modes = np.linalg.eigvals(jacobian).astype(complex)
    return_time, safe = -1 / float(modes.real.max()), safe_step(modes, variance, method)
    burn_in = BURN_IN * return_time if burn_in is None else require_number("burn_in", burn_in)
    duration = DURATION * return_time if duration is None else duration
    duration = require_number("duration", duration, above=True)
    step = safe if step is None else require_number("step", step, above=True)
    span = duration if interval is None else require_number("interval", interval, above=True)
    if span > duration:
        raise InputError(f"interval ({span:g}) must not exceed duration ({duration:g}).")
    if (burn_in + duration) / min(step, span) > _MOST_STEPS:
        raise InputError(
            f"A run of length {burn_in + duration:.3g} in steps of {min(step, span):.3g} would "
            "never end. Shorten the duration or the burn-in, or use the method 'heun'."
        )
    # The step shrinks until it divides the interval, or else the duration.
    per_span = math.ceil(span / step * (1 - 1e-12))
    step = span / per_span
    steps = max(math.floor(duration / step * (1 + 1e-12)), per_span)
    bias = step_bias(modes, step, method)
    _check(step, safe, bias, duration, return_time, interval is not None)
    # States closer in time than the fastest mode add work, but next to no information.
    gather_every = max(1, min(int(0.5 / (np.abs(modes).max() * step)), steps // 100))
    record_every = 0 if interval is None else per_span
    return Schedule(step, round(burn_in / step), steps, gather_every, record_every, bias)


def step_bias(modes: NDArray[np.complex128], step: float, method: str) -> float:
    """Return the largest relative error that stepping makes in a mode's standard deviation.

    A step multiplies a mode by 1 + change and its noise by gain, so its variance settles at
    step |gain|² / (1 - |1 + change|²) in place of 1 / (2 decay). Infinite if a mode grows.
    """
    scaled = modes * step
    gain = 1 + scaled / 2 if method == "heun" else np.ones_like(scaled)
    change = scaled * gain
    damping = -2 * change.real - np.abs(change) ** 2
    if not (damping > 0).all():
        return math.inf
    return float(np.abs(np.abs(gain) * np.sqrt(-2 * scaled.real / damping) - 1).max())


def safe_step(modes: NDArray[np.complex128], variance: float, method: str) -> float:
    """Return a long step whose `step_bias` is at most `STEP_BIAS`."""
    step = 1 / max(np.abs(modes).max() / _MOST_CHANGE, variance / _MOST_VARIANCE)
    while step_bias(modes, step, method) > STEP_BIAS:
        step *= 0.95
    return float(step)


def _check(
    step: float, safe: float, bias: float, duration: float, return_time: float, series: bool
) -> None:
    advice = f"Leave the step out, or use at most {safe:.2g}."
    if bias == math.inf:
        raise InputError(
            f"A step of {step:.3g} makes this stable chain's fluctuations grow without bound. "
            + advice
        )
    if bias > NOTABLE_BIAS:
        message = f"A step of {step:.3g} distorts standard deviations by up to {bias:.0%}. {advice}"
        warn(message, depth=3)
    # A short series is a legitimate thing to ask for; short-run statistics alone are not.
    if duration < SHORT_DURATION * return_time and not series:
        message = (
            f"A duration of {duration:.3g} is short for a chain that takes {return_time:.3g} to "
            "return: each replicate will look steadier than the chain is."
        )
        warn(message, depth=3)
