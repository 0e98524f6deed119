/* The four lanes of lanes_avx2.h, as two pairs. */
#include "pairs.h"

typedef struct {
    pair low, high;
} vec;

INLINE vec joined(pair low, pair high) {
    vec out;
    out.low = low, out.high = high;
    return out;
}

#define UNARY(name) \
    INLINE vec name(vec a) { return joined(pair_##name(a.low), pair_##name(a.high)); }
#define BINARY(name)                                                           \
    INLINE vec name(vec a, vec b) {                                            \
        return joined(pair_##name(a.low, b.low), pair_##name(a.high, b.high)); \
    }

BINARY(add)
BINARY(sub)
BINARY(mul)
BINARY(quotient)
BINARY(larger)
BINARY(smaller)
BINARY(below)
BINARY(only_if)
BINARY(unless)
BINARY(either)
UNARY(to_exponent)
UNARY(from_exponent)

#undef UNARY
#undef BINARY

INLINE vec splat(double x) { return joined(pair_splat(x), pair_splat(x)); }
INLINE vec load(const double *from) { return joined(pair_load(from), pair_load(from + 2)); }
INLINE void store(double *to, vec a) { pair_store(to, a.low), pair_store(to + 2, a.high); }
INLINE int any(vec mask) { return pair_any(pair_either(mask.low, mask.high)); }

INLINE vec mul_add(vec a, vec b, vec c) {
    return joined(pair_mul_add(a.low, b.low, c.low), pair_mul_add(a.high, b.high, c.high));
}

INLINE vec gather(const double *from, const int32_t *cell) {
    return joined(pair_of(from + cell[0], from + cell[1]), pair_of(from + cell[2], from + cell[3]));
}

INLINE void scatter_add(double *to, const int32_t *cell, vec a) {
    to[cell[0]] += pair_first(a.low);
    to[cell[1]] += pair_second(a.low);
    to[cell[2]] += pair_first(a.high);
    to[cell[3]] += pair_second(a.high);
}

INLINE vec lane_sum(vec a) {
    pair halves = pair_add(a.low, a.high);
    return splat(pair_first(halves) + pair_second(halves));
}

INLINE vec lane_sums(vec a, vec b, vec c, vec d) {
    return joined(pair_sums(pair_add(a.low, a.high), pair_add(b.low, b.high)),
                  pair_sums(pair_add(c.low, c.high), pair_add(d.low, d.high)));
}
