"""The lake model as a skilled user would write it: on NumPy and SciPy, and on Numba and CyRK.

The rivals keep only each season's last biomasses. atnx also integrates the season means. Each
comes in two forms: on biomass, or on log biomass with gonads as a share of the body.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.integrate import solve_ivp

from atnx._common.typing import FloatArray
from atnx.model.parameters import Parameters
from atnx.model.schema import DETRITUS, PRODUCER

#: Takes the years and the tolerance, and gives each year's last biomasses.
Runner = Callable[[int, float], FloatArray]


class Lake:
    """A lake with two detritus pools and gonads, with all that can be worked out ahead."""

    def __init__(self, model: Parameters, *, logarithmic: bool) -> None:
        self.logarithmic = logarithmic
        self.shift = 1.0 * (model.kind == DETRITUS)  # so that an empty pool has a logarithm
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

    def runner(self, season: Callable[[FloatArray, float, float], FloatArray]) -> Runner:
        """Return the function that runs years of `season`, which takes a state, rtol and atol."""
        model, count = self.model, self.count

        def in_logs(state: FloatArray, tolerance: float) -> FloatArray:
            state[:count] = np.log(state[:count] + self.shift)
            end = season(state, 1e-13, tolerance)
            end[:count] = np.exp(end[:count]) - self.shift
            end[count:] *= end[self.adults]
            return end

        def plainly(state: FloatArray, tolerance: float) -> FloatArray:
            return season(state, tolerance, 1e-3 * tolerance)

        def run(years: int, tolerance: float) -> FloatArray:
            state, ends = self.start.copy(), np.empty((years, count))
            for year in range(years):
                end = (in_logs if self.logarithmic else plainly)(state, tolerance)
                state, ends[year] = self.year_end @ end, end[:count]
                state[:count] += model.stocking
                state[model.dissolved] = min(state[model.dissolved], model.settings.dissolved_cap)
            return ends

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
        if lake.logarithmic:
            shifted = np.exp(state[:count])
        biomass = np.maximum(shifted - lake.shift if lake.logarithmic else state[:count], 0)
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
        if lake.logarithmic:
            rates /= shifted
            spawn = spawn / biomass[adults] - state[count:] * rates[adults]
        return np.concatenate([rates, spawn])

    return derivative


def on_scipy(lake: Lake, method: str) -> Runner:
    """Return a runner on one of SciPy's solvers."""
    derivative, span = numpy_derivative(lake), (0, lake.model.settings.season_days)

    @np.errstate(all="ignore")  # in trial steps
    def season(state: FloatArray, rtol: float, atol: float) -> FloatArray:
        return solve_ivp(derivative, span, state, method, rtol=rtol, atol=atol).y[:, -1]

    return lake.runner(season)


def on_cyrk(lake: Lake) -> Runner:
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
    logarithmic, shift = lake.logarithmic, lake.shift

    @numba.njit(fastmath=True, error_model="numpy")
    def rates(out: FloatArray, given: FloatArray) -> None:
        scratch = np.empty(3 * count)
        power, gain, state = scratch[:count], scratch[count : 2 * count], scratch[2 * count :]
        for j in range(count):
            state[j] = np.exp(given[j]) - shift[j] if logarithmic else given[j]
        for j in prey:
            by_log = logarithmic and shift[j] == 0
            power[j] = np.exp(hill * given[j]) if by_log else max(state[j], 0.0) ** hill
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
        if logarithmic:
            for j in range(count):
                out[j] /= state[j] + shift[j]
            for n, k in enumerate(adults):
                out[count + n] = out[count + n] / state[k] - given[count + n] * out[k]

    def callback(out: Any, time: float, state: Any, arguments: Any) -> None:
        rates(numba.carray(out, size), numba.carray(state, size))

    compiled = cyjit(callback)

    @numba.njit
    def season(address: int, state: FloatArray, rtol: float, atol: float) -> FloatArray:
        result = nbsolve2_ivp(address, (0.0, days), state, method="RK45", rtol=rtol, atol=atol)
        end = result.y[:, -1].copy()
        result.free()
        return end

    # The closure keeps `compiled` alive, which its address alone would not.
    return lake.runner(lambda *arguments: season(compiled.address, *arguments))
