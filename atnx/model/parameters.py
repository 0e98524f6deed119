"""A complete model as plain arrays: all that a simulation needs, and no names."""

from collections.abc import Callable
from dataclasses import dataclass, field, fields
from functools import partial
from typing import Any

import numpy as np

from atnx._common.typing import BoolArray, FloatArray, IntArray
from atnx.model.schema import DETRITUS
from atnx.model.settings import Settings

_no_values = partial(np.zeros, 0)
_no_places: Callable[[], IntArray] = partial(np.zeros_like, [], np.intp)
_no_fates = partial(np.zeros, (0, 3))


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
    fates, discard_fates : (pairs, 3) arrays
        Guild or fleet, pool and share. With them there is no particulate or dissolved pool.
    effort : (fleets,) array
    catch_fleet, catch_guild : (catches,) integer arrays
    landing_rate, discard_rate : (catches,) arrays
        Mortality per season at an effort of 1.

    Notes
    -----
    The fields after `uptake` may be left out, for a web that is not balanced and has no fleets.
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
    extinction_threshold: FloatArray = field(default_factory=_no_values)
    reference_biomass: FloatArray = field(default_factory=_no_values)
    consumption_rate: FloatArray = field(default_factory=_no_values)
    satiation: FloatArray = field(default_factory=_no_values)
    outside_share: FloatArray = field(default_factory=_no_values)
    outside_efficiency: FloatArray = field(default_factory=_no_values)
    outside_vulnerability: FloatArray = field(default_factory=_no_values)
    shortfall: FloatArray = field(default_factory=_no_values)
    inflow: FloatArray = field(default_factory=_no_values)
    vulnerability: FloatArray = field(default_factory=_no_values)
    fates: FloatArray = field(default_factory=_no_fates)
    effort: FloatArray = field(default_factory=_no_values)
    catch_fleet: IntArray = field(default_factory=_no_places)
    catch_guild: IntArray = field(default_factory=_no_places)
    landing_rate: FloatArray = field(default_factory=_no_values)
    discard_rate: FloatArray = field(default_factory=_no_values)
    discard_fates: FloatArray = field(default_factory=_no_fates)

    def __post_init__(self) -> None:
        absent = dict.fromkeys(_OPTIONAL_BY_GUILD, np.zeros(len(self.kind))) | {
            "extinction_threshold": self.settings.extinction_threshold * (self.kind < DETRITUS),
            "vulnerability": np.zeros(len(self.consumer)),
        }
        for name, values in absent.items():
            if not len(getattr(self, name)):
                values.flags.writeable = False
                object.__setattr__(self, name, values)

    def fleet_rates(self) -> tuple[FloatArray, FloatArray]:
        """Return the (fleets, guilds) mortality per season by landings and discards at effort 1."""
        rates = np.zeros((2, len(self.effort), len(self.kind)))
        rates[:, self.catch_fleet, self.catch_guild] = self.landing_rate, self.discard_rate
        return rates[0], rates[1]

    def fleets_that_catch(self) -> BoolArray:
        """Return a mask of the fleets that take something when they go out."""
        return np.sum(self.fleet_rates(), axis=(0, 2)) > 0

    def discard_shares(self) -> FloatArray:
        """Return the (fleets, guilds) share of a fleet's discards that reaches each pool."""
        return self._shares(self.discard_fates, self.effort.shape[-1])

    def waste_shares(self) -> FloatArray:
        """Return the (guilds, guilds) share of a guild's waste, or discards by a gear, by pool."""
        return self._shares(self.fates, len(self.kind))

    def _shares(self, fates: FloatArray, sources: int) -> FloatArray:
        shares = np.zeros((sources, len(self.kind)))
        shares[tuple(fates[:, :2].astype(np.intp).T)] = fates[:, 2]
        if self.particulate >= 0:
            shares[:, self.particulate] = 1
        return shares

    def arrays(self) -> dict[str, Any]:
        """Return every field but the settings."""
        return {name: getattr(self, name) for name in ARRAY_FIELDS}


_OPTIONAL_BY_GUILD = (
    "reference_biomass",
    "consumption_rate",
    "satiation",
    "outside_share",
    "outside_efficiency",
    "outside_vulnerability",
    "shortfall",
    "inflow",
)
ARRAY_FIELDS = tuple(entry.name for entry in fields(Parameters) if entry.name != "settings")


def normalised(weights: FloatArray, consumer: IntArray) -> FloatArray:
    """Return link weights scaled to sum to 1 over each consumer's diet; all zero stays zero."""
    total = np.bincount(consumer, weights)[consumer]
    # Weights that were scaled before are left as they are, so that scaling twice is exact.
    return weights / np.where((total > 0) & (np.abs(total - 1) > 1e-14), total, 1.0)
