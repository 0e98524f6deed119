"""Models that are small enough to solve by hand."""

import atnx


def alga(biomass=1.0, **settings):
    """Logistic growth at rate 0.5 to 100."""
    guild = {"guild": "alga", "kind": "producer", "biomass": biomass, "growth_rate": 0.5}
    settings = {"carrying_capacity": 100, "self_competition": 1} | settings
    return atnx.Model([guild | {"exudation": 0}], **settings)


def starver(rate=0.1, **settings):
    """A consumer without food, which decays from 1 at `rate`."""
    guild = {"guild": "flea", "kind": "consumer", "biomass": 1, "metabolic_rate": rate}
    return atnx.Model([guild | {"maintenance": 1}], **settings)


def idle_fish(biomass=(1.0, 2.0, 4.0), **settings):
    """A fish that neither eats nor breathes, so that only the year end changes it."""
    guilds = [
        {"guild": f"cod{stage}", "kind": "fish", "stage": stage, "biomass": start}
        | {"metabolic_rate": 0, "length": 10.0 * (stage + 1)}
        for stage, start in enumerate(biomass)
    ]
    return atnx.Model(guilds, **settings)


def grazed(attack=0.01, **settings):
    """An alga and a grazer with a linear response."""
    guilds = [
        {"guild": "alga", "kind": "producer", "biomass": 10, "growth_rate": 1, "exudation": 0},
        {"guild": "flea", "kind": "consumer", "biomass": 1, "metabolic_rate": 0.1},
    ]
    guilds[1] |= {"maintenance": 1, "activity": 1, "response": "linear"}
    link = {"consumer": "flea", "resource": "alga", "attack_rate": attack, "efficiency": 0.5}
    base = {"carrying_capacity": 100, "self_competition": 1, "efficiency_on": "gain"}
    return atnx.Model(guilds, [link], **base | settings)


def rosenzweig(capacity, **settings):
    """An alga and a type II grazer, at their equilibrium. It is unstable above a capacity of 3."""
    guilds = [
        {"guild": "alga", "kind": "producer", "biomass": 1, "growth_rate": 1, "exudation": 0},
        {"guild": "flea", "kind": "consumer", "biomass": 2 * (1 - 1 / capacity)},
    ]
    guilds[1] |= {"metabolic_rate": 0.5, "maintenance": 1, "activity": 1}
    link = {"consumer": "flea", "resource": "alga", "max_feeding": 2, "efficiency": 1}
    link |= {"half_saturation": 1, "interference": 0}
    base = {"carrying_capacity": capacity, "self_competition": 1, "hill_exponent": 1}
    return atnx.Model(guilds, [link], **base | {"season_days": 3} | settings)


def sea(**settings):
    """Plankton and a cod at balance, with a fleet."""
    guilds = [
        {"guild": "plankton", "kind": "producer", "biomass": 10, "growth_rate": 5, "exudation": 0},
        {"guild": "cod", "kind": "consumer", "biomass": 2, "consumption_rate": 4, "activity": 1},
        {"guild": "mud", "kind": "detritus", "biomass": 5, "mortality": 1},
    ]
    guilds[0] |= {"mortality": 4.2, "metabolic_rate": 0}
    guilds[1] |= {"mortality": 0.5, "metabolic_rate": 0}
    return atnx.Model(
        guilds,
        [{"consumer": "cod", "resource": "plankton", "efficiency": 0.2}],
        fleets=[{"fleet": "trawlers"}],
        catches=[{"fleet": "trawlers", "guild": "cod", "landing_rate": 0.2, "discard_rate": 0.1}],
        fates=[{"source": "cod", "pool": "mud", "share": 0.5}],
        discard_fates=[{"fleet": "trawlers", "pool": "mud", "share": 1}],
        **{"response": "balanced", "season_days": 1} | settings,
    )
