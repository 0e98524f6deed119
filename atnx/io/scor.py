"""SCOR files: a title, two counts, the names, and five lists of which each ends in -1."""

import re

import numpy as np

from atnx._common import limits
from atnx._common.errors import InputError
from atnx.io.flows import Network, read_network
from atnx.io.parts import Parts
from atnx.io.request import Request
from atnx.io.sources import File, decode

_LISTS = ("biomasses", "inputs", "exports", "respirations", "flows")
_COUNTS = re.compile(r'[\s"]*(\d{1,9})\.?[\s,;]+(\d{1,9})\.?[\s,;"]*')


def _counts_at(lines: list[str]) -> int | None:
    """Return which line has the counts: one above a name."""
    for at, line in enumerate(lines[:8]):
        if _COUNTS.fullmatch(line[:200]):
            below = next((text for text in lines[at + 1 : at + 4] if text.strip()), "")
            return at if re.search(r"[^\W\d_eE]", below) else None
    return None


def is_scor(file: File) -> bool:
    """Return whether a file is laid out as SCOR, whatever its name."""
    start, end = (
        part.replace(b"\0", b"").decode("latin-1")
        for part in (file.content[:2000], file.content[-1_000_000:])
    )
    lines = re.split(r"\r\n?|\n", start.lstrip("\xef\xbb\xbf\xff\xfe"))
    return _counts_at(lines) is not None and bool(re.search(r'[\r\n][ \t"]*-1\b', end))


def _entry(line: str, places: int, count: int) -> list[float] | None:
    """Return the compartments and the value on a line, or None if it is not such."""
    text = re.sub(r"(?<=[\d.])[dD]", "E", line.replace('"', " "))  # Fortran's double precision
    fixed = [text[3 * n : 3 * n + 3] for n in range(places)] + text[3 * places :].split()[:1]
    # Fortran's columns of three run together from compartment 100 on.
    for fields in (text.replace(";", " ").split(), text.split(","), fixed):
        try:
            *ends, value = (float(field.replace(",", ".")) for field in fields[: places + 1])
        except ValueError:
            continue
        if len(ends) == places and all(1 <= end <= count and end.is_integer() for end in ends):
            return [*ends, value]
    return None


def read_scor(file: File, request: Request) -> Parts:
    """Return the network of flows in a SCOR file."""
    lines = re.split(r"\r\n?|\n", decode(file, request.encoding))
    if (start := _counts_at(lines)) is None:
        raise InputError(
            f"{file.name} is not laid out as SCOR: a title, the numbers of all compartments and "
            "of the living ones, and then the names."
        )
    count, living = map(int, re.findall(r"\d+", lines[start])[:2])
    limits.GUILDS.check(count, f"guilds in {file.name}", "Merge some.")
    limits.LINKS.check(len(lines) - 5 * count, f"links in {file.name}", "Merge or drop some.")
    if not 0 < living <= count:
        raise InputError(f"{file.name}, line {start + 1}: {living} of {count} cannot be living.")
    rest = [(n, line) for n, line in enumerate(lines, 1) if n > start + 1 and line.strip(" \t,;")]
    names = [line.strip(' \t,;"') for _, line in rest[:count]]
    lists: list[list[list[float]]] = [[]]
    for number, line in rest[count:]:
        if re.match(r'[\s"]*-1(?!\d)', line):
            lists.append([])
        elif len(lists) > len(_LISTS):
            request.doubt("dropped", f"What follows the flows, from line {number} on, is not read.")
            break
        elif entry := _entry(line, places := 1 + (len(lists) == len(_LISTS)), count):
            lists[-1].append(entry)
        else:
            ends_of = "two compartments" if places > 1 else "a compartment"
            raise InputError(
                f"{file.name}, line {number}: among the {_LISTS[len(lists) - 1]}, "
                f"{line.strip()[:60]!r} is not {ends_of} from 1 to {count} and a value. Check it, "
                f"and that there are {count} names."
            )
    if len(lists) < len(_LISTS) or not lists[len(_LISTS) - 1]:
        raise InputError(
            f"{file.name} has no flows, or it is cut short. It needs the {', '.join(_LISTS)}, "
            "with a line of -1 after each."
        )
    if len(lists) == len(_LISTS):
        request.doubt("layout", "No line of -1 ends the flows. Check that the file is whole.")
    values = np.zeros((3, count))
    for row, entries in zip(values, lists, strict=False):
        for place, value in entries:
            row[int(place) - 1] += value
    donor, recipient, amount = np.array(lists[len(_LISTS) - 1]).T
    request.note("layout", f"SCOR, with {count} compartments, of which {living} are living.")
    ends = (donor.astype(np.intp) - 1, recipient.astype(np.intp) - 1)
    biomass, inputs, exports = values
    alive, title = np.arange(count) < living, " ".join(lines[:start])
    return read_network(
        Network(names, alive, biomass, inputs, exports, *ends, amount, title), request
    )
