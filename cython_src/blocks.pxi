# Runs an element-wise formula over arrays, a cache-sized block at a time, in noise units.

cdef struct Block:
    Py_ssize_t size
    double[BLOCK] z  # observation / noise sd
    double[BLOCK] rate  # Laplace rate * noise sd
    double[BLOCK] weight  # prior probability of the slab
    double[BLOCK] level  # of a quantile, or the bound of a cdf
    double[BLOCK] result
    double[BLOCK] target, low, high, miss, slope  # for find_roots

ctypedef void (*BlockFunction)(void* family, Block* block) noexcept nogil


cdef void find_roots(BlockFunction equation, Block* b) noexcept nogil:
    # Newton's method in every lane, from `result`, kept inside [low, high] by bisection.
    # `equation` sets `miss`, which increases with `result`, and its `slope`. A finished lane
    # has low == high and stays put, so no root depends on its neighbours.
    cdef Py_ssize_t j, unfinished
    cdef double point, low, high, newton, tolerance
    cdef bint inside, finished
    for _ in range(200):
        equation(NULL, b)
        unfinished = 0
        for j in range(b.size):
            point = b.result[j]
            low = choose(b.miss[j] < 0, point, b.low[j])
            high = choose(b.miss[j] < 0, b.high[j], point)
            newton = point - b.miss[j] / b.slope[j]
            tolerance = 1e-11 + 1e-15 * point
            inside = (newton >= low) & (newton <= high)
            finished = (fabs(newton - point) <= tolerance) | (high - low <= tolerance)
            point = choose(inside, newton, choose(finished, point, 0.5 * (low + high)))
            b.result[j] = point
            b.low[j] = choose(finished, point, low)
            b.high[j] = choose(finished, point, high)
            unfinished += not finished
        if not unfinished:
            return


cdef inline Column column(const double[::1] values) noexcept:
    return Column(&values[0], values.shape[0] > 1)


cdef struct Arguments:
    Column x, sd, weight, rate, level


cdef inline void copy_lanes(
    Column source, Py_ssize_t start, Py_ssize_t size, double* lanes
) noexcept nogil:
    cdef Py_ssize_t j
    if source.step:
        for j in range(size):
            lanes[j] = source.data[start + j]
    elif start == 0:
        fill(lanes, source.data[0])


cdef inline const double* lanes_of(Column source, Py_ssize_t start, double* spare) noexcept nogil:
    # As copy_lanes, but only a single value needs the spare lanes.
    if source.step:
        return source.data + start
    if start == 0:
        fill(spare, source.data[0])
    return spare


cdef void run_all(
    BlockFunction formula, bint in_data_units, Arguments args, double* out, Py_ssize_t n
) noexcept nogil:
    cdef Block b
    cdef double[BLOCK] one_x, one_sd, one_rate
    cdef const double* x
    cdef const double* sd
    cdef const double* rate
    cdef double inverse_sd = 1 / args.sd.data[0]
    cdef Py_ssize_t block, start, j
    for block in range(block_count(n)):
        start = block * BLOCK
        b.size = min(<Py_ssize_t>BLOCK, n - start)
        x, sd = lanes_of(args.x, start, one_x), lanes_of(args.sd, start, one_sd)
        rate = lanes_of(args.rate, start, one_rate)
        copy_lanes(args.weight, start, b.size, b.weight)
        copy_lanes(args.level, start, b.size, b.level)
        if args.sd.step:
            for j in range(b.size):
                b.z[j] = x[j] / sd[j]
        else:
            for j in range(b.size):
                b.z[j] = x[j] * inverse_sd
        if args.sd.step or args.rate.step or start == 0:
            for j in range(b.size):
                b.rate[j] = rate[j] * sd[j]
        formula(NULL, &b)
        for j in range(b.size):
            out[start + j] = b.result[j] * choose(in_data_units, sd[j], 1.0)


