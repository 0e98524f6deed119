"""A model under unchanging conditions, as a year map or as a flow. Arrays only."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.linalg import expm

from atnx._common.errors import InputError
from atnx._common.typing import BoolArray, FloatArray, IntArray
from atnx.model.parameters import Parameters
from atnx.model.schema import DETRITUS, FISH
from atnx.simulation import rates
from atnx.simulation.conditions import Traits
from atnx.simulation.lanes import in_lanes
from atnx.simulation.seasons import STEADY, Seasons, run_seasons
from atnx.simulation.solver import ATOL, Solver, Status
from atnx.simulation.state import State
from atnx.simulation.weather import in_weather

#: When biomass is counted: as the season opens, averaged over it, or on its last day.
CENSUSES = ("start", "mean", "end")
#: In log biomass a rare guild needs as many digits as a common one, so atol is next to nothing.
_RTOL, _ATOL = 1e-9, 1e-100
#: Of central differences. Their error is about its square, plus `_RTOL` over it.
_STEP = 3e-4
#: So rare that a season of unchecked growth leaves it without effect.
_INVADER = 1e-70
#: The share of living biomass that the error of a fixed point can leave in an empty pool.
_DREGS = 1e-7
_MOST_STEPS = 200_000
_AVERAGED_YEARS = 24
#: The tolerances suit a season in which the fastest guild turns over at least this often.
_TURNOVERS = 10


class SeasonError(InputError):
    """A season that the solver could not finish."""

    def __init__(self, status: Status, guild: int) -> None:
        super().__init__(status, guild)
        self.status, self.guild = status, guild

    def __str__(self) -> str:
        cause = self.status.name.lower().replace("_", " ")
        return f"A season could not be run ({cause}). atnx.simulate names the guild at fault."


@dataclass(frozen=True, eq=False)
class System(ABC):
    """A model with neither warming nor evolution, and the same fishing in every year.

    Attributes
    ----------
    mortality : (guilds,) array
        Fishing mortality per season, beside that of the model's fleets.
    """

    model: Parameters
    mortality: FloatArray
    traits: Traits = Traits()  # noqa: RUF009

    @cached_property
    def pace(self) -> float:
        """The factor, at most 1, on any tolerance per season, so that no unit of time fools it."""
        model = self.model
        own = [model.growth_rate, model.metabolic_rate, model.consumption_rate, model.mortality]
        fastest = max(np.max(own) * model.settings.season_days, self.fishing.max())
        return min(float(fastest) / _TURNOVERS, 1.0) or 1.0

    @property
    def fishing(self) -> FloatArray:
        """The (guilds,) mortality per season by gears and fleets."""
        return self.mortality + self.model.effort @ np.add(*self.model.fleet_rates())

    @property
    @abstractmethod
    def lineages(self) -> list[IntArray]:
        """The sets of living guilds that die out together."""

    @abstractmethod
    def growth(self, biomass: FloatArray) -> FloatArray:
        """Return the change in each log biomass in one season; not finite at zero biomass."""

    @abstractmethod
    def slopes(self, biomass: FloatArray, free: BoolArray) -> FloatArray:
        """Return the Jacobian of `growth` in log biomass, among the `free` guilds."""

    @abstractmethod
    def invasion(self, biomass: FloatArray, lineages: list[IntArray]) -> FloatArray:
        """Return the log growth in a season of some absent lineages, were they brought in rare."""

    @abstractmethod
    def settle(self, biomass: FloatArray, years: int) -> tuple[FloatArray, FloatArray]:
        """Run some years, and return the last biomasses and the centre of the latest ones."""

    def refilled(self, biomass: FloatArray) -> FloatArray:
        """Return `biomass` with the guilds emptied or filled that one season empties or fills."""
        return biomass

    def capped(self, biomass: FloatArray) -> BoolArray:
        """Return a mask of the pool that is at its cap."""
        pool = np.arange(len(biomass)) == self.model.dissolved
        return pool & (biomass >= self.model.settings.dissolved_cap)

    def drained(self, biomass: FloatArray) -> BoolArray:
        """Return a mask of the detritus that is all but gone, and that nothing living eats."""
        model = self.model
        idle = model.kind == DETRITUS
        idle[model.resource[biomass[model.consumer] > 0]] = False
        return idle & (biomass < _DREGS * biomass[model.kind < DETRITUS].sum())

    def _state(self, biomass: FloatArray) -> State:
        return replace(State.starting_at(biomass), traits=self.traits)

    def _run(self, state: State, years: int, solver: Solver, steady: float = 0.0) -> Seasons:
        run = run_seasons(self.model, years, state, self.mortality, solver=solver, steady=steady)
        return _completed(run)


def _completed(run: Seasons) -> Seasons:
    if run.status != Status.OK:
        raise SeasonError(run.status, run.guild)
    return run


def _lenient(model: Parameters) -> Parameters:
    """Return a model in which nothing is declared extinct."""
    settings = replace(model.settings, years_without_young=None)
    return replace(model, settings=settings, extinction_threshold=np.zeros(len(model.kind)))


def _log_ratio(top: FloatArray, bottom: FloatArray) -> FloatArray:
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.log(top / bottom)


class YearMap(System):
    """From the first day of one season to the first day of the next."""

    _exact = Solver(_RTOL, _ATOL, _MOST_STEPS)
    _quick = Solver(max_steps=_MOST_STEPS)

    @cached_property
    def lineages(self) -> list[IntArray]:
        species, kind = self.model.species, self.model.kind
        fishes = [np.flatnonzero(species == fish) for fish in np.unique(species[kind == FISH])]
        return [*np.flatnonzero((kind < DETRITUS) & (kind != FISH))[:, None], *fishes]

    @property
    def has_year_end(self) -> bool:
        """Whether anything happens between seasons."""
        model = self.model
        spawns = (model.stage > 0) | (model.maturity * model.investment > 0)
        if model.settings.last_stay_fraction < 1:
            spawns |= (model.kind == FISH) & (model.spawning_success < 1)
        return bool(spawns.any() or model.stocking.any() or model.dissolved >= 0)

    def _exact_near(self, biomass: FloatArray) -> Solver:
        # An empty pool holds only rounding error, which no step resolves to a relative tolerance.
        return replace(self._exact, atol=ATOL) if self.drained(biomass).any() else self._exact

    def years(
        self, biomass: FloatArray, capacity: FloatArray | None = None, *, exact: bool = True
    ) -> FloatArray:
        """Run one year from each of some starts, with a factor on K for each.

        Parameters
        ----------
        biomass : (starts, guilds) array
        capacity : (starts,) array

        Returns
        -------
        (3, starts, guilds) array
            The next year's start, the season's mean, and its end.
        """
        solver = self._exact_near(biomass[0]) if exact else self._quick
        factors = np.ones(len(biomass)) if capacity is None else capacity
        found = np.empty((3, *biomass.shape))

        def run(rows: slice | int) -> Seasons:
            state, factor = self._state(biomass[rows]), np.atleast_1d(factors[rows])
            return run_seasons(self.model, 1, state, self.mortality, capacity=factor, solver=solver)

        for row, one in enumerate(map(_completed, in_lanes(len(biomass), run))):
            found[:, row] = one.state.biomass, one.mean[0], one.end[0]
        return found

    def shaken(self, biomass: FloatArray, capacity: FloatArray, shocks: FloatArray) -> FloatArray:
        """Run on from one start, with yearly factors on K and on the opening biomasses.

        Parameters
        ----------
        capacity : (years, runs) array
        shocks : (years, runs, guilds) array

        Returns
        -------
        (3, years, runs, guilds) array
            Each of `CENSUSES`.
        """
        years, runs = capacity.shape

        def run(lanes: slice | int) -> Seasons:
            return run_seasons(
                self.model,
                years,
                self._state(biomass),
                self.mortality,
                capacity=capacity[:, lanes],
                shocks=shocks[:, lanes],
                solver=self._quick,
            )

        found = np.empty((len(CENSUSES), *shocks.shape))
        for lane, one in enumerate(map(_completed, in_lanes(runs, run))):
            for census, values in zip(found, (one.shocked, one.mean, one.end), strict=True):
                census[:, lane] = values
        return found

    def responses(self, biomass: FloatArray, free: BoolArray) -> FloatArray:
        """Return how the log of each of `years` moves with log biomass and, last, with log K.

        The shape is (3, guilds, free + 1). An empty guild's row is zero.
        """
        columns = np.flatnonzero(np.append(free, True))
        shifts = np.zeros((len(columns), 2, len(free) + 1))
        shifts[np.arange(len(columns)), :, columns] = _STEP, -_STEP
        factors = np.exp(shifts.reshape(-1, len(free) + 1))
        found = self.years(biomass * factors[:, :-1], factors[:, -1])
        slopes = _log_ratio(found[:, ::2], found[:, 1::2]).swapaxes(1, 2) / (2 * _STEP)
        return np.where(np.isfinite(slopes), slopes, 0.0)

    def flows(self, biomass: FloatArray) -> FloatArray:
        """Return what each link takes from its resource in the season that opens so."""
        state, solver = self._state(biomass), self._exact_near(biomass)
        run = run_seasons(self.model, 1, state, self.mortality, flows=True, solver=solver)
        return _completed(run).flows[0]

    def growth(self, biomass: FloatArray) -> FloatArray:
        return _log_ratio(self.years(biomass[None])[0, 0], biomass)

    def slopes(self, biomass: FloatArray, free: BoolArray) -> FloatArray:
        return self.responses(biomass, free)[0, free, :-1] - np.eye(free.sum())

    def refilled(self, biomass: FloatArray) -> FloatArray:
        for _ in range(max(map(len, self.lineages), default=0) + 1):
            after = self.years(biomass[None], exact=False)[0, 0]
            changed = (after > 0) != (biomass > 0)
            if not changed.any():
                break
            biomass = np.where(changed, after, biomass)
        return biomass

    def invasion(self, biomass: FloatArray, lineages: list[IntArray]) -> FloatArray:
        if not lineages:
            return np.empty(0)
        # Rare lineages do not meet, so one run serves a stage of each.
        probes = np.tile(biomass, (max(map(len, lineages)), 1))
        for members in lineages:
            probes[:, members] = _INVADER * np.eye(len(probes), len(members))
        after = replace(self, model=_lenient(self.model)).years(probes)[0] / _INVADER
        factors = [np.abs(np.linalg.eigvals(after[: len(own), own])).max() for own in lineages]
        return _log_ratio(np.array(factors), np.ones(1))

    def settle(self, biomass: FloatArray, years: int) -> tuple[FloatArray, FloatArray]:
        state = self._run(self._state(biomass), years, self._quick, STEADY).state
        latest = []
        for _ in range(_AVERAGED_YEARS):
            state = self._run(state, 1, self._quick).state
            latest.append(state.biomass)
        last, centre = state.biomass, np.isnan(state.extinction_year) * np.mean(latest, axis=0)
        return last, np.where(self.capped(last), last, centre)


class Flow(System):
    """The season's equations with no year ends. Each guild is a lineage of its own."""

    @cached_property
    def lineages(self) -> list[IntArray]:
        return list(np.flatnonzero(self.model.kind < DETRITUS)[:, None])

    def growth(self, biomass: FloatArray) -> FloatArray:
        change = rates.derivative(self.model, biomass) * self.model.settings.season_days
        with np.errstate(divide="ignore", invalid="ignore"):
            return change / biomass - self.mortality

    def slopes(self, biomass: FloatArray, free: BoolArray) -> FloatArray:
        jacobian = rates.jacobian(self.model, biomass, self.mortality)[np.ix_(free, free)]
        relative = jacobian * biomass[free] / biomass[free, None]
        return relative * self.model.settings.season_days - np.diag(self.growth(biomass)[free])

    def responses(self, biomass: FloatArray, free: BoolArray) -> FloatArray:
        """Return what `YearMap.responses` does at a fixed point, exactly and without a run."""
        count = free.sum() + 1
        richer, poorer = (
            Flow(in_weather(self.model, factor), self.mortality).growth(biomass)
            for factor in np.exp([_STEP, -_STEP])
        )
        # The exponential of [[A, I], [0, 0]] holds exp(A) and its mean over the season.
        block = np.eye(2 * count, k=count)
        block[: count - 1, : count - 1] = self.slopes(biomass, free)
        block[: count - 1, count - 1] = (richer[free] - poorer[free]) / (2 * _STEP)
        end, mean = np.hsplit(expm(block)[: count - 1], 2)
        found = np.zeros((3, len(free), count))
        found[:, free] = end, mean, end
        return found

    def invasion(self, biomass: FloatArray, lineages: list[IntArray]) -> FloatArray:
        absent, probe = [int(own[0]) for own in lineages], biomass.copy()
        probe[absent] = _INVADER
        return self.growth(probe)[absent]

    def settle(self, biomass: FloatArray, years: int) -> tuple[FloatArray, FloatArray]:
        # With no stages and no stocking, a year end only applies the cap.
        plain = replace(
            self.model,
            stage=np.zeros_like(self.model.stage),
            stocking=np.zeros(len(biomass)),
            spawning_success=np.zeros(len(biomass)),
            settings=replace(
                self.model.settings,
                season_days=self.model.settings.season_days / self.pace,
                last_stay_fraction=1.0,
                years_without_young=None,
            ),
            effort=self.model.effort / self.pace,
            investment=self.model.investment * (self.model.settings.reproduction == "gonads"),
        )
        stretched = replace(self, model=plain, mortality=self.mortality / self.pace)
        run = stretched._run(self._state(biomass), years, YearMap._quick, STEADY)
        last = run.state.biomass
        centre = run.mean[-_AVERAGED_YEARS:].mean(axis=0) * (last > 0)
        return last, np.where(self.capped(last), last, centre)
