"""The ways in which a model can be fished, each as a box of sizes and efforts to search."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from atnx._common import limits
from atnx._common.checks import require_number
from atnx._common.errors import InputError, suggest
from atnx._common.labels import distinct_names
from atnx._common.typing import BoolArray, FloatArray
from atnx.experiments.reduction import top_predator
from atnx.experiments.scenario import living_species
from atnx.fishing import Fishing, Gear, Gillnet, Logistic, Mortality, StageSelective, selectivity
from atnx.fishing.gears import catchable_lengths
from atnx.model import Model

#: A gear's mortality per season, which leaves 5% of a guild; and a multiple of the fleets' effort.
MOST_EFFORT, MOST_FLEETS = 3.0, 8.0
#: The sizes that are searched reach this far beyond the lengths of the catchable guilds.
_BELOW, _ABOVE = 0.7, 1.25
_SIZES, _EFFORTS, _LADDER, _FEWEST_MIXES = 8, 6, 8, 16


def gillnet(size: float) -> Gillnet:
    """Return the net whose spread is on the line through those of Uusi-Heikkilä et al. (2022).

    >>> gillnet(20), gillnet(30)
    (Gillnet(mode=20.0, spread=3.0), Gillnet(mode=30.0, spread=4.0))
    """
    return Gillnet(size, round(1 + size / 10, 4))


def trawl(size: float) -> Logistic:
    """Return a trawl that goes from taking a quarter to three quarters over a fifth of `size`."""
    return Logistic(size, _rounded(10 * np.log(3) / size))


def _rounded(number: float) -> float:
    return float(f"{number:.3g}")


def effort_at(place: float, most: float) -> float:
    """Return the effort at a place from 0 to 1. The cube gives slow stocks their share of it."""
    return most if place >= 1 else _rounded(most * place**3)


@dataclass(frozen=True)
class Fishery:
    """One way to fish. Fleets that are not in `fleets` keep the model's effort."""

    gear: str
    size: float = np.nan
    effort: float = np.nan
    fishing: tuple[Fishing, ...] = ()
    fleets: Mapping[str, float] = field(default_factory=dict)
    #: The effort on each part of a mix.
    parts: Mapping[str, float] = field(default_factory=dict)

    @property
    def key(self) -> str:
        """What two fisheries share only if they are the same."""
        return repr((self.gear, self.size, self.effort, self.parts))


@dataclass(frozen=True)
class Choice(ABC):
    """Fisheries of one kind, laid out in a unit box."""

    name: str
    most: float

    @abstractmethod
    def first_places(self, random: np.random.Generator) -> FloatArray:
        """Return the (places, dimensions) with which a search opens."""

    @abstractmethod
    def at(self, place: FloatArray) -> Fishery:
        """Return the fishery at a place in the box."""


@dataclass(frozen=True)
class OneGear(Choice):
    """A gear at any effort."""

    gear: Gear
    replaces_fleets: bool = False

    def first_places(self, random: np.random.Generator) -> FloatArray:
        return np.linspace(0, 1, _LADDER + 1)[1:, None]

    def at(self, place: FloatArray) -> Fishery:
        effort = effort_at(place[0], self.most)
        fishing = Fishing(self.gear, effort, replaces_fleets=self.replaces_fleets)
        return Fishery(self.name, effort=effort, fishing=(fishing,))


@dataclass(frozen=True)
class Meshes(Choice):
    """A gear of any size, at any effort."""

    make: Callable[[float], Gear]
    sizes: tuple[float, float]

    def first_places(self, random: np.random.Generator) -> FloatArray:
        efforts = np.linspace(0.25, 1, _EFFORTS)
        return np.array([(one, size) for size in np.linspace(0, 1, _SIZES) for one in efforts])

    def at(self, place: FloatArray) -> Fishery:
        (low, high), effort = self.sizes, effort_at(place[0], self.most)
        size = min(max(_rounded(low * (high / low) ** place[1]), low), high)
        return Fishery(self.name, size, effort, (Fishing(self.make(size), effort),))


@dataclass(frozen=True)
class Mix(Choice):
    """Several species or fleets, each at its own effort. The effort of the whole is their mean."""

    #: The guilds of each species, or the effort of each fleet that counts as 1.
    parts: Mapping[str, Any]
    of_fleets: bool = False

    def first_places(self, random: np.random.Generator) -> FloatArray:
        count, ladder = len(self.parts), np.linspace(0, 1, _LADDER + 1)[1:, None]
        mixes = max(_FEWEST_MIXES, 4 * count) * (count > 1)
        uneven = random.uniform(0.15, 0.7, (mixes, 1)) + random.uniform(-0.3, 0.3, (mixes, count))
        return np.vstack([np.tile(ladder, count), uneven.clip(0, 1)])

    def at(self, place: FloatArray) -> Fishery:
        each = {name: effort_at(u, self.most) for name, u in zip(self.parts, place, strict=True)}
        effort = _rounded(float(np.mean(list(each.values()))))
        if self.of_fleets:
            fleets = {name: own * each[name] for name, own in self.parts.items()}
            return Fishery(self.name, effort=effort, fleets=fleets, parts=each)
        rates = {guild: each[name] for name, guilds in self.parts.items() for guild in guilds}
        return Fishery(self.name, effort=effort, fishing=(Fishing(Mortality(rates)),), parts=each)


