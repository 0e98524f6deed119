"""Lay a web out in blocks of four cells for the kernels of ``web.h``."""

cimport cython
cimport numpy as cnp
from libc.stdint cimport int32_t, int64_t
from libc.stdlib cimport qsort
from libc.string cimport memset

from atnx._ext.memory cimport doubles, indices, release, take
from atnx._ext.web cimport (
    CONSTANT,
    EATING,
    EFFICIENCY,
    FINDING,
    INTERFERENCE,
    RATE,
    SATURATION,
    Basal,
    Block,
    Power,
    Spawner,
    avx2_kernels,
    portable_kernels,
    power_prepare,
)

from functools import lru_cache

cnp.import_array()

HAS_AVX2 = avx2_kernels() != NULL

# Gathering the losses is the faster way only while all the flows stay in the nearest caches.
cdef int MOST_GATHERED_ROWS = 2048


cdef class _Exponent:
    cdef Power power


@lru_cache(maxsize=8)
def _prepared(double exponent):
    cdef _Exponent prepared = _Exponent()
    power_prepare(&prepared.power, exponent)
    return prepared


cdef int ascending(const void *left, const void *right) noexcept nogil:
    cdef int64_t a = (<const int64_t *> left)[0], b = (<const int64_t *> right)[0]
    return (a > b) - (a < b)


cdef inline int64_t sort_key(int64_t group, int64_t count, int guild) noexcept nogil:
    return (group << 56) + (count << 28) + guild


cdef inline int guild_of(int64_t key) noexcept nogil:
    return key & ((1 << 28) - 1)


cdef inline int whole_blocks(int cells) noexcept nogil:
    return (cells + 3) // 4


