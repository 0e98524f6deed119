from atnx._ext.layout cimport Layout
from atnx._ext.series cimport Extent, Series
from atnx._ext.web cimport Kernels

# The inputs, in groups that are filled in anew in a year in which any of them changes.
cdef enum:
    # By link
    LINK_RATE, LINK_SATURATION, LINK_CONSTANT, LINK_INTERFERENCE, LINK_EFFICIENCY
    # By guild
    GROWTH, INVERSE_CAPACITY, UPKEEP, FEEDING, HANDLING, INVESTMENT, FISHING, DECAY, ACTIVITY
    EXUDATION, INFLOW, THRESHOLD
    # Of the whole web, or by pair
    CAPACITY_FACTOR, EXPONENT, EXTRA_EXPONENT, CROSS_COMPETITION, OWN_COMPETITION, RIVALRY
    UPTAKE_HALF_SATURATION, UPTAKE_CONTENT
    # By guild and pool
    WASTE_FATE, REMAINS_RATE, DISCARDS
    INPUTS


cdef class Flows(Layout):
    cdef const Kernels *kernels
    cdef Series inputs[INPUTS]
    cdef Py_ssize_t *logistic  # by guild
    cdef bint fish_gonads, fishing_reduces_spawn
    # What quotas add to the fishing, by copy and guild, and to the discards; or else NULL.
    cdef const double *more_fishing
    cdef const double *more_discards
    cdef double *log_threshold  # by cell

    cdef int lay_out(self, const char *present) except -1 nogil
    cdef bint like_the_year_before(self, Py_ssize_t year) noexcept nogil
    cdef void set_year(self, Py_ssize_t year, bint anew) noexcept nogil
    cdef void set_fishing(self, Py_ssize_t year) noexcept nogil
    cdef void set_thresholds(self, Py_ssize_t year) noexcept nogil
    cdef void set_links(self, Py_ssize_t year) noexcept nogil
    cdef void find_shared_denominators(self, Py_ssize_t year) noexcept nogil
    cdef double fishing(self, Py_ssize_t year, int copy, int guild) noexcept nogil
    cdef void set_guilds(self, Py_ssize_t year, int copy) noexcept nogil
    cdef void set_pairs(self, Py_ssize_t year, int copy) noexcept nogil
    cdef void set_fates(self, Py_ssize_t year, int copy) noexcept nogil
    cdef void make_plain(self) noexcept nogil
