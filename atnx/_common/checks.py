"""Check the numbers that a user gives as arguments."""

import math
import secrets
from numbers import Integral, Real
from typing import Any

from atnx._common.errors import InputError
from atnx._common.limits import Limit


def _shown(value: object) -> object:
    return value if isinstance(value, Real) else repr(value)


def require_number(
    name: str, value: object, low: float = 0, high: float = math.inf, *, above: bool = False
) -> float:
    """Return `value` as a finite float from `low` to `high`; `above` excludes `low` itself."""
    if isinstance(value, Real) and not isinstance(value, bool):
        try:
            number = float(value)
        except OverflowError:
            number = math.inf
        if math.isfinite(number) and low <= number <= high and not (above and number == low):
            return number
    bounds = [f" {'above' if above else 'of at least'} {low:g}"] if low > -math.inf else []
    bounds += [f" no more than {high:g}"] if high < math.inf else []
    raise InputError(f"{name} must be a finite number{' and'.join(bounds)}, not {_shown(value)}.")


def require_count(name: str, value: object, low: int = 1, *, limit: Limit | None = None) -> int:
    """Return `value` as an int, if it is a whole number of at least `low` and within `limit`.

    Give a limit to every count that costs time or memory.
    """
    number: Any = value
    real = isinstance(value, Real) and not isinstance(value, bool)
    whole = real and (isinstance(value, Integral) or (math.isfinite(number) and number % 1 == 0))
    if not whole or number < low:
        raise InputError(f"{name} must be a whole number of at least {low}, not {_shown(value)}.")
    if limit is not None and number > limit.most:
        raise InputError(f"{name} must be no more than {limit.most:,}, not {int(number):,}.")
    return int(number)


def require_seed(seed: object, *, bits: int | None = None) -> int:
    """Return a seed as an int. `bits` bounds one that has to fit in a column of integers."""
    number = require_count("seed", seed, low=0)
    if bits is not None and number >> bits:
        raise InputError(f"seed must be below 2**{bits}, not {number}.")
    return number


def new_seed() -> int:
    """Return a fresh seed that is short enough to type."""
    return secrets.randbits(32)
