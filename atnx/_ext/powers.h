/* Exponentials and logarithms, over the four-lane operations of a lanes_*.h. */

#define WHOLE 6755399441055744.0 /* 1.5 * 2^52: adding it rounds to an integer, in the low bits */
#define BIASED (WHOLE + 1023)
/* Smaller powers of two count as zero, so that no product with one is subnormal, which is slow. */
#define LEAST_DOUBLINGS (-498)

/* Chebyshev fits: log2((1 + s) / (1 - s)) / s in s^2 up to 0.0295, and 2^f for |f| <= 1/2. */
static const double LOG2_SERIES[8] = {
    2.8853900817779268, 0.96179669392599, 0.5770780163453885, 0.4121985858707324,
    0.32059853172966174, 0.262334525518217, 0.22090845571959944, 0.21370730974693702,
};
/* Within 4e-14, which is as well as a large logarithm is known. It is exact at 0. */
static const double EXP2_SERIES[10] = {
    1.0, 0.6931471805599453, 0.2402265069581299, 0.055504108664760424,
    0.009618129159402558, 0.0013333558179043112, 0.00015403455852453838, 1.525268684626772e-05,
    1.3255224878668817e-06, 1.0203121063391729e-07,
};

#define EACH for (int i = 0; i < count; i++)

/* Replace one or two vectors by a polynomial in them, by Horner's rule on its even and odd terms.
 * The steps take turns, so that the processor has work while each waits for the one before. */
INLINE void polynomials(const double *coefficient, int terms, vec *x, int count) {
    vec square[2], even[2], odd[2];
    EACH square[i] = mul(x[i], x[i]);
    EACH even[i] = splat(coefficient[terms - 2]), odd[i] = splat(coefficient[terms - 1]);
    for (int n = terms - 4; n >= 0; n -= 2) {
        EACH even[i] = mul_add(even[i], square[i], splat(coefficient[n]));
        EACH odd[i] = mul_add(odd[i], square[i], splat(coefficient[n + 1]));
    }
    EACH x[i] = mul_add(odd[i], x[i], even[i]);
}

/* Replace one or two vectors x, of up to 1023, by 2^x. */
INLINE void exponentials(vec *x, int count) {
    vec rounded[2], scale[2];
    EACH rounded[i] = add(x[i], splat(BIASED));
    EACH scale[i] = only_if(below(splat(LEAST_DOUBLINGS), x[i]), to_exponent(rounded[i]));
    EACH rounded[i] = sub(rounded[i], splat(BIASED));
    EACH x[i] = sub(x[i], rounded[i]);
    polynomials(EXP2_SERIES, 10, x, count);
    EACH x[i] = mul(x[i], scale[i]);
}

#undef EACH

INLINE vec exponential(vec x) {
    exponentials(&x, 1);
    return x;
}

/* log2 x, with x written as 2^e m for m within sqrt 2 of 1. Zero counts as 1e-300. */
INLINE vec logarithm(vec x) {
    x = larger(splat(1e-300), x);
    vec e = from_exponent(mul(x, splat(1.4142135623730951)));
    e = sub(either(e, splat(WHOLE)), splat(BIASED));
    vec m = mul(x, to_exponent(sub(splat(BIASED), e)));
    vec s = quotient(sub(m, splat(1)), add(m, splat(1)));
    vec series = mul(s, s);
    polynomials(LOG2_SERIES, 8, &series, 1);
    return mul_add(s, series, e);
}

/* log2 x^q, cut off where `exponential` would overflow. */
INLINE vec log_of_power(vec x, vec q) { return smaller(splat(1023), mul(q, logarithm(x))); }
