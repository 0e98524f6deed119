"""Numbers as people type them: with decimal commas, and with grouped thousands."""

import re
from collections.abc import Iterable

_WHOLE = r"(?:\d+|[1-9]\d{{0,2}}(?:[{group} ']\d{{3}})+)"
_SPELLING = r"[+-]?(?:" + _WHOLE + r"(?:{mark}\d*)?|{mark}\d+)(?:[eE][+-]?\d+)?"
_PATTERNS = {
    ".": re.compile(_SPELLING.format(group=",", mark=r"\."), re.ASCII),
    ",": re.compile(_SPELLING.format(group=".", mark=","), re.ASCII),
}
_FULL_WIDTH = dict(zip("０１２３４５６７８９．，－", "0123456789.,-", strict=True))
_PLAIN = str.maketrans(
    {"−": "-", "\xa0": " ", "\u202f": " ", "\u2009": " ", "’": "'"} | _FULL_WIDTH
)
_DIGITS_ONLY = {".": str.maketrans("", "", ", '"), ",": str.maketrans(",", ".", ". '")}


def readings(text: str) -> dict[str, float]:
    """Return the value of `text` under each decimal mark with which it is a number.

    >>> readings("1,5"), readings("1,500"), readings("perch")
    ({',': 1.5}, {'.': 1500.0, ',': 1.5}, {})
    """
    text = text.translate(_PLAIN)
    return {
        mark: float(text.translate(_DIGITS_ONLY[mark]))
        for mark, pattern in _PATTERNS.items()
        if pattern.fullmatch(text)
    }


def decimal_mark(found: Iterable[dict[str, float]]) -> set[str]:
    """Return the marks that some of the `readings` cannot do without."""
    return {next(iter(values)) for values in found if len(values) == 1}
