"""Step replicates of the stochastic food chain, gathering their moments on the way.

Arrays are (level, replicate), so that the inner loops run across replicates and vectorise.
Each replicate has its own random stream, and so does not depend on how many others there are.
"""

from libc.stdint cimport int64_t, uint64_t

import numpy as np


cdef extern from "chain_normal.h" nogil:
    void build_layers()
    void fill_normal(uint64_t *stream, double *out, int64_t count, int64_t spacing)

build_layers()

cdef enum:
    BLOCK = 32  # replicates that advance together: their work arrays fit the fastest cache


def normal(uint64_t[::1] stream, Py_ssize_t count):
    """Return the next `count` standard normal deviates of a stream of four words."""
    if stream.shape[0] != 4 or count < 1:
        raise ValueError("Need a stream of four words and a positive count.")
    cdef double[::1] out = np.empty(count)
    fill_normal(&stream[0], &out[0], count, 1)
    return np.asarray(out)


cdef class Replicates:
    """Replicates of one chain, which start alike.

    Parameters
    ----------
    rates : tuple
        Influx, loss and density dependence, then (levels - 1,) sequences of attack, conversion,
        mortality and handling.
    loading : (levels + 1, levels + 1) array
        Turns independent deviates into one step's relative shocks to the influx and each level.
    start, centre, floor : (levels,) arrays
        Initial biomass; the biomass that moments are taken about; and the biomass at or below
        which a level is set to zero.
    streams : (replicates, 4) array of uint64
    step : float
    heun : bool
        Whether the drift is averaged over both ends of a step.

    Attributes
    ----------
    biomass : (levels, replicates) array
    present : (levels, replicates) array
        The number of steps that ended above the floor.
    sums : (levels, replicates) array
    products : (levels, levels, replicates) array
        Sums of the deviations from `centre` and of their products (lower triangle), over
        `samples` states.
    """

    cdef readonly double[:, ::1] biomass, present, sums
    cdef readonly double[:, :, ::1] products
    cdef readonly int64_t samples
    cdef Py_ssize_t levels, count
    cdef double influx, loss, crowding, step
    cdef bint heun
    cdef double[::1] attack, conversion, mortality, handling, centre, floor
    cdef uint64_t[:, ::1] streams
    cdef double[:, ::1] loading
    # Work arrays of one block.
    cdef double[:, ::1] state, ahead, drift, drift_ahead, deviates, shocks, above

    def __init__(self, rates, loading, start, centre, floor, streams, double step, bint heun):
        self.levels, self.count, self.step, self.heun = len(start), len(streams), step, heun
        self.influx, self.loss, self.crowding = rates[:3]
        # Padded, so that a consumer's values sit at its level's index.
        self.attack, self.conversion, self.mortality, self.handling = (
            np.column_stack([np.zeros(4), np.reshape(rates[3:], (4, self.levels - 1))]).copy()
        )
        self.centre, self.floor = np.array([centre, floor], float).reshape(2, self.levels)
        self.loading = np.array(loading, float, order="C").reshape(self.levels + 1, self.levels + 1)
        self.streams = np.array(streams, np.uint64, order="C").reshape(self.count, 4)
        self.biomass = np.outer(start, np.ones(self.count))
        self.present, self.sums = np.zeros((2, self.levels, self.count))
        self.products = np.zeros((self.levels, self.levels, self.count))
        (
            self.state, self.ahead, self.drift, self.drift_ahead,
            self.deviates, self.shocks, self.above,
        ) = np.zeros((7, self.levels + 1, BLOCK))

    def advance(
        self, int64_t done, int64_t steps, int64_t gather_every, int64_t record_every,
        double[:, :, ::1] series,
    ):
        """Take the steps after step number `done`, without the GIL.

        Moments are gathered after every `gather_every`-th step, and the biomass after step
        k * `record_every` goes to `series[:, k]` of (replicates, times, levels). Zero means never.
        """
        cdef Py_ssize_t first = 0
        if record_every and not (
            series.shape[0] == self.count and series.shape[2] == self.levels
            and 0 <= done and 0 < record_every and (done + steps) // record_every < series.shape[1]
        ):
            raise ValueError("The series has no room for these steps.")
        with nogil:
            while first < self.count:
                self.advance_block(
                    first, min(<Py_ssize_t>BLOCK, self.count - first),
                    done, steps, gather_every, record_every, series,
                )
                first += BLOCK
        if gather_every:
            self.samples += (done + steps) // gather_every - done // gather_every

    cdef void advance_block(
        self, Py_ssize_t first, Py_ssize_t width, int64_t done, int64_t steps,
        int64_t gather_every, int64_t record_every, double[:, :, ::1] series,
    ) noexcept nogil:
        cdef Py_ssize_t i, r
        cdef int64_t number
        cdef int64_t gather_at = next_multiple(done, gather_every)
        cdef int64_t record_at = next_multiple(done, record_every)
        for i in range(self.levels):
            for r in range(width):
                self.state[i, r] = self.biomass[i, first + r]
                self.above[i, r] = 0
        for number in range(done + 1, done + steps + 1):
            self.draw_shocks(first, width)
            self.take_step(width)
            if number == gather_at:
                gather_at += gather_every
                self.gather(first, width)
            if number == record_at:
                record_at += record_every
                for r in range(width):
                    for i in range(self.levels):
                        series[first + r, number // record_every, i] = self.state[i, r]
        for i in range(self.levels):
            for r in range(width):
                self.biomass[i, first + r] = self.state[i, r]
                self.present[i, first + r] += self.above[i, r]

    cdef void draw_shocks(self, Py_ssize_t first, Py_ssize_t width) noexcept nogil:
        cdef Py_ssize_t i, j, r, sources = self.levels + 1
        cdef double weight
        cdef double *shock
        cdef double *deviate
        for r in range(width):
            fill_normal(&self.streams[first + r, 0], &self.deviates[0, r], sources, BLOCK)
        for i in range(sources):
            shock, deviate, weight = &self.shocks[i, 0], &self.deviates[i, 0], self.loading[i, i]
            for r in range(width):
                shock[r] = weight * deviate[r]
            for j in range(sources):
                deviate, weight = &self.deviates[j, 0], self.loading[i, j]
                if weight != 0 and j != i:
                    for r in range(width):
                        shock[r] += weight * deviate[r]

    cdef void find_drift(self, double *state, double *drift, Py_ssize_t width) noexcept nogil:
        cdef Py_ssize_t i, r
        cdef double influx = self.influx, loss = self.loss, crowding = self.crowding
        cdef double attack, conversion, mortality, saturation
        cdef double[BLOCK] eaten
        for r in range(width):
            drift[r] = influx - loss * state[r]
        # The pointers climb the chain: [r] is the prey, and [BLOCK + r] its consumer.
        for i in range(1, self.levels):
            attack, conversion, mortality = self.attack[i], self.conversion[i], self.mortality[i]
            saturation = attack * self.handling[i]
            for r in range(width):
                eaten[r] = attack * state[r] * state[BLOCK + r]
            if saturation != 0:
                for r in range(width):
                    eaten[r] /= 1 + saturation * state[r]
            for r in range(width):
                drift[r] -= eaten[r]
                drift[BLOCK + r] = conversion * eaten[r] - mortality * state[BLOCK + r]
            state += BLOCK
            drift += BLOCK
        for r in range(width):
            drift[r] -= crowding * state[r] * state[r]

    cdef void take_step(self, Py_ssize_t width) noexcept nogil:
        cdef Py_ssize_t i, r, row
        cdef double step = self.step, influx = self.influx, floor, is_above
        cdef double *state = &self.state[0, 0]
        cdef double *ahead = &self.ahead[0, 0]
        cdef double *drift = &self.drift[0, 0]
        cdef double *shocks = &self.shocks[0, 0]
        cdef double *above = &self.above[0, 0]
        self.find_drift(state, drift, width)
        for i in range(self.levels):
            row = i * BLOCK
            for r in range(row, row + width):
                ahead[r] = state[r] + step * drift[r] + state[r] * shocks[BLOCK + r]
        for r in range(width):
            ahead[r] += influx * shocks[r]
        if self.heun:
            self.correct_drift(width)
        for i in range(self.levels):
            row, floor = i * BLOCK, self.floor[i]
            for r in range(row, row + width):
                is_above = ahead[r] > floor
                above[r] += is_above
            for r in range(row, row + width):
                state[r] = ahead[r] if ahead[r] > floor else 0

    cdef void correct_drift(self, Py_ssize_t width) noexcept nogil:
        """Heun's correction. The noise keeps its value from the start of the step, as Ito's."""
        cdef Py_ssize_t i, r
        cdef double half_step = self.step / 2
        cdef double *ahead = &self.ahead[0, 0]
        cdef double *before = &self.drift[0, 0]
        cdef double *after = &self.drift_ahead[0, 0]
        self.find_drift(ahead, after, width)
        for i in range(self.levels):
            for r in range(i * BLOCK, i * BLOCK + width):
                ahead[r] += half_step * (after[r] - before[r])

    cdef void gather(self, Py_ssize_t first, Py_ssize_t width) noexcept nogil:
        cdef Py_ssize_t i, j, r
        cdef double *deviation = &self.ahead[0, 0]
        cdef double *total
        for i in range(self.levels):
            for r in range(width):
                deviation[i * BLOCK + r] = self.state[i, r] - self.centre[i]
                self.sums[i, first + r] += deviation[i * BLOCK + r]
            for j in range(i + 1):
                total = &self.products[i, j, first]
                for r in range(width):
                    total[r] += deviation[i * BLOCK + r] * deviation[j * BLOCK + r]


cdef inline int64_t next_multiple(int64_t number, int64_t of) noexcept nogil:
    return (number // of + 1) * of if of else -1
