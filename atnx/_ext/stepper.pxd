from atnx._ext.flows cimport Flows
from atnx._ext.web cimport Step

# In the order of atnx.simulation.solver.Status.
cdef enum:
    OK, FISH_LOST, EXPLODED, NOT_FINITE, TOO_MANY_STEPS, STEP_TOO_SMALL, STIFF

# How far one copy of the web has come in its season. Each copy chooses its own steps.
ctypedef struct Pace:
    double time, step, first_step, growth_limit, log_error, log_previous
    long long attempts, accepted
    Py_ssize_t sampled
    int stiff_signs
    bint last


cdef class Stepper:
    cdef Flows flows
    cdef void *arena
    cdef double ceiling, margin
    cdef long long max_steps, stiff_steps
    cdef object heartbeat

    cdef Step step
    cdef double *opening  # biomasses by cell
    cdef double *stage
    cdef double *flow[7]
    cdef double *flow_area

    # Where the dense output goes: `sample_count` rows of biomasses by copy and guild.
    cdef const double *sample_times
    cdef double *samples
    cdef Py_ssize_t sample_count

    cdef Pace pace[4]
    cdef double duration
    cdef double *vanished  # by copy and guild: when it fell below its threshold, or NaN
    cdef int culprit, seasons
    cdef long long evaluations, rejections, work

    cdef int allocate(self) except -1 nogil
    cdef void begin(self, const double *biomass, double duration) noexcept nogil
    cdef int advance(self, const double *biomass, double duration) except -1 nogil
    cdef bint choose_steps(self) noexcept nogil
    cdef int review(self, int copy, double error, bint strayed) noexcept nogil
    cdef int accept(self, bint strayed) noexcept nogil
    cdef void undo(self, int copy) noexcept nogil
    cdef void move_on(self, int copy) noexcept nogil
    cdef int pause(self, long long work) except -1 nogil
    cdef void evaluate(self, const double *state, int stage) noexcept nogil
    cdef void attempt(self) noexcept nogil
    cdef void sample(self, int copy) noexcept nogil
    cdef double allowed(self, int cell, const double *state) noexcept nogil
    cdef double opening_step(self, int copy) noexcept nogil
    cdef void note_vanishing(self, int copy) noexcept nogil
    cdef bint at_stability_limit(self, int copy) noexcept nogil
    cdef int fail(self, int status) noexcept nogil
