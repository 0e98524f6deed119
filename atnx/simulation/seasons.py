"""Run a model's arrays through the compiled year loop. No names, tables or files."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from atnx._common.typing import FloatArray
from atnx._ext.years import Years
from atnx.model.parameters import Parameters
from atnx.simulation.conditions import Traits, conditions, evolved
from atnx.simulation.packing import pack, pack_life
from atnx.simulation.solver import Ending, Solver, Status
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
    shocked : (years, guilds) array, or None in a run without shocks
        The biomass with which each year opened.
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
    shocked: FloatArray | None

    @property
    def years(self) -> int:
        """How many years were completed."""
        return len(self.mean)


class _Run:
    """The compiled loop, with the outputs that it and the stiff solver fill year by year."""

    def __init__(
        self,
        model: Parameters,
        start: State,
        mortality: FloatArray | None,
        capacity: FloatArray,
        shocks: FloatArray | None,
        flows: bool,
        times: FloatArray,
        solver: Solver,
        heartbeat: Callable[[int], object] | None,
    ) -> None:
        (years, copies), settings = capacity.shape, model.settings
        self.capacity, self.times, self.solver, self.heartbeat = capacity, times, solver, heartbeat
        self.state, self.stiff, self.last = start.copied(copies), 0, 0
        if mortality is not None and mortality.ndim == 2:
            mortality = np.broadcast_to(mortality, (years, len(model.kind)))
        self.traits, traits = None, np.array(start.traits)
        if mortality is not None and (settings.evolution_maturity or settings.evolution_metabolism):
            fished = np.broadcast_to(mortality.any(axis=-1), years).astype(float)
            self.traits = evolved(settings, start.traits, fished)
            traits = self.traits[:-1]
        self.yearly = conditions(model, start.year + 1, years, traits, mortality)
        self.web, self.life = pack(model), pack_life(model)
        self.shocked = None if shocks is None else np.array(shocks, dtype=float, order="C")
        self.core = Years(
            self.web, self.life, self.yearly, capacity, self.shocked, self.state, solver, flows
        )

        shape = self.state.biomass.shape
        self.mean, self.end = np.empty((years, *shape)), np.empty((years, *shape))
        self.flows = np.empty((years, *shape[:-1], len(model.consumer) if flows else 0))
        self.samples = np.empty((years, len(times), *shape))

    def compiled(self, stop_without_fish: bool, steady: float) -> Ending:
        """Run the years that are left on RK45, until one fails or proves stiff."""
        outputs = (self.mean, self.end, self.flows, self.times, self.samples)
        status = self.core.run(*outputs, stop_without_fish, steady, self.heartbeat)
        self.last = min(self.core.done, len(self.mean) - 1)
        return Ending(Status(status), self.core.culprit, *self.core.season_so_far)

    def stiff_season(self) -> Ending:
        """Run the next year on LSODA."""
        from atnx.simulation.stiff import StiffSeason  # SciPy's solvers take long to import

        year = self.last = self.core.done
        self.stiff += 1
        rates = self.yearly.in_year(year)
        season = StiffSeason(
            self.core,
            self.web,
            self.life,
            rates._replace(inverse_capacity=rates.inverse_capacity / self.capacity[year, 0]),
            self.solver,
            self.times,
            self.samples[year],
            self.flows[year],
            lambda: self.heartbeat and self.heartbeat(year),
        )
        ending = season.run(self.state.biomass)
        if ending.status != Status.OK:
            return ending
        self.mean[year], self.end[year] = season.area / self.life.season, season.end
        status = self.core.close_season(season.end, season.gonads, season.vanished)
        return ending._replace(status=Status(status), guild=self.core.culprit)

    def seasons(self, ending: Ending) -> Seasons:
        """Return what was completed."""
        core, done = self.core, self.core.done
        traits = self.state.traits if self.traits is None else Traits(*self.traits[done].tolist())
        return Seasons(
            status=ending.status,
            guild=ending.guild,
            mean=self.mean[:done],
            end=self.end[:done],
            flows=self.flows[:done],
            samples=self.samples[:done],
            state=replace(
                self.state, year=self.state.year + done, step=core.steps[0], traits=traits
            ),
            evaluations=core.evaluations,
            rejections=core.rejections,
            skipped=core.skipped,
            stiff=self.stiff,
            time=ending.time,
            last_samples=self.samples[self.last, : ending.sampled],
            vanished=np.array(ending.vanished),
            steps=core.steps,
            shocked=None if self.shocked is None else self.shocked[:done],
        )


def run_seasons(
    model: Parameters,
    years: int,
    state: State | None = None,
    mortality: FloatArray | None = None,
    *,
    capacity: FloatArray | None = None,
    shocks: FloatArray | None = None,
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
    shocks : (years, guilds) or (years, 4, guilds) array
        Factors on the biomasses with which each year opens.
    times : (times,) array
        Days of each season at which to sample, in order.
    steady : float
        Once no guild has changed by more than this share in each of ten like years, repeat the
        last of them for as long as the conditions stay the same.
    heartbeat : callable
        Called now and then with the years done. What it raises stops the run.
    """
    solver = solver or Solver()
    if 0 < (fine := _ATOL_SHARE * model.settings.extinction_threshold) < solver.atol:
        solver = replace(solver, atol=max(fine, 1e-150))
    capacity = np.ones((years, 1)) if capacity is None else capacity.reshape(years, -1)
    start = state or State.starting_at(model.biomass)
    run = _Run(model, start, mortality, capacity, shocks, flows, times, solver, heartbeat)
    while True:
        if solver.method != "stiff":
            ending = run.compiled(stop_without_fish, steady)
            if ending.status != Status.STIFF or capacity.shape[1] > 1:
                return run.seasons(ending)
        elif stop_without_fish and not run.state.biomass[model.species >= 0].any():
            return run.seasons(Ending(Status.FISH_LOST, 0, 0.0, 0, []))
        ending = run.stiff_season()
        if ending.status != Status.OK or run.core.done == years:
            return run.seasons(ending)
