# The searches for a slab's weight and for the Laplace rate. They see the data through `Scores` and
# `Profile`, which a small sample answers without Python, and a large one by calling back.

cdef class Scores:
    cdef int sum_scores(self, double weight, double* sums) except -1 nogil:
        # As `score_sums`.
        return 0


# This stands in for a lower bound of 0, where the scaled score vanishes.
cdef double LEAST_WEIGHT = 1e-30


cdef double find_weight(Scores scores, double lowest, double start) except? -1 nogil:
    # The score times the weight, sum(t), is concave and nearly linear in the weight, so Halley's
    # method on it needs two to five passes. A bracket guards every step.
    cdef double floor = larger(lowest, LEAST_WEIGHT)
    cdef double low = 0, high = 2  # outside [floor, 1] until the score's sign is known there
    cdef double weight = smaller(larger(start, floor), 1.0)
    cdef double slope, step, correction, proposal
    cdef double[3] sums
    for _ in range(200):
        scores.sum_scores(weight, sums)
        if sums[0] >= 0:
            if weight == 1 or sums[0] == 0:
                return weight
            low = weight
        else:
            if weight == floor:
                return lowest
            high = weight
        slope, proposal = sums[0] - sums[1], INFINITY
        if slope < 0:
            step = -sums[0] / slope
            correction = 1 + step * (sums[2] - sums[1]) / slope
            if correction > 0.5:
                step /= correction
            # Convergence is cubic, on a scale set by the largest |t|. That is below sqrt(sum(t^2))
            # and about 1 / (1 - weight), which 1.0001 keeps finite.
            if fabs(step) * (1 + smaller(1 / (1.0001 - weight), sqrt(sums[1]))) < 2e-5:
                return smaller(larger(weight * (1 + step), lowest), 1.0)
            proposal = smaller(larger(weight * (1 + step), floor), 1.0)
        if not low < proposal < high:
            proposal = 1.0 if high > 1 else sqrt(larger(low, floor) * high)
        if high - low <= 1e-15 * high or proposal == weight:
            break
        weight = proposal
    return weight


cdef enum Accuracy:
    FLAT, ROUGH, ACCURATE

cdef double STEP = 1e-4  # in log(rate), of finite differences
cdef double[4] STENCIL = [-STEP, 0, 0.5 * STEP, STEP]
cdef double SCANS_PER_LOG = 1.6
cdef double LONGEST_STEP = 0.5  # of Newton's method


cdef class Profile(Scores):
    # The log-likelihood at the best weight, as a function of log(rate).

    cdef double height(self, double place) except? -1 nogil:
        return 0

    cdef int heights(self, double place, double* out) except -1 nogil:
        # At place + STENCIL. Return their Accuracy.
        return FLAT


cdef struct Spot:
    double place, height


cdef double find_top(
    Profile profile, Spot left, Spot best, Spot right, double error
) except? -1 nogil:
    # Brent's (1973) method: parabolas through the three best points, or else golden sections.
    cdef double low = left.place, high = right.place, golden = 0.3819660112501051
    cdef double middle, near, far, jump, step = high - low, earlier_step = high - low
    cdef Spot trial, second = left, third = right
    if right.height > left.height:
        second, third = right, left
    while larger(best.place - low, high - best.place) > error:
        middle = 0.5 * (low + high)
        near = (best.place - second.place) * (best.height - third.height)
        far = (best.place - third.place) * (best.height - second.height)
        jump = (best.place - third.place) * far - (best.place - second.place) * near
        jump /= 2 * (near - far)
        if fabs(jump) < 0.5 * fabs(earlier_step) and low < best.place + jump < high:
            earlier_step, step = step, jump
            if smaller(best.place + jump - low, high - best.place - jump) < error:
                step = copysign(0.5 * error, middle - best.place)
        else:
            earlier_step = (high if best.place < middle else low) - best.place
            step = golden * earlier_step
        trial.place = best.place + copysign(larger(fabs(step), 0.5 * error), step)
        trial.height = profile.height(trial.place)
        if trial.height >= best.height:
            low, high = (low, best.place) if trial.place < best.place else (best.place, high)
            third, second, best = second, best, trial
        else:
            low, high = (trial.place, high) if trial.place < best.place else (low, trial.place)
            if trial.height >= second.height or second.place == best.place:
                third, second = second, trial
            elif trial.height >= third.height or third.place in (best.place, second.place):
                third = trial
    return best.place


