# Single passes that check or select values.


cdef Py_ssize_t outside(Floats x, double low, double high) noexcept:
    cdef Py_ssize_t i, inside = 0, n = x.size
    cdef const double* values = x.data
    with nogil:
        for i in range(n):
            inside += (values[i] >= low) & (values[i] <= high)
    return n - inside


def count_outside(x, double low, double high):
    """Count the values that are NaN or not in [low, high]."""
    return outside(floats(x), low, high)


def is_plain_vector(value, double low, double high, Py_ssize_t most):
    """True for a contiguous numpy vector of 1 to `most` floats in [low, high], fit for any kernel."""
    if type(value) is not ndarray or value.dtype is not FLOAT64 or value.ndim != 1:
        return False
    if not 0 < len(value) <= most:
        return False
    try:
        x = floats(value)
    except ValueError:  # it is strided
        return False
    return x.owner is value and not outside(x, low, high)


def single(double value):
    """Return an array of one value."""
    cdef Floats made = new_floats(1)
    made.data[0] = value
    return made.owner


def apply_threshold(x, threshold, bint hard):
    """Set values under the threshold in size to 0. Unless `hard`, move the rest that far to 0."""
    cdef Floats xs = floats(x), ts = floats(threshold)
    cdef Floats result = new_floats(max(xs.size, ts.size) if xs.size and ts.size else 0)
    cdef Column values = xs.column(), thresholds = ts.column()
    cdef double[BLOCK] one_x, one_t
    cdef const double* v
    cdef const double* t
    cdef double* out
    cdef Py_ssize_t block, j, n = result.size
    with nogil:
        for block in range(block_count(n)):
            v, t = lanes_of(values, block * BLOCK, one_x), lanes_of(thresholds, block * BLOCK, one_t)
            out = result.data + block * BLOCK
            for j in range(min(<Py_ssize_t>BLOCK, n - block * BLOCK)):
                out[j] = choose(fabs(v[j]) < t[j], 0.0, v[j] - choose(hard, 0.0, copysign(t[j], v[j])))
    return result.owner


