"""Look for damage in a MAT-file of level 5. SciPy trusts the type codes, and can crash on one."""

import math
import struct
import zlib

from atnx.io.sources import MAX_FILE_BYTES

_HEADER = 128
# The format's codes for the type of an element, and for the class of an array.
_PLAIN = {*range(1, 8), 9, 12, 13, 16, 17, 18}
_ARRAY, _COMPRESSED = 14, 15
_CELL, _STRUCT, _OBJECT, _CHAR, _SPARSE, _FUNCTION, _OPAQUE = 1, 2, 3, 4, 5, 16, 17
_COMPLEX = 0x800


class _Elements:
    """One variable's elements, stepped over in the order in which SciPy will read them."""

    def __init__(self, content: memoryview, order: str) -> None:
        self.content, self.order, self.at = content, order, 0

    def words(self) -> tuple[int, int]:
        self.at += 8
        return struct.unpack_from(f"{self.order}II", self.content, self.at - 8)

    def plain(self) -> memoryview:
        kind, size = self.words()
        start = self.at
        if kind >> 16:  # a small element, which shares eight bytes with its tag
            kind, size, start = kind & 0xFFFF, kind >> 16, start - 4
        else:
            self.at += size + -size % 8
        if kind not in _PLAIN or start + size > len(self.content):
            raise ValueError("an element has an unknown type, or is cut short")
        return self.content[start : start + size]

    def integers(self) -> list[int]:
        return [number for (number,) in struct.iter_unpack(f"{self.order}I", self.plain())]

    def array(self, only: bytes | None = None) -> None:
        """Step over an array and all within it, or over its header if it is not called `only`."""
        kind, size = self.words()
        if kind != _ARRAY:
            raise ValueError("an array is missing")
        if not size:
            return
        self.words()
        flags = self.words()[0]
        form = flags & 0xFF
        shape, name = ([1, 1], b"") if form == _OPAQUE else (self.integers(), self.plain())
        if only is not None and name != only:
            return
        if len(shape) < 2:
            raise ValueError("an array has no shape")
        numbers = 2 if flags & _COMPLEX else 1
        leading = {_CELL: 0, _STRUCT: 0, _OBJECT: 1, _CHAR: 1, _FUNCTION: 0, _OPAQUE: 3}
        for _ in range(leading.get(form, numbers + 2 * (form == _SPARSE))):
            self.plain()
        inner = math.prod(shape) if form == _CELL else int(form in (_FUNCTION, _OPAQUE))
        if form in (_STRUCT, _OBJECT):
            (name_length,) = self.integers()
            inner = math.prod(shape) * (len(self.plain()) // name_length)
        for _ in range(inner):
            self.array()


def verify(content: bytes, variable: str) -> None:
    """Raise an exception if a checksum is wrong, or the structure of one variable is broken."""
    order = {b"IM": "<", b"MI": ">"}.get(content[_HEADER - 2 : _HEADER])
    if order is None:
        raise ValueError("not a level 5 file")
    at = _HEADER if content[124:126] in (b"\0\1", b"\1\0") else len(content)  # else format 7.3
    while at < len(content):
        kind, size = struct.unpack_from(f"{order}II", content, at)
        elements = memoryview(content)[at:]
        if kind == _COMPRESSED:
            stream = zlib.decompressobj()
            elements = memoryview(stream.decompress(elements[8 : 8 + size], MAX_FILE_BYTES))
            if not stream.eof:
                raise ValueError("cut short, or too large")
        _Elements(elements, order).array(variable.encode())
        at += 8 + size
