"""The year loop of the synthetic webs on NumPy and SciPy, in place of the compiled one.

Like ours, it drops extinct guilds from the work and stops a web that has lost its fish. It works
on plain biomass: stability limits the step on these webs, so logarithms would save it nothing.
"""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from scipy.integrate import RK45

from atnx._common.typing import FloatArray
from atnx.model.parameters import Parameters
from atnx.model.schema import FISH, PRODUCER
from atnx.simulation.conditions import Conditions, Traits, conditions, evolved
from atnx.simulation.solver import Solver, Status
from atnx.simulation.state import State
from atnx.simulation.varying import in_one


@dataclass
class Outcome:
    """The part of `Seasons` that the protocol reads."""

    state: State
    status: Status = Status.OK
    end: Any = field(default_factory=list)
    flows: Any = field(default_factory=list)
    evaluations: int = 0
    skipped: int = 0


def _season(
    web: Parameters, year: Conditions, start: FloatArray, solver: Solver, with_flows: bool
) -> tuple[FloatArray, FloatArray, int]:
    settings, alive = web.settings, start > 0
    links, place = alive[web.consumer] & alive[web.resource], np.cumsum(alive) - 1
    eater, food, count = place[web.consumer[links]], place[web.resource[links]], alive.sum()
    weight, half = web.preference[links], web.half_saturation[links] ** settings.hill_exponent
    crowding, loss = half * web.interference[links], 1 / web.efficiency[links]
    rate = (year.feeding[web.consumer] * web.max_feeding)[links]
    growth, decay = year.growth[alive], (year.upkeep + year.fishing)[alive]
    crowd, activity = ((web.kind == PRODUCER) * year.inverse_capacity)[alive], web.activity[alive]
    taken = total = np.zeros(links.sum())

    def derivative(time: float, state: FloatArray) -> FloatArray:
        nonlocal taken
        biomass = np.maximum(state, 0)
        available, eating = weight * (biomass**settings.hill_exponent)[food], biomass[eater]
        sated = half + crowding * eating + np.bincount(eater, available, count)[eater]
        intake = rate * eating * available / sated
        taken = intake * loss
        own = biomass * (growth * (1 - crowd @ biomass) - decay)
        return own + activity * np.bincount(eater, intake, count) - np.bincount(food, taken, count)

    method = RK45(
        derivative, 0, start[alive], settings.season_days, rtol=solver.rtol, atol=solver.atol
    )
    while method.status == "running":
        method.step()
        if with_flows:
            total = total + method.step_size * taken
        if method.y[dying := method.y < settings.extinction_threshold].any():
            method.y[dying] = 0
            method.f = derivative(method.t, method.y)
    end, flows = np.zeros(len(start)), np.zeros(len(links))
    end[alive], flows[links] = method.y, total
    return end, flows, method.nfev


def _year_end(
    web: Parameters, year: Conditions, start: FloatArray, end: FloatArray, barren: FloatArray
) -> FloatArray:
    settings, biomass = web.settings, end.copy()
    for fish in range(web.species.max() + 1):
        rows = np.flatnonzero(web.species == fish)
        rows = rows[np.argsort(web.stage[rows])]
        barren[rows[0]] = (barren[rows[0]] + 1) * (end[rows[0]] == 0)
        spawn = year.investment[rows] * np.maximum(end[rows] - start[rows], 0)
        body = end[rows] - spawn
        moving = body * (1 - settings.stay_fraction)
        moving[-1] = body[-1] * (1 - settings.last_stay_fraction)
        biomass[rows] = body - moving + np.roll(moving, 1)
        biomass[rows[0]] += spawn.sum()
        biomass[rows] *= barren[rows[0]] <= settings.years_without_young
    return biomass * (biomass >= settings.extinction_threshold)


def run_seasons(
    web: Parameters,
    years: int,
    state: State,
    mortality: FloatArray | None,
    *,
    flows: bool,
    solver: Solver,
    **_: Any,
) -> Outcome:
    """Stand in for `atnx.simulation.seasons.run_seasons` in the protocol."""
    traits = evolved(web.settings, state.traits, np.full((years, 1), float(mortality is not None)))
    yearly = conditions(web, state.year + 1, years, traits[:-1], mortality)
    biomass, barren, run = state.biomass, state.barren.copy(), Outcome(state)
    for position in range(years):
        if not biomass[web.kind == FISH].any():
            run.status = Status.FISH_LOST
            break
        year = in_one(yearly, position, 0)
        end, taken, evaluations = _season(web, year, biomass, solver, flows)
        if end.max() > web.settings.explosion_threshold:
            run.status = Status.EXPLODED
            break
        biomass = _year_end(web, year, biomass, end, barren)
        run.end.append(end)
        run.flows.append(taken)
        run.evaluations += evaluations
    done = len(run.end)
    run.end = np.reshape(run.end, (done, len(biomass)))
    run.flows = np.reshape(run.flows, (done, len(web.consumer)))[:, : None if flows else 0]
    run.state = replace(
        state,
        biomass=biomass,
        barren=barren,
        year=state.year + done,
        traits=Traits(*traits[done, 0]),
    )
    return run
