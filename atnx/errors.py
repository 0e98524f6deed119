"""The package's error and warning, and helpers for wording them."""

import math
from collections.abc import Iterable
from difflib import get_close_matches
from numbers import Real
from typing import Any


class InputError(ValueError):
    """Input that cannot be used. The message says where it is and what to do."""


class AtnxWarning(UserWarning):
    """A result that was computed but needs care."""


def suggest(name: object, known: Iterable[object]) -> str:
    """Return a sentence that offers the nearest known name, or lists the known ones.

    >>> suggest("perhc", ["Perch", "Pike"])
    "Did you mean 'Perch'?"
    """
    names = [str(entry) for entry in known]
    folded = {entry.casefold(): entry for entry in names}
    if close := get_close_matches(str(name).casefold(), folded, n=1):
        return f"Did you mean {folded[close[0]]!r}?"
    return f"Choose from: {listing(names, 12)}." if names else "There is none to choose from."


def listing(names: Iterable[object], most: int = 6) -> str:
    """Join names with commas, counting those beyond the first `most`.

    >>> listing("abcd", most=2)
    'a, b and 2 more'
    """
    texts = [str(name) for name in names]
    rest = f" and {len(texts) - most} more" if len(texts) > most else ""
    return ", ".join(texts[:most]) + rest


def require_number(
    name: str, value: object, low: float = 0, high: float = math.inf, *, above: bool = False
) -> float:
    """Return `value` as a finite float from `low` to `high`; `above` excludes `low` itself."""
    if isinstance(value, Real) and not isinstance(value, bool):
        number = float(value)
        if math.isfinite(number) and low <= number <= high and not (above and number == low):
            return number
    bounds = [f" {'above' if above else 'of at least'} {low:g}"] if low > -math.inf else []
    bounds += [f" no more than {high:g}"] if high < math.inf else []
    shown = value if isinstance(value, Real) else repr(value)
    raise InputError(f"{name} must be a finite number{' and'.join(bounds)}, not {shown}.")


def require_count(name: str, value: object, low: int = 1) -> int:
    """Return `value` as an int, if it is a whole number of at least `low`."""
    if isinstance(value, Real) and not isinstance(value, bool):
        number: Any = value
        if math.isfinite(number) and number == int(number) >= low:
            return int(number)
    shown = value if isinstance(value, Real) else repr(value)
    raise InputError(f"{name} must be a whole number of at least {low}, not {shown}.")
