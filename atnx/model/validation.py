"""Checks on how a model's tables fit together."""

import numpy as np
import pandas as pd

from atnx._common import limits
from atnx._common.errors import listing, suggest
from atnx._common.typing import IntArray
from atnx.model.problems import Problem
from atnx.model.schema import DETRITUS, FISH, PAIRS
from atnx.model.table import Table

# Finding near misses is slow, and a table with more faults than this has some other cause.
_MOST_HINTS = 50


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


def locate_pairs(table: Table, guilds: Table, problems: list[Problem]) -> tuple[IntArray, IntArray]:
    """Return the positions among the guilds of the two that each row of `table` names."""
    place = {name: position for position, name in enumerate(guilds["guild"]) if name is not None}
    found = []
    for column, kinds in PAIRS[table.name].items():
        positions = np.array([place.get(name, -1) for name in table[column]], dtype=np.intp)
        for count, row in enumerate(np.flatnonzero(positions < 0)):
            name = table[column][row]
            hint = f" {suggest(name, place)}" if count < _MOST_HINTS else ""
            text = f"{name!r} is not among the guilds. Add it or correct the name.{hint}"
            problems.append(table.problem(row, column, text if name else f"Name the {column}."))
        # A guild of unknown kind has been reported already.
        allowed = np.isin(guilds["kind"].astype(str), kinds) | (guilds.codes("kind") < 0)
        for row in np.flatnonzero(~np.append(allowed, True)[positions]):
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
        text = f"{start}, but this column must name a {PAIRS[table.name][column][0]}."
    return table.problem(row, column, text)


def stages_by_species(guilds: Table) -> dict[str, IntArray]:
    """Return the positions of each fish's guilds, youngest first."""
    members: dict[str, list[int]] = {}
    for position in np.argsort(guilds["stage"], kind="stable"):
        if guilds["kind"][position] == "fish":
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
        text = f"There are {len(rows)} detritus guilds ({names}). Merge them into one or two."
        problems.append(guilds.problem(rows[2], "kind", text))
    elif len(rows) == 2 and sorted(guilds.codes("pool")[rows]) != [0, 1]:
        text = f"Mark one of {names} as particulate and the other as dissolved."
        problems.append(guilds.problem(rows[0], "pool", text))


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
