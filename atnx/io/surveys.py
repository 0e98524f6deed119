"""Make a model's tables of a web that was recorded for some other purpose."""

import unicodedata
from collections.abc import Collection

import numpy as np
import pandas as pd

from atnx._common import limits
from atnx._common.errors import InputError, listing
from atnx._common.labels import as_name
from atnx.io.diets import without_imports
from atnx.io.kinds import basal_names, turned_if_swapped, with_kinds
from atnx.io.masses import with_masses, without_placeholders
from atnx.io.matrices import Shared, spelled
from atnx.io.orientation import Clues
from atnx.io.parts import Parts
from atnx.io.request import Request
from atnx.io.tables import column_numbers
from atnx.io.units import GRAM, parse_unit
from atnx.io.vocabulary import NAMES, Match
from atnx.io.web_columns import named_columns
from atnx.io.web_units import factor, in_model_units, mass_unit, out_of_scale, supply_capacity
from atnx.io.web_words import ENDS, TRAITS, kind_by_name
from atnx.model.schema import TABLES

_NUMBERS = ("body_mass", "biomass", "abundance", "length")


def clues_from(nodes: pd.DataFrame | None, *, guessing: bool = False) -> Clues:
    """Return what a table of nodes tells of the way that the links run."""
    if nodes is None or "guild" not in nodes:
        return Clues(guessing=guessing)
    masses = pd.to_numeric(nodes.reindex(columns=["body_mass"]).body_mass, errors="coerce")
    by_name = dict(zip(nodes.guild, masses, strict=True))
    return Clues(set(nodes.guild.dropna()), basal_names(nodes), by_name, guessing)


def _named_ends(nodes: pd.DataFrame | None, links: pd.DataFrame) -> pd.DataFrame:
    """Return the links with the names of their ends, where they gave the ids of a table."""
    source = links.attrs.get("source", "The list of links")
    for end in ENDS:
        if end not in links and f"{end}_id" not in links:
            raise InputError(f"{source} needs a column named {end!r}.")
        cells = links[end if end in links else f"{end}_id"].map(as_name, na_action="ignore")
        for line in links.index[cells.isna().to_numpy()][:1]:
            raise InputError(f"{source}, row {line}: the {end} is blank. Name it, or drop the row.")
        if nodes is not None and "id" in nodes and not cells.isin(set(nodes.guild)).all():
            names = dict(zip(nodes["id"].map(as_name), nodes.guild, strict=True))
            cells = cells.map(lambda cell, names=names: names.get(cell, cell))
        links = links.assign(**{end: cells.astype(object)})
    return links


def _nodes_of(links: pd.DataFrame, request: Request) -> pd.DataFrame:
    """Return the nodes that a list names, with what it says of each beside its links."""
    listed = [
        *links.attrs.get("nodes", Shared()).value,
        *links[list(ENDS[::-1])].to_numpy().ravel(),
    ]
    names = pd.Index(listed, dtype=object).unique()
    limits.GUILDS.check(len(names), f"guilds in {request.source}", "Merge or drop some.")
    nodes, matches = pd.DataFrame({"guild": names}, index=names), {}
    for trait in (*TRAITS, "life_stage"):
        roles = {end: role for end in ENDS if (role := f"{end}_{trait}") in links}
        if not roles:
            continue
        matches[trait] = links.attrs["matches"][next(iter(roles.values()))]
        cells = pd.concat(
            (column_numbers(links, role) if trait in _NUMBERS else links[role]).set_axis(links[end])
            for end, role in roles.items()
        ).dropna()
        cells = cells[cells > 0] if trait in ("body_mass", "length") else cells
        grouped = cells.groupby(level=0)
        several = (counts := grouped.nunique()).index[counts > 1]
        nodes[trait] = grouped.first()
        if len(several) and trait in _NUMBERS:
            mean = np.exp(np.log(cells[cells > 0]).groupby(level=0).mean())
            nodes.loc[several, trait] = mean.reindex(several)
            text = f"Took the geometric mean of the {trait} given for {listing(several)}."
            request.note("derived", text)
        elif len(several) and trait == "life_stage":
            request.note("assumed", f"Merged the life stages of {listing(several)}.")
    nodes.attrs = {"source": links.attrs.get("source", request.source), "matches": matches}
    return nodes


