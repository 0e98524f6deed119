"""Place a web's guilds and links in the blocks of four cells that ``web.h`` describes."""

cimport numpy as cnp
from libc.stdint cimport int32_t, int64_t
from libc.stdlib cimport qsort
from libc.string cimport memset

from atnx._ext.memory cimport indices, release, take
from atnx._ext.web cimport CONSTANT, EATING, FINDING, RECYCLING, Basal, Block, Spawner

cnp.import_array()

# Gathering the losses is the faster way only while all the flows stay in the nearest caches.
cdef int MOST_GATHERED_ROWS = 2048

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
        self.with_flows = with_flows
        self.web.replicated, self.web.wide = copies == 4, True

        self.kind = indices(keep, packed.kind, guilds, 0, NUTRIENT + 1)
        self.spawns = indices(keep, packed.spawns, guilds, 0, 2)
        self.exponents, self.pools = len(packed.extra_resource), len(packed.pools)
        self.extra_resource = indices(keep, packed.extra_resource, self.exponents, 0, guilds)
        self.pool = indices(keep, packed.pools, self.pools, 0, guilds)
        self.consumer = indices(keep, packed.consumer, links, 0, guilds)
        self.resource = indices(keep, packed.resource, links, -1, guilds)
        self.power = indices(keep, packed.power, links, -1, self.exponents)
        self.rivalries, self.uptakes = len(packed.rival_pair), len(packed.uptake_pair)
        self.rival_pair = indices(keep, packed.rival_pair, 2 * self.rivalries, 0, guilds)
        self.uptake_pair = indices(keep, packed.uptake_pair, 2 * self.uptakes, 0, guilds)

    def __dealloc__(self):
        release(&self.arena)

    cdef int *integers(self, Py_ssize_t count) except NULL nogil:
        return <int *> take(&self.arena, count * sizeof(int))

    cdef double *reals(self, Py_ssize_t count) except NULL nogil:
        return <double *> take(&self.arena, count * sizeof(double))

    cdef int arrange(self, const char *present) except -1 nogil:
        """Lay out the guilds that are present, so that the others cost no time."""
        cdef int link
        release(&self.arena)
        cdef int *diet = self.integers(self.guilds)
        for link in range(self.links):
            if self.resource[link] < 0 or present[self.resource[link]]:
                diet[self.consumer[link]] += 1
        self.place_guilds(present, diet)
        self.place_links()
        if self.web.scattering:
            self.web.eaten = self.reals(4 * (self.web.blocks + self.web.extra_blocks + 1))
        else:
            self.place_losses()
        self.place_rivals()
        self.place_pools()
        return 0

    cdef int place_guilds(self, const char *present, const int *diet) except -1 nogil:
        """Order the guilds by group, and so that neighbours have diets of similar size."""
        cdef Web *web = &self.web
        cdef int64_t *keys = <int64_t *> take(&self.arena, self.guilds * sizeof(int64_t))
        cdef int guild, at, cell, group, count = 0, copies = self.copies
        cdef int cells[GROUPS]
        memset(cells, 0, sizeof(cells))
        self.cell = self.integers(self.guilds)
        for guild in range(self.guilds):
            self.cell[guild] = -1
            if not present[guild]:
                continue
            if self.kind[guild] == CONSUMER or self.kind[guild] == FISH:
                group = SPAWNERS if self.spawns[guild] else ANIMALS
            else:
                group = PRODUCERS if self.kind[guild] == PRODUCER else PLAIN
            at = self.guilds + 1 - diet[guild] if group == SPAWNERS else diet[guild]
            keys[count] = sort_key(group, at, guild)
            cells[group] += copies
            count += 1
        qsort(keys, count, sizeof(int64_t), ascending)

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
        web.inverse, web.intake = self.reals(4 * web.blocks), self.reals(4 * web.blocks)
        web.waste = self.reals(4 * web.blocks)
        web.production = self.reals(4 * web.basal_blocks)
        web.supplied = self.reals(4 * web.basal_blocks)
        for cell in range(padding):
            web.block[0].logarithmic[cell] = 1  # like an empty guild
        for at in range(count):
            guild = guild_of(keys[at])
            self.cell[guild] = padding + at * copies
            for cell in range(self.cell[guild], self.cell[guild] + copies):
                web.block[cell // 4].rows = max(web.block[cell // 4].rows, diet[guild])
                web.block[cell // 4].logarithmic[cell % 4] = self.kind[guild] < DETRITUS
                if self.kind[guild] == PRODUCER:
                    web.basal[cell // 4].producer[cell % 4] = 1
        return 0

    cdef int place_links(self) except -1 nogil:
        """Give each link a lane in a row of its consumer's block. Unused lanes have a rate of 0."""
        cdef Web *web = &self.web
        cdef int at, link, cell, eater, food, rows = 0, widest = 0, copies = self.copies
        cdef int foods = 4 // copies, width = 4 if web.wide else 1
        cdef int *first_row = self.integers(web.blocks)
        cdef int *placed = self.integers(self.guilds)
        web.first_eater = web.eaten_blocks = 0
        for at in range(web.blocks):
            first_row[at] = rows
            rows += web.block[at].rows
            widest = max(widest, web.block[at].rows)
            web.first_eater += rows == 0
        self.first_row = first_row
        self.flow_size = rows + 1  # the last block stays zero, for padding to point to
        web.scattering = web.replicated or rows > MOST_GATHERED_ROWS
        # Two blocks are under way at a time, and wrapping this late keeps them apart.
        web.kept_rows = rows if self.with_flows else min(2 * widest, rows)

        web.extra_blocks = whole_blocks(self.exponents * copies)
        web.extra_cell = <int32_t *> self.integers(4 * web.extra_blocks)
        web.extra_exponent = self.reals(4 * web.extra_blocks)
        for at in range(self.exponents * copies):
            web.extra_cell[at] = max(self.cell[self.extra_resource[at // copies]], 0) + at % copies
        cdef int outside = 4 * (web.blocks + web.extra_blocks)
        web.powers = self.reals(outside + 4)
        for cell in range(outside, outside + 4):
            web.powers[cell] = 1

        web.finding = self.reals(FINDING * width * rows)
        web.eating = self.reals(EATING * width * rows)
        web.food = <int32_t *> self.integers(foods * rows)
        for cell in range(width * rows):
            web.eating[(cell // width * EATING + CONSTANT) * width + cell % width] = 1
        for cell in range(foods * rows):
            web.food[cell] = outside + cell % foods
        self.link_cell = self.integers(self.links)
        for link in range(self.links):
            eater = self.cell[self.consumer[link]]
            food = self.cell[self.resource[link]] if self.resource[link] >= 0 else outside
            self.link_cell[link] = -1
            if eater < 0 or food < 0:
                continue
            if self.power[link] >= 0:
                food = 4 * web.blocks + self.power[link] * copies
            elif food != outside:
                web.eaten_blocks = max(web.eaten_blocks, food // 4 + 1)
            at = first_row[eater // 4] + placed[self.consumer[link]]
            placed[self.consumer[link]] += 1
            self.link_cell[link] = 4 * at + eater % 4
            web.food[foods * at + eater % 4] = food
        return 0

    cdef int place_losses(self) except -1 nogil:
        """List the links again by resource, with neighbours of a similar number of consumers."""
        cdef Web *web = &self.web
        cdef int at, link, guild, cell, count = 0, rows = 0
        cdef int *consumers = self.integers(self.guilds)
        cdef int *next_cell = self.integers(self.guilds)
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
        web.prey_rows = <int32_t *> self.integers(web.prey_blocks)
        web.eaten = self.reals(4 * web.prey_blocks + 4)
        for cell in range(4 * web.blocks):
            web.block[cell // 4].eaten[cell % 4] = 4 * web.prey_blocks
        for at in range(count):
            guild = guild_of(keys[at])
            if at % 4 == 0:
                web.prey_rows[at // 4] = consumers[guild]
                rows += consumers[guild]
            next_cell[guild] = 4 * (rows - web.prey_rows[at // 4]) + at % 4
            web.block[self.cell[guild] // 4].eaten[self.cell[guild] % 4] = at
        web.prey_link = <int32_t *> self.integers(4 * rows)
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
        cdef int *count = self.integers(cells)
        cdef int *first_row = self.integers(web.basal_blocks)
        for pair in range(self.rivalries):
            cell = self.cell[self.rival_pair[2 * pair]]
            if 0 <= cell < cells and self.cell[self.rival_pair[2 * pair + 1]] >= 0:
                count[cell] += 1
                web.basal[cell // 4].rivals = max(web.basal[cell // 4].rivals, count[cell])
        for at in range(web.basal_blocks):
            first_row[at] = rows
            rows += web.basal[at].rivals
        web.rival_cell = <int32_t *> self.integers(4 * rows)
        web.rival_coefficient = self.reals(4 * rows)
        self.rival_cell = self.integers(self.rivalries)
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
        cdef int *number = self.integers(self.guilds)
        web.pools, web.pool_cell = self.pools, <int32_t *> self.integers(self.pools)
        web.recycling = self.reals(4 * RECYCLING * <Py_ssize_t> web.blocks * self.pools)
        for pool in range(self.pools):
            web.pool_cell[pool] = self.cell[self.pool[pool]]

        web.nutrients, web.nutrient_cell = 0, <int32_t *> self.integers(self.guilds)
        for guild in range(self.guilds):
            if self.kind[guild] == NUTRIENT:
                number[guild] = web.nutrients
                web.nutrient_cell[web.nutrients] = self.cell[guild]
                web.nutrients += 1
        web.nutrient_half_saturation = self.reals(web.nutrients * cells)
        web.nutrient_content = self.reals(web.nutrients * cells)
        self.uptake_cell = self.integers(self.uptakes)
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
