"""Linearise a lake, a web or a chain at its fixed point."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from atnx._common import limits
from atnx._common.errors import InputError, listing, warn
from atnx._common.provenance import provenance
from atnx._common.typing import BoolArray, FloatArray
from atnx.fishing import Fisheries, Fishing, as_fisheries, fishing_record
from atnx.fishing.rates import steady_rates
from atnx.model import Model
from atnx.model.parameters import Parameters
from atnx.model.schema import DETRITUS
from atnx.simulation import results
from atnx.simulation.conditions import Traits
from atnx.simulation.weather import weather_acts_on
from atnx.stability.fixed_points import absent_lineages, fixed_point, free_guilds
from atnx.stability.linear import Census, Linearization, still
from atnx.stability.systems import Flow, System, YearMap


def linearize(
    model: Any, fishing: Fisheries = None, *, seasons: bool = True, start: Any = None
) -> Linearization:
    """Find the fixed point of the year-to-year map, stable or not, and linearise there.

    Parameters
    ----------
    model : Model or FoodChain
        A chain is always linearised in continuous time.
    fishing : Fishing or a sequence of them
        Applied in every year, whatever its `years`, beside the model's own fleets.
    seasons : bool
        False gives the equilibrium of `Model.derivative`, as `atnx.integrate` runs it, and the
        analytic Jacobian there.
    start : result or biomasses, optional
        Where the search begins; a guild that is absent there stays so. A result also gives the
        temperature and the evolved traits that it has reached.

    Raises
    ------
    NoFixedPointError
        If the search does not converge.

    Warns
    -----
    AtnxWarning
        If the model warms or evolves, and so has to be held still.

    Examples
    --------
    >>> import atnx
    >>> linear = linearize(atnx.load("demo"))
    >>> linear.capped, len(linear.eigenvalues) == len(linear.biomass) - 1
    (('DOC',), True)
    """
    if not isinstance(model, Model):
        return _of_chain(model, fishing, start)
    fisheries = yearly(fishing)
    system: System
    system, biomass, notes = held_still(model, fisheries, start)
    if not seasons:
        if system.traits != Traits():
            raise InputError("Evolved traits need seasons. Pass biomasses as start.")
        system = Flow(system.model, system.mortality)
    return linearize_at(model, fisheries, system, rest(system, biomass), notes)


def yearly(fishing: Fisheries) -> tuple[Fishing, ...]:
    """Return the fisheries without their years."""
    return tuple(entry.every_year() for entry in as_fisheries(fishing))


def held_still(
    model: Model, fisheries: tuple[Fishing, ...], start: Any = None
) -> tuple[YearMap, FloatArray, list[str]]:
    """Return a model's year map without warming or evolution, its start, and notes on that."""
    limits.LINEARISED_GUILDS.check(
        len(model.names), "guilds to linearise", "Merge some, or measure a run of atnx.simulate."
    )
    settings, year, warmed, traits = model.settings, 0, 0.0, Traits()
    if isinstance(start, xr.Dataset):
        state = results.state_of(start, model)
        biomass, year, traits = state.biomass, state.year, state.traits
        warmed = year + 1 - state.warming_from
    else:
        biomass = model.vector(start)
    drifting = ["the temperature"] if settings.warming else []
    if fisheries and (settings.evolution_maturity or settings.evolution_metabolism):
        drifting.append("the evolving traits")
    notes = []
    if drifting:
        notes.append(
            f"A lake that drifts has no fixed point, so this holds {' and '.join(drifting)} as in "
            f"year {year + 1}."
        )
        if not year:
            text = f"{notes[0]} For a later year, pass a run that reaches it as start."
            warn(text, depth=2)
    arrays = still(model.parameters, settings.temperature + warmed * settings.warming)
    mortality, discards = steady_rates(model, fisheries)
    if discards is not None:
        arrays = _with_discards(arrays, discards)
        mortality = np.maximum(mortality - discards.sum(axis=1), 0)
    return YearMap(arrays, mortality, traits), biomass, notes


def _with_discards(arrays: Parameters, discards: FloatArray) -> Parameters:
    """Return a model with a fleet for each pool, which takes the (guilds, pools) rates to it."""
    pools = np.flatnonzero(arrays.kind == DETRITUS)
    fleets, (guild, pool) = len(arrays.effort) + np.arange(len(pools)), np.nonzero(discards)
    return replace(
        arrays,
        effort=np.append(arrays.effort, np.ones(len(pools))),
        catch_fleet=np.append(arrays.catch_fleet, fleets[pool]),
        catch_guild=np.append(arrays.catch_guild, guild),
        landing_rate=np.append(arrays.landing_rate, np.zeros(len(guild))),
        discard_rate=np.append(arrays.discard_rate, discards[guild, pool]),
        discard_fates=np.vstack([arrays.discard_fates, np.c_[fleets, pools, np.ones(len(pools))]]),
    )


