cdef extern from "tableau.h" nogil:
    const double STAGES[5][5]
    const double WEIGHTS[6]
    const double ERRORS[6]

    void weighted_stages(double **stages, double **out)
    void dense_weights(double part, double *out)
