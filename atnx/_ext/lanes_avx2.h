/* Four lanes of doubles in AVX2 and FMA. */

typedef __m256d vec;

INLINE vec splat(double x) { return _mm256_set1_pd(x); }
INLINE vec load(const double *from) { return _mm256_loadu_pd(from); }
INLINE void store(double *to, vec a) { _mm256_storeu_pd(to, a); }
INLINE vec add(vec a, vec b) { return _mm256_add_pd(a, b); }
INLINE vec sub(vec a, vec b) { return _mm256_sub_pd(a, b); }
INLINE vec mul(vec a, vec b) { return _mm256_mul_pd(a, b); }
INLINE vec quotient(vec a, vec b) { return _mm256_div_pd(a, b); }
INLINE vec mul_add(vec a, vec b, vec c) { return _mm256_fmadd_pd(a, b, c); }
INLINE vec larger(vec a, vec b) { return _mm256_max_pd(a, b); }
INLINE vec smaller(vec a, vec b) { return _mm256_min_pd(a, b); }

/* Four plain loads are faster than the gather instruction on most processors. */
INLINE vec pick(const double *from, size_t a, size_t b, size_t c, size_t d) {
    __m128d low = _mm_loadh_pd(_mm_load_sd(from + a), from + b);
    __m128d high = _mm_loadh_pd(_mm_load_sd(from + c), from + d);
    return _mm256_insertf128_pd(_mm256_castpd128_pd256(low), high, 1);
}

INLINE vec gather(const double *from, const int32_t *cell) {
    uint64_t low, high;
    memcpy(&low, cell, 8);
    memcpy(&high, cell + 2, 8);
    return pick(from, (uint32_t)low, low >> 32, (uint32_t)high, high >> 32);
}

/* One lane after another, since two may name the same cell. */
INLINE void scatter_add(double *to, const int32_t *cell, vec a) {
    __m128d low = _mm256_castpd256_pd128(a), high = _mm256_extractf128_pd(a, 1);
    uint64_t first, second;
    memcpy(&first, cell, 8);
    memcpy(&second, cell + 2, 8);
    to[(uint32_t)first] += _mm_cvtsd_f64(low);
    to[first >> 32] += _mm_cvtsd_f64(_mm_unpackhi_pd(low, low));
    to[(uint32_t)second] += _mm_cvtsd_f64(high);
    to[second >> 32] += _mm_cvtsd_f64(_mm_unpackhi_pd(high, high));
}

INLINE vec lane_sum(vec a) {
    vec halves = add(a, _mm256_permute2f128_pd(a, a, 1));
    return add(halves, _mm256_permute_pd(halves, 5));
}

INLINE int outside(vec a, vec floor, vec ceiling) {
    vec low = _mm256_and_pd(_mm256_cmp_pd(a, floor, _CMP_LT_OQ),
                            _mm256_cmp_pd(a, splat(0), _CMP_NEQ_OQ));
    return _mm256_movemask_pd(_mm256_or_pd(low, _mm256_cmp_pd(a, ceiling, _CMP_GT_OQ)));
}

/* Chebyshev fits: log2((1 + s) / (1 - s)) / s in s^2 up to 0.0295, and 2^f for |f| <= 1/2. */
static const double LOG2_SERIES[8] = {
    2.8853900817779268, 0.96179669392599, 0.5770780163453885, 0.4121985858707324,
    0.32059853172966174, 0.262334525518217, 0.22090845571959944, 0.21370730974693702,
};
static const double EXP2_SERIES[12] = {
    1.0, 0.6931471805599453, 0.24022650695910158, 0.055504108664821625,
    0.009618129107587256, 0.001333355814640647, 0.00015403530463724353, 1.5252733841556773e-05,
    1.3215432535912375e-06, 1.0178057087733941e-07, 7.074194297288521e-09, 4.4558179083360645e-10,
};

/* Horner's rule on the even and on the odd terms side by side. */
INLINE vec series(const double *coefficient, int terms, vec x) {
    vec square = mul(x, x);
    vec even = splat(coefficient[terms - 2]), odd = splat(coefficient[terms - 1]);
    for (int n = terms - 4; n >= 0; n -= 2) {
        even = mul_add(even, square, splat(coefficient[n]));
        odd = mul_add(odd, square, splat(coefficient[n + 1]));
    }
    return mul_add(odd, x, even);
}

/* x^q with a q for each lane, as 2^(q e + q log2 m) for x = 2^e m and m within sqrt 2 of 1. */
INLINE vec any_power(vec x, vec q) {
    const vec one = splat(1), whole = splat(0x1.8p52); /* adding it rounds to an integer */
    __m256i bits = _mm256_castpd_si256(larger(x, splat(POWER_SMALLEST)));
    __m256i to_root_two = _mm256_set1_epi64x(0x3ff0000000000000 - 0x3fe6a09e667f3bcd);
    __m256i biased = _mm256_srli_epi64(_mm256_add_epi64(bits, to_root_two), 52);
    __m256i shift = _mm256_slli_epi64(_mm256_sub_epi64(biased, _mm256_set1_epi64x(1023)), 52);
    vec m = _mm256_castsi256_pd(_mm256_sub_epi64(bits, shift));
    vec e = sub(_mm256_or_pd(_mm256_castsi256_pd(biased), whole), splat(0x1.8p52 + 1023));
    vec s = quotient(sub(m, one), add(m, one));
    vec rest = mul(mul(q, s), series(LOG2_SERIES, 8, mul(s, s)));
    vec total = smaller(mul_add(q, e, rest), splat(1023));
    vec rounded = add(total, whole);
    vec fraction = add(_mm256_fmsub_pd(q, e, sub(rounded, whole)), rest);
    __m256i scale = _mm256_slli_epi64(_mm256_castpd_si256(rounded), 52);
    __m256i power = _mm256_castpd_si256(series(EXP2_SERIES, 12, fraction));
    vec large_enough = _mm256_cmp_pd(total, splat(-498), _CMP_GT_OQ); /* POWER_SMALLEST */
    return _mm256_and_pd(_mm256_castsi256_pd(_mm256_add_epi64(power, scale)), large_enough);
}

INLINE size_t leading_bits(const double *x) {
    uint64_t bits;
    memcpy(&bits, x, 8);
    return bits >> (52 - POWER_BITS);
}

INLINE vec with_bits(vec x, int64_t kept, int64_t set) {
    vec masked = _mm256_and_pd(x, _mm256_castsi256_pd(_mm256_set1_epi64x(kept)));
    return _mm256_or_pd(masked, _mm256_castsi256_pd(_mm256_set1_epi64x(set)));
}

/* x^q for the prepared q of power.h. */
INLINE vec fixed_power(const double *x, const Power *power, const vec *c) {
    const int64_t last_bit = (int64_t)1 << (52 - POWER_BITS);
    vec mantissa = with_bits(load(x), 0x000fffffffffffff, 0x3ff0000000000000);
    vec centre = with_bits(mantissa, -last_bit, last_bit / 2);
    vec t = quotient(sub(mantissa, centre), centre), t2 = mul(t, t);
    vec high = mul_add(mul_add(c[7], t, c[6]), t2, mul_add(c[5], t, c[4]));
    vec low = mul_add(mul_add(c[3], t, c[2]), t2, mul(c[1], t));
    vec scale = pick(power->table, leading_bits(x), leading_bits(x + 1), leading_bits(x + 2),
                     leading_bits(x + 3));
    return mul(add(mul_add(high, mul(t2, t2), low), c[0]), scale);
}
