"""The rates that temperature, evolution and fishing change between years."""

from typing import Any, NamedTuple

import numpy as np
from scipy.special import expit, logit

from atnx._common.errors import InputError
from atnx._common.typing import FloatArray
from atnx.model.life_history import maturation_lead
from atnx.model.parameters import Parameters
from atnx.model.schema import BALANCED, DETRITUS, FISH, PRODUCER, SATURATING
from atnx.model.settings import FIELDS, Settings
from atnx.model.temperature import warmth
from atnx.simulation.varying import flattened


class Conditions(NamedTuple):
    """Rates by guild, any of which may vary as `atnx.simulation.varying` describes.

    `feeding` multiplies all of a consumer's flows, and `handling` their saturation.
    `investment` includes maturity. `fishing` is per unit of time, by gears and fleets, and
    `discards` is the part of it that reaches each detritus pool, by guild and then pool.
    """

    growth: FloatArray
    inverse_capacity: FloatArray
    upkeep: FloatArray
    feeding: FloatArray
    handling: FloatArray
    investment: FloatArray
    fishing: FloatArray
    discards: FloatArray


class Traits(NamedTuple):
    """What evolution has made of the fish: factors on their h50 and on their metabolic rate."""

    maturation: float = 1.0
    metabolism: float = 1.0


def _celsius(settings: Settings, first_year: int, years: int, warming_from: float) -> Any:
    if not settings.warming:
        return settings.temperature
    elapsed = np.arange(first_year, first_year + years)[:, None, None] - warming_from
    celsius = settings.temperature + settings.warming * elapsed
    limits = FIELDS["temperature"].metadata["limits"]
    if (outside := np.argwhere((celsius < limits["low"]) | (celsius > limits["high"]))).size:
        last = tuple(outside[-1])
        raise InputError(
            f"A warming of {settings.warming:g} °C a year reaches {celsius[last]:g} °C in year "
            f"{first_year + last[0]}. Warm more slowly, or run fewer years."
        )
    return celsius


def evolved(settings: Settings, traits: Traits, fished: FloatArray) -> FloatArray:
    """Return the (years + 1, sets, 2) traits before each year and after the last.

    `fished` is (years, sets), and 1 where there is fishing.
    """
    rates = np.array([-settings.evolution_maturity, settings.evolution_metabolism])
    first = np.broadcast_to(traits, (1, fished.shape[1], 2))
    return np.cumprod(np.concatenate([first, 1 + fished[..., None] * rates]), axis=0)


def _maturity(model: Parameters, maturation: FloatArray) -> FloatArray:
    if (maturation == 1).all():
        return model.maturity
    lead = np.apply_along_axis(maturation_lead, -1, model.maturity, model.stage, model.species)
    return np.where(
        maturation == 1, model.maturity, expit(logit(model.maturity) + lead * (1 - maturation))
    )


def fleet_mortality(model: Parameters) -> tuple[FloatArray, FloatArray]:
    """Return the fleets' mortality per season by guild, and their discards by guild and pool."""
    guilds, pools = len(model.kind), model.kind == DETRITUS
    if not len(model.catch_guild):
        return np.zeros(guilds), np.zeros((guilds, np.count_nonzero(pools)))
    effort = model.effort[..., model.catch_fleet]
    killed = effort * (model.landing_rate + model.discard_rate)
    shares = model.discard_shares()[model.catch_fleet][:, pools]
    dropped = (effort * model.discard_rate)[..., None] * shares
    mortality = np.zeros((*killed.shape[:-1], guilds))
    discards = np.zeros((*dropped.shape[:-2], guilds, shares.shape[1]))
    np.add.at(np.moveaxis(mortality, -1, 0), model.catch_guild, np.moveaxis(killed, -1, 0))
    np.add.at(np.moveaxis(discards, -2, 0), model.catch_guild, np.moveaxis(dropped, -2, 0))
    return mortality, discards


@np.errstate(over="ignore", invalid="ignore")  # the run reports what is not finite
def conditions(
    model: Parameters,
    first_year: int = 1,
    years: int = 1,
    traits: FloatArray | Traits = Traits(),  # noqa: B008
    mortality: FloatArray | None = None,
    discards: FloatArray | None = None,
    warming_from: float = 1,
) -> Conditions:
    """Return the rates for some years.

    Parameters
    ----------
    traits : (2,) or (years, sets, 2) array
    mortality : (guilds,) or (years, sets, guilds) array
        Mortality per season by gears. That by the model's fleets is added.
    discards : (years, sets, guilds, pools) array
        The part of `mortality` that reaches each pool.
    """
    settings, traits = model.settings, np.asarray(traits)
    warm = warmth(_celsius(settings, first_year, years, warming_from))
    growth = model.growth_rate * np.exp(settings.activation_growth * warm)
    pace = np.exp(settings.activation_metabolism * warm) * np.where(
        model.kind == FISH, traits[..., 1:], 1.0
    )
    metabolism = feeding = model.metabolic_rate * pace
    handling = np.ones(len(model.kind))
    if model.response.any():
        saturating, balanced = model.response == SATURATING, model.response == BALANCED
        attack = np.exp(settings.activation_attack * warm)
        intake = np.where(model.kind == PRODUCER, growth, model.consumption_rate * pace)
        feeding = np.where(saturating, metabolism, np.where(balanced, intake, attack))
        slowness = np.exp(settings.activation_handling * warm)
        handling = np.where(saturating | balanced, 1.0, attack * slowness)
    fishing, dropped = fleet_mortality(model)
    if mortality is not None:
        fishing = fishing + mortality
    if discards is not None:
        dropped = dropped + discards
    return Conditions(
        growth=growth,
        inverse_capacity=np.exp(-settings.activation_capacity * warm) / model.carrying_capacity,
        upkeep=model.maintenance * metabolism,
        feeding=feeding,
        handling=handling,
        investment=_maturity(model, traits[..., :1]) * model.investment,
        fishing=fishing / settings.season_days,
        discards=flattened(dropped, 2) / settings.season_days,
    )
