/* Four lanes of doubles in plain C, for every processor. */

#define LANEWISE(expression)                              \
    vec out;                                              \
    for (int i = 0; i < 4; i++) out.lane[i] = expression; \
    return out

typedef struct {
    double lane[4];
} vec;

INLINE vec splat(double x) { LANEWISE(x); }
INLINE vec load(const double *from) { LANEWISE(from[i]); }
INLINE vec gather(const double *from, const int32_t *cell) { LANEWISE(from[cell[i]]); }
INLINE void store(double *to, vec a) { memcpy(to, a.lane, sizeof a.lane); }
INLINE vec add(vec a, vec b) { LANEWISE(a.lane[i] + b.lane[i]); }
INLINE vec sub(vec a, vec b) { LANEWISE(a.lane[i] - b.lane[i]); }
INLINE vec mul(vec a, vec b) { LANEWISE(a.lane[i] * b.lane[i]); }
INLINE vec quotient(vec a, vec b) { LANEWISE(a.lane[i] / b.lane[i]); }
INLINE vec mul_add(vec a, vec b, vec c) { LANEWISE(a.lane[i] * b.lane[i] + c.lane[i]); }
INLINE vec larger(vec a, vec b) { LANEWISE(a.lane[i] > b.lane[i] ? a.lane[i] : b.lane[i]); }
INLINE vec smaller(vec a, vec b) { LANEWISE(a.lane[i] < b.lane[i] ? a.lane[i] : b.lane[i]); }
INLINE vec lane_sum(vec a) { return splat((a.lane[0] + a.lane[2]) + (a.lane[1] + a.lane[3])); }

INLINE void scatter_add(double *to, const int32_t *cell, vec a) {
    for (int i = 0; i < 4; i++) to[cell[i]] += a.lane[i];
}

INLINE int outside(vec a, vec floor, vec ceiling) {
    int found = 0;
    for (int i = 0; i < 4; i++)
        found |= (a.lane[i] != 0 && a.lane[i] < floor.lane[i]) || a.lane[i] > ceiling.lane[i];
    return found;
}

INLINE double one_power(double x, double q) {
    double power = x > 0 ? pow(x, q) : 0;
    return power < POWER_SMALLEST ? 0 : power;
}

INLINE vec any_power(vec x, vec q) { LANEWISE(one_power(x.lane[i], q.lane[i])); }

INLINE vec fixed_power(const double *x, const Power *power, const vec *polynomial) {
    (void)polynomial;
    return any_power(load(x), splat(power->exponent));
}

#undef LANEWISE
