# One continuous variate at a time, by the published algorithms that R's manual cites.
# Each takes as many uniforms as R does, so every squeeze and constant of a paper matters here, even
# where an exact test would be simpler.

cdef double LOG_2 = log(2)
cdef double LOG_4 = 1.3862944  # as Cheng rounds it

# Wichura's (1988) ratios of polynomials, from the highest power down.
cdef double[2][8] CENTRAL = [
    [2509.0809287301226727, 33430.575583588128105, 67265.770927008700853, 45921.953931549871457,
     13731.693765509461125, 1971.5909503065514427, 133.14166789178437745, 3.3871328727963666080],
    [5226.4952788528545610, 28729.085735721942674, 39307.895800092710610, 21213.794301586595867,
     5394.1960214247511077, 687.18700749205790830, 42.313330701600911252, 1],
]
cdef double[2][8] NEAR_TAIL = [
    [7.7454501427834140764e-4, 2.27238449892691845833e-2, 0.24178072517745061177,
     1.27045825245236838258, 3.64784832476320460504, 5.7694972214606914055,
     4.6303378461565452959, 1.42343711074968357734],
    [1.05075007164441684324e-9, 5.475938084995344946e-4, 1.51986665636164571966e-2,
     0.14810397642748007459, 0.68976733498510000455, 1.6763848301838038494,
     2.05319162663775882187, 1],
]
cdef double[2][8] FAR_TAIL = [
    [2.01033439929228813265e-7, 2.71155556874348757815e-5, 1.2426609473880784386e-3,
     2.6532189526576123093e-2, 0.29656057182850489123, 1.7848265399172913358,
     5.4637849111641143699, 6.6579046435011037772],
    [2.04426310338993978564e-15, 1.4215117583164458887e-7, 1.8463183175100546818e-5,
     7.868691311456132591e-4, 1.48753612908506148525e-2, 0.13692988092273580531,
     0.59983220655588793769, 1],
]
# Ahrens and Dieter's (1982a) polynomials, likewise: in 1 / shape, and in t / 2s.
cdef double[8] GAMMA_CONSTANT = [
    2.424e-4, 2.4511e-4, -7.388e-5, 0.00144121, 0.00801191, 0.02083148, 0.04166669, 0
]
cdef double[8] GAMMA_SERIES = [
    0.1233795, -0.1367177, 0.1423657, -0.1662921, 0.2000062, -0.250003, 0.3333333, 0
]


cdef inline double polynomial(const double* coefficients, double x) noexcept:
    cdef double total = coefficients[0]
    cdef int k
    for k in range(1, 8):
        total = total * x + coefficients[k]
    return total


cdef inline double normal(Twister* twister) noexcept:
    # By inversion. Two uniforms make one with 27 more bits, so that the tails reach further.
    cdef double coarse = next_word(twister) >> 5
    cdef double p = (coarse + uniform(twister)) / 134217728.0
    cdef double q = p - 0.5, r
    if fabs(q) <= 0.425:
        r = 0.180625 - q * q
        return q * polynomial(CENTRAL[0], r) / polynomial(CENTRAL[1], r)
    r = sqrt(-log(min(p, 1 - p)))
    if r <= 5:
        return copysign(polynomial(NEAR_TAIL[0], r - 1.6) / polynomial(NEAR_TAIL[1], r - 1.6), q)
    return copysign(polynomial(FAR_TAIL[0], r - 5) / polynomial(FAR_TAIL[1], r - 5), q)


cdef double exponential(Twister* twister) noexcept:
    # Algorithm SA of Ahrens and Dieter (1972). The leading zero bits count multiples of log 2.
    cdef double whole = 0, u = 2 * uniform(twister)
    while u <= 1:
        whole, u = whole + LOG_2, 2 * u
    u -= 1
    if u <= LOG_2:
        return whole + u
    # The rest is the least of k uniforms, where k has the chance (log 2)^k / k!.
    cdef double least = uniform(twister), chance = LOG_2, bound = LOG_2
    cdef int k
    for k in range(2, 17):
        least = min(least, uniform(twister))
        chance *= LOG_2 / k
        bound += chance
        if u <= bound:
            break
    return whole + least * LOG_2


cdef double small_gamma(Twister* twister, double shape) noexcept:
    # Algorithm GS of Ahrens and Dieter (1974): a power below 1, and an exponential above.
    cdef double area = 1 + exp(-1) * shape, place, x, cost
    while True:
        place = area * uniform(twister)
        if place < 1:
            x = cost = exp(log(place) / shape)
        else:
            x = -log((area - place) / shape)
            cost = (1 - shape) * log(x)
        if exponential(twister) >= cost:
            return x


