# Checked pointers into NumPy arrays, and scratch memory that is freed all at once.

cimport numpy as cnp


cdef extern from "Python.h" nogil:
    # These need no GIL, and tracemalloc sees them.
    void *PyMem_RawCalloc(size_t count, size_t size)
    void PyMem_RawFree(void *memory)


cdef inline void *pointer(list keep, object values, int dtype, Py_ssize_t size) except NULL:
    """Return the data of `values` as a C array of `size` items, which `keep` keeps alive."""
    cdef cnp.ndarray array = cnp.PyArray_FROM_OTF(values, dtype, cnp.NPY_ARRAY_IN_ARRAY)
    if cnp.PyArray_SIZE(array) != size:
        raise ValueError(f"expected {size} values, not {cnp.PyArray_SIZE(array)}")
    keep.append(array)
    return cnp.PyArray_DATA(array)


cdef inline double *doubles(list keep, object values, Py_ssize_t size) except NULL:
    return <double *> pointer(keep, values, cnp.NPY_DOUBLE, size)


cdef inline Py_ssize_t *indices(
    list keep, object values, Py_ssize_t size, Py_ssize_t low, Py_ssize_t end
) except NULL:
    """Return whole numbers that lie from `low` up to, but not at, `end`."""
    cdef Py_ssize_t at
    cdef Py_ssize_t *found = <Py_ssize_t *> pointer(keep, values, cnp.NPY_INTP, size)
    for at in range(size):
        if not low <= found[at] < end:
            raise ValueError(f"the index {found[at]} is out of range")
    return found


cdef inline void *take(void **arena, size_t size) except NULL nogil:
    """Return zeroed memory that starts on a cache line, and chain it to `arena`."""
    cdef void **head = <void **> PyMem_RawCalloc(size + 128, 1)
    if head == NULL:
        with gil:
            raise MemoryError()
    head[0] = arena[0]
    arena[0] = head
    return <void *> ((<size_t> head + 72) & ~(<size_t> 63))


cdef inline void release(void **arena) noexcept nogil:
    cdef void **head
    while arena[0] != NULL:
        head = <void **> arena[0]
        arena[0] = head[0]
        PyMem_RawFree(head)
