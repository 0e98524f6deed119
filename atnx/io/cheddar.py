"""Communities of the R package cheddar: nodes, trophic links and properties."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from atnx._common.errors import InputError, listing, suggest
from atnx.io.grids import Grid
from atnx.io.parts import Parts
from atnx.io.reading import Reading
from atnx.io.tables import table_from
from atnx.model import RULE_SETS, Settings
from atnx.model.rule_sets import CARBON_PER_GRAM

_GRAMS = {"t": 1e6, "kg": 1e3, "g": 1.0, "mg": 1e-3, "ug": 1e-6, "µg": 1e-6, "ng": 1e-9}
_KINDS = {
    "producer": "producer",
    "invertebrate": "consumer",
    "vert.ecto": "fish",
    "vert.endo": "fish",
}
_GRAMS_OF_WATER = 1e6  # in a cubic metre


def _numbers(table: pd.DataFrame, column: str) -> pd.Series:
    cells = table[column] if column in table else pd.Series(np.nan, table.index)
    values = pd.to_numeric(cells, errors="coerce")
    for line, cell in cells[values.isna() & cells.notna()].items():
        where = f"{table.attrs['source']}, row {line}, column {column}"
        raise InputError(f"{where}: {cell!r} is not a number.")
    return values.astype(float)


def _require(table: pd.DataFrame, *columns: str) -> None:
    if missing := [column for column in columns if column not in table]:
        raise InputError(f"{table.attrs['source']} needs a column named {missing[0]!r}.")


def _kinds(nodes: pd.DataFrame, links: pd.DataFrame, notes: list[str]) -> pd.Series:
    category = nodes.get("category", pd.Series(None, nodes.index, dtype=object)).str.lower()
    for line, word in category[category.notna() & ~category.isin(list(_KINDS))].items():
        where = f"{nodes.attrs['source']}, row {line}, column category"
        raise InputError(f"{where}: {word!r} is not known. {suggest(word, _KINDS)}")
    eats, has_mass = nodes.node.isin(list(links.consumer)), _numbers(nodes, "M").notna()
    guess = np.where(eats, "consumer", np.where(has_mass, "producer", "detritus"))
    kinds = category.map(_KINDS).astype(object).where(category.notna(), guess)
    for kind, names in nodes.node[category.isna()].groupby(kinds):
        notes.append(f"Took as {kind}, for want of a category: {listing(names)}.")
    if warm := int((category == "vert.endo").sum()):
        notes.append(
            f"{warm} birds or mammals get the rules of fish, which are too slow for them. "
            "Give their metabolic_rate and max_feeding if they matter."
        )
    return kinds


def _biomass(nodes: pd.DataFrame, grams: pd.Series, unit: object, notes: list[str]) -> Any:
    """Return biomass in µgC/m³, or None if the abundances cannot give it for every node."""
    fresh = grams * _numbers(nodes, "N")
    if fresh.isna().all():
        return None
    if unit != "m^-3":
        cause = f"they are per {unit}, not per m^-3"
    elif fresh.sum() > _GRAMS_OF_WATER:
        cause = f"they add up to {fresh.sum() / 1e3:.2g} kg a m³, so M.units or N.units is wrong"
    elif fresh.isna().any():
        cause = f"there is none for {listing(nodes.node[fresh.isna()])}"
    else:
        return fresh * CARBON_PER_GRAM
    notes.append(f"Starting biomasses are by rule, not from the abundances: {cause}.")
    return None


def read_cheddar(
    grids: Mapping[str, Grid], source: str, rules: str | None, decimal: str | None
) -> Parts:
    """Return a community as a model's parts, in the units of the rules."""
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
    unit = facts.get("M.units")
    if "M" in nodes and unit not in _GRAMS:
        raise InputError(f"{source}: set M.units in properties.csv to one of {', '.join(_GRAMS)}.")

    notes: list[str] = []
    grams = _numbers(nodes, "M") * _GRAMS.get(str(unit), 1)
    guilds = pd.DataFrame({"guild": nodes.node, "kind": _kinds(nodes, links, notes)})
    settings: dict[str, Any] = {"name": facts.get("title")}
    lake_units = rules in (None, Settings.rules)
    guilds["body_mass"] = grams * (CARBON_PER_GRAM if lake_units else 1)
    guilds["group"] = nodes.get("category")
    if lake_units and (biomass := _biomass(nodes, grams, facts.get("N.units"), notes)) is not None:
        guilds["biomass"] = biomass
        settings["carrying_capacity"] = RULE_SETS[Settings.rules].carrying_capacity
    guilds.attrs = nodes.attrs
    diets = links[ends].assign(preference=_numbers(links, "diet.fraction"))
    entries = [(source, "assumed", "", text, True) for text in notes]
    return Parts(
        {"guilds": guilds, "links": diets, **settings}, source, True, Reading(source, entries)
    )
