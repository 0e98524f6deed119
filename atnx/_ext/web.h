/* A food web laid out in blocks of four cells, and the kernels that work on it.
 *
 * The four lanes of a block hold four guilds of similar diet size or, in a replicated web, one
 * guild in four replicates. flows.pyx builds the layout.
 */
#ifndef ATNX_WEB_H
#define ATNX_WEB_H

#include <math.h>
#include <stdint.h>
#include <string.h>

#include "power.h"

typedef struct {
    double decay[4];    /* every loss that is proportional to biomass */
    double feeding[4];  /* this year's factor on all the consumer's links */
    double handling[4]; /* and on their saturation */
    double activity[4];
    int32_t eaten[4];   /* where each lane's gathered loss stands in Web.eaten */
    int32_t rows;       /* links of the lane with the widest diet */
    int32_t shared;     /* whether each lane's links have one denominator */
    int32_t padding[2];
} Block;

/* What only the basal blocks need, and what only those with spawners need. */
typedef struct {
    double producer[4]; /* 1 for a producer */
    double growth[4];
    double exudation[4];
    double inverse_capacity[4];
    double inflow[4];
    int32_t rivals;     /* rows of pairwise competition */
    int32_t padding[7];
} Basal;

typedef struct {
    double investment[4]; /* maturity times investment */
    double upkeep[4];
    double gonad_loss[4];
} Spawner;

/* The columns of a row of links, which has a link for each lane of a block:
 *
 *     flow = B rate food / (constant + interference B + sum of saturation food)
 *
 * The resource loses the flow, and the consumer assimilates it times the efficiency.
 */
enum { RATE, SATURATION, FINDING };
enum { CONSTANT, INTERFERENCE, EFFICIENCY, EATING };

typedef struct {
    int replicated;
    int blocks;        /* of guilds; those of gonads follow them in a state */
    int basal_blocks;  /* the first ones, which hold all that does not eat */
    int first_eater;   /* no block before it has links */
    int eaten_blocks;  /* none after these holds a resource */
    int first_spawner; /* blocks from here on have gonads */
    Block *block;
    Basal *basal;
    Spawner *spawner;

    const Power *power; /* the Hill exponent that most links have */
    int extra_blocks;  /* of pairs of a resource and another exponent */
    int32_t *extra_cell;
    double *extra_exponent;

    double *finding, *eating; /* by row, column and lane */
    int32_t *food;     /* by row and lane: the cell of `powers` that the link feeds on */

    /* A resource's loss is gathered from the stored flows, or else each flow is scattered to its
     * food's cell of `eaten` at once. Then flows need not be kept: past `kept_rows` they wrap. */
    int scattering, kept_rows;
    int prey_blocks;   /* for gathering: resources, grouped by their number of consumers */
    int32_t *prey_rows;
    int32_t *prey_link;

    double cross_competition, own_competition;
    int32_t *rival_cell;
    double *rival_coefficient;

    int nutrients;
    int32_t *nutrient_cell;
    double *nutrient_half_saturation, *nutrient_content; /* by nutrient and basal cell */

    int particulate, dissolved; /* cells, or -1 */
    double dissolution;

    double *powers, *intake, *eaten, *production; /* scratch */
} Web;

typedef struct {
    /* Set `out` to the state's rates, and `flow`, if kept, to what each link takes. */
    void (*rates)(const Web *web, const double *state, double *out, double *flow);
    /* out = base + scale * sum of weight[j] * term[j], for up to six terms and a scale by lane */
    void (*combine)(double *out, const double *base, const double *scale, const double *weight,
                    double *const *term, int terms, int blocks);
    /* Set each replicate's sum of squares of its error, scale * sum of six weight[j] * term[j],
     * over the tolerance. Return whether a cell has left the range from floor to ceiling. */
    int (*judge)(double *errors, const double *before, const double *after, const double *scale,
                 const double *weight, double *const *term, double rtol, double atol,
                 const double *floor, double ceiling, int blocks, int replicated);
} Kernels;

const Kernels *portable_kernels(void);
/* NULL on a processor that cannot run them. */
const Kernels *avx2_kernels(void);

#if defined(_MSC_VER) && !defined(__clang__)
#define ALWAYS_INLINE static __forceinline
#else
#define ALWAYS_INLINE static inline __attribute__((always_inline))
#endif

#endif