cdef struct Gamma:
    double shape, s


cdef double gamma_log_ratio(Gamma* g, double t) noexcept:
    # Of t's density to the normal.
    cdef double constant = polynomial(GAMMA_CONSTANT, 1 / g.shape), v = t / (2 * g.s)
    if fabs(v) <= 0.25:
        return constant + t * t / 2 * polynomial(GAMMA_SERIES, v)
    return constant - g.s * t + t * t / 4 + 2 * g.s * g.s * log(1 + v)


cdef double gamma_excess(Twister* twister, Gamma* g) noexcept:
    # Draw from where t's density exceeds the normal, under a double exponential.
    cdef double s = g.s, centre = 1.77, scale = 0.75, height = 0.1515 / s, size, u, t, excess
    if g.shape <= 3.686:
        centre, scale, height = 0.463 + s + 0.178 * s * s, 1.235, 0.195 / s - 0.079 + 0.16 * s
    elif g.shape <= 13.022:
        centre, scale, height = 1.654 + 0.0076 * s * s, 1.68 / s + 0.275, 0.062 / s + 0.024
    while True:
        size = exponential(twister)
        u = 2 * uniform(twister) - 1
        t = centre + copysign(scale * size, u)
        if t >= -0.71874483771719:
            excess = expm1(gamma_log_ratio(g, t))
            if excess > 0 and height * fabs(u) <= excess * exp(size - t * t / 2):
                return t


cdef double gamma(Twister* twister, Gamma* g, double shape) noexcept:
    # Algorithm GD of Ahrens and Dieter (1982a). The variate is (s + t / 2)^2, with t near normal.
    if shape < 1:
        return small_gamma(twister, shape) if shape else 0
    if shape != g.shape:
        g.shape, g.s = shape, sqrt(shape - 0.5)
    cdef double t = normal(twister), u
    if t < 0:
        u = uniform(twister)
        if (5.656854 - 12 * g.s) * u > t * t * t:
            if t <= -2 * g.s or log(1 - u) > gamma_log_ratio(g, t):
                t = gamma_excess(twister, g)
    return (g.s + t / 2) * (g.s + t / 2)


cdef struct Beta:
    double low, high, spread


cdef inline double odds_of(double v, double shape) noexcept:
    # Cheng's proposal is a logistic v, and this, kept finite.
    return min(shape * exp(min(v, 709.78)), 1.7976931348623157e308)


cdef double beta_odds_bb(Twister* twister, Beta* b) noexcept:
    # Algorithm BB of Cheng (1978), for shapes above 1. The variate is w / (high + w).
    cdef double total = b.low + b.high, first, v, w, z, r, bound, log_z
    while True:
        first = uniform(twister)
        z = first * first * uniform(twister)
        v = b.spread * log(first / (1 - first))
        w, r = odds_of(v, b.low), (b.low + 1 / b.spread) * v - LOG_4
        bound = b.low + r - w
        if bound + 2.609438 >= 5 * z:  # a squeeze: the constant is 1 + log 5
            return w
        log_z = log(z)
        if bound >= log_z or r + total * log(total / (b.high + w)) >= log_z:
            return w


cdef double beta_odds_bc(Twister* twister, double low, double high) noexcept:
    # Algorithm BC of Cheng (1978), for the other shapes. The variate is w / (low + w).
    cdef double total = low + high, difference = 1 + high - low, first, second, v, w, z
    cdef double left_limit = difference * (0.0138889 + 0.0416667 * low) / (high / low - 0.777778)
    cdef double right_limit = 0.25 + (0.5 + 0.25 / difference) * low
    while True:
        first = uniform(twister)
        second = uniform(twister)
        z = first * first * second
        if first < 0.5:
            if 0.25 * second + z - first * second >= left_limit:
                continue
        elif z > 0.25 and z >= right_limit:
            continue
        v = (1 / low) * log(first / (1 - first))
        w = odds_of(v, high)
        if first >= 0.5 and z <= 0.25:
            return w
        if total * (log(total / (low + w)) + v) - LOG_4 >= log(z):
            return w


cdef double beta(Twister* twister, Beta* b, double first, double second) noexcept:
    cdef double low = min(first, second), high = max(first, second), w
    if low <= 1:
        w = beta_odds_bc(twister, low, high)
        return (low if first == low else w) / (low + w)
    if low != b.low or high != b.high:
        b[0] = Beta(low, high, sqrt((low + high - 2) / (2 * low * high - (low + high))))
    w = beta_odds_bb(twister, b)
    return (w if first == low else high) / (high + w)
