# Normal noise on the components of a mixture prior: uniform intervals, and normals that move.

cdef struct Interval:
    # A standard normal cut to an interval: the log of its mean density there, and its moments.
    double log_density, mean, variance


cdef inline Interval normal_interval(double low, double high, double width) noexcept nogil:
    # Reflected so that its centre is positive. The width is given, since high - low may cancel.
    cdef Interval result
    cdef double side = copysign(1.0, low + high)
    cdef double near = larger(low, -high), far = larger(high, -low)
    cdef double half = 0.5 * width, center = near + half
    cdef bint narrow = half * larger(center, 1.0) < 0.01, outside = near > 0
    cdef Tail start = normal_tail(fabs(near)), end = normal_tail(far)

    # Away from zero, work from the near end, with densities relative to that there.
    cdef double fall = vexp(-width * center)
    cdef double at_near = choose(outside, 1.0, normal_pdf(near))
    cdef double beyond = at_near * fall * end.mills
    cdef double mass = choose(outside, start.mills, 1 - at_near * start.mills) - beyond
    cdef double past = width + end.excess
    cdef double first = choose(
        outside, start.mills * start.excess - beyond * past, at_near * (1 - fall)
    ) / mass
    cdef double second = choose(
        outside,
        start.mills * (start.variance + start.excess * start.excess)
        - beyond * end.variance - beyond * past * past,
        mass + at_near * (near - fall * far),
    ) / mass

    # Those differences cancel on a narrow interval, so there we sum Taylor series.
    cdef double h2 = half * half, t2 = (center * half) * (center * half)
    cdef double series = 1 + (t2 - h2) / 6 + (t2 * t2 - 6 * t2 * h2 + 3 * h2 * h2) / 120
    cdef double origin = choose(narrow, center, larger(near, 0.0))
    result.log_density = vlog(choose(narrow, series, mass / width)) - choose(
        narrow | outside, 0.5 * origin * origin + LOG_SQRT_2PI, 0.0
    )
    result.mean = side * (
        origin + choose(narrow, -center * h2 / 3 * (1 - (2 * h2 + t2) / 15), first)
    )
    result.variance = choose(
        narrow, h2 / 3 * (1 - (2 * h2 + 3 * t2) / 15), larger(second - first * first, 0.0)
    )
    return result


@Aligning
def uniform_log_density(
    const double[::1] x, const double[::1] precision, const double[::1] bound,
    const double[::1] lows, const double[::1] highs, double[:, ::1] out,
):
    """Set out[k, i] to the log density of x[i] * precision[i], for an effect uniform on interval k.

    The interval stops at bound[i], if that is inside it.
    """
    cdef Py_ssize_t i, k
    cdef double low, high, end
    cdef double* row
    with nogil:
        for k in range(lows.shape[0]):
            low, high, row = lows[k], highs[k], &out[k, 0]
            for i in range(x.shape[0]):
                end = larger(smaller(bound[i], high), low)
                row[i] = normal_interval(
                    (low - x[i]) * precision[i], (end - x[i]) * precision[i],
                    (end - low) * precision[i],
                ).log_density


@Aligning
def uniform_moments(
    const double[::1] x, const double[::1] precision,
    const double[::1] lows, const double[::1] highs, double[:, ::1] mean, double[:, ::1] variance,
):
    """Find the posterior moments of (effect - x[i]) * precision[i], on each interval."""
    cdef Py_ssize_t i, k
    cdef double low, high
    cdef double* means
    cdef double* variances
    cdef Interval cut
    with nogil:
        for k in range(lows.shape[0]):
            low, high, means, variances = lows[k], highs[k], &mean[k, 0], &variance[k, 0]
            for i in range(x.shape[0]):
                cut = normal_interval(
                    (low - x[i]) * precision[i], (high - x[i]) * precision[i],
                    (high - low) * precision[i],
                )
                means[i], variances[i] = cut.mean, cut.variance


