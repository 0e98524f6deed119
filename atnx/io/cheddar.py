"""Communities of the R package cheddar: nodes, trophic links and properties."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from atnx._common.errors import InputError, listing, suggest
from atnx.io.grids import Grid
from atnx.io.kinds import WARM_BLOODED
from atnx.io.parts import Parts
from atnx.io.request import Request
from atnx.io.tables import column_numbers, table_from
from atnx.io.units import GRAM, parse_unit
from atnx.io.web_columns import vocabulary_of
from atnx.io.web_units import factor, mass_unit
from atnx.io.web_words import kind_by_name
from atnx.model import RULE_SETS, Settings
from atnx.model.rule_sets import CARBON_PER_GRAM
from atnx.model.schema import TABLES

_NODE_COLUMNS = {"node": "guild", "category": "kind", "M": "body_mass", "N": "abundance"}
_LINK_COLUMNS = {"consumer": "consumer", "resource": "resource", "diet.fraction": "preference"}
_KINDS = {
    "producer": "producer",
    "invertebrate": "consumer",
    "vert.ecto": "fish",
    "vert.endo": "fish",
}
_GRAMS_OF_WATER = 1e6  # in a cubic metre


def _require(table: pd.DataFrame, *columns: str) -> None:
    if missing := [column for column in columns if column not in table]:
        raise InputError(f"{table.attrs['source']} needs a column named {missing[0]!r}.")


def _kinds(nodes: pd.DataFrame, links: pd.DataFrame, notes: list[str]) -> pd.Series:
    category = nodes.get("category", pd.Series(None, nodes.index, dtype=object)).str.lower()
    for line, word in category[category.notna() & ~category.isin(list(_KINDS))].items():
        where = f"{nodes.attrs['source']}, row {line}, column category"
        raise InputError(f"{where}: {word!r} is not known. {suggest(word, _KINDS)}")
    eats, has_mass = nodes.node.isin(list(links.consumer)), column_numbers(nodes, "M").notna()
    named = nodes.node.map(lambda name: kind_by_name(str(name)))
    dead = (named == "detritus") | (~has_mass & (named != "producer"))
    guess = np.where(eats, "consumer", np.where(dead, "detritus", "producer"))
    kinds = category.map(_KINDS).astype(object).where(category.notna(), guess)
    for kind, names in nodes.node[category.isna()].groupby(kinds):
        notes.append(f"Took as {kind}, for want of a category: {listing(names)}.")
    if warm := int((category == "vert.endo").sum()):
        notes.append(WARM_BLOODED.format(warm))
    return kinds


def _biomass(nodes: pd.DataFrame, fresh: pd.Series, unit: object, notes: list[str]) -> Any:
    """Return biomass in µgC/m³, or None if the abundances cannot give it for every node."""
    if fresh.isna().all():
        return None
    if (found := parse_unit(str(unit))) is None or found.quantity != "1/volume":
        cause = f"they are per {unit}, not per m^-3"
    elif (fresh := fresh * found.factor).sum() > _GRAMS_OF_WATER:
        cause = f"they add up to {fresh.sum() / 1e3:.2g} kg a m³, so M.units or N.units is wrong"
    elif fresh.isna().any():
        cause = f"there is none for {listing(nodes.node[fresh.isna()])}"
    else:
        return fresh * CARBON_PER_GRAM
    notes.append(
        f"Starting biomasses are by rule, not from the abundances: {cause}. M times N is kept as "
        "reference_biomass, for --balance."
    )
    return None


def _account(table: pd.DataFrame, name: str, used: Mapping[str, str], request: Request) -> None:
    """Say what each column was taken as, blank its codes, and name any that is meant for us."""
    source = table.attrs["source"]
    for heading in table:
        request.reading.column(heading, used.get(heading, "not used"), source=source)
        if heading in used and table[heading].dtype.kind == "f":
            table[heading] = request.reading.without_codes(table[heading], source=source)
        role = vocabulary_of(name).role(heading) or ""
        meant = role in TABLES[name] and TABLES[name][role].type == "number"
        if meant and heading not in used and role not in map(used.get, table):
            text = f"The column {heading!r} is not used: a cheddar community has {listing(used)}."
            request.doubt("dropped", text, source)


def read_cheddar(grids: Mapping[str, Grid], request: Request) -> Parts:
    """Return a community as a model's parts, in the units of the rules."""
    source, decimal, rules = request.source, request.decimal, request.settings.get("rules")
    nodes = table_from(
        grids["nodes"], expect=["node", "M", "N"], text=["node", "category"], decimal=decimal
    )
    ends = ["consumer", "resource"]
    links = table_from(
        grids["trophiclinks"], expect=[*ends, "diet.fraction"], text=ends, decimal=decimal
    )
    _require(nodes, "node")
    _require(links, *ends)
    facts: dict[str, Any] = {}
    if "properties" in grids:
        words = ["title", "M.units", "N.units"]
        facts = next(
            iter(table_from(grids["properties"], expect=words, text=words).to_dict("records")), {}
        )
    _account(nodes, "guilds", _NODE_COLUMNS, request)
    _account(links, "links", _LINK_COLUMNS, request)
    unit = parse_unit(str(request.mass_unit or facts.get("M.units")))
    if "M" in nodes and (unit is None or unit.quantity != "mass"):
        raise InputError(
            f"{source}: set M.units in properties.csv to a unit such as kg, g or mg, or give "
            "--mass-unit."
        )

    notes: list[str] = []
    grams = column_numbers(nodes, "M") * (factor(unit, GRAM) if unit else 1)
    if unit:
        request.note("unit", f"M is in {unit.text}, and becomes {mass_unit(request).text}.")
    guilds = pd.DataFrame({"guild": nodes.node, "kind": _kinds(nodes, links, notes)})
    settings: dict[str, Any] = {"name": facts.get("title")}
    lake_units = rules in (None, Settings.rules)
    guilds["body_mass"] = grams * (CARBON_PER_GRAM if lake_units else 1)
    guilds["group"] = nodes.get("category")
    fresh = grams * column_numbers(nodes, "N")
    if lake_units and (biomass := _biomass(nodes, fresh, facts.get("N.units"), notes)) is not None:
        guilds["biomass"] = biomass
        settings["carrying_capacity"] = RULE_SETS[Settings.rules].carrying_capacity
        request.note("derived", "Biomass is M times N. The carrying_capacity is that of the rules.")
    elif fresh.notna().any():
        guilds["reference_biomass"] = fresh * (CARBON_PER_GRAM if lake_units else 1)
    guilds.attrs = nodes.attrs
    diets = links[ends].assign(preference=column_numbers(links, "diet.fraction"))
    for text in notes:
        request.doubt("assumed", text)
    arguments = {"guilds": guilds, "links": diets, **settings, **request.settings}
    return Parts(arguments, source, True, request.reading)
