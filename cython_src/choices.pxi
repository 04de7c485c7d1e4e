# The algorithms of R's `sample`, each of which uses the stream in its own way.

cdef object arange, intp
from numpy import arange, intp


cdef inline Py_ssize_t index_below(
    Twister* twister, bint rounds, Py_ssize_t n, uint64_t* mask
) noexcept:
    # `mask` has all the bits that a draw for this n or a greater one needs. It is cut to this n's.
    cdef uint64_t value, bits_left
    if rounds:
        return <Py_ssize_t>(n * uniform(twister))
    while mask[0] and (mask[0] >> 1) >= <uint64_t>(n - 1):
        mask[0] >>= 1
    while True:
        value, bits_left = next_word(twister) >> 16, mask[0] >> 15
        while bits_left:
            value, bits_left = (value << 16) | (next_word(twister) >> 16), bits_left >> 16
        if (value & mask[0]) < <uint64_t>n:
            return value & mask[0]


cdef int choose_equally(
    Twister* twister, bint rounds, Py_ssize_t n, bint replace, Py_ssize_t[::1] out
) except -1:
    cdef Py_ssize_t i, place
    cdef uint64_t mask = 0xFFFFFFFFU
    if replace:
        for i in range(out.shape[0]):
            out[i] = index_below(twister, rounds, n, &mask)
        return 0
    cdef Py_ssize_t[::1] left = arange(n, dtype=intp)
    for i in range(out.shape[0]):
        place = index_below(twister, rounds, n - i, &mask)
        out[i], left[place] = left[place], left[n - i - 1]  # the last item fills the gap
    return 0


cdef int choose_by_alias(
    Twister* twister, bint rounds, double[::1] heights, Py_ssize_t[::1] out
) except -1:
    # Walker's (1977) method: each short column is topped up from one tall one.
    cdef Py_ssize_t n = heights.shape[0], shorts = 0, tall = n, i, column
    cdef Py_ssize_t[::1] alias = arange(n, dtype=intp), queue = empty(n, dtype=intp)
    cdef uint64_t mask = 0xFFFFFFFFU
    cdef double height
    for i in range(n):
        heights[i] *= n
        if heights[i] < 1:
            queue[shorts], shorts = i, shorts + 1
        else:
            queue[tall - 1], tall = i, tall - 1
    for i in range(n - 1):
        if tall == 0 or tall == n:  # no column is short, or no tall one is left
            break
        alias[queue[i]] = queue[tall]
        heights[queue[tall]] += heights[queue[i]] - 1
        if heights[queue[tall]] < 1:
            tall += 1
    for i in range(out.shape[0]):
        if rounds:
            height = n * uniform(twister)
            column = <Py_ssize_t>height
            height -= column
        else:
            column = index_below(twister, False, n, &mask)
            height = uniform(twister)
        out[i] = column if height < heights[column] else alias[column]
    return 0


cdef inline void sift(double* values, Py_ssize_t* order, Py_ssize_t parent, Py_ssize_t end) noexcept:
    cdef double value = values[parent]
    cdef Py_ssize_t item = order[parent], child
    while 2 * parent + 1 < end:
        child = 2 * parent + 1
        child += child + 1 < end and values[child] > values[child + 1]
        if value <= values[child]:
            break
        values[parent], order[parent], parent = values[child], order[child], child
    values[parent], order[parent] = value, item


cdef void sort_decreasing(double* values, Py_ssize_t* order, Py_ssize_t n) noexcept:
    # Heapsort. A stable sort would order equal chances differently from R.
    cdef Py_ssize_t i
    for i in reversed(range(n // 2)):
        sift(values, order, i, n)
    for i in reversed(range(1, n)):
        values[0], values[i], order[0], order[i] = values[i], values[0], order[i], order[0]
        sift(values, order, 0, i)


cdef inline Py_ssize_t first_not_below(const double* sums, Py_ssize_t n, double target) noexcept:
    # Among n increasing sums; the last, if none is.
    cdef Py_ssize_t low = 0, half
    while n > 1:
        half = n // 2
        low += half * (sums[low + half - 1] < target)
        n -= half
    return low


cdef int choose_by_search(
    Twister* twister, double[::1] chances, bint replace, Py_ssize_t[::1] out
) except -1:
    cdef Py_ssize_t n = chances.shape[0], i, place
    cdef Py_ssize_t[::1] items = arange(n, dtype=intp)
    cdef Py_ssize_t* order = &items[0]
    cdef double* left = &chances[0]
    cdef double total = 1, target, passed
    sort_decreasing(left, order, n)
    if replace:
        for i in range(1, n):
            left[i] += left[i - 1]
        for i in range(out.shape[0]):
            out[i] = order[first_not_below(left, n, uniform(twister))]
        return 0
    for i in range(out.shape[0]):
        target, place, passed = total * uniform(twister), 0, left[0]
        while passed < target and place < n - i - 1:
            place += 1
            passed += left[place]
        out[i], total = order[place], total - left[place]
        # The items before it close the gap.
        memmove(left + 1, left, place * sizeof(double))
        memmove(order + 1, order, place * sizeof(Py_ssize_t))
        left, order = left + 1, order + 1
        PyErr_CheckSignals()
    return 0