@Aligning
def normals_log_density(
    const double[::1] x, const double[::1] noise,
    const double[::1] means, const double[::1] variances, double[:, ::1] out,
):
    """Set out[k, i] to the log density of x[i] under N(means[k], noise[i] + variances[k])."""
    cdef Py_ssize_t i, k
    cdef double mean, variance, total, offset
    cdef double* row
    with nogil:
        for k in range(means.shape[0]):
            mean, variance, row = means[k], variances[k], &out[k, 0]
            for i in range(x.shape[0]):
                total, offset = noise[i] + variance, x[i] - mean
                row[i] = -0.5 * (offset / total * offset + vlog(total)) - LOG_SQRT_2PI


cdef double share_out(
    const double* x, const double* noise, const double* counts, Py_ssize_t n,
    double[:, ::1] normals, double[:, :, ::1] work, Py_ssize_t start,
) noexcept nogil:
    # Split the counts of up to BLOCK points among the normals, and return their log-likelihood.
    cdef double[BLOCK] top, total, logs
    cdef double weight, mean, variance
    cdef double* share
    cdef double* precision
    cdef Py_ssize_t i, k
    fill(top, -INFINITY)
    fill(total, 0)
    fill(logs, 0)
    for k in range(normals.shape[1]):
        mean, variance = normals[1, k], normals[2, k]
        share, precision = &work[0, k, start], &work[1, k, start]
        for i in range(n):
            precision[i] = 1 / (noise[i] + variance)
            share[i] = -0.5 * (x[i] - mean) * precision[i] * (x[i] - mean)
            top[i] = larger(top[i], share[i])
    for k in range(normals.shape[1]):
        weight, share, precision = normals[0, k], &work[0, k, start], &work[1, k, start]
        for i in range(n):
            share[i] = weight * sqrt(precision[i]) * vexp(share[i] - top[i])
            total[i] += share[i]
    for i in range(n):
        logs[i] = counts[i] * (top[i] + vlog(total[i]))
        total[i] = counts[i] / total[i]
    for k in range(normals.shape[1]):
        share = &work[0, k, start]
        for i in range(n):
            share[i] *= total[i]
    return lane_total(logs)


cdef void move_normal(
    const double[::1] x, const double* share, const double* precision,
    double[:, ::1] normals, Py_ssize_t k,
) noexcept nogil:
    # Set one normal's count, and take a step of Fisher scoring in its mean and its variance.
    cdef double[BLOCK] count, score, information, spread_score, spread_information
    cdef double mean = normals[1, k], pull, weighted
    cdef Py_ssize_t block, i, j, n = x.shape[0]
    fill(count, 0)
    fill(score, 0)
    fill(information, 0)
    fill(spread_score, 0)
    fill(spread_information, 0)
    for block in range(block_count(n)):
        for j in range(min(<Py_ssize_t>BLOCK, n - block * BLOCK)):
            i = block * BLOCK + j
            pull, weighted = (x[i] - mean) * precision[i], share[i] * precision[i]
            count[j] += share[i]
            score[j] += share[i] * pull
            information[j] += weighted
            spread_score[j] += share[i] * pull * pull - weighted
            spread_information[j] += weighted * precision[i]
    normals[0, k] = lane_total(count)
    if k and lane_total(spread_information) > 1e-300:
        normals[1, k] += lane_total(score) / lane_total(information)
        normals[2, k] = larger(
            normals[2, k] + lane_total(spread_score) / lane_total(spread_information), 0.0
        )


@Aligning
def fit_normals(
    const double[::1] x, const double[::1] noise, const double[::1] counts, double size,
    double[:, ::1] normals, double[:, :, ::1] work, int steps, double enough,
):
    """Improve a mixture of normal effects by EM, until a step gains less than `enough`.

    `normals` has rows of weights, means and variances; only the weight of the first changes.
    `noise` holds variances, and `work` has two rows of x's length for each normal.
    """
    cdef double height, last = -INFINITY
    cdef Py_ssize_t block, start, k, n = x.shape[0]
    with nogil:
        for _ in range(steps):
            height = 0
            for block in range(block_count(n)):
                start = block * BLOCK
                height += share_out(
                    &x[start], &noise[start], &counts[start], min(<Py_ssize_t>BLOCK, n - start),
                    normals, work, start,
                )
            if fabs(height - last) < enough:
                break
            last = height
            for k in range(normals.shape[1]):
                move_normal(x, &work[0, k, 0], &work[1, k, 0], normals, k)
                normals[0, k] = larger(normals[0, k] / size, 1e-30)


