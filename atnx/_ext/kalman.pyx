"""The likelihood of a MAR(1) process that is seen with error, its gradient, and its maximum.

    z[t] = B z[t-1] + C u[t] + w,   w ~ N(0, L L')
    y[t, k] = mean[site[t], k] + z[t, state[k]] + v,   v ~ N(0, deviation[k]**2)

Where a stretch starts, z[t] ~ N(C u[t], V), with V = B V B' + L L'. The counts of one time are
taken in turn, so no matrix is inverted and a variance may be zero. The smoother's backward pass
(Durbin & Koopman 2012, sections 6.4 and 7.3) is the filter's adjoint, and so gives the gradient.
"""

from cpython.exc cimport PyErr_CheckSignals
from libc.math cimport INFINITY, M_PI, fabs, isnan, log

import numpy as np

ctypedef Py_ssize_t Count

# An array's length is a type, so that the loops over a small community are compiled unrolled.
ctypedef struct One:
    char length[1]
ctypedef struct Two:
    char length[2]
ctypedef struct Three:
    char length[3]
ctypedef struct Four:
    char length[4]
ctypedef struct Many:
    char length[5]
ctypedef fused Size:
    One
    Two
    Three
    Four
    Many

cdef enum:
    MOST_DOUBLINGS = 40  # enough for a modulus of 1 - 1e-10
    MOST_TRIALS = 40  # along one line


cdef inline void copy(double *out, const double *values, Count count) noexcept nogil:
    cdef Count i
    for i in range(count):
        out[i] = values[i]


cdef inline void clear(double *out, Count count) noexcept nogil:
    cdef Count i
    for i in range(count):
        out[i] = 0


cdef inline double dot(const double *left, const double *right, Count count) noexcept nogil:
    cdef Count i
    cdef double total = left[0] * right[0]
    for i in range(1, count):
        total += left[i] * right[i]
    return total


cdef inline void multiply(
    double *out, const double *left, const double *right, Count p
) noexcept nogil:
    cdef Count i, j, k
    cdef double total
    for i in range(p):
        for j in range(p):
            total = left[i * p] * right[j]
            for k in range(1, p):
                total += left[i * p + k] * right[k * p + j]
            out[i * p + j] = total


cdef inline void symmetric_product(
    double *out, const double *left, const double *right, const double *added, Count p
) noexcept nogil:
    """Set `out` to ``left right' + added``, which is known to be symmetric."""
    cdef Count i, j
    for i in range(p):
        for j in range(i + 1):
            out[i * p + j] = out[j * p + i] = dot(left + i * p, right + j * p, p) + added[i * p + j]


cdef bint stationary(double *total, const double *B, double *work, Count p) noexcept nogil:
    """Turn Q in `total` into the V of V = B V B' + Q, by doubling. False if B is unstable."""
    cdef double *power = work
    cdef double *product = work + p * p
    cdef double size
    copy(power, B, p * p)
    for _ in range(MOST_DOUBLINGS):
        multiply(product, power, total, p)
        symmetric_product(total, product, power, total, p)
        multiply(product, power, power, p)
        copy(power, product, p * p)
        size = dot(power, power, p * p)
        if not 1e-18 < size < 1e100:
            return size <= 1e-18
    return False