def working_fleets(model: Model) -> dict[str, float]:
    """Return the effort of each fleet that takes something when it goes out."""
    takes = model.parameters.fleets_that_catch()
    fleets = zip(model.fleet_names, model.parameters.effort.tolist(), takes, strict=True)
    return {name: effort for name, effort, works in fleets if works}


def _catchable(model: Model) -> BoolArray:
    return model.guilds["catchable"].fillna(False).to_numpy(dtype=bool)


def quarry(model: Model, alive: BoolArray) -> dict[str, list[str]]:
    """Return the guilds that can be caught, by species: the catchable, or else the top predator."""
    names, species = np.array(model.names), living_species(model)
    for wanted in (_catchable(model), np.array(model.labels("kind")) == "fish"):
        found = {name: names[own & wanted & alive].tolist() for name, own in species.items()}
        if any(found.values()):
            return {name: guilds for name, guilds in found.items() if guilds}
    if not alive[model.parameters.consumer].any():
        raise InputError(
            "No consumer lives in this web once it has settled, so none can be fished."
        )
    top = top_predator(model, alive)
    return {top: names[model.select(top)].tolist()}


def usual_gears(model: Model, alive: BoolArray) -> list[str]:
    """Return the kinds of gear that suit what a model knows of its fish."""
    if working_fleets(model):
        return ["fleets"]
    catchable = _catchable(model)
    if (catchable & alive).any() and model.guilds["length"][catchable].notna().all():
        return ["gillnet", "trawl"]
    return ["stages"] * bool((catchable & alive & (model.parameters.stage > 0)).any()) + ["species"]


def _size_range(model: Model, sizes: Any) -> tuple[float, float]:
    if sizes is None:
        lengths = catchable_lengths(model)
        return _rounded(_BELOW * np.nanmin(lengths)), _rounded(_ABOVE * np.nanmax(lengths))
    if np.shape(sizes) != (2,):
        raise InputError(f"sizes must be the least and the greatest, in cm, not {sizes!r}.")
    low, high = sorted(require_number("Each of the sizes", end, above=True) for end in sizes)
    return low, high


_SIZED = {"gillnet": gillnet, "trawl": trawl}
KINDS = (*_SIZED, "stages", "species", "fleets")


def _by_name(gears: Any) -> dict[str, Any]:
    if hasattr(gears, "items"):
        names = distinct_names("gears", gears.keys())
        return dict(zip(names, (gear for _, gear in gears.items()), strict=True))
    named: dict[str, Any] = {}
    for gear in gears if isinstance(gears, Iterable) and not isinstance(gears, str) else [gears]:
        gear = gear.lower() if isinstance(gear, str) else gear
        name = gear if isinstance(gear, str) else getattr(gear, "__name__", repr(gear))
        if named.setdefault(name, gear) != gear:
            raise InputError(f"Two gears are called {name}. Give gears as a mapping from names.")
    return named


def _choice(
    model: Model, alive: BoolArray, name: str, gear: Any, sizes: Any, most: float | None
) -> Choice:
    if isinstance(gear, str):
        if (kind := gear.lower()) not in KINDS:
            raise InputError(f"There is no kind of gear {gear!r}. {suggest(kind, KINDS)}")
        if kind == "species":
            return Mix(name, most or MOST_EFFORT, quarry(model, alive))
        if kind == "fleets":
            if not (fleets := working_fleets(model)):
                raise InputError("This model has no fleets that catch. Search other gears.")
            units = {fleet: effort or 1.0 for fleet, effort in fleets.items()}
            return Mix(name, most or MOST_FLEETS, units, of_fleets=True)
        gear = _SIZED.get(kind, StageSelective())
    if isinstance(gear, Gear):
        if reason := gear._why_idle(model, gear._rates(model)):
            raise InputError(f"{name} can catch nothing: {reason}.")
        return OneGear(name, most or MOST_EFFORT, gear)
    if callable(gear) and not isinstance(gear, type):
        ends = _size_range(model, sizes)
        made = [gear(size) for size in np.geomspace(*ends, 4 * _SIZES).tolist()]
        if all(isinstance(one, Gear) for one in made):
            selectivity(max(made, key=lambda one: np.max(one._rates(model))), model)
            return Meshes(name, most or MOST_EFFORT, gear, ends)
    raise InputError(
        f"{name} is no gear. Give a gear such as Gillnet(30, 4), without an effort; a function "
        f"from a size to a gear; or one of: {', '.join(KINDS)}."
    )


def choices_of(
    model: Model, alive: BoolArray, gears: Any, sizes: Any, most: float | None
) -> list[Choice]:
    """Return what the arguments `gears`, `sizes` and `max_effort` of `best_fishing` ask for."""
    named = _by_name(usual_gears(model, alive) if gears is None else gears)
    if not named:
        raise InputError("Give at least one gear, or leave out gears for the usual ones.")
    limits.STARTS.check(len(named), "gears", "Search fewer at a time.")
    found = [_choice(model, alive, name, gear, sizes, most) for name, gear in named.items()]
    if sizes is not None and not any(isinstance(choice, Meshes) for choice in found):
        raise InputError(f"None of these gears has a size: {', '.join(named)}. Leave out sizes.")
    return found