cdef double scan(Profile profile, double low, double high) except? -1 nogil:
    # The top of the highest hill, to about 1e-5.
    cdef int k, last = 1 + <int>(SCANS_PER_LOG * (high - low))
    cdef Spot here = Spot(low, profile.height(low))
    cdef Spot left = here, best = here, right = here, previous
    for k in range(1, last + 1):
        previous = here
        here.place = high if k == last else low + k * (high - low) / last
        here.height = profile.height(here.place)
        if here.height >= best.height:  # a flat profile gives `high`, as in R
            left, best, right = previous, here, here
        elif previous.place == best.place:
            right = here
    if best.place == low or best.place == high:
        here.place = low + STEP if best.place == low else high - STEP
        here.height = profile.height(here.place)
        if here.height <= best.height:
            return best.place
        best = here
    return find_top(profile, left, best, right, 1e-5)


cdef double climb(
    Profile profile, double place, double low, double high, int steps
) except? -1 nogil:
    # The top near a place by Newton's method, or NaN if these steps do not reach it.
    # Comparing values locates a smooth top only to sqrt(rounding error), and a parabola does
    # better. At a corner, as where the universal bound passes from one noise sd to another, the
    # reverse is true.
    cdef double[4] at
    cdef double rise, bend, off_parabola, step, target
    cdef Spot left, right
    cdef bint is_top
    cdef int accuracy
    for _ in range(steps):
        accuracy = profile.heights(place, at)
        if accuracy == FLAT:
            break
        rise, bend = at[3] - at[0], 2 * at[1] - at[0] - at[3]
        is_top = bend > fabs(rise)
        # Halfway out, a corner is about bend / 8 below the parabola.
        off_parabola = fabs(at[2] - (at[1] + rise / 4 - bend / 8))
        if accuracy == ACCURATE and is_top and off_parabola > bend / 100 + 1e-13 * fabs(at[1]):
            # The heights so far may be estimates, which will not do beside exact ones.
            left = Spot(place - STEP, profile.height(place - STEP))
            right = Spot(place + STEP, profile.height(place + STEP))
            target = find_top(profile, left, Spot(place, profile.height(place)), right, 1e-12)
            return smaller(larger(target, low), high)
        step = STEP * rise / (2 * bend) if bend > 0 else copysign(INFINITY, rise)
        step = smaller(larger(step, -LONGEST_STEP), LONGEST_STEP)
        target = smaller(larger(place + step, low), high)
        if accuracy == ACCURATE and (is_top or target == place):
            return target
        place = target
    return NAN


cdef double find_place(Profile profile, double low, double high) except? -1 nogil:
    cdef double rough = scan(profile, low, high)
    if rough == low or rough == high:
        return rough
    cdef double top = climb(profile, rough, low, high, 1)
    return rough if isnan(top) else top


cdef class CalledBack(Profile):
    cdef object source

    def __init__(self, source):
        self.source = source

    cdef int sum_scores(self, double weight, double* sums) except -1 nogil:
        with gil:
            sums[0], sums[1], sums[2] = self.source(weight)
        return 0

    cdef double height(self, double place) except? -1 nogil:
        with gil:
            return self.source.height(place)

    cdef int heights(self, double place, double* out) except -1 nogil:
        with gil:
            found = self.source.heights([place + STENCIL[k] for k in range(4)])
            if found is None:
                return FLAT
            (out[0], out[1], out[2], out[3]), is_accurate = found
            return ACCURATE if is_accurate else ROUGH


def solve_weight(sums, double lowest, double start):
    """Maximise the likelihood over [lowest, 1], given a function that returns `score_sums`."""
    return find_weight(CalledBack(sums), lowest, start)


def search_rate(profile, double low, double high):
    """Return the log(rate) in [low, high] where a `_solvers.rate.Profile` is highest."""
    return find_place(CalledBack(profile), low, high)


