"""The objects in R's .RData and .rds files, as grids, vectors and lists. rdata parses them."""

import bz2
import gzip
import lzma
import struct
from collections.abc import Iterator
from dataclasses import dataclass
from io import BytesIO
from typing import Any

import numpy as np
import pandas as pd
from rdata.parser import DEFAULT_ALTREP_MAP, RObject, RObjectType, parse_data
from rdata.parser._parser import parse_r_object_info
from rdata.parser._xdr import ParserXDR

from atnx._common.errors import InputError
from atnx._common.limits import CELLS
from atnx.io.grids import Cell, Grid
from atnx.io.sources import MAX_FILE_BYTES, File

_PACKED: dict[bytes, Any] = {b"\x1f\x8b": gzip.open, b"BZh": bz2.open, b"\xfd7zXZ": lzma.open}
_NUMBERS = (RObjectType.REAL, RObjectType.INT, RObjectType.LGL)
_WEAK_REFERENCE, _RAW = 23, 24  # types that rdata does not know; igraph's graphs have them
_RUN = 32
_PAIR = struct.Struct(">Ii")


@dataclass(frozen=True)
class RList:
    """A list of R. A member without a name has its position, from 1."""

    members: dict[str, Any]
    classes: tuple[str, ...] = ()


def _limited(expand: Any) -> Any:
    def checked(state: RObject) -> Any:
        CELLS.check(float(state.value[0]) * 10, "cells")  # a few bytes can ask for any length
        return expand(state)

    return checked


_ALTREP = {
    name: _limited(expand) if name.startswith(b"compact") else expand
    for name, expand in DEFAULT_ALTREP_MAP.items()
}


class _Parser(ParserXDR):
    """Makes one object of each distinct string, where rdata makes one for every cell."""

    def __init__(self, content: bytes) -> None:
        super().__init__(memoryview(content), expand_altrep=True, altrep_constructor_dict=_ALTREP)
        self.content = content

    def parse_R_object(self, references: Any = None, *rest: Any, **more: Any) -> RObject:  # type: ignore[override]
        """Parse the next object."""
        kind = self.content[self.file.tell() + 3]
        special = kind in (RObjectType.STR.value, _WEAK_REFERENCE, _RAW)
        if not special or more.get("info_int") is not None:
            return super().parse_R_object(references, *rest, **more)
        references = [] if references is None else references
        flags = self.parse_int()
        info = parse_r_object_info(flags & ~0xFF | RObjectType.STR.value)
        found = RObject(info, [], None)
        if kind == _WEAK_REFERENCE:
            references.append(found)
        elif kind == _RAW:
            self.file.seek(max(self.parse_int(), 0), 1)
        else:
            found.value = self._strings(self.parse_int())
        if info.attributes:
            found.attributes = self.parse_R_object(references, *rest)
        return found

    def _strings(self, count: int) -> list[RObject]:
        content, at = self.content, self.file.tell()
        known: dict[bytes, tuple[RObject, bytes]] = {}
        found: list[RObject] = []
        while len(found) < count:
            flags, size = _PAIR.unpack_from(content, at)
            raw = content[at : at + 8 + max(size, 0)]
            if raw not in known:
                text = RObject(parse_r_object_info(flags), raw[8:] if size >= 0 else None, None)
                known[raw] = text, raw * (_RUN if size < 1000 else 1)
            text, run = known[raw]
            repeated = size < 1000 and count - len(found) >= _RUN and content.startswith(run, at)
            found += [text] * (_RUN if repeated else 1)
            at += len(run if repeated else raw)
        self.file.seek(at)
        return found


def _pairs(chain: RObject | None) -> Iterator[tuple[str, RObject]]:
    while chain is not None and chain.info.type is RObjectType.LIST:
        tag = chain.tag and (chain.tag.referenced_object or chain.tag)
        yield _text(tag.value) if tag else "", chain.value[0]
        chain = chain.value[1]


def _text(string: RObject) -> str:
    try:
        return (string.value or b"").decode().strip()
    except UnicodeDecodeError:
        return string.value.decode("cp1252", errors="replace").strip()


