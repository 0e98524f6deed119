/* The flows along the links, over the four-lane operations of a lanes_*.h. */

/* How a web is laid out: see Web. It is a constant wherever these functions are inlined. */
typedef enum { GATHERED, SCATTERED, WIDE_COPIES, NARROW_COPIES } Form;

#define REPLICATED (form >= WIDE_COPIES)
#define SCATTERING (form != GATHERED)
#define WIDTH (form == NARROW_COPIES ? 1 : 4) /* of a column in a row of links */

/* The cells that four lanes refer to. Those of copies lie side by side. */
INLINE vec fetch(const double *from, const int32_t *cell, Form form) {
    return REPLICATED ? load(from + cell[0]) : gather(from, cell);
}

INLINE void deposit(double *to, const int32_t *cell, vec amount, Form form) {
    if (REPLICATED)
        store(to + cell[0], add(load(to + cell[0]), amount));
    else
        scatter_add(to, cell, amount);
}

INLINE vec entry(const double *row, int column, Form form) {
    return form == NARROW_COPIES ? splat(row[column]) : load(row + 4 * column);
}

/* Where a walk down the rows of links has got to. */
typedef struct {
    const double *row;
    const int32_t *food;
    double *flow;
} Walk;

INLINE void step_down(Walk *walk, int columns, Form form) {
    walk->row += columns * WIDTH, walk->food += REPLICATED ? 1 : 4, walk->flow += 4;
}

/* Store a link's rate times its food, and add its part to the consumer's saturation. */
INLINE vec find(Walk *walk, const double *powers, vec saturation, Form form) {
    vec food = fetch(powers, walk->food, form);
    store(walk->flow, mul(entry(walk->row, RATE, form), food));
    saturation = mul_add(entry(walk->row, SATURATION, form), food, saturation);
    step_down(walk, FINDING, form);
    return saturation;
}

/* Begin the flows of one block's links, and return its consumers' saturation. */
INLINE vec find_food(Walk *walk, const Block *block, const double *powers, Form form) {
    vec saturation = splat(0), other = splat(0); /* two sums, so that neither waits */
    for (int pairs = block->rows >> 1; pairs; pairs--) {
        saturation = find(walk, powers, saturation, form);
        other = find(walk, powers, other, form);
    }
    if (block->rows & 1) saturation = find(walk, powers, saturation, form);
    return mul(add(saturation, other), load(block->handling));
}

INLINE vec denominator(const double *row, vec biomass, vec saturation, Form form) {
    vec crowded = mul_add(entry(row, INTERFERENCE, form), biomass, entry(row, CONSTANT, form));
    return add(crowded, saturation);
}

/* What a block's consumers have taken so far, and assimilated of it. */
typedef struct {
    vec taken, intake;
} Meal;

INLINE void eat(Walk *walk, double *eaten, vec flow, Meal *meal, Form form) {
    store(walk->flow, flow);
    if (SCATTERING) deposit(eaten, walk->food, flow, form);
    meal->taken = add(meal->taken, flow);
    meal->intake = mul_add(entry(walk->row, EFFICIENCY, form), flow, meal->intake);
    step_down(walk, EATING, form);
}

/* Finish the flows of one block's links. */
INLINE Meal take_food(Walk *walk, const Block *block, double *eaten, vec biomass, vec saturation,
                      Form form) {
    const double *end = walk->flow + 4 * (size_t)block->rows;
    vec appetite = mul(biomass, load(block->feeding));
    Meal meal;
    meal.taken = meal.intake = splat(0);
    /* Division is slow, so two rows share one: 1/a = b/(ab) and 1/b = a/(ab). */
    for (int pairs = block->shared ? 0 : block->rows >> 1; pairs; pairs--) {
        vec a = denominator(walk->row, biomass, saturation, form);
        vec b = denominator(walk->row + EATING * WIDTH, biomass, saturation, form);
        vec both = quotient(appetite, mul(a, b));
        vec first = mul(mul(load(walk->flow), b), both);
        vec second = mul(mul(load(walk->flow + 4), a), both);
        eat(walk, eaten, first, &meal, form);
        eat(walk, eaten, second, &meal, form);
    }
    if (walk->flow < end) { /* one odd row, or all of them with one denominator */
        vec share = quotient(appetite, denominator(walk->row, biomass, saturation, form));
        while (walk->flow < end) eat(walk, eaten, mul(load(walk->flow), share), &meal, form);
    }
    return meal;
}

/* Work out each link's flow, and set what each consumer assimilates and what it egests. */
INLINE void feed(const Web *web, const double *biomass, double *flow, Form form) {
    const Block *block = web->block + web->first_eater, *last = web->block + web->blocks;
    const double *powers = web->powers, *wrap = flow + 4 * (size_t)web->kept_rows;
    double *intake = web->intake, *waste = web->waste, *eaten = web->eaten;
    Walk finding = {web->finding, web->food, flow}, eating = {web->eating, web->food, flow};
    if (block == last) return;
    /* Finding runs one block ahead, so that eating never waits for a saturation. */
    vec coming = find_food(&finding, block, powers, form);
    for (size_t at = 4 * (size_t)web->first_eater; block < last; block++, at += 4) {
        vec saturation = coming;
        if (SCATTERING && finding.flow > wrap) finding.flow = flow;
        double *next = finding.flow;
        if (block + 1 < last) coming = find_food(&finding, block + 1, powers, form);
        Meal meal = take_food(&eating, block, eaten, load(biomass + at), saturation, form);
        store(intake + at, meal.intake);
        store(waste + at, sub(meal.taken, meal.intake));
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

/* Return a block of scattered losses, and clear it for the next call. */
INLINE vec collect(double *eaten) {
    vec sum = load(eaten);
    store(eaten, splat(0));
    return sum;
}

/* Hand what was scattered to the powers with other exponents on to their resources. */
INLINE void merge_losses(const Web *web, Form form) {
    double *extra = web->eaten + 4 * web->blocks;
    for (size_t at = 0; at < 4 * (size_t)web->extra_blocks; at += 4)
        deposit(web->eaten, web->extra_cell + at, collect(extra + at), form);
}
