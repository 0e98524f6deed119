"""A season on SciPy's LSODA, with the compiled rates and the analytic Jacobian."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.integrate import LSODA, DenseOutput
from scipy.optimize import brentq

from atnx._common.typing import FloatArray
from atnx._ext.years import Years
from atnx.model.schema import DETRITUS
from atnx.simulation.conditions import Conditions
from atnx.simulation.jacobian import season_jacobian
from atnx.simulation.packing import Life, Packed
from atnx.simulation.solver import Ending, Solver, Status

# Gauss's three-point rule on a step from 0 to 1 matches LSODA's fifth order.
_NODES = (1 + np.sqrt(0.6) * np.array([-1, 0, 1])) / 2
_WEIGHTS = np.array([5, 8, 5]) / 18


@dataclass
class StiffSeason:
    """One season of a single run. `run` fills `samples` and `flows` in place."""

    core: Years
    web: Packed
    life: Life
    year: Conditions
    solver: Solver
    times: FloatArray
    samples: FloatArray
    flows: FloatArray
    heartbeat: Callable[[], object]

    def __post_init__(self) -> None:
        self.count = len(self.web.kind)
        self.spawners = np.flatnonzero(self.web.spawns)
        self.floor = np.where(self.web.kind < DETRITUS, self.life.threshold, 0.0)
        self.area, self.gonads = np.zeros(self.count), np.zeros(self.count)
        self.vanished = np.full(self.count, np.nan)
        self.alive = np.ones(self.count, dtype=bool)
        self.flows[:] = 0
        self.time, self.sampled, self.culprit = 0.0, 0, 0

    def _rates(self, time: float, state: FloatArray) -> FloatArray:
        self.gonads[self.spawners] = state[self.count :]
        rates = self.core.rates(state[: self.count] * self.alive, self.gonads)
        return np.concatenate([rates[: self.count], rates[self.count + self.spawners]])

    def _jacobian(self, time: float, state: FloatArray) -> FloatArray:
        rates, spawning = season_jacobian(self.web, self.year, state[: self.count] * self.alive)
        whole = np.zeros((len(state), len(state)))
        whole[:, : self.count] = np.vstack([rates, spawning[self.spawners]]) * self.alive
        loss = self.year.fishing[self.spawners] * self.web.fish_gonads
        whole[self.count :, self.count :] = -np.diag(loss)
        return whole

    def _biomass(self, curve: DenseOutput, times: FloatArray) -> FloatArray:
        return np.maximum(curve(times)[: self.count].T, self.floor) * self.alive

    def _record(self, curve: DenseOutput, until: float) -> None:
        span = until - self.time
        at_nodes = self._biomass(curve, self.time + span * _NODES)
        self.area += span * _WEIGHTS @ at_nodes
        for weight, biomass in zip(_WEIGHTS, at_nodes, strict=True) if self.flows.size else ():
            self.flows += span * weight * self.core.rates(biomass, self.gonads)[2 * self.count :]
        passed = slice(self.sampled, int(np.searchsorted(self.times, until, side="right")))
        if passed.stop > passed.start:
            self.samples[passed] = self._biomass(curve, self.times[passed])
        self.time, self.sampled = until, passed.stop

    def _first_death(self, curve: DenseOutput, state: FloatArray) -> tuple[float, int] | None:
        # Below atol the solver's sign means nothing, so only a threshold above it can kill.
        dying = self.alive & (state[: self.count] < self.floor) & (self.floor > self.solver.atol)

        def crossing(guild: int) -> float:
            def margin(time: float) -> float:
                return curve(time)[guild] - self.floor[guild]

            crosses = margin(self.time) > 0 > margin(curve.t)
            return brentq(margin, self.time, curve.t) if crosses else self.time

        return min(
            ((crossing(guild), guild) for guild in np.flatnonzero(dying).tolist()), default=None
        )

    def _begin(self, state: FloatArray) -> LSODA:
        rtol, atol = max(self.solver.rtol, 1e-13), self.solver.atol
        return LSODA(
            self._rates,
            self.time,
            state,
            self.life.season,
            rtol=rtol,
            atol=atol,
            jac=self._jacobian,
        )

    def run(self, biomass: FloatArray) -> Ending:
        """Integrate from `biomass`, leaving the last biomasses in `end` and `gonads`."""
        self.core.open_season()
        self.alive = (biomass > 0) | (self.floor == 0)
        with warnings.catch_warnings(), np.errstate(all="ignore"):
            warnings.filterwarnings("ignore", "lsoda")  # its failures become a status
            status = self._integrate(np.concatenate([biomass, np.zeros(len(self.spawners))]))
        return Ending(status, self.culprit, self.time, self.sampled, self.vanished.tolist())

    def _integrate(self, state: FloatArray) -> Status:
        method = self._begin(state)
        for _ in range(self.solver.max_steps):
            method.step()
            self.heartbeat()
            if method.status == "failed" or not np.isfinite(method.y).all():
                rates = self._rates(self.time, state)
                broken = Status.STEP_TOO_SMALL if np.isfinite(rates).all() else Status.NOT_FINITE
                return self._fail(broken, state)
            state, curve = method.y.copy(), method.dense_output()
            death = self._first_death(curve, state)
            self._record(curve, death[0] if death else method.t)
            if death:
                state, guild = curve(self.time), death[1]
                self.alive[guild], self.vanished[guild], state[guild] = False, self.time, 0
                state[self.count :] *= self.alive[self.spawners]
                method = self._begin(state)
            if state[: self.count].max() > self.life.ceiling:
                self.culprit = int(state[: self.count].argmax())
                return Status.EXPLODED
            if self.time >= self.life.season:
                self.end = np.maximum(state[: self.count], self.floor) * self.alive
                self.gonads[self.spawners] = np.maximum(state[self.count :], 0)
                return Status.OK
        return self._fail(Status.TOO_MANY_STEPS, state)

    def _fail(self, status: Status, state: FloatArray) -> Status:
        speed = np.abs(self._rates(self.time, state)) / (np.abs(state) + self.solver.atol)
        self.culprit = int(
            np.nan_to_num(speed[: self.count] * (self.floor > 0), nan=np.inf).argmax()
        )
        return status
