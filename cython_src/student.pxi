# Student's t cut to an interval, accurate for narrow intervals and far into the tails.
# Densities are in logs and relative to that at 0, whose log is `top`.

cdef enum:
    # Each expansion of Mills's ratio is within 1e-14 after twice this many terms, where it is used.
    TERM_PAIRS = 21

#: Gauss and Legendre's six points on (-1, 1), and their shares.
cdef double[6] NODES = [
    -0.932469514203152, -0.6612093864662645, -0.2386191860831969,
    0.2386191860831969, 0.6612093864662645, 0.932469514203152,
]
cdef double[6] NODE_SHARES = [
    0.08566224618958517, 0.1803807865240693, 0.23395696728634552,
    0.23395696728634552, 0.1803807865240693, 0.08566224618958517,
]


cdef struct Edge:
    # At each t: the log density, and the tail beyond |t| over the density.
    double[BLOCK] t, fall, mills


cdef struct Cut:
    # The log of the mean density over each interval, and the mean and variance within it.
    double[BLOCK] log_density, mean, variance


cdef inline double student_fall(double t, double df) noexcept nogil:
    # A huge t must not overflow, and with a huge df the rounding of 1 + t * t / df must be undone.
    cdef double size = fabs(t) / sqrt(df)
    cdef double outer = larger(size / 1e100, 1.0), square = (size / outer) * (size / outer)
    cdef double total = 1 + square
    return -(df + 1) * (vlog(outer) + 0.5 * (vlog(total) + (square - (total - 1)) / total))


cdef void student_edge(Edge* edge, const double* df, const double* top, Py_ssize_t n) noexcept nogil:
    # Near 0, the mass between 0 and t is t times the density times 2F1(df/2 + 1/2, 1; 3/2; y).
    # Further out, Mills's ratio is (1/t + t/df) 2F1(1/2, 1; df/2 + 1; -z), by Gauss's continued
    # fraction p / q, whose terms are scaled so that none overflows (DLMF 8.17.8 and 15.7.1).
    cdef double[BLOCK] y, z, scale, series, p, q
    cdef double t, half, m, even, odd, first, second, far
    cdef Py_ssize_t i
    cdef int pair
    for i in range(n):
        t = smaller(fabs(edge.t[i]), 1e100)
        far = larger(t * t, smaller(df[i] / 5, 7.0))
        y[i] = smaller(t * t, 7.0) / (df[i] + smaller(t * t, 7.0))
        scale[i] = 1 / (0.5 * df[i] + 1)
        z[i] = df[i] / far * scale[i] * scale[i]
        series[i], p[i], q[i] = 1, (0.5 * df[i] + 2 * TERM_PAIRS) * scale[i], 1
    for pair in range(TERM_PAIRS - 1, -1, -1):
        m = pair
        first, second = 1 / (4 * m + 3), 1 / (4 * m + 5)
        for i in range(n):
            half = 0.5 * df[i]
            odd = 1 + y[i] * (df[i] + 4 * m + 3) * second * series[i]
            series[i] = 1 + y[i] * (df[i] + 4 * m + 1) * first * odd
            even = (half + 2 * m + 1) * scale[i] * p[i] + (m + 1) * (half + m + 0.5) * z[i] * q[i]
            p[i] = (half + 2 * m) * scale[i] * even + (m + 0.5) * (half + m) * z[i] * p[i]
            q[i] = even
    for i in range(n):
        t = fabs(edge.t[i])
        edge.fall[i] = student_fall(t, df[i])
        edge.mills[i] = choose(
            t * t < smaller(df[i] / 5, 7.0),
            0.5 * vexp(smaller(-top[i] - edge.fall[i], 700.0)) - t * series[i],
            (1 / t + t / df[i]) * (0.5 * df[i] * scale[i] * q[i] / p[i]),
        )


