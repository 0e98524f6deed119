/* The flows along the links, over the four-lane operations of a lanes_*.h.
 *
 * `form` and `wanted` are constants wherever these functions are inlined.
 */

#define REPLICATED (form >= WIDE_COPIES)
#define ONE_FOOD (form >= ALIGNED)            /* for all the lanes of a row */
#define WIDTH (form == NARROW_COPIES ? 1 : 4) /* of a column in a row of links */
#define FINDING_COLUMNS (FINDING - ONE_FOOD)
#define EATING_COLUMNS (EATING - !ONE_FOOD)

/* The cells that four lanes refer to. Those of copies lie side by side. */
INLINE vec fetch(const double *from, const int32_t *cell, Form form) {
    return REPLICATED ? load(from + cell[0]) : gather(from, cell);
}

INLINE void add_at(double *to, vec amount) { store(to, add(load(to), amount)); }

INLINE vec entry(const double *row, int column, Form form) {
    return form == NARROW_COPIES ? splat(row[column]) : load(row + 4 * column);
}

/* Where a walk down the rows of links has got to. It takes them two at a time. */
typedef struct {
    const double *row, *powers;
    const int32_t *food;
    double *flow, *eaten;
} Walk;

INLINE Walk walk_from_top(const Web *web, const double *rows, double *flow) {
    Walk walk = {rows, web->powers, web->food, flow, web->eaten};
    return walk;
}

INLINE const int32_t *end_of(const Block *block, const Walk *walk, Form form) {
    return walk->food + (ONE_FOOD ? 1 : 4) * (size_t)block->rows;
}

INLINE void step_down(Walk *walk, int columns, Form form) {
    walk->row += columns * WIDTH, walk->food += ONE_FOOD ? 1 : 4, walk->flow += 4;
}

/* In the aligned form a food is given as 4 times its cell, which is where its four sums stand. */
INLINE vec food_at(const Walk *walk, Form form) {
    if (form != ALIGNED) return fetch(walk->powers, walk->food, form);
    return splat(*(const double *)((const char *)walk->powers + 2 * (ptrdiff_t)*walk->food));
}

/* Add a row's part to its consumers' saturation. Gathered food is kept, times the rate. */
INLINE vec find(Walk *walk, vec saturation, Form form) {
    vec food = food_at(walk, form);
    if (!ONE_FOOD) store(walk->flow, mul(entry(walk->row, EARLY_RATE, form), food));
    saturation = mul_add(entry(walk->row, SATURATION, form), food, saturation);
    step_down(walk, FINDING_COLUMNS, form);
    return saturation;
}

/* Return the saturation of one block's consumers. */
INLINE vec find_food(Walk *walk, const Block *block, Form form) {
    vec saturation = splat(0), other = splat(0); /* two sums, so that neither waits */
    for (const int32_t *end = end_of(block, walk, form); walk->food != end;)
        saturation = find(walk, saturation, form), other = find(walk, other, form);
    return mul(add(saturation, other), load(block->handling));
}

INLINE vec denominator(const double *row, vec biomass, vec saturation, Form form) {
    vec crowded = mul_add(entry(row, INTERFERENCE, form), biomass, entry(row, CONSTANT, form));
    return add(crowded, saturation);
}

/* What may be wanted besides: each link's flow, and what each consumer egests. */
enum { FLOWS = 1, EGESTION = 2 };

/* What a block's consumers have taken so far, and assimilated of it. */
typedef struct {
    vec taken, intake;
} Meal;

/* Return a row's rate times its food, `ahead` rows on. */
INLINE vec offered(Walk walk, int ahead, Form form) {
    if (ahead) step_down(&walk, EATING_COLUMNS, form);
    return ONE_FOOD ? mul(entry(walk.row, LATE_RATE, form), food_at(&walk, form)) : load(walk.flow);
}

/* Take a row's flows, which are `offer` times `share`. The share comes last, from a division. */
INLINE void eat(Walk *walk, vec offer, vec share, Meal *meal, int wanted, Form form) {
    vec flow = mul(offer, share);
    if (ONE_FOOD) add_at(walk->eaten + *walk->food, flow);
    if (form == SCATTERED) scatter_add(walk->eaten, walk->food, flow);
    meal->intake = mul_add(entry(walk->row, EFFICIENCY, form), flow, meal->intake);
    if (wanted & EGESTION) meal->taken = add(meal->taken, flow);
    if (wanted & FLOWS) store(walk->flow, flow);
    step_down(walk, EATING_COLUMNS, form);
}

