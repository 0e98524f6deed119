# Who eats what among the guilds that are present, and an order that puts like diets together.

from atnx._ext.memory cimport take

# Lists of numbers, end to end. List n runs from `first[n]` up to `first[n + 1]`.
ctypedef struct Lists:
    int *first
    int *item

ctypedef struct Diets:
    int guilds, foods
    const Py_ssize_t *consumer  # by link
    const Py_ssize_t *food      # by link, and -1 for one that is left out
    Lists of_consumer, of_food  # links


cdef inline int *integers(void **arena, Py_ssize_t count) except NULL nogil:
    return <int *> take(arena, count * sizeof(int))


cdef inline int length(const Lists *lists, Py_ssize_t which) noexcept nogil:
    return lists.first[which + 1] - lists.first[which]


cdef inline int list_links(
    void **arena, Lists *lists, int count, const Py_ssize_t *owner, const Py_ssize_t *food,
    int links,
) except -1 nogil:
    """List the links that are not left out, for each of `count` owners."""
    cdef int at
    lists.first, lists.item = integers(arena, count + 2), integers(arena, links)
    for at in range(links):
        if food[at] >= 0:
            lists.first[owner[at] + 2] += 1
    for at in range(count):
        lists.first[at + 2] += lists.first[at + 1]
    for at in range(links):
        if food[at] >= 0:
            lists.item[lists.first[owner[at] + 1]] = at
            lists.first[owner[at] + 1] += 1
    return 0


cdef inline int rows_by_lane(const Diets *diets, const int *order, int count) noexcept nogil:
    """Return the rows of links that guilds in this order need, if each lane has its own food."""
    cdef int at, rows = 0, widest = 0
    for at in range(count):
        widest = max(widest, length(&diets.of_consumer, order[count - 1 - at]))
        if at % 4 == 3 or at == count - 1:
            rows, widest = rows + widest, 0
    return rows


cdef inline int align(
    void **arena, const Diets *diets, int *order, const int *group, int count
) except -1 nogil:
    """Reorder each group so that the guilds of a block share foods, and return the rows they need.

    The blocks fill from the last. Each begins with the widest diet that is left, and then takes
    the guilds that add the fewest new foods and have the most in common with it.
    """
    cdef int *in_common = integers(arena, diets.guilds)
    cdef int *last_block = integers(arena, diets.foods)  # the last to eat it, counted from 1
    cdef int at, other, best, guild, cost, least, block, link, eater, rows = 0
    cdef Py_ssize_t food
    cdef bint begins
    for at in range(count - 1, -1, -1):
        block, begins = (count - 1 - at) // 4 + 1, (count - 1 - at) % 4 == 0
        for other in range(at + 1 if begins else 0):
            in_common[order[other]] = 0
        best, least, other = at, 1 << 30, at
        while other >= 0 and group[order[other]] == group[order[at]]:
            guild = order[other]
            cost = length(&diets.of_consumer, guild)
            cost = -cost if begins else 2 * cost - 3 * in_common[guild]
            if cost < least:
                best, least = other, cost
            other -= 1
        guild = order[best]
        order[best], order[at] = order[at], guild
        for link in range(diets.of_consumer.first[guild], diets.of_consumer.first[guild + 1]):
            food = diets.food[diets.of_consumer.item[link]]
            if last_block[food] != block:
                last_block[food], rows = block, rows + 1
                for eater in range(diets.of_food.first[food], diets.of_food.first[food + 1]):
                    in_common[diets.consumer[diets.of_food.item[eater]]] += 1
    return rows
