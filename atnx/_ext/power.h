/* What a fast x^q needs to know about one exponent q.
 *
 * The leading bits of x give a number c within 1/32 of it, and x^q is a tabulated c^q times a
 * polynomial in t = x / c - 1. For q from 1 to 5 that is within 4 ulp.
 */
#ifndef ATNX_POWER_H
#define ATNX_POWER_H

#include <math.h>

#define POWER_TERMS 8
#define POWER_TAYLOR_TERMS 14
#define POWER_BITS 4 /* of the mantissa, that the table tells apart */
#define POWER_STEPS (1 << POWER_BITS)
/* Smaller powers count as zero, so that no product with one is subnormal, which is slow. */
#define POWER_SMALLEST 1e-150

typedef struct {
    double exponent;
    double polynomial[POWER_TERMS];
    double table[4096 * POWER_STEPS]; /* by the leading bits; the half for negative x is zero */
} Power;

/* Shorten the Taylor series of (1 + t)^q by taking off multiples of Chebyshev polynomials. */
static inline void power_fit(Power *power, double q) {
    double series[POWER_TAYLOR_TERMS] = {1}; /* in t scaled to run from -1 to 1 */
    for (int n = 1; n < POWER_TAYLOR_TERMS; n++)
        series[n] = series[n - 1] * (q - n + 1) / (2 * POWER_STEPS * n);
    for (int n = POWER_TAYLOR_TERMS - 1; n >= POWER_TERMS; n--) {
        double term = series[n];
        for (int k = 1; 2 * k <= n; k++) {
            term *= -(n - 2.0 * k + 2) * (n - 2 * k + 1) / (4.0 * k * (n - k));
            series[n - 2 * k] -= term;
        }
    }
    for (int n = 0; n < POWER_TERMS; n++)
        power->polynomial[n] = ldexp(series[n], n * (POWER_BITS + 1));
}

/* Fill a Power that is all zero. */
static inline void power_prepare(Power *power, double q) {
    double mantissa[POWER_STEPS];
    power->exponent = q;
    power_fit(power, q);
    for (int step = 0; step < POWER_STEPS; step++)
        mantissa[step] = pow(1 + (step + 0.5) / POWER_STEPS, q);
    for (int bits = 1; bits < 2048; bits++) {
        double scale = pow(ldexp(1, bits - 1023), q);
        for (int step = 0; step < POWER_STEPS && scale >= POWER_SMALLEST; step++)
            power->table[bits * POWER_STEPS + step] = scale * mantissa[step];
    }
}

#endif
