"""A scenario, and the branch that it makes of a model."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from atnx._common.checks import require_number
from atnx._common.errors import InputError, listing
from atnx._common.labels import as_names, distinct_names, labelled
from atnx._common.typing import BoolArray
from atnx.fishing import Fisheries, Fishing, as_fisheries
from atnx.model import Model
from atnx.model.addresses import locate
from atnx.simulation.forcing import forcing_table
from atnx.simulation.runs import simulate


def living_species(model: Model) -> dict[str, BoolArray]:
    """Return a mask of guilds for each living species. A fish is one, whatever its stages."""
    kinds = np.array(model.labels("kind"))
    living = np.isin(kinds, ["producer", "consumer", "fish"])
    names = np.where(kinds == "fish", model.labels("species"), model.names)
    return {name: living & (names == name) for name in dict.fromkeys(names[living].tolist())}


def removable(model: Model, names: Any) -> BoolArray:
    """Return a mask of the guilds that some names mean, if these are whole, living species."""
    species, removed = living_species(model), np.zeros(len(model.names), dtype=bool)
    for name in (names := as_names(names)):
        removed |= species[name] if name in species else model.select(name)
    label = repr(listing(names))
    if (removed & ~np.any([*species.values(), np.zeros_like(removed)], axis=0)).any():
        raise InputError(f"{label} is not alive: detritus and nutrients would come back.")
    if cut := [name for name, own in species.items() if 0 < (own & removed).sum() < own.sum()]:
        raise InputError(
            f"{label} is only some stages of {listing(cut)}, which ageing would refill. "
            "Remove the whole species."
        )
    return removed


def _by_name(what: str, values: Any) -> dict[str, Any]:
    if (found := labelled({} if values is None else values)) is None:
        raise InputError(f"{what} must be values by name, not {values!r}.")
    return dict(zip(distinct_names(what, found[0]), found[1], strict=True))


def describe_forcing(table: pd.DataFrame) -> str:
    """Return a table of forcing in one line.

    >>> describe_forcing(pd.DataFrame({"temperature": [20, 22], "effort:nets": 2}, [5, 6]))
    'temperature 20 to 22, effort:nets 2, in years 5 to 6'
    """
    ranges = [
        f"{name} {' to '.join(f'{end:g}' for end in np.unique([cells.min(), cells.max()]))}"
        for name, cells in table.dropna(axis=1, how="all").items()
    ]
    first, last = table.index[[0, -1]]
    return f"{listing(ranges)}, in year{f's {first} to' * int(first < last)} {last}"


@dataclass(frozen=True, eq=False)
class Branch:
    """One way to go on from a state: a model, what drives it, and the guilds that are taken out."""

    model: Model
    fishing: tuple[Fishing, ...] = ()
    forcing: pd.DataFrame | None = None
    removed: tuple[str, ...] = ()

    def run(self, years: int, start: Any, **options: Any) -> xr.Dataset:
        """Go on from a run, or from the model's own biomasses. `options` go to `simulate`."""
        opening: Any = start
        if self.removed and start is None:
            opening = dict.fromkeys(self.removed, 0.0)
        elif self.removed:
            kept = ~np.isin(start["guild"].values, self.removed)
            opening = start.assign(next_biomass=start["next_biomass"] * kept)
        return simulate(
            self.model, years, self.fishing, forcing=self.forcing, start=opening, **options
        )