cdef void shifted_terms(
    const double* x, const double* sd, Py_ssize_t size, bint is_laplace, double location,
    double variance, double* logs, double* by_location, double* by_variance,
) noexcept nogil:
    # The log of sd times the density of x under one slab, and its two derivatives.
    cdef Py_ssize_t i
    cdef double z, rate, spread, mean_size, root = sqrt(2 / larger(variance, 1e-30))
    cdef Slab slab
    if not is_laplace:
        for i in range(size):
            z, spread = (x[i] - location) / sd[i], 1 + variance / (sd[i] * sd[i])
            logs[i] = -0.5 * (z * z / spread + vlog(spread)) - LOG_SQRT_2PI
            by_location[i] = z / (spread * sd[i])
            by_variance[i] = 0.5 * (z * z / spread - 1) / (spread * sd[i] * sd[i])
        return
    for i in range(size):
        z, rate = (x[i] - location) / sd[i], root * sd[i]
        slab = laplace_slab(fabs(z), rate)
        logs[i], by_location[i] = slab.log_density, (z - copysign(slab.mean, z)) / sd[i]
        mean_size = slab.imbalance_slope / slab.total
        # As the slab collapses, the exact form cancels, and its limit is accurate to 1e-6.
        by_variance[i] = choose(
            rate > 1e3 * (1 + fabs(z)),
            0.5 * (z * z - 1) / (sd[i] * sd[i]),
            0.25 * root * root * (rate * mean_size - 1),
        )


@Aligning
def shifted_sums(
    const double[::1] x, const double[::1] sd, const double[::1] counts, bint is_laplace,
    const double[:, ::1] slabs, double[:, :, ::1] work, double[:, ::1] out,
):
    """Return the log-likelihood of a mixture of slabs, whose first is the atom at zero.

    The rows of `slabs` are log weights, locations and variances, and the derivatives in those are
    added to `out`. `work` has BLOCK_SIZE values for each entry.
    """
    cdef double[BLOCK] top, total, term, one_sd, one_count
    cdef Column sds = column(sd), all_counts = column(counts)
    cdef const double* own_sd
    cdef const double* count
    cdef double* share
    cdef double* slope
    cdef double log_weight, likelihood = 0
    cdef Py_ssize_t block, start, size, i, j, k
    with nogil:
        for block in range(block_count(x.shape[0])):
            start = block * BLOCK
            size = min(<Py_ssize_t>BLOCK, x.shape[0] - start)
            own_sd, count = lanes_of(sds, start, one_sd), lanes_of(all_counts, start, one_count)
            fill(top, -INFINITY)
            fill(total, 0)
            fill(term, 0)
            for k in range(slabs.shape[1]):
                share, log_weight = &work[0, k, 0], slabs[0, k]
                shifted_terms(
                    &x[start], own_sd, size, is_laplace and k > 0, slabs[1, k], slabs[2, k],
                    share, &work[1, k, 0], &work[2, k, 0],
                )
                for i in range(size):
                    share[i] += log_weight
                    top[i] = larger(top[i], share[i])
            for k in range(slabs.shape[1]):
                share = &work[0, k, 0]
                for i in range(size):
                    share[i] = vexp(share[i] - top[i])
                    total[i] += share[i]
            for i in range(size):
                term[i] = count[i] * (top[i] + vlog(total[i] / own_sd[i]))
                total[i] = count[i] / total[i]
            likelihood += lane_total(term)
            for k in range(slabs.shape[1]):
                share = &work[0, k, 0]
                for j in range(3):
                    slope = &work[j, k, 0]
                    for i in range(size):
                        term[i] = share[i] * total[i] * (slope[i] if j else 1.0)
                    out[j, k] += lane_total(term)
    return likelihood


BLOCK_SIZE = BLOCK
