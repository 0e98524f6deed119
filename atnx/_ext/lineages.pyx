"""What happens between seasons: spawning, ageing, stocking and extinction.

A lineage dies out as a whole. It is the stages of a fish, youngest first, or any other living
guild alone.
"""

cimport cython
cimport numpy as cnp
from libc.math cimport NAN, fabs, isnan
from libc.string cimport memcpy, memset

from atnx._ext.flows cimport INVESTMENT, THRESHOLD
from atnx._ext.layout cimport DETRITUS
from atnx._ext.memory cimport doubles, indices, release, take
from atnx._ext.series cimport Extent, row, series

cnp.import_array()


@cython.final
cdef class Lineages:
    """Works in place on the arrays of `state`. Years are counted from the run's first, as 0."""

    def __cinit__(self, Flows flows not None, life, state, Extent extent):
        cdef list keep = []
        cdef int guilds = flows.guilds, cells = flows.copies * flows.guilds
        self.keep, self.flows, self.guilds, self.copies = keep, flows, guilds, flows.copies
        self.years, self.count = extent.years, len(life.is_fish)
        self.members = indices(keep, life.members, len(life.members), 0, guilds)
        self.first_member = indices(
            keep, life.first_member, self.count + 1, 0, len(life.members) + 1
        )
        self.is_fish = indices(keep, life.is_fish, self.count, 0, 2)
        self.dissolved = indices(keep, [life.dissolved], 1, -1, guilds)[0]
        self.inputs[STOCKING] = series(keep, life.stocking, guilds, extent)
        self.inputs[SPAWNING_SUCCESS] = series(keep, life.spawning_success, guilds, extent)
        self.inputs[STAY] = series(keep, life.stay, 1, extent)
        self.inputs[LAST_STAY] = series(keep, life.last_stay, 1, extent)
        self.inputs[DISSOLVED_CAP] = series(keep, life.dissolved_cap, 1, extent)
        self.season, self.patience, self.surplus = life.season, life.patience, life.surplus

        self.biomass = doubles(keep, state.biomass, cells)
        self.extinction_year = doubles(keep, state.extinction_year, cells)
        self.extinction_day = doubles(keep, state.extinction_day, cells)
        self.barren_seasons = doubles(keep, state.barren, cells)
        self.opening = <double *> take(&self.arena, cells * sizeof(double))
        self.gonads = <double *> take(&self.arena, cells * sizeof(double))
        self.vanished = <double *> take(&self.arena, cells * sizeof(double))
        self.present = <char *> take(&self.arena, guilds)
        memset(self.present, 1, guilds)
        self.changed = True

    def __dealloc__(self):
        release(&self.arena)

    cdef void pass_winter(self, Py_ssize_t year, const double *end) noexcept nogil:
        """Turn a season's last biomasses into the next one's first."""
        cdef int copy, lineage, guild
        cdef size_t size = self.copies * self.guilds * sizeof(double)
        cdef const double *stocking
        cdef double *biomass
        memcpy(self.opening, self.biomass, size)
        memcpy(self.biomass, end, size)
        for copy in range(self.copies):
            for lineage in range(self.count):
                if self.is_fish[lineage] and not self.long_without_young(lineage, copy):
                    self.spawn_and_age(lineage, copy, year)
            biomass = self.biomass + copy * self.guilds
            stocking = row(self.inputs + STOCKING, year, copy)
            for guild in range(self.guilds):
                biomass[guild] += stocking[guild]
            if self.dissolved >= 0:
                biomass[self.dissolved] = min(
                    biomass[self.dissolved], row(self.inputs + DISSOLVED_CAP, year, copy)[0]
                )

    cdef bint long_without_young(self, int lineage, int copy) noexcept nogil:
        """Count a fish's seasons without young. Remove it, and say so, if they are too many."""
        cdef Py_ssize_t at, offset = copy * self.guilds
        cdef Py_ssize_t young = offset + self.members[self.first_member[lineage]]
        cdef bint barren = self.biomass[young] == 0 and isnan(self.extinction_year[young])
        self.barren_seasons[young] = (self.barren_seasons[young] + 1) * barren
        if self.barren_seasons[young] <= self.patience:
            return False
        self.barren_seasons[young], self.vanished[young] = 0, self.season
        for at in range(self.first_member[lineage], self.first_member[lineage + 1]):
            self.biomass[offset + self.members[at]] = 0
        return True

    cdef void spawn_and_age(self, int lineage, int copy, Py_ssize_t year) noexcept nogil:
        cdef Py_ssize_t first = self.first_member[lineage]
        cdef Py_ssize_t last = self.first_member[lineage + 1] - 1
        cdef Py_ssize_t at, guild, young = self.members[first], offset = copy * self.guilds
        cdef double *biomass = self.biomass + offset
        cdef const double *investment = row(self.flows.inputs + INVESTMENT, year, copy)
        cdef double body, laid, stay, spawn = 0
        for at in range(last, first - 1, -1):
            guild = self.members[at]
            body, laid = biomass[guild], self.gonads[offset + guild]
            if self.surplus:
                laid = investment[guild] * max(body - self.opening[offset + guild], 0)
                body -= laid
            stay = row(self.inputs + (LAST_STAY if at == last else STAY), year, copy)[0]
            biomass[guild] = stay * body
            if at == last:
                laid += (1 - stay) * body
            else:
                biomass[self.members[at + 1]] += (1 - stay) * body
            spawn += laid
        biomass[young] += row(self.inputs + SPAWNING_SUCCESS, year, copy)[young] * spawn

    cdef void record_extinctions(self, Py_ssize_t done, Py_ssize_t number) noexcept nogil:
        """After `done` years, of which the last has this `number`, empty the guilds that are below
        their threshold, and record the lineages that have died out.

        One that is stocked, in the last year or the next, lives.
        """
        cdef Py_ssize_t last = max(done - 1, 0), coming = min(done, self.years - 1)
        cdef Py_ssize_t at, cell, guild
        cdef int lineage, copy
        cdef double left, day, threshold
        cdef bint lives
        cdef const Series *thresholds = self.flows.inputs + THRESHOLD
        cdef const Series *stocking = self.inputs + STOCKING
        for lineage in range(self.count):
            lives = False
            for copy in range(self.copies):
                left = day = 0
                for at in range(self.first_member[lineage], self.first_member[lineage + 1]):
                    guild = self.members[at]
                    cell = copy * self.guilds + guild
                    threshold = max(
                        row(thresholds, last, copy)[guild], row(thresholds, coming, copy)[guild]
                    )
                    if 0 < self.biomass[cell] < threshold:
                        self.biomass[cell] = 0
                        day = self.season if number else 0
                    left += self.biomass[cell]
                    left += row(stocking, last, copy)[guild] + row(stocking, coming, copy)[guild]
                    if self.vanished[cell] > day:
                        day = self.vanished[cell]
                lives |= left > 0
                for at in range(self.first_member[lineage], self.first_member[lineage + 1]):
                    cell = copy * self.guilds + self.members[at]
                    if left > 0:
                        self.extinction_year[cell] = self.extinction_day[cell] = NAN
                    elif isnan(self.extinction_year[cell]):
                        self.extinction_year[cell], self.extinction_day[cell] = number, day
            for at in range(self.first_member[lineage], self.first_member[lineage + 1]):
                guild = self.members[at]
                if self.present[guild] != lives and self.flows.kind[guild] < DETRITUS:
                    self.present[guild], self.changed = lives, True

    cdef bint has_fish(self) noexcept nogil:
        cdef int lineage
        for lineage in range(self.count):
            if self.is_fish[lineage] and self.present[self.members[self.first_member[lineage]]]:
                return True
        return False

    cdef bint unchanged(self, double tolerance) noexcept nogil:
        """Return whether the year left every guild, however rare, where it found it."""
        cdef int at
        for at in range(self.copies * self.guilds):
            if fabs(self.biomass[at] - self.opening[at]) > tolerance * self.opening[at]:
                return False
            if 0 < self.barren_seasons[at] <= self.patience < 1e300:
                return False
        return True
