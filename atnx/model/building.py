"""From the tables that a user gave to a complete, checked model."""

from collections.abc import Mapping, Sized
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from atnx._common.errors import suggest
from atnx._common.labels import matching
from atnx._common.typing import BoolArray
from atnx.model import filling, validation
from atnx.model.filling import Pairs
from atnx.model.parameters import ARRAY_FIELDS, Parameters
from atnx.model.problems import ModelError, Problem
from atnx.model.rule_sets import RULE_SETS
from atnx.model.schema import BALANCED, DETRITUS, KEYS, NAMING, PAIRS, TABLES
from atnx.model.settings import FIELDS, Settings, check_settings
from atnx.model.table import Table, check_ranges, read_frame


@dataclass(frozen=True)
class Built:
    """A model's tables and settings as they were given, and as they are used."""

    given: dict[str, Table]
    given_settings: dict[str, Any]
    complete: dict[str, Table]
    parameters: Parameters

    @cached_property
    def format(self) -> int:
        """The oldest format that holds what was given."""
        needed = [FIELDS[name].metadata["since"] for name in self.given_settings]
        needed += [
            column.since
            for table in self.given.values()
            for name, column in TABLES[table.name].items()
            if not table.blank(name).all()
        ]
        arrays = self.parameters
        implied = (arrays.response == BALANCED).any() or arrays.settings.recycling == "fates"
        return max(*needed, 2 if implied else 1)

    @property
    def stored(self) -> dict[str, Table]:
        """The given tables, less those of later formats that are empty."""
        return {
            name: table
            for name, table in self.given.items()
            if len(table) or TABLES[name][KEYS[name][0]].since == 1
        }

    def select(self, names: Any) -> BoolArray:
        """Return a mask of the guilds meant by names of guilds, fish species, groups or kinds."""
        guilds = self.complete["guilds"]
        return matching("model", names, [guilds[column] for column in NAMING])


def _stop_at(problems: list[Problem]) -> None:
    if problems:
        raise ModelError(problems)


def _check_all_ranges(tables: Mapping[str, Table], problems: list[Problem]) -> None:
    for table in tables.values():
        for name in TABLES[table.name] if len(table) else ():
            check_ranges(table, name, problems)


def _settings(given: dict[str, Any], problems: list[Problem]) -> Settings:
    name = given.get("rules", Settings.rules)
    if name not in RULE_SETS:
        text = f"No rules named {name!r}. {suggest(name, RULE_SETS)}"
        problems.append(Problem("settings", text, column="rules"))
        return Settings()
    return Settings(**{**RULE_SETS[name].settings, **given})


def build(sources: Mapping[str, Any], settings: Mapping[str, Any]) -> Built:
    """Check and complete a model, or raise `ModelError` with all that is wrong."""
    rows = {name: len(table) if isinstance(table, Sized) else 0 for name, table in sources.items()}
    _stop_at(validation.check_size(rows["guilds"], rows["links"]))
    problems: list[Problem] = []
    given = {name: read_frame(name, sources.get(name), problems) for name in TABLES}
    _stop_at(validation.check_size(len(given["guilds"]), len(given["links"])))
    _stop_at([problem for problem in problems if problem.row is None])  # a key column is absent
    given_settings = check_settings(settings, problems)
    resolved = _settings(given_settings, problems)

    tables = {name: table.copy() for name, table in given.items()}
    guilds, fleets = tables["guilds"], tables["fleets"]
    validation.check_names(guilds, problems)
    validation.check_fleets(fleets, problems)
    pairs = {
        name: validation.locate_pairs(tables[name], guilds, problems, fleets) for name in PAIRS
    }
    if "recycling" not in given_settings:
        resolved = replace(resolved, recycling=filling.choose_recycling(tables, pairs))
    filling.fill_responses(guilds, resolved)
    codes = {name: np.zeros(len(table), dtype=np.intp) for name, table in tables.items()}
    codes["guilds"] = guilds.codes("kind")
    codes["links"] = guilds.codes("response")[pairs["links"][0]]
    used = {name: filling.usage(table, codes[name], resolved) for name, table in tables.items()}
    filling.clear_unused(guilds, used["guilds"])
    validation.name_lone_fish(guilds)
    validation.check_fish(guilds, problems)
    if resolved.recycling == "loop":
        filling.fill_pools(guilds, pairs["links"][1])
        validation.check_pools(guilds, problems)
    filling.fill_defaults(tables, used, resolved)
    if not problems:
        filling.clear_unused(tables["links"], used["links"])
    _check_all_ranges(tables, problems)
    _stop_at(problems)

    rules = RULE_SETS[resolved.rules]
    resolved = filling.fill_by_rules(tables, pairs, used, resolved, rules)
    problems = filling.check_complete(tables, pairs, used, rules)
    _check_all_ranges(tables, problems)
    for name in ("fates", "discard_fates"):
        problems += validation.check_fates(tables[name], pairs[name][0], resolved.recycling)
    _stop_at(problems or validation.check_balanced(tables, pairs))
    return Built(given, given_settings, tables, _parameters(tables, pairs, resolved))


def _parameters(
    tables: dict[str, Table], pairs: dict[str, Pairs], settings: Settings
) -> Parameters:
    guilds, links = tables["guilds"], tables["links"]
    blanks = {"carrying_capacity": np.inf, "preference": 1.0}
    arrays: dict[str, Any] = {
        name: np.where(table.blank(name), blanks.get(name, 0.0), table[name])
        for table in (guilds, links, tables["fleets"], tables["catches"])
        for name, column in TABLES[table.name].items()
        if name in ARRAY_FIELDS and column.type == "number"
    }
    species = np.full(len(guilds), -1, dtype=np.intp)
    for number, rows in enumerate(validation.stages_by_species(guilds).values()):
        species[rows] = number
    competition, uptake = tables["competition"], tables["uptake"]
    arrays.update(
        kind=guilds.codes("kind"),
        species=species,
        stage=np.nan_to_num(guilds["stage"]).astype(np.intp),
        response=np.maximum(guilds.codes("response"), 0),
        consumer=pairs["links"][0],
        resource=pairs["links"][1],
        competition=np.column_stack([*pairs["competition"], competition["coefficient"]]),
        uptake=np.column_stack([*pairs["uptake"], uptake["half_saturation"], uptake["content"]]),
        fates=np.column_stack([*pairs["fates"], tables["fates"]["share"]]),
        discard_fates=np.column_stack([*pairs["discard_fates"], tables["discard_fates"]["share"]]),
        catch_fleet=pairs["catches"][0],
        catch_guild=pairs["catches"][1],
    )
    for array in arrays.values():
        array.flags.writeable = False
    pools = np.flatnonzero((arrays["kind"] == DETRITUS) & (settings.recycling == "loop"))
    loop = pools[np.argsort(guilds.codes("pool")[pools])].tolist() or [-1]
    return Parameters(settings, particulate=loop[0], dissolved=loop[-1], **arrays)
