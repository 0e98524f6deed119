"""Take guilds out of a model, or add one, and leave the rates of the others as they were."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from atnx._common.typing import BoolArray
from atnx.model.building import Built, build
from atnx.model.rule_sets import RULE_SETS
from atnx.model.schema import BALANCED, PAIRS, PRODUCER
from atnx.model.table import Table


def without(built: Built, keep: BoolArray) -> Built:
    """Return a model with only some of its guilds."""
    remaining, (tables, settings) = set(built.given["guilds"]["guild"][keep]), _start(built)
    kept = {name: np.ones(len(table), dtype=bool) for name, table in tables.items()}
    kept["guilds"] = keep
    for name, columns in PAIRS.items():
        for column in columns:
            kept[name] &= np.array([end in remaining for end in tables[name][column]], bool)
    arrays = built.parameters
    if not keep[arrays.kind == PRODUCER].all():
        settings["reference_mass"] = arrays.settings.reference_mass
    _lose_food(built, tables, ~keep[arrays.resource])
    tables = {name: table.subset(kept[name]) for name, table in tables.items()}
    return _pinned(built, tables, settings, kept)


def _start(built: Built) -> tuple[dict[str, Table], dict[str, Any]]:
    """Return a copy of what was given, with the fates written out."""
    tables, settings = dict(built.given), dict(built.given_settings)
    if built.parameters.settings.recycling == "fates":
        settings["recycling"] = "fates"
        tables |= {name: built.complete[name] for name in ("fates", "discard_fates")}
    return {name: table.copy() for name, table in tables.items()}, settings


def _lose_food(built: Built, tables: Mapping[str, Table], lost: BoolArray) -> None:
    """Restate the balanced consumers' rates so that their other flows stay as at no such food."""
    arrays, guilds = built.parameters, tables["guilds"]
    eater, count = arrays.consumer, len(arrays.kind)
    share = (1 - arrays.outside_share) * np.bincount(eater, arrays.preference * lost, count)
    hit = (arrays.response == BALANCED) & (share > 0)
    left, denominator = np.maximum(1 - share, arrays.outside_share), 1 - arrays.satiation * share
    restated = {
        "consumption_rate": arrays.consumption_rate * left / denominator,
        "satiation": arrays.satiation * left / denominator,
        "outside_share": arrays.outside_share / np.where(left > 0, left, 1),
        "outside_vulnerability": arrays.outside_vulnerability * denominator,
    }
    for column, values in restated.items():
        changed = hit & (values != getattr(arrays, column))
        guilds[column][changed] = values[changed]
    sated = (hit & (denominator < 1))[eater]
    tables["links"]["vulnerability"][sated] = (arrays.vulnerability * denominator[eater])[sated]


def _pinned(
    built: Built, tables: dict[str, Table], settings: dict[str, Any], kept: Mapping[str, BoolArray]
) -> Built:
    """Build `tables`, whose first rows are the `kept` ones of `built`, with their rates unchanged.

    Rules look at diets and at the number of stages, so what they would now change is written in.
    """
    draft, rules = build(tables, settings), RULE_SETS[built.parameters.settings.rules]
    for name, columns in [("guilds", rules.guilds), ("links", rules.links)]:
        for column in columns.keys() - {"preference"}:
            old = built.complete[name][column][kept[name]]
            if not np.array_equal(old, draft.complete[name][column][: len(old)], equal_nan=True):
                tables[name][column][: len(old)] = old
    return build(tables, settings)
