"""The package's error and warning, and helpers for wording them."""

import warnings
from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """Input that cannot be used. The message says where it is and what to do."""


class AtnxWarning(UserWarning):
    """A result that was computed but needs care."""


def warn(message: str, depth: int = 1) -> None:
    """Give an `AtnxWarning` at the line that is `depth` calls above the caller."""
    warnings.warn(message, AtnxWarning, stacklevel=depth + 2)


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
