"""Take guilds out of a model, or add one, and leave the rates of the others as they were."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from atnx._common.checks import require_number
from atnx._common.errors import InputError, listing
from atnx._common.labels import as_names, labelled
from atnx._common.typing import BoolArray, FloatArray
from atnx.model.building import Built, build
from atnx.model.demand import Diets, intakes
from atnx.model.filling import fill
from atnx.model.problems import ModelError, Problem
from atnx.model.rule_sets import RULE_SETS
from atnx.model.schema import BALANCED, FATES, FISH, PAIRS, PRODUCER
from atnx.model.table import Table, read_frame
from atnx.model.temperature import paces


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
    lost = np.bincount(arrays.consumer, arrays.preference * ~keep[arrays.resource], len(keep))
    left = 1 - (1 - arrays.outside_share) * lost
    _restate(built, tables, np.maximum(left, arrays.outside_share))
    tables = {name: table.subset(kept[name]) for name, table in tables.items()}
    return _pinned(built, tables, settings, kept)


def _start(built: Built) -> tuple[dict[str, Table], dict[str, Any]]:
    """Return a copy of what was given, with the fates written out."""
    tables, settings = dict(built.given), dict(built.given_settings)
    if built.parameters.settings.recycling == "fates":
        settings["recycling"] = "fates"
        tables |= {name: built.complete[name] for name in ("fates", "discard_fates")}
    return {name: table.copy() for name, table in tables.items()}, settings


def _restate(built: Built, tables: Mapping[str, Table], scale: FloatArray) -> None:
    """Multiply the balanced consumers' whole diets by `scale`, and keep the flows that they had.

    The part that comes or goes is one guild's share, so the flows agree where it has no biomass.
    """
    arrays, guilds, eater = built.parameters, tables["guilds"], built.parameters.consumer
    hit, denominator = (
        (arrays.response == BALANCED) & (scale != 1),
        1 + arrays.satiation * (scale - 1),
    )
    restated = {
        "consumption_rate": arrays.consumption_rate * scale / denominator,
        "satiation": arrays.satiation * scale / denominator,
        "outside_share": np.minimum(arrays.outside_share / np.where(scale > 0, scale, 1), 1),
        "outside_vulnerability": arrays.outside_vulnerability * denominator,
    }
    for column, values in restated.items():
        changed = np.flatnonzero(hit & (values != getattr(arrays, column)))
        guilds[column][changed] = values[changed]
    sated = np.flatnonzero((hit & (denominator != 1))[eater])
    tables["links"]["vulnerability"][sated] = (arrays.vulnerability * denominator[eater])[sated]


def with_guilds(built: Built, guilds: Any, links: Any) -> Built:
    """Return a model with more guilds, and with the links that they bring."""
    problems: list[Problem] = []
    more = {
        "guilds": read_frame("guilds", guilds, problems),
        "links": read_frame("links", links, problems),
    }
    if problems:
        raise ModelError(problems)
    arrays, (tables, settings) = built.parameters, _start(built)
    kept = {name: np.ones(len(table), dtype=bool) for name, table in tables.items()}
    settings["reference_mass"] = arrays.settings.reference_mass
    if not more["guilds"].blank("biomass").all():
        tables["guilds"]["biomass"][:] = arrays.biomass
        settings["carrying_capacity"] = arrays.settings.carrying_capacity
    _share_diets(built, tables, more["guilds"], more["links"])
    tables |= {name: tables[name].extended(table) for name, table in more.items()}
    if arrays.settings.recycling == "fates":
        tables["fates"] = tables["fates"].extended(_usual_fates(built, more["guilds"]))
    if arrays.settings.response == "balanced":
        _put_at_rest(built, tables, settings)
    return _pinned(built, tables, settings, kept)


def _share_diets(built: Built, tables: Mapping[str, Table], guilds: Table, links: Table) -> None:
    """Make room in the old consumers' diets: a new link's preference is its share of the diet."""
    arrays, names = built.parameters, built.given["guilds"]["guild"]
    weighted, scale = ~built.complete["links"].blank("preference"), np.ones(len(names))
    biomass = dict(
        zip(
            [*names, *guilds["guild"]], [*arrays.reference_biomass, *guilds["biomass"]], strict=True
        )
    )
    for eater in np.flatnonzero(np.isin(names, links["consumer"])):
        new, old = links["consumer"] == names[eater], arrays.consumer == eater
        shares, usual = links["preference"][new], 1 / (old.sum() + new.sum())
        if arrays.response[eater] == BALANCED:
            food = np.array([biomass.get(name, 0) for name in links["resource"][new]])
            there = arrays.reference_biomass[arrays.resource[old]].sum()
            usual = np.nan_to_num(food / (food.sum() + max(food.sum(), there) or 1))
        elif not old.any() or (
            np.isnan(shares).all() and tables["links"].blank("preference")[old].all()
        ):
            continue  # the rules weigh this diet
        elif not weighted[old].all():
            raise InputError(f"The attack rates of {names[eater]!r} set its diet. Give no share.")
        shares = np.where(np.isnan(shares), usual, shares)
        if not (shares >= 0).all() or not shares.sum() < 1:
            raise InputError(
                f"New food must be a share from 0 to below 1 of the diet of {names[eater]!r}, "
                f"not {shares.sum():g}."
            )
        scale[eater] = 1 / (1 - shares.sum())
        links["preference"][new] = shares * scale[eater]
        tables["links"]["preference"][old] = arrays.preference[old] * (
            1 - arrays.outside_share[eater]
        )
    _restate(built, tables, scale)


def _usual_fates(built: Built, guilds: Table) -> Table:
    """Return fates for new living guilds: the mean of the others'."""
    arrays = built.parameters
    shares = np.bincount(arrays.fates[:, 1].astype(np.intp), arrays.fates[:, 2])
    rows = [
        (name, built.given["guilds"]["guild"][pool], shares[pool] / (arrays.kind <= FISH).sum())
        for name in guilds["guild"][guilds.codes("kind") <= FISH]
        for pool in np.flatnonzero(shares)
    ]
    return read_frame("fates", pd.DataFrame(rows, columns=list(FATES)), [])


