"""What a widget has computed lately, so that it need not be computed again."""

from collections import OrderedDict
from collections.abc import Iterable
from hashlib import sha256
from threading import Lock
from typing import Any, NamedTuple

_REMEMBERED = 48


class Made(NamedTuple):
    """What a call returned and what it warned of, with the `digest` of all that went into it."""

    key: str
    value: Any
    warnings: list[str]


def digest(parts: Iterable[str | bytes]) -> str:
    """Return a short text that differs whenever one of the parts does."""
    hashes = (sha256(part.encode() if isinstance(part, str) else part).digest() for part in parts)
    return sha256(b"".join(hashes)).hexdigest()


class Memory:
    """The recent results of calls.

    Attributes
    ----------
    kept : dict
        The last result of each variable that is named in `lasting`. These are never forgotten.
    """

    def __init__(self, lasting: Iterable[str] = ()) -> None:
        self.lasting = tuple(lasting)
        self.kept: dict[str, Made] = {}
        self._recent: OrderedDict[str, Made] = OrderedDict()
        self._lock = Lock()

    def recall(self, key: str) -> Made | None:
        """Return the result with a digest, if it is still there."""
        with self._lock:
            kept = (made for made in self.kept.values() if made.key == key)
            return self._recent.get(key) or next(kept, None)

    def store(self, name: str, made: Made) -> None:
        """Remember a result, and forget the one that has been unused for longest."""
        with self._lock:
            self._recent[made.key] = made
            self._recent.move_to_end(made.key)
            if len(self._recent) > _REMEMBERED:
                self._recent.popitem(last=False)
            if name in self.lasting:
                self.kept[name] = made
