# Filters for wavelet transforms of any shape.

cdef inline Py_ssize_t wrapped(Py_ssize_t place, Py_ssize_t period) noexcept nogil:
    return place - period if place >= period else place


@Aligning
def apply_filter(
    const double[::1] x, Py_ssize_t period, const double[::1] taps, const Py_ssize_t[::1] shifts,
    Py_ssize_t start, double[::1] out, bint add,
):
    """Set out[i] to sum_k taps[k] x[start + i + shifts[k]], or add that. The taps come in pairs.

    x is a run of rows of length `period`, and indices wrap within a row: 0 <= shifts < period.
    """
    cdef Py_ssize_t size, j, k, done = 0, place = start % period, row = start - place
    cdef const double* first
    cdef const double* second
    cdef double* target
    cdef double tap, next_tap
    with nogil:
        while done < out.shape[0]:
            # A stretch in which no tap wraps, and short enough for `target` to stay in cache.
            size = min(out.shape[0] - done, period - place, 1024)
            for k in range(taps.shape[0]):
                size = min(size, period - wrapped(place + shifts[k], period))
            target = &out[done]
            for k in range(0, taps.shape[0], 2):
                tap, first = taps[k], &x[row + wrapped(place + shifts[k], period)]
                next_tap, second = taps[k + 1], &x[row + wrapped(place + shifts[k + 1], period)]
                if add or k:
                    for j in range(size):
                        target[j] += tap * first[j] + next_tap * second[j]
                else:
                    for j in range(size):
                        target[j] = tap * first[j] + next_tap * second[j]
            done += size
            place += size
            if place == period:
                row, place = row + period, 0


@Aligning
def sum_rows(
    const double[:, :, ::1] x, const Py_ssize_t[:, ::1] sources, const double[:, ::1] weights,
    Py_ssize_t start, Py_ssize_t stop, double[:, :, ::1] out, bint add,
):
    """Set out[i, t] to sum_k weights[t, k] x[i, sources[t, k]], or add that.

    Only the rows from `start` to `stop` are done, counting through i and t together.
    """
    cdef Py_ssize_t row, i, t, j, k, size = x.shape[2]
    cdef const double* source
    cdef double* target
    cdef double weight
    with nogil:
        for row in range(start, stop):
            i, t = row // out.shape[1], row % out.shape[1]
            target = &out[i, t, 0]
            if not add:
                memset(target, 0, size * sizeof(double))
            for k in range(sources.shape[1]):
                weight, source = weights[t, k], &x[i, sources[t, k], 0]
                for j in range(size):
                    target[j] += weight * source[j]


@Aligning
def halve(const double[:, :, ::1] x, const double[::1] taps, Py_ssize_t lead, double[:, :, ::1] out):
    """Set out[i, t] to sum_k taps[k] x[i, 2 t + lead + k], circularly. 0 <= lead < x.shape[1]."""
    cdef Py_ssize_t i, t, j, k, place, period = x.shape[1], size = x.shape[2]
    cdef const double* source
    cdef double* target
    cdef double total
    with nogil:
        for i in range(x.shape[0]):
            for t in range(out.shape[1]):
                place, target = wrapped(2 * t + lead, period), &out[i, t, 0]
                if size == 1 and place + taps.shape[0] <= period:
                    source, total = &x[i, place, 0], 0.0
                    for k in range(taps.shape[0]):
                        total += taps[k] * source[k]
                    target[0] = total
                    continue
                memset(target, 0, size * sizeof(double))
                for k in range(taps.shape[0]):
                    source, place = &x[i, place, 0], wrapped(place + 1, period)
                    for j in range(size):
                        target[j] += taps[k] * source[j]


@Aligning
def spread(const double[:, :, ::1] x, const double[::1] taps, Py_ssize_t lead, double[:, :, ::1] out):
    """Add the transpose of `halve` to out. 0 <= lead < out.shape[1]."""
    cdef Py_ssize_t i, t, j, k, place, period = out.shape[1], size = x.shape[2]
    cdef const double* source
    cdef double* target
    cdef double value
    with nogil:
        for i in range(x.shape[0]):
            for t in range(x.shape[1]):
                place, source = wrapped(2 * t + lead, period), &x[i, t, 0]
                if size == 1 and place + taps.shape[0] <= period:
                    target, value = &out[i, place, 0], source[0]
                    for k in range(taps.shape[0]):
                        target[k] += taps[k] * value
                    continue
                for k in range(taps.shape[0]):
                    target, place = &out[i, place, 0], wrapped(place + 1, period)
                    for j in range(size):
                        target[j] += taps[k] * source[j]
