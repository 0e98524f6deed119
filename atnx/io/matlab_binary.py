"""One variable of a MAT-file of level 5.

SciPy trusts the type codes, and can crash on a wrong one. It also refuses what Octave writes for a
sparse matrix of truth values, and for a short column of letters.
"""

import math
import struct
import zlib
from typing import Any

import numpy as np

from atnx.io.sources import MAX_FILE_BYTES, check_size

_HEADER = 128
# The format's codes for the type of an element, and for the class of an array.
_TYPES = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8"}
_TYPES |= {12: "i8", 13: "u8", 16: "u1", 17: "u2", 18: "u4"}
_UTF8 = 16
_ARRAY, _COMPRESSED = 14, 15
_CELL, _STRUCT, _OBJECT, _CHAR, _SPARSE, _FUNCTION, _OPAQUE = 1, 2, 3, 4, 5, 16, 17
_COMPLEX, _LOGICAL = 0x800, 0x200
_NAME_WITHIN = 4096  # bytes from the start of a variable


def squeezed(values: Any, shape: list[int]) -> Any:
    """Return numbers that are listed by column as an array, or a single one as a float."""
    array = np.asarray(values, dtype=float).reshape(shape, order="F").squeeze()
    return array if array.ndim else float(array)


def one_or_list(values: list[Any]) -> Any:
    """Return the contents of a cell array or of a struct array."""
    return values[0] if len(values) == 1 else values


class _Elements:
    """The elements of one variable, in order. Octave miscounts sizes, so none is relied on."""

    def __init__(self, content: memoryview, order: str) -> None:
        self.content, self.order, self.at = content, order, 0

    def words(self) -> tuple[int, int]:
        self.at += 8
        return struct.unpack_from(f"{self.order}II", self.content, self.at - 8)

    def plain(self) -> tuple[int, np.ndarray]:
        kind, size = self.words()
        start = self.at
        if kind >> 16:  # a small element, which shares eight bytes with its tag
            kind, size, start = kind & 0xFFFF, kind >> 16, start - 4
        else:
            self.at += size + -size % 8
        if kind not in _TYPES or start + size > len(self.content):
            raise ValueError("an element has an unknown type, or is cut short")
        return kind, np.frombuffer(self.content[start : start + size], self.order + _TYPES[kind])

    def values(self) -> np.ndarray:
        return self.plain()[1]

    def header(self) -> tuple[int, int, list[int], bytes]:
        """Return where an array ends, and its flags, its shape and its name."""
        kind, size = self.words()
        end = self.at + size
        if kind != _ARRAY:
            raise ValueError("an array is missing")
        if not size:
            return end, _CELL, [0, 0], b""
        self.words()
        flags = self.words()[0]
        shape = [1, 1] if flags & 0xFF == _OPAQUE else self.values().astype(int).tolist()
        if len(shape) < 2 or min(shape) < 0:
            raise ValueError("an array has no shape")
        return end, flags, shape, self.values().tobytes()

    def array(self) -> Any:
        end, flags, shape, _ = self.header()
        form, count = flags & 0xFF, math.prod(shape)
        if form == _CELL:
            return one_or_list([self.array() for _ in range(count)])
        if form == _STRUCT:
            return self._struct(count)
        if form in (_OBJECT, _FUNCTION, _OPAQUE):
            self.at = end
            return []
        if form == _CHAR:
            kind, codes = self.plain()
            if kind == _UTF8:
                text = codes.tobytes().decode(errors="replace")
            else:
                text = codes.astype("<u2").tobytes().decode("utf-16-le", errors="replace")
            return one_or_list([text[row :: shape[0]] for row in range(min(shape[0], len(text)))])
        first = self.values()
        if form == _SPARSE or (flags & _LOGICAL and first.dtype.itemsize == 4 and end > self.at):
            found = self._sparse(first, shape, bool(flags & _LOGICAL))
        else:
            found = squeezed(first, shape)
        if flags & _COMPLEX:
            self.plain()
            return "a complex number"
        return found

    def _struct(self, count: int) -> Any:
        (width,) = self.values().astype(int)
        names = self.values().tobytes()
        starts = range(0, len(names), max(width, 1))
        fields = [names[at : at + width].split(b"\0")[0].decode() for at in starts]
        return one_or_list(
            [{key: self.array() for key in fields} for _ in range(count * bool(fields))]
        )

    def _sparse(self, rows: np.ndarray, shape: list[int], logical: bool) -> Any:
        from scipy.sparse import csc_array

        starts, values = self.values().astype(np.intp), self.values()
        count = int(starts[-1])
        if not 0 <= count <= len(rows):
            raise ValueError("a sparse matrix is cut short")
        cells = np.ones(count) if logical else values[:count].astype(float)
        return csc_array((cells, rows[:count].astype(np.intp), starts), shape=tuple(shape))


def byte_order(content: bytes) -> str | None:
    """Return the order of bytes in a file of level 5, or None if it is no such file."""
    return {b"\0\1IM": "<", b"\1\0MI": ">"}.get(content[_HEADER - 4 : _HEADER])


def _inflated(packed: memoryview, name: str) -> memoryview:
    stream = zlib.decompressobj()
    content = stream.decompress(packed, MAX_FILE_BYTES + 1)
    check_size(f"Once unpacked, the variable {name}", len(content))
    if not stream.eof:
        raise ValueError("cut short")
    return memoryview(content)


def variable(content: bytes, name: str) -> Any:
    """Return a variable, or None if it is not there. Of the others, only the names are read."""
    order, at, whole = str(byte_order(content)), _HEADER, memoryview(content)
    while at < len(content):
        kind, size = struct.unpack_from(f"{order}II", content, at)
        rest, end = whole[at:], at + 8 + size
        start = rest
        if kind == _COMPRESSED:
            rest = rest[8 : 8 + size]
            start = memoryview(zlib.decompressobj().decompress(rest[: 2**17], _NAME_WITHIN))
        if _Elements(start, order).header()[3] == name.encode():
            return _Elements(_inflated(rest, name) if kind == _COMPRESSED else rest, order).array()
        tags = [struct.pack(f"{order}I", code) for code in (_ARRAY, _COMPRESSED)]
        if kind == _ARRAY and end != len(content) and content[end : end + 4] not in tags:
            (elements := _Elements(rest, order)).array()
            end = at + elements.at
        if (at := end) > len(content):
            raise ValueError("cut short")
    return None
