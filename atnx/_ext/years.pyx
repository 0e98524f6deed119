"""The year loop: a season of flows, then spawning, ageing and stocking."""

cimport cython
cimport numpy as cnp
from libc.math cimport NAN, fabs, isnan
from libc.string cimport memcmp, memcpy, memset

from atnx._ext.flows cimport DETRITUS, INVESTMENT, YEARLY, Flows
from atnx._ext.memory cimport doubles, indices, release, take
from atnx._ext.stepper cimport EXPLODED, FISH_LOST, OK, Stepper

import numpy as np

cnp.import_array()

# Years in a row without change before the rest may be skipped.
cdef int CALM_YEARS = 10


@cython.final
cdef class Years:
    """A run in progress. It works in place on the arrays of `state`, by copy and guild."""

    cdef list keep
    cdef void *arena
    cdef Flows flows
    cdef Stepper stepper
    cdef int guilds, copies, cells

    # Lineages die out as a whole: the stages of a fish, youngest first, or any other guild alone.
    cdef int lineages
    cdef Py_ssize_t *members
    cdef Py_ssize_t *first_member
    cdef Py_ssize_t *is_fish
    cdef double *stocking
    cdef double *success
    cdef double season, stay, last_stay, cap, patience
    cdef bint surplus

    cdef double *yearly[YEARLY]
    cdef Py_ssize_t stride[YEARLY]
    cdef double *capacity
    cdef double *shocks  # or NULL. Each year's factors give way to the biomasses that it opens with
    cdef Py_ssize_t years, first_year

    cdef double *biomass
    cdef double *extinction_year
    cdef double *extinction_day
    cdef double *barren
    cdef double *previous
    cdef double *gonads
    cdef char *present
    cdef bint arranged

    cdef readonly Py_ssize_t done, skipped

    def __cinit__(self, packed, life, yearly, capacity, shocks, state, solver, bint with_flows):
        cdef int j, guilds = len(packed.kind)
        cdef list keep = []
        self.years, self.copies = capacity.shape
        self.keep, self.guilds, self.cells = keep, guilds, self.copies * guilds
        self.flows = Flows(packed, self.copies, solver.vector, with_flows)
        self.stepper = Stepper(self.flows, solver, life.threshold, life.ceiling)
        for j in range(self.copies):
            self.stepper.pace[j].first_step = state.step

        self.lineages = len(life.is_fish)
        self.members = indices(keep, life.members, len(life.members), 0, guilds)
        self.first_member = indices(
            keep, life.first_member, self.lineages + 1, 0, len(life.members) + 1
        )
        self.is_fish = indices(keep, life.is_fish, self.lineages, 0, 2)
        self.stocking = doubles(keep, life.stocking, guilds)
        self.success = doubles(keep, life.success, guilds)
        self.season, self.stay, self.last_stay = life.season, life.stay, life.last_stay
        self.cap, self.patience, self.surplus = life.cap, life.patience, life.surplus

        for j in range(YEARLY):
            self.stride[j] = guilds if yearly[j].ndim == 2 else 0
            self.yearly[j] = doubles(keep, yearly[j], max(self.years * self.stride[j], guilds))
        self.capacity = doubles(keep, capacity, self.years * self.copies)
        if shocks is not None:
            self.shocks = doubles(keep, shocks, self.years * self.cells)

        self.first_year = state.year + 1
        self.biomass = doubles(keep, state.biomass, self.cells)
        self.extinction_year = doubles(keep, state.extinction_year, self.cells)
        self.extinction_day = doubles(keep, state.extinction_day, self.cells)
        self.barren = doubles(keep, state.barren, self.cells)
        self.previous = <double *> take(&self.arena, self.cells * sizeof(double))
        self.gonads = <double *> take(&self.arena, self.cells * sizeof(double))
        self.stepper.vanished = <double *> take(&self.arena, self.cells * sizeof(double))
        self.present = <char *> take(&self.arena, guilds)
        memset(self.present, 1, guilds)
        for j in range(self.copies):
            self.shake(j, 0)
            self.bury(j, state.year)

    def __dealloc__(self):
        release(&self.arena)

    @property
    def steps(self):
        """The step with which each copy would open its next season."""
        return [self.stepper.pace[copy].first_step for copy in range(self.copies)]

    @property
    def culprit(self):
        return self.stepper.culprit

    @property
    def evaluations(self):
        return self.stepper.evaluations

    @property
    def rejections(self):
        return self.stepper.rejections

    def run(self, mean, end, flows, times, samples, bint need_fish, double steady, heartbeat):
        """Run the years that are left, fill the outputs, and return the status."""
        cdef list keep = []
        cdef Py_ssize_t year, links = self.copies * self.flows.links, count = len(times)
        cdef double *means = doubles(keep, mean, self.years * self.cells)
        cdef double *ends = doubles(keep, end, self.years * self.cells)
        cdef double *sums = doubles(keep, flows, self.years * links * self.flows.with_flows)
        cdef double *sampled = doubles(keep, samples, self.years * count * self.cells)
        cdef int status = OK, calm = 0
        self.stepper.sample_times, self.stepper.sample_count = doubles(keep, times, count), count
        self.stepper.heartbeat = heartbeat
        links *= self.flows.with_flows
        with nogil:
            while self.done < self.years and status == OK:
                year = self.stepper.seasons = self.done
                if need_fish and not self.has_fish():
                    status = FISH_LOST
                    break
                if calm and not self.like_the_year_before(year):
                    calm = 0
                if calm >= CALM_YEARS:
                    repeat(means, year, self.cells)
                    repeat(ends, year, self.cells)
                    repeat(sums, year, links)
                    repeat(sampled, year, count * self.cells)
                    self.done, self.skipped = year + 1, self.skipped + 1
                    continue
                self.open_year()
                self.stepper.samples = sampled + year * count * self.cells
                status = self.stepper.advance(self.season)
                if status == OK:
                    self.collect(means + year * self.cells, ends + year * self.cells)
                    if links:
                        self.flows.unpack_flows(self.stepper.flow_area, sums + year * links)
                    status = self.close_year(ends + year * self.cells)
                    calm = calm + 1 if steady > 0 and self.unchanged(steady) else 0
        return status

    @property
    def season_so_far(self):
        """The time reached, the samples taken, and when each guild vanished, or NaN."""
        vanished = [self.stepper.vanished[at] for at in range(self.cells)]
        return self.stepper.pace[0].time, self.stepper.pace[0].sampled, vanished

    def open_season(self):
        """Prepare `rates` for the next year, so that another solver can run its season."""
        self.open_year()

    def rates(self, biomass, gonads):
        """Return the rates of biomasses and of gonads, and each link's flow if those are kept."""
        cdef list keep = []
        cdef int guild, cell
        cdef double *spawn = doubles(keep, gonads, self.guilds)
        if not self.arranged:
            raise RuntimeError("open_season comes first")
        self.flows.pack(doubles(keep, biomass, self.cells), self.stepper.stage)
        for guild in range(self.guilds):
            cell = self.flows.gonad_cell(guild)
            if cell >= 0:
                self.stepper.stage[cell] = spawn[guild]
        self.stepper.evaluate(self.stepper.stage, 0)
        cdef Py_ssize_t size = 2 * self.cells + self.copies * self.flows.links
        rates = np.empty(size)
        cdef double *out = doubles(keep, rates, size)
        self.flows.unpack(self.stepper.slope[0], out)
        self.flows.unpack_gonads(self.stepper.slope[0], out + self.cells)
        self.flows.unpack_flows(self.stepper.flow[0], out + 2 * self.cells)
        return rates

    def close_season(self, end, gonads, vanished):
        """End the year whose season another solver ran, and return the status."""
        cdef list keep = []
        cdef size_t size = self.cells * sizeof(double)
        if self.done >= self.years:
            raise RuntimeError("no year is left")
        memcpy(self.gonads, doubles(keep, gonads, self.cells), size)
        memcpy(self.stepper.vanished, doubles(keep, vanished, self.cells), size)
        return self.close_year(doubles(keep, end, self.cells))

    cdef int open_year(self) except -1 nogil:
        cdef int j
        cdef double *yearly[YEARLY]
        if not self.arranged:
            self.flows.arrange(self.present)
            self.stepper.allocate()
        if not (self.arranged and self.like_the_year_before(self.done)):
            for j in range(YEARLY):
                yearly[j] = self.yearly[j] + self.done * self.stride[j]
            self.flows.set_year(yearly, self.capacity + self.done * self.copies)
        self.arranged = True
        for j in range(self.cells):
            self.stepper.vanished[j] = NAN
        self.flows.pack(self.biomass, self.stepper.state)
        return 0

    cdef bint like_the_year_before(self, Py_ssize_t year) noexcept nogil:
        cdef int j
        if year == 0 or not repeats(self.capacity, year, self.copies):
            return False
        for j in range(YEARLY):
            if not repeats(self.yearly[j], year, self.stride[j]):
                return False
        return True

    cdef void collect(self, double *mean, double *end) noexcept nogil:
        cdef int at
        self.flows.unpack(self.stepper.state, end)
        self.flows.unpack_gonads(self.stepper.state, self.gonads)
        self.flows.unpack(self.stepper.area, mean)
        for at in range(self.cells):
            mean[at] = max(mean[at], 0) / self.season

    cdef int close_year(self, const double *end) noexcept nogil:
        """Turn a season's last biomasses into the next one's first."""
        cdef int copy, lineage, guild, at
        cdef double *biomass
        memcpy(self.previous, self.biomass, self.cells * sizeof(double))
        memcpy(self.biomass, end, self.cells * sizeof(double))
        for copy in range(self.copies):
            biomass = self.biomass + copy * self.guilds
            for lineage in range(self.lineages):
                if self.is_fish[lineage]:
                    self.age(lineage, copy * self.guilds)
            for guild in range(self.guilds):
                biomass[guild] += self.stocking[guild]
            if self.flows.dissolved >= 0:
                biomass[self.flows.dissolved] = min(biomass[self.flows.dissolved], self.cap)
            self.shake(copy, self.done + 1)
            self.bury(copy, self.first_year + self.done)
        self.done += 1
        for at in range(self.cells):
            if self.biomass[at] > self.stepper.ceiling:
                self.stepper.culprit = at % self.guilds
                return EXPLODED
        return OK

    cdef void age(self, int lineage, int offset) noexcept nogil:
        """Let one fish spawn and move up a stage, or remove it if it has long had no young."""
        cdef Py_ssize_t first = self.first_member[lineage]
        cdef Py_ssize_t last = self.first_member[lineage + 1] - 1
        cdef Py_ssize_t at, guild, young = self.members[first]
        cdef double *biomass = self.biomass + offset
        cdef double *investment = self.yearly[INVESTMENT] + self.done * self.stride[INVESTMENT]
        cdef double body, laid, stay, spawn = 0
        cdef bint barren = biomass[young] == 0 and isnan(self.extinction_year[offset + young])
        self.barren[offset + young] = (self.barren[offset + young] + 1) * barren
        if self.barren[offset + young] > self.patience:
            self.barren[offset + young] = 0
            for at in range(first, last + 1):
                biomass[self.members[at]] = 0
            self.stepper.vanished[offset + young] = self.season
            return
        for at in range(last, first - 1, -1):
            guild = self.members[at]
            body, laid = biomass[guild], self.gonads[offset + guild]
            if self.surplus:
                laid = investment[guild] * max(body - self.previous[offset + guild], 0)
                body -= laid
            stay = self.last_stay if at == last else self.stay
            biomass[guild] = stay * body
            if at == last:
                laid += (1 - stay) * body
            else:
                biomass[self.members[at + 1]] += (1 - stay) * body
            spawn += laid
        biomass[young] += self.success[young] * spawn

    cdef void shake(self, int copy, Py_ssize_t year) noexcept nogil:
        """Apply the shocks with which a year opens."""
        cdef int at
        if self.shocks != NULL and year < self.years:
            for at in range(copy * self.guilds, (copy + 1) * self.guilds):
                self.biomass[at] *= self.shocks[year * self.cells + at]
                self.shocks[year * self.cells + at] = self.biomass[at]

    cdef void bury(self, int copy, Py_ssize_t year) noexcept nogil:
        """Empty the guilds below the threshold, and record the lineages that have died out."""
        cdef int lineage, other
        cdef Py_ssize_t at, cell, guild
        cdef double left, day
        cdef bint dead_everywhere
        for lineage in range(self.lineages):
            left = day = 0
            for at in range(self.first_member[lineage], self.first_member[lineage + 1]):
                guild = self.members[at]
                cell = copy * self.guilds + guild
                if 0 < self.biomass[cell] < self.stepper.threshold:
                    self.biomass[cell] = 0
                    day = self.season if year else 0
                left += self.biomass[cell] + self.stocking[guild]
                if self.stepper.vanished[cell] > day:
                    day = self.stepper.vanished[cell]
            if left > 0:
                continue
            for at in range(self.first_member[lineage], self.first_member[lineage + 1]):
                guild = self.members[at]
                cell = copy * self.guilds + guild
                if isnan(self.extinction_year[cell]):
                    self.extinction_year[cell], self.extinction_day[cell] = year, day
                dead_everywhere = self.flows.kind[guild] < DETRITUS
                for other in range(self.copies):
                    dead_everywhere &= not isnan(self.extinction_year[other * self.guilds + guild])
                if dead_everywhere and self.present[guild]:
                    self.present[guild] = self.arranged = False

    cdef bint has_fish(self) noexcept nogil:
        cdef int lineage
        for lineage in range(self.lineages):
            if self.is_fish[lineage] and self.present[self.members[self.first_member[lineage]]]:
                return True
        return False

    cdef bint unchanged(self, double tolerance) noexcept nogil:
        """Return whether the year left every guild, however rare, where it found it."""
        cdef int at
        for at in range(self.cells):
            if fabs(self.biomass[at] - self.previous[at]) > tolerance * self.previous[at]:
                return False
            if 0 < self.barren[at] <= self.patience < 1e300:
                return False
        return True


cdef inline bint repeats(const double *rows, Py_ssize_t row, Py_ssize_t width) noexcept nogil:
    return memcmp(rows + row * width, rows + (row - 1) * width, width * sizeof(double)) == 0


cdef inline void repeat(double *rows, Py_ssize_t row, Py_ssize_t width) noexcept nogil:
    memcpy(rows + row * width, rows + (row - 1) * width, width * sizeof(double))