def climb_rate(profile, double place, double low, double high, int steps):
    """As `search_rate`, from a place near the top. Return NaN if these steps do not reach it."""
    return climb(CalledBack(profile), place, low, high, steps)


cdef struct Settings:
    # As `_solvers.rate.Settings`, with the logs of the first two.
    double low, high, unit, uncaps, universal_z, least_sd, most_sd


cdef class SmallSample(Profile):
    cdef Arguments arguments
    cdef Column counts
    cdef Py_ssize_t size
    cdef Settings settings
    cdef double rate, weight
    cdef double* work

    cdef int sum_scores(self, double weight, double* sums) except -1 nogil:
        add_scores(self.work, self.counts, self.size, weight, sums)
        return 0

    cdef double lowest_weight(self) noexcept nogil:
        cdef double[2] sd = [self.settings.least_sd, self.settings.most_sd]
        cdef double[2] threshold, weights
        if isnan(self.settings.universal_z):
            return 0
        threshold[0] = sd[0] * self.settings.universal_z
        threshold[1] = sd[1] * self.settings.universal_z
        cdef Arguments arguments = self.arguments
        arguments.x, arguments.sd = Column(&threshold[0], 1), Column(&sd[0], 1)
        run_all(<BlockFunction>weight_from_threshold[Laplace], False, arguments, weights, 2)
        return larger(weights[0], weights[1])

    cdef double height(self, double place) except? -1 nogil:
        self.rate = exp(place) / self.settings.unit
        run_all(<BlockFunction>beta[Laplace], False, self.arguments, self.work, self.size)
        self.weight = find_weight(self, self.lowest_weight(), self.weight or FIRST_WEIGHT)
        cdef double total = add_log_ratios(self.work, self.counts, self.size, self.weight)
        if self.settings.uncaps:
            total += add_uncapping(self.arguments, self.counts, self.size)
        return total

    cdef int heights(self, double place, double* out) except -1 nogil:
        cdef int k
        if not self.weight:
            return FLAT
        for k in range(4):
            out[k] = self.height(place + STENCIL[k])
        return ACCURATE


cdef double FIRST_WEIGHT = 0.25


def fit_small_weight(Formula beta, x, sd, counts, double rate, double lowest, double start):
    """As `solve_weight`, for observations in memory and one slab's formula for beta."""
    cdef Floats work = floats(beta(x, sd, 1.0, rate, 0.5)), weights = floats(counts)
    cdef SmallSample sample = SmallSample.__new__(SmallSample)
    sample.work, sample.size, sample.counts = work.data, work.size, weights.column()
    with nogil:
        start = find_weight(sample, lowest, start or FIRST_WEIGHT)
    return start


cdef inline Column piece(const double* values, Py_ssize_t start, Py_ssize_t stop) noexcept nogil:
    return Column(values + start, stop - start > 1)


@Aligning
def fit_small_samples(
    const double[::1] x, const double[::1] sd, const double[::1] counts,
    const Py_ssize_t[:, ::1] starts, const double[:, ::1] settings, double[::1] work,
    double[:, ::1] out,
):
    """Set each row of `out` to a sample's best log(rate * unit) and weight.

    The samples' x, sd and counts are joined end to end. A row of `starts` says where they begin.
    """
    cdef SmallSample sample = SmallSample()
    cdef Py_ssize_t k
    sample.work = &work[0]
    sample.arguments.rate = Column(&sample.rate, 0)
    sample.arguments.weight = sample.arguments.level = Column(&sample.weight, 0)
    with nogil:
        for k in range(out.shape[0]):
            sample.size, sample.weight = starts[k + 1, 0] - starts[k, 0], 0
            sample.arguments.x = piece(&x[0], starts[k, 0], starts[k + 1, 0])
            sample.arguments.sd = piece(&sd[0], starts[k, 1], starts[k + 1, 1])
            sample.counts = piece(&counts[0], starts[k, 2], starts[k + 1, 2])
            memcpy(&sample.settings, &settings[k, 0], sizeof(Settings))
            out[k, 0] = find_place(sample, sample.settings.low, sample.settings.high)
            sample.height(out[k, 0])
            out[k, 1] = sample.weight
