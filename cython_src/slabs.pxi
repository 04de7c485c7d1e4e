# The two slabs, for one observation z >= 0 with unit noise. Johnstone and Silverman (2005),
# sections 6.3 to 6.5, rewritten in Mills ratios so that nothing overflows or cancels.
# Callers read only the fields they need; after inlining, the rest is never computed.

cdef struct Slab:
    # Densities of z on one arbitrary scale: under the spike, under the slab, and the parts of
    # the latter that come from positive and negative effects.
    double null, total, positive, negative
    double imbalance_slope  # null * d/dz [(positive - negative) / null]
    double log_null  # exact where `null` underflows
    double log_density  # of z under the slab
    double mean, variance  # of the effect, given that it comes from the slab


cdef inline Slab laplace_slab(double z, double rate) noexcept nogil:
    # The posterior is N(z - rate, 1) cut to (0, inf), mixed with N(z + rate, 1) cut to (-inf, 0).
    cdef Slab slab
    cdef double u = z - rate
    cdef bint past = u > 0
    cdef Tail near = normal_tail(fabs(u))
    cdef Tail far = normal_tail(z + rate)

    slab.null = choose(past, normal_pdf(u), 1.0)
    slab.log_null = choose(past, -0.5 * u * u - LOG_SQRT_2PI, 0.0)
    cdef double up = choose(past, 1 - slab.null * near.mills, near.mills)
    cdef double down = slab.null * far.mills
    slab.positive = 0.5 * rate * up
    slab.negative = 0.5 * rate * down
    slab.total = slab.positive + slab.negative
    slab.log_density = vlog(slab.total) + choose(
        past, rate * (0.5 * rate - z), -0.5 * z * z - LOG_SQRT_2PI
    )

    cdef double hazard = slab.null / up
    cdef double up_mean = choose(past, u + hazard, near.excess)
    cdef double up_variance = choose(past, 1 - hazard * up_mean, near.variance)
    cdef double down_share = down / (up + down)
    cdef double gap = up_mean + far.excess
    slab.imbalance_slope = slab.positive * up_mean + slab.negative * far.excess
    slab.mean = larger(up_mean - down_share * gap, 0.0)
    slab.variance = (
        (1 - down_share) * (up_variance + down_share * gap * gap) + down_share * far.variance
    )
    return slab


cdef enum:
    CAP = 35


cdef inline double laplace_capped_factor(double z, double rate) noexcept nogil:
    # total / null with z - rate capped, as R's beta.laplace (Xu 2017, section 2.2).
    cdef double u = smaller(z - rate, CAP)
    cdef double near = normal_tail(fabs(u)).mills
    cdef double reflected = SQRT_2PI * vexp(0.5 * larger(u, 0.0) * u) - near
    return 0.5 * rate * (choose(u > 0, reflected, near) + normal_tail(z + rate).mills)


cdef void cut_normal_quantiles(
    const double* center, const double* share, Py_ssize_t size, double* out
) noexcept nogil:
    # The point with `share` of N(center, 1), cut to (0, inf), above it. That needs the m >= 0 with
    # log P(Z > y) - log P(Z > y + m) = target, for y >= 0. The left side is nearly quadratic, so
    # two steps of Halley's method from its Taylor root reach rounding error.
    # In short loops the processor can overlap the lanes, which it cannot in one long chain.
    cdef double[BLOCK] y, mills, target, side, m, excess
    cdef double lost, upper, lower, linear, hazard, miss
    cdef Tail start
    cdef Py_ssize_t j
    for j in range(size):
        lost = normal_pdf(center[j]) * normal_tail(fabs(center[j])).mills
        upper, lower = share[j] * (1 - lost), (1 - share[j]) + share[j] * lost
        target[j] = choose(center[j] > 0, 2 * smaller(upper, lower), share[j])
        y[j], side[j] = larger(-center[j], 0.0), lower - upper
    for j in range(size):
        target[j] = larger(-vlog(target[j]), 0.0)
    for j in range(size):
        start = normal_tail(y[j])
        mills[j], linear = start.mills, target[j] * start.mills
        m[j] = 2 * linear / (1 + sqrt(1 + 2 * linear * start.excess))
    for _ in range(2):
        for j in range(size):
            excess[j] = normal_tail(y[j] + m[j]).excess
        for j in range(size):
            hazard = y[j] + m[j] + excess[j]
            miss = m[j] * (y[j] + 0.5 * m[j]) + vlog(hazard * mills[j]) - target[j]
            m[j] -= miss / (hazard - 0.5 * miss * excess[j])
    for j in range(size):
        out[j] = larger(choose(center[j] > 0, center[j] + copysign(m[j], side[j]), m[j]), 0.0)