def _folded(name: str) -> str:
    plain = unicodedata.normalize("NFKC", name).casefold().replace("_", " ")
    return " ".join(plain.rstrip(".").split())


def _one_spelling(links: pd.DataFrame, request: Request) -> pd.DataFrame:
    """Merge the names of a list that differ only in case, in spaces or in a last full stop."""
    names = pd.unique(links[list(ENDS)].to_numpy().ravel())
    first: dict[str, str] = {}
    usual = {name: first.setdefault(_folded(name), name) for name in names}
    # Short codes, such as "Pa" and "PA", may well be meant to differ.
    changed = {name: other for name, other in usual.items() if name != other and len(name) > 3}
    if not changed or "nodes" in links.attrs:
        return links
    pairs = listing(f"{name!r} as {other!r}" for name, other in changed.items())
    request.doubt("assumed", f"Read {pairs}.")
    return links.assign(**{end: links[end].map(lambda n: changed.get(n, n)) for end in ENDS})


def _distinct(links: pd.DataFrame, request: Request) -> pd.DataFrame:
    """Return each link once, with the sum of its weights, and with weights for whole diets only."""
    if "preference" in links:
        weights = column_numbers(links, "preference")
        pairs = [links[end].to_numpy() for end in ENDS]
        weights = weights.groupby(pairs).transform("sum").where(weights.notna())
        given = weights.notna().groupby(pairs[0]).transform("mean")
        if (partial := ((given > 0) & (given < 1)).to_numpy()).any():
            names = listing(links.consumer[partial].unique())
            request.doubt("missing", f"Only some links of {names} have a weight, so none is used.")
        links = links.assign(preference=weights.mask(partial))
    if (again := links.duplicated(list(ENDS)).to_numpy()).any():
        summed = ", and summed their weights" if "preference" in links else ""
        request.note("dropped", f"Merged {again.sum()} rows that repeat a link{summed}.")
    return links[~again]


def _from_abundance(nodes: pd.DataFrame, request: Request) -> pd.DataFrame:
    match: Match | None = nodes.attrs.get("matches", {}).get("abundance")
    if match is None or "biomass" in nodes or nodes.abundance.isna().all():
        return nodes
    if "body_mass" not in nodes or not match.unit or match.unit.quantity[:2] != "1/":
        text = (
            f"The column {match.heading!r} is not used. With body masses, and a unit in its "
            "heading such as (1/m3), it gives the biomasses."
        )
        request.doubt("dropped", text, nodes.attrs.get("source", ""))
        return nodes
    space = {"1/volume": "m³", "1/area": "m²"}.get(match.unit.quantity, "")
    grams = column_numbers(nodes, "body_mass") * factor(mass_unit(request), GRAM)
    product = match._replace(unit_text=f"g/{space}", unit=parse_unit(f"g/{space}"))
    request.note("derived", f"Biomass is {match.heading!r} times body mass.")
    fresh = grams * column_numbers(nodes, "abundance") * match.unit.factor
    nodes = nodes.assign(
        biomass=in_model_units(fresh, "biomass", product, request, "", foreign=True)
    )
    nodes.attrs["matches"]["biomass"] = product
    return nodes