def _as_flow(system: System) -> Flow | None:
    """Return the flow that a system is, if its year end does nothing."""
    if isinstance(system, YearMap) and system.has_year_end:
        return None
    return Flow(system.model, system.mortality)


def rest(system: System, start: FloatArray, guess: FloatArray | None = None) -> FloatArray:
    """Return a system's fixed point, from its analytic Jacobian where it has one."""
    return fixed_point(_as_flow(system) or system, start, guess)


def record(result: str, model: Model, fisheries: tuple[Fishing, ...]) -> dict[Any, Any]:
    """Return the attributes by which a result records what made it."""
    return provenance(result, model=model.to_json(), fishing=fishing_record(fisheries))


def _slopes(
    system: System, point: FloatArray, free: BoolArray
) -> tuple[FloatArray, FloatArray | None, dict[str, Census]]:
    """Return the Jacobian, the effect of log K on the next year, and each census."""
    censuses = {
        "start": Census(point, np.eye(len(point), len(point) + 1)[:, np.append(free, True)])
    }
    if not isinstance(system, YearMap):
        return system.slopes(point, free) / system.model.settings.season_days, None, censuses
    if (flow := _as_flow(system)) is None:
        responses, (_, mean, end) = system.responses(point, free), system.years(point[None])[:, 0]
    else:
        responses, mean, end = flow.responses(point, free), point, point
    censuses |= {"mean": Census(mean, responses[1]), "end": Census(end, responses[2])}
    limited = weather_acts_on(system.model)
    return responses[0, free, :-1], responses[0, free, -1] if limited else None, censuses


def linearize_at(
    model: Model,
    fisheries: tuple[Fishing, ...],
    system: System,
    point: FloatArray,
    notes: list[str],
) -> Linearization:
    """Return the linearisation of a model's system at its fixed point."""
    names, free = pd.Index(model.names, name="guild"), free_guilds(system, point)
    if not any(point[own].any() for own in system.lineages):
        raise InputError("Every living guild dies out, so there is nothing to linearise.")
    continuous = isinstance(system, Flow)
    jacobian, capacity, censuses = _slopes(system, point, free)
    absent, species = absent_lineages(system, point), model.labels("species")
    invasion = pd.Series(
        system.invasion(point, absent) / (model.settings.season_days if continuous else 1),
        [species[own[0]] if len(own) > 1 else names[own[0]] for own in absent],
        dtype=float,
        name="invasion",
    )
    extinct, capped = tuple(names[point == 0]), tuple(names[(point > 0) & ~free])
    notes = list(notes)
    if capped:
        notes.append(f"Held at its cap, and left out: {listing(capped)}.")
    if extinct:
        notes.append(f"Extinct or empty, and left out: {listing(extinct)}.")
    if (invasion > 0).any():
        notes.append(f"Would grow if brought back: {listing(invasion.index[invasion > 0])}.")
    return Linearization(
        biomass=pd.Series(point, names, name="biomass", copy=True),
        jacobian=pd.DataFrame(jacobian, names[free].rename("on"), names[free].rename("of")),
        continuous=continuous,
        extinct=extinct,
        capped=capped,
        invasion=invasion,
        residual=float(np.abs((_as_flow(system) or system).growth(point)[free]).max()),
        notes=tuple(notes),
        attrs=record("linearization", model, fisheries)
        | {"temperature": system.model.settings.temperature, "traits": tuple(system.traits)},
        _censuses=censuses,
        _source=system,
        _labels=xr.DataArray(point, results.guild_coordinates(model), "guild"),
        _capacity=capacity,
    )


def _of_chain(chain: Any, fishing: Fisheries, start: Any) -> Linearization:
    from atnx.chains.chain import FoodChain, chain_record  # loads SymPy

    if not isinstance(chain, FoodChain):
        raise InputError(
            f"Expected a model or a FoodChain, not {type(chain).__name__}. Get one from atnx.load."
        )
    if fishing is not None or start is not None:
        raise InputError("A chain takes no fishing and no start. Raise a level's mortality.")
    point, levels = chain.equilibrium(), pd.RangeIndex(1, chain.levels + 1, name="level")
    jacobian = chain.jacobian() * point / point[:, None]
    return Linearization(
        biomass=pd.Series(point, levels, name="biomass", copy=True),
        jacobian=pd.DataFrame(jacobian, levels.rename("on"), levels.rename("of")),
        continuous=True,
        extinct=(),
        capped=(),
        invasion=pd.Series(dtype=float, name="invasion"),
        residual=float(np.abs(chain.derivative(point) / point).max()),
        notes=(),
        attrs=chain_record("linearization", chain),
        _censuses={"start": Census(point, np.eye(len(point), len(point) + 1))},
        _source=chain,
        _own_noise=chain.noise_covariance() / np.outer(point, point),
    )
