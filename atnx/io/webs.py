"""Models from diets and body masses, and to and from NetworkX."""

from collections.abc import Collection, Iterable, Mapping
from os import PathLike
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from atnx._common.errors import InputError, suggest
from atnx._common.labels import as_name
from atnx.io.diets import is_link_list, list_links, read_links
from atnx.io.grids import read_grid
from atnx.io.kinds import with_kinds
from atnx.io.masses import with_masses
from atnx.io.matrices import labelled, matrix_links
from atnx.io.native import model_table
from atnx.io.orientation import Clues
from atnx.io.parts import Parts
from atnx.io.request import Request
from atnx.io.sources import File, open_file
from atnx.io.surveys import clues_from, named_nodes, surveyed_web, without_import_nodes
from atnx.io.web_columns import named_columns
from atnx.io.web_words import ENDS, GUILD_WORDS, kind_by_name
from atnx.model import Model
from atnx.model.schema import TABLES
from atnx.model.settings import FIELDS

if TYPE_CHECKING:
    import networkx

_OTHER_TABLES = [name for name in TABLES if name not in ("guilds", "links")]


def _guild_table(guilds: Any, request: Request) -> pd.DataFrame:
    if isinstance(guilds, str | PathLike | File):
        grid = read_grid(open_file(guilds), None, request.encoding, request.separator)
        return named_nodes(model_table("guilds", grid, request))
    if isinstance(guilds, pd.DataFrame):
        named = "guild" in guilds or (
            isinstance(guilds.index, pd.RangeIndex)
            and GUILD_WORDS.candidates(guilds.columns).keys() & {"guild", "species"}
            and "stage" not in guilds
        )
        table = guilds if named else guilds.assign(guild=guilds.index)
    else:
        masses = pd.Series(guilds)
        names = masses.index if isinstance(guilds, Mapping | pd.Series) else masses.index + 1
        table = pd.DataFrame({"guild": names, "body_mass": masses.to_numpy()})
    return named_nodes(named_columns("guilds", table, request, foreign=False))


def _listed(diets: Mapping[Any, Any]) -> pd.DataFrame:
    """Return the links of each consumer's foods: one name, several, or a share by name."""
    rows: list[dict[str, Any]] = []
    for name, foods in diets.items():
        if isinstance(foods, Mapping | pd.Series):
            eaten = [{"resource": food, "preference": w} for food, w in foods.items() if w != 0]
        else:
            several = isinstance(foods, Iterable) and not isinstance(foods, str)
            eaten = [{"resource": food} for food in (foods if several else [foods])]
        rows += [{"consumer": name, **link} for link in eaten]
    return pd.DataFrame(rows, columns=None if rows else list(ENDS))


def _link_table(diets: Any, names: list[str] | None, clues: Clues, request: Request) -> Any:
    foreign = names is None
    if isinstance(diets, str | PathLike | File):
        grid = read_grid(open_file(diets), None, request.encoding, request.separator)
        return read_links(grid, names, clues, request, foreign=foreign)
    if isinstance(diets, Mapping):
        return list_links(_listed(diets), clues, request, foreign=foreign)
    if not isinstance(diets, pd.DataFrame):
        diets = labelled(pd.DataFrame(np.atleast_2d(diets)), names, "diets")
    if is_link_list(diets, clues.guilds) and not set(diets.index) & set(clues.guilds):
        return list_links(diets, clues, request, foreign=foreign)
    return matrix_links(diets, clues, request, "diets")


def _with_producers(guilds: pd.DataFrame, producers: Collection[str]) -> pd.DataFrame:
    """Give the guilds without a kind one, if the producers are named: all others are animals."""
    if not producers:
        return guilds
    dead = [kind_by_name(str(name)) == "detritus" for name in guilds.guild]
    guess = np.where(guilds.guild.isin(list(producers)), "producer", "consumer").astype(object)
    guess[np.array(dead, dtype=bool) & (guess == "consumer")] = None
    stated = guilds.reindex(columns=["kind"])["kind"].astype(object)
    return guilds.assign(kind=stated.where(stated.notna(), guess))


def from_diets(
    diets: Any,
    guilds: Any = None,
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
        A list of links, a diet matrix, or each consumer's resources, as names or as shares by name.
    guilds : mapping, sequence, DataFrame or file, optional
        Body masses by name or in the order of the matrix, or a table of guilds. Without any
        masses or rates, masses are derived from trophic levels.
    producers : names
        For guilds without a kind. By default, those that eat nothing and are not named as detritus.
    rows : {"consumers", "resources"}, optional
        What the rows of a matrix are. Not needed if the producers show it.
    **settings
        Those of the model, and the other options of `load`.

    Examples
    --------
    >>> from_diets({"flea": ["alga"]}, {"alga": 1e-4, "flea": 1}, rules="atnr_scaled")
    <Model: 2 guilds (1 producer, 1 consumer), 1 links>
    """
    request = Request.of(settings | {"rows": rows})
    request.source = "The web"
    if request.balance:
        raise InputError("from_diets does not balance. Pass its model to atnx.balance.")
    plants = [as_name(name) for name in ([producers] if isinstance(producers, str) else producers)]
    table = None if guilds is None else _guild_table(guilds, request)
    clues = clues_from(table, guessing=table is None)
    clues = clues._replace(basal=[*plants, *clues.basal])
    links = _link_table(diets, None if table is None else list(table.guild), clues, request)
    request.check_used()
    if table is None and not plants:
        return surveyed_web(None, links, request).model()
    if table is None:
        table = pd.DataFrame({"guild": pd.unique(links.reindex(columns=ENDS).to_numpy().ravel())})
    for name in sorted(set(plants) - set(table.guild)):
        hint = suggest(name, table.guild)
        raise InputError(f"The producer {name!r} is not among the guilds. {hint}")
    if not set(ENDS) <= set(links):
        return Model(table, links)  # which names the column that is missing
    table, links = without_import_nodes(table, links, request, plants)
    table = with_kinds(_with_producers(table, plants), links, request)
    if "body_mass" in table:  # a list of masses has to give detritus one
        table["body_mass"] = table.body_mass.mask(table.kind == "detritus")
    if table.reindex(columns=["body_mass", "growth_rate", "metabolic_rate"]).isna().all(axis=None):
        table = with_masses(table, links, request)
    arguments = {"guilds": table, "links": links, **request.settings}
    return Parts(arguments, request.source, True, request.reading).model()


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
    for name in _OTHER_TABLES:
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
    a `kind` that eats nothing is a producer, or detritus if it is named so. Pass
    ``graph.reverse()`` if edges run the other way.
    """
    if not getattr(graph, "is_directed", bool)():
        raise InputError("Give a networkx.DiGraph, with edges from resource to consumer.")
    guilds = pd.DataFrame([data | {"guild": str(node)} for node, data in graph.nodes(data=True)])
    links = pd.DataFrame(
        [data | {"consumer": str(i), "resource": str(j)} for j, i, data in graph.edges(data=True)]
    )
    known = {key: graph.graph[key] for key in (*FIELDS, *_OTHER_TABLES) if key in graph.graph}
    request = Request(source="The graph", settings=known | settings)
    if len(guilds):
        guilds = named_columns("guilds", guilds, request, foreign=False)
        guilds = with_kinds(guilds, links.reindex(columns=ENDS), request)
    if len(links):
        links = list_links(links, Clues(), request, foreign=False)
    model = Model(guilds, links, **request.settings)
    request.reading.warn()
    return model
