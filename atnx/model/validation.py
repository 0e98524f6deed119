"""Checks on how a model's tables fit together."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from atnx._common import limits
from atnx._common.errors import listing, suggest
from atnx._common.typing import IntArray
from atnx.model.problems import Problem
from atnx.model.schema import BALANCED, DETRITUS, FISH, KEYS, KINDS, PAIRS
from atnx.model.table import Table

# Finding near misses is slow, and a table with more faults than this has some other cause.
_MOST_HINTS = 50
# Published shares are rounded, so thirds may sum to a little more than 1.
_ROUNDED_SHARES = 2e-3


def check_size(guilds: int, links: int) -> list[Problem]:
    """Return the problems of a model that is empty or too large."""
    problems = [
        Problem(name, f"There are {count:,} {name}; the limit is {most:,}. Merge or drop some.")
        for name, count, (most, _) in [
            ("guilds", guilds, limits.GUILDS),
            ("links", links, limits.LINKS),
        ]
        if count > most
    ]
    return problems if guilds else [Problem("guilds", "There are no guilds. Add a row for each.")]


def check_names(guilds: Table, problems: list[Problem]) -> None:
    """Require a unique name and a kind for every guild."""
    names = guilds["guild"]
    for position in np.flatnonzero(guilds.blank("guild")):
        problems.append(guilds.problem(position, "guild", "The guild has no name. Give it one."))
    for position in np.flatnonzero(pd.Index(names).duplicated() & ~guilds.blank("guild")):
        text = f"{names[position]!r} is there twice. Give each guild its own name."
        problems.append(guilds.problem(position, "guild", text))
    for position in np.flatnonzero(guilds.blank("kind")):
        text = f"{names[position]!r} has no kind. Say producer, consumer, fish or detritus."
        problems.append(guilds.problem(position, "kind", text))


def check_fleets(fleets: Table, problems: list[Problem]) -> None:
    """Require a unique name for every fleet."""
    names = list(fleets["fleet"])
    for row, name in enumerate(names):
        if name is None or name in names[:row]:
            fault = f"{name!r} is there twice" if name else "The fleet has no name"
            problems.append(fleets.problem(row, "fleet", f"{fault}. Give each its own name."))


def _positions(table: Table, column: str, among: Table, problems: list[Problem]) -> IntArray:
    names = among[KEYS[among.name][0]]
    place = {name: position for position, name in enumerate(names) if name is not None}
    positions = np.array([place.get(name, -1) for name in table[column]], dtype=np.intp)
    for count, row in enumerate(np.flatnonzero(positions < 0)):
        name = table[column][row]
        hint = f" {suggest(name, place)}" if count < _MOST_HINTS else ""
        text = f"{name!r} is not among the {among.name}. Add it or correct the name.{hint}"
        problems.append(table.problem(row, column, text if name else f"Name the {column}."))
    return positions


def locate_pairs(
    table: Table, guilds: Table, problems: list[Problem], fleets: Table | None = None
) -> tuple[IntArray, IntArray]:
    """Return the positions of the two guilds, or the fleet and guild, that each row names."""
    if not len(table):
        return np.zeros(0, np.intp), np.zeros(0, np.intp)
    found = []
    if fleets is not None and "fleet" in table.columns:
        found.append(_positions(table, "fleet", fleets, problems))
    kind = guilds.codes("kind")
    for column, kinds in PAIRS[table.name].items():
        positions = _positions(table, column, guilds, problems)
        # A guild that is unknown, or of unknown kind, has been reported already.
        allowed = np.array([*(word in kinds for word in KINDS), True])[np.append(kind, -1)]
        for row in np.flatnonzero(~allowed[positions]):
            problems.append(_wrong_kind(table, row, column, guilds["kind"][positions[row]]))
        found.append(positions)
    first, second = found
    repeated = pd.Index(first * len(guilds) + second).duplicated() & (first >= 0) & (second >= 0)
    for row in np.flatnonzero(repeated):
        problems.append(table.problem(row, None, f"{table.label(row)} is there twice. Keep one."))
    return first, second


def _wrong_kind(table: Table, row: int | np.integer, column: str, kind: str) -> Problem:
    start = f"{table[column][row]!r} is of kind {kind}"
    if column == "consumer":
        text = (
            f"{start}, so it cannot eat {table['resource'][row]!r}. Change its kind, or check "
            "that consumer and resource are not swapped."
        )
    elif column == "resource":
        text = f"{start}, so it cannot be eaten. Put its use by producers in the uptake table."
    else:
        text = f"{start}, but this column must name a {' or '.join(PAIRS[table.name][column])}."
    return table.problem(row, column, text)


def stages_by_species(guilds: Table) -> dict[str, IntArray]:
    """Return the positions of each fish's guilds, youngest first."""
    members: dict[str, list[int]] = {}
    fish = np.flatnonzero(guilds["kind"] == "fish")
    for position in fish[np.argsort(guilds["stage"][fish], kind="stable")]:
        members.setdefault(guilds["species"][position], []).append(position)
    return {species: np.array(rows, dtype=np.intp) for species, rows in members.items()}


