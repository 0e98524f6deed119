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

/* A mask has every bit set in the lanes where it holds. */
INLINE vec below(vec a, vec b) { return _mm256_cmp_pd(a, b, _CMP_LT_OQ); }
INLINE vec only_if(vec mask, vec a) { return _mm256_and_pd(mask, a); }
INLINE vec unless(vec mask, vec a) { return _mm256_andnot_pd(mask, a); }
INLINE vec either(vec a, vec b) { return _mm256_or_pd(a, b); }
INLINE int any(vec mask) { return _mm256_movemask_pd(mask) != 0; }

/* Move a lane's lowest bits to where its exponent stands, and the other way. */
INLINE vec to_exponent(vec a) {
    return _mm256_castsi256_pd(_mm256_slli_epi64(_mm256_castpd_si256(a), 52));
}
INLINE vec from_exponent(vec a) {
    return _mm256_castsi256_pd(_mm256_srli_epi64(_mm256_castpd_si256(a), 52));
}

/* Four plain loads are faster than the gather instruction on most processors. */
INLINE vec gather(const double *from, const int32_t *cell) {
    uint64_t first, second;
    memcpy(&first, cell, 8);
    memcpy(&second, cell + 2, 8);
    __m128d low = _mm_loadh_pd(_mm_load_sd(from + (uint32_t)first), from + (first >> 32));
    __m128d high = _mm_loadh_pd(_mm_load_sd(from + (uint32_t)second), from + (second >> 32));
    return _mm256_insertf128_pd(_mm256_castpd128_pd256(low), high, 1);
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

/* The sum of each of four vectors. */
INLINE vec lane_sums(vec a, vec b, vec c, vec d) {
    vec ab = add(_mm256_shuffle_pd(a, b, 5), _mm256_blend_pd(a, b, 10));
    vec cd = add(_mm256_shuffle_pd(c, d, 5), _mm256_blend_pd(c, d, 10));
    return add(_mm256_permute2f128_pd(ab, cd, 0x21), _mm256_blend_pd(ab, cd, 12));
}
