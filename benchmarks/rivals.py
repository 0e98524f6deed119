"""The lake model as a skilled user would write it: on NumPy and SciPy, and on Numba and CyRK.

The rivals keep only each season's last biomasses. atnx also integrates the season means.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.integrate import solve_ivp

from atnx._common.typing import FloatArray
from atnx.model.parameters import Parameters
from atnx.model.schema import PRODUCER

Runner = Callable[[int], FloatArray]


class Lake:
    """A lake with two detritus pools and gonads, with all that can be worked out ahead."""

    def __init__(self, model: Parameters) -> None:
        settings, eater = model.settings, model.consumer
        self.model, self.count, self.hill = model, len(model.kind), settings.hill_exponent
        self.half = model.half_saturation**self.hill
        self.crowding = self.half * model.interference
        self.rate = model.metabolic_rate[eater] * model.max_feeding
        self.upkeep = model.maintenance * model.metabolic_rate
        self.producers = np.flatnonzero(model.kind == PRODUCER)
        self.adults = np.flatnonzero(model.maturity * model.investment)
        self.investment = (model.maturity * model.investment)[self.adults]
        self.start = np.concatenate([model.biomass, np.zeros(len(self.adults))])

        self.year_end = np.zeros((len(self.start), len(self.start)))
        place = {pair: at for at, pair in enumerate(zip(model.species, model.stage, strict=True))}
        for guild, (fish, stage) in enumerate(zip(model.species, model.stage, strict=True)):
            self.year_end[place.get((fish, stage + 1), guild), guild] = 1
        for gonads, guild in enumerate(self.adults.tolist(), start=self.count):
            self.year_end[place[model.species[guild], 0], gonads] = model.spawning_success[guild]

    def runner(self, season: Callable[[FloatArray], FloatArray]) -> Runner:
        """Return the function that runs years of `season`, and gives the last biomasses."""
        model = self.model

        def run(years: int) -> FloatArray:
            state = self.start
            for _ in range(years):
                end = season(state)
                state = self.year_end @ end
                state[: self.count] += model.stocking
                state[model.dissolved] = min(state[model.dissolved], model.settings.dissolved_cap)
            return end[: self.count]

        return run


def numpy_derivative(lake: Lake) -> Callable[[float, FloatArray], FloatArray]:
    """Return the derivative, vectorised over the links."""
    model, count, adults = lake.model, lake.count, lake.adults
    eater, food, weight = model.consumer, model.resource, model.preference
    settings, loss = model.settings, 1 / model.efficiency
    producer = (model.kind == PRODUCER).astype(float)
    competition = np.outer(producer, producer) + (settings.self_competition - 1) * np.diag(producer)
    competition /= model.carrying_capacity[:, None]
    kept, upkeep = 1 - model.exudation, lake.upkeep[adults]

    def derivative(time: float, state: FloatArray) -> FloatArray:
        biomass = np.maximum(state[:count], 0)
        available, eating = weight * (biomass**lake.hill)[food], biomass[eater]
        sated = lake.half + lake.crowding * eating + np.bincount(eater, available, count)[eater]
        per_head = lake.rate * available / sated
        intake = np.bincount(eater, per_head, count)
        eaten = np.bincount(food, per_head * eating * loss, count)
        growth = model.growth_rate * biomass * (1 - competition @ biomass)
        gain = model.activity * intake
        rates = kept * growth + biomass * (gain - lake.upkeep) - eaten
        adult = gain[adults]
        part = np.minimum(adult, upkeep)
        spawn = lake.investment * biomass[adults] * (part * part / (2 * upkeep) + adult - part)
        rates[adults] -= spawn
        dissolving = settings.dissolution_rate * biomass[model.particulate]
        waste = eaten.sum() - intake @ biomass + model.exudation @ growth
        rates[model.particulate] += waste - dissolving
        rates[model.dissolved] += dissolving
        return np.concatenate([rates, spawn])

    return derivative


def on_scipy(lake: Lake, method: str, rtol: float, atol: float) -> Runner:
    """Return a runner on one of SciPy's solvers."""
    derivative, span = numpy_derivative(lake), (0, lake.model.settings.season_days)
    return lake.runner(
        lambda state: solve_ivp(derivative, span, state, method, rtol=rtol, atol=atol).y[:, -1]
    )


def on_cyrk(lake: Lake, rtol: float, atol: float) -> Runner:
    """Return a runner on CyRK's compiled RK45, with the lake compiled in as constants."""
    import numba
    from CyRK import cyjit, nbsolve2_ivp

    model, count, hill, settings = lake.model, lake.count, lake.hill, lake.model.settings
    order = np.argsort(model.consumer, kind="stable")
    first = np.searchsorted(model.consumer[order], np.arange(count + 1)).astype(np.uint32)
    food, weight = model.resource[order].astype(np.uint32), model.preference[order]
    half, crowding, rate = (
        lake.half[order],
        lake.crowding[order],
        (lake.rate * model.preference)[order],
    )
    loss, upkeep, activity = 1 / model.efficiency[order], lake.upkeep, model.activity.copy()
    growth_rate, exudation = model.growth_rate.copy(), model.exudation.copy()
    producers, adults, investment = lake.producers, lake.adults, lake.investment
    own, capacity = settings.self_competition - 1, settings.carrying_capacity
    particulate, dissolved, dissolution = (
        model.particulate,
        model.dissolved,
        settings.dissolution_rate,
    )
    prey, size, days = np.unique(food), len(lake.start), settings.season_days

    @numba.njit(fastmath=True, error_model="numpy")
    def rates(out: FloatArray, state: FloatArray) -> None:
        scratch = np.empty(2 * count)
        power, gain = scratch[:count], scratch[count:]
        for j in prey:
            power[j] = max(state[j], 0.0) ** hill
        out[:] = 0
        waste = crowd = 0.0
        for i in range(count):
            sated = intake = 0.0
            for link in range(first[i], first[i + 1]):
                sated += weight[link] * power[food[link]]
            for link in range(first[i], first[i + 1]):
                share = (
                    rate[link]
                    * power[food[link]]
                    / (half[link] + crowding[link] * state[i] + sated)
                )
                taken = share * state[i] * loss[link]
                intake += share
                waste += taken
                out[food[link]] -= taken
            gain[i] = activity[i] * intake
            waste -= intake * state[i]
            out[i] += state[i] * (gain[i] - upkeep[i])
        for k in producers:
            crowd += state[k]
        for k in producers:
            growth = growth_rate[k] * state[k] * (1 - (crowd + own * state[k]) / capacity)
            out[k] += (1 - exudation[k]) * growth
            waste += exudation[k] * growth
        for n, k in enumerate(adults):
            part = min(gain[k], upkeep[k])
            out[count + n] = (
                investment[n] * state[k] * (part * part / (2 * upkeep[k]) + gain[k] - part)
            )
            out[k] -= out[count + n]
        out[particulate] += waste - dissolution * state[particulate]
        out[dissolved] += dissolution * state[particulate]

    def callback(out: Any, time: float, state: Any, arguments: Any) -> None:
        rates(numba.carray(out, size), numba.carray(state, size))

    compiled = cyjit(callback)

    @numba.njit
    def season(address: int, state: FloatArray) -> FloatArray:
        result = nbsolve2_ivp(address, (0.0, days), state, method="RK45", rtol=rtol, atol=atol)
        end = result.y[:, -1].copy()
        result.free()
        return end

    return lake.runner(lambda state: season(compiled.address, state))