def check_fish(guilds: Table, problems: list[Problem]) -> None:
    """Require stages 0, 1, 2, ... of each fish, and one spawning success."""
    for species, rows in stages_by_species(guilds).items():
        stages = guilds["stage"][rows]
        if (wrong := np.flatnonzero(stages != np.arange(len(rows)))).size:
            first = wrong[0]
            fault = f"no stage {first}" if not stages[first] < first else "a stage twice"
            shown = listing(("blank" if np.isnan(stage) else f"{stage:g}" for stage in stages), 12)
            text = (
                f"The fish {species!r} has {fault} (its stages: {shown}). "
                "Number them 0, 1, 2, ... with no gap."
            )
            problems.append(guilds.problem(rows[first], "stage", text))
        success = guilds["spawning_success"][rows]
        if len(set(success[~np.isnan(success)])) > 1:
            text = (
                f"The stages of {species!r} differ in spawning_success. It belongs to the "
                "species: give it once, or the same for all."
            )
            problems.append(guilds.problem(rows[0], "spawning_success", text))


def check_pools(guilds: Table, problems: list[Problem]) -> None:
    """Require that detritus is one pool, or one particulate and one dissolved pool."""
    rows = np.flatnonzero(guilds.codes("kind") == DETRITUS)
    names = listing(map(repr, guilds["guild"][rows]))
    if len(rows) > 2:
        text = (
            f"There are {len(rows)} detritus guilds ({names}). Merge them into one or two, or say "
            "in a table of fates where waste goes."
        )
        problems.append(guilds.problem(rows[2], "kind", text))
    elif len(rows) == 2 and sorted(guilds.codes("pool")[rows]) != [0, 1]:
        text = f"Mark one of {names} as particulate and the other as dissolved."
        problems.append(guilds.problem(rows[0], "pool", text))


def check_fates(fates: Table, source: IntArray, recycling: str) -> list[Problem]:
    """Return the faults of a table of fates: shares above 1 in all, or a model that ignores it."""
    if len(fates) and recycling != "fates":
        return [
            Problem(fates.name, 'The table has no effect. Set recycling to "fates", or drop it.')
        ]
    first, totals = np.unique(source, return_index=True)[1], np.bincount(source, fates["share"])
    names = fates[KEYS[fates.name][0]]
    return [
        fates.problem(row, "share", f"The shares of {names[row]!r} sum to {total:g}. Keep to 1.")
        for row in first
        if (total := totals[source[row]]) > 1 + _ROUNDED_SHARES
    ]


def check_balanced(
    tables: Mapping[str, Table], pairs: Mapping[str, tuple[IntArray, IntArray]]
) -> list[Problem]:
    """Return what keeps the balanced response from being defined."""
    guilds, links, (eater, food) = tables["guilds"], tables["links"], pairs["links"]
    balanced = guilds.codes("response") == BALANCED
    if not balanced.any():
        return []
    measured = balanced.copy()
    measured[food[balanced[eater]]] = True
    problems = [
        guilds.problem(
            row,
            "reference_biomass",
            f"{guilds.label(row)} has balanced flows, so it needs a reference_biomass above 0.",
        )
        for row in np.flatnonzero(measured & ~(guilds["reference_biomass"] > 0))
    ]
    for table, column, satiation in [
        (guilds, "outside_vulnerability", guilds["satiation"]),
        (links, "vulnerability", guilds["satiation"][eater]),
    ]:
        for row in np.flatnonzero(satiation + 1 / table[column] >= 1):
            text = (
                f"For {table.label(row)}, satiation + 1 / {column} must be below 1. Lower the "
                f"satiation ({satiation[row]:g}), or raise the {column} ({table[column][row]:g})."
            )
            problems.append(table.problem(row, column, text))
    for name in ("competition", "uptake"):
        for row in np.flatnonzero(balanced[pairs[name][0]]):
            text = (
                f"{tables[name]['producer'][row]!r} is balanced, so it limits itself. Drop the row."
            )
            problems.append(tables[name].problem(row, "producer", text))
    return problems


def name_lone_fish(guilds: Table) -> None:
    """Fill in blank species and stages: a fish without either is a species of one stage."""
    fish = guilds.codes("kind") == FISH
    for row in np.flatnonzero(fish & guilds.blank("species")):
        name, stage = guilds["guild"][row] or "", guilds["stage"][row]
        stem = name if np.isnan(stage) else name.removesuffix(f"{stage:g}").rstrip(" _-")
        guilds["species"][row] = stem or name
    for rows in stages_by_species(guilds).values():
        if len(rows) == 1 and np.isnan(guilds["stage"][rows[0]]):
            guilds["stage"][rows] = 0
