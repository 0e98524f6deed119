"""The Dormand-Prince 5(4) method, with error control and dense output."""

cimport cython
from cpython.exc cimport PyErr_CheckSignals
from libc.math cimport INFINITY, exp, fabs, isfinite, log, sqrt
from libc.string cimport memset

from atnx._ext.flows cimport DETRITUS, Flows
from atnx._ext.memory cimport release, take
from atnx._ext.web cimport Verdict

cdef double[5][5] STAGES = [
    [1.0 / 5, 0, 0, 0, 0],
    [3.0 / 40, 9.0 / 40, 0, 0, 0],
    [44.0 / 45, -56.0 / 15, 32.0 / 9, 0, 0],
    [19372.0 / 6561, -25360.0 / 2187, 64448.0 / 6561, -212.0 / 729, 0],
    [9017.0 / 3168, -355.0 / 33, 46732.0 / 5247, 49.0 / 176, -5103.0 / 18656],
]
# The second stage has no weight in any of these, so they list stages 1, 3, 4, 5, 6 and 7.
cdef double[6] NODES = [0, 3.0 / 10, 4.0 / 5, 8.0 / 9, 1, 1]
cdef double[6] WEIGHTS = [35.0 / 384, 500.0 / 1113, 125.0 / 192, -2187.0 / 6784, 11.0 / 84, 0]
cdef double[6] ERRORS = [
    71.0 / 57600, -71.0 / 16695, 71.0 / 1920, -17253.0 / 339200, 22.0 / 525, -1.0 / 40
]
cdef double[6] DENSE = [
    -12715105075.0 / 11282082432.0,
    87487479700.0 / 32700410799.0,
    -10690763975.0 / 1880347072.0,
    701980252875.0 / 199316789632.0,
    -1453857185.0 / 822651844.0,
    69997945.0 / 29380423.0,
]

# A proportional-integral controller, which holds the step steady at the limit of stability.
cdef double SAFETY = 0.9, PROPORTIONAL = 0.17, INTEGRAL = 0.04

# Blocks of links between two looks at Ctrl-C: some hundredths of a second.
cdef long long PAUSE_EVERY = 10_000_000


cdef inline void weighted_stages(double **stages, double **out) noexcept nogil:
    cdef int j
    out[0] = stages[0]
    for j in range(1, 6):
        out[j] = stages[j + 1]


cdef void dense_weights(double part, double *out) noexcept nogil:
    """Set the stages' weights for the state at `part` of a step."""
    cdef int j
    cdef double first, last, inner
    for j in range(6):
        first, last = j == 0, j == 5
        inner = 2 * WEIGHTS[j] - first - last + (1 - part) * DENSE[j]
        out[j] = part * (WEIGHTS[j] + (1 - part) * (first - WEIGHTS[j] + part * inner))


