"""What fishing does to a model: mortality by guild, and the discards that reach detritus."""

import numpy as np

from atnx._common.errors import InputError, warn
from atnx._common.typing import FloatArray
from atnx.fishing.effort import Fisheries, Fishing, as_fisheries
from atnx.fishing.gears import Gear
from atnx.fishing.schedules import CALENDAR
from atnx.model import Model
from atnx.model.schema import DETRITUS


def warn_of_no_catch(gear: Gear, reason: str) -> None:
    """Tell the user that a gear will catch nothing, and why."""
    warn(f"Fishing with {gear!r} catches nothing: {reason}.", depth=2)


def selectivity(gear: Gear, model: Model) -> FloatArray:
    """Return each guild's fishing mortality per season at an effort of 1.

    Warns if the gear can never catch anything in this model.
    """
    rates = gear._rates(model)
    if reason := gear._why_idle(model, rates):
        warn_of_no_catch(gear, reason)
    return rates


def discard_fates(model: Model) -> FloatArray:
    """Return the (guilds, pools) share of a gear's discards that reaches each detritus pool."""
    arrays = model.parameters
    return arrays.waste_shares()[:, arrays.kind == DETRITUS]


def _added(entry: Fishing, model: Model) -> FloatArray:
    """Return the selectivity of a gear that fishes on top of the model's fleets."""
    rates = selectivity(entry.gear, model)
    if entry.replaces_fleets and rates[model.parameters.catch_guild].any():
        raise InputError(
            "Only a run lets a gear take the place of the fleets. Here, lower their effort with "
            "Model.edit_fleet, and leave out replaces_fleets."
        )
    return rates


def fishing_mortality(model: Model, fishing: Fisheries, first_year: int, years: int) -> FloatArray:
    """Return the (years, guilds) fishing mortality per season, summed over gears."""
    mortality = np.zeros((years, len(model.parameters.kind)))
    for entry in as_fisheries(fishing):
        warn_if_outside(entry, first_year, first_year + years - 1, may_be_over=True)
        mortality += np.outer(entry.effort_in(first_year, years), _added(entry, model))
    return mortality


def warn_if_outside(entry: Fishing, first_year: int, last_year: int, *, may_be_over: bool) -> None:
    """Warn of fishing whose years all come after those of a run, or all before."""
    first, last = entry.years or (1, None)
    if first > last_year:
        reason = f"it starts in year {first}, but the run ends in year {last_year}"
        advice = ". For calendar years, give the run its first_year" * (first in CALENDAR)
        warn_of_no_catch(entry.gear, reason + advice)
    elif last is not None and last < first_year and not may_be_over:
        reason = f"it ends in year {last}, but the run covers years {first_year} to {last_year}"
        warn_of_no_catch(entry.gear, f"{reason}. Give it those years")


def steady_rates(model: Model, fishing: Fisheries) -> tuple[FloatArray, FloatArray | None]:
    """Return the rates per season of gears that are fished alike in every year.

    Returns
    -------
    mortality : (guilds,) array
    discards : (guilds, pools) array or None
        The part of it that reaches each detritus pool.
    """
    mortality, dropped = np.zeros((2, len(model.parameters.kind)))
    for entry in as_fisheries(fishing):
        rates = entry.every_year().effort_in(1, 1) * _added(entry, model)
        mortality += rates
        dropped += rates * entry._discarded(model)
    return mortality, dropped[:, None] * discard_fates(model) if dropped.any() else None
