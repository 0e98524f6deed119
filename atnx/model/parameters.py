"""A complete model as plain arrays: all that a simulation needs, and no names."""

from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from atnx._common.typing import FloatArray, IntArray
from atnx.model.settings import Settings


@dataclass(frozen=True, eq=False)
class Parameters:
    """The columns of a model, under the same names, with 0 where one does not apply.

    Attributes
    ----------
    kind, response : (guilds,) integer arrays
        Positions in `schema.KINDS` and `schema.RESPONSES`.
    species : (guilds,) integer array
        A number from 0 for each fish, and -1 for the other guilds.
    carrying_capacity : (guilds,) array
        Infinite where there is none.
    consumer, resource : (links,) integer arrays
    preference : (links,) array
        The weights as they are used, so already scaled.
    particulate, dissolved : int
        The detritus pools that take in waste and that are capped: -1 if there is none, and the
        same guild if there is one.
    competition : (pairs, 3) array
        Producer, competitor and coefficient.
    uptake : (pairs, 4) array
        Producer, nutrient, half-saturation and content.
    """

    settings: Settings
    kind: IntArray
    species: IntArray
    stage: IntArray
    response: IntArray
    biomass: FloatArray
    body_mass: FloatArray
    growth_rate: FloatArray
    exudation: FloatArray
    metabolic_rate: FloatArray
    maintenance: FloatArray
    activity: FloatArray
    maturity: FloatArray
    investment: FloatArray
    stocking: FloatArray
    spawning_success: FloatArray
    mortality: FloatArray
    carrying_capacity: FloatArray
    hill_exponent: FloatArray
    supply: FloatArray
    turnover: FloatArray
    consumer: IntArray
    resource: IntArray
    max_feeding: FloatArray
    efficiency: FloatArray
    half_saturation: FloatArray
    interference: FloatArray
    preference: FloatArray
    attack_rate: FloatArray
    handling_time: FloatArray
    particulate: int
    dissolved: int
    competition: FloatArray
    uptake: FloatArray

    def arrays(self) -> dict[str, Any]:
        """Return every field but the settings."""
        return {name: getattr(self, name) for name in ARRAY_FIELDS}


ARRAY_FIELDS = tuple(entry.name for entry in fields(Parameters) if entry.name != "settings")


def normalised(weights: FloatArray, consumer: IntArray) -> FloatArray:
    """Return link weights scaled to sum to 1 over each consumer's diet; all zero stays zero."""
    total = np.bincount(consumer, weights)[consumer]
    # Weights that were scaled before are left as they are, so that scaling twice is exact.
    return weights / np.where((total > 0) & (np.abs(total - 1) > 1e-14), total, 1.0)