cdef class Likelihood:
    """The log-likelihood of one set of counts, as a function of the free parameters.

    The model's cells are [B C], L, the deviations and the means, each flattened, end to end.
    A cell is ``fixed + factor * parameters[slot]``, or just `fixed` where its slot is -1.

    Parameters
    ----------
    counts : (times, columns) array
        NaN where there is none.
    covariates : (times, covariates) array
    state : (columns,) int array
    site : (times,) int array
    starts : (times,) int array
        Not zero where a stretch starts, as it must in the first row.
    slot, factor, fixed : (cells,) arrays
    """

    cdef const double[:, ::1] counts, covariates
    cdef const Count[::1] state, site, starts, slot
    cdef const double[::1] factor, fixed
    cdef Count times, columns, size, width, parameters, at_root, at_deviation, at_mean
    cdef bint smoothing
    cdef double[::1] cells, slopes
    cdef double[:, ::1] predicted, filtered, spread, smoothed, variance, squares, vectors
    cdef double[:, :, ::1] gains  # of each count: the gain, then v / F and 1 / F

    def __init__(self, counts, covariates, state, site, starts, slot, factor, fixed):
        self.counts, self.covariates, self.state, self.site = counts, covariates, state, site
        self.starts, self.slot, self.factor, self.fixed = starts, slot, factor, fixed
        self.times, self.columns = counts.shape
        self.size = state.max() + 1
        self.width = self.size + covariates.shape[1]
        self.parameters = slot.max() + 1
        self.at_root = self.size * self.width
        self.at_deviation = self.at_root + self.size * self.size
        self.at_mean = self.at_deviation + self.columns
        cells = self.at_mean + (site.max() + 1) * self.columns
        if not (
            len(covariates) == len(site) == len(starts) == self.times
            and len(state) == self.columns
            and len(slot) == len(factor) == len(fixed) == cells
            and min(state.min(), site.min(), self.parameters - 1) >= 0
            and starts[0]
        ):
            raise ValueError("The arrays do not describe one model.")
        self.cells, self.slopes = np.empty(cells), np.empty(cells)
        self.predicted, self.filtered = np.empty((2, self.times, self.size))
        self.smoothed, self.variance = np.empty((2, self.times, self.size))
        self.spread = np.empty((self.times, self.size * self.size))
        self.gains = np.empty((self.times, self.columns, self.size + 2))
        self.squares = np.zeros((11, self.size * self.size))
        self.vectors = np.zeros((3, self.size))

    def evaluate(self, const double[::1] parameters):
        """Return the log-likelihood and its gradient; minus infinity where B is unstable."""
        self.require(parameters)
        cdef double[::1] gradient = np.zeros(self.parameters)
        return self.value(&parameters[0], &gradient[0]), np.asarray(gradient)

    def smooth(self, const double[::1] parameters):
        """Return what is known of z.

        These are its means given the earlier counts, its means and variances given all counts,
        each (times, states), and its (times, states, states) covariance given the counts so far.
        """
        self.smoothing = True
        try:
            if self.evaluate(parameters)[0] == -INFINITY:
                raise ValueError("These parameters have no likelihood.")
        finally:
            self.smoothing = False
        spread = np.array(self.spread).reshape(self.times, self.size, self.size)
        return np.array(self.predicted), np.array(self.smoothed), np.array(self.variance), spread

    def maximise(
        self, const double[::1] start, const double[:, ::1] guess, double tolerance, Count steps
    ):
        """Climb by BFGS, with the GIL released: SciPy's own steps cost more than a small filter.

        `guess` is one of the inverse of minus the Hessian. The climb ends when two steps in a row
        promise to gain less than `tolerance`. Returns the log-likelihood, the parameters, the
        improved guess, and whether it so ended within `steps`.
        """
        self.require(start)
        cdef Count n = self.parameters, i, j, calm = 0
        if guess.shape[0] != n or guess.shape[1] != n:
            raise ValueError("The guess needs a row and a column for each parameter.")
        cdef double[::1] best = np.array(start)
        cdef double[:, ::1] inverse = np.array(guess), work = np.empty((5, n))
        cdef double *gradient = &work[0, 0]
        cdef double *direction = &work[1, 0]
        cdef double *trial = &work[2, 0]
        cdef double *there = &work[3, 0]
        cdef double *image = &work[4, 0]
        cdef double height = self.value(&best[0], gradient), slope, length, bend, weight
        for _ in range(steps if height > -INFINITY else 0):
            PyErr_CheckSignals()
            with nogil:
                for i in range(n):
                    direction[i] = dot(&inverse[i, 0], gradient, n)
                slope = dot(direction, gradient, n)
                calm = calm + 1 if 0 <= slope < 2 * tolerance else 0
                if calm == 2:
                    break
                length = self.along(&best[0], direction, slope, &height, trial, there)
                if length == 0:  # rounding hides any further gain
                    calm = 2 if fabs(slope) < 1e-5 else 0
                    break
                for i in range(n):
                    gradient[i] -= there[i]
                bend = length * dot(direction, gradient, n)
                if bend > 0:
                    for i in range(n):
                        direction[i] *= length / bend
                        image[i] = dot(&inverse[i, 0], gradient, n)
                    weight = bend + dot(image, gradient, n)
                    for i in range(n):
                        for j in range(n):
                            inverse[i, j] += (
                                direction[i] * (weight * direction[j] - image[j])
                                - image[i] * direction[j]
                            )
                copy(&best[0], trial, n)
                copy(gradient, there, n)
        return height, np.asarray(best), np.asarray(inverse), calm == 2

    cdef require(self, const double[::1] parameters):
        if parameters.shape[0] != self.parameters:
            raise ValueError(f"The model has {self.parameters} parameters.")

    cdef double along(
        self, double *start, double *direction, double slope, double *height, double *trial,
        double *gradient,
    ) noexcept nogil:
        """Return a step's length that meets Wolfe's conditions, or 0. Update the last three."""
        cdef double length = 1, short = 0, far = INFINITY, found, peak
        cdef Count i, attempt
        for attempt in range(MOST_TRIALS if slope > 0 else 0):
            for i in range(self.parameters):
                trial[i] = start[i] + length * direction[i]
            found = self.value(trial, gradient)
            if found > height[0] + 1e-4 * length * slope:
                if attempt > 10 or dot(gradient, direction, self.parameters) < 0.9 * slope:
                    height[0] = found
                    return length
                short = length
                length = min(4 * length, (short + far) / 2)
            else:
                far = length
                peak = slope * length * length / (2 * (height[0] + slope * length - found))
                length = (short + far) / 2 if short else max(peak, 0.2 * length)
        return 0

    cdef double value(self, const double *parameters, double *gradient) noexcept nogil:
        cdef Count cell
        cdef double total
        for cell in range(self.cells.shape[0]):
            self.cells[cell] = self.fixed[cell]
            if self.slot[cell] >= 0:
                self.cells[cell] += self.factor[cell] * parameters[self.slot[cell]]
        if self.size == 1:
            total = both_passes(self, <One *> NULL)
        elif self.size == 2:
            total = both_passes(self, <Two *> NULL)
        elif self.size == 3:
            total = both_passes(self, <Three *> NULL)
        elif self.size == 4:
            total = both_passes(self, <Four *> NULL)
        else:
            total = both_passes(self, <Many *> NULL)
        clear(gradient, self.parameters)
        if not total > -INFINITY:
            return -INFINITY
        for cell in range(self.cells.shape[0]):
            if self.slot[cell] >= 0:
                gradient[self.slot[cell]] += self.factor[cell] * self.slopes[cell]
        return total


