# The likelihood of the slab's weight, sum(log(1 + w beta)), where beta = Bayes factor - 1.

cdef double BETA_LIMIT = 1e290  # an infinite beta counts as this


cdef void add_scores(
    const double* beta, Column counts, Py_ssize_t n, double weight, double* sums
) noexcept nogil:
    cdef double[BLOCK] first, second, third, count
    cdef Py_ssize_t block, size, j
    cdef double t, limit = BETA_LIMIT
    fill(first, 0)
    fill(second, 0)
    fill(third, 0)
    for block in range(block_count(n)):
        size = min(<Py_ssize_t>BLOCK, n - block * BLOCK)
        copy_lanes(counts, block * BLOCK, size, count)
        for j in range(size):
            t = weight * smaller(beta[block * BLOCK + j], limit)
            t /= 1 + t
            first[j] += count[j] * t
            second[j] += count[j] * t * t
            third[j] += count[j] * t * t * t
    sums[0], sums[1], sums[2] = lane_total(first), lane_total(second), lane_total(third)


cdef double add_log_ratios(
    const double* beta, Column counts, Py_ssize_t n, double weight
) noexcept nogil:
    cdef double[BLOCK] total, count
    cdef Py_ssize_t block, size, j
    cdef double limit = BETA_LIMIT
    fill(total, 0)
    for block in range(block_count(n)):
        size = min(<Py_ssize_t>BLOCK, n - block * BLOCK)
        copy_lanes(counts, block * BLOCK, size, count)
        for j in range(size):
            total[j] += count[j] * vlog(1 + weight * smaller(beta[block * BLOCK + j], limit))
    return lane_total(total)


cdef double add_uncapping(Arguments args, Column counts, Py_ssize_t n) noexcept nogil:
    # What the log-likelihood lacks for having capped Laplace Bayes factors, up to a constant.
    # Beyond the cap, the log of a factor is (z - rate)^2 / 2 plus a function of the rate alone.
    cdef double[BLOCK] total, x, sd, count
    cdef Py_ssize_t block, size, j
    cdef double z, rate, lack, per_sd = args.rate.data[0]
    fill(total, 0)
    for block in range(block_count(n)):
        size = min(<Py_ssize_t>BLOCK, n - block * BLOCK)
        copy_lanes(args.x, block * BLOCK, size, x)
        copy_lanes(args.sd, block * BLOCK, size, sd)
        copy_lanes(counts, block * BLOCK, size, count)
        for j in range(size):
            z, rate = fabs(x[j]) / sd[j], per_sd * sd[j]
            lack = choose(z - rate > CAP, rate * (0.5 * rate - z) - 0.5 * CAP * CAP, -0.5 * z * z)
            total[j] += choose(z > CAP, count[j] * lack, 0.0)
    return lane_total(total)


@Aligning
def uncapping_sum(const double[::1] x, const double[::1] sd, double rate, const double[::1] counts):
    """Return what turns `log_ratio_sum` into the exact log-likelihood, up to a constant."""
    cdef Arguments args
    cdef Column source = column(counts)
    cdef double total
    args.x, args.sd, args.rate = column(x), column(sd), Column(&rate, 0)
    with nogil:
        total = add_uncapping(args, source, x.shape[0])
    return total


@Aligning
def score_sums(const double[::1] beta, const double[::1] counts, double weight):
    """Return the sums of t, t^2 and t^3, where each t = w beta / (1 + w beta) has a count."""
    cdef double[3] sums
    cdef Column source = column(counts)
    with nogil:
        add_scores(&beta[0], source, beta.shape[0], weight, sums)
    return sums[0], sums[1], sums[2]


@Aligning
def log_ratio_sum(const double[::1] beta, const double[::1] counts, double weight):
    """Return sum(counts * log(1 + w beta))."""
    cdef double total
    cdef Column source = column(counts)
    with nogil:
        total = add_log_ratios(&beta[0], source, beta.shape[0], weight)
    return total


cdef Py_ssize_t pool(double* moment, double* mass, Py_ssize_t* ends, Py_ssize_t n) noexcept nogil:
    # Merge neighbours in place until moment / mass decreases, and return how many are left. Pools
    # hold sums, so a mass of 0 is harmless. Each merge removes a pool for good, so this is linear.
    cdef Py_ssize_t i, top = 0
    cdef double pooled_moment, pooled_mass
    for i in range(n):
        pooled_moment, pooled_mass = moment[i], mass[i]
        while top and moment[top - 1] * pooled_mass <= pooled_moment * mass[top - 1]:
            top -= 1
            pooled_moment += moment[top]
            pooled_mass += mass[top]
        moment[top], mass[top], ends[top] = pooled_moment, pooled_mass, ends[i]
        top += 1
    return top


