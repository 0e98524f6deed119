"""The columns of a model's tables: their types, ranges, and the guilds they apply to."""

import math
from dataclasses import dataclass
from typing import Any, Literal

from atnx._common import limits

#: The newest version of the stored form. A model is stored in the oldest one that holds it.
FORMAT = 2

KINDS = ("producer", "consumer", "fish", "detritus", "nutrient")
RESPONSES = ("saturating", "attack", "linear", "balanced")
POOLS = ("particulate", "dissolved")
#: The columns by which guilds can be named, the narrowest first.
NAMING = ("guild", "species", "group", "kind")

PRODUCER, CONSUMER, FISH, DETRITUS, NUTRIENT = range(len(KINDS))
SATURATING, ATTACK, LINEAR, BALANCED = range(len(RESPONSES))

_ANIMALS = ("consumer", "fish")
_LIVING = ("producer", *_ANIMALS)
_ORGANIC = (*_LIVING, "detritus")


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
    balanced : bool or None
        True if only guilds with the balanced response use it, and False if only the others do.
    since : int
        The first format that has it.
    """

    meaning: str
    type: Literal["text", "number", "whole", "flag"] = "number"
    applies: tuple[str, ...] = ()
    required: bool = True
    low: float = 0
    high: float = math.inf
    above: bool = False
    choices: tuple[str, ...] = ()
    balanced: bool | None = None
    since: int = 1


def _balanced(meaning: str, applies: tuple[str, ...] = _ANIMALS, **limits: Any) -> Column:
    return Column(meaning, applies=applies, balanced=True, since=2, **limits)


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
    "mortality": Column(
        "Background death rate; of detritus, if `recycling` is fates, its loss rate",
        applies=_ORGANIC,
    ),
    "carrying_capacity": Column(
        "K of this producer alone",
        applies=("producer",),
        required=False,
        above=True,
        balanced=False,
    ),
    "response": Column(
        "Functional response; of a producer, only balanced",
        "text",
        _LIVING,
        False,
        choices=RESPONSES,
    ),
    "hill_exponent": Column("q of this consumer alone", applies=_ANIMALS, low=1, high=5),
    "pool": Column("Role in the detritus loop", "text", ("detritus",), False, choices=POOLS),
    "supply": Column("S, concentration in the inflow", applies=("nutrient",)),
    "turnover": Column("D, rate of renewal", applies=("nutrient",)),
    "extinction_threshold": Column(
        "Biomass below which this guild dies out", applies=_LIVING, since=2
    ),
    "reference_biomass": Column(
        "B*, the biomass at which the web is balanced", applies=_ORGANIC, required=False, since=2
    ),
    "consumption_rate": _balanced("QB, all intake per biomass at B*"),
    "satiation": _balanced("s, share of the response's denominator that food makes at B*", high=1),
    "outside_share": _balanced("Share of the intake at B* that is from outside the web", high=1),
    "outside_efficiency": _balanced("e of food from outside", high=1, above=True),
    "outside_vulnerability": _balanced(
        "v of food from outside, or of a producer's light and nutrients", _LIVING, low=1, above=True
    ),
    "diet_total": _balanced(
        "What the published diet summed to; only budgets use it", required=False, above=True
    ),
    "max_consumption": _balanced(
        "The most intake per biomass that the rules allow; only budgets use it", required=False
    ),
    "shortfall": Column(
        "Gain per biomass that makes up for an ecotrophic efficiency above 1",
        applies=_ORGANIC,
        required=False,
        since=2,
    ),
    "inflow": Column(
        "Biomass that arrives from outside in a unit of time",
        applies=("detritus",),
        required=False,
        since=2,
    ),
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
    "vulnerability": Column(
        "v, the most that a growing consumer can multiply the flow by",
        applies=("balanced",),
        low=1,
        above=True,
        since=2,
    ),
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

FATES = {
    "source": Column("The guild whose waste and dead go to detritus", "text", since=2),
    "pool": Column("The detritus guild", "text", since=2),
    "share": Column(
        "Share that reaches it; what a source's shares lack of 1 is lost", high=1, since=2
    ),
}

FLEETS = {
    "fleet": Column("Name, unique among the fleets", "text", since=2),
    "effort": Column("Multiplies the fleet's rates", since=2),
}

CATCHES = {
    "fleet": Column("The fleet", "text", since=2),
    "guild": Column("The guild that it takes", "text", since=2),
    "landing_rate": Column("Mortality per season by landings, at an effort of 1", since=2),
    "discard_rate": Column("Mortality per season by discards, at an effort of 1", since=2),
}

DISCARD_FATES = {
    "fleet": Column("The fleet", "text", since=2),
    "pool": Column("The detritus guild", "text", since=2),
    "share": Column("Share of the fleet's discards that reaches it", high=1, since=2),
}

TABLES = {
    "guilds": GUILDS,
    "links": LINKS,
    "competition": COMPETITION,
    "uptake": UPTAKE,
    "fates": FATES,
    "fleets": FLEETS,
    "catches": CATCHES,
    "discard_fates": DISCARD_FATES,
}

#: The columns of each table of pairs that name guilds, with the kinds that each may name.
PAIRS: dict[str, dict[str, tuple[str, ...]]] = {
    "links": {"consumer": _ANIMALS, "resource": _ORGANIC},
    "competition": {"producer": ("producer",), "competitor": ("producer",)},
    "uptake": {"producer": ("producer",), "nutrient": ("nutrient",)},
    "fates": {"source": _LIVING, "pool": ("detritus",)},
    "catches": {"guild": _ORGANIC},
    "discard_fates": {"pool": ("detritus",)},
}

#: The columns that tell the rows of each table apart.
KEYS = {name: list(columns)[: 2 if name in PAIRS else 1] for name, columns in TABLES.items()}
