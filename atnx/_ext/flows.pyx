"""Fill a web's layout with each year's coefficients."""

cimport cython
cimport numpy as cnp

from atnx._ext.layout cimport DETRITUS, PRODUCER
from atnx._ext.memory cimport indices
from atnx._ext.series cimport repeat_in, row, series
from atnx._ext.web cimport (
    ALIGNED,
    CONSTANT,
    EARLY_RATE,
    EFFICIENCY,
    INTERFERENCE,
    LATE_RATE,
    RECYCLING,
    REMAINS,
    SATURATION,
    WASTE,
    WIDE_COPIES,
    Basal,
    Block,
    Pool,
    Spawner,
    Web,
    avx2_kernels,
    portable_kernels,
)

cnp.import_array()

HAS_AVX2 = avx2_kernels() != NULL

cdef double NOT_SET = -1


@cython.final
cdef class Flows(Layout):
    """A web's coefficients in every year, and those of one year in its layout."""

    def __init__(self, course, Extent extent, bint vector, bint with_flows):
        packed, yearly = course.web, course.yearly
        Layout.__init__(self, packed, extent.copies, with_flows)
        self.kernels = avx2_kernels() if vector and HAS_AVX2 else portable_kernels()
        self.logistic = indices(self.keep, packed.logistic, self.guilds, 0, 2)
        self.fish_gonads = packed.fish_gonads
        self.fishing_reduces_spawn = packed.fishing_reduces_spawn

        cdef int first = 0
        by_guild = (
            yearly.growth, yearly.inverse_capacity, yearly.upkeep, yearly.feeding, yearly.handling,
            yearly.investment, yearly.fishing, packed.decay, packed.activity, packed.exudation,
            packed.inflow, course.life.threshold,
        )
        for width, group in (
            (self.links, packed.links),
            (self.guilds, by_guild),
            (1, (course.capacity, packed.exponent)),
            (self.exponents, (packed.extra_exponent,)),
            (1, (packed.cross_competition, packed.own_competition)),
            (self.rivalries, (packed.rival_coefficient,)),
            (self.uptakes, (packed.uptake_half_saturation, packed.uptake_content)),
            (self.guilds * self.pools, (packed.waste_fate, packed.remains, yearly.discards)),
        ):
            for values in group:
                self.inputs[first] = series(self.keep, values, width, extent)
                first += 1
        for first in range(GROWTH):
            if self.inputs[first].by_copy:
                self.web.form = WIDE_COPIES

    cdef int lay_out(self, const char *present) except -1 nogil:
        """Make a new layout, which `set_year` then has to fill anew."""
        self.arrange(present)
        self.log_threshold = self.new_doubles(4 * self.web.blocks)
        return 0

    cdef bint like_the_year_before(self, Py_ssize_t year) noexcept nogil:
        return repeat_in(self.inputs, INPUTS, year, self.copies)

    cdef void set_year(self, Py_ssize_t year, bint anew) noexcept nogil:
        """Take on a year's coefficients. Unless `anew`, the year before's are in place."""
        cdef int copy, copies = self.copies
        cdef const Series *inputs = self.inputs
        if anew or not repeat_in(inputs, GROWTH, year, copies):
            self.set_links(year)
        if anew or not repeat_in(inputs + EXPONENT, WASTE_FATE - EXPONENT, year, copies):
            self.web.raised = False
            for copy in range(copies):
                self.set_pairs(year, copy)
        anew |= self.more_fishing != NULL
        if anew or not repeat_in(inputs + GROWTH, EXPONENT - GROWTH, year, copies):
            for copy in range(copies):
                self.set_guilds(year, copy)
        if anew or not repeat_in(inputs + WASTE_FATE, INPUTS - WASTE_FATE, year, copies):
            for copy in range(copies):
                self.set_fates(year, copy)
        if anew or not repeat_in(inputs + THRESHOLD, 1, year, copies):
            self.set_thresholds(year)

    cdef void set_fishing(self, Py_ssize_t year) noexcept nogil:
        """Take on new efforts for the quotas of the year that is in place."""
        cdef int copy
        for copy in range(self.copies):
            self.set_guilds(year, copy)
            self.set_fates(year, copy)

    cdef void set_thresholds(self, Py_ssize_t year) noexcept nogil:
        cdef int guild, copy
        cdef const double *threshold
        for copy in range(self.copies):
            threshold = row(self.inputs + THRESHOLD, year, copy)
            for guild in range(self.guilds):
                if self.cell[guild] >= 0:
                    self.log_threshold[self.cell[guild] + copy] = threshold[guild]
        self.kernels.logarithms(self.log_threshold, self.log_threshold, self.web.blocks)

    cdef void set_links(self, Py_ssize_t year) noexcept nogil:
        cdef int column, link, copy, cell, width = self.width()
        cdef const double *given[GROWTH]
        cdef double *finding
        cdef double *eating
        for copy in range(min(self.copies, width)):
            for column in range(GROWTH):
                given[column] = row(self.inputs + column, year, copy)
            for link in range(self.links):
                cell = self.link_cell[link]
                if cell < 0:
                    continue
                finding = self.web.finding + self.finding_size * (cell // 4) + cell % 4 + copy
                eating = self.web.eating + self.eating_size * (cell // 4) + cell % 4 + copy
                finding[SATURATION * width] = given[LINK_SATURATION][link]
                eating[CONSTANT * width] = given[LINK_CONSTANT][link]
                eating[INTERFERENCE * width] = given[LINK_INTERFERENCE][link]
                eating[EFFICIENCY * width] = given[LINK_EFFICIENCY][link]
                if self.web.form >= ALIGNED:
                    eating[LATE_RATE * width] = given[LINK_RATE][link]
                else:
                    finding[EARLY_RATE * width] = given[LINK_RATE][link]
        self.find_shared_denominators(year)

    cdef void find_shared_denominators(self, Py_ssize_t year) noexcept nogil:
        """Mark the blocks in which all the links of each consumer have the same denominator."""
        cdef int at, link, lane, copy, cell
        cdef const double *constant
        cdef const double *interference
        cdef Block *block
        for at in range(self.web.blocks):
            block = self.web.block + at
            block.shared = True
            for lane in range(4):
                block.constant[lane], block.interference[lane] = 1, NOT_SET
        for copy in range(self.copies):
            constant = row(self.inputs + LINK_CONSTANT, year, copy)
            interference = row(self.inputs + LINK_INTERFERENCE, year, copy)
            for link in range(self.links):
                if self.link_cell[link] < 0:
                    continue
                cell = self.cell[self.consumer[link]] + copy
                block, lane = self.web.block + cell // 4, cell % 4
                if block.interference[lane] != NOT_SET:
                    block.shared &= block.constant[lane] == constant[link]
                    block.shared &= block.interference[lane] == interference[link]
                block.constant[lane], block.interference[lane] = constant[link], interference[link]
        for cell in range(4 * self.web.blocks):
            block = self.web.block + cell // 4
            block.interference[cell % 4] = max(block.interference[cell % 4], 0)

    cdef inline double fishing(self, Py_ssize_t year, int copy, int guild) noexcept nogil:
        cdef double rate = row(self.inputs + FISHING, year, copy)[guild]
        if self.more_fishing != NULL:
            rate += self.more_fishing[copy * self.guilds + guild]
        return rate

    cdef void set_guilds(self, Py_ssize_t year, int copy) noexcept nogil:
        cdef Web *web = &self.web
        cdef int at, guild, lane
        cdef const double *given[EXPONENT]
        cdef double upkeep, fishing
        cdef Block *block
        cdef Basal *basal
        cdef Spawner *spawner
        for at in range(GROWTH, EXPONENT):
            given[at] = row(self.inputs + at, year, copy)
        for guild in range(self.guilds):
            if self.cell[guild] < 0:
                continue
            at, lane = self.cell[guild] // 4, self.cell[guild] % 4 + copy
            upkeep, fishing = given[UPKEEP][guild], self.fishing(year, copy, guild)
            block = web.block + at
            block.decay[lane] = given[DECAY][guild] + upkeep + fishing
            block.feeding[lane] = given[FEEDING][guild]
            block.handling[lane] = given[HANDLING][guild]
            block.activity[lane] = given[ACTIVITY][guild]
            if self.kind[guild] == PRODUCER:
                basal = web.basal + at
                basal.growth[lane] = given[GROWTH][guild] if self.logistic[guild] else 0
                basal.exudation[lane] = given[EXUDATION][guild]
                basal.inverse_capacity[lane] = (
                    given[INVERSE_CAPACITY][guild] / given[CAPACITY_FACTOR][0]
                )
            elif self.kind[guild] >= DETRITUS:
                web.basal[at].inflow[lane] = given[INFLOW][guild]
            elif self.spawns[guild]:
                spawner = web.spawner + at - web.first_spawner
                spawner.investment[lane] = given[INVESTMENT][guild]
                spawner.upkeep[lane] = upkeep + fishing * self.fishing_reduces_spawn
                spawner.gonad_loss[lane] = fishing * self.fish_gonads

    cdef void set_pairs(self, Py_ssize_t year, int copy) noexcept nogil:
        """Set the exponents, the competition and the uptake of nutrients."""
        cdef Web *web = &self.web
        cdef int at, lane, cell
        cdef const double *given[WASTE_FATE]
        for at in range(EXPONENT, WASTE_FATE):
            given[at] = row(self.inputs + at, year, copy)
        web.raised |= given[EXPONENT][0] != 1
        for lane in range(copy, copy + 1 if web.replicated else 4):
            web.exponent[lane] = given[EXPONENT][0]
            web.cross_competition[lane] = given[CROSS_COMPETITION][0]
            web.own_competition[lane] = given[OWN_COMPETITION][0]
        for at in range(self.exponents):
            web.extra_exponent[at * self.copies + copy] = given[EXTRA_EXPONENT][at]
        for at in range(self.rivalries):
            if self.rival_cell[at] >= 0:
                web.rival_coefficient[self.rival_cell[at] + copy] = given[RIVALRY][at]
        for at in range(self.uptakes):
            cell = self.uptake_cell[at]
            if cell >= 0:
                web.nutrient_half_saturation[cell + copy] = given[UPTAKE_HALF_SATURATION][at]
                web.nutrient_content[cell + copy] = given[UPTAKE_CONTENT][at]

    cdef void set_fates(self, Py_ssize_t year, int copy) noexcept nogil:
        cdef const double *waste = row(self.inputs + WASTE_FATE, year, copy)
        cdef const double *remains = row(self.inputs + REMAINS_RATE, year, copy)
        cdef const double *discards = row(self.inputs + DISCARDS, year, copy)
        cdef Py_ssize_t guild, pool, at, cell
        cdef int column
        cdef Pool *receiver
        cdef double *entry
        for guild in range(self.guilds):
            cell = self.cell[guild]
            for pool in range(self.pools if cell >= 0 else 0):
                at = guild * self.pools + pool
                entry = self.web.recycling + 4 * RECYCLING * (pool * self.web.blocks + cell // 4)
                entry += cell % 4 + copy
                entry[4 * WASTE], entry[4 * REMAINS] = waste[at], remains[at] + discards[at]
                if self.more_discards != NULL:
                    entry[4 * REMAINS] += self.more_discards[copy * self.guilds * self.pools + at]
                receiver = self.web.pool + pool
                for column in range(RECYCLING):
                    if entry[4 * column] != 0:
                        receiver.blocks[column] = max(receiver.blocks[column], cell // 4 + 1)

    cdef void make_plain(self) noexcept nogil:
        """Let the state of every guild be its biomass, until the next layout is made."""
        cdef int cell
        self.web.plain_blocks, self.web.plain_food = self.web.blocks, True
        for cell in range(4 * self.web.blocks):
            self.web.block[cell // 4].logarithmic[cell % 4] = 0
