from atnx._ext.flows cimport Flows
from atnx._ext.series cimport Series

# The inputs: two by guild, and three of the whole web.
cdef enum:
    STOCKING, SPAWNING_SUCCESS, STAY, LAST_STAY, DISSOLVED_CAP, LIFE_INPUTS


cdef class Lineages:
    cdef list keep
    cdef void *arena
    cdef Flows flows
    cdef int guilds, copies, count, dissolved
    cdef Py_ssize_t years
    cdef Py_ssize_t *members
    cdef Py_ssize_t *first_member
    cdef Py_ssize_t *is_fish
    cdef Series inputs[LIFE_INPUTS]
    cdef double season, patience
    cdef bint surplus

    # By copy and guild. The first four are the arrays of the run's state.
    cdef double *biomass
    cdef double *extinction_year
    cdef double *extinction_day
    cdef double *barren_seasons
    cdef double *opening   # the biomass with which the last season opened
    cdef double *gonads    # as it ended
    cdef double *vanished  # when in that season the guild fell below its threshold, or NaN

    cdef char *present  # by guild: whether it lives in any copy
    cdef bint changed   # whether `present` has, since the last layout

    cdef void pass_winter(self, Py_ssize_t year, const double *end) noexcept nogil
    cdef bint long_without_young(self, int lineage, int copy) noexcept nogil
    cdef void spawn_and_age(self, int lineage, int copy, Py_ssize_t year) noexcept nogil
    cdef void record_extinctions(self, Py_ssize_t done, Py_ssize_t number) noexcept nogil
    cdef bint has_fish(self) noexcept nogil
    cdef bint unchanged(self, double tolerance) noexcept nogil
