"""What a model shows of itself: its tables, its settings and its guilds by name."""

from collections.abc import Iterable
from functools import cached_property
from itertools import chain
from typing import Any

import numpy as np
import pandas as pd

from atnx._common.errors import InputError, listing
from atnx._common.labels import distinct_names, labelled
from atnx._common.typing import BoolArray, FloatArray
from atnx.model.building import Built
from atnx.model.parameters import Parameters
from atnx.model.rule_sets import RULE_SETS
from atnx.model.schema import BALANCED, NAMING, PRODUCER
from atnx.model.settings import Settings
from atnx.model.structure import levels_of

Names = str | int | Iterable[str | int]


class Views:
    """The part of `Model` that only reads."""

    _built: Built

    @property
    def names(self) -> list[str]:
        """The guilds' names, in order."""
        return self.labels("guild")

    def labels(self, column: str) -> list[str]:
        """Return a text column of the guilds, with "" where it is blank."""
        return [cell or "" for cell in self._built.complete["guilds"][column]]

    def _known_names(self) -> list[str]:
        """Return all that `select` takes, the guilds first."""
        return list(dict.fromkeys(filter(None, chain.from_iterable(map(self.labels, NAMING)))))

    @property
    def guilds(self) -> pd.DataFrame:
        """A copy of the guilds with blanks filled in, indexed by name."""
        return self._guilds.copy()

    @cached_property
    def _guilds(self) -> pd.DataFrame:
        return self._built.complete["guilds"].frame().set_axis(self.names)

    @property
    def links(self) -> pd.DataFrame:
        """A copy of the links with blanks filled in."""
        return self._built.complete["links"].frame()

    @property
    def competition(self) -> pd.DataFrame:
        """A copy of the competition coefficients that are set pair by pair."""
        return self._built.complete["competition"].frame()

    @property
    def uptake(self) -> pd.DataFrame:
        """A copy of the producers' use of nutrients."""
        return self._built.complete["uptake"].frame()

    @property
    def fates(self) -> pd.DataFrame:
        """A copy of the shares of each guild's waste and dead that go to each detritus pool."""
        return self._built.complete["fates"].frame()

    @property
    def fleet_names(self) -> list[str]:
        """The fleets' names, in order."""
        return list(self._built.complete["fleets"]["fleet"])

    @property
    def fleets(self) -> pd.DataFrame:
        """A copy of the fleets and their efforts, indexed by name."""
        return self._built.complete["fleets"].frame().set_axis(self.fleet_names)

    @property
    def catches(self) -> pd.DataFrame:
        """A copy of the mortality per season that each fleet causes at an effort of 1."""
        return self._built.complete["catches"].frame()

    @property
    def discard_fates(self) -> pd.DataFrame:
        """A copy of the shares of each fleet's discards that go to each detritus pool."""
        return self._built.complete["discard_fates"].frame()

    @property
    def is_balanced(self) -> bool:
        """Whether the web is scaled to reference biomasses, from its producers up."""
        kind, balanced = self.parameters.kind, self.parameters.response == BALANCED
        return bool(balanced.any() and balanced[kind == PRODUCER].all())

    @property
    def format(self) -> int:
        """The version of the format in which the model is stored: the oldest that holds it."""
        return self._built.format

    @property
    def settings(self) -> Settings:
        """All settings, with defaults filled in."""
        return self.parameters.settings

    @property
    def parameters(self) -> Parameters:
        """The model as read-only arrays."""
        return self._built.parameters

    def given(self) -> dict[str, Any]:
        """Return the tables and settings as they were given: ``Model(**given)`` is this model."""
        tables = {name: table.frame() for name, table in self._built.stored.items()}
        return tables | self._built.given_settings

    @property
    def filled(self) -> pd.DataFrame:
        """The values that the rules filled in: a row for each, with the rule that gave it."""
        rules, found = RULE_SETS[self.settings.rules], []
        for name, columns in [("guilds", rules.guilds), ("links", rules.links)]:
            given, table = self._built.given[name], self._built.complete[name]
            guild = table["guild" if name == "guilds" else "consumer"]
            resource = table.columns.get("resource", np.full(len(table), None))
            for column, rule in columns.items():
                for row in np.flatnonzero(given.blank(column) & ~table.blank(column)):
                    found.append((guild[row], resource[row], column, table[column][row], rule.text))
        return pd.DataFrame(found, columns=["guild", "resource", "column", "value", "rule"])

    def trophic_levels(self) -> pd.Series:
        """Return each guild's prey-averaged trophic level; producers and detritus are at 1.

        An animal with no path down to them has NaN. A balanced animal's prey count by their flows.
        """
        return pd.Series(self._levels, self.names, name="trophic_level", copy=True)

    @cached_property
    def _levels(self) -> FloatArray:
        return self._levels_without(np.zeros(len(self.parameters.kind), dtype=bool))

    def _levels_without(self, uneaten: BoolArray) -> FloatArray:
        totals = self._built.complete["guilds"]["diet_total"]
        return levels_of(self.parameters, np.nan_to_num(totals, nan=1), uneaten)

    def select(self, names: Names) -> BoolArray:
        """Return a mask of the guilds meant by names of guilds, fish species, groups or kinds."""
        return self._built.select(names)

    def vector(self, biomass: Any = None) -> FloatArray:
        """Return biomasses in the guilds' order, from a sequence or from values by name.

        Guilds that are not named keep the model's starting biomass.
        """
        values = self.parameters.biomass.copy()
        try:
            if (given := labelled(biomass)) is not None:
                place = {name: position for position, name in enumerate(self.names)}
                names = distinct_names("The biomass", given[0])
                for name, value in zip(names, given[1], strict=True):
                    values[place[name] if name in place else self.select(name)] = value
            elif biomass is not None:
                values = np.array(biomass, dtype=float)
        except (TypeError, ValueError) as error:
            raise InputError(f"Cannot use these biomasses: {error}") from error
        if values.shape != (count := len(self.names),):
            raise InputError(f"Give one biomass for each of {count} guilds, not {values.shape}.")
        if (wrong := ~np.isfinite(values) | (values < 0)).any():
            which = listing(np.array(self.names)[wrong])
            raise InputError(f"The biomass of {which} must be a finite number of at least 0.")
        return values