@cython.final
cdef class Flows:
    """A web's coefficients, and their layout for one run or for four replicates at once."""

    def __cinit__(self, packed, int copies, bint vector, bint with_flows):
        cdef _Exponent prepared = _prepared(packed.exponent)
        cdef list keep = [prepared]
        cdef int guilds = len(packed.kind), links = len(packed.consumer)
        if copies != 1 and copies != 4:
            raise ValueError("a web has one copy or four")
        self.keep, self.guilds, self.links, self.copies = keep, guilds, links, copies
        self.with_flows = with_flows
        self.kernels = avx2_kernels() if vector and HAS_AVX2 else portable_kernels()

        self.kind = indices(keep, packed.kind, guilds, 0, NUTRIENT + 1)
        self.spawns = indices(keep, packed.spawns, guilds, 0, 2)
        self.exudation = doubles(keep, packed.exudation, guilds)
        self.activity = doubles(keep, packed.activity, guilds)
        self.decay = doubles(keep, packed.decay, guilds)
        self.inflow = doubles(keep, packed.inflow, guilds)
        self.fish_gonads = packed.fish_gonads
        self.particulate, self.dissolved = packed.particulate, packed.dissolved
        indices(keep, [self.particulate, self.dissolved], 2, -1, guilds)

        self.exponents = len(packed.extra_resource)
        self.extra_resource = indices(keep, packed.extra_resource, self.exponents, 0, guilds)
        self.extra_exponent = doubles(keep, packed.extra_exponent, self.exponents)
        self.consumer = indices(keep, packed.consumer, links, 0, guilds)
        self.resource = indices(keep, packed.resource, links, 0, guilds)
        self.power = indices(keep, packed.power, links, -1, self.exponents)
        self.coefficients = doubles(keep, packed.coefficients, 5 * links)

        self.rivalries, self.uptakes = len(packed.rival_pair), len(packed.uptake_pair)
        self.rival_pair = indices(keep, packed.rival_pair, 2 * self.rivalries, 0, guilds)
        self.rival_coefficient = doubles(keep, packed.rival_coefficient, self.rivalries)
        self.uptake_pair = indices(keep, packed.uptake_pair, 2 * self.uptakes, 0, guilds)
        self.uptake = doubles(keep, packed.uptake, 2 * self.uptakes)

        self.web.replicated = copies == 4
        self.web.power = &prepared.power
        self.web.cross_competition = packed.cross_competition
        self.web.own_competition = packed.own_competition
        self.web.dissolution = packed.dissolution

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
            diet[self.consumer[link]] += present[self.resource[link]]
        self.place_guilds(present, diet)
        self.place_links(diet)
        if self.web.scattering:
            self.web.eaten = self.reals(4 * (self.web.blocks + self.web.extra_blocks + 1))
        else:
            self.place_losses()
        self.place_rivals()
        self.place_nutrients()
        return 0

    cdef int place_guilds(self, const char *present, const int *diet) except -1 nogil:
        """Order the guilds so that neighbours have diets of similar size, and spawners are last."""
        cdef int64_t *keys = <int64_t *> take(&self.arena, self.guilds * sizeof(int64_t))
        cdef int guild, at, cell, count = 0, basal = 0, spawners = 0, copies = self.copies
        cdef Block *block
        self.cell = self.integers(self.guilds)
        for guild in range(self.guilds):
            self.cell[guild] = -1
            if not present[guild]:
                continue
            if self.kind[guild] != CONSUMER and self.kind[guild] != FISH:
                keys[count] = sort_key(0, 0, guild)
                basal += 1
            elif self.spawns[guild]:
                keys[count] = sort_key(2, self.guilds - diet[guild], guild)
                spawners += 1
            else:
                keys[count] = sort_key(1, diet[guild], guild)
            count += 1
        qsort(keys, count, sizeof(int64_t), ascending)

        self.web.blocks = whole_blocks(count * copies)
        cdef int padding = 4 * self.web.blocks - count * copies
        self.web.basal_blocks = whole_blocks(padding + basal * copies)
        self.web.first_spawner = self.web.blocks - whole_blocks(spawners * copies)
        self.size = 2 * self.web.blocks - self.web.first_spawner
        self.variables = max(count + spawners, 1)
        self.web.block = <Block *> take(&self.arena, self.web.blocks * sizeof(Block))
        self.web.basal = <Basal *> take(&self.arena, self.web.basal_blocks * sizeof(Basal))
        self.web.spawner = <Spawner *> take(
            &self.arena, whole_blocks(spawners * copies) * sizeof(Spawner)
        )
        self.web.intake = self.reals(4 * self.web.blocks)
        self.web.production = self.reals(4 * self.web.basal_blocks)
        for at in range(count):
            guild = guild_of(keys[at])
            self.cell[guild] = padding + at * copies
            for cell in range(self.cell[guild], self.cell[guild] + copies):
                block = &self.web.block[cell // 4]
                block.activity[cell % 4] = self.activity[guild]
                block.rows = max(block.rows, diet[guild])
                if at < basal:
                    self.web.basal[cell // 4].producer[cell % 4] = self.kind[guild] == PRODUCER
                    self.web.basal[cell // 4].exudation[cell % 4] = self.exudation[guild]
                    self.web.basal[cell // 4].inflow[cell % 4] = self.inflow[guild]
        self.web.particulate = self.web.dissolved = -1
        if self.particulate >= 0 and self.dissolved >= 0:
            self.web.particulate = self.cell[self.particulate]
            self.web.dissolved = self.cell[self.dissolved]
        return 0

    cdef int place_links(self, const int *diet) except -1 nogil:
        """Give each link a lane in a row of its consumer's block. Unused lanes feed on nothing."""
        cdef Web *web = &self.web
        cdef int at, link, cell, lane, eater, food, rows = 0, widest = 0, copies = self.copies
        cdef int width = 4 // copies, links = self.links
        cdef int *first_row = self.integers(web.blocks)
        cdef int *placed = self.integers(self.guilds)
        cdef double *row
        cdef double *first
        web.first_eater = web.eaten_blocks = 0
        for at in range(web.blocks):
            first_row[at] = rows
            rows += web.block[at].rows
            widest = max(widest, web.block[at].rows)
            web.first_eater += rows == 0
            web.block[at].shared = True
        web.finding = self.reals(FINDING * width * rows)
        web.eating = self.reals(EATING * width * rows)
        web.food = <int32_t *> self.integers(width * rows)
        web.extra_blocks = whole_blocks(self.exponents * copies)
        for cell in range(width * rows):
            web.eating[(cell // width * EATING + CONSTANT) * width + cell % width] = 1
            web.food[cell] = 4 * (web.blocks + web.extra_blocks) + cell % 4  # a block of zeros
        self.flow_size = rows + 1  # the last block stays zero, for padding to point to
        web.scattering = web.replicated or rows > MOST_GATHERED_ROWS
        # Two blocks are under way at a time, and wrapping this late keeps them apart.
        web.kept_rows = rows if self.with_flows else min(2 * widest, rows)

        web.extra_cell = <int32_t *> self.integers(4 * web.extra_blocks)
        web.extra_exponent = self.reals(4 * web.extra_blocks)
        web.powers = self.reals(4 * (web.blocks + web.extra_blocks + 1))
        for at in range(self.exponents * copies):
            web.extra_cell[at] = max(self.cell[self.extra_resource[at // copies]], 0) + at % copies
            web.extra_exponent[at] = self.extra_exponent[at // copies]

        self.link_cell = self.integers(self.links)
        for link in range(self.links):
            eater, food = self.cell[self.consumer[link]], self.cell[self.resource[link]]
            self.link_cell[link] = -1
            if eater < 0 or food < 0:
                continue
            web.eaten_blocks = max(web.eaten_blocks, food // 4 + 1)
            if self.power[link] >= 0:
                food = 4 * web.blocks + self.power[link] * copies
            at = first_row[eater // 4] + placed[self.consumer[link]]
            placed[self.consumer[link]] += 1
            lane = eater % 4
            self.link_cell[link] = 4 * at + lane
            web.food[width * at + lane] = food
            row = web.finding + FINDING * width * at + lane
            row[RATE * width] = self.coefficients[link]
            row[SATURATION * width] = self.coefficients[links + link]
            row = web.eating + EATING * width * at + lane
            row[CONSTANT * width] = self.coefficients[2 * links + link]
            row[INTERFERENCE * width] = self.coefficients[3 * links + link]
            row[EFFICIENCY * width] = self.coefficients[4 * links + link]
            first = web.eating + EATING * width * first_row[eater // 4] + lane
            if (
                row[CONSTANT * width] != first[CONSTANT * width]
                or row[INTERFERENCE * width] != first[INTERFERENCE * width]
            ):
                web.block[eater // 4].shared = False
        return 0

    cdef int place_losses(self) except -1 nogil:
        """List the links again by resource, with neighbours of a similar number of consumers."""
        cdef Web *web = &self.web
        cdef int at, link, guild, cell, count = 0, rows = 0
        cdef int *consumers = self.integers(self.guilds)
        cdef int *next_cell = self.integers(self.guilds)
        cdef int64_t *keys = <int64_t *> take(&self.arena, self.guilds * sizeof(int64_t))
        for link in range(self.links):
            consumers[self.resource[link]] += self.link_cell[link] >= 0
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
            if self.link_cell[link] >= 0:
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
        for pair in range(self.rivalries):
            cell = self.cell[self.rival_pair[2 * pair]]
            rival = self.cell[self.rival_pair[2 * pair + 1]]
            if 0 <= cell < cells and rival >= 0:
                count[cell] -= 1
                at = 4 * (first_row[cell // 4] + count[cell]) + cell % 4
                for copy in range(self.copies):
                    web.rival_cell[at + copy] = rival + copy
                    web.rival_coefficient[at + copy] = self.rival_coefficient[pair]
        return 0

    cdef int place_nutrients(self) except -1 nogil:
        cdef Web *web = &self.web
        cdef int guild, pair, cell, at, cells = 4 * web.basal_blocks
        cdef int *number = self.integers(self.guilds)
        web.nutrient_cell = <int32_t *> self.integers(self.guilds)
        web.nutrients = 0
        for guild in range(self.guilds):
            if self.kind[guild] == NUTRIENT:
                number[guild] = web.nutrients
                web.nutrient_cell[web.nutrients] = self.cell[guild]
                web.nutrients += 1
        web.nutrient_half_saturation = self.reals(web.nutrients * cells)
        web.nutrient_content = self.reals(web.nutrients * cells)
        for pair in range(self.uptakes if web.nutrients else 0):
            cell = self.cell[self.uptake_pair[2 * pair]]
            if 0 <= cell < cells:
                cell += number[self.uptake_pair[2 * pair + 1]] * cells
                for at in range(cell, cell + self.copies):
                    web.nutrient_half_saturation[at] = self.uptake[2 * pair]
                    web.nutrient_content[at] = self.uptake[2 * pair + 1]
        return 0

    cdef void set_year(self, double **yearly, const double *capacity) noexcept nogil:
        """Take on a year's rates by guild, and each copy's factor on the carrying capacity."""
        cdef int guild, copy, lane, at
        cdef double upkeep, fishing
        cdef Web *web = &self.web
        cdef Spawner *spawner
        for guild in range(self.guilds):
            if self.cell[guild] < 0:
                continue
            at = self.cell[guild] // 4
            upkeep, fishing = yearly[UPKEEP][guild], yearly[FISHING][guild]
            for copy in range(self.copies):
                lane = self.cell[guild] % 4 + copy
                web.block[at].decay[lane] = self.decay[guild] + upkeep + fishing
                web.block[at].feeding[lane] = yearly[FEEDING][guild]
                web.block[at].handling[lane] = yearly[HANDLING][guild]
                if self.kind[guild] == PRODUCER:
                    web.basal[at].growth[lane] = yearly[GROWTH][guild]
                    web.basal[at].inverse_capacity[lane] = (
                        yearly[INVERSE_CAPACITY][guild] / capacity[copy]
                    )
                if self.gonad_cell(guild) >= 0:
                    spawner = &web.spawner[at - web.first_spawner]
                    spawner.investment[lane] = yearly[INVESTMENT][guild]
                    spawner.upkeep[lane] = upkeep
                    spawner.gonad_loss[lane] = fishing * self.fish_gonads

    cdef int gonad_cell(self, int guild) noexcept nogil:
        if self.cell[guild] < 4 * self.web.first_spawner or not self.spawns[guild]:
            return -1
        return self.cell[guild] + 4 * (self.web.blocks - self.web.first_spawner)

    cdef void pack(self, const double *biomass, double *state) noexcept nogil:
        """Fill a state from biomasses by copy and guild, with empty gonads."""
        cdef int guild, copy
        memset(state, 0, 4 * self.size * sizeof(double))
        for copy in range(self.copies):
            for guild in range(self.guilds):
                if self.cell[guild] >= 0:
                    state[self.cell[guild] + copy] = biomass[copy * self.guilds + guild]

    cdef void unpack(self, const double *state, double *biomass) noexcept nogil:
        cdef int guild, copy, cell
        for copy in range(self.copies):
            for guild in range(self.guilds):
                cell = self.cell[guild]
                biomass[copy * self.guilds + guild] = state[cell + copy] if cell >= 0 else 0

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
