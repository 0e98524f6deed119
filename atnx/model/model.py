"""The model: a food web that is checked once and never changes."""

import json
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from atnx._common.errors import InputError
from atnx._common.labels import as_name, as_names
from atnx._common.results import Result
from atnx._common.typing import PathLike
from atnx.model import edits, membership
from atnx.model.building import Built, build
from atnx.model.schema import FORMAT
from atnx.model.views import Names, Views


class Model(Views, Result):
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

    def with_guild(
        self, name: str, /, *, eats: Any = (), eaten_by: Any = (), **values: Any
    ) -> "Model":
        """Return the model with one more guild, as `with_guilds` adds it.

        Parameters
        ----------
        eats : names, or preferences by name
        eaten_by : names, or by name the newcomer's share of that consumer's diet
        **values
            Columns of the guilds. The default `kind` is consumer, or producer if it eats nothing.
        """
        links = membership.links_of(self._built, as_name(name), eats, eaten_by)
        kind = (
            "consumer"
            if as_name(name) in set(links.consumer) or "outside_share" in values
            else "producer"
        )
        return self.with_guilds([{"kind": kind, **values, "guild": name}], links)

    def with_guilds(self, guilds: Any, links: Any = None) -> "Model":
        """Return the model with more guilds, such as the stages of a new fish, and their links.

        The tables are as in `Model`, and the other guilds keep their rates. The preference of a
        consumer that was there before is the share of its diet that the new link takes.

        In a balanced model, the old flows stay as they were wherever the newcomers have no
        biomass. A blank `consumption_rate` is that which holds a newcomer at its own biomass.
        """
        return self._edited(membership.with_guilds(self._built, guilds, links))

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


def require_model(model: Any) -> None:
    """Refuse anything but a model."""
    if not isinstance(model, Model):
        raise InputError(f"Expected a model, not {type(model).__name__}. Get one from atnx.load.")
