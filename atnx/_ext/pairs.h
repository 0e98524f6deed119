/* Two doubles in a 128-bit vector: SSE2 or NEON, or plain C on any other processor.
 *
 * Define ATNX_PLAIN_C to build the last of these anywhere.
 */
#if !defined(ATNX_PLAIN_C) && (defined(__aarch64__) || defined(_M_ARM64) || defined(_M_ARM64EC))
#include <arm_neon.h>

typedef float64x2_t pair;
#define BITS(a) vreinterpretq_u64_f64(a)
#define REAL(a) vreinterpretq_f64_u64(a)

INLINE pair pair_splat(double x) { return vdupq_n_f64(x); }
INLINE pair pair_load(const double *from) { return vld1q_f64(from); }
INLINE pair pair_of(const double *a, const double *b) {
    return vcombine_f64(vld1_f64(a), vld1_f64(b));
}
INLINE void pair_store(double *to, pair a) { vst1q_f64(to, a); }
INLINE double pair_first(pair a) { return vgetq_lane_f64(a, 0); }
INLINE double pair_second(pair a) { return vgetq_lane_f64(a, 1); }
INLINE pair pair_add(pair a, pair b) { return vaddq_f64(a, b); }
INLINE pair pair_sums(pair a, pair b) { return vpaddq_f64(a, b); }
INLINE pair pair_sub(pair a, pair b) { return vsubq_f64(a, b); }
INLINE pair pair_mul(pair a, pair b) { return vmulq_f64(a, b); }
INLINE pair pair_quotient(pair a, pair b) { return vdivq_f64(a, b); }
INLINE pair pair_mul_add(pair a, pair b, pair c) { return vfmaq_f64(c, a, b); }
INLINE pair pair_larger(pair a, pair b) { return vmaxq_f64(a, b); }
INLINE pair pair_smaller(pair a, pair b) { return vminq_f64(a, b); }
INLINE pair pair_below(pair a, pair b) { return REAL(vcltq_f64(a, b)); }
INLINE pair pair_only_if(pair mask, pair a) { return REAL(vandq_u64(BITS(a), BITS(mask))); }
INLINE pair pair_unless(pair mask, pair a) { return REAL(vbicq_u64(BITS(a), BITS(mask))); }
INLINE pair pair_either(pair a, pair b) { return REAL(vorrq_u64(BITS(a), BITS(b))); }
INLINE int pair_any(pair mask) { return vmaxvq_u32(vreinterpretq_u32_f64(mask)) != 0; }
INLINE pair pair_to_exponent(pair a) { return REAL(vshlq_n_u64(BITS(a), 52)); }
INLINE pair pair_from_exponent(pair a) { return REAL(vshrq_n_u64(BITS(a), 52)); }

#undef BITS
#undef REAL

#elif !defined(ATNX_PLAIN_C) && (defined(__SSE2__) || defined(_M_X64))
#include <emmintrin.h>

typedef __m128d pair;

INLINE pair pair_splat(double x) { return _mm_set1_pd(x); }
INLINE pair pair_load(const double *from) { return _mm_loadu_pd(from); }
INLINE pair pair_of(const double *a, const double *b) { return _mm_loadh_pd(_mm_load_sd(a), b); }
INLINE void pair_store(double *to, pair a) { _mm_storeu_pd(to, a); }
INLINE double pair_first(pair a) { return _mm_cvtsd_f64(a); }
INLINE double pair_second(pair a) { return _mm_cvtsd_f64(_mm_unpackhi_pd(a, a)); }
INLINE pair pair_add(pair a, pair b) { return _mm_add_pd(a, b); }
INLINE pair pair_sums(pair a, pair b) {
    return _mm_add_pd(_mm_unpacklo_pd(a, b), _mm_unpackhi_pd(a, b));
}
INLINE pair pair_sub(pair a, pair b) { return _mm_sub_pd(a, b); }
INLINE pair pair_mul(pair a, pair b) { return _mm_mul_pd(a, b); }
INLINE pair pair_quotient(pair a, pair b) { return _mm_div_pd(a, b); }
INLINE pair pair_mul_add(pair a, pair b, pair c) { return _mm_add_pd(_mm_mul_pd(a, b), c); }
INLINE pair pair_larger(pair a, pair b) { return _mm_max_pd(a, b); }
INLINE pair pair_smaller(pair a, pair b) { return _mm_min_pd(a, b); }
INLINE pair pair_below(pair a, pair b) { return _mm_cmplt_pd(a, b); }
INLINE pair pair_only_if(pair mask, pair a) { return _mm_and_pd(mask, a); }
INLINE pair pair_unless(pair mask, pair a) { return _mm_andnot_pd(mask, a); }
INLINE pair pair_either(pair a, pair b) { return _mm_or_pd(a, b); }
INLINE int pair_any(pair mask) { return _mm_movemask_pd(mask) != 0; }
INLINE pair pair_to_exponent(pair a) {
    return _mm_castsi128_pd(_mm_slli_epi64(_mm_castpd_si128(a), 52));
}
INLINE pair pair_from_exponent(pair a) {
    return _mm_castsi128_pd(_mm_srli_epi64(_mm_castpd_si128(a), 52));
}

#else

typedef union {
    double real[2];
    uint64_t bits[2];
} pair;

#define EACH(member, expression)                            \
    pair out;                                               \
    for (int i = 0; i < 2; i++) out.member[i] = expression; \
    return out

INLINE pair pair_splat(double x) { EACH(real, x); }
INLINE pair pair_load(const double *from) { EACH(real, from[i]); }
INLINE pair pair_of(const double *a, const double *b) { EACH(real, i ? *b : *a); }
INLINE void pair_store(double *to, pair a) { memcpy(to, a.real, sizeof a.real); }
INLINE double pair_first(pair a) { return a.real[0]; }
INLINE double pair_second(pair a) { return a.real[1]; }
INLINE pair pair_add(pair a, pair b) { EACH(real, a.real[i] + b.real[i]); }
INLINE pair pair_sums(pair a, pair b) { EACH(real, (i ? b : a).real[0] + (i ? b : a).real[1]); }
INLINE pair pair_sub(pair a, pair b) { EACH(real, a.real[i] - b.real[i]); }
INLINE pair pair_mul(pair a, pair b) { EACH(real, a.real[i] * b.real[i]); }
INLINE pair pair_quotient(pair a, pair b) { EACH(real, a.real[i] / b.real[i]); }
INLINE pair pair_mul_add(pair a, pair b, pair c) { EACH(real, a.real[i] * b.real[i] + c.real[i]); }
INLINE pair pair_larger(pair a, pair b) { EACH(real, (a.real[i] > b.real[i] ? a : b).real[i]); }
INLINE pair pair_smaller(pair a, pair b) { EACH(real, (a.real[i] < b.real[i] ? a : b).real[i]); }
INLINE pair pair_below(pair a, pair b) { EACH(bits, a.real[i] < b.real[i] ? UINT64_MAX : 0); }
INLINE pair pair_only_if(pair mask, pair a) { EACH(bits, a.bits[i] & mask.bits[i]); }
INLINE pair pair_unless(pair mask, pair a) { EACH(bits, a.bits[i] & ~mask.bits[i]); }
INLINE pair pair_either(pair a, pair b) { EACH(bits, a.bits[i] | b.bits[i]); }
INLINE int pair_any(pair mask) { return (mask.bits[0] | mask.bits[1]) != 0; }
INLINE pair pair_to_exponent(pair a) { EACH(bits, a.bits[i] << 52); }
INLINE pair pair_from_exponent(pair a) { EACH(bits, a.bits[i] >> 52); }

#undef EACH
#endif
