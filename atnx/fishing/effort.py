"""Fishing: a gear, and the effort that is spent on it, or the catch that it takes, in each year."""

import json
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, fields, replace
from typing import Any

import numpy as np
import pandas as pd

from atnx._common import limits
from atnx._common.checks import require_number
from atnx._common.errors import InputError, listing
from atnx._common.labels import as_name, is_labelled
from atnx._common.results import Stored
from atnx._common.typing import FloatArray
from atnx.fishing.gears import Gear, Gillnet, Logistic, Mortality, StageSelective, by_guild, by_name
from atnx.fishing.schedules import Undated, as_years, checked_span, schedule
from atnx.model import Model

_GEARS = {gear.__name__: gear for gear in (Gillnet, Logistic, Mortality, StageSelective)}

Amounts = float | Sequence[float] | Mapping[int, float]


@dataclass(frozen=True, repr=False)
class Fishing(Stored):
    """A gear in use.

    Parameters
    ----------
    gear : Gear
    effort : float, sequence or mapping
        Fishing mortality per season of a fully selected guild: one value, one for each year
        from the first of `years` (or else of the run), or values by year.
    years : (first, last), optional
        As the result labels them, with both ends included. `last` may be None. By default,
        every year.
    catch : float, sequence or mapping, optional
        Biomass to take in a season, discards included, in place of `effort` and in its forms.
        Each season gets the constant effort that takes it.
    max_effort : float
        The most effort to spend on `catch`. What that leaves untaken is the run's `shortfall`.
    discards : float or mapping
        Share of the catch that goes back dead, to detritus: one, or by guild, species or group.
    name : str, optional
        For the result, and for the target "effort:name". By default, the kind of gear.
    replaces_fleets : bool
        Whether, in this gear's years, the model's own fleets leave alone the guilds that it
        selects. Otherwise they add up.

    Examples
    --------
    >>> Fishing(Gillnet(mode=30, spread=4), effort=[0.2, 0.4], years=(2, 3)).effort_in(1, 4)
    array([0. , 0.2, 0.4, 0. ])
    """

    _stored_as = "atnx.Fishing"

    gear: Gear
    effort: Amounts = 1.0
    years: tuple[int, int | None] | None = None
    _: KW_ONLY
    catch: Amounts | None = None
    max_effort: float = 5.0
    discards: float | Mapping[str, float] = field(default=0.0, hash=False)
    name: str | None = None
    replaces_fleets: bool = False

    def __post_init__(self) -> None:
        if not isinstance(self.gear, Gear):
            raise InputError(f"{self.gear!r} is no gear. Use one of: {', '.join(_GEARS)}.")
        what = "effort" if self.catch is None else "catch"
        if what == "catch" and not np.array_equal(np.asarray(self.effort), 1):
            raise InputError("Give effort or catch, not both. max_effort bounds a catch's effort.")
        if what == "effort" and self.max_effort != Fishing.max_effort:
            raise InputError("max_effort bounds the effort for a given catch. Give catch too.")
        amounts, years = schedule(what, getattr(self, what), checked_span(self.years))
        checked = {
            what: amounts,
            "years": years,
            "max_effort": require_number("max_effort", self.max_effort, high=1e3, above=True),
            "discards": by_name("discarded share", self.discards, high=1)
            if np.iterable(self.discards) and not isinstance(self.discards, str)
            else require_number("discards, a share of the catch,", self.discards, high=1),
            "name": None if self.name is None else as_name(self.name) or None,
            "replaces_fleets": bool(self.replaces_fleets),
        }
        for name, value in checked.items():
            object.__setattr__(self, name, value)

    @property
    def amounts(self) -> Any:
        """The catch if one is given, and else the effort: a number, or a tuple by year."""
        return self.effort if self.catch is None else self.catch

    def active_in(self, first_year: int, years: int) -> FloatArray:
        """Return 1 for those of `years` years from `first_year` that are the gear's, else 0."""
        first, last = self.years or (1, None)
        active = np.zeros(years)
        stop = None if last is None else max(last - first_year + 1, 0)
        active[max(first - first_year, 0) : stop] = 1
        return active

    def amounts_in(self, first_year: int, years: int) -> FloatArray:
        """Return `amounts` in each of `years` years from `first_year`."""
        amounts = self.amounts
        if isinstance(amounts, tuple) and self.years:
            amounts = np.take(amounts, np.arange(years) + first_year - self.years[0], mode="clip")
        return self.active_in(first_year, years) * amounts

    def effort_in(self, first_year: int, years: int) -> FloatArray:
        """Return the effort in each of `years` years from `first_year`."""
        if self.catch is not None:
            raise InputError(
                "The effort for a given catch follows from the stock, so only a run finds it. "
                "Give an effort here, such as the last `effort` in a result of atnx.simulate."
            )
        return self.amounts_in(first_year, years)

    def _discarded(self, model: Model) -> FloatArray:
        """Return the share of each guild's catch that is discarded."""
        if isinstance(self.discards, Mapping):
            return by_guild(model, self.discards)
        return np.full(len(model.parameters.kind), self.discards)

    def every_year(self) -> "Fishing":
        """Return this fishing without its years. It must be the same in all of them."""
        what, amounts = "effort" if self.catch is None else "catch", np.unique(self.amounts)
        if len(amounts) > 1:
            raise InputError(
                f"A fixed point needs the same {what} in every year, but it runs from "
                f"{amounts[0]:g} to {amounts[-1]:g}. Give one {what}, or see stability_map."
            )
        return self._held_at(amounts[0])

    def _held_at(self, amount: float) -> "Fishing":
        """Return this fishing with one effort, or one catch, in every year."""
        constant: dict[str, Any] = {"effort" if self.catch is None else "catch": float(amount)}
        return replace(self, years=None, **constant)

    def _peaking_at(self, peak: float) -> "Fishing":
        """Return this fishing with another highest effort, and the other years in proportion."""
        effort, highest = np.asarray(self.effort), np.max(self.amounts)
        if peak == highest:
            return self
        return replace(
            self, effort=(effort * (peak / highest) if highest else effort + peak).tolist()
        )

    def describe(self) -> str:
        """Return the fishing in one line.

        >>> Fishing(Mortality({"Perch": 1}), [0.2, 0.4], (2, 3), discards=0.1).describe()
        'Mortality of Perch, effort 0.2 to 0.4, 10% discarded, in years 2 to 3'
        """
        gear = self.gear
        name: object = gear
        if isinstance(gear, Mortality):
            rates = (key + f" ({rate:g})" * (rate != 1) for key, rate in gear.rates.items())
            name = f"Mortality of {listing(rates, 4)}"
        ends = np.unique([np.min(self.amounts), np.max(self.amounts)])
        amounts = " to ".join(f"{value:g}" for value in ends)
        parts = [str(name), f"{'effort' if self.catch is None else 'catch'} {amounts}"]
        if isinstance(self.discards, Mapping):
            parts += [f"discarding {listing(self.discards, 4)}"] if self.discards else []
        elif self.discards:
            parts.append(f"{100 * self.discards:g}% discarded")
        first, last = self.years or (1, None)
        span = f"in year {first}" if first == last else f"in years {first} to {last}"
        parts.append(span if last else f"from year {first}" if self.years else "every year")
        return (f"{self.name}: " if self.name else "") + ", ".join(parts)

    def _given(self) -> dict[str, Any]:
        """Return the arguments, without the keywords that are at their defaults."""
        return {
            entry.name: getattr(self, entry.name)
            for entry in fields(self)
            if not entry.kw_only or getattr(self, entry.name) != entry.default
        }

    def _state(self) -> dict[str, Any]:
        return self._given() | ({"years": None} if isinstance(self.years, Undated) else {})

    def __repr__(self) -> str:
        given = self._state()
        if self.catch is not None:
            del given["effort"]
        return f"Fishing({', '.join(f'{name}={value!r}' for name, value in given.items())})"


