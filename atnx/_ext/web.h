/* A food web laid out in blocks of four cells, and the kernels that work on it.
 *
 * The four lanes of a block hold four guilds of similar diets or, in a replicated web, one
 * guild in four copies. layout.pyx places them, and flows.pyx fills in their coefficients.
 *
 * The state of a living guild is its doublings, log2(biomass / opening biomass). An empty guild
 * opens at zero, and so stays there. Detritus, nutrients and gonads can fill from zero, so their
 * state is the amount itself: their cells are "plain".
 */
#ifndef ATNX_WEB_H
#define ATNX_WEB_H

#include <stddef.h>
#include <stdint.h>
#include <string.h>

#define LOG2_E 1.4426950408889634
#define NO_DOUBLINGS (-1e4) /* stands for the logarithm of zero */

typedef struct {
    double opening[4];     /* biomass as the season opened */
    double log_power[4];   /* log2 of that to the power q */
    double decay[4];       /* every loss that is proportional to biomass */
    double feeding[4];     /* this year's factor on all the consumer's links */
    double handling[4];    /* and on their saturation */
    double constant[4];    /* of all a lane's links, in a block that is `shared` */
    double interference[4];
    double activity[4];
    double logarithmic[4]; /* 0 for a plain cell, and otherwise 1 */
    int32_t eaten[4];      /* where each lane's gathered loss stands in Web.eaten */
    int32_t rows;          /* of links: an even number */
    int32_t shared;        /* whether each lane's links have one denominator */
    int32_t padding[2];
} Block;

/* What is worked out for a block's consumers in each call. */
typedef struct {
    double saturation[4], intake[4], egested[4];
} Diner;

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
    double upkeep[4];     /* the losses that come before spawn */
    double gonad_loss[4];
} Spawner;

/* The columns of a row of links, which has a link for each lane of a block:
 *
 *     flow = B rate food / (constant + interference B + sum of saturation food)
 *
 * The resource loses the flow, and the consumer assimilates it times the efficiency. Food is the
 * resource's biomass to the power q, or 1 if it comes from outside the web. Two passes, finding
 * and eating, have a table each. The rate is in the first if each lane has its own food, and
 * otherwise in the second; the other table goes without that last column.
 */
enum { SATURATION, EARLY_RATE, FINDING };
enum { CONSTANT, INTERFERENCE, EFFICIENCY, LATE_RATE, EATING };
/* What a detritus pool gets from a block: a share of its waste, and a rate on its biomass. */
enum { WASTE, REMAINS, RECYCLING };

/* A detritus pool: its cell, and the first blocks, after which none gives it anything. */
typedef struct {
    int32_t cell, blocks[RECYCLING];
} Pool;

/* How the links are laid out, and so how a resource's loss is added up. */
typedef enum {
    GATHERED,     /* each lane has its own food, and losses are gathered from the stored flows */
    SCATTERED,    /* the same, but each flow is added to its food's loss at once */
    ALIGNED,      /* four consumers share a row's food, whose loss has a sum for each lane */
    WIDE_COPIES,  /* four copies of one link, each with its own coefficients */
    NARROW_COPIES /* the same with one set of coefficients */
} Form;

typedef struct {
    Form form;
    int replicated;
    int blocks;        /* of guilds; those of gonads follow them in a state */
    int plain_blocks;  /* the first ones, which hold all the plain cells */
    int basal_blocks;  /* the first ones, which hold all but the animals */
    int first_eater;   /* no block before it has links */
    int first_spawner; /* blocks from here on have gonads */
    Block *block;
    Basal *basal;
    Spawner *spawner;

    double exponent[4]; /* the Hill exponent that most links have */
    int raised;         /* whether that is other than 1 */
    int plain_food;     /* whether anything eats a plain cell */
    int extra_blocks;   /* of pairs of a resource and another exponent */
    int32_t *extra_cell;
    double *extra_exponent;

    double *finding, *eating; /* by row, column and lane */
    int32_t *food; /* by row, and lane if need be: the cell of `powers` that the link feeds on */

    int keeping;     /* whether the flows are wanted */
    int prey_blocks; /* for gathering: resources, grouped by their number of consumers */
    int32_t *prey_rows;
    int32_t *prey_link;

    double cross_competition[4], own_competition[4];
    int32_t *rival_cell;
    double *rival_coefficient;

    int nutrients;
    int32_t *nutrient_cell;
    double *nutrient_half_saturation, *nutrient_content; /* by nutrient and basal cell */

    /* Egestion is followed consumer by consumer only if it has to be. Otherwise it is all that
     * is eaten less all that is assimilated, and goes to one cell, or nowhere if that is -1. */
    int egestion_apart, egestion_cell;
    int pools;
    Pool *pool;
    double *recycling; /* by pool, block, column and lane */

    /* Scratch */
    Diner *diner;
    double *powers, *inverse, *eaten, *production, *exuded, *supplied;
} Web;

/* A Runge-Kutta step under trial, in arrays by cell, with a length for each lane. */
typedef struct {
    double *state, *trial;
    double *area, *trial_area;     /* the integral of biomass */
    double *slope[7], *biomass[7]; /* at each stage */
    double *floor, *ceiling;       /* of the state */
    double length[4];
    double outlook[4]; /* for how much longer an integral may be counted on to grow as it does */
    double rtol, atol;
} Step;

typedef struct {
    /* Set `biomass` to what the state stands for, `slope` to the state's rates, and `flow`, if
     * kept, to what each link takes. */
    void (*rates)(const Web *web, const double *state, double *biomass, double *slope, double *flow);
    /* out = base + scale * sum of weight[j] * term[j], for up to six terms and a scale by lane */
    void (*combine)(double *out, const double *base, const double *scale, const double *weight,
                    double *const *term, int terms, int blocks);
    /* Set the trial's area, and each copy's sum of squares of its errors over their tolerances.
     * Return whether a cell may have left its range. */
    int (*judge)(const Web *web, const Step *step, double *errors);
    /* Set `biomass` to what the state stands for. */
    void (*biomasses)(const Web *web, const double *state, double *biomass);
    /* out = log2(values) */
    void (*logarithms)(double *out, const double *values, int blocks);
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
