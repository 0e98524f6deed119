"""Find the web among the objects of an R file: tables, matrices and vectors, or a graph."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from atnx._common import limits
from atnx._common.errors import InputError, listing
from atnx.io.bundles import not_a_web, read_bundle
from atnx.io.diets import link_form
from atnx.io.flows import Network, read_network
from atnx.io.grids import Cell, Grid
from atnx.io.parts import Parts
from atnx.io.r_objects import RList, r_object
from atnx.io.request import Request
from atnx.io.sources import File
from atnx.io.tables import as_text
from atnx.io.web_words import GUILD_WORDS


def _members(found: Any) -> dict[str, Any]:
    return found.members if isinstance(found, RList) else {}


def _is_graph(found: Any) -> bool:
    return isinstance(found, RList) and bool({"network", "igraph"} & {*found.classes})


def _table(name: str, columns: Mapping[str, Any]) -> Grid:
    rows = [list(columns), *map(list, zip(*columns.values(), strict=True))]
    return Grid(name, rows, list(range(len(rows))))


def _records(records: Any) -> dict[str, list[Cell]]:
    """Return the columns of a list that has a list of single values for each node or edge."""
    rows = [
        {key: cell.iloc[0] for key, cell in _members(row).items() if isinstance(cell, pd.Series)}
        for row in records
    ]
    keys = dict.fromkeys(key for row in rows for key in row if key != "na")
    return {key: [row.get(key, "") for row in rows] for key in keys}


def _graph_columns(graph: RList) -> tuple[dict[str, Any], dict[str, Any], Any, Any]:
    """Return the columns of the nodes and of the edges, and where each edge starts and ends."""
    parts = graph.members
    if "network" in graph.classes:
        edges = [edge for edge in _members(parts["mel"]).values() if edge is not None]
        ends, nodes = _records(edges), _records(_members(parts["val"]).values())
        nodes["name"] = nodes.pop(
            "vertex.names", [n + 1.0 for n in range(len(_members(parts["val"])))]
        )
        values = _records(edge.members["atl"] for edge in edges)
        start, end = (np.array(ends[side], dtype=int) - 1 for side in ("outl", "inl"))
        return nodes, values, start, end
    limits.GUILDS.check(count := int(parts["1"][0]), "guilds", "Merge or drop some.")
    nodes, values = (
        {key: list(cells) for key, cells in _members(own).items() if isinstance(cells, pd.Series)}
        for own in (parts["9"].members[place] for place in "34")
    )
    nodes.setdefault("name", list(range(1, count + 1)))
    return nodes, values, parts["3"].to_numpy(dtype=int), parts["4"].to_numpy(dtype=int)


def _graph(graph: RList, source: str) -> Network | dict[str, Grid]:
    """Return a graph of the packages network or igraph as flows, or else as two tables."""
    try:
        nodes, values, start, end = _graph_columns(graph)
        names = np.array([as_text(name) for name in nodes.pop("name")], dtype=object)
        if "flow" not in values or not {"storage", "living"} <= nodes.keys():
            links = {"from": names[start], "to": names[end], **values}
            return {
                "nodes": _table(source, {"name": names, **nodes}),
                "links": _table(source, links),
            }
        given = pd.DataFrame(nodes).reindex(columns=["storage", "living", "input", "export"])
        given = given.apply(pd.to_numeric, errors="coerce").fillna(0).to_numpy(dtype=float)
        storage, living, inputs, exports = given.T
        amounts = pd.to_numeric(pd.Series(values["flow"]), errors="coerce").to_numpy(dtype=float)
        return Network(list(names), living > 0, storage, inputs, exports, start, end, amounts)
    except InputError:
        raise
    except (LookupError, AttributeError, TypeError, ValueError, OverflowError) as error:
        raise InputError(
            f"{source}: the graph has no edges, or cannot be read. In R, write its edges as a "
            "table with write.csv."
        ) from error


def _beside(matrix: Grid, members: Mapping[str, Any], source: str) -> Grid | None:
    """Return the vectors that describe the nodes of a matrix, as a table."""
    labelled = matrix.rows[0][0] == "" and isinstance(matrix.rows[-1][0], str)
    count = len(matrix.rows[0]) - labelled
    vectors = {
        key: cells
        for key, cells in members.items()
        if isinstance(cells, pd.Series) and len(cells) == count > 1
    }
    roles = GUILD_WORDS.candidates(vectors).keys()
    if not roles:
        return None
    named = [cells for cells in vectors.values() if cells.index.inferred_type == "string"]
    names = list(range(1, count + 1)) if matrix.lines[0] else matrix.rows[0][labelled:]
    if roles & {"guild", "species"}:
        heading = next(key for key in vectors if GUILD_WORDS.role(key) in ("guild", "species"))
        names = list(vectors.pop(heading))
    elif named and matrix.lines[0]:
        names = list(named[0].index)
    for key, cells in vectors.items():
        if cells.index.inferred_type == "string":  # matched by name, and not by position
            if cells.index.has_duplicates or {*cells.index} != {*names}:
                raise InputError(f"{source}: the names of {key} are not those of the nodes.")
            vectors[key] = cells.reindex(names)
    return _table(source, {"guild": names, **vectors})


def _bundles(found: RList, name: str) -> Iterator[tuple[str, dict[str, Any]]]:
    """Yield each graph, and each list with a table of links, by its name."""
    members = found.members
    tables = {key: grid for key, grid in members.items() if isinstance(grid, Grid) and grid.rows}
    webs = [key for key in members if _is_graph(members[key])]
    webs += [key for key, grid in tables.items() if link_form(grid)]
    inner = [
        bundle
        for key, member in members.items()
        if isinstance(member, RList) and not _is_graph(member)
        for bundle in _bundles(member, key)
    ]
    if "Community" in found.classes:  # cheddar keeps its properties in a list
        facts = _records([members.get("properties")])
        yield name, members | {"properties": _table(f"{name}$properties", facts)}
    elif {"model", "diet"} <= tables.keys():  # Rpath's parameters
        yield name, {key: tables[key] for key in ("model", "diet")}
    else:
        for web in webs:
            own = {key: member for key, member in members.items() if key == web or key not in webs}
            yield name if name and len(webs) == 1 else web, own
        yield from inner


def _contents(found: Any) -> str:
    if isinstance(found, Grid):
        return f"a table of {len(found.rows[0]) if found.rows else 0} columns"
    if isinstance(found, pd.Series):
        return "a single value" if len(found) == 1 else f"a vector of {len(found)} values"
    members = _members(found)
    if len(members) > 1 and all(np.shape(member) == (1,) for member in members.values()):
        return f"a list of {len(members)} single values ({listing(members)})"
    kinds = [f"{key}, {_contents(member)}" for key, member in list(members.items())[:5]]
    return "; ".join(kinds) + " and more" * (len(members) > 5) or "no data"


def read_r(file: File, request: Request) -> Parts:
    """Return the web in an .RData or .rds file."""
    found = r_object(file)
    if not isinstance(found, RList) or _is_graph(found):
        found = RList({Path(file.name).stem: found})
    bundles: dict[str, dict[str, Any]] = {}
    for name, members in _bundles(found, ""):
        bundles[f"{name} {len(bundles) + 1}" if name in bundles else name] = members
    if not bundles:
        raise InputError(
            f"{file.name} holds no food web: it has {_contents(found)}. There is no matrix, list "
            "of links or graph in it. Give the file with the diets."
        )
    name = next(iter(bundles)) if len(bundles) == 1 else request.choose(bundles, file.name)
    members = bundles[name]
    tables = {key: grid for key, grid in members.items() if isinstance(grid, Grid) and grid.rows}
    if name:
        request.note("layout", f"Took the object {name!r}.")
    if graph := next(filter(_is_graph, members.values()), None):
        if isinstance(own := _graph(graph, file.name), Network):
            return read_network(own, request)
        if len(own["nodes"].rows[0]) == 1:  # a table beside it may say more of the nodes
            del own["nodes"]
        tables |= own
    matrix = next((grid for grid in tables.values() if link_form(grid) == "matrix"), None)
    if matrix and (nodes := _beside(matrix, members, f"{file.name}, vectors")):
        tables["nodes"] = nodes
    if (parts := read_bundle(tables, request)) is None:
        raise not_a_web(tables, request)
    return parts