cdef inline double cut_normal_tail(double center, double m) noexcept nogil:
    # The share of N(center, 1), cut to (0, inf), that is above m >= 0.
    cdef double at_zero = normal_tail(fabs(center)).mills
    cdef double at_m = normal_tail(fabs(m - center)).mills
    cdef double beyond = normal_pdf(m - center) * at_m
    return choose(
        center > 0,
        choose(m < center, 1 - beyond, beyond) / (1 - normal_pdf(center) * at_zero),
        vexp(-m * (0.5 * m + fabs(center))) * at_m / at_zero,
    )


cdef inline double cut_normal_head(double center, double m) noexcept nogil:
    # The share that is at most m, for 0 <= m < center, where 1 - cut_normal_tail would cancel.
    cdef double at_zero = normal_pdf(center) * normal_tail(fabs(center)).mills
    cdef double at_m = normal_pdf(center - m) * normal_tail(fabs(center - m)).mills
    return (at_m - at_zero) / (1 - at_zero)


cdef struct CauchyTail:
    double mass, density  # beyond m and at m, on the scale of cauchy_slab's `total`


cdef inline CauchyTail cauchy_tail(double m, double z) noexcept nogil:
    # Equation 21, for m >= 0 and z of either sign. With M the Mills ratio, it reads
    # pdf(m - z) [M(m - z) - M(m) + z M'(m)] / z^2, and the bracket is a Taylor remainder.
    # Where that cancels we sum its series, whose terms follow from M' = m M - 1.
    cdef CauchyTail tail
    cdef Tail at = normal_tail(m)
    cdef double pdf = normal_pdf(m - z)
    cdef double beyond = pdf * normal_tail(fabs(m - z)).mills
    cdef double direct = choose(m < z, 1 - beyond, beyond) - pdf * at.mills * (1 + z * at.excess)

    cdef double previous = at.mills * at.excess
    cdef double term = 0.5 * at.mills * (at.variance + at.excess * at.excess)
    cdef double series = term, power = 1
    cdef int k
    for k in range(3, 11):
        previous, term = term, (previous - m * term) * (1.0 / k)
        power *= z
        series += power * term

    cdef double scale = larger(fabs(z), 1.0)
    tail.mass = choose(fabs(z) < 0.05, pdf * series, direct / smaller(z * z, 1.0))
    tail.density = pdf * (scale * at.mills) * (scale * at.excess)
    return tail


cdef inline double cauchy_shortfall(double m, double z) noexcept nogil:
    # 1 - cauchy_tail(m, z).mass with no cancellation, for 0 <= m < z and z >= 1.
    cdef Tail at = normal_tail(m)
    return normal_pdf(m - z) * (normal_tail(fabs(m - z)).mills + at.mills * (1 + z * at.excess))


cdef inline Slab cauchy_slab(double z) noexcept nogil:
    # Given v, the effect is N(v z, v), and v has density proportional to exp(h v) on (0, 1).
    # Densities are multiplied by sqrt(2 pi) max(1, z^2).
    cdef Slab slab
    cdef double h = smaller(0.5 * z * z, 1e300)
    cdef double decay = vexp(-h)
    cdef bint small = h < 0.5
    cdef double third = exp_remainder(smaller(h, 1.0))
    cdef double second = 0.5 - h * third
    cdef double first = 1 - h * second  # (1 - exp(-h)) / h
    cdef double log_scale = 2 * vlog(larger(z, 1.0))

    slab.null = decay * larger(2 * h, 1.0)
    slab.log_null = log_scale - h
    slab.total = choose(small, 0.5 * first, 1 - decay)
    slab.log_density = vlog(slab.total) - log_scale - LOG_SQRT_2PI
    slab.negative = larger(cauchy_tail(0.0, -z).mass, 0.0)
    slab.positive = slab.total - slab.negative
    slab.imbalance_slope = choose(
        z < 1e-4,
        2.0 / 3 * INV_SQRT_2PI,
        2 * INV_SQRT_2PI * slab.null + (z - 2 / z) * (slab.positive - slab.negative),
    )

    cdef double v_mean = choose(small, second / first, 1 / slab.total - 1 / h)
    cdef double spread = choose(  # z^2 Var[v]
        small,
        2 * h * (2 * third / first - v_mean * v_mean),
        2 / h - slab.null / (slab.total * slab.total),
    )
    slab.mean = z * v_mean
    slab.variance = v_mean + spread
    return slab


cdef inline double cauchy_factor(double z) noexcept nogil:
    # total / null. The exponential is split so that it overflows only when the answer does.
    cdef double h = smaller(0.5 * z * z, 1400.0)
    cdef double root = vexp(0.5 * h)
    return cauchy_slab(z).total * root * (root / larger(2 * h, 1.0))


# Empty tags: a function that takes a `Family*` is compiled once for each slab.
cdef struct Laplace:
    char unused

cdef struct Cauchy:
    char unused

ctypedef fused Family:
    Laplace
    Cauchy


cdef inline Slab slab_at(Family* family, double z, double rate) noexcept nogil:
    if Family is Laplace:
        return laplace_slab(fabs(z), rate)
    else:
        return cauchy_slab(fabs(z))
