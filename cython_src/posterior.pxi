# Posterior summaries and thresholds under a spike at zero plus a slab.

cdef struct Posterior:
    # Probabilities that the effect is zero, non-zero, of the sign of z, and of the other sign.
    double null, slab, same, opposite


cdef inline Posterior posterior(Slab slab, double weight) noexcept nogil:
    cdef Posterior p
    # With a weight of 0, an underflown spike must still win.
    cdef double null = choose(weight > 0, (1 - weight) * slab.null, 1.0)
    cdef double scale = 1 / (null + weight * slab.total)
    p.null = null * scale
    p.slab = weight * slab.total * scale
    p.same = weight * slab.positive * scale
    p.opposite = weight * slab.negative * scale
    return p


cdef void beta(Family* family, Block* b) noexcept nogil:
    # Bayes factor minus one: Johnstone and Silverman (2005), eq. 9.
    cdef Py_ssize_t j
    for j in range(b.size):
        if Family is Laplace:
            b.result[j] = laplace_capped_factor(fabs(b.z[j]), b.rate[j]) - 1
        else:
            b.result[j] = cauchy_factor(fabs(b.z[j])) - 1


cdef void mean(Family* family, Block* b) noexcept nogil:
    cdef Py_ssize_t j
    cdef Slab slab
    for j in range(b.size):
        slab = slab_at(family, b.z[j], b.rate[j])
        b.result[j] = choose(
            b.z[j] == 0, 0.0, copysign(posterior(slab, b.weight[j]).slab * slab.mean, b.z[j])
        )


cdef void deviation(Family* family, Block* b) noexcept nogil:
    cdef Py_ssize_t j
    cdef Slab slab
    cdef Posterior p
    for j in range(b.size):
        slab = slab_at(family, b.z[j], b.rate[j])
        p = posterior(slab, b.weight[j])
        b.result[j] = sqrt(p.slab * slab.variance + p.slab * p.null * slab.mean * slab.mean)


cdef void lfdr(Family* family, Block* b) noexcept nogil:
    cdef Py_ssize_t j
    for j in range(b.size):
        b.result[j] = smaller(posterior(slab_at(family, b.z[j], b.rate[j]), b.weight[j]).null, 1.0)


cdef void lfsr(Family* family, Block* b) noexcept nogil:
    cdef Py_ssize_t j
    cdef Posterior p
    for j in range(b.size):
        p = posterior(slab_at(family, b.z[j], b.rate[j]), b.weight[j])
        b.result[j] = smaller(p.null + p.opposite, 1.0)


cdef void log_density(Family* family, Block* b) noexcept nogil:
    # Of z, with no cap on the Bayes factor.
    cdef Py_ssize_t j
    cdef double w, spike, slab
    for j in range(b.size):
        w = b.weight[j]
        spike = choose(w < 1, vlog(1 - w) - 0.5 * b.z[j] * b.z[j] - LOG_SQRT_2PI, -INFINITY)
        slab = choose(w > 0, vlog(w) + slab_at(family, b.z[j], b.rate[j]).log_density, -INFINITY)
        b.result[j] = larger(spike, slab) + vlog(1 + vexp(-smaller(fabs(spike - slab), 800.0)))


cdef void cauchy_quantile_equation(void* family, Block* b) noexcept nogil:
    cdef Py_ssize_t j
    cdef CauchyTail tail
    for j in range(b.size):
        tail = cauchy_tail(b.result[j], b.z[j])
        b.miss[j] = b.target[j] - vlog(larger(tail.mass, 0.0))
        b.slope[j] = choose(tail.mass > 0, tail.density / tail.mass, 0.0)


cdef void quantile(Family* family, Block* b) noexcept nogil:
    # Find which side of zero holds the quantile, reflect z so that it is the positive side,
    # and invert that side's tail.
    cdef double[BLOCK] side, share
    cdef Py_ssize_t j
    cdef Posterior p
    cdef double above, below
    cdef bint up, down
    for j in range(b.size):
        p = posterior(slab_at(family, b.z[j], b.rate[j]), b.weight[j])
        above = choose(b.z[j] < 0, p.opposite, p.same)
        below = choose(b.z[j] < 0, p.same, p.opposite)
        up, down = above > 1 - b.level[j], below > b.level[j]
        side[j] = choose(up, 1.0, choose(down, -1.0, 0.0))
        share[j] = choose(
            up | down, choose(up, 1 - b.level[j], b.level[j]) / choose(up, above, below), 1.0
        )
        b.z[j] *= side[j]
    if Family is Laplace:
        for j in range(b.size):
            b.z[j] -= b.rate[j]
        cut_normal_quantiles(b.z, share, b.size, b.result)
    else:
        for j in range(b.size):
            b.target[j] = vlog(share[j] * cauchy_tail(0.0, b.z[j]).mass)
            b.low[j] = larger(b.z[j] - 40, 0.0)
            b.high[j] = fabs(side[j]) * (larger(b.z[j], 0.0) + 40)
            b.result[j] = larger(b.z[j] - 2 / larger(b.z[j], 1.0), 0.0)
        find_roots(cauchy_quantile_equation, b)
    for j in range(b.size):
        b.result[j] = side[j] * b.result[j] + 0.0  # no negative zeros


