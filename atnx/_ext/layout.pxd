from atnx._ext.diets cimport Diets
from atnx._ext.web cimport Web

# In the order of atnx.model.schema.KINDS.
cdef enum:
    PRODUCER, CONSUMER, FISH, DETRITUS, NUTRIENT


cdef class Layout:
    cdef list keep
    cdef void *arena
    cdef Web web

    # The web as it was given. A link's resource is -1 if its food comes from outside.
    cdef int guilds, links, copies, rivalries, uptakes, exponents, pools
    cdef int egestion_pool  # the guild that gets all egestion, or -1
    cdef bint with_flows
    cdef Py_ssize_t *kind
    cdef Py_ssize_t *spawns
    cdef Py_ssize_t *consumer
    cdef Py_ssize_t *resource
    cdef Py_ssize_t *power
    cdef Py_ssize_t *extra_resource
    cdef Py_ssize_t *rival_pair
    cdef Py_ssize_t *uptake_pair
    cdef Py_ssize_t *pool

    # The cell of each one's first copy, or -1 for one that is left out.
    cdef int *cell
    cdef int *link_cell
    cdef int *rival_cell
    cdef int *uptake_cell
    cdef int size, flow_size  # the blocks of a state, and of its flows
    cdef Py_ssize_t finding_size, eating_size  # the values in a row of each table of links
    cdef int variables

    cdef int arrange(self, const char *present) except -1 nogil
    cdef int width(self) noexcept nogil
    cdef int list_diets(self, const char *present, Diets *diets) except -1 nogil
    cdef int sort_guilds(
        self, const char *present, const Diets *diets, int *order, int *group
    ) except -1 nogil
    cdef int choose_form(
        self, const Diets *diets, int *order, const int *group, int count
    ) except -1 nogil
    cdef int place_guilds(self, const int *order, const int *group, int count) except -1 nogil
    cdef int place_links(self, const Diets *diets, const int *order, int count) except -1 nogil
    cdef int place_foods(self) except -1 nogil
    cdef int place_losses(self) except -1 nogil
    cdef int place_rivals(self) except -1 nogil
    cdef int place_pools(self) except -1 nogil
    cdef int *new_ints(self, Py_ssize_t count) except NULL nogil
    cdef double *new_doubles(self, Py_ssize_t count) except NULL nogil
    cdef int gonad_cell(self, int guild) noexcept nogil
    cdef void pack(self, const double *by_guild, double *by_cell) noexcept nogil
    cdef void unpack(self, const double *by_cell, double *by_guild) noexcept nogil
    cdef void unpack_gonads(self, const double *state, double *gonads) noexcept nogil
    cdef void unpack_flows(self, const double *flow, double *by_link) noexcept nogil