@cython.final
cdef class Stepper:
    """Carries a packed state through a season, and integrates biomasses and flows on the way."""

    def __cinit__(self, Flows flows not None, solver, double threshold, double ceiling):
        self.flows, self.threshold, self.ceiling = flows, threshold, ceiling
        self.rtol, self.atol = solver.rtol, solver.atol
        self.max_steps, self.stiff_steps = solver.max_steps, solver.stiff_steps

    def __dealloc__(self):
        release(&self.arena)

    cdef int allocate(self) except -1 nogil:
        """Make buffers for the current layout."""
        cdef int j, guild, copy
        cdef size_t size = 4 * self.flows.size * sizeof(double)
        cdef size_t flow_size = 4 * self.flows.flow_size * sizeof(double)
        release(&self.arena)
        self.state = <double *> take(&self.arena, size)
        self.trial = <double *> take(&self.arena, size)
        self.stage = <double *> take(&self.arena, size)
        self.floor = <double *> take(&self.arena, size)
        self.area = <double *> take(&self.arena, size)
        self.flow_area = <double *> take(&self.arena, flow_size)
        for j in range(7):
            self.slope[j] = <double *> take(&self.arena, size)
            self.flow[j] = self.flow_area
            if self.with_flows:
                self.flow[j] = <double *> take(&self.arena, flow_size)
        for guild in range(self.flows.guilds):
            if self.flows.cell[guild] >= 0 and self.flows.kind[guild] < DETRITUS:
                for copy in range(self.flows.copies):
                    self.floor[self.flows.cell[guild] + copy] = self.threshold
        return 0

    cdef int advance(self, double duration) except -1 nogil:
        """Integrate from time 0 to `duration`, and return the status."""
        cdef double step, factor, growth_limit = 10, log_error, log_previous = 0
        cdef long long attempts = 0, accepted = 0
        cdef int status, stiff_signs = 0
        cdef bint last
        cdef double *slopes[6]
        cdef Verdict verdict
        memset(self.area, 0, 4 * self.flows.size * sizeof(double))
        if self.with_flows:
            memset(self.flow_area, 0, 4 * self.flows.flow_size * sizeof(double))
        self.time, self.sampled = 0, 0
        self.evaluate(self.state, 0)
        step = self.first_step if self.first_step > 0 else self.opening_step(duration)

        while self.time < duration:
            attempts += 1
            if attempts > self.max_steps:
                return self.fail(TOO_MANY_STEPS)
            self.pause(6 * (self.flows.flow_size + 2 * self.flows.size + 10))
            last = self.time + 1.01 * step >= duration
            if last:
                step = duration - self.time
            self.attempt(step)
            weighted_stages(self.slope, slopes)
            verdict = self.flows.kernels.judge(
                self.state, self.trial, step, ERRORS, slopes, self.rtol, self.atol,
                self.floor, self.ceiling, self.flows.size, self.flows.web.replicated,
            )
            log_error = 0.5 * log(verdict.error / self.flows.variables + 1e-20)
            if not log_error <= 0 or (verdict.unusual and self.goes_negative()):
                self.rejections += 1
                factor = SAFETY * exp(-0.2 * log_error) if log_error > 0 else 0.5
                step *= max(factor, 0.2)
                growth_limit = 1
                if not step > 1e-15 * self.time + 1e-100:
                    return self.fail(STEP_TOO_SMALL if isfinite(log_error) else NOT_FINITE)
                continue

            accepted += 1
            if accepted % 8 == 0 and duration - self.time > self.stiff_steps * step:
                stiff_signs = max(stiff_signs + (1 if self.at_stability_limit(step) else -1), 0)
                if stiff_signs == 10:
                    return self.fail(STIFF)
            self.accumulate(step)
            if self.sampled < self.sample_count:
                self.sample(step, duration if last else self.time + step)
            if verdict.unusual:
                self.note_vanishing(step)
            self.time = duration if last else self.time + step
            self.state, self.trial = self.trial, self.state
            self.slope[0], self.slope[6] = self.slope[6], self.slope[0]
            self.flow[0], self.flow[6] = self.flow[6], self.flow[0]
            if verdict.unusual:
                status = self.enforce_bounds()
                if status != OK:
                    return status
                self.evaluate(self.state, 0)

            if accepted == 1:
                # The next season is likely to open as this one did.
                self.first_step = step * min(SAFETY * exp(-0.2 * log_error), growth_limit)
                log_previous = log_error
            factor = SAFETY * exp(INTEGRAL * log_previous - PROPORTIONAL * log_error)
            step *= min(factor, growth_limit)
            growth_limit, log_previous = 10, max(log_error, -9)
        return OK

    cdef inline int pause(self, long long work) except -1 nogil:
        """Count work, and now and then let Python handle Ctrl-C and report progress."""
        self.work += work
        if self.work > PAUSE_EVERY:
            self.work = 0
            with gil:
                PyErr_CheckSignals()
                if self.heartbeat is not None:
                    self.heartbeat(self.seasons)
        return 0

    cdef inline void evaluate(self, const double *state, int stage) noexcept nogil:
        self.flows.kernels.rates(&self.flows.web, state, self.slope[stage], self.flow[stage])
        self.evaluations += 1

    cdef inline void attempt(self, double step) noexcept nogil:
        """Set `trial` to the state after one step, and all seven slopes."""
        cdef int j, size = self.flows.size
        cdef double *slopes[6]
        for j in range(1, 6):
            self.flows.kernels.combine(
                self.stage, self.state, step, STAGES[j - 1], self.slope, j, size
            )
            self.evaluate(self.stage, j)
        weighted_stages(self.slope, slopes)
        self.flows.kernels.combine(self.trial, self.state, step, WEIGHTS, slopes, 5, size)
        self.evaluate(self.trial, 6)

    cdef inline void accumulate(self, double step) noexcept nogil:
        """Add a step to the integrals, just as if they were part of the state."""
        cdef int j
        cdef double weights[5]
        cdef double *terms[6]
        weighted_stages(self.slope, terms)
        for j in range(4):
            weights[j] = step * WEIGHTS[j] * (1 - NODES[j])
        weights[4], terms[4] = 1, self.state
        self.flows.kernels.combine(
            self.area, self.area, step, weights, terms, 5, self.flows.web.blocks
        )
        if self.with_flows:
            weighted_stages(self.flow, terms)
            self.flows.kernels.combine(
                self.flow_area, self.flow_area, step, WEIGHTS, terms, 5, self.flows.flow_size
            )

    cdef void sample(self, double step, double until) noexcept nogil:
        """Interpolate the state at the sample times that this step has passed."""
        cdef int cell, size = self.flows.size
        cdef double weights[6]
        cdef double *slopes[6]
        weighted_stages(self.slope, slopes)
        while self.sampled < self.sample_count and self.sample_times[self.sampled] <= until:
            dense_weights((self.sample_times[self.sampled] - self.time) / step, weights)
            self.flows.kernels.combine(self.stage, self.state, step, weights, slopes, 6, size)
            for cell in range(4 * size):
                if self.stage[cell] < self.floor[cell]:
                    # A dip that the step itself survives is no extinction.
                    self.stage[cell] = self.floor[cell] * (self.trial[cell] >= self.floor[cell])
            self.flows.unpack(
                self.stage, self.samples + self.sampled * self.flows.copies * self.flows.guilds
            )
            self.sampled += 1

    cdef double opening_step(self, double duration) noexcept nogil:
        """Return a step in which the state changes by about a hundredth."""
        cdef int cell
        cdef double allowed, size = 0, speed = 0
        for cell in range(4 * self.flows.web.blocks):
            allowed = self.atol + self.rtol * self.state[cell]
            size += (self.state[cell] / allowed) ** 2
            speed += (self.slope[0][cell] / allowed) ** 2
        if 0 < speed < INFINITY and size > 0:
            return min(0.01 * sqrt(size / speed), duration)
        return 1e-6 * duration

    cdef bint goes_negative(self) noexcept nogil:
        """Return whether the step overshoots zero for a living guild, which no solution does."""
        cdef int cell
        for cell in range(4 * self.flows.size):
            if self.trial[cell] < 0 < self.floor[cell]:
                return True
        return False

    cdef void note_vanishing(self, double step) noexcept nogil:
        """Find, on the dense output, when each guild that ends the step below its floor met it."""
        cdef int guild, copy, cell, j
        cdef double low, high, value
        cdef double weights[6]
        cdef double *slopes[6]
        weighted_stages(self.slope, slopes)
        for guild in range(self.flows.guilds):
            for copy in range(self.flows.copies if self.flows.cell[guild] >= 0 else 0):
                cell = self.flows.cell[guild] + copy
                if not 0 < self.trial[cell] < self.floor[cell]:
                    continue
                low, high = 0, 1
                while high - low > 1e-9:
                    dense_weights((low + high) / 2, weights)
                    value = self.state[cell]
                    for j in range(6):
                        value += step * weights[j] * slopes[j][cell]
                    if value < self.floor[cell]:
                        high = (low + high) / 2
                    else:
                        low = (low + high) / 2
                self.vanished[copy * self.flows.guilds + guild] = self.time + high * step

    cdef int enforce_bounds(self) noexcept nogil:
        """Empty the cells that are below their floor, and stop at one above the ceiling."""
        cdef int guild, copy, cell, gonads
        for guild in range(self.flows.guilds):
            gonads = self.flows.gonad_cell(guild)
            for copy in range(self.flows.copies if self.flows.cell[guild] >= 0 else 0):
                cell = self.flows.cell[guild] + copy
                if self.state[cell] > self.ceiling:
                    self.culprit = guild
                    return EXPLODED
                if self.state[cell] < self.floor[cell]:
                    self.state[cell] = 0
                if gonads >= 0 and (self.state[cell] == 0 or self.state[gonads + copy] < 0):
                    self.state[gonads + copy] = 0
        return OK

    cdef bint at_stability_limit(self, double step) noexcept nogil:
        """Estimate the fastest rate from the last two stages, which are at the same time."""
        cdef int cell
        cdef double allowed, slopes = 0, states = 0
        for cell in range(4 * self.flows.size):
            allowed = self.atol + self.rtol * fabs(self.trial[cell])
            slopes += ((self.slope[6][cell] - self.slope[5][cell]) / allowed) ** 2
            states += ((self.trial[cell] - self.stage[cell]) / allowed) ** 2
        # The method is stable up to a step times rate of 3.3.
        return step * step * slopes > 2.5 * 2.5 * states

    cdef int fail(self, int status) noexcept nogil:
        """Blame the guild whose rate is not a number, or else the one with the largest error."""
        cdef int guild, cell, j
        cdef double error, worst = -1
        cdef double *slopes[6]
        weighted_stages(self.slope, slopes)
        for guild in range(self.flows.guilds):
            cell = self.flows.cell[guild]
            if cell < 0:
                continue
            error = 0
            for j in range(6):
                error += ERRORS[j] * slopes[j][cell]
            error = fabs(error) / (self.atol + self.rtol * self.state[cell])
            if not isfinite(error):
                error = 1e300
            if not isfinite(slopes[0][cell]) and self.flows.kind[guild] < DETRITUS:
                error = INFINITY
            if error > worst:
                self.culprit, worst = guild, error
        return status
