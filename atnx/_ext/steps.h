/* The sums of a Runge-Kutta step, over the four-lane operations of a lanes_*.h. */
#include "tableau.h"

/* `terms` is a constant wherever this is inlined, so the weights stay in registers. */
INLINE void combine_terms(double *out, const double *base, const double *scale, const double *weight,
                          double *const *term, int terms, int blocks) {
    vec factor[6];
    const double *from[6];
    for (int j = 0; j < terms; j++)
        factor[j] = mul(load(scale), splat(weight[j])), from[j] = term[j];
    for (size_t at = 0; at < 4 * (size_t)blocks; at += 4) {
        vec sum = load(base + at);
        for (int j = 0; j < terms; j++) sum = mul_add(factor[j], load(from[j] + at), sum);
        store(out + at, sum);
    }
}

KERNEL void combine(double *out, const double *base, const double *scale, const double *weight,
                    double *const *term, int terms, int blocks) {
    switch (terms) {
        case 1: combine_terms(out, base, scale, weight, term, 1, blocks); break;
        case 2: combine_terms(out, base, scale, weight, term, 2, blocks); break;
        case 3: combine_terms(out, base, scale, weight, term, 3, blocks); break;
        case 4: combine_terms(out, base, scale, weight, term, 4, blocks); break;
        case 5: combine_terms(out, base, scale, weight, term, 5, blocks); break;
        default: combine_terms(out, base, scale, weight, term, 6, blocks);
    }
}

/* A weighted sum of stage 1 and of `later` stages from 3 on. The second has no weight. */
INLINE vec over_stages(double *const *stage, size_t at, const double *weight, int later) {
    vec sum = mul(splat(weight[0]), load(stage[0] + at));
    for (int j = 1; j <= later; j++) sum = mul_add(splat(weight[j]), load(stage[j + 1] + at), sum);
    return sum;
}

/* Return an error over the size of the integral that it belongs to. That starts at zero, so what
 * is soon to come counts too. */
INLINE vec share_of_integral(vec error, vec so_far, vec rate, vec outlook) {
    vec size = mul_add(larger(rate, splat(0)), outlook, larger(so_far, splat(0)));
    return quotient(error, add(size, splat(1e-150)));
}

KERNEL int judge(const Web *web, const Step *step, double *errors) {
    const Step own = *step; /* a copy, which no store can touch */
    size_t at = 0, plain = 4 * (size_t)web->plain_blocks, cells = 4 * (size_t)web->blocks;
    size_t end = 2 * cells - 4 * (size_t)web->first_spawner;
    vec length = load(own.length), outlook = load(own.outlook), squares = splat(0), strayed = splat(0);
    for (; at < cells; at += 4) {
        vec before = load(own.state + at), after = load(own.trial + at);
        vec area = mul_add(length, over_stages(own.biomass, at, WEIGHTS, 4), load(own.area + at));
        store(own.trial_area + at, area);
        /* Doublings that rise in a straight line have no error, but their area has. */
        vec of_area = over_stages(own.biomass, at, ERRORS, 5);
        of_area = share_of_integral(of_area, area, load(own.biomass[6] + at), outlook);
        vec error = over_stages(own.slope, at, ERRORS, 5), relative = mul(error, splat(1 / LOG2_E));
        /* A trough within the step lies above the tangent at its start. */
        vec lowest = smaller(after, mul_add(length, load(own.slope[0] + at), before));
        if (at < plain) {
            vec logarithmic = is_logarithmic(web->block + at / 4);
            vec size = add(larger(before, after), splat(own.atol / own.rtol));
            relative = choose(logarithmic, relative, quotient(error, size));
            of_area = only_if(logarithmic, of_area);
            lowest = choose(logarithmic, lowest, after);
        }
        squares = add(squares, mul_add(relative, relative, mul(of_area, of_area)));
        strayed = either(strayed, below(lowest, load(own.floor + at)));
        strayed = either(strayed, below(load(own.ceiling + at), after));
    }
    for (; at < end; at += 4) { /* gonads become a living guild, so they are followed like one */
        vec after = load(own.trial + at), error = over_stages(own.slope, at, ERRORS, 5);
        vec size = larger(load(own.state + at), after);
        error = share_of_integral(error, size, load(own.slope[6] + at), outlook);
        squares = mul_add(error, error, squares);
        strayed = either(strayed, below(after, splat(0)));
    }
    vec scale = mul(length, splat(1 / own.rtol));
    store(errors, mul(mul(scale, scale), web->replicated ? squares : lane_sum(squares)));
    return any(strayed);
}
