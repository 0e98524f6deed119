/* The coefficients of the Dormand-Prince 5(4) method. */
#ifndef ATNX_TABLEAU_H
#define ATNX_TABLEAU_H

static const double STAGES[5][5] = {
    {1.0 / 5},
    {3.0 / 40, 9.0 / 40},
    {44.0 / 45, -56.0 / 15, 32.0 / 9},
    {19372.0 / 6561, -25360.0 / 2187, 64448.0 / 6561, -212.0 / 729},
    {9017.0 / 3168, -355.0 / 33, 46732.0 / 5247, 49.0 / 176, -5103.0 / 18656},
};

/* The second stage has no weight in any of these, so they list stages 1, 3, 4, 5, 6 and 7. */
static const double WEIGHTS[6] = {
    35.0 / 384, 500.0 / 1113, 125.0 / 192, -2187.0 / 6784, 11.0 / 84, 0,
};
static const double ERRORS[6] = {
    71.0 / 57600, -71.0 / 16695, 71.0 / 1920, -17253.0 / 339200, 22.0 / 525, -1.0 / 40,
};
static const double DENSE[6] = {
    -12715105075.0 / 11282082432.0, 87487479700.0 / 32700410799.0,
    -10690763975.0 / 1880347072.0,  701980252875.0 / 199316789632.0,
    -1453857185.0 / 822651844.0,    69997945.0 / 29380423.0,
};

/* Pick the six stages that have weights out of all seven. */
static inline void weighted_stages(double *const *stages, double **out) {
    for (int j = 0; j < 6; j++) out[j] = stages[j + (j > 0)];
}

/* Set the stages' weights for the state at `part` of a step. */
static inline void dense_weights(double part, double *out) {
    for (int j = 0; j < 6; j++) {
        double first = j == 0, last = j == 5;
        double inner = 2 * WEIGHTS[j] - first - last + (1 - part) * DENSE[j];
        out[j] = part * (WEIGHTS[j] + (1 - part) * (first - WEIGHTS[j] + part * inner));
    }
}

#endif
