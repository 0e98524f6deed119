"""Gears: how much of each guild a unit of effort takes."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import expit

from atnx._common import limits
from atnx._common.checks import require_number
from atnx._common.errors import InputError, listing
from atnx._common.labels import aligned, distinct_names, labelled
from atnx._common.results import Stored
from atnx._common.typing import BoolArray, FloatArray, IntArray
from atnx.model import Model

#: A selectivity below this takes under a thousandth of a guild in a season at an effort of 1.
_NEGLIGIBLE = 1e-3


class Gear(Stored, ABC):
    """A way of fishing."""

    @abstractmethod
    def selectivity(self, model: Model) -> FloatArray:
        """Return each guild's fishing mortality per season at an effort of 1."""

    def _rates(self, model: Model) -> FloatArray:
        """Return `selectivity`, checked. A user's own gear may give its rates by name."""
        rates, what = self.selectivity(model), f"The selectivity of {self!r}"
        if labelled(rates) is not None:
            rates = np.array(aligned(what, rates, model.names, fill=0))
        rates = np.asarray(rates, dtype=float)
        sound = np.isfinite(rates) & (rates >= 0)
        if rates.shape != model.parameters.kind.shape or not sound.all():
            raise InputError(f"{what} must be a number of at least 0 a guild.")
        return rates

    def _why_idle(self, model: Model, rates: FloatArray) -> str | None:
        """Return why the gear, whose selectivity is `rates`, can catch nothing; or None."""
        return None if rates.any() else "it selects no guild"

    def _positive(self, *names: str) -> None:
        for name in names:
            object.__setattr__(self, name, require_number(name, getattr(self, name), above=True))


def by_name(what: str, values: Any, high: float = np.inf) -> dict[str, float]:
    """Return numbers of at least 0 by name, from a mapping, a Series or a DataArray."""
    if (given := labelled(values)) is None:
        raise InputError(f"Give the {what} by name, such as {{'Perch4': 0.5}}.")
    return {
        name: require_number(f"The {what} of {name!r}", value, high=high)
        for name, value in zip(distinct_names(f"The {what}", given[0]), given[1], strict=True)
    }


def gears_and_efforts(gears: Any, efforts: Any) -> tuple[dict[Any, Gear], list[float]]:
    """Return the gears of a table by their labels, and its efforts. Either may be a single one."""
    if (named := labelled(gears)) is not None:
        distinct_names("gears", named[0])
        gears = dict(zip(*named, strict=True))
    else:
        gears = {repr(gear): gear for gear in (gears if isinstance(gears, Iterable) else [gears])}
    efforts = limits.SCENARIOS.listed(
        efforts if isinstance(efforts, Iterable) else [efforts], "efforts"
    )
    limits.SCENARIOS.check(
        len(gears) * len(efforts), "pairs of gear and effort", "Try fewer at a time."
    )
    if not gears or not efforts:
        raise InputError("Give at least one gear and one effort.")
    return gears, [require_number("Each effort", effort) for effort in efforts]


def by_guild(model: Model, values: Mapping[str, float]) -> FloatArray:
    """Return values by name for each guild, with 0 for the rest. The later name holds."""
    each = np.zeros(len(model.parameters.kind))
    for name, value in values.items():
        each[model.select(name)] = value
    return each


def _column(model: Model, name: str) -> FloatArray:
    return model._built.complete["guilds"][name]  # `Model.guilds` costs as much as a short run


def _by_name_instead(model: Model) -> str:
    """Return the way of fishing that suits any model, with one of its own guilds."""
    catchable = _column(model, "catchable") == 1
    name = model.names[np.argmax(catchable * 1e3 + model.trophic_levels().to_numpy())]
    advice = f'Fish by name, as in Mortality({{{name!r}: 0.3}}) or --mortality "{name}=0.3"'
    if fleets := model.fleet_names:
        advice += f', or change a fleet\'s effort (--fleet "{fleets[0]}=2", or Model.edit_fleet)'
    return advice