#: What `fishing=` takes: one `Fishing`, several, or None.
Fisheries = Fishing | Iterable[Fishing] | None


def as_fisheries(fishing: Fisheries) -> tuple[Fishing, ...]:
    """Return none, one or several `Fishing` as a tuple."""
    if fishing is None:
        return ()
    fisheries = tuple(fishing) if isinstance(fishing, Iterable) else (fishing,)
    if not all(isinstance(entry, Fishing) for entry in fisheries):
        raise InputError("fishing must be Fishing(gear, effort), or a list of them.")
    limits.GUILDS.check(len(fisheries), "gears", "Give one gear an effort for each year instead.")
    return fisheries


def by_year(what: str, table: Any) -> pd.DataFrame:
    """Return a table, or columns by name, with its years as a sorted index."""
    if hasattr(table, "dims"):
        table = table.to_pandas()
    if isinstance(table, Mapping):
        table = {key: v.to_series() if hasattr(v, "dims") else v for key, v in table.items()}
    elif not isinstance(table, pd.DataFrame | pd.Series):
        raise InputError(f"{what} must be a table by year, not {type(table).__name__}.")
    try:
        frame = table if isinstance(table, pd.DataFrame) else pd.DataFrame(table)
    except (TypeError, ValueError) as error:
        raise InputError(
            f"{what} must be a table by year, as {{name: {{year: value}}}}."
        ) from error
    names = [as_name(name) for name in frame.columns]
    if found := [place for place, name in enumerate(names) if name.casefold() == "year"]:
        labels, frame = frame.iloc[:, found[0]], frame.drop(columns=frame.columns[found[0]])
    elif is_labelled(frame.index) or frame.empty:
        labels = frame.index
    else:
        raise InputError(f'{what} has no years. Put them in its index, or in a column "year".')
    index = pd.Index(as_years(what, labels), name="year", dtype=np.int64)
    return frame.set_axis(index).rename(columns=as_name).sort_index()


