"""Scale a web's flows so that its observed biomasses are an equilibrium."""

from typing import Any, Literal

import numpy as np

from atnx._common.errors import InputError, listing, suggest, warn
from atnx._common.labels import labelled
from atnx._common.typing import BoolArray, FloatArray
from atnx.model.demand import Diets, intakes, weaken_loops
from atnx.model.fleets import with_fleets
from atnx.model.model import Model, require_model
from atnx.model.parameters import Parameters
from atnx.model.problems import ModelError
from atnx.model.schema import (
    BALANCED,
    CONSUMER,
    DETRITUS,
    FISH,
    LINKS,
    NUTRIENT,
    PRODUCER,
    SATURATING,
)
from atnx.model.structure import reached
from atnx.model.temperature import paces

#: The most of a producer's growth, or of a pool's inflow, that is taken to be used.
MOST_USED = 0.95
_RESPONSE = {"satiation": 0.25, "vulnerability": 4.0}
_DIETS = ("biomass", "preference")

Diet = Literal["biomass", "preference"] | None


def observed_biomass(model: Model) -> FloatArray | None:
    """Return the biomasses that were given and not left to a rule, with 0 for unmeasured ones."""
    arrays, given = model.parameters, model._built.given["guilds"]
    surveyed = ~given.blank("reference_biomass")[arrays.kind <= FISH]
    if not model.is_balanced and surveyed.all():
        return np.nan_to_num(given["reference_biomass"])
    return None if given.blank("biomass").all() else arrays.biomass


def staged(model: Model) -> list[str]:
    """Return the fish that have several stages."""
    species = np.array(model.labels("species"))
    return list(dict.fromkeys(map(str, species[model.parameters.stage > 0])))


def balance(
    model: Model,
    biomass: Any = None,
    *,
    biomass_unit: str | None = None,
    fishing: Any = None,
    diet: Diet = None,
    satiation: float | None = None,
    vulnerability: float | None = None,
    hill_exponent: float | None = None,
) -> Model:
    """Return a model that rests at the observed biomasses.

    Each animal takes in just what pays its upkeep, its mortality and its predators (the method of
    fluxweb), and every link is scaled to that flow. `budget` shows what this asks of each guild.

    Parameters
    ----------
    biomass : values by name, or a sequence, optional
        The observed biomasses, if they are not the model's.
    biomass_unit : str, optional
        Their unit, if it is not the model's. Any will do: it only labels tables and axes.
    fishing : Fishing or several, optional
        The fishing under which they were observed. It becomes the model's fleets, at effort 1.
    diet : {"biomass", "preference"}, optional
        Whether a diet is the preferences times the prey's biomass, or the preferences alone. By
        default the second, for a consumer whose preferences are given.
    satiation, vulnerability, hill_exponent : float, optional
        How flows answer a change in biomass; by default 0.25, 4 and the model's own. They do not
        move the equilibrium.

    Raises
    ------
    InputError
        If a fish has several stages, or a living guild has no biomass or no food.

    Warns
    -----
    AtnxWarning
        If the web had to be changed, as when a loop would eat more of itself than it can grow.

    Examples
    --------
    >>> pond = Model(
    ...     {"guild": ["alga", "flea"], "kind": ["producer", "consumer"], "body_mass": [1e-4, 1]},
    ...     {"consumer": ["flea"], "resource": ["alga"]},
    ... )
    >>> rates = balance(pond, {"alga": 400, "flea": 30}).derivative()
    >>> bool(rates.abs().max() < 1e-9)
    True
    """
    require_model(model)
    if fish := staged(model):
        raise InputError(
            f"Cannot balance the age-structured {listing(fish)}: their stages grow through the "
            "season and move up at its end, so no biomass of theirs is ever at rest. Fit the model "
            "to surveys with atnx.calibrate (`atnx calibrate`), or give each fish as one guild."
        )
    settings = {
        "biomass_unit": biomass_unit,
        "satiation": satiation,
        "vulnerability": vulnerability,
        "hill_exponent": hill_exponent,
    }
    chosen = {name: value for name, value in settings.items() if value is not None}
    observed = _observed(model, biomass)
    result, notes = balanced(with_fleets(model, fishing, observed), observed, diet)
    for note in notes:
        warn(note)
    return result.edit(**chosen) if chosen else result


def _observed(model: Model, biomass: Any) -> FloatArray:
    known, living = observed_biomass(model), model.parameters.kind <= FISH
    if (given := labelled(biomass)) is not None:
        named, rest = model.select(given[0]), 0 if known is None else known
        values = np.where(named, model.vector(biomass), rest)
    elif biomass is not None:
        values = model.vector(biomass)
    elif known is None:
        raise InputError(
            "Balancing needs observed biomasses, and this web has none: its starting values are "
            "by rule. Give a column biomass, or pass them to atnx.balance."
        )
    else:
        values = known
    _refuse(
        model, living & (values == 0), "biomass", "has no biomass. Give one, or take the guild out."
    )
    return values