def _with_biomass(nodes: pd.DataFrame, request: Request) -> pd.DataFrame:
    """Return the nodes with a biomass for all or for none, and see to a carrying capacity."""
    if "biomass" not in nodes or nodes.biomass.isna().all():
        return nodes
    dead, match = nodes.kind == "detritus", nodes.attrs.get("matches", {}).get("biomass")
    biomass = column_numbers(nodes, "biomass")
    if (lacking := biomass.isna() & ~dead).any():
        text = (
            "Starting biomasses are by rule, since there is none for "
            f"{listing(nodes.guild[lacking])}. Those given are kept as reference_biomass."
        )
        request.doubt("dropped", text)
        if match and match.unit and request.settings.get("biomass_unit") == match.unit.text:
            del request.settings["biomass_unit"]
        return nodes.rename(columns={"biomass": "reference_biomass"})
    if biomass.isna().any():
        names = listing(nodes.guild[biomass.isna()])
        request.note("derived", f"{names} starts with as much biomass as all that lives.")
        nodes = nodes.assign(biomass=biomass.fillna(biomass[~dead].sum()))
    if not (
        (match and match.unit) or request.usual_mass_unit or "biomass_unit" in request.settings
    ):
        request.settings["biomass_unit"] = ""
        text = "The biomasses name no unit, and are taken as they stand"
        if not request.balance:
            request.doubt("unit", f"{text}, {out_of_scale(request)}")
    supply_capacity(nodes, request, doubtful=False)
    return nodes


