"""Run a model's arrays through the compiled year loop. No names, tables or files."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from atnx._ext.years import Years
from atnx._typing import FloatArray
from atnx.model.parameters import Parameters
from atnx.simulation.conditions import Traits, conditions, evolved
from atnx.simulation.packing import pack, pack_life
from atnx.simulation.solver import Solver, Status
from atnx.simulation.state import State

#: A yearly relative change below which a run at the default tolerances is at its fixed point.
STEADY = 1e-5
# Biomasses near atol are noise, so atol is held to this share of the extinction threshold.
_ATOL_SHARE = 1e-2
_NO_TIMES = np.empty(0)


@dataclass(frozen=True, eq=False)
class Seasons:
    """The years that a run completed. With four replicates, each array has an axis for them
    just before its last.

    Attributes
    ----------
    mean, end : (years, guilds) arrays
        Biomass averaged over the season, and on its last day.
    flows : (years, links) array
        Biomass taken from the resource; without links unless asked for.
    samples : (years, times, guilds) array
    guild : int
        The one at fault, unless `status` is OK or FISH_LOST.
    evaluations, rejections, skipped, stiff : int
        Calls of the derivative, rejected RK45 steps, years skipped, and years run on LSODA.
    time, last_samples, vanished
        Of the last season that was begun: the time reached, its samples so far, and when each
        guild fell below the threshold, or NaN.
    steps : list of float
        The step with which each replicate would open its next season.
    """

    status: Status
    guild: int
    mean: FloatArray
    end: FloatArray
    flows: FloatArray
    samples: FloatArray
    state: State
    evaluations: int
    rejections: int
    skipped: int
    stiff: int
    time: float
    last_samples: FloatArray
    vanished: FloatArray
    steps: list[float]

    @property
    def years(self) -> int:
        """How many years were completed."""
        return len(self.mean)


def _traits(
    model: Parameters, state: State, years: int, mortality: FloatArray | None
) -> FloatArray:
    """Return the traits before each year and after the last, or just the two if they stay."""
    settings = model.settings
    if mortality is None or not (settings.evolution_maturity or settings.evolution_metabolism):
        return np.array(state.traits)
    fished = np.broadcast_to(mortality.any(axis=-1), years).astype(float)
    return evolved(settings, state.traits, fished)


def run_seasons(
    model: Parameters,
    years: int,
    state: State | None = None,
    mortality: FloatArray | None = None,
    *,
    capacity: FloatArray | None = None,
    flows: bool = False,
    times: FloatArray = _NO_TIMES,
    solver: Solver | None = None,
    stop_without_fish: bool = False,
    steady: float = 0.0,
    heartbeat: Callable[[int], object] | None = None,
) -> Seasons:
    """Run some years, from the model's own biomasses or from an earlier run's state.

    Parameters
    ----------
    mortality : (guilds,) or (years, guilds) array
        Fishing mortality per season.
    capacity : (years,) or (years, 4) array
        Factors on K. Four columns run four replicates in the lanes of the vectors; they fail
        together, and end with `Status.STIFF` where one run would change solver.
    times : (times,) array
        Days of each season at which to sample, in order.
    steady : float
        Once no guild has changed by more than this share in each of ten like years, repeat the
        last of them for as long as the conditions stay the same.
    heartbeat : callable
        Called now and then with the years done. What it raises stops the run.
    """
    solver, count = solver or Solver(), len(model.kind)
    if 0 < (fine := _ATOL_SHARE * model.settings.extinction_threshold) < solver.atol:
        solver = replace(solver, atol=max(fine, 1e-150))
    capacity = np.ones((years, 1)) if capacity is None else capacity.reshape(years, -1)
    copies = capacity.shape[1]
    state = (state or State.starting_at(model.biomass)).copied(copies)
    if mortality is not None and np.ndim(mortality) == 2:
        mortality = np.broadcast_to(mortality, (years, count))
    traits = _traits(model, state, years, mortality)
    yearly = conditions(
        model, state.year + 1, years, traits[:-1] if traits.ndim == 2 else traits, mortality
    )
    web, life = pack(model), pack_life(model)
    core = Years(web, life, yearly, capacity, state, solver, flows)

    lanes = state.biomass.shape[:-1]
    mean, end = np.empty((years, *lanes, count)), np.empty((years, *lanes, count))
    sums = np.empty((years, *lanes, len(model.consumer) if flows else 0))
    samples = np.empty((years, len(times), *lanes, count))
    status, stiff = Status.OK, 0
    while True:
        if solver.method != "stiff":
            status = Status(
                core.run(mean, end, sums, times, samples, stop_without_fish, steady, heartbeat)
            )
        elif stop_without_fish and not state.biomass[model.species >= 0].any():
            status = Status.FISH_LOST
        else:
            status = Status.STIFF
        guild, (time, sampled, vanished), last = core.culprit, core.season_so_far, core.done
        if status != Status.STIFF or copies > 1:
            break
        from atnx.simulation.stiff import StiffSeason  # SciPy's solvers take long to import

        rates = yearly.in_year(last)
        rates = rates._replace(inverse_capacity=rates.inverse_capacity / capacity[last, 0])
        season = StiffSeason(
            core, web, life, rates, solver, times, samples[last], sums[last],
            lambda: heartbeat and heartbeat(core.done),
        )  # fmt: skip
        status, stiff = season.run(state.biomass), stiff + 1
        guild, time, sampled, vanished = (
            season.culprit,
            season.time,
            season.sampled,
            season.vanished.tolist(),
        )
        if status == Status.OK:
            mean[last], end[last] = season.area / life.season, season.end
            status = Status(core.close_season(season.end, season.gonads, season.vanished))
            guild = core.culprit
        if status != Status.OK or core.done == years:
            break

    done = core.done
    final = Traits(*traits[done].tolist()) if traits.ndim == 2 else state.traits
    return Seasons(
        status,
        guild,
        mean[:done],
        end[:done],
        sums[:done],
        samples[:done],
        replace(state, year=state.year + done, step=core.steps[0], traits=final),
        core.evaluations,
        core.rejections,
        core.skipped,
        stiff,
        time,
        samples[min(last, years - 1), :sampled],
        np.array(vanished),
        core.steps,
    )
