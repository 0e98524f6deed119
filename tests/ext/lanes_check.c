/* Check each portable lane operation against plain C, and print those that are wrong. */
#include <math.h>
#include <stdio.h>

#include "web.h"

#define INLINE ALWAYS_INLINE
#include "lanes_portable.h"
#include "powers.h"

static int wrong;

static void compare(const char *name, vec found, const double *expected, double tolerance) {
    double lanes[4];
    store(lanes, found);
    for (int i = 0; i < 4; i++)
        if (!(fabs(lanes[i] - expected[i]) <= tolerance * fabs(expected[i])))
            wrong = printf("%s: %.17g, not %.17g\n", name, lanes[i], expected[i]);
}

#define CHECK(found, in_lane_i, tolerance)                       \
    do {                                                         \
        double expected[4];                                      \
        for (int i = 0; i < 4; i++) expected[i] = (in_lane_i);   \
        compare(#found, found, expected, tolerance);             \
    } while (0)

int main(void) {
    const double x[4] = {1.5, -2, 8, 0.25}, y[4] = {3, -4, 0.5, 0.25};
    const int32_t cell[4] = {2, 0, 3, 2};
    double sums[4] = {1, 1, 1, 1};
    vec a = load(x), b = load(y), less = below(a, b);
    CHECK(add(a, splat(7)), x[i] + 7, 0);
    CHECK(sub(a, b), x[i] - y[i], 0);
    CHECK(mul(a, b), x[i] * y[i], 0);
    CHECK(quotient(a, b), x[i] / y[i], 0);
    CHECK(mul_add(a, b, splat(5)), x[i] * y[i] + 5, 0);
    CHECK(larger(a, b), fmax(x[i], y[i]), 0);
    CHECK(smaller(a, b), fmin(x[i], y[i]), 0);
    CHECK(either(only_if(less, a), unless(less, splat(9))), x[i] < y[i] ? x[i] : 9, 0);
    CHECK(splat(any(less) + 2 * any(below(a, a)) + 4 * any(below(splat(7), a))), 5, 0);
    CHECK(gather(x, cell), x[cell[i]], 0);
    CHECK(lane_sum(a), 7.75, 0);
    CHECK(lane_sums(a, b, splat(1), add(a, b)), ((double[]){7.75, -0.25, 4, 7.5})[i], 0);
    scatter_add(sums, cell, a);
    CHECK(load(sums), ((double[]){-1, 1, 2.75, 9})[i], 0);
    CHECK(exponential(splat(0)), 1, 0);
    CHECK(exponential(splat(NO_DOUBLINGS)), 0, 0);
    for (double shift = -480; shift < 480; shift += 0.731) {
        const double powers[4] = {exp2(shift), exp2(shift + 0.25), exp2(shift + 0.5), 3};
        CHECK(exponential(add(a, splat(shift))), exp2(x[i] + shift), 5e-14);
        CHECK(logarithm(load(powers)), log2(powers[i]), 1e-14);
    }
    return wrong != 0;
}
