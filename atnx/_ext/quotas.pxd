from atnx._ext.flows cimport Flows
from atnx._ext.series cimport Series

# The inputs: two by quota, two by quota and guild, and one by quota, guild and pool.
cdef enum:
    CATCH, MOST_EFFORT, SELECTIVITY, COUNTED, DISCARDED, QUOTA_INPUTS


cdef class QuotaSearch:
    cdef list keep
    cdef void *arena
    cdef int count, guilds, pools, copies, attempts
    cdef Py_ssize_t year
    cdef double tolerance
    cdef Series inputs[QUOTA_INPUTS]
    cdef bint settled[4]

    # The results, by year, copy and quota.
    cdef double *efforts
    cdef double *shortfalls

    # By copy and guild: the daily mortality of the efforts under trial, and the last season that
    # was run, with the relative rise in 1 / mean for each unit of mortality per season.
    cdef double *fishing
    cdef double *last_mortality
    cdef double *last_mean
    cdef double *depletion
    cdef double *discards  # by copy, guild and pool, per day
    cdef double *mortality
    cdef double *expected
    cdef double *limits
    cdef double season

    cdef void begin(self, Py_ssize_t year, const double *biomass) noexcept nogil
    cdef bint is_met(self, const double *mean) noexcept nogil
    cdef bint is_met_in(self, int copy, const double *mean) noexcept nogil
    cdef void learn(self, int copy, const double *mean) noexcept nogil
    cdef void propose(self, int copy) noexcept nogil
    cdef void add_up(self, int copy) noexcept nogil
    cdef double *effort_of(self, int copy) noexcept nogil
