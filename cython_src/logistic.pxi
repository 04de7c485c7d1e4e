# The inner loops of GPLUS for logistic regression. Each row of a design is a predictor times the
# sign of the response, and a state is the design's coefficients and then lambda.

cdef inline double dot(const double* a, const double* b, Py_ssize_t n) noexcept nogil:
    cdef double[16] lanes
    cdef double total = 0
    cdef Py_ssize_t i, k
    for k in range(16):
        lanes[k] = 0
    for i in range(n // 16):
        for k in range(16):
            lanes[k] += a[16 * i + k] * b[16 * i + k]
    for i in range(n - n % 16, n):
        total += a[i] * b[i]
    for k in range(4):
        total += (lanes[k] + lanes[k + 4]) + (lanes[k + 8] + lanes[k + 12])
    return total


cdef enum:
    STRETCH = 512  # observations at a time, so that a long design is read from memory once


cdef void combine_rows(
    const double[:, ::1] rows, const double* weights, Py_ssize_t start, Py_ssize_t size, double* out
) noexcept nogil:
    cdef Py_ssize_t i, j
    cdef const double* row
    cdef double weight
    memset(out, 0, size * sizeof(double))
    for j in range(rows.shape[0]):
        row, weight = &rows[j, start], weights[j]
        for i in range(size):
            out[i] += weight * row[i]


cdef Py_ssize_t fit_chances(
    const double[:, ::1] design, const double* state, Py_ssize_t start, double* residuals,
    double* variances,
) noexcept nogil:
    # For the stretch from `start`, whose size is returned. Each result is over n. A residual is
    # the chance of the class that was not seen.
    cdef Py_ssize_t i, size = min(<Py_ssize_t>STRETCH, design.shape[1] - start)
    cdef double odds, likelier, share = 1.0 / design.shape[1]
    combine_rows(design, state, start, size, residuals)
    for i in range(size):
        odds = vexp(-fabs(residuals[i]))
        likelier = 1 / (1 + odds)
        variances[i] = share * odds * likelier * likelier
        residuals[i] = share * likelier * choose(residuals[i] > 0, odds, 1.0)
    return size


@Aligning
def logistic_variances(const double[:, ::1] design, const double[::1] state, double[::1] out):
    """Set `out` to the variances of the responses, each over n."""
    cdef double[STRETCH] residuals
    cdef Py_ssize_t start = 0
    with nogil:
        while start < out.shape[0]:
            start += fit_chances(design, &state[0], start, residuals, &out[start])


@Aligning
def logistic_correct(
    const double[:, ::1] design, const double[:, ::1] penalty, const double[:, ::1] inverse,
    const double[::1] condition, double level, const double[::1] column, double[::1] state,
    double[::1] errors,
):
    """Solve for a state in place, with an inverse Jacobian from nearby. Return whether that worked.

    The equations are eq. 4.7, whose pull and bend are the rows of `penalty`, and then
    condition @ state + column @ residuals = level. `column` may be None.
    """
    cdef Py_ssize_t j, start, count, last = design.shape[0]
    cdef bint has_column = column is not None
    cdef double[STRETCH] residuals, variances
    cdef double change, size, largest, previous = INFINITY
    with nogil:
        while True:
            for j in range(last):
                errors[j] = state[last] * penalty[0, j] - penalty[1, j] * state[j]
            errors[last], start = dot(&condition[0], &state[0], last + 1) - level, 0
            while start < design.shape[1]:
                count = fit_chances(design, &state[0], start, residuals, variances)
                for j in range(last):
                    errors[j] -= dot(&design[j, start], residuals, count)
                if has_column:
                    errors[last] += dot(&column[start], residuals, count)
                start += count
            largest = size = 0
            for j in range(last + 1):
                change = dot(&inverse[j, 0], &errors[0], last + 1)
                state[j] -= change
                largest, size = larger(largest, fabs(change)), larger(size, fabs(state[j]))
            if not 1e-12 * (1 + size) < largest < 0.3 * previous:  # done, or too slow
                break
            previous = largest
    return largest < 1e-9 * (1 + size) and not isnan(state[0])


@Aligning
def logistic_bounds(
    const double[:, ::1] columns, const double[:, ::1] design, const Py_ssize_t[::1] places,
    const double[:, ::1] bounds, const double[::1] state, const double[::1] tangent,
    double[:, ::1] work,
):
    """See how far each variable's position is within lambda times its two bounds.

    `places` has each variable's row in the design, or 0, and `work` is room for two numbers a
    variable. Return four things, of which the last three need a tangent:

    - the least slack;
    - how far along the tangent the first bound is met;
    - that bound's side and variable;
    - the likelihood's curvature along the tangent, per unit of mean square change in the log odds.
    """
    cdef Py_ssize_t i, j, side, count, start = 0, nearest_side = 0, nearest = 0
    cdef Py_ssize_t last = design.shape[0], n = design.shape[1]
    cdef double position, speed = 0, inward, slack, rate, least = INFINITY, reach = INFINITY
    cdef double bend = 0, squares = 0
    cdef double[STRETCH] residuals, drifts, moves
    cdef bint is_moving = tangent is not None
    with nogil:
        work[:] = 0
        while start < n:
            count = fit_chances(design, &state[0], start, residuals, drifts)
            if is_moving:
                combine_rows(design, &tangent[0], start, count, moves)
                for i in range(count):
                    drifts[i] *= -moves[i]
                squares += dot(moves, moves, count) / n
                bend -= dot(drifts, moves, count)
            for j in range(columns.shape[0]):
                if not places[j]:
                    work[0, j] += dot(&columns[j, start], residuals, count)
                    work[1, j] += dot(&columns[j, start], drifts, count) if is_moving else 0
            start += count
        for j in range(columns.shape[0]):
            position = state[places[j]] if places[j] else work[0, j]
            if is_moving:
                speed = tangent[places[j]] if places[j] else work[1, j]
            for side in range(2):
                if fabs(bounds[side, j]) == INFINITY:
                    continue
                inward = 1 - 2 * side
                slack = inward * (position - state[last] * bounds[side, j])
                least = smaller(least, slack)
                rate = inward * (speed - tangent[last] * bounds[side, j]) if is_moving else 0
                if rate < -1e-10 and larger(slack, 0.0) / -rate < reach:
                    reach, nearest_side, nearest = larger(slack, 0.0) / -rate, side, j
    return least, reach, (nearest_side, nearest), bend / squares if squares > 1e-14 else INFINITY
