"""The Dormand-Prince 5(4) method, with error control and dense output."""

cimport cython
from cpython.exc cimport PyErr_CheckSignals
from libc.math cimport INFINITY, exp, fabs, isfinite, log, sqrt
from libc.string cimport memset

from atnx._ext.flows cimport DETRITUS, Flows
from atnx._ext.memory cimport release, take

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
cdef double[1] ONE = [1]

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
            if self.flows.with_flows:
                self.flow[j] = <double *> take(&self.arena, flow_size)
        for guild in range(self.flows.guilds):
            if self.flows.cell[guild] >= 0 and self.flows.kind[guild] < DETRITUS:
                for copy in range(self.flows.copies):
                    self.floor[self.flows.cell[guild] + copy] = self.threshold
        return 0

    cdef int advance(self, double duration) except -1 nogil:
        """Integrate from time 0 to `duration`, and return the status."""
        cdef int copy, status, copies = self.flows.copies
        cdef bint unusual, moved
        cdef double errors[4]
        cdef double *slopes[6]
        cdef Pace *pace
        memset(self.area, 0, 4 * self.flows.size * sizeof(double))
        if self.flows.with_flows:
            memset(self.flow_area, 0, 4 * self.flows.flow_size * sizeof(double))
        self.duration = duration
        self.evaluate(self.state, 0)
        for copy in range(copies):
            pace = &self.pace[copy]
            pace.time, pace.growth_limit = 0, 10
            pace.attempts = pace.accepted = pace.sampled = pace.stiff_signs = 0
            pace.step = pace.first_step if pace.first_step > 0 else self.opening_step(copy)

        while self.choose_steps():
            self.pause(6 * (self.flows.flow_size + 2 * self.flows.size + 10))
            self.attempt()
            weighted_stages(self.slope, slopes)
            unusual = self.flows.kernels.judge(
                errors, self.state, self.trial, self.steps, ERRORS, slopes, self.rtol, self.atol,
                self.floor, self.ceiling, self.flows.size, self.flows.web.replicated,
            )
            moved = False
            for copy in range(copies):
                if self.steps[copy] > 0:
                    status = self.review(copy, errors[copy], unusual)
                    if status != OK:
                        return self.fail(status)
                    moved |= self.steps[copy] > 0
            if not moved:
                continue

            self.accumulate()
            for copy in range(copies):
                if self.steps[copy] > 0:
                    self.sample(copy)
                    if unusual:
                        self.note_vanishing(copy)
                    self.move_on(copy)
                elif self.pace[copy].time < duration:
                    self.undo(copy)
            self.state, self.trial = self.trial, self.state
            self.slope[0], self.slope[6] = self.slope[6], self.slope[0]
            self.flow[0], self.flow[6] = self.flow[6], self.flow[0]
            if unusual:
                status = self.enforce_bounds()
                if status != OK:
                    return status
                self.evaluate(self.state, 0)
        return OK

    cdef inline bint choose_steps(self) noexcept nogil:
        """Set each lane's step, which is 0 once its season is over. Return whether any is left."""
        cdef int lane
        cdef Pace *pace
        for lane in range(4):
            pace = &self.pace[lane if self.flows.web.replicated else 0]
            pace.last = pace.time + 1.01 * pace.step >= self.duration
            self.steps[lane] = self.duration - pace.time if pace.last else pace.step
        return self.steps[0] + self.steps[1] + self.steps[2] + self.steps[3] > 0

    cdef inline int review(self, int copy, double error, bint unusual) noexcept nogil:
        """Accept a copy's step, or else set it to 0 and shorten the next. Return the status."""
        cdef Pace *pace = &self.pace[copy]
        cdef double step = self.steps[copy]
        pace.attempts += 1
        pace.log_error = 0.5 * log(error / self.flows.variables + 1e-20)
        if pace.attempts > self.max_steps:
            return TOO_MANY_STEPS
        if pace.log_error <= 0 and not (unusual and self.goes_negative(copy)):
            pace.accepted += 1
            if pace.accepted % 8 == 0 and self.duration - pace.time > self.stiff_steps * step:
                pace.stiff_signs += 1 if self.at_stability_limit(copy) else -(pace.stiff_signs > 0)
            return STIFF if pace.stiff_signs == 10 else OK

        self.rejections += 1
        self.steps[copy], pace.growth_limit = 0, 1
        step *= max(SAFETY * exp(-0.2 * pace.log_error), 0.2) if pace.log_error > 0 else 0.5
        pace.step = step
        # Among replicates, a step of 0 could not keep what is not finite out of the integrals.
        if step > 1e-15 * pace.time + 1e-100 and (isfinite(error) or self.flows.copies == 1):
            return OK
        return STEP_TOO_SMALL if isfinite(error) else NOT_FINITE

    cdef void undo(self, int copy) noexcept nogil:
        """Leave one of four replicates where it was, while the others take their step."""
        cdef int cell
        for cell in range(copy, 4 * self.flows.size, 4):
            self.trial[cell], self.slope[6][cell] = self.state[cell], self.slope[0][cell]
        for cell in range(copy, 4 * self.flows.flow_size if self.flows.with_flows else 0, 4):
            self.flow[6][cell] = self.flow[0][cell]

    cdef inline void move_on(self, int copy) noexcept nogil:
        """Advance a copy's time, and choose its next step."""
        cdef Pace *pace = &self.pace[copy]
        cdef double factor, step = self.steps[copy]
        pace.time = self.duration if pace.last else pace.time + step
        if pace.accepted == 1:
            # The next season is likely to open as this one did.
            pace.first_step = step * min(SAFETY * exp(-0.2 * pace.log_error), pace.growth_limit)
            pace.log_previous = pace.log_error
        factor = SAFETY * exp(INTEGRAL * pace.log_previous - PROPORTIONAL * pace.log_error)
        pace.step = step * min(factor, pace.growth_limit)
        pace.growth_limit, pace.log_previous = 10, max(pace.log_error, -9)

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

    cdef inline void attempt(self) noexcept nogil:
        """Set `trial` to the state after one step, and all seven slopes."""
        cdef int j, size = self.flows.size
        cdef double *slopes[6]
        for j in range(1, 6):
            self.flows.kernels.combine(
                self.stage, self.state, self.steps, STAGES[j - 1], self.slope, j, size
            )
            self.evaluate(self.stage, j)
        weighted_stages(self.slope, slopes)
        self.flows.kernels.combine(self.trial, self.state, self.steps, WEIGHTS, slopes, 5, size)
        self.evaluate(self.trial, 6)

    cdef inline void accumulate(self) noexcept nogil:
        """Add a step to the integrals, just as if they were part of the state."""
        cdef int j, blocks = self.flows.web.blocks
        cdef double weights[4]
        cdef double *terms[6]
        weighted_stages(self.slope, terms)
        for j in range(4):
            weights[j] = WEIGHTS[j] * (1 - NODES[j])
        self.flows.kernels.combine(self.stage, self.state, self.steps, weights, terms, 4, blocks)
        self.flows.kernels.combine(self.area, self.area, self.steps, ONE, &self.stage, 1, blocks)
        if self.flows.with_flows:
            weighted_stages(self.flow, terms)
            self.flows.kernels.combine(
                self.flow_area, self.flow_area, self.steps, WEIGHTS, terms, 5, self.flows.flow_size
            )

    cdef inline void sample(self, int copy) noexcept nogil:
        """Interpolate a copy's biomasses at the sample times that this step has passed."""
        cdef Pace *pace = &self.pace[copy]
        cdef int guild, cell, guilds = self.flows.guilds
        cdef double until = self.duration if pace.last else pace.time + self.steps[copy]
        cdef double weights[6]
        cdef double *slopes[6]
        cdef double *out
        while pace.sampled < self.sample_count and self.sample_times[pace.sampled] <= until:
            weighted_stages(self.slope, slopes)
            dense_weights((self.sample_times[pace.sampled] - pace.time) / self.steps[copy], weights)
            self.flows.kernels.combine(
                self.stage, self.state, self.steps, weights, slopes, 6, self.flows.web.blocks
            )
            out = self.samples + (pace.sampled * self.flows.copies + copy) * guilds
            for guild in range(guilds):
                cell = self.flows.cell[guild] + copy
                if self.flows.cell[guild] < 0:
                    out[guild] = 0
                elif self.stage[cell] >= self.floor[cell]:
                    out[guild] = self.stage[cell]
                else:
                    # A dip that the step itself survives is no extinction.
                    out[guild] = self.floor[cell] * (self.trial[cell] >= self.floor[cell])
            pace.sampled += 1

    cdef double opening_step(self, int copy) noexcept nogil:
        """Return a step in which the state changes by about a hundredth."""
        cdef int cell = copy
        cdef double allowed, size = 0, speed = 0
        while cell < 4 * self.flows.web.blocks:
            allowed = self.atol + self.rtol * self.state[cell]
            size += (self.state[cell] / allowed) ** 2
            speed += (self.slope[0][cell] / allowed) ** 2
            cell += self.flows.copies
        if 0 < speed < INFINITY and size > 0:
            return min(0.01 * sqrt(size / speed), self.duration)
        return 1e-6 * self.duration

    cdef bint goes_negative(self, int copy) noexcept nogil:
        """Return whether the step overshoots zero for a living guild, which no solution does."""
        cdef int cell = copy
        while cell < 4 * self.flows.size:
            if self.trial[cell] < 0 < self.floor[cell]:
                return True
            cell += self.flows.copies
        return False

    cdef void note_vanishing(self, int copy) noexcept nogil:
        """Find, on the dense output, when each guild that ends the step below its floor met it."""
        cdef int guild, cell, j
        cdef double low, high, value, step = self.steps[copy]
        cdef double weights[6]
        cdef double *slopes[6]
        weighted_stages(self.slope, slopes)
        for guild in range(self.flows.guilds):
            cell = self.flows.cell[guild] + copy
            if self.flows.cell[guild] < 0 or not 0 < self.trial[cell] < self.floor[cell]:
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
            self.vanished[copy * self.flows.guilds + guild] = self.pace[copy].time + high * step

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

    cdef bint at_stability_limit(self, int copy) noexcept nogil:
        """Estimate the fastest rate from the last two stages, which are at the same time."""
        cdef int cell = copy
        cdef double allowed, slopes = 0, states = 0, step = self.steps[copy]
        while cell < 4 * self.flows.size:
            allowed = self.atol + self.rtol * fabs(self.trial[cell])
            slopes += ((self.slope[6][cell] - self.slope[5][cell]) / allowed) ** 2
            states += ((self.trial[cell] - self.stage[cell]) / allowed) ** 2
            cell += self.flows.copies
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
