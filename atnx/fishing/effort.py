"""Fishing: a gear, and the effort that is spent on it in each year."""

import json
import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from atnx._common.checks import require_count, require_number
from atnx._common.errors import AtnxWarning, InputError
from atnx._common.results import Stored
from atnx._common.typing import FloatArray
from atnx.fishing.gears import Gear, Gillnet, Logistic, Mortality, StageSelective
from atnx.model import Model

_GEARS = {gear.__name__: gear for gear in (Gillnet, Logistic, Mortality, StageSelective)}


@dataclass(frozen=True)
class Fishing(Stored):
    """A gear in use.

    Parameters
    ----------
    gear : Gear
    effort : float, sequence or mapping
        Fishing mortality per season of a fully selected guild: one value, one for each year
        from the first of `years`, or values by year.
    years : (first, last), optional
        Counted from 1, with both ends included. `last` may be None. By default, every year.

    Examples
    --------
    >>> Fishing(Gillnet(mode=30, spread=4), effort=[0.2, 0.4], years=(2, 3)).effort_in(1, 4)
    array([0. , 0.2, 0.4, 0. ])
    """

    _stored_as = "atnx.Fishing"

    gear: Gear
    effort: float | Sequence[float] | Mapping[int, float] = 1.0
    years: tuple[int, int | None] | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.gear, Gear):
            raise InputError(f"{self.gear!r} is no gear. Use one of: {', '.join(_GEARS)}.")
        effort: Any = self.effort
        years = self._checked_years()
        if hasattr(effort, "items"):
            if years is not None or not len(effort):
                raise InputError(
                    "Effort by year needs at least one year, and no `years` beside it."
                )
            by_year = {
                require_count("A year of effort", year): value for year, value in effort.items()
            }
            years = (min(by_year), max(by_year))
            effort = [by_year.get(year, 0.0) for year in range(min(by_year), max(by_year) + 1)]
        if np.ndim(effort) == 0:
            effort = require_number("effort", effort)
        else:
            effort = tuple(require_number("Each effort", value) for value in effort)
            first, last = years or (1, None)
            if not effort or last not in (None, first + len(effort) - 1):
                raise InputError(
                    f"Give one effort for each of the years {years}, not {len(effort)}."
                )
            years = (first, first + len(effort) - 1)
        object.__setattr__(self, "effort", effort)
        object.__setattr__(self, "years", years)

    def _checked_years(self) -> tuple[int, int | None] | None:
        if self.years is None:
            return None
        if not isinstance(self.years, tuple | list) or len(self.years) != 2:
            raise InputError(f"years must be (first, last), not {self.years!r}.")
        first, last = require_count("The first year of fishing", self.years[0]), self.years[1]
        return first, None if last is None else require_count(
            "The last year of fishing", last, first
        )

    def effort_in(self, first_year: int, years: int) -> FloatArray:
        """Return the effort in each of `years` years from `first_year`."""
        first, last = self.years or (1, None)
        year = np.arange(first_year, first_year + years)
        fished = (year >= first) & (year <= (last or np.inf))
        return fished * np.take(np.asarray(self.effort), year - first, mode="clip")


Fisheries = Fishing | Iterable[Fishing] | None


def as_fisheries(fishing: Fisheries) -> tuple[Fishing, ...]:
    """Return none, one or several `Fishing` as a tuple."""
    if fishing is None:
        return ()
    fisheries = tuple(fishing) if isinstance(fishing, Iterable) else (fishing,)
    if not all(isinstance(entry, Fishing) for entry in fisheries):
        raise InputError("fishing must be Fishing(gear, effort), or a list of them.")
    return fisheries


def fishing_mortality(model: Model, fishing: Fisheries, first_year: int, years: int) -> FloatArray:
    """Return the (years, guilds) fishing mortality per season, summed over gears."""
    mortality, last_year = np.zeros((years, len(model.names))), first_year + years - 1
    for entry in as_fisheries(fishing):
        if entry.years and entry.years[0] > last_year:
            text = f"Fishing starts in year {entry.years[0]}, but the run ends in year {last_year}."
            warnings.warn(text, AtnxWarning, stacklevel=4)
        mortality += np.outer(entry.effort_in(first_year, years), entry.gear.selectivity(model))
    return mortality


def fishing_record(fishing: Fisheries) -> str:
    """Return fishing as the text that a result keeps."""
    entries = [
        vars(entry) | {"gear": type(entry.gear).__name__, "settings": vars(entry.gear)}
        for entry in as_fisheries(fishing)
    ]
    return json.dumps(entries, default=repr)


def fishing_of(run: Any) -> tuple[Fishing, ...]:
    """Return the fishing that made a result."""
    entries = json.loads(run.attrs.get("fishing", "[]"))
    if unknown := {entry["gear"] for entry in entries} - _GEARS.keys():
        raise InputError(f"The gear {unknown.pop()} is not one of atnx, so it cannot be rebuilt.")
    return tuple(
        Fishing(_GEARS[entry["gear"]](**entry["settings"]), entry["effort"], entry["years"])
        for entry in entries
    )
