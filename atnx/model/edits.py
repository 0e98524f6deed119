"""Give a model's settings, guilds, links or fleets new values."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from atnx._common.errors import InputError, listing, suggest, warn
from atnx._common.labels import as_names
from atnx._common.typing import BoolArray
from atnx.model.building import Built, build
from atnx.model.matching import Select, Side, by_row
from atnx.model.problems import ModelError, Problem
from atnx.model.schema import BALANCED, TABLES
from atnx.model.table import Table, with_cells

#: Settings that act only through the blank cells that they fill.
_FILLING = (
    "carrying_capacity",
    "hill_exponent",
    "response",
    "reference_mass",
    "vulnerability",
    "satiation",
    "extinction_threshold",
)


def of_settings(built: Built, settings: Mapping[str, Any]) -> Built:
    """Return a model with other settings, or with whole tables replaced."""
    tables = {name: settings[name] for name in TABLES if name in settings}
    rest = {name: value for name, value in settings.items() if name not in TABLES}
    edited = build(built.given | tables, built.given_settings | rest)
    before, after = built.parameters.settings, edited.parameters.settings
    changed = [
        name for name in _FILLING if name in rest and getattr(before, name) != getattr(after, name)
    ]
    return _checked(built, edited, changed)


def of_guilds(built: Built, names: list[str], values: Mapping[str, Any]) -> Built:
    """Return a model with new values for some guilds."""
    arrays, settings, chosen = built.parameters, dict(built.given_settings), built.select(names)
    values = _by_row(values, chosen, [(names, np.arange(len(chosen)))], built.select)
    guilds = _with_values(built.given["guilds"], chosen, values)
    kin = np.isin(arrays.species, arrays.species[chosen]) & (arrays.species >= 0) & ~chosen
    if "spawning_success" in values:
        guilds["spawning_success"][kin] = np.nan
    # The rules fill these only as a whole, so the rest must keep what they have now.
    for column, rest in [("biomass", ~chosen), ("maturity", kin), ("investment", kin)]:
        if values.get(column) is not None:
            guilds[column][rest] = getattr(arrays, column)[rest]
    if values.get("biomass") is not None:
        settings["carrying_capacity"] = arrays.settings.carrying_capacity
    if "biomass" in values and "reference_biomass" not in values:
        # A new start is a push away from the balance, and does not move it.
        guilds["reference_biomass"][chosen] = built.complete["guilds"]["reference_biomass"][chosen]
    edited = build(built.given | {"guilds": guilds}, settings)
    return _checked(built, edited, _changed(built, "guilds", chosen, values))


def of_links(built: Built, consumer: Any, resource: Any, values: Mapping[str, Any]) -> Built:
    """Return a model with new values on the links from `resource` to `consumer`."""
    eater, food = built.parameters.consumer, built.parameters.resource
    eaters, foods = as_names(consumer), as_names(resource)
    chosen = built.select(eaters)[eater] & built.select(foods)[food]
    if not chosen.any():
        raise InputError(f"{consumer!r} does not eat {resource!r}. The consumer comes first.")
    values = _by_row(values, chosen, [(eaters, eater), (foods, food)], built.select)
    links = _with_values(built.given["links"], chosen, values)
    if values.get("preference") is not None:
        rest = np.isin(eater, eater[chosen]) & ~chosen
        links["preference"][rest] = built.parameters.preference[rest]
    edited = build(built.given | {"links": links}, built.given_settings)
    return _checked(built, edited, _changed(built, "links", chosen, values))


def of_fleets(built: Built, names: list[str], values: Mapping[str, Any]) -> Built:
    """Return a model with new values for some fleets."""
    known = built.given["fleets"]["fleet"]

    def select(labels: Any) -> BoolArray:
        for name in (wanted := as_names(labels)):
            if name not in known:
                raise InputError(f"The model has no fleet {name!r}. {suggest(name, known)}")
        return np.isin(known, wanted)

    chosen = select(names)
    values = _by_row(values, chosen, [(names, np.arange(len(chosen)))], select)
    fleets = _with_values(built.given["fleets"], chosen, values)
    return build(built.given | {"fleets": fleets}, built.given_settings)


def _by_row(
    values: Mapping[str, Any], chosen: BoolArray, sides: list[Side], select: Select
) -> dict[str, Any]:
    rows = [(names, guilds[chosen]) for names, guilds in sides]
    return {name: by_row(name, value, rows, select) for name, value in values.items()}


def _with_values(table: Table, rows: BoolArray, values: Mapping[str, Any]) -> Table:
    problems: list[Problem] = []
    table = table.copy()
    for column, value in values.items():
        table = with_cells(table, column, rows, value, problems)
    if problems:
        raise ModelError(problems)
    return table


def _changed(built: Built, table: str, rows: BoolArray, values: Mapping[str, Any]) -> list[str]:
    """Return the edited columns that ought to change the dynamics."""
    return [
        column
        for column, value in values.items()
        if hasattr(built.parameters, column)
        and TABLES[table][column].type == "number"
        and value is not None
        and np.any(built.complete[table][column][rows] != value)
    ]


def _checked(built: Built, edited: Built, changed: list[str]) -> Built:
    """Return `edited`, with a warning if the changes that were asked for did nothing."""
    before, after = built.parameters.arrays(), edited.parameters.arrays()
    if "attack" not in built.complete["guilds"]["response"]:
        del before["body_mass"]
    if not (after["response"] == BALANCED).any():
        del before["reference_biomass"]
    if changed and all(np.array_equal(before[name], after[name]) for name in before):
        text = (
            f"The new {listing(changed)} changes no rate: it does not apply here, or the "
            "values that it would set are given in the tables. Set those to None to use it."
        )
        warn(text, depth=3)
    return edited
