"""Gears: how much of each guild a unit of effort takes."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy.special import expit

from atnx._common.checks import require_number
from atnx._common.errors import InputError, listing
from atnx._common.results import Stored
from atnx._common.typing import BoolArray, FloatArray, IntArray
from atnx.model import Model


class Gear(Stored, ABC):
    """A way of fishing."""

    @abstractmethod
    def selectivity(self, model: Model) -> FloatArray:
        """Return each guild's fishing mortality per season at an effort of 1."""

    def _positive(self, *names: str) -> None:
        for name in names:
            object.__setattr__(self, name, require_number(name, getattr(self, name), above=True))


def _catchable(model: Model) -> BoolArray:
    catchable = model.guilds.catchable.to_numpy(dtype=bool, na_value=False)
    if not catchable.any():
        raise InputError("No guild is catchable. Mark some so, or fish by guild with Mortality.")
    return catchable


def _lengths(model: Model) -> FloatArray:
    """Return the length of each catchable guild, and NaN for the others."""
    catchable, length = _catchable(model), model.guilds.length
    if (unknown := catchable & length.isna().to_numpy()).any():
        raise InputError(
            f"This gear selects by length, and {listing(length.index[unknown])} has none. "
            "Give a length in cm, or set catchable to false."
        )
    return np.where(catchable, length, np.nan)


@dataclass(frozen=True)
class Gillnet(Gear):
    """Gaussian in length: 1 at `mode`, with the standard deviation `spread`, both in cm."""

    _stored_as = "atnx.Gillnet"

    mode: float
    spread: float

    def __post_init__(self) -> None:
        self._positive("mode", "spread")

    def selectivity(self, model: Model) -> FloatArray:
        return np.nan_to_num(np.exp(-0.5 * ((_lengths(model) - self.mode) / self.spread) ** 2))


@dataclass(frozen=True)
class Logistic(Gear):
    """Rising with length, as a trawl: 1/2 at `midpoint` cm, log odds up by `slope` a cm."""

    _stored_as = "atnx.Logistic"

    midpoint: float
    slope: float

    def __post_init__(self) -> None:
        self._positive("midpoint", "slope")

    def selectivity(self, model: Model) -> FloatArray:
        return np.nan_to_num(expit(self.slope * (_lengths(model) - self.midpoint)))


def stage_selectivity(stage: IntArray, stages: IntArray) -> FloatArray:
    """Return the selectivity of Nonaka & Kuparinen 2023, Table 1, for stages counted from 0."""
    return (stage > 0) * expit(2 * (stage + 1 - stages / 2))


@dataclass(frozen=True)
class StageSelective(Gear):
    """Rising with a fish's stage, whatever its length. The first stage is spared."""

    _stored_as = "atnx.StageSelective"

    def selectivity(self, model: Model) -> FloatArray:
        species, stage = model.parameters.species, model.parameters.stage
        return _catchable(model) * stage_selectivity(stage, np.bincount(species + 1)[species + 1])


@dataclass(frozen=True)
class Mortality(Gear):
    """Fishing mortality per season by guild, species or group, catchable or not.

    Where two names cover a guild, the later one holds.
    """

    _stored_as = "atnx.Mortality"

    rates: Mapping[str, float]

    def __post_init__(self) -> None:
        if not hasattr(self.rates, "items"):
            raise InputError("Mortality needs rates by name, such as {'Perch4': 0.5}.")
        rates = {
            str(name): require_number(f"The fishing mortality of {name!r}", rate)
            for name, rate in self.rates.items()
        }
        object.__setattr__(self, "rates", rates)

    def __hash__(self) -> int:
        return hash(frozenset(self.rates.items()))

    def selectivity(self, model: Model) -> FloatArray:
        rates = np.zeros(len(model.names))
        for name, rate in self.rates.items():
            rates[model.select(name)] = rate
        return rates
