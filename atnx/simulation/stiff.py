"""A season on SciPy's Radau, with the compiled rates and the analytic Jacobian.

Radau keeps all its state in Python objects, so it is safe in threads and frees what it takes.
LSODA is neither on every version of SciPy.
"""

import math
from collections.abc import Callable

import numpy as np
from scipy.integrate import DenseOutput, Radau
from scipy.optimize import brentq

from atnx._common.typing import FloatArray
from atnx._ext.years import Years
from atnx.model.schema import DETRITUS
from atnx.simulation.course import Course
from atnx.simulation.jacobian import season_jacobian
from atnx.simulation.solver import Ending, Solver, Status
from atnx.simulation.varying import in_one

# Gauss's five-point rule on a piece from 0 to 1. It integrates exp(2 t) to within 4e-10.
_NODES, _WEIGHTS = (np.polynomial.legendre.leggauss(5) + np.array([[1], [0]])) / 2
_MOST_LOG_CHANGE = 2.0
_MOST_PIECES = 500
# The parts of a step at which a trough is looked for.
_PROBES = np.linspace(0, 1, 9)
# The least that SciPy takes. A logarithm's absolute error is the biomass's relative one.
_NO_RTOL = 2.3e-14
# A trial step may stray this far in log biomass, and its rates stay finite.
_LEAST_LOG, _MOST_LOG = -260.0, 100.0


