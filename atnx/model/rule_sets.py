"""The named sets of allometric rules. M is body mass and Mref the reference mass."""

import math
from types import MappingProxyType

from atnx.model import rules as r
from atnx.model.life_history import INVESTMENT, MATURITY
from atnx.model.rules import Rule, RuleSet, by_case, constant, pair_power, power, relative_power

#: µgC in a gram of fresh weight: eq. 23 of Kokkonen et al. 2024.
CARBON_PER_GRAM = 0.2 * 0.53 * 1e6

_LIFE_HISTORY = {"maturity": MATURITY, "investment": INVESTMENT}

_KOKKONEN_GUILDS = {
    "biomass": by_case((r.POOLS, 1e5), (r.PRODUCERS, 1e4), otherwise=1e3),
    "growth_rate": relative_power(1, -0.15),
    "exudation": constant(0.2),
    "metabolic_rate": by_case(
        (r.PRODUCERS, 0),
        (r.FISHES, relative_power(0.88, -0.11)),
        otherwise=relative_power(0.314, -0.15),
    ),
    "maintenance": constant(0.1),
    "activity": by_case((r.DETRITIVORES, 0.2), otherwise=0.4),
    **_LIFE_HISTORY,
}

_FISH_INTERFERENCE = ((r.ON_FISH, 3e-4), (r.ON_OMNIVORE, 1e-4), (r.ON_SMALL, 1), (r.ON_LARGE, 1e-4))


def _fish_half_saturation(omnivore: float, unit: float) -> tuple[tuple[r.Case, float], ...]:
    return (
        (r.ON_FISH, 15 * unit),
        (r.ON_OMNIVORE, omnivore * unit),
        (r.ON_SMALL, 150 * unit),
        (r.ON_LARGE, 15 * unit),
    )


_KOKKONEN = RuleSet(
    source="Kokkonen et al. 2024, eqs. 19-24, with Table 2a of Nonaka & Kuparinen 2023",
    units="biomass in µgC/m³, body mass in µgC, time in days",
    settings={},
    carrying_capacity=540_000,
    guilds=_KOKKONEN_GUILDS,
    links={
        "max_feeding": by_case((r.BY_INVERTEBRATE_OR_LARVA, 8), otherwise=4),
        "efficiency": by_case((r.ON_BASAL, 0.45), otherwise=0.85),
        "half_saturation": by_case(
            (r.ON_DETRITUS, 150_000),
            (r.BY_INVERTEBRATE_OR_LARVA, 1500),
            *_fish_half_saturation(omnivore=50, unit=1000),
        ),
        "interference": by_case((r.BY_INVERTEBRATE_OR_LARVA, 0.01), *_FISH_INTERFERENCE),
    },
)

_ON_INVERTEBRATE = r.Case(
    "on invertebrates", lambda web: ~r.ON_BASAL.holds(web) & ~r.ON_FISH.holds(web)
)
_INVERTEBRATE_PREFERENCE = by_case((_ON_INVERTEBRATE, 100), otherwise=1)

# The paper draws r and the interference of invertebrates at random; a rule gives the mean.
_NONAKA = RuleSet(
    source="Nonaka & Kuparinen 2023, Tables 1 and 2",
    units="biomass in µgC/L, body mass relative to the producers', time in days",
    settings={
        "biomass_unit": "µgC/L",
        "self_competition": 1.0,
        "reproduction": "surplus",
        "stay_fraction": 0.05,
        "last_stay_fraction": 0.7,
        "extinction_threshold": 1e-6,
        "explosion_threshold": 1e12,
        "years_without_young": 10,
    },
    carrying_capacity=540,
    guilds={
        **_KOKKONEN_GUILDS,
        "biomass": constant(50),
        "growth_rate": constant(0.9),
        "exudation": constant(0),
        "maintenance": constant(0.05),
        "activity": constant(0.5),
    },
    links={
        "max_feeding": by_case((r.BY_INVERTEBRATE, 8), otherwise=4),
        "efficiency": by_case((r.ON_BASAL, 0.45), (r.ON_FISH, 0.95), otherwise=0.75),
        "half_saturation": by_case(
            (r.BY_INVERTEBRATE, 1.5), *_fish_half_saturation(omnivore=20, unit=1)
        ),
        "interference": by_case((r.BY_INVERTEBRATE, 0.155), *_FISH_INTERFERENCE),
        "preference": by_case(
            (
                r.BY_INVERTEBRATE,
                Rule(f"({_INVERTEBRATE_PREFERENCE.text})", _INVERTEBRATE_PREFERENCE.values),
            ),
            (r.ON_FISH, 500),
            (_ON_INVERTEBRATE, 200),
            otherwise=1,
        ),
    },
)

_ATNR_SETTINGS = {
    "biomass_unit": "",
    "self_competition": 1.0,
    "cross_competition": 0.0,
    "efficiency_on": "gain",
    "interference_form": "absolute",
}
_ATNR_GUILDS = {
    "biomass": constant(1),
    "exudation": constant(0),
    "maintenance": constant(1),
    "activity": constant(1),
    **_LIFE_HISTORY,
}
_ATNR_LINKS = {
    "efficiency": by_case((r.ON_BASAL, 0.545), otherwise=0.906),
    "interference": constant(0.8),
}

_ATNR_SCALED = RuleSet(
    source="the default parameters of the scaled model of the R package ATNr 1.1.2",
    units="none: time is scaled by the growth rate of the reference mass",
    settings=_ATNR_SETTINGS,
    carrying_capacity=10,
    guilds={
        **_ATNR_GUILDS,
        "growth_rate": relative_power(1, -0.25),
        "metabolic_rate": relative_power(0.314, -0.25),
    },
    links={**_ATNR_LINKS, "max_feeding": constant(8), "half_saturation": constant(0.5)},
)

_ATNR_UNSCALED = RuleSet(
    source="the default parameters of the unscaled model of the R package ATNr 1.1.2",
    units="biomass in g/m², body mass in g, time in seconds",
    settings={
        **_ATNR_SETTINGS,
        "biomass_unit": "g/m²",
        "response": "attack",
        "season_days": 90 * 86_400.0,
    },
    carrying_capacity=None,
    guilds={
        **_ATNR_GUILDS,
        "growth_rate": power(-15.68, -0.25),
        "metabolic_rate": power(-16.54, -0.31),
        "carrying_capacity": power(math.log(40), 0.28),
    },
    links={
        **_ATNR_LINKS,
        "attack_rate": pair_power(-13.1, resource=0.25, consumer=-0.8),
        "handling_time": pair_power(9.66, resource=-0.45, consumer=0.47),
    },
)

#: The sets of rules that fill blank cells, by the name that the setting `rules` takes.
RULE_SETS = MappingProxyType(
    {
        "kokkonen2024": _KOKKONEN,
        "nonaka2023": _NONAKA,
        "atnr_scaled": _ATNR_SCALED,
        "atnr_unscaled": _ATNR_UNSCALED,
    }
)
