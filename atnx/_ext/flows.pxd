from atnx._ext.web cimport Kernels, Web

# In the order of atnx.model.schema.KINDS.
cdef enum:
    PRODUCER, CONSUMER, FISH, DETRITUS, NUTRIENT

# The rates that may differ between years, each with a value for every guild.
cdef enum:
    GROWTH, INVERSE_CAPACITY, UPKEEP, FEEDING, HANDLING, INVESTMENT, FISHING, YEARLY


cdef class Flows:
    cdef list keep
    cdef void *arena
    cdef const Kernels *kernels
    cdef Web web

    # The web as it was given.
    cdef readonly int guilds, links, copies
    cdef int rivalries, uptakes, exponents, particulate, dissolved
    cdef bint fish_gonads, with_flows
    cdef Py_ssize_t *kind
    cdef Py_ssize_t *spawns
    cdef double *exudation
    cdef double *activity
    cdef double *decay
    cdef double *inflow
    cdef Py_ssize_t *consumer
    cdef Py_ssize_t *resource
    cdef Py_ssize_t *power
    cdef Py_ssize_t *extra_resource
    cdef double *extra_exponent
    cdef double *coefficients
    cdef Py_ssize_t *rival_pair
    cdef double *rival_coefficient
    cdef Py_ssize_t *uptake_pair
    cdef double *uptake

    # Its layout. A guild or link that is left out has the cell -1.
    cdef int *cell
    cdef int *link_cell
    cdef int size, flow_size, variables

    cdef int arrange(self, const char *present) except -1 nogil
    cdef int place_guilds(self, const char *present, const int *diet) except -1 nogil
    cdef int place_links(self, const int *diet) except -1 nogil
    cdef int place_losses(self) except -1 nogil
    cdef int place_rivals(self) except -1 nogil
    cdef int place_nutrients(self) except -1 nogil
    cdef int *integers(self, Py_ssize_t count) except NULL nogil
    cdef double *reals(self, Py_ssize_t count) except NULL nogil
    cdef void set_year(self, double **yearly, const double *capacity) noexcept nogil
    cdef int gonad_cell(self, int guild) noexcept nogil
    cdef void pack(self, const double *biomass, double *state) noexcept nogil
    cdef void unpack(self, const double *state, double *biomass) noexcept nogil
    cdef void unpack_gonads(self, const double *state, double *gonads) noexcept nogil
    cdef void unpack_flows(self, const double *flow, double *by_link) noexcept nogil
