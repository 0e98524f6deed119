# Rows of values that may differ between years, and between sets of parameter values.

cimport numpy as cnp
from libc.string cimport memcmp

ctypedef struct Series:
    const double *values
    Py_ssize_t width
    Py_ssize_t by_year, by_copy  # strides, which are 0 where the rows do not differ

# The part of the inputs that one run reads: its copies are the sets from `first_set` on.
ctypedef struct Extent:
    Py_ssize_t years, first_set
    int copies


cdef inline Series series(list keep, object values, Py_ssize_t width, Extent extent) except *:
    """Read one row, or a (years or 1, sets or 1, width) array. `keep` keeps it alive."""
    cdef cnp.ndarray array = cnp.PyArray_FROM_OTF(values, cnp.NPY_DOUBLE, cnp.NPY_ARRAY_IN_ARRAY)
    cdef Py_ssize_t years = 1, sets = 1
    cdef Series found
    if cnp.PyArray_NDIM(array) == 3:
        years, sets = cnp.PyArray_DIM(array, 0), cnp.PyArray_DIM(array, 1)
    if (
        cnp.PyArray_SIZE(array) != years * sets * width
        or (years != 1 and years != extent.years)
        or (sets != 1 and not 0 <= extent.first_set <= sets - extent.copies)
    ):
        shape = (<object> array).shape
        raise ValueError(f"expected {width} values for each of {extent.years} years, not {shape}")
    keep.append(array)
    found.width = width
    found.by_year, found.by_copy = sets * width * (years > 1), width * (sets > 1)
    found.values = <double *> cnp.PyArray_DATA(array) + extent.first_set * found.by_copy
    found.by_copy *= extent.copies > 1
    return found


cdef inline const double *row(const Series *rows, Py_ssize_t year, int copy) noexcept nogil:
    return rows.values + year * rows.by_year + copy * rows.by_copy


cdef inline bint repeat_in(
    const Series *rows, int count, Py_ssize_t year, int copies
) noexcept nogil:
    """Return whether each of `count` series has the same values in `year` as in the one before."""
    cdef int j
    cdef size_t size
    for j in range(count):
        size = (rows[j].width + (copies - 1) * rows[j].by_copy) * sizeof(double)
        if rows[j].by_year and memcmp(row(rows + j, year, 0), row(rows + j, year - 1, 0), size):
            return False
    return True