def without_import_nodes(
    nodes: pd.DataFrame, links: pd.DataFrame, request: Request, own: Collection[str] = ()
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Leave out the nodes that stand for food from outside, unless they were given a kind."""
    stated = {*own, *(nodes.guild[nodes["kind"].notna()] if "kind" in nodes else ())}
    links = without_imports(links, stated, request)
    linked = stated | set(links.reindex(columns=ENDS).to_numpy().ravel())
    outside = [name not in linked and NAMES.role(name) == "imports" for name in nodes.guild]
    return nodes[~np.array(outside, dtype=bool)], links


def _joined(nodes: pd.DataFrame, links: pd.DataFrame, request: Request) -> pd.DataFrame:
    """Return a table of nodes with what the list of links says of them besides."""
    source = nodes.attrs.get("source", request.source)
    if "web" in nodes and request.chose_web:
        nodes = nodes[nodes["web"].map(as_name).str.casefold() == as_name(request.web).casefold()]
    for line in nodes.index[nodes.guild.isna().to_numpy()][:1]:
        raise InputError(f"{source}, row {line}: the node has no name. Name it, or drop the row.")
    beside = _nodes_of(links, request)
    nodes = nodes.copy()
    for trait, match in beside.attrs["matches"].items():
        if trait not in nodes:
            nodes[trait] = nodes.guild.map(beside[trait])
            nodes.attrs.setdefault("matches", {})[trait] = match
    # Tables of species often leave out what is no species.
    known = set(nodes.guild)
    absent = [name for name in beside.guild if name not in known and NAMES.role(name) != "imports"]
    if absent and all(map(kind_by_name, absent)):
        request.note("assumed", f"Added {listing(absent)}, which only the links name.", source)
        attrs, nodes = nodes.attrs, pd.concat([nodes, pd.DataFrame({"guild": absent}, absent)])
        nodes.attrs = attrs
    return nodes


def _without_lone_cannibals(
    nodes: pd.DataFrame, links: pd.DataFrame, request: Request
) -> pd.DataFrame:
    """Leave out the link of a prey that eats only itself, or its consumers would lose theirs."""
    others = links[(links.consumer != links.resource).to_numpy()]
    stated = nodes.guild[nodes["kind"].notna()] if "kind" in nodes else ()
    alone = set(others.resource) - {*others.consumer, *stated}
    if (own := links.consumer.isin(alone).to_numpy()).any():
        text = f"Left out the cannibalism of {listing(links.consumer[own])}, with no other food."
        request.doubt("dropped", text)
    return links[~own]


def _supplied(nodes: pd.DataFrame, request: Request) -> pd.DataFrame:
    """Give the detritus of a web without producers an inflow, or it would only run down."""
    dead = nodes.kind == "detritus"
    capacity = request.setting("carrying_capacity") or request.rules.carrying_capacity
    if (nodes.kind == "producer").any() or "inflow" in nodes or not dead.any() or not capacity:
        return nodes
    inflow = capacity * request.setting("dissolution_rate") / dead.sum()
    text = (
        f"There is no producer, so {listing(nodes.guild[dead])} gets an inflow of {inflow:.3g}: "
        "the carrying capacity times the dissolution rate. Give the column inflow if it is known."
    )
    request.doubt("assumed", text)
    return nodes.assign(inflow=np.where(dead, inflow, np.nan))


def named_nodes(nodes: pd.DataFrame) -> pd.DataFrame:
    """Return a table of nodes with their names, or else their ids, as text in `guild`."""
    if "guild" not in nodes and "id" not in nodes:
        raise InputError(f"{nodes.attrs.get('source', 'guilds')} needs a column named 'guild'.")
    names = nodes["guild" if "guild" in nodes else "id"].astype(object)
    return nodes.assign(guild=names.map(as_name, na_action="ignore"))


def surveyed_web(nodes: pd.DataFrame | None, links: pd.DataFrame, request: Request) -> Parts:
    """Return the parts of a model, from tables whose columns `named_columns` has named."""
    if nodes is None and (traits := links.attrs.get("traits")):
        nodes = named_nodes(named_columns("guilds", traits.value, request, foreign=True))
    links = _named_ends(nodes, links)
    if links.empty:
        raise InputError(f"{links.attrs.get('source', request.source)} holds no link.")
    if nodes is None:
        links = _one_spelling(links, request)
        nodes = _nodes_of(links, request)
    else:
        links = links.assign(**{end: spelled(links[end], nodes.guild) for end in ENDS})
        nodes = _joined(nodes, links, request)
    links = turned_if_swapped(nodes, _distinct(links, request), request)
    animals = [*links.attrs.get("animals", Shared()).value, *links.consumer]
    nodes, links = without_import_nodes(nodes, links, request)
    links = _without_lone_cannibals(nodes, links, request)
    nodes = with_kinds(nodes, links, request, animals)
    into_pools = links.consumer.isin(set(nodes.guild[nodes.kind == "detritus"])).to_numpy()
    if into_pools.any():
        request.doubt("dropped", f"Left out {into_pools.sum()} links in which detritus would eat.")
        links = links[~into_pools]
    if "body_mass" in nodes:
        masses, match = column_numbers(nodes, "body_mass"), nodes.attrs["matches"].get("body_mass")
        given = (match and match.unit) or parse_unit(
            request.mass_unit or request.usual_mass_unit or "g"
        )
        one = factor(given, mass_unit(request)) if given else 1
        nodes = nodes.assign(body_mass=masses.where(masses != 0))
        nodes = without_placeholders(nodes, np.isclose(masses, one, rtol=1e-9, atol=0), request)
    nodes = _with_biomass(_from_abundance(nodes, request), request)
    nodes = with_masses(nodes, links, request)
    if "efficiency" in nodes and "efficiency" not in links:
        of_food = dict(zip(nodes.guild, column_numbers(nodes, "efficiency"), strict=True))
        links = links.assign(efficiency=links.resource.map(of_food))
        request.note("assumed", "A node's efficiency is that with which it is assimilated.")
    if "group" not in nodes and "category" in nodes:
        nodes = nodes.assign(group=nodes.category)
    for column in {"body_mass", "length"} & set(nodes):
        nodes = nodes.assign(**{column: nodes[column].mask(nodes.kind == "detritus")})
    if "species" in nodes and "stage" not in nodes:
        nodes = nodes.drop(columns="species")  # a taxon's name, and no fish of several stages
    nodes = _supplied(nodes, request)
    tables = {
        name: table[[key for key in table if key in TABLES[name]]]
        for name, table in [("guilds", nodes), ("links", links)]
    }
    return Parts(
        tables | request.settings, request.settings_file or request.source, True, request.reading
    )
