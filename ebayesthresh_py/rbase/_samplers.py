"""One variate at a time, by the published algorithms that R's manual cites.

Each takes as many uniforms as R does, so every squeeze and constant of a paper matters here, even
where an exact test would be simpler.
"""

import itertools
import math
from collections.abc import Iterator, Sequence
from statistics import NormalDist
from typing import TypeAlias

Uniforms: TypeAlias = Iterator[float]

_LOG_2 = math.log(2)
_LOG_4 = 1.3862944
_NORMAL_QUANTILE = NormalDist().inv_cdf
#: The distribution function of the number of uniforms in algorithm SA's minimum.
_MINIMUM_SIZES = list(itertools.accumulate(_LOG_2**k / math.factorial(k) for k in range(1, 17)))
#: Ahrens and Dieter's (1982a) polynomials, from the first power up: in 1 / shape, and in t / 2s.
_GAMMA_CONSTANT = 0.04166669, 0.02083148, 0.00801191, 0.00144121, -7.388e-5, 2.4511e-4, 2.424e-4
_GAMMA_SERIES = 0.3333333, -0.250003, 0.2000062, -0.1662921, 0.1423657, -0.1367177, 0.1233795
#: Below these means, counts are drawn by inversion, as in R.
_MIN_MEAN_PD, _MIN_MEAN_BTPE = 10, 30


def _polynomial(coefficients: Sequence[float], x: float) -> float:
    """Without a constant term."""
    total = 0.0
    for coefficient in reversed(coefficients):
        total = (total + coefficient) * x
    return total


def normal(uniforms: Uniforms) -> float:
    """By inversion of a uniform that is made from two."""
    return _NORMAL_QUANTILE((int(2**27 * next(uniforms)) + next(uniforms)) / 2**27)


def exponential(uniforms: Uniforms) -> float:
    """Algorithm SA of Ahrens and Dieter (1972). The leading zero bits count multiples of log 2."""
    whole, u = 0.0, 2 * next(uniforms)
    while u <= 1:
        whole, u = whole + _LOG_2, 2 * u
    u -= 1
    if u <= _LOG_2:
        return whole + u
    least = next(uniforms)
    for bound in _MINIMUM_SIZES[1:]:
        least = min(least, next(uniforms))
        if u <= bound:
            break
    return whole + least * _LOG_2


def _small_gamma(uniforms: Uniforms, shape: float) -> float:
    """Algorithm GS of Ahrens and Dieter (1974): a power below 1, and an exponential above."""
    area = 1 + math.exp(-1) * shape
    while True:
        place = area * next(uniforms)
        if place < 1:
            x = cost = math.exp(math.log(place) / shape)
        else:
            x = -math.log((area - place) / shape)
            cost = (1 - shape) * math.log(x)
        if exponential(uniforms) >= cost:
            return x


def _gamma_hat(shape: float, s: float) -> tuple[float, float, float]:
    """The centre, scale and height of algorithm GD's double exponential."""
    if shape <= 3.686:
        return 0.463 + s + 0.178 * s * s, 1.235, 0.195 / s - 0.079 + 0.16 * s
    if shape <= 13.022:
        return 1.654 + 0.0076 * s * s, 1.68 / s + 0.275, 0.062 / s + 0.024
    return 1.77, 0.75, 0.1515 / s


def _large_gamma(uniforms: Uniforms, shape: float) -> float:
    """Algorithm GD of Ahrens and Dieter (1982a). The variate is (s + t / 2)**2, t near normal."""
    s = math.sqrt(shape - 0.5)

    def log_ratio(t: float) -> float:
        """Of t's density to the normal."""
        constant, v = _polynomial(_GAMMA_CONSTANT, 1 / shape), t / (2 * s)
        if abs(v) <= 0.25:
            return constant + t * t / 2 * _polynomial(_GAMMA_SERIES, v)
        return constant - s * t + t * t / 4 + 2 * s * s * math.log(1 + v)

    t = normal(uniforms)
    if t >= 0:
        return (s + t / 2) ** 2
    u = next(uniforms)
    if (5.656854 - 12 * s) * u <= t**3 or (t > -2 * s and math.log(1 - u) <= log_ratio(t)):
        return (s + t / 2) ** 2
    centre, scale, height = _gamma_hat(shape, s)
    while True:  # draw from where t's density exceeds the normal
        size, u = exponential(uniforms), 2 * next(uniforms) - 1
        t = centre + math.copysign(scale * size, u)
        if t >= -0.71874483771719:
            excess = math.expm1(log_ratio(t))
            if excess > 0 and height * abs(u) <= excess * math.exp(size - t * t / 2):
                return (s + t / 2) ** 2


