# A season's state between its floors and ceilings: opening it, finding crossings, and emptying.

from libc.math cimport INFINITY

from atnx._ext.flows cimport Flows
from atnx._ext.layout cimport DETRITUS
from atnx._ext.tableau cimport dense_weights, weighted_stages
from atnx._ext.web cimport NO_DOUBLINGS, Block, Step

# The points of a step at which a trough is looked for.
cdef enum:
    PROBES = 16


cdef inline bint is_living(Flows flows, int cell) noexcept nogil:
    """Return whether a cell's state is the doublings of a guild that is not empty."""
    return cell < 4 * flows.web.blocks and flows.web.block[cell // 4].opening[cell % 4] > 0


cdef inline void empty(Flows flows, Step *step, int cell) noexcept nogil:
    cdef Block *block = flows.web.block + cell // 4
    block.opening[cell % 4], block.log_power[cell % 4] = 0, NO_DOUBLINGS
    step.state[cell], step.floor[cell], step.ceiling[cell] = 0, -INFINITY, INFINITY


cdef inline void open_state(
    Flows flows, Step *step, const double *biomass, double ceiling, double log_ceiling
) noexcept nogil:
    """Start from biomasses by cell, with no doublings yet and with empty gonads."""
    cdef int cell, lane, cells = 4 * flows.web.blocks
    cdef double *logs = step.trial
    cdef Block *block
    flows.kernels.logarithms(logs, biomass, flows.web.blocks)
    for cell in range(cells):
        block, lane = flows.web.block + (cell >> 2), cell & 3
        if block.logarithmic[lane] == 0:
            step.state[cell], step.floor[cell], step.ceiling[cell] = biomass[cell], 0, ceiling
        elif biomass[cell] == 0:
            empty(flows, step, cell)
        else:
            block.opening[lane] = biomass[cell]
            block.log_power[lane] = flows.web.exponent[lane] * logs[cell]
            step.state[cell] = 0
            step.floor[cell] = min(flows.log_threshold[cell] - logs[cell], 0)
            step.ceiling[cell] = log_ceiling - logs[cell]
    for cell in range(cells, 4 * flows.size):
        step.state[cell] = 0


cdef inline double within(Step *step, int cell, double part) noexcept nogil:
    """Return a cell's state at `part` of the step."""
    cdef int j
    cdef double change = 0
    cdef double weights[6]
    cdef double *slopes[6]
    weighted_stages(step.slope, slopes)
    dense_weights(part, weights)
    for j in range(6):
        change += weights[j] * slopes[j][cell]
    return step.state[cell] + step.length[cell % 4] * change


cdef inline double crossing(Step *step, int cell, double level, double after) noexcept nogil:
    """Return the part of the step at which a cell falls to `level`, below which it is `after`."""
    cdef double before = 0, middle
    while after - before > 1e-10:
        middle = (before + after) / 2
        if within(step, cell, middle) < level:
            after = middle
        else:
            before = middle
    return after


cdef inline double part_to_keep(Flows flows, Step *step, int copy, double margin) noexcept nogil:
    """Return how much of a copy's step passes before any guild is `margin` below its floor.

    If that is less than all, it ends where the first such guild is half the margin below.
    """
    cdef int probe, cell = copy
    cdef double part = 1, level, tangent
    while cell < 4 * flows.web.blocks:
        level = step.floor[cell] - margin
        tangent = step.state[cell] + step.length[copy] * step.slope[0][cell]
        if min(tangent, step.trial[cell]) < level and is_living(flows, cell):
            for probe in range(1, PROBES + 1):
                if within(step, cell, <double> probe / PROBES) < level:
                    level += margin / 2
                    part = min(part, crossing(step, cell, level, <double> probe / PROBES), 0.999999)
                    break
        cell += flows.copies
    return part


cdef inline bint enforce_floors(Flows flows, Step *step) noexcept nogil:
    """Empty the cells that are below their floor, and return whether there were any."""
    cdef int guild, copy, cell, gonads
    cdef bint changed = False, died
    for guild in range(flows.guilds):
        gonads = flows.gonad_cell(guild)
        for copy in range(flows.copies if flows.cell[guild] >= 0 else 0):
            cell = flows.cell[guild] + copy
            died = step.state[cell] < step.floor[cell]
            if died and flows.kind[guild] < DETRITUS:
                empty(flows, step, cell)
            elif died:
                step.state[cell] = 0
            if gonads >= 0 and (died or step.state[gonads + copy] < 0):
                step.state[gonads + copy], changed = 0, True
            changed |= died
    return changed


cdef inline int above_ceiling(Flows flows, Step *step) noexcept nogil:
    """Return a guild that is above its ceiling, or -1."""
    cdef int guild, cell
    for guild in range(flows.guilds):
        for cell in range(flows.cell[guild], flows.cell[guild] + flows.copies):
            if flows.cell[guild] >= 0 and step.state[cell] > step.ceiling[cell]:
                return guild
    return -1
