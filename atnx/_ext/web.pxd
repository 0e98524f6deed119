from libc.stdint cimport int32_t


cdef extern from "web.h" nogil:
    const double LOG2_E, NO_DOUBLINGS

    ctypedef struct Block:
        double opening[4]
        double log_power[4]
        double decay[4]
        double feeding[4]
        double handling[4]
        double constant[4]
        double interference[4]
        double activity[4]
        double logarithmic[4]
        int32_t eaten[4]
        int32_t rows, shared

    ctypedef struct Diner:
        pass

    ctypedef struct Basal:
        double producer[4]
        double growth[4]
        double exudation[4]
        double inverse_capacity[4]
        double inflow[4]
        int32_t rivals

    ctypedef struct Spawner:
        double investment[4]
        double upkeep[4]
        double gonad_loss[4]

    enum:
        SATURATION, EARLY_RATE, FINDING

    enum:
        CONSTANT, INTERFERENCE, EFFICIENCY, LATE_RATE, EATING

    enum:
        WASTE, REMAINS, RECYCLING

    ctypedef struct Pool:
        int32_t cell
        int32_t blocks[2]

    ctypedef enum Form:
        GATHERED, SCATTERED, ALIGNED, WIDE_COPIES, NARROW_COPIES

    ctypedef struct Web:
        Form form
        int replicated
        int blocks, plain_blocks, basal_blocks, first_eater, first_spawner
        Block *block
        Basal *basal
        Spawner *spawner
        double exponent[4]
        int raised, plain_food, extra_blocks
        int32_t *extra_cell
        double *extra_exponent
        double *finding
        double *eating
        int32_t *food
        int keeping, prey_blocks
        int32_t *prey_rows
        int32_t *prey_link
        double cross_competition[4]
        double own_competition[4]
        int32_t *rival_cell
        double *rival_coefficient
        int nutrients
        int32_t *nutrient_cell
        double *nutrient_half_saturation
        double *nutrient_content
        int egestion_apart, egestion_cell, pools
        Pool *pool
        double *recycling
        double *powers
        double *inverse
        Diner *diner
        double *exuded
        double *eaten
        double *production
        double *supplied

    ctypedef struct Step:
        double *state
        double *trial
        double *area
        double *trial_area
        double *slope[7]
        double *biomass[7]
        double *floor
        double *ceiling
        double length[4]
        double outlook[4]
        double rtol, atol

    ctypedef struct Kernels:
        void (*rates)(const Web *, const double *, double *, double *, double *) noexcept nogil
        void (*combine)(
            double *, const double *, const double *, const double *, double **, int, int
        ) noexcept nogil
        int (*judge)(const Web *, const Step *, double *) noexcept nogil
        void (*biomasses)(const Web *, const double *, double *) noexcept nogil
        void (*logarithms)(double *, const double *, int) noexcept nogil

    const Kernels *portable_kernels()
    const Kernels *avx2_kernels()
