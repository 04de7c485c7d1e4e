# Filters for wavelet transforms of any shape.

cdef inline Py_ssize_t wrapped(Py_ssize_t place, Py_ssize_t period) noexcept nogil:
    return place - period if place >= period else place


cdef void run_filter(
    const double* x, Py_ssize_t period, const double* taps, const Py_ssize_t* shifts,
    Py_ssize_t count, Py_ssize_t start, double* out, Py_ssize_t n, bint add,
) noexcept nogil:
    cdef Py_ssize_t size, j, k, done = 0, place = start % period, row = start - place
    cdef const double* first
    cdef const double* second
    cdef double* target
    cdef double tap, next_tap
    while done < n:
        # A stretch in which no tap wraps, and short enough for `target` to stay in cache.
        size = min(n - done, period - place, 1024)
        for k in range(count):
            size = min(size, period - wrapped(place + shifts[k], period))
        target = &out[done]
        for k in range(0, count, 2):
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
def apply_filter(
    const double[::1] x, Py_ssize_t period, const double[::1] taps, const Py_ssize_t[::1] shifts,
    Py_ssize_t start, double[::1] out, bint add,
):
    """Set out[i] to sum_k taps[k] x[start + i + shifts[k]], or add that. The taps come in pairs.

    x is a run of rows of length `period`, and indices wrap within a row: 0 <= shifts < period.
    """
    with nogil:
        run_filter(
            &x[0], period, &taps[0], &shifts[0], taps.shape[0], start, &out[0], out.shape[0], add
        )


cdef enum:
    MOST_TAPS = 128


cdef inline Py_ssize_t modulo(Py_ssize_t place, Py_ssize_t period) noexcept nogil:
    return (place % period + period) % period


cdef Floats checked_taps(taps):
    cdef Floats checked = floats(taps)
    if checked.size % 2 or not 0 < checked.size <= MOST_TAPS:
        raise ValueError(f"a filter's length must be even, and at most {MOST_TAPS}")
    return checked


def filter_series(x, taps, Py_ssize_t lag, Py_ssize_t gap, Py_ssize_t start, out, bint add):
    """As `apply_filter`, for sum_k taps[k] x[start + i - lag - gap k] along one series."""
    cdef Floats series = floats(x), weights = checked_taps(taps)
    cdef Floats result = floats(out, PyBUF_WRITABLE)
    cdef Py_ssize_t[MOST_TAPS] shifts
    cdef Py_ssize_t k, n = series.size
    with nogil:
        for k in range(weights.size):
            shifts[k] = modulo(-lag - gap * k, n)
        run_filter(series.data, n, weights.data, shifts, weights.size, start, result.data, result.size, add)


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


cdef struct Taps:
    # Coefficient t of a level is sum_k weights[k] x[2 t + lead + k], circularly. `lead` is even.
    const double* weights
    Py_ssize_t count, lead


