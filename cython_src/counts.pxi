# One count at a time, by the published algorithms that R's manual cites.

# Below these means, counts are drawn by inversion, as in R.
cdef double MIN_MEAN_PD = 10, MIN_MEAN_BTPE = 30


cdef inline int count_by_inversion(
    Twister* twister, double at_zero, double a, double b, int most
) noexcept:
    # For chances with p[k] = p[k - 1] (a / k - b). Beyond `most`, start again.
    cdef double u, chance
    cdef int count
    while True:
        u, chance = uniform(twister), at_zero
        for count in range(most + 1):
            if u < chance:
                return count
            u -= chance
            chance *= a / (count + 1) - b


cdef double stirling_error(double n) noexcept:
    # The log of n! less Stirling's formula.
    cdef double square = n * n
    return (13860 - (462 - (132 - (99 - 140 / square) / square) / square) / square) / n / 166320


cdef struct Poisson:
    double mean
    double at_zero  # for inversion
    double sd, always_from  # for algorithm PD


cdef double poisson_chance(double count, double mean) noexcept:
    if count < 10:
        return exp(count * log(mean) - mean - lgamma(count + 1))
    cdef double deviance = count * log1p((mean - count) / count) - (mean - count)
    return exp(deviance - stirling_error(count)) / sqrt(2 * M_PI * count)


cdef double rounded_normal_chance(double count, Poisson* p) noexcept:
    # By a Hermite series.
    cdef double z = (count + 0.5 - p.mean) / p.sd, first = 1 / (24 * p.mean)
    cdef double square = z * z, second = 0.3 * first * first
    cdef double series = 1 + first * (square - 1) + second * (square * square - 6 * square + 3)
    series += first * second / 7 * (((square - 15) * square + 45) * square - 15)
    return exp(-square / 2) * series / (p.sd * sqrt(2 * M_PI))


cdef double large_poisson(Twister* twister, Poisson* p) noexcept:
    # Algorithm PD of Ahrens and Dieter (1982b): a rounded normal, corrected where it is off.
    cdef double mean = p.mean, count = floor(mean + p.sd * normal(twister)), u, size, t, excess
    if count >= p.always_from:
        return count
    if count >= 0:
        u = uniform(twister)
        if 6 * mean * mean * u >= (mean - count) * (mean - count) * (mean - count):
            return count
        if rounded_normal_chance(count, p) * (1 - u) <= poisson_chance(count, mean):
            return count
    while True:  # draw from where the Poisson exceeds the rounded normal
        size = exponential(twister)
        u = 2 * uniform(twister) - 1
        t = 1.8 + copysign(size, u)
        if t > -0.6744:
            count = floor(mean + p.sd * t)
            excess = poisson_chance(count, mean) - rounded_normal_chance(count, p)
            if 0.1069 / mean * fabs(u) <= excess * exp(size):
                return count


cdef double poisson(Twister* twister, Poisson* p, double mean) noexcept:
    if mean == 0:
        return 0
    if mean < MIN_MEAN_PD:
        if mean != p.mean:
            p.mean, p.at_zero = mean, exp(-mean)
        return count_by_inversion(twister, p.at_zero, mean, 0, 35)
    if mean != p.mean:
        p.mean, p.sd, p.always_from = mean, sqrt(mean), floor(mean - 1.1484)
    return large_poisson(twister, p)


cdef struct Binomial:
    double size, p, odds
    double at_zero  # for inversion
    # For BTPE's hat: a triangle, two parallelograms and two tails, with their summed areas.
    double mode, radius, height, left_rate, right_rate, body, with_left_tail, area


cdef void set_up_binomial(Binomial* b, double size, double p) noexcept:
    b.size, b.p, b.odds = size, p, p / (1 - p)
    if size * p < MIN_MEAN_BTPE:
        b.at_zero = pow(1 - p, size)
        return
    cdef double peak = size * p + p
    b.mode = floor(peak)
    b.radius = floor(2.195 * sqrt(size * p * (1 - p)) - 4.6 * (1 - p)) + 0.5
    b.height = 0.134 + 20.5 / (15.3 + b.mode)
    cdef double left = b.mode + 0.5 - b.radius, right = b.mode + 0.5 + b.radius
    cdef double left_slope = (peak - left) / (peak - left * p)
    cdef double right_slope = (right - peak) / (right * (1 - p))
    b.left_rate = left_slope * (1 + left_slope / 2)
    b.right_rate = right_slope * (1 + right_slope / 2)
    b.body = b.radius * (1 + 2 * b.height)
    b.with_left_tail = b.body + b.height / b.left_rate
    b.area = b.with_left_tail + b.height / b.right_rate


cdef bint is_under_binomial(Binomial* b, double count, double v) noexcept:
    # Whether v is at most the chance of a count over that of the mode: BTPE's last step.
    cdef double variance = b.size * b.p * (1 - b.p), distance = fabs(count - b.mode)
    cdef double ratio = 1, k = min(count, b.mode) + 1
    if distance <= 20 or distance >= variance / 2 - 1:
        while k <= max(count, b.mode):
            ratio *= b.odds * (b.size + 1) / k - b.odds
            k += 1
        return v <= ratio if count > b.mode else v * ratio <= 1
    cdef double parabola = -distance * distance / (2 * variance), log_v = log(v)
    cdef double margin = (distance * (distance / 3 + 0.625) + 1.0 / 6) / variance + 0.5
    if fabs(log_v - parabola) > distance / variance * margin:
        return log_v < parabola
    cdef double x = count + 1, f = b.mode + 1, z = b.size + 1 - b.mode, w = b.size + 1 - count
    ratio = (b.mode + 0.5) * log(f / x) + (b.size - b.mode + 0.5) * log(z / w)
    ratio += (count - b.mode) * log(w * b.odds / x)
    # The paper adds all four corrections, although two should be subtracted, and R follows it.
    ratio += stirling_error(f) + stirling_error(z) + stirling_error(x) + stirling_error(w)
    return log_v <= ratio


cdef double btpe(Twister* twister, Binomial* b) noexcept:
    # Kachitvichyanukul and Schmeiser (1988).
    cdef double middle = b.mode + 0.5, u, v, x, count
    while True:
        u = uniform(twister) * b.area
        v = uniform(twister)
        if u <= b.radius:
            return <long long>(middle - b.radius * v + u)
        if u <= b.body:
            x = middle - b.radius + (u - b.radius) / b.height
            v = v * b.height + 1 - fabs(middle - x) / b.radius
        elif u <= b.with_left_tail:
            x = middle - b.radius + log(v) / b.left_rate
            v *= (u - b.body) * b.left_rate
        else:
            x = middle + b.radius - log(v) / b.right_rate
            v *= (u - b.with_left_tail) * b.right_rate
        count = <long long>x
        if 0 <= count <= b.size and 0 < v <= 1 and is_under_binomial(b, count, v):
            return count


cdef double binomial(Twister* twister, Binomial* b, double size, double chance) noexcept:
    cdef double p = min(chance, 1 - chance), count = 0
    if size and p:
        if size != b.size or p != b.p:
            set_up_binomial(b, size, p)
        if size * p < MIN_MEAN_BTPE:
            count = count_by_inversion(twister, b.at_zero, b.odds * (size + 1), b.odds, 111)
        else:
            count = btpe(twister, b)
    return size - count if chance > 0.5 else count
