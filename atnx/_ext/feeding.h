/* The flows along the links, over the four-lane operations of a lanes_*.h.
 *
 * `form` is a constant wherever these functions are inlined.
 */

#define REPLICATED (form >= WIDE_COPIES)
#define ONE_FOOD (form >= ALIGNED)            /* for all the lanes of a row */
#define WIDTH (form == NARROW_COPIES ? 1 : 4) /* of a column in a row of links */

/* The cells that four lanes refer to. Those of copies lie side by side. */
INLINE vec fetch(const double *from, const int32_t *cell, Form form) {
    return REPLICATED ? load(from + cell[0]) : gather(from, cell);
}

INLINE void add_at(double *to, vec amount) { store(to, add(load(to), amount)); }

INLINE vec entry(const double *row, int column, Form form) {
    return form == NARROW_COPIES ? splat(row[column]) : load(row + 4 * column);
}

/* Where a walk down the rows of links has got to. */
typedef struct {
    const double *row, *powers;
    const int32_t *food;
    double *flow;
} Walk;

INLINE void step_down(Walk *walk, Form form) {
    walk->row += COLUMNS * WIDTH, walk->food += ONE_FOOD ? 1 : 4, walk->flow += 4;
}

INLINE vec food_at(const Walk *walk, Form form) {
    return form == ALIGNED ? splat(walk->powers[*walk->food]) : fetch(walk->powers, walk->food, form);
}

/* Add a row's part to its consumers' saturation. Food that had to be gathered is kept. */
INLINE vec find(Walk *walk, vec saturation, Form form) {
    vec food = food_at(walk, form);
    if (!ONE_FOOD) store(walk->flow, food);
    saturation = mul_add(entry(walk->row, SATURATION, form), food, saturation);
    step_down(walk, form);
    return saturation;
}

/* Return the saturation of one block's consumers. */
INLINE vec find_food(Walk *walk, const Block *block, Form form) {
    vec saturation = splat(0), other = splat(0); /* two sums, so that neither waits */
    for (int pairs = block->rows >> 1; pairs; pairs--) {
        saturation = find(walk, saturation, form);
        other = find(walk, other, form);
    }
    if (block->rows & 1) saturation = find(walk, saturation, form);
    return mul(add(saturation, other), load(block->handling));
}

INLINE vec denominator(const double *row, vec biomass, vec saturation, Form form) {
    vec crowded = mul_add(entry(row, INTERFERENCE, form), biomass, entry(row, CONSTANT, form));
    return add(crowded, saturation);
}

/* What a block's consumers have taken so far, and assimilated of it. */
typedef struct {
    vec taken, intake;
    double *eaten;
    int keeping;
} Meal;

/* Take a row's flows, given its consumers' biomass over the links' denominators. */
INLINE void eat(Walk *walk, vec share, Meal *meal, Form form) {
    vec food = ONE_FOOD ? food_at(walk, form) : load(walk->flow);
    vec flow = mul(mul(entry(walk->row, RATE, form), food), share);
    meal->taken = add(meal->taken, flow);
    meal->intake = mul_add(entry(walk->row, EFFICIENCY, form), flow, meal->intake);
    if (form == SCATTERED) scatter_add(meal->eaten, walk->food, flow);
    if (ONE_FOOD) add_at(meal->eaten + (form == ALIGNED ? 4 : 1) * (size_t)*walk->food, flow);
    if (!ONE_FOOD || meal->keeping) store(walk->flow, flow);
    step_down(walk, form);
}

/* Take the flows of one block's links. */
INLINE void take_food(Walk *walk, const Block *block, vec biomass, vec saturation, Meal *meal,
                      Form form) {
    vec appetite = mul(biomass, load(block->feeding));
    int rows = block->rows;
    meal->taken = meal->intake = splat(0);
    if (block->shared) {
        vec crowded = mul_add(load(block->interference), biomass, load(block->constant));
        vec share = quotient(appetite, add(crowded, saturation));
        for (int pairs = rows >> 1; pairs; pairs--)
            eat(walk, share, meal, form), eat(walk, share, meal, form);
        if (rows & 1) eat(walk, share, meal, form);
        return;
    }
    /* Division is slow, so two rows share one: 1/a = b/(ab) and 1/b = a/(ab). */
    for (int pairs = rows >> 1; pairs; pairs--) {
        vec a = denominator(walk->row, biomass, saturation, form);
        vec b = denominator(walk->row + COLUMNS * WIDTH, biomass, saturation, form);
        vec both = quotient(appetite, mul(a, b));
        eat(walk, mul(b, both), meal, form), eat(walk, mul(a, both), meal, form);
    }
    if (rows & 1)
        eat(walk, quotient(appetite, denominator(walk->row, biomass, saturation, form)), meal, form);
}

/* Work out each link's flow, set what each consumer assimilates, and add what it egests. */
INLINE void feed(const Web *web, const double *biomass, double *flow, Form form) {
    const Block *block = web->block + web->first_eater, *last = web->block + web->blocks;
    const double *wrap = flow + 4 * (size_t)web->kept_rows;
    double *intake = web->intake, *waste = web->waste;
    size_t basal = 4 * (size_t)web->basal_blocks;
    Walk finding = {web->links, web->powers, web->food, flow}, eating = finding;
    Meal meal;
    meal.eaten = web->eaten, meal.keeping = web->keeping;
    if (block == last) return;
    /* Finding runs one block ahead, so that eating never waits for a saturation. */
    vec coming = find_food(&finding, block, form);
    for (size_t at = 4 * (size_t)web->first_eater; block < last; block++, at += 4) {
        vec saturation = coming;
        if (form == SCATTERED && finding.flow > wrap) finding.flow = flow;
        double *next = finding.flow;
        if (block + 1 < last) coming = find_food(&finding, block + 1, form);
        take_food(&eating, block, load(biomass + at), saturation, &meal, form);
        vec egested = sub(meal.taken, meal.intake);
        store(intake + at, meal.intake);
        store(waste + at, at < basal ? add(egested, load(waste + at)) : egested);
        eating.flow = next;
    }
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
