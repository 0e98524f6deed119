"""Loops for drawing webs and walking their links. ``eats[i, j]`` is true if i eats j."""

import numpy as np

from cpython.pycapsule cimport PyCapsule_GetPointer
from libc.math cimport fmin, pow
from numpy.random cimport bitgen_t

ctypedef unsigned char flag


cdef bitgen_t* _source(generator) except NULL:
    return <bitgen_t*> PyCapsule_GetPointer(generator.bit_generator.capsule, "BitGenerator")


cdef inline double _uniform(bitgen_t* source) noexcept:
    return source.next_double(source.state)


cdef inline Py_ssize_t _pick(bitgen_t* source, Py_ssize_t count) noexcept:
    return <Py_ssize_t> (_uniform(source) * count)


def draw_niches(generator, Py_ssize_t nodes, double connectance, bint capped):
    """Return rising niche values and the two ends of each feeding range, as (3, nodes).

    Also returns the number of links, so that most draws are rejected before a matrix is made.
    A range may pass 1 unless it is `capped`.
    """
    cdef bitgen_t* source = _source(generator)
    result = np.empty((3, nodes))
    cdef double[:, ::1] out = result
    cdef double power = 1 / (0.5 / connectance - 1), width, value, highest
    cdef Py_ssize_t i, j, links = 0
    for i in range(nodes):
        value, j = _uniform(source), i
        while j > 0 and out[0, j - 1] > value:
            out[0, j] = out[0, j - 1]
            j -= 1
        out[0, j] = value
    # The lowest node eats nothing, so that every web has a producer.
    out[1, 0] = out[2, 0] = 0
    for i in range(1, nodes):
        width = out[0, i] * (1 - pow(1 - _uniform(source), power))
        highest = fmin(out[0, i], 1 - width / 2) if capped else out[0, i]
        out[1, i] = _uniform(source) * (highest - width / 2)
        out[2, i] = out[1, i] + width
        links += _count_below(out, out[2, i]) - _count_below(out, out[1, i])
    return result, links


cdef inline Py_ssize_t _count_below(double[:, ::1] niches, double value) noexcept:
    cdef Py_ssize_t low = 0, high = niches.shape[1], middle
    while low < high:
        middle = (low + high) // 2
        if niches[0, middle] < value:
            low = middle + 1
        else:
            high = middle
    return low


def steps_from(const flag[:, ::1] eats, const flag[::1] start):
    """Return the fewest links from each node down to a node of `start`, or -1 if there is none."""
    cdef Py_ssize_t nodes = start.shape[0], i, j, head = 0, tail = 0
    result = np.full(nodes, -1, dtype=np.intp)
    cdef Py_ssize_t[::1] steps = result, queue = np.empty(nodes, dtype=np.intp)
    for i in range(nodes):
        if start[i]:
            steps[i], queue[tail] = 0, i
            tail += 1
    while head < tail:
        j = queue[head]
        head += 1
        for i in range(nodes):
            if steps[i] < 0 and eats[i, j]:
                steps[i], queue[tail] = steps[j] + 1, i
                tail += 1
    return result


def group_stages(
    generator, const flag[:, ::1] precedes, const flag[::1] eligible,
    Py_ssize_t fishes, Py_ssize_t fewest, Py_ssize_t most,
):
    """Return each node's fish (or -1) and stage; None if the web cannot hold that many fishes.

    ``precedes[i, j]`` says whether j may be the stage before i. Each eligible node, in random
    order, is tried as a last stage.
    """
    cdef bitgen_t* source = _source(generator)
    cdef Py_ssize_t nodes = eligible.shape[0], fish = 0, untried = 0, length, options, i
    result = np.zeros((5, nodes), dtype=np.intp)
    cdef Py_ssize_t[:, ::1] rows = result
    cdef Py_ssize_t[::1] species = rows[0], stage = rows[1]
    cdef Py_ssize_t[::1] starts = rows[2], chain = rows[3], candidates = rows[4]
    for i in range(nodes):
        species[i] = -1
        if eligible[i]:
            starts[untried] = i
            untried += 1
    while fish < fishes and untried:
        i = _pick(source, untried)
        untried -= 1
        chain[0], starts[i] = starts[i], starts[untried]
        if species[chain[0]] >= 0:
            continue
        species[chain[0]], length = fish, 1
        while length < most:
            options = 0
            for i in range(nodes):
                if eligible[i] and species[i] < 0 and precedes[chain[length - 1], i]:
                    candidates[options] = i
                    options += 1
            if not options:
                break
            chain[length] = candidates[_pick(source, options)]
            species[chain[length]] = fish
            length += 1
        for i in range(length):
            if length >= fewest:
                stage[chain[i]] = length - 1 - i
            else:
                species[chain[i]] = -1
        fish += length >= fewest
    if fish < fishes:
        return None
    return result[0], result[1]