class StiffSeason:
    """The season that `core` has open, in one set of its course.

    The state is the log biomass of living guilds, and the amount of detritus and nutrients.
    Gonads act on nothing, so they are integrated afterwards, like the means and the flows.
    """

    def __init__(
        self,
        core: Years,
        course: Course,
        which: int,
        solver: Solver,
        heartbeat: Callable[[int], object] | None,
    ) -> None:
        self._core, self._solver, self._heartbeat = core, solver, heartbeat
        self._times, self._life = course.times, in_one(course.life, core.done, which)
        self._web = in_one(course.web, core.done, which)
        year = in_one(course.yearly, core.done, which)
        self._year = year._replace(
            inverse_capacity=year.inverse_capacity / in_one(course.capacity, core.done, which),
            fishing=core.fishing,
        )
        self._gonad_loss = self._year.fishing * self._web.fish_gonads
        self._pools = self._web.kind >= DETRITUS
        self._floor = np.log(self._life.threshold)
        self._time, self._sampled, self._culprit = 0.0, 0, 0
        self.mean, self.end, self.gonads = np.zeros((3, len(self._pools)))
        self.vanished = np.full(len(self._pools), np.nan)

    def run(self, biomass: FloatArray, samples: FloatArray, flows: FloatArray) -> Ending:
        """Integrate from `biomass`, and fill `samples`, `flows` and the public attributes."""
        self._alive = (biomass > 0) & ~self._pools
        self._samples, self._flows = samples, flows
        flows[:] = 0
        with np.errstate(all="ignore"):
            status = self._integrate(np.where(self._alive, np.log(biomass), biomass))
        return Ending(status, self._culprit, self._time, self._sampled, self.vanished.tolist())

    def _biomass(self, state: FloatArray) -> FloatArray:
        grown = np.exp(np.minimum(np.maximum(state, _LEAST_LOG), _MOST_LOG))
        return np.where(self._alive, grown, state * self._pools)

    def _rates(self, time: float, state: FloatArray) -> FloatArray:
        biomass = self._biomass(state)
        rates = self._core.rates(biomass[None])[0][0]
        rates[(biomass <= 0) & (rates < 0)] = 0  # an empty pool cannot be overdrawn
        return np.divide(rates, biomass, out=rates, where=self._alive)

    def _jacobian(self, time: float, state: FloatArray) -> FloatArray:
        biomass = self._biomass(state)
        scale, moving = np.where(self._alive, biomass, 1.0), self._alive | self._pools
        slopes = season_jacobian(self._web, self._year, biomass) * scale / scale[:, None]
        slopes -= np.diag(self._rates(time, state) * self._alive)
        return np.where(moving & moving[:, None] & np.isfinite(slopes), slopes, 0.0)

    def _begin(self, state: FloatArray) -> Radau:
        # The error is estimated at order 3, and the result has order 5. Hairer and Wanner's RADAU5
        # allows for that in this way.
        slack = max(0.1 * self._solver.rtol ** (-1 / 3), 1)
        rtol = slack * self._solver.rtol
        method = Radau(
            self._rates,
            self._time,
            state,
            self._life.season,
            first_step=1e-6 * (self._life.season - self._time),
            rtol=rtol,
            atol=np.where(self._pools, slack * self._solver.atol, rtol),
            jac=self._jacobian,
        )
        method.rtol = np.where(self._pools, rtol, _NO_RTOL)  # its constructor takes only one
        return method

    def _integrate(self, state: FloatArray) -> Status:
        if not np.isfinite(self._rates(self._time, state)).all():
            return self._fail(Status.NOT_FINITE, state)
        method = self._begin(state)
        for _ in range(self._solver.max_steps):
            if self._heartbeat:
                self._heartbeat(self._core.done)
            try:
                method.step()
            except ValueError:  # SciPy's linear algebra refuses what is not finite
                return self._fail(Status.NOT_FINITE, state)
            if method.status == "failed":
                return self._fail(Status.STEP_TOO_SMALL, state)
            curve = method.dense_output()
            probes = curve(curve.t_old + (curve.t - curve.t_old) * _PROBES)
            death = self._first_death(curve, probes)
            self._record(curve, probes, death[0] if death else method.t)
            state = curve(self._time) if death else method.y
            if death:
                guild = death[1]
                self._alive[guild], self.vanished[guild] = False, self._time
                state[guild] = self.gonads[guild] = 0
            self.end = np.maximum(self._biomass(state), 0)
            if self.end.max() > self._life.ceiling:
                self._culprit = int(self.end.argmax())
                return Status.EXPLODED
            if self._time >= self._life.season:
                return Status.OK
            if death:
                method = self._begin(state)
        return self._fail(Status.TOO_MANY_STEPS, state)

    def _first_death(self, curve: DenseOutput, probes: FloatArray) -> tuple[float, int] | None:
        """Return the first time in a step at which a guild falls to its threshold, and which."""
        below = (probes < self._floor[:, None]) & self._alive[:, None]

        def crossing(guild: int) -> float:
            def margin(time: float) -> float:
                return curve(time)[guild] - self._floor[guild]

            after = curve.t_old + (curve.t - curve.t_old) * _PROBES[1 + below[guild, 1:].argmax()]
            crosses = margin(self._time) > 0 > margin(after)
            return min(brentq(margin, self._time, after), curve.t) if crosses else self._time

        dying = np.flatnonzero(below[:, 1:].any(axis=1)).tolist()
        return min(((crossing(guild), guild) for guild in dying), default=None)

    def _record(self, curve: DenseOutput, probes: FloatArray, until: float) -> None:
        """Add the part of a step up to `until` to the integrals, and take its samples."""
        span, season = until - self._time, self._life.season
        # A logarithm that falls in a straight line allows any step, but its integral does not.
        fastest = np.abs(np.diff(probes[self._alive])).max(initial=0) * (len(_PROBES) - 1)
        change = fastest * span / (curve.t - curve.t_old) + span * self._gonad_loss.max()
        pieces = min(math.floor(change / _MOST_LOG_CHANGE) + 1, _MOST_PIECES)
        times = self._time + span / pieces * (np.arange(pieces)[:, None] + _NODES).ravel()
        weights = span / pieces * np.tile(_WEIGHTS, pieces)
        biomass = np.maximum(self._biomass(curve(times).T), 0)
        self.mean += weights @ biomass / season
        if self._flows.size or self._web.spawns.any():
            _, spawning, flows = self._core.rates(biomass)
            self.gonads += weights @ (spawning * np.exp(np.outer(times - season, self._gonad_loss)))
            self._flows += weights @ flows
        passed = slice(self._sampled, int(np.searchsorted(self._times, until, side="right")))
        if passed.stop > passed.start:
            self._samples[passed] = np.maximum(self._biomass(curve(self._times[passed]).T), 0)
        self._time, self._sampled = until, passed.stop

    def _fail(self, status: Status, state: FloatArray) -> Status:
        """Blame the living guild that changes fastest."""
        speed = np.nan_to_num(np.abs(self._rates(self._time, state)), nan=np.inf)
        self._culprit = int(np.where(self._alive, speed, 0).argmax())
        return status
