"""Run a model's arrays through the compiled year loop. No names, tables or files."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from atnx._common.typing import FloatArray
from atnx._ext.years import Years
from atnx.model.parameters import Parameters
from atnx.simulation.conditions import Traits
from atnx.simulation.course import NO_TIMES, Course, make_course
from atnx.simulation.quotas import Quotas
from atnx.simulation.solver import Ending, Solver, Status
from atnx.simulation.state import State

#: A yearly relative change below which a run at the default tolerances is at its fixed point.
STEADY = 1e-5

Heartbeat = Callable[[int], object] | None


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
    effort, shortfall : (years, quotas) arrays
        The effort that was found for each given catch, and what it left uncaught.
    guild : int
        The one at fault, unless `status` is OK or FISH_LOST.
    evaluations, rejections, skipped, stiff : int
        Calls of the derivative, rejected RK45 steps, years skipped, and years run on Radau.
    time, last_samples, vanished
        Of the last season that was begun: the time reached, its samples so far, and when each
        guild fell below the threshold, or NaN.
    steps, traits : lists
        The step and the traits with which each replicate would open its next season.
    shocked : (years, guilds) array, or None in a run without shocks
        The biomass with which each year opened.
    """

    status: Status
    guild: int
    mean: FloatArray
    end: FloatArray
    flows: FloatArray
    samples: FloatArray
    effort: FloatArray
    shortfall: FloatArray
    state: State
    evaluations: int
    rejections: int
    skipped: int
    stiff: int
    time: float
    last_samples: FloatArray
    vanished: FloatArray
    steps: list[float]
    traits: list[Traits]
    shocked: FloatArray | None

    @property
    def years(self) -> int:
        """How many years were completed."""
        return len(self.mean)


class Outputs(NamedTuple):
    """The arrays that a run fills year by year, in the order that the compiled loop has them."""

    mean: FloatArray
    end: FloatArray
    flows: FloatArray
    samples: FloatArray
    effort: FloatArray
    shortfall: FloatArray

    @classmethod
    def empty(cls, course: Course, copies: int = 1, *, flows: bool = False) -> "Outputs":
        """Return room for the years of one run, or of four."""
        years, guilds = course.years, len(course.web.kind)
        lanes = (copies,) if copies > 1 else ()
        quotas = 0 if course.quotas is None else course.quotas.catch.shape[-1]
        return cls(
            mean=np.empty((years, *lanes, guilds)),
            end=np.empty((years, *lanes, guilds)),
            flows=np.empty((years, *lanes, len(course.web.consumer) if flows else 0)),
            samples=np.empty((years, len(course.times), *lanes, guilds)),
            effort=np.empty((years, *lanes, quotas)),
            shortfall=np.empty((years, *lanes, quotas)),
        )


