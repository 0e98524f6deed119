"""Place a web's guilds and links in the blocks of four cells that ``web.h`` describes."""

cimport numpy as cnp
from libc.stdint cimport int32_t, int64_t
from libc.stdlib cimport qsort
from libc.string cimport memcpy, memset

from atnx._ext.diets cimport Lists, align, integers, length, list_links, rows_by_lane
from atnx._ext.memory cimport indices, release, take
from atnx._ext.web cimport (
    ALIGNED,
    CONSTANT,
    EATING,
    FINDING,
    GATHERED,
    NARROW_COPIES,
    RECYCLING,
    SCATTERED,
    Basal,
    Block,
    Diner,
    Pool,
    Spawner,
)

cnp.import_array()

# Gathering the losses is the faster way only while all the flows stay in the nearest caches.
cdef int MOST_GATHERED_ROWS = 2048
# How many rows with one food take as long as a row with four.
cdef double ALIGNED_ADVANTAGE = 1.7

# The groups of guilds, in the order in which they are laid out.
cdef enum:
    PLAIN, PRODUCERS, ANIMALS, SPAWNERS, GROUPS


cdef int ascending(const void *left, const void *right) noexcept nogil:
    cdef int64_t a = (<const int64_t *> left)[0], b = (<const int64_t *> right)[0]
    return (a > b) - (a < b)


cdef inline int64_t sort_key(int64_t group, int64_t count, int guild) noexcept nogil:
    return (group << 56) + (count << 28) + guild


cdef inline int guild_of(int64_t key) noexcept nogil:
    return key & ((1 << 28) - 1)


cdef inline int whole_blocks(int cells) noexcept nogil:
    return (cells + 3) // 4


