from libc.stdint cimport int32_t


cdef extern from "web.h" nogil:
    ctypedef struct Power:
        pass

    ctypedef struct Block:
        double decay[4]
        double feeding[4]
        double handling[4]
        double activity[4]
        int32_t eaten[4]
        int32_t rows, shared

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
        RATE, SATURATION, FINDING

    enum:
        CONSTANT, INTERFERENCE, EFFICIENCY, EATING

    ctypedef struct Web:
        int replicated, blocks, basal_blocks, first_eater, eaten_blocks, first_spawner
        Block *block
        Basal *basal
        Spawner *spawner
        const Power *power
        int extra_blocks
        int32_t *extra_cell
        double *extra_exponent
        double *finding
        double *eating
        int32_t *food
        int scattering, kept_rows, prey_blocks
        int32_t *prey_rows
        int32_t *prey_link
        double cross_competition, own_competition
        int32_t *rival_cell
        double *rival_coefficient
        int nutrients
        int32_t *nutrient_cell
        double *nutrient_half_saturation
        double *nutrient_content
        int particulate, dissolved
        double dissolution
        double *powers
        double *intake
        double *eaten
        double *production

    ctypedef struct Kernels:
        void (*rates)(const Web *, const double *, double *, double *) noexcept nogil
        void (*combine)(
            double *, const double *, const double *, const double *, double **, int, int
        ) noexcept nogil
        int (*judge)(
            double *, const double *, const double *, const double *, const double *, double **,
            double, double, const double *, double, int, int,
        ) noexcept nogil

    void power_prepare(Power *power, double exponent)
    const Kernels *portable_kernels()
    const Kernels *avx2_kernels()
