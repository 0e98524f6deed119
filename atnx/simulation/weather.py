"""Good and bad years: what `noise` draws, and the rate that it acts on."""

from dataclasses import replace

import numpy as np
from scipy.special import ndtr, ndtri

from atnx._common.checks import require_number
from atnx._common.errors import InputError
from atnx._common.typing import FloatArray
from atnx.model.parameters import Parameters

CAPACITY = "carrying_capacity"
#: The columns that the weather can act on, in words. It takes the first that a model has.
WEATHER = {
    CAPACITY: "the carrying capacity",
    "growth_rate": "the producers' growth",
    "inflow": "the inflow",
}
_LEAST_FACTOR = 0.01  # a normal factor has to be cut off somewhere above zero


def weather_acts_on(model: Parameters) -> str | None:
    """Return the column through which good and bad years reach a model."""
    if np.isfinite(model.carrying_capacity).any():
        return CAPACITY
    return next((name for name in list(WEATHER)[1:] if getattr(model, name).any()), None)


def require_noise(model: Parameters, noise: object) -> float:
    """Return `noise` as a CV, if the model has something for it to vary."""
    variation = require_number("noise", noise, 0, 1)
    if variation and not weather_acts_on(model):
        raise InputError("This web has neither producers nor an inflow for noise to vary.")
    return variation


def in_weather(model: Parameters, factors: FloatArray | float) -> Parameters:
    """Return a model with the column that the weather acts on multiplied by `factors`."""
    column = weather_acts_on(model)
    return replace(model, **{column: getattr(model, column) * factors}) if column else model


def weather_factors(variation: float, seed: int, first_year: int, years: int) -> FloatArray:
    """Return each year's factor: normal around 1, and fixed by the seed and the year alone."""
    if variation == 0:
        return np.ones(years)
    generator = np.random.Generator(np.random.PCG64(seed).advance(first_year - 1))
    cut = ndtr((_LEAST_FACTOR - 1) / variation)
    factor = 1 + variation * ndtri(cut + (1 - cut) * generator.random(years))
    return np.maximum(factor, _LEAST_FACTOR)