def _catchable(model: Model) -> BoolArray:
    catchable = _column(model, "catchable") == 1
    if not catchable.any():
        raise InputError(f"No guild is catchable. Mark some so. Or: {_by_name_instead(model)}.")
    return catchable


def catchable_lengths(model: Model) -> FloatArray:
    """Return the length of each catchable guild, and NaN for the others."""
    catchable, length = _catchable(model), _column(model, "length")
    if (unknown := catchable & np.isnan(length)).any():
        raise InputError(
            f"This gear selects by length, and {listing(np.array(model.names)[unknown], 3)} has "
            f"none. Give a length in cm, or set catchable to false. Or: {_by_name_instead(model)}."
        )
    return np.where(catchable, length, np.nan)


class ByLength(Gear):
    """A gear that selects the catchable guilds by their length."""

    @abstractmethod
    def at_length(self, length: FloatArray) -> FloatArray:
        """Return the selectivity at lengths in cm."""

    def selectivity(self, model: Model) -> FloatArray:
        return np.nan_to_num(self.at_length(catchable_lengths(model)))

    def _why_idle(self, model: Model, rates: FloatArray) -> str | None:
        if rates.max() >= _NEGLIGIBLE:
            return None
        lengths = catchable_lengths(model)
        return (
            f"its selectivity is at most {rates.max():.1g}, on catchable guilds of "
            f"{np.nanmin(lengths):.3g} to {np.nanmax(lengths):.3g} cm. Give its sizes in cm, near "
            "the length of a guild"
        )


@dataclass(frozen=True)
class Gillnet(ByLength):
    """Gaussian in length: 1 at `mode`, with the standard deviation `spread`, both in cm."""

    _stored_as = "atnx.Gillnet"

    mode: float
    spread: float

    def __post_init__(self) -> None:
        self._positive("mode", "spread")

    def at_length(self, length: FloatArray) -> FloatArray:
        return np.exp(-0.5 * ((length - self.mode) / self.spread) ** 2)


@dataclass(frozen=True)
class Logistic(ByLength):
    """Rising with length, as a trawl: 1/2 at `midpoint` cm, log odds up by `slope` a cm."""

    _stored_as = "atnx.Logistic"

    midpoint: float
    slope: float

    def __post_init__(self) -> None:
        self._positive("midpoint", "slope")

    def at_length(self, length: FloatArray) -> FloatArray:
        return expit(self.slope * (length - self.midpoint))


def stage_selectivity(stage: IntArray, stages: IntArray) -> FloatArray:
    """Return the selectivity of Nonaka & Kuparinen 2023, Table 1, for stages counted from 0."""
    return (stage > 0) * expit(2 * (stage + 1 - stages / 2))


@dataclass(frozen=True)
class StageSelective(Gear):
    """Rising with a fish's stage, whatever its length. The first stage is spared."""

    _stored_as = "atnx.StageSelective"

    def selectivity(self, model: Model) -> FloatArray:
        species, stage = model.parameters.species, model.parameters.stage
        return _catchable(model) * stage_selectivity(stage, np.bincount(species + 1)[species + 1])

    def _why_idle(self, model: Model, rates: FloatArray) -> str | None:
        if rates.any():
            return None
        return (
            f"it spares the first stage, and no catchable fish has more. {_by_name_instead(model)}"
        )


@dataclass(frozen=True)
class Mortality(Gear):
    """Fishing mortality per season by guild, species or group, catchable or not.

    Where two names cover a guild, the later one holds.
    """

    _stored_as = "atnx.Mortality"

    rates: Mapping[str, float]

    def __post_init__(self) -> None:
        object.__setattr__(self, "rates", by_name("fishing mortality", self.rates))

    def __hash__(self) -> int:
        return hash(frozenset(self.rates.items()))

    def selectivity(self, model: Model) -> FloatArray:
        return by_guild(model, self.rates)

    def _why_idle(self, model: Model, rates: FloatArray) -> str | None:
        # Rates of 0 are meant, as an effort of 0 is.
        return None if self.rates else "it names no guild"