cdef void halve_series(Taps taps, const double* x, Py_ssize_t n, double* out) noexcept nogil:
    # With the even and the odd places apart, each tap is a plain loop.
    cdef double[BLOCK + MOST_TAPS] even, odd
    cdef Py_ssize_t block, size, place, j, k
    cdef double* target
    for block in range(block_count(n // 2)):
        size, target = min(<Py_ssize_t>BLOCK, n // 2 - block * BLOCK), out + block * BLOCK
        place = modulo(2 * block * BLOCK + taps.lead, n)
        for j in range(size + taps.count // 2 - 1):
            even[j], odd[j], place = x[place], x[place + 1], wrapped(place + 2, n)
        memset(target, 0, size * sizeof(double))
        for k in range(taps.count // 2):
            for j in range(size):
                target[j] += taps.weights[2 * k] * even[j + k] + taps.weights[2 * k + 1] * odd[j + k]


cdef void spread_series(Taps taps, const double* half, Py_ssize_t n, double* out) noexcept nogil:
    # Add the transpose of `halve_series` to out.
    cdef double[BLOCK + MOST_TAPS] source
    cdef double[BLOCK] even, odd
    cdef Py_ssize_t block, size, place, j, k, reach = taps.count // 2 - 1
    for block in range(block_count(n // 2)):
        size = min(<Py_ssize_t>BLOCK, n // 2 - block * BLOCK)
        place = modulo(block * BLOCK - taps.lead // 2 - reach, n // 2)
        for j in range(size + reach):
            source[j], place = half[place], wrapped(place + 1, n // 2)
        memset(even, 0, size * sizeof(double))
        memset(odd, 0, size * sizeof(double))
        for k in range(reach + 1):
            for j in range(size):
                even[j] += taps.weights[2 * k] * source[j + reach - k]
                odd[j] += taps.weights[2 * k + 1] * source[j + reach - k]
        for j in range(size):
            out[2 * (block * BLOCK + j)] += even[j]
            out[2 * (block * BLOCK + j) + 1] += odd[j]


cdef void filter_rows(
    Taps taps, double* whole, Py_ssize_t n, Py_ssize_t width, double* half, bint spreads
) noexcept nogil:
    # As `halve_series` or `spread_series`, down the columns of n rows. It adds to its result.
    cdef Py_ssize_t t, j, k, place
    cdef double* source
    cdef double* target
    for t in range(n // 2):
        place = modulo(2 * t + taps.lead, n)
        for k in range(taps.count):
            source, target = whole + place * width, half + t * width
            if spreads:
                source, target = target, source
            for j in range(width):
                target[j] += taps.weights[k] * source[j]
            place = wrapped(place + 1, n)


cdef object contiguous
from numpy import ascontiguousarray as contiguous


cdef class PeriodicStep:
    """One level of a decimated transform of a series, or of a matrix along an axis."""

    cdef Floats low, high
    cdef Taps smooth, detail

    def __init__(self, low, Py_ssize_t low_lead, high, Py_ssize_t high_lead):
        self.low, self.high = checked_taps(low.copy()), checked_taps(high.copy())
        self.smooth = Taps(self.low.data, self.low.size, low_lead)
        self.detail = Taps(self.high.data, self.high.size, high_lead)

    cdef void run(self, Taps taps, Floats whole, Floats half, bint by_rows, Py_ssize_t n, bint spreads) noexcept:
        cdef Py_ssize_t line
        with nogil:
            if by_rows:
                if not spreads:
                    memset(half.data, 0, half.size * sizeof(double))
                filter_rows(taps, whole.data, n, whole.size // n, half.data, spreads)
                return
            for line in range(whole.size // n):
                if spreads:
                    spread_series(taps, half.data + line * (n // 2), n, whole.data + line * n)
                else:
                    halve_series(taps, whole.data + line * n, n, half.data + line * (n // 2))

    def split(self, x, int axis=0):
        """Return the smooth and the detail coefficients, each half as long."""
        cdef list shape = list(x.shape)
        cdef Py_ssize_t n = shape[axis]
        if n % 2 or not n:
            raise ValueError(f"a length of {n} cannot be halved")
        shape[axis] = n // 2
        cdef Floats whole = floats(contiguous(x)), smooth = new_floats(tuple(shape))
        cdef Floats detail = new_floats(tuple(shape))
        self.run(self.smooth, whole, smooth, axis < len(shape) - 1, n, False)
        self.run(self.detail, whole, detail, axis < len(shape) - 1, n, False)
        return smooth.owner, detail.owner

    def merge(self, smooth, detail, int axis=0):
        """Invert `split`."""
        if smooth.shape != detail.shape or not smooth.size:
            raise ValueError(
                f"a level's coefficients differ in shape: {[smooth.shape, detail.shape]}"
            )
        cdef list shape = list(smooth.shape)
        cdef Py_ssize_t n = 2 * shape[axis]
        shape[axis] = n
        cdef Floats whole = new_floats(tuple(shape))
        memset(whole.data, 0, whole.size * sizeof(double))
        self.run(self.smooth, whole, floats(contiguous(smooth)), axis < len(shape) - 1, n, True)
        self.run(self.detail, whole, floats(contiguous(detail)), axis < len(shape) - 1, n, True)
        return whole.owner
