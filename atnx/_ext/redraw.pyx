"""Rebuild a MAR(1) series from resampled errors, and gather what least squares needs of it.

Work arrays end in an axis of draws, so that the inner loops run across draws and vectorise.
"""

import numpy as np

ctypedef Py_ssize_t Count

cdef enum:
    BLOCK = 8  # draws that advance together
    CHUNK = 64  # pairs whose columns stay in the fastest cache


cdef class Rebuilder:
    """Series that follow ``x[t] = drift[t] + B x[t-1] + error`` in the rows `later`.

    Parameters
    ----------
    drift : (times, variables) array
        In the other rows, the values themselves.
    B : (variables, variables) array
    errors : (errors, variables) array
    later : (pairs,) int array
        Rising, and above 0.
    edges : (stretches + 1,) int array
    basis : (vectors, times) array
        Orthonormal between each two edges, where it is projected out of the finished series.
    """

    cdef const double[:, ::1] drift, B, errors, basis
    cdef const Count[::1] later, edges
    cdef double[:, :, ::1] path

    def __init__(self, drift, B, errors, later, edges, basis):
        self.drift, self.B, self.errors = drift, B, errors
        self.later, self.edges, self.basis = later, edges, basis
        times, size = drift.shape
        if not (
            B.shape == (size, size)
            and errors.shape[1] == size
            and basis.shape[1] == times
            and 0 < later.min() <= later.max() < times
            and 0 <= edges.min() <= edges.max() <= times
        ):
            raise ValueError("The arrays do not describe one series.")
        self.path = np.empty((times, size, BLOCK))

    def paths(self, const Count[:, ::1] picks):
        """Return the (draws, times, variables) series for (times, draws) rows of the errors."""
        self.require(picks)
        blocks = []
        for first in range(0, picks.shape[1], BLOCK):
            self.rebuild(picks, first)
            blocks.append(np.array(self.path).transpose(2, 0, 1))
        return np.concatenate(blocks)[: picks.shape[1]]

    def moments(
        self,
        const Count[:, ::1] picks,
        const double[:, ::1] covariates,
        const Count[::1] site,
        const double[:, ::1] centre,
    ):
        """Return each draw's cross-products and (sites, columns) sums over the pairs.

        The columns are x[t-1], the (pairs, covariates) `covariates` and x[t], less the row of
        `centre` for each pair's `site`.
        """
        self.require(picks)
        cdef Count size = self.B.shape[0], outside = covariates.shape[1], first, start, stop
        cdef Count width = 2 * size + outside, pairs = self.later.shape[0], pair, i, j, k
        cdef Count draws = picks.shape[1], blocks = (draws + BLOCK - 1) // BLOCK, block
        if not (
            covariates.shape[0] == site.shape[0] == pairs
            and centre.shape[1] == width
            and 0 <= np.min(site) <= np.max(site) < centre.shape[0]
        ):
            raise ValueError("The covariates, sites and centres do not fit the series.")
        cdef double[:, :, :, ::1] products = np.zeros((blocks, width, width, BLOCK))
        cdef double[:, :, :, ::1] sums = np.zeros((blocks, centre.shape[0], width, BLOCK))
        cdef double[:, :, ::1] columns = np.empty((width, CHUNK + 1, BLOCK))
        cdef double total[BLOCK]
        cdef double shift
        cdef double *left
        cdef double *right
        with nogil:
            for block in range(blocks):
                self.rebuild(picks, block * BLOCK)
                start = 0
                while start < pairs:
                    stop = start + 1
                    while stop < min(start + CHUNK, pairs) and site[stop] == site[start]:
                        stop += 1
                    for i in range(width):
                        shift = centre[site[start], i]
                        for pair in range(start, stop):
                            if size <= i < size + outside:
                                for k in range(BLOCK):
                                    total[k] = covariates[pair, i - size] - shift
                            else:
                                first = self.later[pair] - (i < size)
                                right = &self.path[first, i if i < size else i - size - outside, 0]
                                for k in range(BLOCK):
                                    total[k] = right[k] - shift
                            left = &columns[i, pair - start, 0]
                            right = &sums[block, site[start], i, 0]
                            for k in range(BLOCK):
                                left[k] = total[k]
                            for k in range(BLOCK):
                                right[k] += total[k]
                        for j in range(i + 1):
                            accumulate(
                                &products[block, i, j, 0],
                                &columns[i, 0, 0],
                                &columns[j, 0, 0],
                                stop - start,
                            )
                    start = stop
        lower, summed = (
            np.moveaxis(part, 3, 1).reshape(blocks * BLOCK, -1, width)[:draws]
            for part in (np.asarray(products), np.asarray(sums))
        )
        return lower + np.tril(lower, -1).swapaxes(1, 2), summed

    cdef require(self, const Count[:, ::1] picks):
        if picks.shape[0] != self.path.shape[0] or not (
            0 <= np.min(picks) <= np.max(picks) < self.errors.shape[0]
        ):
            raise ValueError("Pick a row of the errors for each time and draw.")

    cdef void rebuild(self, const Count[:, ::1] picks, Count first) noexcept nogil:
        cdef Count size = self.B.shape[0], pair = 0, t, i, j, k, stretch, vector
        cdef const double *errors[BLOCK]
        cdef double total[BLOCK]
        cdef double weight
        cdef double *values
        for t in range(self.path.shape[0]):
            if pair == self.later.shape[0] or self.later[pair] != t:
                for i in range(size):
                    for k in range(BLOCK):
                        self.path[t, i, k] = self.drift[t, i]
                continue
            pair += 1
            for k in range(BLOCK):
                errors[k] = &self.errors[picks[t, min(first + k, picks.shape[1] - 1)], 0]
            for i in range(size):
                for k in range(BLOCK):
                    total[k] = self.drift[t, i] + errors[k][i]
                for j in range(size):
                    weight, values = self.B[i, j], &self.path[t - 1, j, 0]
                    for k in range(BLOCK):
                        total[k] += weight * values[k]
                values = &self.path[t, i, 0]
                for k in range(BLOCK):
                    values[k] = total[k]
        for stretch in range(self.edges.shape[0] - 1):
            for vector in range(self.basis.shape[0]):
                for i in range(size):
                    for k in range(BLOCK):
                        total[k] = 0
                    for t in range(self.edges[stretch], self.edges[stretch + 1]):
                        weight, values = self.basis[vector, t], &self.path[t, i, 0]
                        for k in range(BLOCK):
                            total[k] += weight * values[k]
                    for t in range(self.edges[stretch], self.edges[stretch + 1]):
                        weight, values = self.basis[vector, t], &self.path[t, i, 0]
                        for k in range(BLOCK):
                            values[k] -= weight * total[k]


cdef inline void accumulate(
    double *out, const double *left, const double *right, Count rows
) noexcept nogil:
    cdef double total[BLOCK]
    cdef Count _row, k
    for k in range(BLOCK):
        total[k] = out[k]
    for _row in range(rows):
        for k in range(BLOCK):
            total[k] += left[k] * right[k]
        left += BLOCK
        right += BLOCK
    for k in range(BLOCK):
        out[k] = total[k]
