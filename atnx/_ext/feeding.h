/* The flows along the links, over the four-lane operations of a lanes_*.h.
 *
 * `replicated` and `scattering` are constants wherever these functions are inlined.
 */

/* The cells that four lanes refer to. Those of replicates lie side by side. */
INLINE vec fetch(const double *from, const int32_t *cell, int replicated) {
    return replicated ? load(from + cell[0]) : gather(from, cell);
}

INLINE void deposit(double *to, const int32_t *cell, vec amount, int replicated) {
    if (replicated)
        store(to + cell[0], add(load(to + cell[0]), amount));
    else
        scatter_add(to, cell, amount);
}

/* A row of links has an entry for each lane, or just one that the replicates share. */
#define WIDTH (replicated ? 1 : 4)

INLINE vec entry(const double *row, int column, int replicated) {
    return replicated ? splat(row[column]) : load(row + 4 * column);
}

/* Where a walk down the rows of links has got to. */
typedef struct {
    const double *row;
    const int32_t *food;
    double *flow;
} Walk;

INLINE void step_down(Walk *walk, int columns, int replicated) {
    walk->row += columns * WIDTH, walk->food += WIDTH, walk->flow += 4;
}

/* Store a link's rate times its food, and add its part to the consumer's saturation. */
INLINE vec find(Walk *walk, const double *powers, vec saturation, int replicated) {
    vec food = fetch(powers, walk->food, replicated);
    store(walk->flow, mul(entry(walk->row, RATE, replicated), food));
    saturation = mul_add(entry(walk->row, SATURATION, replicated), food, saturation);
    step_down(walk, FINDING, replicated);
    return saturation;
}

/* Begin the flows of one block's links, and return its consumers' saturation. */
INLINE vec find_food(Walk *walk, const Block *block, const double *powers, int replicated) {
    vec saturation = splat(0), other = splat(0); /* two sums, so that neither waits */
    for (int pairs = block->rows >> 1; pairs; pairs--) {
        saturation = find(walk, powers, saturation, replicated);
        other = find(walk, powers, other, replicated);
    }
    if (block->rows & 1) saturation = find(walk, powers, saturation, replicated);
    return mul(add(saturation, other), load(block->handling));
}

INLINE vec denominator(const double *row, vec biomass, vec saturation, int replicated) {
    vec constant = add(entry(row, CONSTANT, replicated), saturation);
    return mul_add(entry(row, INTERFERENCE, replicated), biomass, constant);
}

/* Store what a link takes, and add what is assimilated of it to `intake`. */
INLINE vec eat(Walk *walk, double *eaten, vec taken, vec intake, int replicated, int scattering) {
    store(walk->flow, taken);
    if (scattering) deposit(eaten, walk->food, taken, replicated);
    intake = mul_add(entry(walk->row, EFFICIENCY, replicated), taken, intake);
    step_down(walk, EATING, replicated);
    return intake;
}

/* Finish the flows of one block's links, and return what its consumers assimilate. */
INLINE vec take_food(Walk *walk, const Block *block, double *eaten, vec biomass, vec saturation,
                     int replicated, int scattering) {
    const double *end = walk->flow + 4 * (size_t)block->rows;
    vec appetite = mul(biomass, load(block->feeding)), intake = splat(0), other = splat(0);
    /* Division is slow, so two rows share one: 1/a = b/(ab) and 1/b = a/(ab). */
    for (int pairs = block->shared ? 0 : block->rows >> 1; pairs; pairs--) {
        vec a = denominator(walk->row, biomass, saturation, replicated);
        vec b = denominator(walk->row + EATING * WIDTH, biomass, saturation, replicated);
        vec both = quotient(appetite, mul(a, b));
        vec first = mul(mul(load(walk->flow), b), both);
        vec second = mul(mul(load(walk->flow + 4), a), both);
        intake = eat(walk, eaten, first, intake, replicated, scattering);
        other = eat(walk, eaten, second, other, replicated, scattering);
    }
    if (walk->flow < end) { /* one odd row, or all of them with one denominator */
        vec share = quotient(appetite, denominator(walk->row, biomass, saturation, replicated));
        while (walk->flow < end)
            intake = eat(walk, eaten, mul(load(walk->flow), share), intake, replicated, scattering);
    }
    return add(intake, other);
}

/* Work out each link's flow, and set what each consumer assimilates. */
INLINE void feed(const Web *web, const double *state, double *flow, int replicated, int scattering) {
    const Block *block = web->block + web->first_eater, *last = web->block + web->blocks;
    const double *powers = web->powers, *wrap = flow + 4 * (size_t)web->kept_rows;
    double *intake = web->intake + 4 * web->first_eater, *eaten = web->eaten;
    Walk finding = {web->finding, web->food, flow}, eating = {web->eating, web->food, flow};
    if (block == last) return;
    /* Finding runs one block ahead, so that eating never waits for a saturation. */
    vec coming = find_food(&finding, block, powers, replicated);
    for (state += 4 * web->first_eater; block < last; block++, state += 4, intake += 4) {
        vec saturation = coming, biomass = larger(load(state), splat(0));
        if (scattering && finding.flow > wrap) finding.flow = flow;
        double *next = finding.flow;
        if (block + 1 < last) coming = find_food(&finding, block + 1, powers, replicated);
        store(intake, take_food(&eating, block, eaten, biomass, saturation, replicated, scattering));
        eating.flow = next;
    }
}

/* Sum the stored flows out of each resource. Return them all, lane by lane. */
INLINE vec gather_losses(const Web *web, const double *flow) {
    const int32_t *link = web->prey_link, *rows = web->prey_rows, *last = rows + web->prey_blocks;
    vec all = splat(0);
    for (double *eaten = web->eaten; rows < last; rows++, eaten += 4) {
        const int32_t *end = link + 4 * (size_t)*rows;
        vec sum = gather(flow, link), other = splat(0);
        for (link += 4; link + 4 < end; link += 8) {
            other = add(other, gather(flow, link));
            sum = add(sum, gather(flow, link + 4));
        }
        if (link < end) other = add(other, gather(flow, link)), link += 4;
        store(eaten, sum = add(sum, other));
        all = add(all, sum);
    }
    return all;
}

/* Return a block of scattered losses, and clear it for the next call. */
INLINE vec collect(double *eaten) {
    vec sum = load(eaten);
    store(eaten, splat(0));
    return sum;
}

/* Hand what was scattered to the powers with other exponents on to their resources. */
INLINE void merge_losses(const Web *web, int replicated) {
    double *extra = web->eaten + 4 * web->blocks;
    for (size_t at = 0; at < 4 * (size_t)web->extra_blocks; at += 4)
        deposit(web->eaten, web->extra_cell + at, collect(extra + at), replicated);
}