/* Take the flows of one block's links. */
INLINE Meal take_food(Walk *walk, const Block *block, vec biomass, vec saturation, int wanted,
                      Form form) {
    const int32_t *end = end_of(block, walk, form);
    vec appetite = mul(biomass, load(block->feeding));
    Meal meal;
    meal.taken = meal.intake = splat(0);
    if (block->shared) {
        vec crowded = mul_add(load(block->interference), biomass, load(block->constant));
        vec share = quotient(appetite, add(crowded, saturation));
        while (walk->food != end) {
            vec first = offered(*walk, 0, form), second = offered(*walk, 1, form);
            eat(walk, first, share, &meal, wanted, form);
            eat(walk, second, share, &meal, wanted, form);
        }
        return meal;
    }
    while (walk->food != end) {
        /* Division is slow, so two rows share one: 1/a = b/(ab) and 1/b = a/(ab). */
        vec a = denominator(walk->row, biomass, saturation, form);
        vec b = denominator(walk->row + EATING_COLUMNS * WIDTH, biomass, saturation, form);
        vec both = quotient(appetite, mul(a, b));
        vec first = mul(offered(*walk, 0, form), b), second = mul(offered(*walk, 1, form), a);
        eat(walk, first, both, &meal, wanted, form);
        eat(walk, second, both, &meal, wanted, form);
    }
    return meal;
}

/* Work out each link's flow, and set what each consumer assimilates. */
INLINE void feed_with(const Web *web, const double *biomass, double *flow, int wanted, Form form) {
    const Block *first = web->block + web->first_eater, *last = web->block + web->blocks, *block;
    Walk finding = walk_from_top(web, web->finding, flow);
    Walk eating = walk_from_top(web, web->eating, flow);
    Diner *diner = web->diner + web->first_eater;
    /* With every saturation found first, no division waits for one. */
    for (block = first; form != SCATTERED && block != last; block++, diner++)
        store(diner->saturation, find_food(&finding, block, form));

    biomass += 4 * web->first_eater, diner = web->diner + web->first_eater;
    for (block = first; block != last; block++, diner++, biomass += 4) {
        /* A large web goes block by block, and over the same few flows, to spare the caches. */
        if (form == SCATTERED && !(wanted & FLOWS)) finding.flow = eating.flow = flow;
        vec saturation = form == SCATTERED ? find_food(&finding, block, form) : load(diner->saturation);
        Meal meal = take_food(&eating, block, load(biomass), saturation, wanted, form);
        store(diner->intake, meal.intake);
        if (wanted & EGESTION) store(diner->egested, sub(meal.taken, meal.intake));
    }
}

INLINE void feed(const Web *web, const double *biomass, double *flow, Form form) {
    int flows = form == GATHERED || web->keeping;
    if (web->egestion_apart && flows) feed_with(web, biomass, flow, EGESTION | FLOWS, form);
    else if (web->egestion_apart) feed_with(web, biomass, flow, EGESTION, form);
    else if (flows) feed_with(web, biomass, flow, FLOWS, form);
    else feed_with(web, biomass, flow, 0, form);
}

/* Sum the stored flows out of each resource. */
INLINE void gather_losses(const Web *web, const double *flow) {
    const int32_t *link = web->prey_link, *rows = web->prey_rows, *last = rows + web->prey_blocks;
    for (double *eaten = web->eaten; rows < last; rows++, eaten += 4) {
        const int32_t *end = link + 4 * (size_t)*rows;
        vec sum = gather(flow, link), other = splat(0);
        for (link += 4; link + 4 < end; link += 8) {
            other = add(other, gather(flow, link));
            sum = add(sum, gather(flow, link + 4));
        }
        if (link < end) other = add(other, gather(flow, link)), link += 4;
        store(eaten, add(sum, other));
    }
}

/* Return four sums of flows, and clear them for the next call. */
INLINE vec collect(double *eaten) {
    vec sum = load(eaten);
    store(eaten, splat(0));
    return sum;
}

/* Return what was added up for the four foods from `at` on. */
INLINE vec collect_losses(double *eaten, size_t at, Form form) {
    if (form != ALIGNED) return collect(eaten + at);
    eaten += 4 * at;
    return lane_sums(collect(eaten), collect(eaten + 4), collect(eaten + 8), collect(eaten + 12));
}

/* Hand what was taken of the powers with other exponents on to their resources. */
INLINE void merge_losses(const Web *web, Form form) {
    size_t cells = 4 * (size_t)web->blocks;
    for (size_t at = 0; at < 4 * (size_t)web->extra_blocks; at += form == ALIGNED ? 1 : 4) {
        const int32_t *cell = web->extra_cell + at;
        if (form == ALIGNED)
            add_at(web->eaten + 4 * (size_t)*cell, collect(web->eaten + 4 * (cells + at)));
        else if (REPLICATED)
            add_at(web->eaten + *cell, collect(web->eaten + cells + at));
        else
            scatter_add(web->eaten, cell, collect(web->eaten + cells + at));
    }
}
