"""Say why a chain has no stable, positive equilibrium."""

import math

import numpy as np
from scipy.linalg import eig

from atnx._common.errors import InputError
from atnx._common.typing import FloatArray
from atnx._math.lyapunov import UnstableError
from atnx.chains.compiled import Rates
from atnx.chains.equilibria import minimum_influx, stable_influx, top_is_unchecked


class InfeasibleChainError(InputError):
    """A chain with no equilibrium at which every level is present.

    Attributes
    ----------
    level : int
        The lowest level that cannot persist; the resource is level 1.
    influx : float or None
        The influx that the whole chain must exceed, if any suffices.
    """

    level: int
    influx: float | None


class UnstableChainError(UnstableError):
    """A chain whose positive equilibrium is unstable.

    Attributes
    ----------
    level : int
        The level that takes the largest part in the growing disturbance.
    influx : list of (float, float)
        The ranges of influx in which the chain is stable.
    """

    level: int
    influx: list[tuple[float, float]]


def infeasible(rates: Rates) -> InfeasibleChainError:
    """Return the error for a chain that has no positive equilibrium."""
    needed = minimum_influx(rates)
    level = rates.levels if top_is_unchecked(rates) else _lowest_failing_level(rates, needed)
    error = InfeasibleChainError(
        f"This {rates.levels}-level chain has no positive equilibrium: "
        f"level {level} {_why_infeasible(rates, level, needed)}"
    )
    error.level, error.influx = level, needed if needed < math.inf else None
    return error


def unstable(rates: Rates, jacobian: FloatArray) -> UnstableChainError:
    """Return the error for a chain whose equilibrium, with this Jacobian, is unstable."""
    values, left, right = eig(jacobian, left=True)
    mode = values.real.argmax()
    # Participation factors, which do not depend on the levels' units or sizes.
    level = int(np.abs(left[:, mode] * right[:, mode]).round(12).argmax()) + 1
    growth, frequency = values[mode].real, abs(values[mode].imag)
    ranges = stable_influx(rates)
    if growth <= 1e-13 * np.abs(values).max():
        problem = (
            f"a disturbance of level {level} dies out too slowly to be told from one that lasts."
        )
    else:
        motion = f"in cycles of period {2 * math.pi / frequency:.4g}" if frequency else "steadily"
        problem = (
            f"a disturbance led by level {level} grows {motion}, at rate {growth:.3g}. "
            + _stable_advice(ranges, rates.influx)
        )
    error = UnstableChainError(
        f"The equilibrium of this {rates.levels}-level chain is unstable: {problem}"
    )
    error.level, error.influx = level, ranges
    return error


def _lowest_failing_level(rates: Rates, needed: float) -> int:
    """Return the lowest level that lacks influx, or that no influx helps if there is one."""
    available = rates.influx if needed < math.inf else math.inf
    for level in range(2, rates.levels):
        part = rates.lowest(level)
        if not top_is_unchecked(part) and minimum_influx(part) >= available:
            return level
    return rates.levels


def _why_infeasible(rates: Rates, level: int, needed: float) -> str:
    if top_is_unchecked(rates):
        name = "mortality" if level > 1 else "loss"
        return f"loses no biomass, so it never comes to rest. Give it a {name} above 0."
    if needed < math.inf:
        text = f"cannot persist on an influx of {rates.influx:.6g}. It needs more than "
        if level == rates.levels:
            return f"{text}{needed:.6g}."
        own = minimum_influx(rates.lowest(level))
        return f"{text}{own:.6g}, and the whole chain more than {needed:.6g}."
    if not any(rates.handling):
        return "needs an influx too large to compute with. Choose other units."
    consumer = level - 2
    conversion, handling = rates.conversion[consumer], rates.handling[consumer]
    if conversion <= handling * rates.mortality[consumer]:
        return (
            f"cannot persist on any influx. Its greatest growth, conversion / handling = "
            f"{conversion / handling:.6g}, must exceed its mortality of "
            f"{rates.mortality[consumer]:.6g}."
        )
    return (
        "cannot persist on any influx, since the levels below it cannot eat fast enough to "
        "support it. Shorten their handling times."
    )


def _stable_advice(ranges: list[tuple[float, float]], influx: float) -> str:
    if not ranges:
        return "No influx was found that makes it stable: shorten the handling times."
    spans = (
        f"between {low:.6g} and {high:.6g}" if high < math.inf else f"above {low:.6g}"
        for low, high in ranges
    )
    return f"It needs an influx {' or '.join(spans)}, not {influx:.6g}."
