"""The year loop: a season of flows, then the winter."""

cimport cython
cimport numpy as cnp
from libc.string cimport memcpy, memset

from atnx._ext.flows cimport Flows
from atnx._ext.lineages cimport LIFE_INPUTS, Lineages
from atnx._ext.memory cimport doubles
from atnx._ext.quotas cimport QUOTA_INPUTS, QuotaSearch
from atnx._ext.series cimport Extent, repeat_in
from atnx._ext.stepper cimport EXPLODED, FISH_LOST, OK, Stepper

import numpy as np

cnp.import_array()

# Years in a row without change before the rest may be skipped.
cdef int CALM_YEARS = 10

# An output with a row for each year.
ctypedef struct Record:
    double *values
    Py_ssize_t width

cdef enum:
    MEAN, END, FLOWS, SAMPLES, EFFORT, SHORTFALL, RECORDS


@cython.final
cdef class Years:
    """A run in progress. It works in place on the arrays of `state` and of `outputs`."""

    cdef list keep
    cdef Flows flows
    cdef Stepper stepper
    cdef Lineages lineages
    cdef QuotaSearch quotas  # or None
    cdef int cells  # copies times guilds
    cdef Py_ssize_t years, first_year
    cdef Py_ssize_t year_in_place  # whose coefficients the layout holds
    cdef bint plain  # whether the layout serves `rates`
    cdef Record records[RECORDS]
    cdef double *shocks  # or NULL. Each year's factors give way to the biomasses that it opens with

    cdef readonly Py_ssize_t done, skipped

    def __cinit__(self, course, state, outputs, shocks, solver, int copies, Py_ssize_t first_set):
        cdef Extent extent = Extent(years=course.years, first_set=first_set, copies=copies)
        cdef list keep = []
        cdef int at
        if extent.years < 1:
            raise ValueError("a run has at least one year")
        self.keep, self.years, self.first_year = keep, extent.years, state.year + 1
        self.flows = Flows(course, extent, solver.vector, outputs.flows.size > 0)
        self.cells = copies * self.flows.guilds
        self.lineages = Lineages(self.flows, course.life, state, extent)
        self.stepper = Stepper(self.flows, solver, course.life.ceiling)
        self.stepper.vanished = self.lineages.vanished
        self.stepper.sample_count = len(course.times)
        self.stepper.sample_times = doubles(keep, course.times, len(course.times))
        for at in range(copies):
            self.stepper.pace[at].first_step = state.step
        if course.quotas is not None:
            self.quotas = QuotaSearch(
                self.flows, course.quotas, outputs.effort, outputs.shortfall, extent,
                course.life.season, solver.rtol,
            )

        self.records[MEAN].width = self.records[END].width = self.cells
        self.records[FLOWS].width = copies * self.flows.links * self.flows.with_flows
        self.records[SAMPLES].width = self.stepper.sample_count * self.cells
        if self.quotas is not None:
            self.records[EFFORT].width = self.records[SHORTFALL].width = copies * self.quotas.count
        for at in range(RECORDS):
            self.records[at].values = doubles(
                keep, outputs[at], self.years * self.records[at].width
            )
        if shocks is not None:
            self.shocks = doubles(keep, shocks, self.years * self.cells)
        self.apply_shocks()
        self.lineages.record_extinctions(0, state.year)

    @property
    def steps(self):
        """The step with which each copy would open its next season."""
        return [self.stepper.pace[copy].first_step for copy in range(self.flows.copies)]

    @property
    def has_fish(self):
        return self.lineages.has_fish()

    @property
    def culprit(self):
        return self.stepper.culprit

    @property
    def evaluations(self):
        return self.stepper.evaluations

    @property
    def rejections(self):
        return self.stepper.rejections

    @property
    def season_so_far(self):
        """The time reached, the samples taken, and when each guild vanished, or NaN."""
        vanished = [self.lineages.vanished[at] for at in range(self.cells)]
        return self.stepper.pace[0].time, self.stepper.pace[0].sampled, vanished

    def run(self, bint need_fish, double steady, heartbeat):
        """Run the years that are left, and return the status."""
        cdef int status = OK, calm_years = 0
        self.stepper.heartbeat = heartbeat
        with nogil:
            while self.done < self.years and status == OK:
                self.stepper.seasons = self.done
                if need_fish and not self.lineages.has_fish():
                    status = FISH_LOST
                    break
                if calm_years and not self.like_the_year_before():
                    calm_years = 0
                if calm_years >= CALM_YEARS:
                    self.repeat_last_year()
                    continue
                status = self.run_season()
                if status == OK:
                    status = self.close_year()
                    calm_years += 1
                    if not (steady > 0 and self.lineages.unchanged(steady)):
                        calm_years = 0
        return status

    def open_season(self):
        """Prepare `rates` for the next year, so that another solver can run its season."""
        self.require_a_year()
        if self.flows.copies != 1:
            raise RuntimeError("another solver takes one copy at a time")
        self.open_year(plain=True)

    @property
    def fishing(self):
        """Each guild's fishing mortality in the season that is open, with that of the quotas."""
        self.require_an_open_season()
        return np.array([self.flows.fishing(self.done, 0, guild) for guild in range(self.cells)])

    def rates(self, biomass):
        """Return the rates of biomass, the rates of spawning and the flows, if those are kept.

        All three have a row for each row of `biomass`.
        """
        self.require_an_open_season()
        cdef list keep = []
        cdef Py_ssize_t at, count = len(biomass), guilds = self.cells
        cdef Py_ssize_t links = self.records[FLOWS].width
        cdef const double *given = doubles(keep, biomass, count * guilds)
        cdef double *state = self.stepper.stage
        found = np.empty((count, guilds)), np.empty((count, guilds)), np.empty((count, links))
        cdef double *change = doubles(keep, found[0], count * guilds)
        cdef double *spawning = doubles(keep, found[1], count * guilds)
        cdef double *flows = doubles(keep, found[2], count * links)
        memset(state, 0, 4 * self.flows.size * sizeof(double))
        for at in range(count):
            self.flows.pack(given + at * guilds, state)
            self.stepper.evaluate(state, 0)
            self.flows.unpack(self.stepper.step.slope[0], change + at * guilds)
            self.flows.unpack_gonads(self.stepper.step.slope[0], spawning + at * guilds)
            if links:
                self.flows.unpack_flows(self.stepper.flow[0], flows + at * links)
        return found

    def season_stands(self):
        """Return whether the means that another solver recorded meet the quotas.

        If not, `rates` takes on new efforts, and the season has to be run again.
        """
        self.require_an_open_season()
        return self.meets_quotas()

    def close_season(self, gonads, vanished):
        """End the year whose season another solver ran and recorded, and return the status."""
        cdef list keep = []
        cdef size_t size = self.cells * sizeof(double)
        self.require_a_year()
        memcpy(self.lineages.gonads, doubles(keep, gonads, self.cells), size)
        memcpy(self.lineages.vanished, doubles(keep, vanished, self.cells), size)
        return self.close_year()

    cdef require_a_year(self):
        if self.done >= self.years:
            raise RuntimeError("no year is left")

    cdef require_an_open_season(self):
        self.require_a_year()
        if not self.plain or self.year_in_place != self.done:
            raise RuntimeError("open_season comes first")

    cdef inline double *this_years(self, int record) noexcept nogil:
        return self.records[record].values + self.done * self.records[record].width

    cdef int open_year(self, bint plain) except -1 nogil:
        cdef bint anew = self.lineages.changed or plain != self.plain
        if anew:
            self.flows.lay_out(self.lineages.present)
            self.stepper.allocate()
            self.lineages.changed, self.plain = False, plain
            if plain:
                self.flows.make_plain()
        if self.quotas is not None:
            self.quotas.begin(self.done, self.lineages.biomass)
        self.flows.set_year(self.done, anew or self.year_in_place != self.done - 1)
        self.year_in_place = self.done
        return 0

    cdef int run_season(self) except -1 nogil:
        """Run and record the next season, as often as it takes to meet the quotas."""
        cdef int at, status
        cdef double first_steps[4]
        cdef double *mean = self.this_years(MEAN)
        cdef double season = self.lineages.season
        self.open_year(False)
        self.stepper.samples = self.this_years(SAMPLES)
        for at in range(4):
            first_steps[at] = self.stepper.pace[at].first_step
        while True:
            status = self.stepper.advance(self.lineages.biomass, season)
            if status != OK:
                return status
            self.flows.unpack(self.stepper.step.area, mean)
            for at in range(self.cells):
                mean[at] = max(mean[at], 0) / season
            if self.meets_quotas():
                break
            for at in range(4):
                self.stepper.pace[at].first_step = first_steps[at]
        self.flows.unpack(self.stepper.step.biomass[0], self.this_years(END))
        self.flows.unpack_gonads(self.stepper.step.state, self.lineages.gonads)
        if self.flows.with_flows:
            self.flows.unpack_flows(self.stepper.flow_area, self.this_years(FLOWS))
        return OK

    cdef bint meets_quotas(self) noexcept nogil:
        if self.quotas is None or self.quotas.is_met(self.this_years(MEAN)):
            return True
        self.flows.set_fishing(self.done)
        return False

    cdef int close_year(self) noexcept nogil:
        cdef int at
        self.lineages.pass_winter(self.done, self.this_years(END))
        self.done += 1
        self.apply_shocks()
        self.lineages.record_extinctions(self.done, self.first_year + self.done - 1)
        for at in range(self.cells):
            if self.lineages.biomass[at] > self.stepper.ceiling:
                self.stepper.culprit = at % self.flows.guilds
                return EXPLODED
        return OK

    cdef void apply_shocks(self) noexcept nogil:
        """Apply the shocks with which the next year opens."""
        cdef int at
        cdef double *shocks
        cdef double *biomass = self.lineages.biomass
        if self.shocks != NULL and self.done < self.years:
            shocks = self.shocks + self.done * self.cells
            for at in range(self.cells):
                biomass[at] *= shocks[at]
                shocks[at] = biomass[at]

    cdef bint like_the_year_before(self) noexcept nogil:
        cdef int copies = self.flows.copies
        if self.quotas is not None:
            if not repeat_in(self.quotas.inputs, QUOTA_INPUTS, self.done, copies):
                return False
        if not repeat_in(self.lineages.inputs, LIFE_INPUTS, self.done, copies):
            return False
        return self.flows.like_the_year_before(self.done)

    cdef void repeat_last_year(self) noexcept nogil:
        cdef int record
        cdef Py_ssize_t width
        for record in range(RECORDS):
            width = self.records[record].width
            memcpy(self.this_years(record), self.this_years(record) - width, width * sizeof(double))
        self.done, self.skipped = self.done + 1, self.skipped + 1
