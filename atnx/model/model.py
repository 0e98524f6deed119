"""The model: a food web that is checked once and never changes."""

import json
from collections.abc import Iterable
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from atnx._common.errors import InputError, listing
from atnx._common.labels import as_names, labelled, positions
from atnx._common.results import Result
from atnx._common.typing import BoolArray, FloatArray, PathLike
from atnx.model import edits, membership
from atnx.model.building import Built, build
from atnx.model.parameters import Parameters
from atnx.model.rule_sets import RULE_SETS
from atnx.model.schema import BALANCED, FORMAT, PRODUCER
from atnx.model.settings import Settings
from atnx.model.structure import levels_of

Names = str | int | Iterable[str | int]


class Model(Result):
    """A food web. It is immutable: every edit returns a new model.

    Parameters
    ----------
    guilds, links : DataFrame
        With the columns of `atnx.model.schema`. A blank cell is filled in by the rules.
    competition, uptake : DataFrame, optional
        Competition between pairs of producers, and their use of nutrients.
    fates : DataFrame, optional
        The detritus pools to which each guild's waste and dead go.
    fleets, catches, discard_fates : DataFrame, optional
        Fleets that fish in every run: their efforts, what they take, and where discards go.
    **settings
        Any field of `Settings`.

    Examples
    --------
    >>> pond = Model(
    ...     {"guild": ["alga", "flea"], "kind": ["producer", "consumer"], "body_mass": [1e-4, 1]},
    ...     {"consumer": ["flea"], "resource": ["alga"]},
    ... )
    >>> round(float(pond.guilds.metabolic_rate["flea"]), 4)
    0.0789
    """

    _stored_as = "atnx.Model"
    _figure = "web.web"

    def __init__(
        self,
        guilds: Any,
        links: Any = None,
        *,
        competition: Any = None,
        uptake: Any = None,
        fates: Any = None,
        fleets: Any = None,
        catches: Any = None,
        discard_fates: Any = None,
        **settings: Any,
    ) -> None:
        sources = {"guilds": guilds, "links": links, "competition": competition, "uptake": uptake}
        fishery = {"fleets": fleets, "catches": catches, "discard_fates": discard_fates}
        self._built = build(sources | {"fates": fates} | fishery, settings)

    def __setattr__(self, name: str, value: Any) -> None:
        if name != "_built" or hasattr(self, name):
            raise AttributeError("A model is immutable. Use edit, edit_guild or edit_link.")
        super().__setattr__(name, value)

    @property
    def names(self) -> list[str]:
        """The guilds' names, in order."""
        return self.labels("guild")

    def labels(self, column: str) -> list[str]:
        """Return a text column of the guilds, with "" where it is blank."""
        return [cell or "" for cell in self._built.complete["guilds"][column]]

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
        totals = self._built.complete["guilds"]["diet_total"]
        return levels_of(self.parameters, np.nan_to_num(totals, nan=1))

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
                positions("The biomass", given[0], given[0])  # refuses a name that is there twice
                for name, value in zip(as_names(given[0]), given[1], strict=True):
                    values[place[name] if name in place else self.select(name)] = value
            elif biomass is not None:
                values = np.array(biomass, dtype=float)
        except (TypeError, ValueError) as error:
            raise InputError(f"Cannot use these biomasses: {error}") from error
        if values.shape != (count := len(self.names),):
            raise InputError(f"Give one biomass for each of {count} guilds, not {values.shape}.")
        if (wrong := ~np.isfinite(values) | (values < 0)).any():
            names = listing(np.array(self.names)[wrong])
            raise InputError(f"The biomass of {names} must be a finite number of at least 0.")
        return values

    def edit(self, **settings: Any) -> "Model":
        """Return the model with other settings. None puts a setting back to its default."""
        return self._edited(edits.of_settings(self._built, settings))

    def edit_guild(self, names: Names, /, **values: Any) -> "Model":
        """Return the model with new values for some guilds. None hands a value to the rules.

        `names` is as in `select`. A value is one for all, values by name, or a list: one for each
        of `names`, or else one for each guild that they select.
        """
        return self._edited(edits.of_guilds(self._built, as_names(names), values))

    def edit_link(self, consumer: Names, resource: Names, /, **values: Any) -> "Model":
        """Return the model with new values on the links from `resource` to `consumer`.

        A preference is weighed against those that `links` shows for the rest of the diet.
        Several values go with the names as in `edit_guild`, or by (consumer, resource) pairs.
        """
        return self._edited(edits.of_links(self._built, consumer, resource, values))

    def edit_fleet(self, names: Names, /, **values: Any) -> "Model":
        """Return the model with new values for some fleets, as in ``effort=2``.

        Several values go with the names as in `edit_guild`.
        """
        return self._edited(edits.of_fleets(self._built, as_names(names), values))

    def without(self, *names: Names) -> "Model":
        """Return the model without some guilds, species or groups, and without their links.

        The remaining preferences are scaled to sum to 1 again. No other rate changes. A balanced
        consumer loses that food, just as if its biomass were 0.
        """
        gone = np.any([self.select(name) for name in names or [[]]], axis=0)
        return self._edited(membership.without(self._built, ~gone))

    @staticmethod
    def _edited(built: Built) -> "Model":
        model = object.__new__(Model)
        model._built = built
        return model

    def derivative(self, biomass: Any = None) -> pd.Series:
        """Return dB/dt of each guild at `biomass` (as in `vector`), fished by its fleets alone."""
        from atnx.simulation.rates import derivative

        return pd.Series(derivative(self.parameters, self.vector(biomass)), self.names)

    def jacobian(self, biomass: Any = None) -> pd.DataFrame:
        """Return the analytic Jacobian of `derivative`: the effect of a column on a row."""
        from atnx.simulation.rates import jacobian

        return pd.DataFrame(jacobian(self.parameters, self.vector(biomass)), self.names, self.names)

    def save(self, path: PathLike, *, overwrite: bool = False) -> None:
        """Write the model as a folder, or as a workbook if `path` ends in ``.xlsx``."""
        from atnx.io.models import save

        save(self, path, overwrite=overwrite)

    def to_json(self) -> str:
        """Return the model as text, exactly. Results record their model in this form."""
        return self._json

    @cached_property
    def _json(self) -> str:
        record: dict[str, Any] = {"format": self.format, "settings": self._built.given_settings}
        for name, table in self._built.stored.items():
            columns = table.columns | {str(key): cells for key, cells in table.extra.items()}
            record[name] = {
                key: [None if pd.isna(cell) else cell for cell in cells.tolist()]
                for key, cells in columns.items()
                if key not in table.columns or not pd.isna(cells).all()
            }
        return json.dumps(record, default=str)

    @classmethod
    def from_json(cls, text: str) -> "Model":
        """Return the model that `to_json` wrote."""
        record = json.loads(text)
        if record.pop("format") > FORMAT:
            raise InputError("This model was stored by a newer atnx. Upgrade atnx to open it.")
        return cls(**record.pop("settings"), **record)

    def _state(self) -> dict[str, Any]:
        return {"model": self.to_json()}

    @classmethod
    def _from_state(cls, state: dict[str, Any]) -> "Model":
        return cls.from_json(state["model"])

    def _summary(self) -> pd.DataFrame:
        arrays, count = self.parameters, len(self.names)
        table = self._guilds[["kind", "group", "biomass", "body_mass"]].assign(
            trophic_level=self._levels,
            resources=np.bincount(arrays.consumer, minlength=count),
            consumers=np.bincount(arrays.resource, minlength=count),
        )
        return table.rename_axis("guild")

    def _headline(self) -> str:
        unit = self.settings.biomass_unit
        return repr(self)[1:-1] + (f"; biomass in {unit}" if unit else "")

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Model) and json.loads(self._json) == json.loads(other._json)

    def __hash__(self) -> int:
        return hash((*self.names, self.settings))

    def __repr__(self) -> str:
        counts = self._guilds.kind.value_counts(sort=False)
        kinds = ", ".join(f"{count} {kind}" for kind, count in counts.items())
        name = f" {self.settings.name!r}" if self.settings.name else ""
        return (
            f"<Model{name}: {counts.sum()} guilds ({kinds}), {len(self.parameters.consumer)} links>"
        )