cdef void cut_by_tails(
    const Edge* low, const Edge* high, const double* width, const double* df, const double* top,
    Py_ssize_t n, Cut* cut,
) noexcept nogil:
    # Reflected so that the interval's centre is positive. Densities are relative to its highest.
    cdef Py_ssize_t i
    cdef bint is_right
    cdef double near, far, near_fall, height, at_near, at_far, outer, mass, start, end, mean, square
    for i in range(n):
        is_right = low.t[i] + high.t[i] >= 0
        near, far = larger(low.t[i], -high.t[i]), larger(high.t[i], -low.t[i])
        near_fall = choose(is_right, low.fall[i], high.fall[i])
        height = choose(near > 0, near_fall, 0.0)
        at_near = vexp(near_fall - height)
        at_far = vexp(choose(is_right, high.fall[i], low.fall[i]) - height)
        outer = at_near * choose(is_right, low.mills[i], high.mills[i])
        mass = choose(near > 0, outer, vexp(-top[i]) - outer)
        mass -= at_far * choose(is_right, high.mills[i], low.mills[i])
        start = (at_near + at_near * near * (near / df[i])) / mass
        end = (at_far + at_far * far * (far / df[i])) / mass
        mean = (start - end) * df[i] / (df[i] - 1)
        square = (1 + near * start - far * end) * df[i] / (df[i] - 2)
        cut.log_density[i] = top[i] + height + vlog(mass / width[i])
        cut.mean[i] = choose(is_right, mean, -mean)
        cut.variance[i] = smaller(larger(square - mean * mean, 0.0), 0.25 * width[i] * width[i])


cdef void mend_narrow_cuts(
    const double* low, const double* width, const double* df, const double* top, double narrow,
    Py_ssize_t n, Cut* cut,
) noexcept nogil:
    # The tails cancel where the log density changes by less than `narrow`, so use quadrature.
    cdef double[BLOCK] center, change, height, total, first, second
    cdef double bend, mass, shift, size, node
    cdef Py_ssize_t i, k, count = 0
    for i in range(n):
        center[i] = low[i] + 0.5 * width[i]
        size = smaller(fabs(center[i]), 1e150)
        bend = sqrt((df[i] + 1) / (df[i] + size * size))
        change[i] = width[i] * bend * larger(size * bend, 1.0)
        count += change[i] < narrow
    if not count:
        return
    for i in range(n):
        height[i], total[i], first[i], second[i] = student_fall(center[i], df[i]), 0, 0, 0
    for k in range(6):
        node = 0.5 * NODES[k]
        for i in range(n):
            mass = student_fall(center[i] + node * width[i], df[i]) - height[i]
            mass = NODE_SHARES[k] * vexp(smaller(mass, 700.0))
            total[i] += mass
            first[i] += mass * node
            second[i] += mass * node * node
    for i in range(n):
        shift = first[i] / total[i]
        cut.log_density[i] = choose(
            change[i] < narrow, top[i] + height[i] + vlog(total[i]), cut.log_density[i]
        )
        cut.mean[i] = choose(change[i] < narrow, center[i] + shift * width[i], cut.mean[i])
        cut.variance[i] = choose(
            change[i] < narrow,
            (second[i] / total[i] - shift * shift) * width[i] * width[i],
            cut.variance[i],
        )


@Aligning
def student_cuts(
    const double[::1] x, const double[::1] precision, const double[::1] df, const double[::1] top,
    const double[::1] bound, const double[::1] lows, const double[::1] highs,
    double[:, :, ::1] out,
):
    """As `uniform_log_density` in out[0], and if there is room, `uniform_moments` in the rest.

    An end that an interval shares with the one before it is evaluated once.
    """
    cdef Edge[2] edges
    cdef Edge* low = &edges[0]
    cdef Edge* high = &edges[1]
    cdef Cut cut
    cdef double[BLOCK] width
    cdef double end, narrow = 0.5 if out.shape[0] > 1 else 0.01  # moments cancel much sooner
    cdef Py_ssize_t block, start, n, i, k, moved
    with nogil:
        for block in range(block_count(x.shape[0])):
            start = block * BLOCK
            n = min(<Py_ssize_t>BLOCK, x.shape[0] - start)
            fill(low.t, NAN)
            for k in range(lows.shape[0]):
                if k and lows[k] == highs[k - 1]:
                    low, high = high, low
                moved = 0
                for i in range(n):
                    end = (lows[k] - x[start + i]) * precision[start + i]
                    moved += end != low.t[i]
                    low.t[i] = end
                    end = larger(smaller(bound[start + i], highs[k]), lows[k])
                    high.t[i] = (end - x[start + i]) * precision[start + i]
                    width[i] = (end - lows[k]) * precision[start + i]
                if moved:
                    student_edge(low, &df[start], &top[start], n)
                student_edge(high, &df[start], &top[start], n)
                cut_by_tails(low, high, width, &df[start], &top[start], n, &cut)
                mend_narrow_cuts(low.t, width, &df[start], &top[start], narrow, n, &cut)
                memcpy(&out[0, k, start], cut.log_density, n * sizeof(double))
                if out.shape[0] > 1:
                    memcpy(&out[1, k, start], cut.mean, n * sizeof(double))
                    memcpy(&out[2, k, start], cut.variance, n * sizeof(double))


