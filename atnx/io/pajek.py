"""Pajek's networks (.net) and projects (.paj), with a partition of node types and biomasses."""

import re
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from atnx._common import limits
from atnx._common.errors import InputError
from atnx.io.diets import list_links
from atnx.io.flows import Network, read_network
from atnx.io.matrices import Shared
from atnx.io.orientation import Clues
from atnx.io.parts import Parts
from atnx.io.request import Request
from atnx.io.sources import File, decode
from atnx.io.surveys import surveyed_web
from atnx.io.vocabulary import Vocabulary, tidy_name
from atnx.io.web_words import kind_by_name

# The classes of the partition "ECO types", in the food webs of Pajek's own collection.
_LIVING, _DEAD, _INPUT, _OUTPUT, _RESPIRATION = range(1, 6)
_OUTSIDE = Vocabulary(input="import", output="export", respiration=[])
_START = re.compile(rb"^[ \t]*\*(vertices|network|partition)\b", re.IGNORECASE | re.MULTILINE)
_FIELD = re.compile(r'"([^"]*)"|(\S+)')


@dataclass
class _Block:
    """A network, a partition or a vector, with the lines of each of its sections."""

    kind: str
    title: str
    count: int = 0
    lines: list[tuple[int, str, str]] = field(default_factory=list)


def is_pajek(file: File) -> bool:
    """Return whether a file starts as Pajek's do, whatever its name."""
    start = file.content[:20_000].replace(b"\0", b"").replace(b"\r", b"\n")
    return bool(_START.search(start.lstrip(b"\xef\xbb\xbf\xff\xfe")))


def _blocks(text: str, source: str) -> list[_Block]:
    limits.LINKS.check(text.count("\n") - 5 * limits.GUILDS.most, f"links in {source}")
    blocks: list[_Block] = []
    section = ""
    for number, line in enumerate(map(str.strip, re.split(r"\r\n?|\n", text)), 1):
        if not line.startswith("*"):
            if blocks and line and not line.startswith("%"):
                blocks[-1].lines.append((number, section, line))
            continue
        section, title = [*line[1:].split(None, 1), "", ""][:2]
        section = section.lower()
        if section in ("network", "partition", "vector", "permutation", "cluster", "hierarchy"):
            blocks.append(_Block(section, title))
        elif section == "vertices":
            if not (count := re.match(r"[0-9]{1,12}\b", title)):
                raise InputError(f"{source}, line {number}: *Vertices needs their number after it.")
            limits.GUILDS.check(int(count[0]), f"guilds in {source}", "Merge some.")
            if not blocks or blocks[-1].count:
                blocks.append(_Block("network", ""))
            blocks[-1].count = int(count[0])
    return blocks


def _number(text: str) -> float:
    return float(text.replace(",", "."))


def _vertex(text: str, count: int) -> int:
    if not 1 <= int(text) <= count:
        raise ValueError(text)
    return int(text) - 1


def _graph(block: _Block, request: Request) -> tuple[list[str], np.ndarray]:
    """Return the names of the vertices, and the start, end and weight of each arc."""
    names, count = [str(n + 1) for n in range(block.count)], block.count
    arcs: list[tuple[int, int, float]] = []
    cells = 0
    for number, section, line in block.lines:
        fields = [quoted or plain for quoted, plain in _FIELD.findall(line)]
        try:
            if section == "vertices":
                names[_vertex(fields[0], count)] = fields[min(len(fields) - 1, 1)].strip()
            elif section in ("arcs", "edges"):
                weighted = len(fields) > 2 and not fields[2][:1].isalpha()
                ends = _vertex(fields[0], count), _vertex(fields[1], count)
                arcs.append((*ends, _number(fields[2]) if weighted else 1))
            elif section in ("arcslist", "edgeslist"):
                start, *others = (_vertex(vertex, count) for vertex in fields)
                arcs += [(start, end, 1) for end in others]
            elif section == "matrix":
                weights = enumerate(map(_number, fields), cells)
                arcs += [(*divmod(at, count), weight) for at, weight in weights if weight]
                if (cells := cells + len(fields)) > count**2:
                    raise ValueError(line)
        except (ValueError, IndexError, ZeroDivisionError) as error:
            raise InputError(
                f"{request.source}, line {number}: {line[:60]!r} does not fit under *{section}, "
                f"whose vertices are numbered from 1 to {count}."
            ) from error
    if not arcs:
        raise InputError(f"{request.source} has no arcs, or it is cut short.")
    if any(section.startswith("edges") for _, section, _ in block.lines):
        text = "*Edges have no direction. They were read like arcs, in the order of their ends."
        request.doubt("assumed", text)
    for name in pd.Index(names)[pd.Index(names).duplicated()][:1]:
        raise InputError(f"{request.source} has two vertices named {name!r}. Rename one.")
    return names, np.array(arcs, dtype=float)


