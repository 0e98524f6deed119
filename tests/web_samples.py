"""One invented pond, in the forms that other programs write."""

import struct
from typing import NamedTuple

import numpy as np
import pandas as pd

PAIRS = [
    ("Rotifers", "Algae"),
    ("Daphnia", "Algae"),
    ("Daphnia", "Detritus"),
    ("Midges", "Rotifers"),
    ("Midges", "Daphnia"),
]
GRAMS = {"Algae": 1e-9, "Rotifers": 5e-7, "Daphnia": 2e-5, "Midges": 4e-4, "Detritus": None}

# Algae fix 100, of which 60 is eaten and 30 dies. Fleas also take 10 of detritus.
SCOR = b"""Mill pond; g/m2/yr
  4  3
Algae
Fleas
Perch
Detritus
  1 20.
  2 7.
  3 5.
  4 100.
 -1 0.
  1 100.
 -1 0.
  3 1.
  4 54.
 -1 0.
  1 10.
  2 30.
  3 5.
 -1 0.
  1  2 60.
  4  2 10.
  2  3 10.
  1  4 30.
  2  4 30.
  3  4 4.
 -1 -1 0.
"""
PAJEK = b"""% Mill pond; g/m2/yr
*partition ECO types / Mill
*vertices 7
1\n1\n1\n2\n3\n4\n5
*network Mill
*vertices 7
1 "Algae"\n2 "Fleas"\n3 "Perch"\n4 "Detritus"\n5 "Input"\n6 "Output"\n7 "Respiration"
*arcs
5 1 100\n3 6 1\n4 6 54\n1 7 10\n2 7 30\n3 7 5
1 2 60\n4 2 10\n2 3 10\n1 4 30\n2 4 30\n3 4 4
*vector bio-masses / Mill
*vertices 7
20\n7\n5\n100\n0\n0\n0
"""


def listed(header, row="{c},{r}"):
    """Return the pond as a list. A row may use the ends c and r, and their grams cg and rg."""
    rows = [
        row.format(c=c, r=r, cg=GRAMS[c], rg=GRAMS[r] or "", n=n)
        for n, (c, r) in enumerate(PAIRS, 1)
    ]
    return "\n".join([header, *rows, ""]).encode()


def matrix(corner="", yes="1", no="0", separator=",", consumers_in_rows=False):
    """Return the pond as a square matrix."""
    eats = {pair if consumers_in_rows else pair[::-1] for pair in PAIRS}
    rows = [[a, *(yes if (a, b) in eats else no for b in GRAMS)] for a in GRAMS]
    return "\n".join(map(separator.join, [[corner, *GRAMS], *rows])).encode()


class R(NamedTuple):
    """An object of R with attributes. A `value` of None is a weak reference, as igraph has."""

    value: object
    attributes: dict


def _words(*numbers):
    return struct.pack(f">{len(numbers)}i", *numbers)


def _string(text):
    return _words(0x8009, len(text.encode())) + text.encode()


def _pairlist(members):
    tagged = (_words(0x402, 1) + _string(key) + _serialized(v) for key, v in members.items())
    return b"".join(tagged) + _words(254)


def _serialized(value, attributes=None):
    if isinstance(value, R):
        return _serialized(*value)
    more = dict(attributes or {})
    if isinstance(value, pd.DataFrame):
        labels = value.index if isinstance(value.index[0], str) else value.index + 1
        more |= {"class": "data.frame", "row.names": np.array(labels.tolist())}
        value = {key: np.array(cells.tolist()) for key, cells in value.items()}
    if isinstance(value, dict):
        more["names"], value = np.array(list(value)), list(value.values())
    if value is None:
        kind, body = 23, b""
    elif isinstance(value, list):
        kind, body = 19, _words(len(value)) + b"".join(map(_serialized, value))
    else:
        more |= {"dim": np.array(np.shape(value))} if np.ndim(value) == 2 else {}
        cells = np.ravel(value, order="F")
        kind = 16 if cells.dtype.kind == "U" else 14
        data = b"".join(map(_string, cells)) if kind == 16 else cells.astype(">f8").tobytes()
        body = _words(len(cells)) + data
    return _words(kind | 0x200 * bool(more)) + body + (_pairlist(more) if more else b"")


def r_file(content, suffix=".rds"):
    """Return the bytes of an R file, uncompressed, in version 2 of R's serialization."""
    start = b"X\n" + _words(2, 0x40000, 0x20300)
    return (
        start + _serialized(content) if suffix == ".rds" else b"RDX2\n" + start + _pairlist(content)
    )


def octave_text():
    """Return a lake of two guilds, as Octave's plain ``save`` writes it."""

    def named(name, kind, body):
        return f"# name: {name}\n# type: {kind}\n{body}\n\n"

    def cell(value):
        if isinstance(value, str):
            return named(
                "<cell-element>",
                "sq_string",
                f"# elements: 1\n# length: {len(value.encode())}\n{value}",
            )
        if value is None:
            return named("<cell-element>", "null_matrix", "# rows: 0\n# columns: 0")
        return named("<cell-element>", "scalar", value)

    fields = {
        "label": ["Levä", "Flea"],
        "type": ["Producer", "Consumer"],
        "binit": [9, 3],
        "igr": [1, None],
        "mbr": [None, 0.1],
    }
    columns = [
        named(key, "cell", "# rows: 1\n# columns: 2\n" + "".join(map(cell, cells)))
        for key, cells in fields.items()
    ]
    members = [
        named("Guilds", "struct", "# ndims: 2\n 1 2\n# length: 5\n" + "".join(columns)),
        named("adjacencyMatrix", "sparse bool matrix", "# nnz: 1\n# rows: 2\n# columns: 2\n2 1 1"),
        named("y", "matrix", "# rows: 2\n# columns: 2\n 0 0\n 8 0"),
        named("e", "matrix", "# ndims: 2\n 2 2\n 0\n 0.5\n 0\n 0"),
        *(named(key, "scalar", 2) for key in ("K", "q", "B0", "d")),
    ]
    data = named("Data", "scalar struct", "# ndims: 2\n 1 1\n# length: 8\n" + "".join(members))
    return f"# Created by Octave 7.3.0\n{data}".encode()