cdef void cdf(Family* family, Block* b) noexcept nogil:
    # At `level` noise sds. Reflect z so that this is on the positive side, and take the tail.
    # If that holds the peak, add up the rest instead, so that a small value keeps its digits.
    cdef Py_ssize_t j
    cdef Posterior p
    cdef double z, m, share, whole, head, rest
    cdef bint holds_peak
    for j in range(b.size):
        z, m = choose(b.level[j] < 0, -b.z[j], b.z[j]), smaller(fabs(b.level[j]), 1e300)
        p = posterior(slab_at(family, z, b.rate[j]), b.weight[j])
        if Family is Laplace:
            share = cut_normal_tail(z - b.rate[j], m)
            holds_peak, head = m < z - b.rate[j], cut_normal_head(z - b.rate[j], m)
        else:
            whole = cauchy_tail(0.0, z).mass
            share = choose((whole > 0) & (m - z < 40), cauchy_tail(m, z).mass / whole, 0.0)
            holds_peak = (m < z) & (z >= 1)
            head = (cauchy_shortfall(m, z) - cauchy_shortfall(0.0, z)) / whole
        share = smaller(larger(share, 0.0) * choose(z < 0, p.opposite, p.same), 1.0)
        rest = smaller(p.null + p.opposite + larger(head, 0.0) * p.same, 1.0)
        b.result[j] = choose(b.level[j] < 0, share, choose(holds_peak, rest, 1 - share))


cdef void r_median(Family* family, Block* b) noexcept nogil:
    # R's quasi-Cauchy median is z - 2/z from |z| = 20 on, and is rounded to 0 below 1e-7.
    cdef Py_ssize_t j
    cdef double size
    quantile(family, b)
    if Family is Cauchy:
        for j in range(b.size):
            size = choose(b.z[j] >= 20, b.z[j] - 2 / b.z[j], fabs(b.result[j]))
            b.result[j] = choose(size < 1e-7, 0.0, copysign(size, b.result[j]))


cdef void weight_from_threshold(Family* family, Block* b) noexcept nogil:
    # At the threshold, positive effects hold half the posterior (eq. 19).
    cdef Py_ssize_t j
    cdef Slab slab
    for j in range(b.size):
        slab = slab_at(family, smaller(b.z[j], 1e300), b.rate[j])
        b.result[j] = choose(
            b.z[j] == 0, 1.0, slab.null / (slab.null + larger(slab.positive - slab.negative, 0.0))
        )


cdef void median_equation(Family* family, Block* b) noexcept nogil:
    # log(1 + (positive - negative) / null) = -log(w). The left side is nearly linear at zero
    # and nearly quadratic far out.
    cdef Py_ssize_t j
    cdef Slab slab
    cdef double mass
    for j in range(b.size):
        slab = slab_at(family, b.result[j], b.rate[j])
        mass = slab.null + (slab.positive - slab.negative)
        b.miss[j] = vlog(mass) - slab.log_null + vlog(b.weight[j])
        b.slope[j] = slab.imbalance_slope / mass


cdef void bayes_factor_equation(Family* family, Block* b) noexcept nogil:
    # log(total / null) = log((1 - w) / w), eq. 14. The slope is the slab's posterior mean.
    cdef Py_ssize_t j
    cdef Slab slab
    for j in range(b.size):
        slab = slab_at(family, b.result[j], b.rate[j])
        b.miss[j] = vlog(slab.total) - slab.log_null + vlog(b.weight[j]) - vlog(1 - b.weight[j])
        b.slope[j] = slab.mean


cdef void find_threshold(BlockFunction equation, Block* b) noexcept nogil:
    cdef Py_ssize_t j
    cdef bint at_zero
    fill(b.result, 0.0)
    equation(NULL, b)
    for j in range(b.size):
        at_zero = (b.miss[j] >= 0) | (b.weight[j] == 1)
        b.low[j] = 0
        b.high[j] = choose(at_zero, 0.0, b.rate[j] + 60)
        b.result[j] = choose(at_zero, 0.0, b.rate[j] * (1 - b.weight[j]) + sqrt(-2 * b.miss[j]))
    find_roots(equation, b)
    for j in range(b.size):
        b.result[j] = choose(b.weight[j] > 0, b.result[j], INFINITY)


cdef void median_threshold(Family* family, Block* b) noexcept nogil:
    if Family is Laplace:
        find_threshold(<BlockFunction>median_equation[Laplace], b)
    else:
        find_threshold(<BlockFunction>median_equation[Cauchy], b)


cdef void bayes_factor_threshold(Family* family, Block* b) noexcept nogil:
    if Family is Laplace:
        find_threshold(<BlockFunction>bayes_factor_equation[Laplace], b)
    else:
        find_threshold(<BlockFunction>bayes_factor_equation[Cauchy], b)


cdef dict formulas(Family* family):
    return {
        "beta": formula(<BlockFunction>beta[Family], UNITLESS),
        "mean": formula(<BlockFunction>mean[Family], IN_DATA_UNITS),
        "sd": formula(<BlockFunction>deviation[Family], IN_DATA_UNITS),
        "lfdr": formula(<BlockFunction>lfdr[Family], UNITLESS),
        "lfsr": formula(<BlockFunction>lfsr[Family], UNITLESS),
        "log_density": formula(<BlockFunction>log_density[Family], UNITLESS),
        "quantile": formula(<BlockFunction>quantile[Family], IN_DATA_UNITS),
        "cdf": formula(<BlockFunction>cdf[Family], UNITLESS),
        "median": formula(
            <BlockFunction>quantile[Family], MEDIAN, <BlockFunction>median_threshold[Family]
        ),
        "r_median": formula(
            <BlockFunction>r_median[Family], MEDIAN, <BlockFunction>median_threshold[Family]
        ),
        "weight_from_threshold": formula(<BlockFunction>weight_from_threshold[Family], UNITLESS),
        "median_threshold": formula(<BlockFunction>median_threshold[Family], IN_DATA_UNITS),
        "bayes_factor_threshold": formula(
            <BlockFunction>bayes_factor_threshold[Family], IN_DATA_UNITS
        ),
    }


FORMULAS = {"laplace": formulas(<Laplace*>NULL), "cauchy": formulas(<Cauchy*>NULL)}