def gamma(uniforms: Uniforms, shape: float) -> float:
    if shape == 0:
        return 0.0
    return _small_gamma(uniforms, shape) if shape < 1 else _large_gamma(uniforms, shape)


def _log_logistic(u: float, spread: float, shape: float) -> tuple[float, float]:
    """Cheng's proposal: a logistic v, and ``shape * exp(v)``, kept finite."""
    v = spread * math.log(u / (1 - u))
    return v, min(shape * math.exp(min(v, 709.78)), 1.7976931348623157e308)


def _beta_odds_bb(uniforms: Uniforms, low: float, high: float) -> float:
    """Algorithm BB of Cheng (1978), for shapes above 1. The variate is w / (high + w)."""
    total = low + high
    spread = math.sqrt((total - 2) / (2 * low * high - total))
    while True:
        first, second = next(uniforms), next(uniforms)
        v, w = _log_logistic(first, spread, low)
        z, r = first * first * second, (low + 1 / spread) * v - _LOG_4
        bound = low + r - w
        if bound + 2.609438 >= 5 * z:  # a squeeze: the constant is 1 + log 5
            return w
        if max(bound, r + total * math.log(total / (high + w))) >= math.log(z):
            return w


def _beta_odds_bc(uniforms: Uniforms, low: float, high: float) -> float:
    """Algorithm BC of Cheng (1978), for the other shapes. The variate is w / (low + w)."""
    total, difference = low + high, 1 + high - low
    left_limit = difference * (0.0138889 + 0.0416667 * low) / (high / low - 0.777778)
    right_limit = 0.25 + (0.5 + 0.25 / difference) * low
    while True:
        first, second = next(uniforms), next(uniforms)
        v, w = _log_logistic(first, 1 / low, high)
        z = first * first * second
        if first < 0.5:
            if 0.25 * second + z - first * second >= left_limit:
                continue
        elif z <= 0.25:
            return w
        elif z >= right_limit:
            continue
        if total * (math.log(total / (low + w)) + v) - _LOG_4 >= math.log(z):
            return w


def beta(uniforms: Uniforms, first: float, second: float) -> float:
    low, high = sorted((first, second))
    if low > 1:
        w = _beta_odds_bb(uniforms, low, high)
        return (w if first == low else high) / (high + w)
    w = _beta_odds_bc(uniforms, low, high)
    return (low if first == low else w) / (low + w)


def _count_by_inversion(uniforms: Uniforms, at_zero: float, a: float, b: float, most: int) -> int:
    """For chances with ``p[k] = p[k - 1] * (a / k - b)``. Beyond ``most``, start again."""
    while True:
        u, chance = next(uniforms), at_zero
        for count in range(most + 1):
            if u < chance:
                return count
            u -= chance
            chance *= a / (count + 1) - b


def poisson(uniforms: Uniforms, mean: float) -> int:
    """Algorithm PD of Ahrens and Dieter (1982b): a rounded normal, corrected where it is off."""
    if mean == 0:
        return 0
    if mean < _MIN_MEAN_PD:
        return _count_by_inversion(uniforms, math.exp(-mean), mean, 0, 35)
    sd = math.sqrt(mean)

    def chances(count: int) -> tuple[float, float]:
        """Of the Poisson, and of the rounded normal by a Hermite series."""
        square, first = ((count + 0.5 - mean) / sd) ** 2, 1 / (24 * mean)
        second = 0.3 * first * first
        series = 1 + first * (square - 1) + second * (square * square - 6 * square + 3)
        series += first * second / 7 * (((square - 15) * square + 45) * square - 15)
        rounded = math.exp(-square / 2) * series / (sd * math.sqrt(2 * math.pi))
        return math.exp(_log_poisson(count, mean)), rounded

    count = math.floor(mean + sd * normal(uniforms))
    if count >= math.floor(mean - 1.1484):
        return count
    if count >= 0:
        u = next(uniforms)
        if 6 * mean * mean * u >= (mean - count) ** 3:
            return count
        wanted, offered = chances(count)
        if offered * (1 - u) <= wanted:
            return count
    while True:  # draw from where the Poisson exceeds the rounded normal
        size, u = exponential(uniforms), 2 * next(uniforms) - 1
        t = 1.8 + math.copysign(size, u)
        if t > -0.6744:
            count = math.floor(mean + sd * t)
            wanted, offered = chances(count)
            if 0.1069 / mean * abs(u) <= (wanted - offered) * math.exp(size):
                return count


