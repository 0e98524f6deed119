/* Exponentials and powers, over the four-lane operations of a lanes_*.h. */

#define WHOLE 6755399441055744.0 /* 1.5 * 2^52: adding it rounds to an integer, in the low bits */
#define BIASED (WHOLE + 1023)
/* Smaller powers of two count as zero, so that no product with one is subnormal, which is slow. */
#define LEAST_DOUBLINGS (-498)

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
/* Within 4e-14, which is as well as a large logarithm is known. It is exact at 0. */
static const double SHORT_EXP2_SERIES[10] = {
    1.0, 0.6931471805599453, 0.2402265069581299, 0.055504108664760424,
    0.009618129159402558, 0.0013333558179043112, 0.00015403455852453838, 1.525268684626772e-05,
    1.3255224878668817e-06, 1.0203121063391729e-07,
};

/* Horner's rule on the even and on the odd terms side by side. */
INLINE vec polynomial(const double *coefficient, int terms, vec x) {
    vec square = mul(x, x);
    vec even = splat(coefficient[terms - 2]), odd = splat(coefficient[terms - 1]);
    for (int n = terms - 4; n >= 0; n -= 2) {
        even = mul_add(even, square, splat(coefficient[n]));
        odd = mul_add(odd, square, splat(coefficient[n + 1]));
    }
    return mul_add(odd, x, even);
}

/* 2^x, for x up to 1023. */
INLINE vec exponential(vec x) {
    vec rounded = add(x, splat(BIASED)), fraction = sub(x, sub(rounded, splat(BIASED)));
    vec scale = only_if(below(splat(LEAST_DOUBLINGS), x), to_exponent(rounded));
    return mul(polynomial(SHORT_EXP2_SERIES, 10, fraction), scale);
}

/* Write x as 2^e m, with m within sqrt 2 of 1. Set e, and return log2 m. Zero counts as 1e-300. */
INLINE vec split_logarithm(vec x, vec *e) {
    x = larger(splat(1e-300), x);
    *e = sub(either(from_exponent(mul(x, splat(1.4142135623730951))), splat(WHOLE)), splat(BIASED));
    vec m = mul(x, to_exponent(sub(splat(BIASED), *e)));
    vec s = quotient(sub(m, splat(1)), add(m, splat(1)));
    return mul(s, polynomial(LOG2_SERIES, 8, mul(s, s)));
}

INLINE vec logarithm(vec x) {
    vec e, rest = split_logarithm(x, &e);
    return add(e, rest);
}

/* x^q to within 4 ulp, for q from 1 to 5. */
INLINE vec power(vec x, vec q) {
    vec e, rest = mul(q, split_logarithm(x, &e));
    /* The leading 40 bits of q times e are exact, with or without a fused multiplication. */
    vec leading = sub(add(q, splat(49152)), splat(49152)), exact = mul(leading, e);
    rest = mul_add(sub(q, leading), e, rest);
    vec total = smaller(splat(1023), add(exact, rest)), rounded = add(total, splat(BIASED));
    vec fraction = add(sub(exact, sub(rounded, splat(BIASED))), rest);
    vec scale = only_if(below(splat(LEAST_DOUBLINGS), total), to_exponent(rounded));
    return mul(polynomial(EXP2_SERIES, 12, fraction), scale);
}