cdef double select(double* values, double* spare, Py_ssize_t n, Py_ssize_t rank) noexcept nogil:
    # Hoare's (1961) selection of the value with this rank from 0. It overwrites both arrays.
    # Counting vectorises, and neither that nor keeping one side has a branch to mispredict.
    cdef Py_ssize_t i, below, above, kept
    cdef double pivot, a, b, c
    while True:
        a, b, c = values[0], values[n // 2], values[n - 1]
        pivot = larger(smaller(a, b), smaller(larger(a, b), c))
        below = above = kept = 0
        for i in range(n):
            below += values[i] < pivot
            above += values[i] > pivot
        if below <= rank < n - above:
            return pivot
        if rank < below:
            for i in range(n):
                spare[kept] = values[i]
                kept += values[i] < pivot
        else:
            for i in range(n):
                spare[kept] = values[i]
                kept += values[i] > pivot
            rank -= n - above
        values, spare, n = spare, values, kept


cdef enum:
    MOST_SELECTED = 1024
MOST_FOR_MEDIAN = MOST_SELECTED


def median_deviation(x, double center):
    """Return the median of |x - center|, for 1 to MOST_FOR_MEDIAN values."""
    cdef Floats xs = floats(x)
    cdef double[MOST_SELECTED] sizes, spare
    cdef const double* values = xs.data
    cdef Py_ssize_t i, n = xs.size, below = 0
    cdef long long bits, most = 0  # sizes are ordered as their bits are, and that vectorises
    if not 0 < n <= MOST_SELECTED:
        raise ValueError(f"median_deviation cannot take {n} values")
    for i in range(n):
        sizes[i] = fabs(values[i] - center)
    cdef double upper = select(sizes, spare, n, n // 2)
    for i in range(n):
        bits = to_bits(fabs(values[i] - center))
        below += bits < <long long>to_bits(upper)
        most = max(most, bits & -<long long>(bits < <long long>to_bits(upper)))
    return upper if n % 2 or below < n // 2 else 0.5 * from_bits(most) + 0.5 * upper


@Aligning
def largest_size(const double[::1] x):
    """Return max(|x|), for values that are not NaN."""
    cdef Py_ssize_t i
    cdef long long bits, most = 0  # sizes are ordered as their bits are, and that vectorises
    with nogil:
        for i in range(x.shape[0]):
            bits = to_bits(fabs(x[i]))
            most = max(most, bits)
    return from_bits(most)


@Aligning
def collect_deviations(
    const double[::1] x, double center, double low, double high, double[::1] kept
):
    """Copy each |x - center| in [low, high] to `kept`. Return (count below low, count kept)."""
    cdef Py_ssize_t block, start, j, below = 0, count = 0
    cdef unsigned long long mask
    cdef double deviation
    with nogil:
        for block in range((x.shape[0] + 63) // 64):
            # Few values are kept: mark them in a vectorised loop, then visit only the marks.
            start, mask = 64 * block, 0
            fetch_ahead(&x[start], 64)
            for j in range(min(64, x.shape[0] - start)):
                deviation = fabs(x[start + j] - center)
                below += deviation < low
                mask |= <unsigned long long>((deviation >= low) & (deviation <= high)) << j
            while mask:
                kept[count] = fabs(x[start + lowest_bit(mask)] - center)
                count += 1
                mask &= mask - 1
    return below, count


@Aligning
def bin_moments(const double[::1] x, double scale, double[:, ::1] moments, double[::1] far):
    """Add 1, d, d^2, d^3 to row k of `moments` for each |x| * scale = k + 1/2 + d.

    The last row takes everything beyond the others, and NaN. Copy those to `far`, and count them.
    """
    cdef int[BLOCK] row
    cdef double[BLOCK] d
    cdef double* table = &moments[0, 0]
    cdef int beyond = moments.shape[0] - 1
    cdef double place, last = beyond
    cdef Py_ssize_t block, size, j, count = 0, n = x.shape[0]
    with nogil:
        for block in range(block_count(n)):
            size = min(<Py_ssize_t>BLOCK, n - block * BLOCK)
            for j in range(size):
                place = smaller(fabs(x[block * BLOCK + j]) * scale, last)
                row[j] = <int>place
                d[j] = place - row[j] - 0.5
            fetch_ahead(&x[block * BLOCK], BLOCK)
            for j in range(size):
                add_powers(&table[4 * row[j]], d[j])
            if table[4 * beyond] > count:
                for j in range(size):
                    far[count] = x[block * BLOCK + j]
                    count += row[j] == beyond
    return count


@Aligning
def gauss_rules(const double[:, ::1] moments, double[::1] points, double[::1] counts):
    """Write two weighted points with the moments of each bin that is not empty. Return how many."""
    cdef Py_ssize_t k, found = 0
    cdef double count, mean, variance, skew, gap, upper_share, middle
    for k in range(moments.shape[0]):
        count = moments[k, 0]
        if not count:
            continue
        mean = moments[k, 1] / count
        variance = moments[k, 2] / count - mean * mean
        if variance <= 1e-9:  # one point will do
            points[found], counts[found] = k + 0.5 + mean, count
            found += 1
            continue
        skew = (moments[k, 3] / count - mean * (3 * variance + mean * mean)) / variance
        gap = sqrt(skew * skew + 4 * variance)
        upper_share, middle = 0.5 - 0.5 * skew / gap, k + 0.5 + mean + 0.5 * skew
        points[found], counts[found] = middle - 0.5 * gap, count * (1 - upper_share)
        points[found + 1], counts[found + 1] = middle + 0.5 * gap, count * upper_share
        found += 2
    return found


cdef inline double lane_total(const double* lanes) noexcept nogil:
    # Sums are kept in BLOCK lanes, so they vectorise without the compiler reordering them.
    cdef double[8] partial
    cdef Py_ssize_t j, k
    for k in range(8):
        partial[k] = 0
    for j in range(BLOCK // 8):
        for k in range(8):
            partial[k] += lanes[8 * j + k]
    for k in range(1, 8):
        partial[0] += partial[k]
    return partial[0]


cdef inline void fill(double* lanes, double value) noexcept nogil:
    cdef Py_ssize_t j
    for j in range(BLOCK):
        lanes[j] = value


cdef inline Py_ssize_t block_count(Py_ssize_t n) noexcept nogil:
    return (n + BLOCK - 1) // BLOCK


@Aligning
def evaluate_cubics(
    const double[::1] x, double low, double scale, const double[:, ::1] cubics, double[::1] out,
    Py_ssize_t[::1] missed,
):
    """Set out[i] to the cubic in row k at d, where (x[i] - low) * scale = k + d. `out` may be x.

    The first and last rows take everything beyond the others. Where a row is NaN, x[i] is copied
    instead, and i goes in `missed`. Return how many did.
    """
    cdef int[BLOCK] row
    cdef double[BLOCK] d
    cdef const double* c
    cdef double place, last = cubics.shape[0] - 1
    cdef Py_ssize_t block, start, size, j, count = 0, n = x.shape[0]
    with nogil:
        for block in range(block_count(n)):
            start = block * BLOCK
            size = min(<Py_ssize_t>BLOCK, n - start)
            for j in range(size):
                place = smaller(larger((x[start + j] - low) * scale, 0.0), last)
                row[j] = <int>place
                d[j] = place - row[j]
            for j in range(size):
                c = &cubics[row[j], 0]
                if isnan(c[0]):
                    out[start + j], missed[count] = x[start + j], start + j
                    count += 1
                else:
                    out[start + j] = ((c[3] * d[j] + c[2]) * d[j] + c[1]) * d[j] + c[0]
    return count


@Aligning
def count_up_to(const double[::1] values, const double[::1] keys, Py_ssize_t[::1] out):
    """For each key, count the values that are not above it. Both increase, so this is a merge."""
    cdef Py_ssize_t size = values.shape[0], start = 0, i, j, count
    cdef Py_ssize_t stride = 16  # counting so many is quicker than mispredicting a branch
    with nogil:
        for i in range(keys.shape[0]):
            while start + stride <= size and not values[start + stride - 1] > keys[i]:
                start += stride
            count = start
            for j in range(start, min(start + stride, size)):
                count += not values[j] > keys[i]
            out[i] = count