@Aligning
def pool_newton_step(
    const double[::1] beta, const double[::1] weight, double[::1] moment, double[::1] mass,
    Py_ssize_t[::1] ends,
):
    """Pool a Newton step over decreasing weights, and return the number of pools.

    Johnstone and Silverman (2005), section 7.1: the decreasing regression of w + 1/r with
    weights r^2, r = beta / (1 + w beta).
    """
    cdef Py_ssize_t i, count, n = beta.shape[0]
    cdef double r, limit = BETA_LIMIT
    with nogil:
        for i in range(n):
            r = smaller(beta[i], limit)
            r /= larger(1 + weight[i] * r, 1e-50)
            moment[i], mass[i] = r * r * weight[i] + r, r * r
        for i in range(n):
            ends[i] = i + 1
        count = pool(&moment[0], &mass[0], &ends[0], n)
    return count


@Aligning
def take_pooled_step(
    double[::1] moment, double[::1] mass, Py_ssize_t[::1] ends, double lowest, double[::1] weight
):
    """Merge the pools of consecutive runs, set the weights, and return the largest change."""
    cdef Py_ssize_t i, k, start = 0
    cdef double level, change = 0
    with nogil:
        for k in range(pool(&moment[0], &mass[0], &ends[0], ends.shape[0])):
            level = larger(smaller(moment[k] / mass[k], 1.0), lowest)
            # The old weights decrease too, so the largest change is at an end of the pool.
            change = larger(change, larger(weight[start] - level, level - weight[ends[k] - 1]))
            for i in range(start, ends[k]):
                weight[i] = level
            start = ends[k]
    return change


cdef enum:
    TERMS = 14

cdef double REACH = 0.125  # REACH ** TERMS bounds the relative error of a series


cdef struct Expansion:
    # With r = center b / (1 + center b) for each b in a window, and d = zeta / center - 1,
    # sum(log(1 + zeta b)) = log_sum - sum over k of powers[k - 1] (-d)^k / k.
    double center, log_sum, largest
    double[TERMS] powers


cdef void expand(Expansion* e, const double* b, Py_ssize_t n, double center) noexcept nogil:
    cdef double[TERMS][BLOCK] powers
    cdef double[BLOCK] logs, largest
    cdef Py_ssize_t block, j, k
    cdef double t, r, power
    for k in range(TERMS):
        fill(powers[k], 0)
    fill(logs, 0)
    fill(largest, 0)
    for block in range(block_count(n)):
        for j in range(min(<Py_ssize_t>BLOCK, n - block * BLOCK)):
            t = center * b[block * BLOCK + j]
            r = power = t / (1 + t)
            logs[j] += vlog(1 + t)
            largest[j] = larger(largest[j], fabs(r))
            for k in range(TERMS):
                powers[k][j] += power
                power *= r
    e.center, e.log_sum, e.largest = center, lane_total(logs), 0
    for j in range(BLOCK):
        e.largest = larger(e.largest, largest[j])
    for k in range(TERMS):
        e.powers[k] = lane_total(powers[k])


cdef inline void update(Expansion* e, double b, double sign) noexcept nogil:
    cdef double r = e.center * b / (1 + e.center * b)
    cdef double power = sign * r
    cdef Py_ssize_t k
    e.log_sum += sign * vlog(1 + e.center * b)
    e.largest = larger(e.largest, fabs(r))
    for k in range(TERMS):
        e.powers[k] += power
        power *= r


@Aligning
def window_sums(
    const double[::1] b, const double[::1] zeta, const Py_ssize_t[::1] start,
    const Py_ssize_t[::1] stop, double[::1] value, double[::1] slope,
):
    """For each query, sum log(1 + zeta b) over b[start:stop], and its derivative in zeta.

    zeta, start and stop do not decrease. A Taylor series follows the sliding window, and is
    rebuilt only when zeta has grown by a fixed factor, so the cost is n log(range of zeta).
    """
    cdef Expansion e
    cdef Py_ssize_t q, i, k, left = 0, right = 0
    cdef double d, series, derivative
    cdef bint usable
    memset(&e, 0, sizeof(e))
    with nogil:
        for q in range(zeta.shape[0]):
            if stop[q] <= start[q]:
                value[q] = slope[q] = 0
                continue
            usable = right > start[q] and e.center > 0 and zeta[q] < 2 * e.center
            if usable:
                for i in range(left, start[q]):
                    update(&e, b[i], -1)
                for i in range(right, stop[q]):
                    update(&e, b[i], 1)
                usable = (zeta[q] / e.center - 1) * e.largest <= REACH
            left, right = start[q], stop[q]
            if not usable:
                expand(&e, &b[left], right - left, zeta[q])
            d, series, derivative = zeta[q] / e.center - 1, 0, 0
            for k in range(TERMS, 0, -1):
                series = e.powers[k - 1] * (1.0 / k) - d * series
                derivative = e.powers[k - 1] - d * derivative
            value[q], slope[q] = e.log_sum + d * series, derivative / e.center
