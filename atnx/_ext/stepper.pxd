from atnx._ext.flows cimport Flows

# In the order of atnx.simulation.solver.Status.
cdef enum:
    OK, FISH_LOST, EXPLODED, NOT_FINITE, TOO_MANY_STEPS, STEP_TOO_SMALL, STIFF


cdef class Stepper:
    cdef Flows flows
    cdef void *arena
    cdef double rtol, atol, threshold, ceiling
    cdef long long max_steps, stiff_steps
    cdef bint with_flows
    cdef object heartbeat

    cdef double *state
    cdef double *trial
    cdef double *stage
    cdef double *slope[7]
    cdef double *flow[7]
    cdef double *floor
    cdef double *area
    cdef double *flow_area

    # Where the dense output goes: `sample_count` rows of biomasses by copy and guild.
    cdef const double *sample_times
    cdef double *samples
    cdef Py_ssize_t sample_count, sampled

    cdef double first_step, time
    cdef double *vanished
    cdef int culprit, seasons
    cdef long long evaluations, rejections, work

    cdef int allocate(self) except -1 nogil
    cdef int advance(self, double duration) except -1 nogil
    cdef int pause(self, long long work) except -1 nogil
    cdef void evaluate(self, const double *state, int stage) noexcept nogil
    cdef void attempt(self, double step) noexcept nogil
    cdef void accumulate(self, double step) noexcept nogil
    cdef void sample(self, double step, double until) noexcept nogil
    cdef double opening_step(self, double duration) noexcept nogil
    cdef bint goes_negative(self) noexcept nogil
    cdef void note_vanishing(self, double step) noexcept nogil
    cdef int enforce_bounds(self) noexcept nogil
    cdef bint at_stability_limit(self, double step) noexcept nogil
    cdef int fail(self, int status) noexcept nogil