@dataclass(frozen=True, eq=False)
class Scenario:
    """What differs from the control in `compare`. Years count from the end of settling.

    Parameters
    ----------
    fishing : Fishing or several, optional
        In place of the control's gears. An empty list stops those.
    effort : mapping, optional
        The effort of fleets, or of the control's named gears, such as ``{"trawlers": 0.5}``.
    remove : names, optional
        Species, guilds or groups whose biomass and stocking are set to 0, as if they died out.
    add : mapping, optional
        For each new guild, the arguments of `Model.with_guild`.
    stocking : mapping, optional
        The biomass that is added to a guild each year.
    settings : mapping, optional
        As in `Model.edit`, such as ``{"warming": 0.02}`` or ``{"evolution_maturity": 0.005}``.
    forcing : table, optional
        As in `atnx.simulate`. It lies over the control's.
    edit : callable or Model, optional
        Any other change: a function from the model to a new one, or that new model.

    Examples
    --------
    >>> Scenario(remove="Zander", stocking={"Cisco0": 50})
    <Scenario: without Zander; stocking Cisco0 50>
    """

    fishing: Fisheries = None
    effort: Mapping[str, float] = field(default_factory=dict, kw_only=True)
    remove: str | Iterable[str] = field(default=(), kw_only=True)
    add: Mapping[str, Mapping[str, Any]] = field(default_factory=dict, kw_only=True)
    stocking: Mapping[str, float] = field(default_factory=dict, kw_only=True)
    settings: Mapping[str, Any] = field(default_factory=dict, kw_only=True)
    forcing: Any = field(default=None, kw_only=True)
    edit: Callable[[Model], Model] | Model | None = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        checked: dict[str, Any] = {
            name: _by_name(name, getattr(self, name))
            for name in ("effort", "add", "stocking", "settings")
        }
        for what in ("effort", "stocking"):
            checked[what] = {
                name: require_number(f"The {what} of {name!r}", value)
                for name, value in checked[what].items()
            }
        checked["add"] = {
            name: _by_name(f"The guild {name!r}", values) for name, values in checked["add"].items()
        }
        checked["remove"] = tuple(as_names(() if self.remove is None else self.remove))
        checked["fishing"] = None if self.fishing is None else as_fisheries(self.fishing)
        checked["forcing"] = forcing_table(self.forcing)
        if not (self.edit is None or isinstance(self.edit, Model) or callable(self.edit)):
            raise InputError("edit must be a Model, or a function from a model to a new one.")
        for name, value in checked.items():
            object.__setattr__(self, name, value)

    def describe(self) -> str:
        """Return in a line what the scenario changes."""
        parts = [entry.describe() for entry in as_fisheries(self.fishing)]
        parts += ["no gears"] * (self.fishing == ())
        parts += [f"without {listing(self.remove)}"] * bool(self.remove)
        parts += [f"with {listing(self.add)}"] * bool(self.add)
        for what in ("effort", "stocking"):
            parts += [f"{what} {name} {value:g}" for name, value in getattr(self, what).items()]
        parts += [f"{name} = {value}" for name, value in self.settings.items()]
        parts += [] if self.forcing is None else [describe_forcing(self.forcing)]
        if self.edit is not None:
            parts.append(getattr(self.edit, "describe", lambda: "an edited model")())
        return "; ".join(parts) or "no change"

    def __repr__(self) -> str:
        return f"<Scenario: {self.describe()}>"

    def _edited(self, model: Model) -> Model:
        if self.edit is not None:
            model = self.edit if isinstance(self.edit, Model) else self.edit(model)
            if not isinstance(model, Model):
                raise InputError(f"edit must return a Model, not {type(model).__name__}.")
        for name, columns in self.add.items():
            model = model.with_guild(name, **columns)
        if self.settings:
            model = model.edit(**self.settings)
        for name, amount in self.stocking.items():
            model = model.edit_guild(name, stocking=amount)
        return model

    def _branch(self, control: Branch, years: range = range(0)) -> Branch:
        """Return the branch that goes beside a control. A change of effort needs its years."""
        model, forcing, steady = self._edited(control.model), control.forcing, None
        if self.effort:
            efforts = {f"effort:{name}": value for name, value in self.effort.items()}
            steady = pd.DataFrame(efforts, pd.Index(years, name="year"))
            steady.attrs["source"] = "effort"
        for table in (self.forcing, steady):
            if table is not None:
                forcing = table if forcing is None else table.combine_first(forcing)
        fishing = control.fishing if self.fishing is None else as_fisheries(self.fishing)
        branch = Branch(model, fishing, forcing)
        return _without(branch, removable(model, self.remove)) if self.remove else branch


def _without(branch: Branch, removed: BoolArray) -> Branch:
    """Return a branch in which some guilds are gone, and are no longer stocked."""
    model, forcing, names = branch.model, branch.forcing, np.array(branch.model.names)
    if stocked := names[removed & (model.parameters.stocking > 0)].tolist():
        model = model.edit_guild(stocked, stocking=0.0)
    for column in [] if forcing is None else forcing.columns:
        if column.strip().lower().startswith("stocking"):
            rows = locate(model, column).rows["stocking"]
            if forcing is not None and removed[rows].any():
                others = {
                    f"stocking:{name}": forcing[column] for name in names[rows[~removed[rows]]]
                }
                forcing = forcing.drop(columns=column).combine_first(pd.DataFrame(others))
    forcing = None if forcing is None or forcing.empty else forcing
    return replace(branch, model=model, forcing=forcing, removed=tuple(names[removed].tolist()))
