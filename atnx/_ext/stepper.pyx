"""The Dormand-Prince 5(4) method, with error control and dense output."""

cimport cython
from cpython.exc cimport PyErr_CheckSignals
from libc.math cimport INFINITY, NAN, exp, fabs, isfinite, log, log2, sqrt
from libc.string cimport memset

from atnx._ext.bounds cimport (
    above_ceiling,
    crossing,
    enforce_floors,
    is_living,
    open_state,
    part_to_keep,
)
from atnx._ext.flows cimport Flows
from atnx._ext.layout cimport DETRITUS
from atnx._ext.memory cimport release, take
from atnx._ext.tableau cimport ERRORS, STAGES, WEIGHTS, dense_weights, weighted_stages
from atnx._ext.web cimport LOG2_E

# A proportional-integral controller, which holds the step steady at the limit of stability.
cdef double SAFETY = 0.85, PROPORTIONAL = 0.24, INTEGRAL = 0.08
# The estimated error, in tolerances, at which a step is rejected. The controller aims at 0.7.
cdef double MOST_ERROR = 2
# The share of the rest of the season over which an integral is counted on to go on growing.
cdef double OUTLOOK = 0.1

# Blocks of links between two looks at Ctrl-C: some hundredths of a second.
cdef long long PAUSE_EVERY = 10_000_000


