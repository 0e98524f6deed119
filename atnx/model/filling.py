"""Fill a model's blank cells from its rules and defaults, and say which stay missing."""

from dataclasses import replace
from typing import Any

import numpy as np

from atnx._common.errors import listing, warn
from atnx._common.typing import BoolArray, IntArray
from atnx.model.parameters import normalised
from atnx.model.problems import Problem
from atnx.model.rules import Rule, RuleSet, Web
from atnx.model.schema import (
    ATTACK,
    BALANCED,
    DETRITUS,
    FISH,
    KINDS,
    PRODUCER,
    RESPONSES,
    SATURATING,
    TABLES,
    Column,
)
from atnx.model.settings import Settings
from atnx.model.table import Table, read_frame
from atnx.model.validation import check_pools, stages_by_species

Pairs = tuple[IntArray, IntArray]

NEEDS_MASS = "Give it, or the body_mass that its rule needs (also that of a producer)."


#: The rows of a table that use each column.
Usage = dict[str, BoolArray]


def fill_responses(guilds: Table, settings: Settings) -> None:
    """Give each animal its response. A producer has none, unless it is the balanced one."""
    kind = guilds.codes("kind")
    fill(guilds, "response", settings.response, kind <= FISH)
    guilds["response"][(kind == PRODUCER) & (guilds["response"] != "balanced")] = None


def usage(table: Table, codes: IntArray, settings: Settings) -> Usage:
    """Return the rows that use each column, from their kinds or their consumers' responses."""
    words, used = RESPONSES if table.name == "links" else KINDS, {}
    for name, column in TABLES[table.name].items():
        # The last entry is for an unknown kind, which is reported elsewhere.
        users = [not column.applies or word in column.applies for word in words]
        used[name] = np.array([*users, True])[codes]
        if column.balanced is not None:
            used[name] &= (table["response"] == "balanced") == column.balanced
    if table.name == "guilds" and settings.recycling == "loop":
        used["mortality"] &= codes != DETRITUS
    return used


def _users(column: Column, name: str) -> str:
    kinds = [kind for kind in column.applies if (kind, name) != ("detritus", "mortality")]
    responses = {None: "", True: " with the balanced response", False: " that is not balanced"}
    return " or ".join(kinds) + responses[column.balanced]


def clear_unused(table: Table, used: Usage) -> None:
    """Blank the cells that do not apply, with a warning for those that hold more than a zero."""
    for name, column in TABLES[table.name].items():
        if not (unused := ~used[name] & ~table.blank(name)).any():
            continue
        if column.type == "number" and (rows := np.flatnonzero(unused & (table[name] != 0))).size:
            text = (
                f"{table.name}: {name} applies only to {_users(column, name)}, "
                f"so it has no effect on {listing(map(table.label, rows), 3)}."
            )
            warn(text)
        table[name][unused] = None if column.type == "text" else np.nan


def fill(table: Table, column: str, values: Any, where: BoolArray) -> None:
    """Put `values` in the blank cells of a column among `where`."""
    np.copyto(table[column], values, where=where & table.blank(column))


def fill_pools(guilds: Table, resource: IntArray) -> None:
    """Tell two detritus pools apart by their names, or else by which of them is eaten."""
    rows = np.flatnonzero(guilds.codes("kind") == DETRITUS)
    if len(rows) != 2:
        return
    names = np.array([str(name).upper() for name in guilds["guild"][rows]])
    pools = guilds["pool"][rows]
    clues = [pools == "dissolved", pools != "particulate", names == "DOC", names != "POC"]
    for dissolved in [*clues, np.isin(rows, resource)]:
        if dissolved.sum() == 1:
            guess = np.where(dissolved, "dissolved", "particulate").tolist()
            guilds["pool"][rows] = [pool or word for pool, word in zip(pools, guess, strict=True)]
            return


def choose_recycling(tables: dict[str, Table], pairs: dict[str, Pairs]) -> str:
    """Return how waste is recycled. Pools with no fates that form no loop share it equally."""
    if len(tables["fates"]) or len(tables["discard_fates"]):
        return "fates"
    guilds, problems = tables["guilds"].copy(), list[Problem]()
    fill_pools(guilds, pairs["links"][1])
    check_pools(guilds, problems)
    if not problems:
        return "loop"
    kind = guilds.codes("kind")
    pools = np.flatnonzero(kind == DETRITUS)
    for name, names, sources in [
        ("fates", guilds["guild"], np.flatnonzero(kind < DETRITUS)),
        ("discard_fates", tables["fleets"]["fleet"], np.arange(len(tables["fleets"]))),
    ]:
        source, pool = pairs[name] = np.repeat(sources, len(pools)), np.tile(pools, len(sources))
        cells = [names[source], guilds["guild"][pool], np.full(len(pool), 1 / len(pools))]
        tables[name] = read_frame(name, dict(zip(TABLES[name], cells, strict=True)), [])
    return "fates"


def fill_defaults(tables: dict[str, Table], used: dict[str, Usage], settings: Settings) -> None:
    """Fill the cells that have a plain default, which no set of rules changes."""
    guilds = tables["guilds"]
    kind = guilds.codes("kind")
    fish = stages_by_species(guilds).values()
    for rows in fish:
        # A species that gives any of these has given them all: the rest are immature.
        for column in ("maturity", "investment"):
            if not np.isnan(values := guilds[column][rows]).all():
                guilds[column][rows] = np.nan_to_num(values)
        success = guilds["spawning_success"][rows]
        guilds["spawning_success"][rows] = np.nan_to_num(success, nan=np.fmin.reduce([*success, 1]))
    by_guild = {
        "stocking": 0,
        "mortality": 0,
        "catchable": kind == FISH,
        "group": np.where(kind == FISH, guilds["species"], guilds["kind"]),
        "hill_exponent": np.where(guilds["response"] == "linear", 1.0, settings.hill_exponent),
        "extinction_threshold": settings.extinction_threshold,
        "satiation": settings.satiation,
        "outside_share": 0,
        "outside_efficiency": 1,
        "outside_vulnerability": settings.vulnerability,
    }
    defaults: dict[str, dict[str, Any]] = {
        "guilds": by_guild,
        "links": {"vulnerability": settings.vulnerability},
        "fleets": {"effort": 1},
        "catches": {"landing_rate": 0, "discard_rate": 0},
    }
    for name, columns in defaults.items():
        for column, values in columns.items():
            fill(tables[name], column, values, used[name][column])