class Run:
    """One set of a course, or `copies` = 4 in the lanes of the vectors, from `first_set` on."""

    def __init__(
        self,
        course: Course,
        start: State,
        solver: Solver,
        copies: int = 1,
        first_set: int = 0,
        *,
        flows: bool = False,
        shocks: FloatArray | None = None,
        heartbeat: Heartbeat = None,
    ) -> None:
        self._course, self._solver, self._heartbeat = course, solver, heartbeat
        self._sets = range(first_set, first_set + copies)
        self._state = start.copied(copies)
        self._outputs = Outputs.empty(course, copies, flows=flows)
        self._shocked = None if shocks is None else np.array(shocks, dtype=float, order="C")
        self._core = Years(
            course, self._state, self._outputs, self._shocked, solver, copies, first_set
        )
        self._stiff_seasons = self._last_begun = 0

    def finish(self, *, stop_without_fish: bool = False, steady: float = 0.0) -> Seasons:
        """Run every year, or until one fails."""
        while True:
            if self._solver.method != "stiff":
                ending = self._compiled(stop_without_fish, steady)
                if ending.status != Status.STIFF or len(self._sets) > 1:
                    return self._seasons(ending)
            elif stop_without_fish and not self._core.has_fish:
                return self._seasons(Ending(Status.FISH_LOST, 0, 0.0, 0, []))
            ending = self._stiff_season()
            if ending.status != Status.OK or self._core.done == self._course.years:
                return self._seasons(ending)

    def _compiled(self, stop_without_fish: bool, steady: float) -> Ending:
        """Run the years that are left on RK45, until one fails or proves stiff."""
        status = self._core.run(stop_without_fish, steady, self._heartbeat)
        self._last_begun = min(self._core.done, self._course.years - 1)
        return Ending(Status(status), self._core.culprit, *self._core.season_so_far)

    def _stiff_season(self) -> Ending:
        """Run the next year on the stiff solver, as often as it takes to meet the quotas."""
        from atnx.simulation.stiff import StiffSeason  # SciPy's solvers take long to import

        core, outputs = self._core, self._outputs
        year = self._last_begun = core.done
        self._stiff_seasons += 1
        core.open_season()
        while True:
            season = StiffSeason(core, self._course, self._sets[0], self._solver, self._heartbeat)
            ending = season.run(self._state.biomass, outputs.samples[year], outputs.flows[year])
            if ending.status != Status.OK:
                return ending
            outputs.mean[year], outputs.end[year] = season.mean, season.end
            if core.season_stands():
                status = core.close_season(season.gonads, season.vanished)
                return ending._replace(status=Status(status), guild=core.culprit)

    def _seasons(self, ending: Ending) -> Seasons:
        """Return what was completed."""
        core, outputs, done = self._core, self._outputs, self._core.done
        steps, traits = core.steps, [self._course.traits_after(done, which) for which in self._sets]
        year = self._state.year + done
        return Seasons(
            status=ending.status,
            guild=ending.guild,
            mean=outputs.mean[:done],
            end=outputs.end[:done],
            flows=outputs.flows[:done, ..., : self._course.inner_links],
            samples=outputs.samples[:done],
            effort=outputs.effort[:done],
            shortfall=outputs.shortfall[:done],
            state=replace(self._state, year=year, step=steps[0], traits=traits[0]),
            evaluations=core.evaluations,
            rejections=core.rejections,
            skipped=core.skipped,
            stiff=self._stiff_seasons,
            time=ending.time,
            last_samples=outputs.samples[self._last_begun, : ending.sampled],
            vanished=np.array(ending.vanished),
            steps=steps,
            traits=traits,
            shocked=None if self._shocked is None else self._shocked[:done],
        )


def run_seasons(
    model: Parameters,
    years: int,
    state: State | None = None,
    mortality: FloatArray | None = None,
    *,
    changes: Mapping[str, FloatArray] | None = None,
    discards: FloatArray | None = None,
    quotas: Quotas | None = None,
    capacity: FloatArray | None = None,
    shocks: FloatArray | None = None,
    flows: bool = False,
    times: FloatArray = NO_TIMES,
    solver: Solver | None = None,
    stop_without_fish: bool = False,
    steady: float = 0.0,
    heartbeat: Heartbeat = None,
) -> Seasons:
    """Run some years, from the model's own biomasses or from an earlier run's state.

    Where an array has axes for years and sets, either may have the length 1.

    Parameters
    ----------
    mortality : (guilds,), (years, guilds) or (years, sets, guilds) array
        Mortality per season by gears. The model's own fleets fish as well.
    changes : mapping
        (years, sets, rows) arrays that replace columns of the model, and (years, sets) arrays
        that replace any of `VARYING_SETTINGS`.
    discards : (years, sets, guilds, pools) array
        The part of `mortality` that reaches each detritus guild.
    capacity : (years,) or (years, 4) array
        The weather: factors on K, or on what stands in for it. Four columns run four replicates in
        the lanes of the vectors; they fail together, and end with `Status.STIFF` where one run
        would change solver.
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
    state = state or State.starting_at(model.biomass)
    course = make_course(
        model,
        years,
        state,
        mortality,
        changes=changes,
        discards=discards,
        quotas=quotas,
        capacity=capacity,
        times=times,
    )
    copies = 1 if capacity is None else capacity.size // years
    solver = solver or Solver()
    run = Run(course, state, solver, copies, flows=flows, shocks=shocks, heartbeat=heartbeat)
    return run.finish(stop_without_fish=stop_without_fish, steady=steady)
