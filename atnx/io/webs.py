"""Models from diets and body masses, and to and from NetworkX."""

from collections.abc import Collection, Mapping
from os import PathLike
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from atnx._common.errors import InputError, suggest
from atnx.io.diets import is_link_list, labelled, link_list, matrix_links, read_links
from atnx.io.grids import read_grid
from atnx.io.native import basal_names, model_table
from atnx.io.parts import Parts
from atnx.io.sources import File, open_file
from atnx.model import Model
from atnx.model.settings import FIELDS

if TYPE_CHECKING:
    import networkx


def _guild_table(guilds: Any) -> pd.DataFrame:
    if isinstance(guilds, str | PathLike | File):
        table = model_table("guilds", read_grid(open_file(guilds)), None)
    elif isinstance(guilds, pd.DataFrame):
        table = guilds.copy() if "guild" in guilds else guilds.assign(guild=guilds.index)
    else:
        masses = pd.Series(guilds)
        numbered = not isinstance(guilds, Mapping | pd.Series)
        table = pd.DataFrame(
            {
                "guild": masses.index + 1 if numbered else masses.index,
                "body_mass": masses.to_numpy(),
            }
        )
    if "guild" not in table:
        raise InputError(f"{table.attrs.get('source', 'guilds')} needs a column named 'guild'.")
    return table.assign(guild=table.guild.map(str, na_action="ignore"))


def _link_table(diets: Any, names: list[str], basal: list[str], rows: str | None) -> pd.DataFrame:
    if isinstance(diets, str | PathLike | File):
        return read_links(read_grid(open_file(diets)), names, basal, rows, None)
    if isinstance(diets, Mapping):
        eaten = {name: [food] if isinstance(food, str) else food for name, food in diets.items()}
        pairs = [(str(name), str(food)) for name, foods in eaten.items() for food in foods]
        return pd.DataFrame(pairs, columns=["consumer", "resource"])
    if not isinstance(diets, pd.DataFrame):
        diets = labelled(pd.DataFrame(np.atleast_2d(diets)), names, "diets")
    if is_link_list(diets, set(names)) and not set(diets.index) & set(names):
        return link_list(diets)
    return matrix_links(diets, basal, rows, "diets")


def _with_kinds(guilds: pd.DataFrame, links: pd.DataFrame, producers: Collection[str]) -> Any:
    eats = guilds.guild.isin([str(name) for name in links.get("consumer", [])])
    plant = guilds.guild.isin(list(producers)) if producers else ~eats
    guess = np.where(plant, "producer", "consumer")
    return guilds.assign(
        kind=guilds["kind"].astype(object).where(guilds["kind"].notna(), guess)
        if "kind" in guilds
        else guess
    )


def from_diets(
    diets: Any,
    guilds: Any,
    *,
    producers: Collection[str] = (),
    rows: str | None = None,
    **settings: Any,
) -> Model:
    """Return a running model from who eats whom and from body masses.

    Nodes without links, or without a path to a producer, are dropped with a warning.

    Parameters
    ----------
    diets : file, DataFrame, array or mapping
        A list of links, a diet matrix, or each consumer's resources.
    guilds : mapping, sequence, DataFrame or file
        Body masses by name or in the order of the matrix, or a table of guilds.
    producers : names
        For guilds without a kind. By default, those that eat nothing.
    rows : {"consumers", "resources"}, optional
        What the rows of a matrix are. Not needed if the producers show it.

    Examples
    --------
    >>> from_diets({"flea": ["alga"]}, {"alga": 1e-4, "flea": 1}, rules="atnr_scaled")
    <Model: 2 guilds (1 producer, 1 consumer), 1 links>
    """
    table = _guild_table(guilds)
    names = list(table.guild)
    producers = [producers] if isinstance(producers, str) else [str(name) for name in producers]
    for name in set(producers) - set(names):
        raise InputError(f"The producer {name!r} is not among the guilds. {suggest(name, names)}")
    links = _link_table(diets, names, [*producers, *basal_names(table)], rows)
    arguments = {"guilds": _with_kinds(table, links, producers), "links": links, **settings}
    return Parts(arguments, "The web", surveyed=True).model()


def _present(table: pd.DataFrame) -> list[dict[str, Any]]:
    return [
        {key: cell for key, cell in row.items() if pd.notna(cell)}
        for row in table.to_dict("records")
    ]


def to_networkx(model: Model) -> "networkx.DiGraph":
    """Return a graph whose edges run from resource to consumer, with all values as attributes."""
    import networkx

    graph = networkx.DiGraph()
    graph.graph |= {
        name: value for name, value in vars(model.settings).items() if value is not None
    }
    for name in ("competition", "uptake"):
        if len(table := getattr(model, name)):
            graph.graph[name] = _present(table)
    graph.add_nodes_from((row.pop("guild"), row) for row in _present(model.guilds))
    graph.add_edges_from(
        (row.pop("resource"), row.pop("consumer"), row) for row in _present(model.links)
    )
    return graph


def from_networkx(graph: "networkx.DiGraph", **settings: Any) -> Model:
    """Return the model in a graph whose edges run from resource to consumer.

    Attributes of nodes and edges are columns, and those of the graph are settings. A node without
    a `kind` is a producer if it eats nothing. Pass ``graph.reverse()`` if edges run the other way.
    """
    if not getattr(graph, "is_directed", bool)():
        raise InputError("Give a networkx.DiGraph, with edges from resource to consumer.")
    guilds = pd.DataFrame([data | {"guild": str(node)} for node, data in graph.nodes(data=True)])
    links = pd.DataFrame(
        [data | {"consumer": str(i), "resource": str(j)} for j, i, data in graph.edges(data=True)]
    )
    known = {
        key: graph.graph[key] for key in (*FIELDS, "competition", "uptake") if key in graph.graph
    }
    return Model(
        _with_kinds(guilds, links, ()) if len(guilds) else guilds, links, **known | settings
    )