cdef void noise_edge(Edge* edge, const double* df, const double* top, Py_ssize_t n) noexcept nogil:
    # An infinite df stands for normal noise.
    cdef Py_ssize_t i
    if df[0] < INFINITY:
        student_edge(edge, df, top, n)
        return
    for i in range(n):
        edge.fall[i] = -0.5 * smaller(edge.t[i] * edge.t[i], 1e300)
        edge.mills[i] = normal_tail(fabs(edge.t[i])).mills


cdef void tail_equation(void* _, Block* b) noexcept nogil:
    # The log of the tail beyond `result` must be `target`. `rate` has the df, and `weight` the top.
    cdef Edge edge
    cdef Py_ssize_t i
    memcpy(edge.t, b.result, b.size * sizeof(double))
    noise_edge(&edge, b.rate, b.weight, b.size)
    for i in range(b.size):
        b.miss[i] = b.target[i] - (b.weight[i] + edge.fall[i] + vlog(edge.mills[i]))
        b.slope[i] = 1 / edge.mills[i]


cdef void aim_at_quantiles(const Edge* low, const Edge* high, Block* b) noexcept nogil:
    # Each tail at the quantile is an average of those at the ends. `z` gets the side of 0 that the
    # quantile is on, and `target` the log of its smaller tail.
    cdef Py_ssize_t i
    cdef double first, second, height, level, below, above, size
    for i in range(b.size):
        height = choose(low.t[i] * high.t[i] > 0, larger(low.fall[i], high.fall[i]), -b.weight[i])
        first = low.mills[i] * vexp(low.fall[i] - height)
        second = high.mills[i] * vexp(high.fall[i] - height)
        level = b.level[i]
        below = (1 - level) * first + level * choose(high.t[i] > 0, 1 - second, second)
        above = (1 - level) * choose(low.t[i] < 0, 1 - first, first) + level * second
        b.z[i] = choose((low.t[i] >= 0) | ((high.t[i] > 0) & (above < below)), 1.0, -1.0)
        b.target[i] = b.weight[i] + height + vlog(choose(b.z[i] > 0, above, below))
        b.low[i] = larger(choose(b.z[i] > 0, low.t[i], -high.t[i]), 0.0)
        b.high[i] = choose(b.z[i] > 0, high.t[i], -low.t[i])
        # Under normal noise this is near the root, since a tail is at most exp(-t * t / 2) / 2.
        size = sqrt(larger(-2 * b.target[i] - 1.3862943611198906, 0.0))
        b.result[i] = larger(smaller(size, b.high[i]), b.low[i])


@Aligning
def cut_quantiles(
    const double[::1] lows, const double[::1] widths, const double[::1] df, const double[::1] top,
    const double[::1] levels, double[::1] out,
):
    """Find each quantile of the noise within its own interval, as a share of the way along it."""
    cdef Edge low, high
    cdef Block b
    cdef Py_ssize_t block, start, i
    cdef double level, tilt, width
    with nogil:
        for block in range(block_count(lows.shape[0])):
            start = block * BLOCK
            b.size = min(<Py_ssize_t>BLOCK, lows.shape[0] - start)
            for i in range(b.size):
                low.t[i], high.t[i] = lows[start + i], lows[start + i] + widths[start + i]
                b.rate[i], b.weight[i], b.level[i] = df[start + i], top[start + i], levels[start + i]
            noise_edge(&low, b.rate, b.weight, b.size)
            noise_edge(&high, b.rate, b.weight, b.size)
            aim_at_quantiles(&low, &high, &b)
            find_roots(tail_equation, &b)
            for i in range(b.size):
                # Across a tiny interval the tails cancel, and the density is as good as straight.
                level, tilt, width = b.level[i], high.fall[i] - low.fall[i], widths[start + i]
                out[start + i] = choose(
                    width < 1e-5 * low.mills[i],
                    level + 0.5 * level * (1 - level) * tilt,
                    (b.z[i] * b.result[i] - low.t[i]) / width,
                )