def _stirling_error(n: float) -> float:
    """The log of n! less Stirling's formula."""
    square = n * n
    return (13860 - (462 - (132 - (99 - 140 / square) / square) / square) / square) / n / 166320


def _log_poisson(count: int, mean: float) -> float:
    if count < 10:
        return count * math.log(mean) - mean - math.lgamma(count + 1)
    deviance = count * math.log1p((mean - count) / count) - (mean - count)
    return deviance - _stirling_error(count) - math.log(2 * math.pi * count) / 2


def _binomial_log_ratio(count: int, mode: int, size: int, p: float) -> float:
    """The log chance of a count less that of the mode, as BTPE's last step has it."""
    variance = size * p * (1 - p)
    distance, odds = abs(count - mode), p / (1 - p)
    if distance <= 20 or distance >= variance / 2 - 1:
        ways = math.lgamma(mode + 1) + math.lgamma(size - mode + 1)
        ways -= math.lgamma(count + 1) + math.lgamma(size - count + 1)
        return ways + (count - mode) * math.log(odds)
    x, f, z, w = count + 1, mode + 1, size + 1 - mode, size + 1 - count
    ratio = (mode + 0.5) * math.log(f / x) + (size - mode + 0.5) * math.log(z / w)
    # The paper adds all four corrections, although two should be subtracted, and R follows it.
    ratio += (count - mode) * math.log(w * odds / x) + sum(map(_stirling_error, (f, z, x, w)))
    margin = distance / variance * ((distance * (distance / 3 + 0.625) + 1 / 6) / variance + 0.5)
    parabola = -distance * distance / (2 * variance)
    return min(max(ratio, parabola - margin), parabola + margin)  # its squeezes come first


def _btpe(uniforms: Uniforms, size: int, p: float) -> int:
    """Kachitvichyanukul and Schmeiser (1988): a triangle, two parallelograms and two tails."""
    peak = size * p + p
    mode = int(peak)
    middle, radius = mode + 0.5, int(2.195 * math.sqrt(size * p * (1 - p)) - 4.6 * (1 - p)) + 0.5
    left, right, height = middle - radius, middle + radius, 0.134 + 20.5 / (15.3 + mode)
    slopes = (peak - left) / (peak - left * p), (right - peak) / (right * (1 - p))
    left_rate, right_rate = (slope * (1 + slope / 2) for slope in slopes)
    body = radius * (1 + 2 * height)
    with_left_tail = body + height / left_rate
    while True:
        u, v = next(uniforms) * (with_left_tail + height / right_rate), next(uniforms)
        if u <= radius:
            return int(middle - radius * v + u)
        if u <= body:
            x = left + (u - radius) / height
            v = v * height + 1 - abs(middle - x) / radius
        elif u <= with_left_tail:
            x = left + math.log(v) / left_rate
            v *= (u - body) * left_rate
        else:
            x = right - math.log(v) / right_rate
            v *= (u - with_left_tail) * right_rate
        count = int(x)
        possible = 0 <= count <= size and 0 < v <= 1
        if possible and math.log(v) <= _binomial_log_ratio(count, mode, size, p):
            return count


def binomial(uniforms: Uniforms, size: float, chance: float) -> int:
    trials, p = int(size), min(chance, 1 - chance)
    if trials == 0 or p == 0:
        count = 0
    elif trials * p < _MIN_MEAN_BTPE:
        odds = p / (1 - p)
        count = _count_by_inversion(uniforms, (1 - p) ** trials, odds * (trials + 1), odds, 111)
    else:
        count = _btpe(uniforms, trials, p)
    return trials - count if chance > 0.5 else count
