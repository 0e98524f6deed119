"""The rates that change between years: by temperature, evolution, fishing and noise."""

from typing import Any, NamedTuple

import numpy as np
from scipy.special import expit, logit, ndtr, ndtri

from atnx._common.errors import InputError
from atnx._common.typing import FloatArray
from atnx.model.life_history import maturation_lead
from atnx.model.parameters import Parameters
from atnx.model.schema import FISH, SATURATING
from atnx.model.settings import FIELDS, Settings

_BOLTZMANN = 8.617e-5  # eV/K
_FREEZING = 273.15  # K
_LEAST_CAPACITY = 0.01  # of its mean: a normal K has to be cut off somewhere above zero


class Conditions(NamedTuple):
    """Rates by guild: (guilds,) arrays, or (years, guilds) for those that change.

    `feeding` multiplies all of a consumer's flows, and `handling` their saturation.
    `investment` includes maturity, and `fishing` is per day.
    """

    growth: FloatArray
    inverse_capacity: FloatArray
    upkeep: FloatArray
    feeding: FloatArray
    handling: FloatArray
    investment: FloatArray
    fishing: FloatArray

    def in_year(self, position: int) -> "Conditions":
        """Return the rates of one of the years."""
        return Conditions(*(rates[position] if rates.ndim == 2 else rates for rates in self))


class Traits(NamedTuple):
    """What evolution has made of the fish: factors on their h50 and on their metabolic rate."""

    maturation: float = 1.0
    metabolism: float = 1.0


def _warmth(settings: Settings, first_year: int, years: int) -> FloatArray | float:
    """Return the log of the Arrhenius factor for an activation energy of 1 eV."""
    celsius: Any = settings.temperature
    if settings.warming:
        elapsed = np.arange(first_year - 1, first_year - 1 + years)[:, None]
        celsius = settings.temperature + settings.warming * elapsed
        limits = FIELDS["temperature"].metadata["limits"]
        if not limits["low"] <= (last := celsius[-1, 0]) <= limits["high"]:
            raise InputError(
                f"A warming of {settings.warming:g} °C a year reaches {last:g} °C in year "
                f"{first_year + years - 1}. Warm more slowly, or run fewer years."
            )
    kelvin, reference = _FREEZING + celsius, _FREEZING + Settings.temperature
    return (reference - kelvin) / (_BOLTZMANN * kelvin * reference)


def evolved(settings: Settings, traits: Traits, fished: FloatArray) -> FloatArray:
    """Return the (years + 1, 2) traits before each year and after the last.

    `fished` is 1 for the years with fishing.
    """
    rates = np.array([-settings.evolution_maturity, settings.evolution_metabolism])
    return np.cumprod(np.vstack([traits, 1 + fished[:, None] * rates]), axis=0)


@np.errstate(over="ignore", invalid="ignore")  # the run reports what is not finite
def conditions(
    model: Parameters,
    first_year: int = 1,
    years: int = 1,
    traits: FloatArray | Traits = Traits(),  # noqa: B008
    mortality: FloatArray | None = None,
) -> Conditions:
    """Return the rates for some years.

    Parameters
    ----------
    traits : (2,) or (years, 2) array
    mortality : (guilds,) or (years, guilds) array
        Fishing mortality per season.
    """
    settings, traits = model.settings, np.asarray(traits)
    warmth = _warmth(settings, first_year, years)
    metabolism = np.exp(settings.activation_metabolism * warmth) * np.where(
        model.kind == FISH, traits[..., 1:], 1.0
    )
    attack = np.exp(settings.activation_attack * warmth)
    saturating = model.response == SATURATING
    maturity = model.maturity
    if (traits[..., 0] != 1).any():
        lead = maturation_lead(maturity, model.stage, model.species)
        maturity = expit(logit(maturity) + lead * (1 - traits[..., :1]))
    return Conditions(
        growth=model.growth_rate * np.exp(settings.activation_growth * warmth),
        inverse_capacity=np.exp(-settings.activation_capacity * warmth) / model.carrying_capacity,
        upkeep=model.maintenance * model.metabolic_rate * metabolism,
        feeding=np.where(saturating, metabolism, attack),
        handling=np.where(saturating, 1.0, attack * np.exp(settings.activation_handling * warmth)),
        investment=maturity * model.investment,
        fishing=np.zeros(len(model.kind))
        if mortality is None
        else mortality / settings.season_days,
    )


def capacity_noise(variation: float, seed: int, first_year: int, years: int) -> FloatArray:
    """Return each year's factor on K: normal around 1, and fixed by the seed and the year alone."""
    if variation == 0:
        return np.ones(years)
    generator = np.random.Generator(np.random.PCG64(seed).advance(first_year - 1))
    cut = ndtr((_LEAST_CAPACITY - 1) / variation)
    factor = 1 + variation * ndtri(cut + (1 - cut) * generator.random(years))
    return np.maximum(factor, _LEAST_CAPACITY)