def _web(guilds: Table, ends: Pairs, reference_mass: float | None) -> Web:
    stages = np.ones(len(guilds), dtype=np.intp)
    for rows in stages_by_species(guilds).values():
        stages[rows] = len(rows)
    stage = np.nan_to_num(guilds["stage"]).astype(np.intp)
    mass = reference_mass or np.nan
    return Web(guilds.codes("kind"), guilds["body_mass"], stage, stages, *ends, mass)


def _fill_preferences(links: Table, web: Web, response: IntArray, rule: Rule | None) -> None:
    count = len(web.kind)
    weighted = np.bincount(web.consumer, ~links.blank("preference"), count)[web.consumer] > 0
    weights = 1.0 if rule is None else rule.values(web)
    fill(links, "preference", weights, ~weighted & (response == SATURATING))
    fill(links, "preference", 1.0, ~weighted & (response == BALANCED))
    links["preference"][:] = normalised(links["preference"], web.consumer)


def fill_by_rules(
    tables: dict[str, Table],
    pairs: dict[str, Pairs],
    used: dict[str, Usage],
    settings: Settings,
    rules: RuleSet,
) -> Settings:
    """Fill blank rates by the rules. Return the settings, with those that the rules added."""
    guilds, links = tables["guilds"], tables["links"]
    kind = guilds.codes("kind")
    masses = guilds["body_mass"][(kind == PRODUCER) & ~guilds.blank("body_mass")]
    if settings.reference_mass is None and masses.size:
        settings = replace(settings, reference_mass=float(masses.min()))
    # The rules set the scale of biomass only for a web that has none of its own.
    unscaled = bool(guilds.blank("biomass").all())
    on_nutrients = np.isin(np.arange(len(guilds)), pairs["uptake"][0])
    if unscaled and settings.carrying_capacity is None and not on_nutrients.any():
        settings = replace(settings, carrying_capacity=rules.carrying_capacity)
    if settings.carrying_capacity is not None:
        capacity = float(settings.carrying_capacity)
        fill(guilds, "carrying_capacity", capacity, used["guilds"]["carrying_capacity"])

    web = _web(guilds, pairs["links"], settings.reference_mass)
    response = guilds.codes("response")[web.consumer]
    limits = {"biomass": np.full(len(guilds), unscaled), "carrying_capacity": ~on_nutrients}
    with np.errstate(all="ignore"):  # an extreme mass shows up as a rate outside its range
        for column, rule in rules.guilds.items():
            where = used["guilds"][column] & limits.get(column, True)
            fill(guilds, column, rule.values(web), where)
        for column, rule in rules.links.items():
            if column != "preference":
                fill(links, column, rule.values(web), used["links"][column])
        _fill_preferences(links, web, response, rules.links.get("preference"))
    if (guilds["response"] == "balanced").any():
        fill(guilds, "reference_biomass", guilds["biomass"], used["guilds"]["reference_biomass"])
    return settings


def _remedy(table: Table, column: str, rules: RuleSet) -> str:
    if column == "biomass":
        return "Give it, or leave the whole column blank to start all guilds by rule."
    if column in {"guilds": rules.guilds, "links": rules.links}.get(table.name, {}):
        return NEEDS_MASS
    return "Give it: there is no rule for it."


def check_complete(
    tables: dict[str, Table], pairs: dict[str, Pairs], used: dict[str, Usage], rules: RuleSet
) -> list[Problem]:
    """Return a problem for each value that the model needs and still lacks."""
    problems = [
        table.problem(row, name, f"{table.label(row)} has no {name}. {_remedy(table, name, rules)}")
        for table in tables.values()
        if len(table)
        for name, column in TABLES[table.name].items()
        if column.required
        for row in np.flatnonzero(used[table.name][name] & table.blank(name))
    ]
    guilds, links = tables["guilds"], tables["links"]
    for row in np.flatnonzero((guilds.codes("response") == ATTACK) & guilds.blank("body_mass")):
        text = f"{guilds.label(row)} has no body_mass, which the attack response needs. Give it."
        problems.append(guilds.problem(row, "body_mass", text))
    unlimited = used["guilds"]["carrying_capacity"] & guilds.blank("carrying_capacity")
    unlimited[pairs["uptake"][0]] = False
    if unlimited.any():
        names = listing(guilds["guild"][unlimited], 3)
        text = f"Nothing limits the growth of {names}. Set carrying_capacity, or add nutrients."
        problems.append(Problem("settings", text, column="carrying_capacity"))
    return problems + _partly_weighted(links, pairs["links"][0], len(guilds))


def _partly_weighted(links: Table, consumer: IntArray, guilds: int) -> list[Problem]:
    blank = links.blank("preference")
    weighted = np.bincount(consumer, ~blank, guilds)[consumer] > 0
    remedy = "Give one for every link of this consumer, or for none."
    return [
        links.problem(row, "preference", f"{links.label(row)} has no preference. {remedy}")
        for row in np.flatnonzero(blank & weighted)
    ]