def _refuse(model: Model, chosen: BoolArray, column: str | None, fault: str) -> None:
    guilds = model._built.given["guilds"]
    if problems := [
        guilds.problem(row, column, f"Cannot balance: {guilds.label(row)} {fault}")
        for row in np.flatnonzero(chosen)
    ]:
        raise ModelError(problems)


def _diets(model: Model, biomass: FloatArray, diet: Diet) -> tuple[Diets, BoolArray]:
    """Return the diets, with unmeasured detritus as outside food, and whose the user settled."""
    if diet not in (None, *_DIETS):
        raise InputError(f"diet cannot be {diet!r}. {suggest(diet, _DIETS)}")
    arrays = model.parameters
    count, eater, food = len(biomass), arrays.consumer, arrays.resource

    def scaled(weights: FloatArray) -> FloatArray:
        total = np.bincount(eater, weights, count)[eater]
        return weights / np.where(total > 0, total, 1)

    stated = np.bincount(eater, ~model._built.given["links"].blank("preference"), count) > 0
    stated |= arrays.response == BALANCED
    by_biomass = ~stated if diet is None else np.full(count, diet == "biomass")
    weight, measured = scaled(arrays.preference), biomass[food] > 0
    unmeasured = (1 - arrays.outside_share[eater]) * weight * ~measured
    outside = np.minimum(arrays.outside_share + np.bincount(eater, unmeasured, count), 1)
    assimilated = arrays.outside_share * arrays.outside_efficiency
    assimilated = assimilated + np.bincount(eater, unmeasured * arrays.efficiency, count)
    share = scaled(weight * np.where(by_biomass[eater], biomass[food], measured))
    diets = Diets(
        eater,
        food,
        share * (1 - outside[eater]),
        arrays.activity[eater] * arrays.efficiency,
        outside,
        arrays.activity * assimilated / np.where(outside > 0, outside, 1),
    )
    return diets, stated | (diet is not None)


def _most_intake(model: Model, diets: Diets) -> FloatArray:
    """Return the intake per biomass of an animal that is sated on its diet, or NaN."""
    arrays, kept = model.parameters, model._built.complete["guilds"]["max_consumption"]
    most = arrays.metabolic_rate[diets.consumer] * arrays.max_feeding
    if arrays.settings.efficiency_on == "loss":
        most = most / arrays.efficiency
    weight = np.where(diets.by_consumer(diets.share)[diets.consumer] > 0, diets.share, 1)
    with np.errstate(divide="ignore", invalid="ignore"):
        sated = diets.by_consumer(weight) / diets.by_consumer(
            np.where(weight > 0, weight / most, 0)
        )
    return np.where(arrays.response == SATURATING, sated, kept)


def _production(arrays: Parameters, biomass: FloatArray, used: FloatArray) -> FloatArray:
    """Return what each producer makes, given all that is taken of it."""
    growth = paces(arrays.settings)[0] * arrays.growth_rate * biomass
    made = growth * (1 - arrays.exudation)
    enough = (arrays.response == BALANCED) & (made >= used)
    least = np.where(arrays.response == BALANCED, 0, growth / 2)
    return np.where(enough, made, np.maximum(least, used / MOST_USED))


