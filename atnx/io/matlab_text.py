"""One variable of a file in Octave's text format, which is what its ``save`` writes by default."""

import math
import re
from typing import Any

import numpy as np

from atnx.io.matlab_binary import one_or_list, squeezed

_KEY = re.compile(rb"\s*# (\w+): ?([^\r\n]*)\r?\n")
_NUMBERS = re.compile(rb"[^#]*")
_NEXT = re.compile(rb"\n# name: ")


class _Text:
    def __init__(self, content: bytes, at: int) -> None:
        self.content, self.at = content, at

    def key(self, wanted: str) -> str | None:
        """Step over the line ``# wanted: value`` and return its value, if it comes next."""
        found = _KEY.match(self.content, self.at)
        if not found or found[1] != wanted.encode():
            return None
        self.at = found.end()
        return found[2].decode()

    def count(self, wanted: str) -> int:
        if (count := int(self.key(wanted) or "")) < 0:
            raise ValueError("a count is negative")
        return count

    def numbers(self) -> list[float]:
        found: Any = _NUMBERS.match(self.content, self.at)
        self.at = found.end()
        return [math.nan if word == b"NA" else float(word) for word in found[0].split()]

    def shape(self) -> list[int]:
        if self.key("ndims"):
            return [int(size) for size in self.numbers()]
        return [self.count("rows"), self.count("columns")]

    def string(self) -> str:
        size = self.count("length")
        self.at += size
        return self.content[self.at - size : self.at].decode(errors="replace")

    def named(self) -> tuple[str, Any]:
        name, kind = self.key("name"), self.key("type")
        if name is None or kind is None:
            raise ValueError("a variable is missing")
        return name, self.value(kind.removeprefix("global "))

    def value(self, kind: str) -> Any:
        if kind == "cell":
            return [self.named()[1] for _ in range(math.prod(self.shape()))]
        if kind in ("struct", "scalar struct"):
            self.shape()
            fields = dict(self.named() for _ in range(self.count("length")))
            if kind == "scalar struct":
                return fields
            rows = zip(*fields.values(), strict=True)
            return one_or_list([dict(zip(fields, row, strict=True)) for row in rows])
        if kind.endswith("string") and (rows_of_text := self.key("elements")):
            return one_or_list([text for _ in range(int(rows_of_text)) if (text := self.string())])
        if "complex" not in kind and (found := self.numeric(kind)) is not None:
            return found
        following = _NEXT.search(self.content, self.at)  # a function, or the like
        self.at = following.start() if following else len(self.content)
        return []

    def numeric(self, kind: str) -> Any:
        if kind.startswith("sparse"):
            from scipy.sparse import coo_array

            count, shape = self.count("nnz"), tuple(self.shape())
            rows, columns, cells = np.reshape(self.numbers(), (count, 3)).T
            ends = rows.astype(np.intp) - 1, columns.astype(np.intp) - 1
            return coo_array((cells, ends), shape=shape)
        if kind == "bool" or kind.endswith("scalar"):
            (number,) = self.numbers()
            return number
        if not kind.endswith("matrix") or kind.startswith(("diagonal", "permutation")):
            return None
        if dimensions := self.key("ndims"):
            numbers, first = self.numbers(), int(dimensions)
            return squeezed(numbers[first:], [int(size) for size in numbers[:first]])
        shape_of_rows = self.shape()
        return np.transpose(squeezed(self.numbers(), shape_of_rows[::-1]))[()]


def is_octave_text(content: bytes) -> bool:
    """Return whether a file is in Octave's text format."""
    return content.startswith((b"# Created by Octave", b"# name: "))


def variable(content: bytes, name: str) -> Any:
    """Return a struct, or None if it is not there."""
    start = re.search(rb"(?m)^# name: %b\r?\n# type: [a-z ]*struct" % name.encode(), content)
    return _Text(content, start.start()).named()[1] if start else None