def _put_at_rest(built: Built, tables: Mapping[str, Table], settings: Mapping[str, Any]) -> None:
    """Give balanced newcomers the blank rates with which they just hold their own biomass."""
    guilds, links = tables["guilds"], tables["links"]
    kind, new = guilds.codes("kind"), np.arange(len(guilds)) >= len(built.parameters.kind)
    new &= (kind <= FISH) & (guilds.blank("response") | (guilds["response"] == "balanced"))
    unfed, producer = new & (kind != PRODUCER) & guilds.blank("consumption_rate"), kind == PRODUCER
    if built.parameters.settings.reference_mass is None:  # no rule has a scale, as in Ecopath
        fill(guilds, "metabolic_rate", 0, new)
        fill(guilds, "maintenance", 1, new)
    fill(guilds, "exudation", 0, new & producer)
    fill(guilds, "consumption_rate", 0, unfed)
    arrays = build(tables, settings).parameters
    eater, biomass = arrays.consumer, arrays.reference_biomass
    fill(links, "preference", biomass[arrays.resource], new[eater])

    arrays = build(tables, settings).parameters
    growth_pace, pace = paces(arrays.settings)
    share = (
        (1 - arrays.outside_share[eater]) * arrays.preference * (arrays.response == BALANCED)[eater]
    )
    taken = pace * (arrays.consumption_rate * biomass)[eater] * share
    losses = np.bincount(arrays.resource, taken, len(kind)).astype(float)
    losses += biomass * (pace * arrays.maintenance * arrays.metabolic_rate + arrays.mortality)
    kept, outside_kept = (
        arrays.activity[eater] * arrays.efficiency,
        arrays.activity * arrays.outside_efficiency,
    )
    diets = Diets(eater, arrays.resource, share, kept, arrays.outside_share, outside_kept)
    intake = intakes(diets, unfed & (diets.gained > 0), losses)
    if (idle := unfed & ~(intake > 0)).any():
        raise InputError(
            f"Give {listing(guilds['guild'][idle])} a consumption_rate, or food and a mortality "
            "from which to find it."
        )
    guilds["consumption_rate"][unfed] = intake[unfed] / biomass[unfed] / pace
    losses += np.bincount(arrays.resource, intake[eater] * share, len(kind))
    spare = growth_pace * arrays.growth_rate * (1 - arrays.exudation) - losses / np.where(
        new, biomass, 1
    )
    fill(guilds, "mortality", np.maximum(spare, 0), new & producer)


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


def links_of(built: Built, name: str, eats: Any, eaten_by: Any) -> pd.DataFrame:
    """Return the links of a new guild, from names of the others or from values by name."""
    rows, known = [], built.given["guilds"]["guild"]
    for partners, order in [(eats, 1), (eaten_by, -1)]:
        labels, values = labelled(partners) or (as_names(partners), None)
        for place, label in enumerate(as_names(labels)):
            others = [name] if label == name else known[built.select(label)]
            value = (
                np.nan
                if values is None
                else require_number(f"The share of {label!r}", values[place])
            )
            # A weight on several prey is split among them; a share holds for each consumer.
            value /= len(others) if order == 1 else 1
            rows += [(*(name, other)[::order], value) for other in others]
    table = pd.DataFrame(rows, columns=["consumer", "resource", "preference"])
    return table.drop_duplicates(["consumer", "resource"], keep="last")
