"""The columns of a model's tables: their types, ranges, and the guilds they apply to."""

import math
from dataclasses import dataclass
from typing import Literal

from atnx._common import limits

#: The version of the stored form of a model.
FORMAT = 1

KINDS = ("producer", "consumer", "fish", "detritus", "nutrient")
RESPONSES = ("saturating", "attack", "linear")
POOLS = ("particulate", "dissolved")

PRODUCER, CONSUMER, FISH, DETRITUS, NUTRIENT = range(len(KINDS))
SATURATING, ATTACK, LINEAR = range(len(RESPONSES))

_ANIMALS = ("consumer", "fish")
_LIVING = ("producer", *_ANIMALS)


@dataclass(frozen=True)
class Column:
    """One column of a table.

    Attributes
    ----------
    meaning : str
    type : {"text", "number", "whole", "flag"}
    applies : tuple of str
        The kinds of guild (in `links`: the consumer's responses) that use it; empty for all.
    required : bool
        Whether a value must be there, given or by rule, wherever the column applies.
    low, high, above
        The allowed range; `above` excludes `low` itself.
    choices : tuple of str
        The allowed words, if there is a fixed set.
    """

    meaning: str
    type: Literal["text", "number", "whole", "flag"] = "number"
    applies: tuple[str, ...] = ()
    required: bool = True
    low: float = 0
    high: float = math.inf
    above: bool = False
    choices: tuple[str, ...] = ()


GUILDS = {
    "guild": Column("Name, unique in the model", "text"),
    "kind": Column("What the guild is", "text", choices=KINDS),
    "biomass": Column("Biomass at the start; for a nutrient, its concentration"),
    "body_mass": Column("Mass of one individual", applies=_LIVING, required=False, above=True),
    "growth_rate": Column("r, intrinsic growth rate", applies=("producer",)),
    "exudation": Column("s, share of growth that is exuded", applies=("producer",), high=1),
    "metabolic_rate": Column("x, mass-specific metabolic rate", applies=_LIVING),
    "maintenance": Column("fm, share of x spent on upkeep", applies=_LIVING),
    "activity": Column("fa, share of assimilated food that is kept", applies=_ANIMALS, high=1),
    "species": Column("The fish that the stage belongs to", "text", ("fish",)),
    "stage": Column("Age or stage, from 0", "whole", ("fish",), high=limits.GUILDS.most),
    "length": Column("Body length in cm, for gears", applies=_LIVING, required=False, above=True),
    "maturity": Column("P, share that is mature", applies=("fish",), high=1),
    "investment": Column("I, share of surplus put into spawn", applies=("fish",), high=1),
    "stocking": Column("Biomass added at each year's end"),
    "spawning_success": Column("Share of the species' spawn that lives", applies=("fish",), high=1),
    "catchable": Column("Whether gears that select by size catch it", "flag", _LIVING),
    "group": Column("Label for summaries and plots", "text"),
    "mortality": Column("Background death rate", applies=_LIVING),
    "carrying_capacity": Column(
        "K of this producer alone", applies=("producer",), required=False, above=True
    ),
    "response": Column("Functional response", "text", _ANIMALS, choices=RESPONSES),
    "hill_exponent": Column("q of this consumer alone", applies=_ANIMALS, low=1, high=5),
    "pool": Column("Role in the detritus loop", "text", ("detritus",), False, choices=POOLS),
    "supply": Column("S, concentration in the inflow", applies=("nutrient",)),
    "turnover": Column("D, rate of renewal", applies=("nutrient",)),
}

LINKS = {
    "consumer": Column("The guild that eats", "text"),
    "resource": Column("The guild that is eaten", "text"),
    "max_feeding": Column("y, greatest intake over metabolic rate", applies=("saturating",)),
    "efficiency": Column("e, assimilation efficiency", high=1, above=True),
    "half_saturation": Column("B0, half-saturation biomass", applies=("saturating",), above=True),
    "interference": Column("d, interference among consumers", applies=("saturating", "attack")),
    "preference": Column("w, weight in the diet; scaled to sum to 1", required=False),
    "attack_rate": Column("a, attack rate", applies=("attack", "linear")),
    "handling_time": Column("h, handling time", applies=("attack",)),
}

COMPETITION = {
    "producer": Column("The producer whose growth is limited", "text"),
    "competitor": Column("The producer that limits it", "text"),
    "coefficient": Column("c, in place of `self_competition` or `cross_competition`"),
}

UPTAKE = {
    "producer": Column("The producer that grows on the nutrient", "text"),
    "nutrient": Column("The nutrient", "text"),
    "half_saturation": Column("Concentration at which growth is halved", above=True),
    "content": Column("V, nutrient used for a unit of growth"),
}

TABLES = {"guilds": GUILDS, "links": LINKS, "competition": COMPETITION, "uptake": UPTAKE}

#: The two columns of each table of pairs that name guilds, with the kinds that each may name.
PAIRS: dict[str, dict[str, tuple[str, ...]]] = {
    "links": {"consumer": _ANIMALS, "resource": (*_LIVING, "detritus")},
    "competition": {"producer": ("producer",), "competitor": ("producer",)},
    "uptake": {"producer": ("producer",), "nutrient": ("nutrient",)},
}