def _values(
    blocks: list[_Block], kind: str, word: str, net: _Block, request: Request
) -> np.ndarray | None:
    """Return the partition or the vector with `word` in its title that belongs to a network."""
    found = [b for b in blocks if b.kind == kind and word in tidy_name(b.title)]
    if sum(block.kind == "network" for block in blocks) > 1:
        found = [b for b in found if tidy_name(b.title).endswith(tidy_name(net.title))]
    if not found:
        return None
    try:
        values = np.array([_number(line) for _, _, line in found[0].lines])
    except ValueError:
        values = np.empty(0)
    if len(values) != net.count:
        raise InputError(
            f"{request.source}: the {kind} {found[0].title!r} needs one number for each of the "
            f"{net.count} vertices."
        )
    request.note("layout", f"Took the {kind} {found[0].title!r}.")
    blocks.remove(found[0])
    return values


def _flows(
    names: list[str], arcs: np.ndarray, types: np.ndarray, biomass: np.ndarray, title: str
) -> Network:
    start, end = arcs[:, :2].astype(np.intp).T
    amount = arcs[:, 2]
    inputs = np.bincount(end, amount * (types[start] == _INPUT), len(names)).astype(float)
    exports = np.bincount(start, amount * (types[end] == _OUTPUT), len(names)).astype(float)
    whole = Network(names, types == _LIVING, biomass, inputs, exports, start, end, amount, title)
    return whole.only(types <= _DEAD)


def read_pajek(file: File, request: Request) -> Parts:
    """Return the web in a Pajek file."""
    text = decode(file, request.encoding)
    blocks = _blocks(text, file.name)
    nets = [block for block in blocks if block.kind == "network"]
    titled = {net.title or str(n + 1): net for n, net in enumerate(nets)}
    if not nets:
        raise InputError(f"{file.name} is not a network of Pajek: it has no *Vertices with *Arcs.")
    net = titled[request.choose(titled, file.name)]
    names, arcs = _graph(net, request)
    types = _values(blocks, "partition", "ecotype", net, request)
    biomass = _values(blocks, "vector", "biomass", net, request)
    for block in blocks if len(nets) == 1 else ():
        if block.kind != "network":
            said = request.doubt if block.kind == "vector" and biomass is None else request.note
            said("dropped", f"The {block.kind} {block.title!r} is not used.")
    outside = [_OUTSIDE.role(name) for name in names]
    if types is None and (biomass is not None or "respiration" in outside):
        codes = {"input": _INPUT, "output": _OUTPUT, "respiration": _RESPIRATION}
        dead = [kind_by_name(name) == "detritus" for name in names]
        types = np.array(
            [codes.get(role or "", 1 + d) for role, d in zip(outside, dead, strict=True)]
        )
    if types is not None and not np.isin(types, range(_LIVING, _RESPIRATION + 1)).all():
        raise InputError(
            f"{file.name}: the ECO types must be 1 (living), 2 (other compartment), 3 (input), "
            "4 (output) or 5 (respiration)."
        )
    if types is not None and (types == _INPUT).any():
        remarks = " ".join(re.findall(r"(?m)^%(.*)", text[:5000]))
        stocks = np.zeros(len(names)) if biomass is None else biomass
        return read_network(_flows(names, arcs, types, stocks, f"{net.title}; {remarks}"), request)
    start, end = np.array(names, dtype=object)[arcs[:, :2].astype(np.intp).T]
    table = pd.DataFrame({"from": start, "to": end, "weight": arcs[:, 2]}, range(1, len(arcs) + 1))
    table.attrs["source"] = file.name
    links = list_links(table, Clues(guessing=True), request, foreign=True)
    links.attrs["nodes"] = Shared(names)
    nodes = pd.DataFrame({"guild": names})
    if biomass is not None:
        nodes["biomass"] = biomass
    if types is not None:
        nodes["kind"] = [None if code == _LIVING else "detritus" for code in types]
    nodes.attrs = {"source": file.name, "matches": {}}
    return surveyed_web(nodes, links, request)
