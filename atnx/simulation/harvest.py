"""The gears of a run as arrays, for the year loop, and what they and the model's fleets caught."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from atnx._common.errors import InputError
from atnx._common.typing import BoolArray, FloatArray, IntArray
from atnx.fishing import Fishing
from atnx.fishing.rates import discard_fates, selectivity
from atnx.model import Model
from atnx.model.addresses import GEAR_EFFORT
from atnx.model.parameters import Parameters
from atnx.model.targets import Changes
from atnx.simulation.quotas import Quotas


def gear_names(model: Model, fisheries: Sequence[Fishing]) -> list[str]:
    """Return each gear's own name, or else its kind, numbered where there are several."""
    taken = list(model.fleet_names)
    for name in filter(None, (entry.name for entry in fisheries)):
        if name in taken:
            raise InputError(f"There are two gears or fleets named {name!r}. Rename one.")
        taken.append(name)
    names = []
    for entry in fisheries:
        kind = type(entry.gear).__name__.lower()
        name, number = entry.name or kind, 1
        while not entry.name and name in taken:
            number += 1
            name = f"{kind} {number}"
        taken.append(name)
        names.append(name)
    return names


def highest_efforts(model: Model, fisheries: Sequence[Fishing]) -> dict[str, float]:
    """Return what "effort:name" stands for: the highest effort of each gear that has one."""
    named = zip(gear_names(model, fisheries), fisheries, strict=True)
    return {name: float(np.max(entry.amounts)) for name, entry in named if entry.catch is None}


def at_efforts(fisheries: Sequence[Fishing], changes: Changes) -> tuple[Fishing, ...]:
    """Return the fisheries with the highest efforts that one set's changes give their gears."""
    if GEAR_EFFORT not in changes:
        return tuple(fisheries)
    peaks = iter(changes[GEAR_EFFORT])
    return tuple(one._peaking_at(next(peaks)) if one.catch is None else one for one in fisheries)


def collapsed(by_year: NDArray[Any]) -> NDArray[Any]:
    """Return an array by year as one year, if all its years are alike."""
    return by_year[:1] if (by_year == by_year[0]).all() else by_year


def _summed(effort: FloatArray, rates: FloatArray) -> FloatArray:
    """Return (years, sets, gears) efforts times (sets, gears, guilds) rates, summed over gears."""
    # Not a matrix product, whose rounding would depend on the number of years.
    total = effort[..., 0, None] * rates[:, 0]
    for gear in range(1, effort.shape[-1]):
        total += effort[..., gear, None] * rates[:, gear]
    return total


@dataclass(frozen=True, eq=False)
class Gears:
    """The gears of one run, or of several side by side. Sets with fewer have idle ones.

    Attributes
    ----------
    selectivity, discarding : (sets, gears, guilds) arrays
        Mortality per season at an effort of 1, and the part of it that is discarded.
    effort, catch : (years, sets, gears) arrays
        A gear has the one or the other.
    max_effort : (sets, gears) array
    quotas : integer array
        The gears that have a catch in some set.
    fates : (guilds, pools) array, or None if nothing is discarded
    replaced : (years, sets, catches) array, or None if there is no such row
        The rows of the fleets' catches for which a gear stands in.
    """

    selectivity: FloatArray
    discarding: FloatArray
    effort: FloatArray
    catch: FloatArray
    max_effort: FloatArray
    quotas: IntArray
    fates: FloatArray | None
    replaced: BoolArray | None

    @classmethod
    def of(
        cls, model: Model, sets: Sequence[Sequence[Fishing]], first_year: int, years: int
    ) -> "Gears":
        """Return the arrays of each set's fisheries."""
        shape = (len(sets), max(map(len, sets)))
        rates, discarding = np.zeros((2, *shape, len(model.parameters.kind)))
        effort, catch = np.zeros((2, years, *shape))
        most, quotas = np.ones(shape), np.zeros(shape[1], dtype=bool)
        targeted = model.parameters.catch_guild
        replaced = np.zeros((years, len(sets), len(targeted)), dtype=bool)
        for number, fisheries in enumerate(sets):
            for gear, entry in enumerate(fisheries):
                rates[number, gear] = selectivity(entry.gear, model)
                if entry.discards:
                    discarding[number, gear] = rates[number, gear] * entry._discarded(model)
                amounts = effort if entry.catch is None else catch
                amounts[:, number, gear] = entry.amounts_in(first_year, years)
                most[number, gear] = entry.max_effort
                quotas[gear] |= entry.catch is not None
                if entry.replaces_fleets:
                    active = entry.active_in(first_year, years)
                    replaced[:, number] |= np.outer(active, rates[number, gear, targeted]) > 0
        fates = discard_fates(model) if discarding.any() else None
        rows = collapsed(replaced) if replaced.any() else None
        return cls(rates, discarding, effort, catch, most, np.flatnonzero(quotas), fates, rows)

    def fleet_changes(self, model: Parameters, changes: Changes) -> Changes:
        """Return the fleets' rates without those for which a gear stands in."""
        if self.replaced is None:
            return {}
        return {
            name: changes.get(name, getattr(model, name)) * ~self.replaced
            for name in ("landing_rate", "discard_rate")
        }

    def arguments(self, effort: FloatArray) -> dict[str, Any]:
        """Return the fishing that the year loop takes, at (years, sets, gears) efforts."""
        if not effort.shape[-1]:
            return {}
        effort, quotas = collapsed(effort), self.quotas
        found: dict[str, Any] = {"mortality": _summed(effort, self.selectivity)}
        dropped = None
        if self.fates is not None and self.fates.size:
            found["discards"] = _summed(effort, self.discarding)[..., None] * self.fates
            dropped = self.discarding[None, :, quotas, :, None] * self.fates
        if quotas.size:
            found["quotas"] = Quotas(
                self.catch[..., quotas],
                self.selectivity[None, :, quotas],
                self.max_effort[None, :, quotas],
                discards=dropped,
            )
        return found

    def with_quotas(self, effort: FloatArray, found: FloatArray) -> FloatArray:
        """Return (years, sets, gears) values, with those `found` for the quotas added."""
        total = np.array(np.broadcast_to(effort, (*found.shape[:2], effort.shape[-1])))
        total[..., self.quotas] += found
        return total

    def mortality(self, effort: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Return the (years or 1, sets, guilds) mortality per season by all, and its discards."""
        none, effort = np.zeros((1, 1, 1)), collapsed(effort)
        killed = _summed(effort, self.selectivity) if effort.shape[-1] else none
        return killed, none if self.fates is None else _summed(effort, self.discarding)


def fleet_rates(model: Parameters, changes: Changes) -> tuple[FloatArray, FloatArray]:
    """Return the effort of the model's fleets, and their mortality per season with its discards.

    They are by (years or 1, sets or 1, fleets), and by (2, years or 1, sets or 1, catches).
    """
    effort, landings, discards = (
        changes.get(name, getattr(model, name)[None, None])
        for name in ("effort", "landing_rate", "discard_rate")
    )
    each = effort[..., model.catch_fleet]
    return effort, np.array(np.broadcast_arrays(each * (landings + discards), each * discards))