@cython.final
cdef class Stepper:
    """Carries a web through a season, and integrates its biomasses and flows on the way."""

    def __cinit__(self, Flows flows not None, solver, double ceiling):
        self.flows, self.ceiling = flows, ceiling
        self.step.rtol, self.step.atol = solver.rtol, solver.atol
        # How many doublings below its threshold a step may leave a guild that dies.
        self.margin = max(100 * self.step.rtol, 1e-9)
        self.max_steps = solver.max_steps
        self.stiff_steps = solver.stiff_steps(flows.guilds, flows.links)

    def __dealloc__(self):
        release(&self.arena)

    cdef int allocate(self) except -1 nogil:
        """Make buffers for the current layout."""
        cdef int j
        cdef size_t size = 4 * self.flows.size * sizeof(double)
        cdef size_t flow_size = 4 * self.flows.flow_size * sizeof(double)
        release(&self.arena)
        self.step.state = <double *> take(&self.arena, size)
        self.step.trial = <double *> take(&self.arena, size)
        self.step.area = <double *> take(&self.arena, size)
        self.step.trial_area = <double *> take(&self.arena, size)
        self.step.floor = <double *> take(&self.arena, size)
        self.step.ceiling = <double *> take(&self.arena, size)
        self.opening = <double *> take(&self.arena, size)
        self.stage = <double *> take(&self.arena, size)
        self.flow_area = <double *> take(&self.arena, flow_size)
        for j in range(7):
            self.step.slope[j] = <double *> take(&self.arena, size)
            self.step.biomass[j] = <double *> take(&self.arena, size)
            self.flow[j] = self.flow_area
            if self.flows.with_flows:
                self.flow[j] = <double *> take(&self.arena, flow_size)
        return 0

    cdef inline void begin(self, const double *biomass, double duration) noexcept nogil:
        cdef int at, copy
        cdef Pace *pace
        self.flows.pack(biomass, self.opening)
        open_state(self.flows, &self.step, self.opening, self.ceiling, log2(self.ceiling))
        memset(self.step.area, 0, 4 * self.flows.web.blocks * sizeof(double))
        if self.flows.with_flows:
            memset(self.flow_area, 0, 4 * self.flows.flow_size * sizeof(double))
        for at in range(self.flows.copies * self.flows.guilds):
            self.vanished[at] = NAN
        self.duration = duration
        self.evaluate(self.step.state, 0)
        for copy in range(self.flows.copies):
            pace = &self.pace[copy]
            pace.time, pace.growth_limit = 0, 10
            pace.attempts = pace.accepted = pace.sampled = pace.stiff_signs = 0
            pace.step = pace.first_step if pace.first_step > 0 else self.opening_step(copy)

    cdef int advance(self, const double *biomass, double duration) except -1 nogil:
        """Integrate biomasses by copy and guild from time 0 to `duration`. Return the status."""
        cdef int copy, status
        cdef bint strayed, moved
        cdef double errors[4]
        self.begin(biomass, duration)
        while self.choose_steps():
            self.pause(6 * (self.flows.flow_size + 2 * self.flows.size + 10))
            self.attempt()
            strayed = self.flows.kernels.judge(&self.flows.web, &self.step, errors)
            moved = False
            for copy in range(self.flows.copies):
                if self.step.length[copy] > 0:
                    status = self.review(copy, errors[copy], strayed)
                    if status != OK:
                        return self.fail(status)
                    moved |= self.step.length[copy] > 0
            if moved and self.accept(strayed) != OK:
                return EXPLODED
        return OK

    cdef inline bint choose_steps(self) noexcept nogil:
        """Set each lane's step, which is 0 once its season is over. Return whether any is left."""
        cdef int lane
        cdef double left
        cdef double *length = self.step.length
        cdef Pace *pace
        for lane in range(4):
            pace = &self.pace[lane if self.flows.web.replicated else 0]
            left = self.duration - pace.time
            # A step is stretched to reach the end, but not one that has just been shortened.
            pace.last = (1.01 if pace.growth_limit > 1 else 1) * pace.step >= left
            length[lane], self.step.outlook[lane] = left if pace.last else pace.step, OUTLOOK * left
        return length[0] + length[1] + length[2] + length[3] > 0

    cdef inline int review(self, int copy, double error, bint strayed) noexcept nogil:
        """Accept a copy's step, or else set it to 0 and shorten the next. Return the status."""
        cdef Pace *pace = &self.pace[copy]
        cdef double part = 0.2, step = self.step.length[copy]
        pace.attempts += 1
        error /= MOST_ERROR * MOST_ERROR * self.flows.variables
        pace.log_error = 0.5 * log(error + 1e-20)
        if pace.attempts > self.max_steps:
            return TOO_MANY_STEPS
        if pace.log_error <= 0:
            part = part_to_keep(self.flows, &self.step, copy, self.margin) if strayed else 1
        elif isfinite(error):
            part = max(SAFETY * exp(-0.2 * pace.log_error), part)
        if part == 1:
            pace.accepted += 1
            if pace.accepted % 8 == 0 and self.duration - pace.time > self.stiff_steps * step:
                pace.stiff_signs += 1 if self.at_stability_limit(copy) else -(pace.stiff_signs > 0)
            return STIFF if pace.stiff_signs == 10 else OK

        self.rejections += 1
        self.step.length[copy], pace.growth_limit, pace.step = 0, 1, part * step
        if pace.log_error <= 0 or pace.step > 1e-15 * pace.time + 1e-100:
            return OK
        return STEP_TOO_SMALL if isfinite(error) else NOT_FINITE

    cdef inline int accept(self, bint strayed) noexcept nogil:
        """Let the trial become the state of the copies that take their step."""
        cdef int copy
        cdef double *flows[6]
        for copy in range(self.flows.copies):
            if self.step.length[copy] > 0:
                self.sample(copy)
                if strayed:
                    self.note_vanishing(copy)
                self.move_on(copy)
            elif self.pace[copy].time < self.duration:
                self.undo(copy)
        if self.flows.with_flows:
            weighted_stages(self.flow, flows)
            self.flows.kernels.combine(
                self.flow_area, self.flow_area, self.step.length, WEIGHTS, flows, 5,
                self.flows.flow_size,
            )
        self.step.state, self.step.trial = self.step.trial, self.step.state
        self.step.area, self.step.trial_area = self.step.trial_area, self.step.area
        self.step.slope[0], self.step.slope[6] = self.step.slope[6], self.step.slope[0]
        self.step.biomass[0], self.step.biomass[6] = self.step.biomass[6], self.step.biomass[0]
        self.flow[0], self.flow[6] = self.flow[6], self.flow[0]
        if strayed:
            self.culprit = above_ceiling(self.flows, &self.step)
            if self.culprit >= 0:
                return EXPLODED
            self.culprit = 0
            if enforce_floors(self.flows, &self.step):
                self.evaluate(self.step.state, 0)
        return OK

    cdef void undo(self, int copy) noexcept nogil:
        """Leave one of four copies where it was, while the others take their step."""
        cdef int cell, j
        for cell in range(copy, 4 * self.flows.size, 4):
            self.step.trial[cell] = self.step.state[cell]
            self.step.trial_area[cell] = self.step.area[cell]
            self.step.slope[6][cell] = self.step.slope[0][cell]
            self.step.biomass[6][cell] = self.step.biomass[0][cell]
        # Every stage, since a step of 0 would not keep what is not finite out of the integral.
        for j in range(1, 7 if self.flows.with_flows else 0):
            for cell in range(copy, 4 * self.flows.flow_size, 4):
                self.flow[j][cell] = self.flow[0][cell]

    cdef inline void move_on(self, int copy) noexcept nogil:
        """Advance a copy's time, and choose its next step."""
        cdef Pace *pace = &self.pace[copy]
        cdef double factor, step = self.step.length[copy]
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
        self.flows.kernels.rates(
            &self.flows.web, state, self.step.biomass[stage], self.step.slope[stage],
            self.flow[stage],
        )
        self.evaluations += 1

    cdef inline void attempt(self) noexcept nogil:
        """Set the trial to the state after one step, and all seven stages."""
        cdef int j, size = self.flows.size
        cdef double *slopes[6]
        for j in range(1, 6):
            self.flows.kernels.combine(
                self.stage, self.step.state, self.step.length, STAGES[j - 1], self.step.slope, j,
                size,
            )
            self.evaluate(self.stage, j)
        weighted_stages(self.step.slope, slopes)
        self.flows.kernels.combine(
            self.step.trial, self.step.state, self.step.length, WEIGHTS, slopes, 5, size
        )
        self.evaluate(self.step.trial, 6)

    cdef inline void sample(self, int copy) noexcept nogil:
        """Interpolate a copy's biomasses at the sample times that this step has passed."""
        cdef Pace *pace = &self.pace[copy]
        cdef int guild, cell, guilds = self.flows.guilds
        cdef double length = self.step.length[copy]
        cdef double until = self.duration if pace.last else pace.time + length
        cdef double weights[6]
        cdef double *slopes[6]
        cdef double *out
        cdef double *biomass = self.step.biomass[1]  # which the step no longer needs
        while pace.sampled < self.sample_count and self.sample_times[pace.sampled] <= until:
            weighted_stages(self.step.slope, slopes)
            dense_weights((self.sample_times[pace.sampled] - pace.time) / length, weights)
            self.flows.kernels.combine(
                self.stage, self.step.state, self.step.length, weights, slopes, 6,
                self.flows.web.blocks,
            )
            self.flows.kernels.biomasses(&self.flows.web, self.stage, biomass)
            out = self.samples + (pace.sampled * self.flows.copies + copy) * guilds
            for guild in range(guilds):
                cell = self.flows.cell[guild] + copy
                # A dip within the margin, which the step itself survives, is no extinction.
                if self.flows.cell[guild] < 0 or (
                    max(self.stage[cell], self.step.trial[cell]) < self.step.floor[cell]
                ):
                    out[guild] = 0
                else:
                    out[guild] = max(biomass[cell], 0)
            pace.sampled += 1

    cdef double allowed(self, int cell, const double *state) noexcept nogil:
        """Return the error that a guild's cell is allowed."""
        if self.flows.web.block[cell // 4].logarithmic[cell % 4]:
            return self.step.rtol * LOG2_E
        return self.step.atol + self.step.rtol * fabs(state[cell])

    cdef double opening_step(self, int copy) noexcept nogil:
        """Return a step in which the biomasses change by about a hundredth."""
        cdef int cell = copy
        cdef double allowed, size = 0, speed = 0
        while cell < 4 * self.flows.web.blocks:
            allowed = self.allowed(cell, self.step.state)
            size += ((self.step.state[cell] + LOG2_E * is_living(self.flows, cell)) / allowed) ** 2
            speed += (self.step.slope[0][cell] / allowed) ** 2
            cell += self.flows.copies
        if 0 < speed < INFINITY and size > 0:
            return min(0.01 * sqrt(size / speed), self.duration)
        return 1e-6 * self.duration

    cdef void note_vanishing(self, int copy) noexcept nogil:
        """Find, on the dense output, when each guild that ends the step below its floor met it."""
        cdef int guild, cell
        cdef double part
        for guild in range(self.flows.guilds):
            cell = self.flows.cell[guild] + copy
            if self.flows.cell[guild] < 0 or self.flows.kind[guild] >= DETRITUS:
                continue
            if self.step.trial[cell] < self.step.floor[cell]:
                part = crossing(&self.step, cell, self.step.floor[cell], 1)
                self.vanished[copy * self.flows.guilds + guild] = (
                    self.pace[copy].time + part * self.step.length[copy]
                )

    cdef bint at_stability_limit(self, int copy) noexcept nogil:
        """Estimate the fastest rate from the last two stages, which are at the same time."""
        cdef int cell = copy
        cdef double allowed, slopes = 0, states = 0, step = self.step.length[copy]
        while cell < 4 * self.flows.size:
            if cell < 4 * self.flows.web.blocks:
                allowed = self.allowed(cell, self.step.trial)
            else:
                allowed = self.step.rtol * fabs(self.step.trial[cell]) + 1e-150
            slopes += ((self.step.slope[6][cell] - self.step.slope[5][cell]) / allowed) ** 2
            states += ((self.step.trial[cell] - self.stage[cell]) / allowed) ** 2
            cell += self.flows.copies
        # The method is stable up to a step times rate of 3.3.
        return step * step * slopes > 2.5 * 2.5 * states

    cdef int fail(self, int status) noexcept nogil:
        """Blame the guild whose rate is not a number, or else the one with the largest error."""
        cdef int guild, cell, j
        cdef double error, worst = -1
        cdef double *slopes[6]
        weighted_stages(self.step.slope, slopes)
        for guild in range(self.flows.guilds):
            cell = self.flows.cell[guild]
            if cell < 0:
                continue
            error = 0
            for j in range(6):
                error += ERRORS[j] * slopes[j][cell]
            error = fabs(error) / self.allowed(cell, self.step.state)
            if not isfinite(error):
                error = 1e300
            if not isfinite(slopes[0][cell]) and self.flows.kind[guild] < DETRITUS:
                error = INFINITY
            if error > worst:
                self.culprit, worst = guild, error
        return status
