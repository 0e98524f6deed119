"""Find the constant efforts with which a season yields given catches.

The season is run again until they are met. Between runs the efforts are solved for on a stand-in,
in which the inverse of each guild's mean biomass rises in a straight line with its mortality.
"""

cimport cython
cimport numpy as cnp
from libc.math cimport fabs
from libc.string cimport memset

from atnx._ext.memory cimport doubles, release, take
from atnx._ext.series cimport Extent, row, series

cnp.import_array()

cdef int MOST_SEASONS = 60, MOST_ROUNDS = 100
# A catch can peak at some effort and fall beyond it. So that the lower of two efforts is found,
# each try at most doubles the last, or adds this mortality per season.
cdef double LARGEST_STRIDE = 0.5


cdef inline double dot(const double *left, const double *right, int count) noexcept nogil:
    cdef int at
    cdef double total = 0
    for at in range(count):
        total += left[at] * right[at]
    return total


@cython.final
cdef class QuotaSearch:
    """Fills `efforts` and `shortfalls`, and gives `flows` the fishing that is under trial."""

    def __cinit__(
        self, Flows flows not None, quotas, efforts, shortfalls, Extent extent, double season,
        double rtol,
    ):
        cdef list keep = []
        cdef Py_ssize_t count = efforts.shape[efforts.ndim - 1], guilds = flows.guilds
        cdef size_t size = flows.copies * guilds * sizeof(double)
        self.keep, self.count, self.guilds, self.pools = keep, count, guilds, flows.pools
        self.copies, self.season, self.tolerance = flows.copies, season, max(rtol, 1e-12)
        self.inputs[CATCH] = series(keep, quotas.catch, count, extent)
        self.inputs[MOST_EFFORT] = series(keep, quotas.most_effort, count, extent)
        self.inputs[SELECTIVITY] = series(keep, quotas.selectivity, count * guilds, extent)
        self.inputs[COUNTED] = series(keep, quotas.counted, count * guilds, extent)
        self.inputs[DISCARDED] = series(keep, quotas.discards, count * guilds * self.pools, extent)
        self.efforts = doubles(keep, efforts, extent.years * self.copies * count)
        self.shortfalls = doubles(keep, shortfalls, extent.years * self.copies * count)
        self.fishing = <double *> take(&self.arena, size)
        self.last_mortality = <double *> take(&self.arena, size)
        self.last_mean = <double *> take(&self.arena, size)
        self.depletion = <double *> take(&self.arena, size)
        self.discards = <double *> take(&self.arena, size * self.pools)
        self.mortality = <double *> take(&self.arena, guilds * sizeof(double))
        self.expected = <double *> take(&self.arena, guilds * sizeof(double))
        self.limits = <double *> take(&self.arena, count * sizeof(double))
        flows.more_fishing, flows.more_discards = self.fishing, self.discards

    def __dealloc__(self):
        release(&self.arena)

    cdef inline double *effort_of(self, int copy) noexcept nogil:
        return self.efforts + (self.year * self.copies + copy) * self.count

    cdef void begin(self, Py_ssize_t year, const double *biomass) noexcept nogil:
        """Guess a year's efforts from its opening biomasses alone, as a continued run has to."""
        cdef int at, copy
        self.year, self.attempts = year, 0
        for at in range(self.copies * self.guilds):
            self.last_mortality[at], self.last_mean[at] = 0, biomass[at]
            self.depletion[at] = 0.5  # that of a stock which only fishing changes
        for copy in range(self.copies):
            self.settled[copy] = False
            memset(self.effort_of(copy), 0, self.count * sizeof(double))
            self.propose(copy)

    cdef bint is_met(self, const double *mean) noexcept nogil:
        """Return whether the season with these mean biomasses stands. If not, set new efforts."""
        cdef int copy
        cdef bint met = True
        self.attempts += 1
        for copy in range(self.copies):
            if not self.settled[copy]:
                self.settled[copy] = self.is_met_in(copy, mean + copy * self.guilds)
            if not self.settled[copy]:
                self.learn(copy, mean + copy * self.guilds)
                self.propose(copy)
                met = False
        return met

    cdef bint is_met_in(self, int copy, const double *mean) noexcept nogil:
        cdef const double *wanted = row(self.inputs + CATCH, self.year, copy)
        cdef const double *most = row(self.inputs + MOST_EFFORT, self.year, copy)
        cdef const double *counted = row(self.inputs + COUNTED, self.year, copy)
        cdef double *effort = self.effort_of(copy)
        cdef double *shortfall = self.shortfalls + (effort - self.efforts)
        # The choice of steps makes the catch a little rough in the effort, so a long search eases.
        cdef double missing, tolerance = self.tolerance * max(1, 2 * (self.attempts - 12))
        cdef int quota
        cdef bint met = True
        for quota in range(self.count):
            missing = wanted[quota]
            missing -= effort[quota] * dot(counted + quota * self.guilds, mean, self.guilds)
            if fabs(missing) <= tolerance * wanted[quota]:
                missing = 0
            shortfall[quota] = max(missing, 0)
            met &= missing == 0 or (missing > 0 and effort[quota] == most[quota])
        return met or self.attempts == MOST_SEASONS

    cdef void learn(self, int copy, const double *mean) noexcept nogil:
        """Move the stand-in to the season that was just run, with its slope from the last two."""
        cdef int guild, at
        cdef double mortality, change
        for guild in range(self.guilds):
            at = copy * self.guilds + guild
            mortality = self.fishing[at] * self.season
            change = mortality - self.last_mortality[at]
            if self.attempts > 1 and self.last_mean[at] > 0 and change != 0:
                # Other guilds' catches move this one's mean too, and the limits keep that out.
                self.depletion[at] = min(max((1 - mean[guild] / self.last_mean[at]) / change, 0), 1)
            self.last_mortality[at], self.last_mean[at] = mortality, mean[guild]

    cdef void propose(self, int copy) noexcept nogil:
        """Set the efforts that meet the catches on the stand-in, as far as their limits allow."""
        cdef const double *wanted = row(self.inputs + CATCH, self.year, copy)
        cdef const double *most = row(self.inputs + MOST_EFFORT, self.year, copy)
        cdef const double *counted = row(self.inputs + COUNTED, self.year, copy)
        cdef const double *selectivity = row(self.inputs + SELECTIVITY, self.year, copy)
        cdef const double *discarded = row(self.inputs + DISCARDED, self.year, copy)
        cdef double *effort = self.effort_of(copy)
        cdef int quota, guild, at, rounds = 0, guilds = self.guilds, fates = guilds * self.pools
        cdef double highest, stock, better, rise
        cdef bint moved = True
        for quota in range(self.count):
            highest = 0
            for guild in range(guilds):
                highest = max(highest, selectivity[quota * guilds + guild])
            rise = max(effort[quota], LARGEST_STRIDE / highest) if highest > 0 else most[quota]
            self.limits[quota] = min(effort[quota] + rise, most[quota]) if wanted[quota] > 0 else 0

        while moved and rounds < MOST_ROUNDS:
            self.add_up(copy)
            for guild in range(guilds):
                at = copy * guilds + guild
                rise = self.depletion[at] * (self.mortality[guild] - self.last_mortality[at])
                self.expected[guild] = self.last_mean[at] / max(1 + rise, 0.1)
            moved, rounds = False, rounds + 1
            for quota in range(self.count):
                stock = dot(counted + quota * guilds, self.expected, guilds)
                better = self.limits[quota]
                if wanted[quota] < better * stock:
                    better = wanted[quota] / stock
                moved |= fabs(better - effort[quota]) > 0.01 * self.tolerance * better
                effort[quota] = better

        self.add_up(copy)
        for guild in range(guilds):
            self.fishing[copy * guilds + guild] = self.mortality[guild] / self.season
        memset(self.discards + copy * fates, 0, fates * sizeof(double))
        for quota in range(self.count):
            rise = effort[quota] / self.season
            for at in range(fates):
                self.discards[copy * fates + at] += rise * discarded[quota * fates + at]

    cdef void add_up(self, int copy) noexcept nogil:
        """Set `mortality` to what a copy's efforts cause in a season."""
        cdef const double *selectivity = row(self.inputs + SELECTIVITY, self.year, copy)
        cdef const double *effort = self.effort_of(copy)
        cdef int quota, guild
        memset(self.mortality, 0, self.guilds * sizeof(double))
        for quota in range(self.count):
            for guild in range(self.guilds):
                self.mortality[guild] += effort[quota] * selectivity[quota * self.guilds + guild]