cdef double both_passes(Likelihood self, Size *size) noexcept nogil:
    """Return the log-likelihood of the cells, and put its derivatives by them in `slopes`."""
    cdef Count p = self.size if Size is Many else <Count> sizeof(Size)
    cdef Count width = self.width, columns = self.columns, t, i, j, k, seen, taken = 0
    cdef double *cells = &self.cells[0]
    cdef double *slopes = &self.slopes[0]
    cdef double *B = &self.squares[0, 0]
    cdef double *transposed = &self.squares[1, 0]
    cdef double *Q = &self.squares[2, 0]
    cdef double *V = &self.squares[3, 0]
    cdef double *zero = &self.squares[4, 0]
    cdef double *N = &self.squares[5, 0]
    cdef double *by_Q = &self.squares[6, 0]  # twice the derivative, as is by_V
    cdef double *by_V = &self.squares[7, 0]
    cdef double *work = &self.squares[8, 0]  # and the next
    cdef double *product = &self.squares[10, 0]
    cdef double *r = &self.vectors[0, 0]
    cdef double *column = &self.vectors[1, 0]
    cdef double *back = &self.vectors[2, 0]
    cdef double *z
    cdef double *P
    cdef double *gain
    cdef double total = 0, scale = 1, error, F, precision, u, D, deviation

    for i in range(p):
        for j in range(p):
            B[i * p + j] = transposed[j * p + i] = cells[i * width + j]
    symmetric_product(Q, cells + self.at_root, cells + self.at_root, zero, p)
    copy(V, Q, p * p)
    if not stationary(V, B, work, p):
        return -INFINITY

    for t in range(self.times):
        z, P = &self.filtered[t, 0], &self.spread[t, 0]
        if self.starts[t]:
            clear(z, p)
            copy(P, V, p * p)
        else:
            for i in range(p):
                z[i] = dot(B + i * p, z - p, p)
            multiply(work, B, P - p * p, p)
            symmetric_product(P, work, B, Q, p)
        for i in range(p if width > p else 0):
            z[i] += dot(cells + i * width + p, &self.covariates[t, 0], width - p)
        if self.smoothing:
            copy(&self.predicted[t, 0], z, p)
        for k in range(columns):
            if isnan(self.counts[t, k]):
                continue
            seen, gain = self.state[k] if p > 1 else 0, &self.gains[t, k, 0]
            error = self.counts[t, k] - cells[self.at_mean + self.site[t] * columns + k] - z[seen]
            deviation = cells[self.at_deviation + k]
            F = P[seen * p + seen] + deviation * deviation
            if not 1e-30 < F < 1e30:
                return -INFINITY
            precision = 1 / F
            copy(column, P + seen * p, p)
            for i in range(p):
                gain[i] = column[i] * precision
                z[i] += gain[i] * error
                for j in range(p):
                    P[i * p + j] -= column[i] * column[j] * precision
            gain[p], gain[p + 1] = error * precision, precision
            total += error * error * precision
            taken += 1
            scale *= F  # one logarithm serves many counts
            if not 1e-200 < scale < 1e200:
                total += log(scale)
                scale = 1

    # r is the derivative by the state's mean, and (r r' - N) / 2 that by its covariance.
    clear(slopes, self.slopes.shape[0])
    clear(r, p)
    clear(N, 3 * p * p)
    for t in range(self.times - 1, -1, -1):
        z, P = &self.filtered[t, 0], &self.spread[t, 0]
        if self.smoothing:
            multiply(work, P, N, p)
            for i in range(p):
                self.smoothed[t, i] = z[i] + dot(P + i * p, r, p)
                self.variance[t, i] = P[i * p + i] - dot(work + i * p, P + i * p, p)
        for k in range(columns - 1, -1, -1):
            if isnan(self.counts[t, k]):
                continue
            seen, gain = self.state[k] if p > 1 else 0, &self.gains[t, k, 0]
            for i in range(p):
                column[i] = dot(N + i * p, gain, p)
            u, D = gain[p] - dot(gain, r, p), gain[p + 1] + dot(gain, column, p)
            slopes[self.at_deviation + k] += (u * u - D) * cells[self.at_deviation + k]
            slopes[self.at_mean + self.site[t] * columns + k] += u
            r[seen] += u
            for i in range(p):
                N[seen * p + i] -= column[i]
                N[i * p + seen] -= column[i]
            N[seen * p + seen] += D
        for j in range(width - p):
            for i in range(p):
                slopes[i * width + p + j] += r[i] * self.covariates[t, j]
        gain = by_V if self.starts[t] else by_Q
        for i in range(p):
            for j in range(p):
                gain[i * p + j] += r[i] * r[j] - N[i * p + j]
        if self.starts[t]:
            clear(r, p)
            clear(N, p * p)
            continue
        z, P = z - p, P - p * p
        for i in range(p):
            back[i] = dot(transposed + i * p, r, p)
        for i in range(p):
            column[i] = z[i] + dot(P + i * p, back, p)
        multiply(work, N, B, p)
        for i in range(p):
            for j in range(p):
                slopes[i * width + j] += r[i] * column[j] - dot(work + i * p, P + j * p, p)
                product[j * p + i] = work[i * p + j]
        symmetric_product(N, product, transposed, zero, p)
        copy(r, back, p)

    # The adjoint of V = B V B' + Q is the same equation in B'.
    stationary(by_V, transposed, work, p)
    multiply(work, by_V, B, p)
    for i in range(p):
        for j in range(p):
            slopes[i * width + j] += dot(work + i * p, V + j * p, p)
            by_Q[i * p + j] += by_V[i * p + j]
    multiply(slopes + self.at_root, by_Q, cells + self.at_root, p)
    return -(total + log(scale) + taken * log(2 * M_PI)) / 2