cdef void run_chosen(
    BlockFunction formula, Arguments args, double* out, const Py_ssize_t* chosen, Py_ssize_t size
) noexcept nogil:
    cdef Block b
    cdef double[BLOCK] sd
    cdef Py_ssize_t i, j
    b.size = size
    for j in range(size):
        i = chosen[j]
        sd[j] = args.sd.data[i * args.sd.step]
        b.z[j] = args.x.data[i * args.x.step]
        b.rate[j] = args.rate.data[i * args.rate.step] * sd[j]
        b.weight[j] = args.weight.data[i * args.weight.step]
    for j in range(size):
        b.z[j] /= sd[j]
    fill(b.level, 0.5)
    formula(NULL, &b)
    for j in range(size):
        out[chosen[j]] = b.result[j] * sd[j]


cdef inline double median_cutoff(double weight) noexcept nogil:
    # A non-zero median needs a Bayes factor above (1 - w) / w, and no prior's exceeds
    # exp(z^2 / 2). So the median is zero while |z| is below this.
    return sqrt(2 * larger(log(1 - weight) - log(weight), 0.0))


cdef void run_screened(
    BlockFunction median, BlockFunction threshold, Arguments args, double* out, Py_ssize_t n
) noexcept nogil:
    # As run_all for a posterior median, visiting only the observations past the cutoff.
    cdef Py_ssize_t[BLOCK + 64] chosen
    cdef double[BLOCK] one_x, one_sd
    cdef const double* x
    cdef const double* sd
    cdef Py_ssize_t block, start, size, j, count = 0
    cdef double heaviest, cutoff = median_cutoff(args.weight.data[0])
    cdef unsigned long long mask
    # One exact threshold can serve all, but finding it pays only for thousands of observations.
    if n > 2000 and not (args.sd.step or args.weight.step or args.rate.step):
        run_all(threshold, False, args, &cutoff, 1)
        cutoff -= 1e-6  # more than the root's error
    for block in range((n + 63) // 64):
        start, mask = 64 * block, 0
        size = min(64, n - start)
        if args.weight.step:
            heaviest = 0
            for j in range(size):
                heaviest = larger(heaviest, args.weight.data[start + j])
            cutoff = median_cutoff(heaviest)
        x, sd = lanes_of(args.x, start, one_x), lanes_of(args.sd, start, one_sd)
        fetch_ahead(x, 64)
        fetch_ahead(&out[start], 64)
        for j in range(size):
            mask |= <unsigned long long>(fabs(x[j]) > cutoff * sd[j]) << j
            out[start + j] = 0
        while mask:
            chosen[count] = start + lowest_bit(mask)
            count += 1
            mask &= mask - 1
        if count >= BLOCK:
            count -= BLOCK
            run_chosen(median, args, out, &chosen[count], BLOCK)
    run_chosen(median, args, out, chosen, count)


cdef enum Kind:
    UNITLESS
    IN_DATA_UNITS
    MEDIAN


cdef class Formula:
    """An element-wise quantity. The arguments have one common length, or length 1."""

    cdef BlockFunction function, threshold
    cdef Kind kind

    def __call__(self, x, sd, weight, rate, level, out=None):
        cdef Floats xs = floats(x), sds = floats(sd), weights = floats(weight)
        cdef Floats rates = floats(rate), levels = floats(level)
        if not min(xs.size, sds.size, weights.size, rates.size, levels.size):
            return empty(0)
        cdef Py_ssize_t size = max(xs.size, sds.size, weights.size, rates.size, levels.size)
        cdef Floats result = new_floats(size) if out is None else floats(out, PyBUF_WRITABLE)
        cdef Arguments args = Arguments(
            xs.column(), sds.column(), weights.column(), rates.column(), levels.column()
        )
        with nogil:
            if self.kind == MEDIAN:
                run_screened(self.function, self.threshold, args, result.data, result.size)
            else:
                run_all(self.function, self.kind == IN_DATA_UNITS, args, result.data, result.size)
        return result.owner


cdef Formula formula(BlockFunction function, Kind kind, BlockFunction threshold = NULL):
    cdef Formula made = Formula()
    made.function = function
    made.threshold = threshold
    made.kind = kind
    return made