cdef class Layout:
    """Where each guild and link stands, for one run or for four copies at once."""

    def __init__(self, packed, int copies, bint with_flows):
        cdef list keep = []
        cdef int guilds = len(packed.kind), links = len(packed.consumer)
        if copies != 1 and copies != 4:
            raise ValueError("a web has one copy or four")
        self.keep, self.guilds, self.links, self.copies = keep, guilds, links, copies
        self.with_flows = self.web.keeping = with_flows
        self.web.replicated, self.web.form = copies == 4, NARROW_COPIES

        self.kind = indices(keep, packed.kind, guilds, 0, NUTRIENT + 1)
        self.spawns = indices(keep, packed.spawns, guilds, 0, 2)
        self.exponents, self.pools = len(packed.extra_resource), len(packed.pools)
        self.extra_resource = indices(keep, packed.extra_resource, self.exponents, 0, guilds)
        self.pool = indices(keep, packed.pools, self.pools, 0, guilds)
        self.egestion_pool = indices(keep, [packed.egestion_pool], 1, -1, guilds)[0]
        self.web.egestion_apart = self.pools > 0 and self.egestion_pool < 0
        self.consumer = indices(keep, packed.consumer, links, 0, guilds)
        self.resource = indices(keep, packed.resource, links, -1, guilds)
        self.power = indices(keep, packed.power, links, -1, self.exponents)
        self.rivalries, self.uptakes = len(packed.rival_pair), len(packed.uptake_pair)
        self.rival_pair = indices(keep, packed.rival_pair, 2 * self.rivalries, 0, guilds)
        self.uptake_pair = indices(keep, packed.uptake_pair, 2 * self.uptakes, 0, guilds)

    def __dealloc__(self):
        release(&self.arena)

    cdef int *new_ints(self, Py_ssize_t count) except NULL nogil:
        return integers(&self.arena, count)

    cdef double *new_doubles(self, Py_ssize_t count) except NULL nogil:
        return <double *> take(&self.arena, count * sizeof(double))

    cdef int width(self) noexcept nogil:
        """Return how many values a column has in a row of links."""
        return 1 if self.web.form == NARROW_COPIES else 4

    cdef int arrange(self, const char *present) except -1 nogil:
        """Lay out the guilds that are present, so that the others cost no time."""
        cdef Web *web = &self.web
        cdef Diets diets
        release(&self.arena)
        self.list_diets(present, &diets)
        cdef int *order = self.new_ints(self.guilds)
        cdef int *group = self.new_ints(self.guilds)
        cdef int count = self.sort_guilds(present, &diets, order, group)
        if not web.replicated:
            self.choose_form(&diets, order, group, count)
        self.place_guilds(order, group, count)
        self.place_links(&diets, order, count)
        self.place_foods()
        if web.form == GATHERED:
            self.place_losses()
        else:
            count = 4 * (web.blocks + web.extra_blocks + 1)
            web.eaten = self.new_doubles(4 * count if web.form == ALIGNED else count)
        self.place_rivals()
        self.place_pools()
        return 0

    cdef int list_diets(self, const char *present, Diets *diets) except -1 nogil:
        """Number the foods: the guilds, their powers with other exponents, and the outside."""
        cdef Py_ssize_t *food = <Py_ssize_t *> take(&self.arena, self.links * sizeof(Py_ssize_t))
        cdef int link, outside = self.guilds + self.exponents
        for link in range(self.links):
            food[link] = self.resource[link] if self.resource[link] >= 0 else outside
            if not present[self.consumer[link]] or food[link] < outside and not present[food[link]]:
                food[link] = -1
            elif self.power[link] >= 0:
                food[link] = self.guilds + self.power[link]
        diets.guilds, diets.foods = self.guilds, outside + 1
        diets.consumer, diets.food = self.consumer, food
        list_links(&self.arena, &diets.of_consumer, self.guilds, self.consumer, food, self.links)
        return list_links(&self.arena, &diets.of_food, diets.foods, food, food, self.links)

    cdef int sort_guilds(
        self, const char *present, const Diets *diets, int *order, int *group
    ) except -1 nogil:
        """Order the guilds by group and by the size of their diet, and return their number."""
        cdef int64_t *keys = <int64_t *> take(&self.arena, self.guilds * sizeof(int64_t))
        cdef int guild, at, count = 0
        for guild in range(self.guilds):
            if not present[guild]:
                continue
            if self.kind[guild] == CONSUMER or self.kind[guild] == FISH:
                group[guild] = SPAWNERS if self.spawns[guild] else ANIMALS
            else:
                group[guild] = PRODUCERS if self.kind[guild] == PRODUCER else PLAIN
            at = length(&diets.of_consumer, guild)
            at = self.guilds + 1 - at if group[guild] == SPAWNERS else at
            keys[count] = sort_key(group[guild], at, guild)
            count += 1
        qsort(keys, count, sizeof(int64_t), ascending)
        for at in range(count):
            order[at] = guild_of(keys[at])
        return count

    cdef int choose_form(
        self, const Diets *diets, int *order, const int *group, int count
    ) except -1 nogil:
        """Choose the fastest form for a single web, and change the order to suit it."""
        cdef int *aligned = self.new_ints(count)
        cdef int rows = rows_by_lane(diets, order, count)
        memcpy(aligned, order, count * sizeof(int))
        if align(&self.arena, diets, aligned, group, count) <= ALIGNED_ADVANTAGE * rows:
            memcpy(order, aligned, count * sizeof(int))
            self.web.form = ALIGNED
        else:
            self.web.form = SCATTERED if rows > MOST_GATHERED_ROWS else GATHERED
        return 0

    cdef int place_guilds(self, const int *order, const int *group, int count) except -1 nogil:
        """Give the guilds their cells, in order. The first block is the one that is padded."""
        cdef Web *web = &self.web
        cdef int guild, at, cell, copies = self.copies
        cdef int cells[GROUPS]
        memset(cells, 0, sizeof(cells))
        for at in range(count):
            cells[group[order[at]]] += copies
        self.cell = self.new_ints(self.guilds)
        for guild in range(self.guilds):
            self.cell[guild] = -1
        web.blocks = whole_blocks(count * copies)
        cdef int padding = 4 * web.blocks - count * copies
        web.plain_blocks = whole_blocks(padding + cells[PLAIN]) if cells[PLAIN] else 0
        web.basal_blocks = whole_blocks(padding + cells[PLAIN] + cells[PRODUCERS])
        web.first_spawner = web.blocks - whole_blocks(cells[SPAWNERS])
        self.size = 2 * web.blocks - web.first_spawner
        self.variables = max(count + cells[SPAWNERS] // copies, 1)
        web.block = <Block *> take(&self.arena, web.blocks * sizeof(Block))
        web.basal = <Basal *> take(&self.arena, web.basal_blocks * sizeof(Basal))
        web.spawner = <Spawner *> take(&self.arena, (self.size - web.blocks) * sizeof(Spawner))
        web.diner = <Diner *> take(&self.arena, web.blocks * sizeof(Diner))
        web.inverse = self.new_doubles(4 * web.blocks)
        web.exuded = self.new_doubles(4 * web.basal_blocks)
        web.production = self.new_doubles(4 * web.basal_blocks)
        web.supplied = self.new_doubles(4 * web.basal_blocks)
        for cell in range(padding):
            web.block[0].logarithmic[cell] = 1  # like an empty guild
        for at in range(count):
            guild = order[at]
            self.cell[guild] = padding + at * copies
            for cell in range(self.cell[guild], self.cell[guild] + copies):
                web.block[cell // 4].logarithmic[cell % 4] = self.kind[guild] < DETRITUS
                if self.kind[guild] == PRODUCER:
                    web.basal[cell // 4].producer[cell % 4] = 1
        return 0

    cdef int place_links(self, const Diets *diets, const int *order, int count) except -1 nogil:
        """Give each link its consumer's lane in a row of that one's block."""
        cdef Web *web = &self.web
        cdef int at, place, link, row, cell, first = 0, rows = 0
        cdef int *rows_to_food = self.new_ints(diets.foods)  # up to and with the last that has it
        cdef const Lists *links = &diets.of_consumer
        self.link_cell = self.new_ints(self.links)
        for link in range(self.links):
            self.link_cell[link] = -1
        web.first_eater = web.blocks
        for at in range(count):
            cell = self.cell[order[at]]
            first = rows if cell % 4 == 0 else first
            for place in range(length(links, order[at])):
                link, row = links.item[links.first[order[at]] + place], first + place
                if web.form == ALIGNED:
                    if rows_to_food[diets.food[link]] <= first:
                        rows_to_food[diets.food[link]] = rows + 1
                    row = rows_to_food[diets.food[link]] - 1
                self.link_cell[link], rows = 4 * row + cell % 4, max(rows, row + 1)
                web.first_eater = min(web.first_eater, cell // 4)
            if (cell + self.copies) % 4 == 0:
                rows += rows % 2
                web.block[cell // 4].rows = rows - first
        self.flow_size = rows + 1  # the last block stays zero, for padding to point to
        return 0

    cdef int place_foods(self) except -1 nogil:
        """Point each link to its food. Unused lanes have a rate of 0, and a denominator."""
        cdef Web *web = &self.web
        cdef int at, link, food, copies = self.copies, rows = self.flow_size - 1
        cdef int foods = 1 if web.form >= ALIGNED else 4, width = self.width()
        web.extra_blocks = whole_blocks(self.exponents * copies)
        web.extra_cell = <int32_t *> self.new_ints(4 * web.extra_blocks)
        web.extra_exponent = self.new_doubles(4 * web.extra_blocks)
        for at in range(self.exponents * copies):
            web.extra_cell[at] = max(self.cell[self.extra_resource[at // copies]], 0) + at % copies
        cdef int outside = 4 * (web.blocks + web.extra_blocks)
        web.powers = self.new_doubles(outside + 4)
        for at in range(outside, outside + 4):
            web.powers[at] = 1

        self.finding_size = width * (FINDING - (foods == 1))
        self.eating_size = width * (EATING - (foods != 1))
        web.finding = self.new_doubles(self.finding_size * rows)
        web.eating = self.new_doubles(self.eating_size * rows)
        web.food = <int32_t *> self.new_ints(foods * rows)
        for at in range(rows):
            for link in range(width):
                web.eating[at * self.eating_size + CONSTANT * width + link] = 1
            for link in range(foods):
                web.food[foods * at + link] = outside + link
        web.plain_food = False
        for link in range(self.links):
            if self.link_cell[link] < 0 or self.resource[link] < 0:
                continue
            food = self.cell[self.resource[link]]
            if self.power[link] >= 0:
                food = 4 * web.blocks + self.power[link] * copies
            else:
                web.plain_food |= self.kind[self.resource[link]] >= DETRITUS
            web.food[self.link_cell[link] // 4 if foods == 1 else self.link_cell[link]] = food
        for at in range(rows if web.form == ALIGNED else 0):
            web.food[at] *= 4
        return 0

    cdef int place_losses(self) except -1 nogil:
        """List the links again by resource, with neighbours of a similar number of consumers."""
        cdef Web *web = &self.web
        cdef int at, link, guild, cell, count = 0, rows = 0
        cdef int *consumers = self.new_ints(self.guilds)
        cdef int *next_cell = self.new_ints(self.guilds)
        cdef int64_t *keys = <int64_t *> take(&self.arena, self.guilds * sizeof(int64_t))
        for link in range(self.links):
            if self.link_cell[link] >= 0 and self.resource[link] >= 0:
                consumers[self.resource[link]] += 1
        for guild in range(self.guilds):
            if consumers[guild]:
                keys[count] = sort_key(0, self.guilds - consumers[guild], guild)
                count += 1
        qsort(keys, count, sizeof(int64_t), ascending)

        web.prey_blocks = whole_blocks(count)
        web.prey_rows = <int32_t *> self.new_ints(web.prey_blocks)
        web.eaten = self.new_doubles(4 * web.prey_blocks + 4)
        for cell in range(4 * web.blocks):
            web.block[cell // 4].eaten[cell % 4] = 4 * web.prey_blocks
        for at in range(count):
            guild = guild_of(keys[at])
            if at % 4 == 0:
                web.prey_rows[at // 4] = consumers[guild]
                rows += consumers[guild]
            next_cell[guild] = 4 * (rows - web.prey_rows[at // 4]) + at % 4
            web.block[self.cell[guild] // 4].eaten[self.cell[guild] % 4] = at
        web.prey_link = <int32_t *> self.new_ints(4 * rows)
        for cell in range(4 * rows):
            web.prey_link[cell] = 4 * (self.flow_size - 1)
        for link in range(self.links):
            if self.link_cell[link] >= 0 and self.resource[link] >= 0:
                web.prey_link[next_cell[self.resource[link]]] = self.link_cell[link]
                next_cell[self.resource[link]] += 4
        return 0

    cdef int place_rivals(self) except -1 nogil:
        """Lay out the competition that is set pair by pair, in rows like the links."""
        cdef Web *web = &self.web
        cdef int pair, at, copy, cell, rival, rows = 0, cells = 4 * web.basal_blocks
        cdef int *count = self.new_ints(cells)
        cdef int *first_row = self.new_ints(web.basal_blocks)
        for pair in range(self.rivalries):
            cell = self.cell[self.rival_pair[2 * pair]]
            if 0 <= cell < cells and self.cell[self.rival_pair[2 * pair + 1]] >= 0:
                count[cell] += 1
                web.basal[cell // 4].rivals = max(web.basal[cell // 4].rivals, count[cell])
        for at in range(web.basal_blocks):
            first_row[at] = rows
            rows += web.basal[at].rivals
        web.rival_cell = <int32_t *> self.new_ints(4 * rows)
        web.rival_coefficient = self.new_doubles(4 * rows)
        self.rival_cell = self.new_ints(self.rivalries)
        for pair in range(self.rivalries):
            cell = self.cell[self.rival_pair[2 * pair]]
            rival = self.cell[self.rival_pair[2 * pair + 1]]
            self.rival_cell[pair] = -1
            if 0 <= cell < cells and rival >= 0:
                count[cell] -= 1
                at = self.rival_cell[pair] = 4 * (first_row[cell // 4] + count[cell]) + cell % 4
                for copy in range(self.copies):
                    web.rival_cell[at + copy] = rival + copy
        return 0

    cdef int place_pools(self) except -1 nogil:
        """List the detritus pools and the nutrients, with room for their coefficients."""
        cdef Web *web = &self.web
        cdef int guild, pair, pool, cell, cells = 4 * web.basal_blocks
        cdef int *number = self.new_ints(self.guilds)
        web.pools, web.pool = self.pools, <Pool *> take(&self.arena, self.pools * sizeof(Pool))
        web.recycling = self.new_doubles(4 * RECYCLING * <Py_ssize_t> web.blocks * self.pools)
        web.egestion_cell = self.cell[self.egestion_pool] if self.egestion_pool >= 0 else -1
        for pool in range(self.pools):
            web.pool[pool].cell = self.cell[self.pool[pool]]

        web.nutrients, web.nutrient_cell = 0, <int32_t *> self.new_ints(self.guilds)
        for guild in range(self.guilds):
            if self.kind[guild] == NUTRIENT:
                number[guild] = web.nutrients
                web.nutrient_cell[web.nutrients] = self.cell[guild]
                web.nutrients += 1
        web.nutrient_half_saturation = self.new_doubles(web.nutrients * cells)
        web.nutrient_content = self.new_doubles(web.nutrients * cells)
        self.uptake_cell = self.new_ints(self.uptakes)
        for pair in range(self.uptakes):
            cell = self.cell[self.uptake_pair[2 * pair]]
            self.uptake_cell[pair] = -1
            if 0 <= cell < cells and web.nutrients:
                self.uptake_cell[pair] = number[self.uptake_pair[2 * pair + 1]] * cells + cell
        return 0

    cdef int gonad_cell(self, int guild) noexcept nogil:
        if self.cell[guild] < 4 * self.web.first_spawner or not self.spawns[guild]:
            return -1
        return self.cell[guild] + 4 * (self.web.blocks - self.web.first_spawner)

    cdef void pack(self, const double *by_guild, double *by_cell) noexcept nogil:
        """Copy values by copy and guild to their cells."""
        cdef int guild, copy
        for copy in range(self.copies):
            for guild in range(self.guilds):
                if self.cell[guild] >= 0:
                    by_cell[self.cell[guild] + copy] = by_guild[copy * self.guilds + guild]

    cdef void unpack(self, const double *by_cell, double *by_guild) noexcept nogil:
        cdef int guild, copy, cell
        for copy in range(self.copies):
            for guild in range(self.guilds):
                cell = self.cell[guild]
                by_guild[copy * self.guilds + guild] = by_cell[cell + copy] if cell >= 0 else 0

    cdef void unpack_gonads(self, const double *state, double *gonads) noexcept nogil:
        cdef int guild, copy, cell
        for guild in range(self.guilds):
            cell = self.gonad_cell(guild)
            for copy in range(self.copies):
                gonads[copy * self.guilds + guild] = state[cell + copy] if cell >= 0 else 0

    cdef void unpack_flows(self, const double *flow, double *by_link) noexcept nogil:
        cdef int link, copy, cell
        for copy in range(self.copies):
            for link in range(self.links):
                cell = self.link_cell[link]
                by_link[copy * self.links + link] = flow[cell + copy] if cell >= 0 else 0