def _cells(vector: RObject | None) -> list[Cell]:
    """Return a vector's values as a sheet would have them, or none if it is no vector."""
    if vector is None or vector.info.type not in (RObjectType.STR, *_NUMBERS):
        return []
    if vector.info.type is RObjectType.STR:
        distinct = {id(string): string for string in vector.value}
        texts = {key: _text(string) for key, string in distinct.items()}
        return [texts[key] for key in map(id, vector.value)]
    numbers = np.ma.filled(np.ma.asarray(vector.value).astype(float), np.nan)
    if levels := _cells(dict(_pairs(vector.attributes)).get("levels")):
        return np.array(["", *levels], dtype=object)[np.nan_to_num(numbers).astype(int)].tolist()
    codes, distinct_numbers = pd.factorize(numbers)
    return np.array([*distinct_numbers.tolist(), ""], dtype=object)[codes].tolist()


def _grid(name: str, headings: list[Cell], labels: list[Cell], columns: list[list[Cell]]) -> Grid:
    if labels:
        headings, columns = (
            ["", *(headings or [f"V{n + 1}" for n in range(len(columns))])],
            [labels, *columns],
        )
    rows = [headings] * bool(headings) + [list(row) for row in zip(*columns, strict=True)]
    first = 0 if headings else 1  # rows are numbered as R does
    return Grid(name, rows, list(range(first, first + len(rows))))


def _converted(found: RObject, name: str) -> Any:
    """Return a Grid, a Series or an RList, or None for what holds no data."""
    attributes = dict(_pairs(found.attributes))
    names, classes = (_cells(attributes.get(key)) for key in ("names", "class"))
    if found.info.type is RObjectType.LIST:
        return RList({key: _converted(value, f"{name}, {key}") for key, value in _pairs(found)})
    if found.info.type is RObjectType.VEC and "data.frame" in classes:
        columns = [_cells(column) for column in found.value]
        length = max(map(len, columns[:1]), default=0) or max(map(len, columns), default=0)
        labels = [label for label in _cells(attributes.get("row.names")) if isinstance(label, str)]
        # Row names that only repeat a column, or count the rows, say nothing.
        named = len(labels) == length and labels not in columns and not "".join(labels).isdigit()
        plain = [column if len(column) == length else [""] * length for column in columns]
        return _grid(name, names, labels if named and all(labels) else [], plain)  # type: ignore[arg-type]
    if found.info.type is RObjectType.VEC:
        keys = [str(key or n + 1) for n, key in enumerate(names or [""] * len(found.value))]
        pairs = zip(keys, found.value, strict=True)
        members = {key: _converted(value, f"{name}${key}") for key, value in pairs}
        return RList(members, tuple(map(str, classes)))
    if not (cells := _cells(found)):
        return None
    if len(shape := _cells(attributes.get("dim"))) != 2:
        return pd.Series(cells, names or None, dtype=object)
    height = int(shape[0])
    sides = attributes["dimnames"].value if "dimnames" in attributes else (None, None)
    columns = [cells[start : start + height] for start in range(0, len(cells), height)]
    return _grid(name, _cells(sides[1]), _cells(sides[0]), columns)


def _unpacked(file: File) -> bytes:
    opener = next((way for mark, way in _PACKED.items() if file.content.startswith(mark)), None)
    if opener is None:
        return file.content
    with opener(BytesIO(file.content)) as stream:
        content = stream.read(MAX_FILE_BYTES + 1)
    if len(content) > MAX_FILE_BYTES:
        raise InputError(f"it unpacks to more than the limit of {MAX_FILE_BYTES // 10**6} MB")
    return content


def r_object(file: File) -> Any:
    """Return what an R file holds. That of an .RData file is a list of its variables."""
    try:
        content = _unpacked(file)
        content = content[5:] if content.startswith((b"RDX", b"RDA", b"RDB")) else content
        if content.startswith(b"X\n"):
            parsed = _Parser(content[2:]).parse_all()
        elif content.startswith((b"A\n", b"A\r\n", b"B\n")):
            parsed = parse_data(content, altrep_constructor_dict=_ALTREP, extension=".rds")
        else:
            raise ValueError("no mark of R")
        return _converted(parsed.object, file.name)
    except InputError as error:
        raise InputError(f"{file.name} is too large: {error}. Save the web alone.") from error
    except Exception as error:  # rdata reports damage in many ways
        raise InputError(
            f"{file.name} is not a data file of R, or it is damaged, or it holds objects that "
            "cannot be read here. In R, save the web alone with saveRDS, or with write.csv."
        ) from error