def from_catches(catches: Any, **options: Any) -> list[Fishing]:
    """Return the fishing that takes a record of catches: a gear for each name.

    Parameters
    ----------
    catches : DataFrame or mapping
        By year, with a column for each guild, species or group. Nothing is caught in a year
        that is blank or absent between a name's first and last.
    **options
        `max_effort`, `discards` and `replaces_fleets`, as in `Fishing`. A record is taken for
        the whole catch, so here `replaces_fleets` is true by default.

    Examples
    --------
    >>> from_catches({"Perch": {1985: 30, 1986: 40}})[0].describe()
    'Perch: Mortality of Perch, catch 30 to 40, in years 1985 to 1986'
    """
    table = by_year("catches", catches).dropna(axis=1, how="all")
    if table.empty:
        raise InputError("The table of catches has no value. Give a column for each name.")
    options = {"replaces_fleets": True} | options
    return [
        Fishing(Mortality({name: 1}), catch=column.dropna(), name=name, **options)
        for name, column in table.items()
    ]


def fishing_entry(entry: Fishing) -> dict[str, Any]:
    """Return one fishery as plain values."""
    return entry._given() | {"gear": type(entry.gear).__name__, "settings": vars(entry.gear)}


def fishing_record(fishing: Fisheries) -> str:
    """Return fishing as the text that a result keeps."""
    return json.dumps([fishing_entry(entry) for entry in as_fisheries(fishing)], default=repr)


def fishing_of(run: Any) -> tuple[Fishing, ...]:
    """Return the fishing that made a result. A model's own fleets are part of the model."""
    if not hasattr(run, "attrs"):
        raise InputError(f"Expected a result of atnx, not {type(run).__name__}.")
    entries = json.loads(run.attrs.get("fishing", "[]"))
    if unknown := {entry["gear"] for entry in entries} - _GEARS.keys():
        raise InputError(f"The gear {unknown.pop()} is not one of atnx, so it cannot be rebuilt.")
    return tuple(
        Fishing(_GEARS[entry.pop("gear")](**entry.pop("settings")), **entry) for entry in entries
    )
