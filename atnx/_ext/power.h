/* What a fast x^q needs to know about one exponent q.
 *
 * With x = 2^e (1.5 + t) and |t| <= 1/2, x^q is a tabulated 2^(q e) times a polynomial in t.
 * For q from 1 to 5 that is within 3 ulp, at a third of the latency of exp(q log x).
 */
#ifndef ATNX_POWER_H
#define ATNX_POWER_H

#include <math.h>

#define POWER_TERMS 18
#define POWER_TAYLOR_TERMS 36
/* Smaller powers count as zero, so that no product with one is subnormal, which is slow. */
#define POWER_SMALLEST 1e-150

typedef struct {
    double exponent;
    double polynomial[POWER_TERMS][4]; /* each coefficient in four lanes */
    double scale[4096];                /* by the bits of the sign and of e; 0 if x is negative */
} Power;

/* Shorten the Taylor series of (1.5 + t)^q by taking off multiples of Chebyshev polynomials. */
static inline void power_fit(Power *power, double q) {
    double series[POWER_TAYLOR_TERMS]; /* in 2t, which runs from -1 to 1 */
    series[0] = pow(1.5, q);
    for (int n = 1; n < POWER_TAYLOR_TERMS; n++) series[n] = series[n - 1] * (q - n + 1) / (3 * n);
    for (int n = POWER_TAYLOR_TERMS - 1; n >= POWER_TERMS; n--) {
        double term = series[n];
        for (int k = 1; 2 * k <= n; k++) {
            term *= -(n - 2.0 * k + 2) * (n - 2 * k + 1) / (4.0 * k * (n - k));
            series[n - 2 * k] -= term;
        }
    }
    for (int n = 0; n < POWER_TERMS; n++)
        for (int lane = 0; lane < 4; lane++) power->polynomial[n][lane] = ldexp(series[n], n);
}

static inline void power_prepare(Power *power, double q) {
    power->exponent = q;
    power_fit(power, q);
    for (int bits = 0; bits < 2048; bits++) {
        double scale = pow(ldexp(1, bits - 1023), q);
        power->scale[bits] = scale < POWER_SMALLEST ? 0 : scale;
        power->scale[2048 + bits] = 0;
    }
}

#endif