def _fates(arrays: Parameters, pool: BoolArray, eaten: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Return the shares by pool of each guild's waste, and of each fleet's discards."""
    if arrays.settings.recycling == "fates":
        return arrays.waste_shares()[:, pool], arrays.discard_shares()[:, pool]
    # A balanced pool passes nothing on, so waste goes straight to the pools that are fed on.
    weights = eaten[pool] + (0.01 * eaten[pool].sum() or 1)
    shares = weights / weights.sum()
    return np.tile(shares, (len(pool), 1)), np.tile(shares, (len(arrays.effort), 1))


def balanced(model: Model, biomass: Any = None, diet: Diet = None) -> tuple[Model, list[str]]:
    """Return what `balance` does, with stages as plain guilds, and what had to be changed."""
    arrays, observed = model.parameters, _observed(model, biomass)
    kind, count = arrays.kind, len(observed)
    animal, producer = np.isin(kind, (CONSUMER, FISH)), kind == PRODUCER
    keep = (observed > 0) & (kind != NUTRIENT)
    pool, safe = keep & (kind == DETRITUS), np.where(keep, observed, 1)

    diets, lenient = _diets(model, observed, diet)
    fed = diets.share > 0
    grounded = reached(~animal | (diets.outside > 0), diets.consumer[fed], diets.resource[fed])
    _refuse(
        model, ~grounded, None, "has no food that comes from a producer or detritus. Add its links."
    )
    _refuse(
        model,
        animal & (diets.gained == 0),
        "activity",
        "gains nothing by eating. Raise its activity.",
    )
    diets, weakened = weaken_loops(diets, ~animal, lenient)

    growth_pace, pace = paces(arrays.settings)
    season, (landed, thrown) = arrays.settings.season_days, arrays.fleet_rates()
    losses = pace * arrays.maintenance * arrays.metabolic_rate
    losses = observed * (losses + arrays.effort @ (landed + thrown) / season)
    intake = intakes(diets, animal, losses + arrays.mortality * observed)
    eaten = np.bincount(diets.resource, diets.share * intake[diets.consumer], count).astype(float)
    used = eaten + losses
    made = _production(arrays, observed, used)
    dying = np.where(producer, made - used, arrays.mortality * observed * animal)

    fates, discard_fates = _fates(arrays, pool, eaten)
    waste = dying + intake * (1 - diets.gained / np.where(animal, arrays.activity, 1)) * animal
    supplied, inflow = np.zeros(count), arrays.inflow.copy()
    supplied[pool] = waste @ fates + arrays.effort * (thrown @ observed) / season @ discard_fates
    starved = pool & (supplied + inflow < used * (1 - 1e-12))
    inflow[starved] = (used / MOST_USED - supplied)[starved]
    dying[pool] = np.maximum(supplied + inflow - used, 0)[pool]

    def of(chosen: BoolArray, values: Any) -> FloatArray:
        return np.where(chosen, values, np.nan)

    outside, rare = diets.outside > 0, (kind <= FISH) & (observed <= arrays.extinction_threshold)
    columns = {
        "biomass": observed,
        "reference_biomass": observed,
        "growth_rate": of(producer, made / safe / growth_pace),
        "exudation": of(producer, 0),
        "mortality": dying / safe,
        "consumption_rate": of(animal, intake / safe / pace),
        "max_consumption": of(animal, _most_intake(model, diets)),
        "outside_share": of(outside, diets.outside),
        "outside_efficiency": of(
            outside, diets.outside_kept / np.where(animal, arrays.activity, 1)
        ),
        "inflow": of(inflow > 0, inflow),
        "extinction_threshold": np.where(
            rare, 0, model._built.given["guilds"]["extinction_threshold"]
        ),
    }
    notes = _notes(model, keep, weakened, starved, rare)
    return _assembled(model, keep, columns, diets, (fates, discard_fates), notes), notes


def _notes(
    model: Model, keep: BoolArray, weakened: FloatArray, starved: BoolArray, rare: BoolArray
) -> list[str]:
    arrays, names = model.parameters, np.array(model.names)
    factors = listing(f"{factor:g}" for factor in np.unique(weakened[weakened < 1]))
    cases = [
        (
            weakened < 1,
            "Loops or cannibals would eat more of themselves than they can well grow: {}. The "
            f"links among them were weighted by {factors}. Give preferences if you know the diets.",
        ),
        (~keep & (arrays.kind == DETRITUS), "{} has no biomass, so it is now food from outside."),
        (arrays.kind == NUTRIENT, "Left out {}: a balanced producer has a supply of its own."),
        (rare, "Lifted the extinction threshold of {}, which was above the observed biomass."),
        (starved, "The web's waste cannot feed what eats {}, so the rest is an inflow."),
        (
            keep & (arrays.stocking > 0),
            "Left out the stocking of {}, which would upset the balance.",
        ),
    ]
    return [
        text.replace("{}", listing(names[chosen], 12)) for chosen, text in cases if chosen.any()
    ]


def _assembled(
    model: Model,
    keep: BoolArray,
    columns: dict[str, FloatArray],
    diets: Diets,
    fates: tuple[FloatArray, FloatArray],
    notes: list[str],
) -> Model:
    built, kind, names = model._built, model.parameters.kind, np.array(model.names, dtype=object)
    guilds, links = built.given["guilds"].copy(), built.given["links"].copy()
    # The rules look at diets, which may have changed, so what they gave is written in.
    for column in ("metabolic_rate", "maintenance", "activity"):
        guilds[column][:] = built.complete["guilds"][column]
    for column, values in columns.items():
        guilds[column][:] = values
    for column in ("carrying_capacity", "shortfall", "diet_total", "stocking"):
        guilds[column][:] = np.nan
    guilds["response"][:], guilds["pool"][:] = None, None
    # The young of a fish with one stage are its own biomass, with no wait for the year's end.
    guilds["investment"][kind == FISH], guilds["spawning_success"][kind == FISH] = 0, 1
    for column, about in LINKS.items():
        if about.applies and "balanced" not in about.applies:
            links[column][:] = np.nan
    links["preference"][:], links["efficiency"][:] = diets.share, model.parameters.efficiency

    pools, living = names[keep & (kind == DETRITUS)], kind <= FISH
    routes = {
        table: [
            {key: source, "pool": pool, "share": share}
            for source, row in zip(sources, shares, strict=True)
            for pool, share in zip(pools, row, strict=True)
            if share > 0
        ]
        for table, key, sources, shares in [
            ("fates", "source", list(names[living]), fates[0][living]),
            ("discard_fates", "fleet", model.fleet_names, fates[1]),
        ]
    }
    settings = ({} if model.is_balanced else _RESPONSE) | built.given_settings
    settings |= {"response": "balanced", "recycling": "fates", "carrying_capacity": None}
    if notes:
        settings["description"] = " ".join([model.settings.description, *notes]).strip()
    return Model(
        guilds.subset(keep),
        links.subset(keep[diets.resource]),
        fleets=built.given["fleets"],
        catches=built.given["catches"].subset(keep[model.parameters.catch_guild]),
        **routes,
        **settings,
    )
