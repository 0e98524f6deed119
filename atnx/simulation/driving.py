"""What drives a run from outside, fishing and forcing, put together for the year loop."""

import json
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from atnx._common.errors import warn
from atnx._common.typing import FloatArray
from atnx.fishing import Fishing, fishing_record
from atnx.fishing.rates import warn_of_no_catch
from atnx.model import Model
from atnx.model.addresses import COLUMNS, GEAR_EFFORT
from atnx.model.parameters import Parameters
from atnx.model.targets import Changes, Targets
from atnx.simulation import dating, starts
from atnx.simulation.forcing import Forcing
from atnx.simulation.harvest import Gears, fleet_rates, gear_names, highest_efforts
from atnx.simulation.seasons import Seasons


@dataclass(frozen=True, eq=False)
class Drive:
    """The changes to a model, and the (years, sets or 1, gears) effort, of one or more runs."""

    model: Parameters
    changes: Changes
    gears: Gears
    effort: FloatArray

    @cached_property
    def arguments(self) -> dict[str, Any]:
        """The keywords of `run_seasons` and `run_sets`."""
        changes = {
            name: values if name in COLUMNS else values[..., 0]
            for name, values in self.changes.items()
        }
        return self.gears.arguments(self.effort) | ({"changes": changes} if changes else {})

    def mortality(self, effort: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Return the mortality per season by gears and fleets, and the part that is discarded.

        Both are by (years or 1, sets or 1, guilds).
        """
        killed, dropped = self.gears.mortality(effort)
        if not len(self.model.effort):
            return killed, dropped
        rows = fleet_rates(self.model, self.changes)[1]
        fleets = np.zeros((*rows.shape[:-1], len(self.model.kind)))
        for fleet in range(len(self.model.effort)):
            own = self.model.catch_fleet == fleet
            fleets[..., self.model.catch_guild[own]] += rows[..., own]
        return killed + fleets[0], dropped + fleets[1]

    def variables(self, seasons: Seasons, unit: dict[str, str], by_gear: bool) -> dict[str, Any]:
        """Return what one run caught, as variables of its result."""
        gears, done, effort = self.gears, seasons.years, self.effort
        shortfall = np.zeros(effort.shape)
        if gears.quotas.size:
            found = np.zeros((2, len(effort), 1, len(gears.quotas)))
            found[:, :done, 0] = seasons.effort, seasons.shortfall
            effort, shortfall = map(gears.with_quotas, (effort, shortfall), found)

        def kept(values: Any) -> FloatArray:
            return np.broadcast_to(values, (len(effort), *values.shape[1:]))[:done, 0]

        fished = kept(effort * gears.selectivity.any(axis=-1)).any(axis=1)
        if "effort" in self.changes:
            fished |= kept(self.changes["effort"] != self.model.effort).any(axis=1)
        # Fishing is constant within a season, so the catch is exactly F times the mean.
        catch = seasons.mean * kept(self.mortality(effort)[0])
        variables: dict[str, Any] = {
            "catch": (("year", "guild"), catch, unit),
            "fished": ("year", fished),
        }
        if not by_gear:
            return variables
        own, rows = fleet_rates(self.model, self.changes)
        own, by_fleet = kept(own), np.zeros((2, done, *self.model.fleet_rates()[0].shape))
        by_fleet[..., self.model.catch_fleet, self.model.catch_guild] = kept(rows[0]), kept(rows[1])
        for name, fleets, rates in [
            ("gear_catch", by_fleet[0], gears.selectivity),
            ("gear_discards", by_fleet[1], gears.discarding),
        ]:
            each = np.hstack([fleets, kept(effort)[..., None] * rates]) * seasons.mean[:, None]
            variables[name] = (("year", "gear", "guild"), each, unit)
        return variables | {
            "effort": (("year", "gear"), np.hstack([own, kept(effort)])),
            "shortfall": (("year", "gear"), np.hstack([0 * own, kept(shortfall)]), unit),
        }


def warn_of_idle_fleets(targets: Targets) -> None:
    """Warn of a target that is the effort of fleets which take nothing at any effort."""
    if "effort" not in targets.columns or {"landing_rate", "discard_rate"} & {*targets.columns}:
        return
    takes = targets.model.parameters.fleets_that_catch()
    for name, address in zip(targets.names, targets.addresses, strict=True):
        if address.rows.keys() == {"effort"} and not takes[address.rows["effort"]].any():
            text = f"{name} catches nothing: the model has no landings or discards for it."
            warn(text, depth=4)


class Drivers:
    """The fishing and the forcing of a run, checked and placed in its years."""

    def __init__(
        self,
        model: Model,
        fisheries: tuple[Fishing, ...],
        table: pd.DataFrame | None,
        period: dating.Period,
        start: Any,
    ) -> None:
        self.model, self.period = model, period
        self.fisheries = dating.scheduled(fisheries, period, start)
        self.names = gear_names(model, fisheries)
        self.gears = Gears.of(model, [self.fisheries], period.first, period.years)
        self._by_effort = [n for n, entry in enumerate(fisheries) if entry.catch is None]
        self.efforts = highest_efforts(model, fisheries)
        self.forcing = None if table is None else Forcing(model, table, self.efforts)
        if table is not None:
            dating.warn_if_unforced(table, period, start)
        if self.forcing is not None:
            warn_of_idle_fleets(self.forcing.targets)

    def drive(self, changes: Changes | None = None, gears: Gears | None = None) -> Drive:
        """Return the run's drive, for sets of (1, sets, rows) changes or with other gears."""
        changes, gears = dict(changes or {}), gears or self.gears
        first, years, _ = self.period
        effort, steered = gears.effort, self._by_effort
        if GEAR_EFFORT in changes:
            changes[GEAR_EFFORT] = changes[GEAR_EFFORT] * self._profile()
        if self.forcing is not None:
            if GEAR_EFFORT in self.forcing.targets.columns:
                changes.setdefault(GEAR_EFFORT, effort[..., steered])
            changes = self.forcing.onto(changes, first, years)
        if (steering := changes.pop(GEAR_EFFORT, None)) is not None:
            effort = np.zeros((*steering.shape[:2], effort.shape[-1]))
            effort[..., steered] = steering
        arrays = self.model.parameters
        return Drive(arrays, changes | gears.fleet_changes(arrays, changes), gears, effort)

    def _profile(self) -> FloatArray:
        """Return the (years, 1, gears) effort as a share of each gear's highest."""
        first, years, _ = self.period
        shares = [
            entry.effort_in(first, years) / peak if peak else entry.active_in(first, years)
            for place, peak in zip(self._by_effort, self.efforts.values(), strict=True)
            for entry in [self.fisheries[place]]
        ]
        return np.transpose(shares)[:, None]

    def warn_of_lost_stocks(self, biomass: FloatArray, start: Any) -> None:
        """Warn of each new gear whose guilds are all gone before the run begins."""
        if not self.fisheries or biomass.all():
            return
        stocked = self.drive().changes.get("stocking", np.zeros((1, 1, 1))).max(axis=(0, 1))
        living = starts.living(self.model.parameters, biomass + stocked)
        before = [old["settings"] for old in dating.earlier_fishing(start)]
        for entry, rates in zip(self.fisheries, self.gears.selectivity[0], strict=True):
            new = json.loads(fishing_record(entry))[0]["settings"] not in before
            if new and rates.any() and not rates[living].any():
                warn_of_no_catch(entry.gear, "all that it selects is gone when the run starts")
