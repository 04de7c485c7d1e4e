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


cdef void combine_rows(const double[:, ::1] rows, const double* weights, double* out) noexcept nogil:
    cdef Py_ssize_t i, j
    cdef const double* row
    cdef double weight
    memset(out, 0, rows.shape[1] * sizeof(double))
    for j in range(rows.shape[0]):
        row, weight = &rows[j, 0], weights[j]
        for i in range(rows.shape[1]):
            out[i] += weight * row[i]


cdef void fit_chances(
    const double[:, ::1] design, const double* state, double* residuals, double* variances
) noexcept nogil:
    # Each is over n. A residual is the chance of the class that was not seen.
    cdef Py_ssize_t i, n = design.shape[1]
    cdef double odds, likelier, share = 1.0 / n
    combine_rows(design, state, residuals)
    for i in range(n):
        odds = vexp(-fabs(residuals[i]))
        likelier = 1 / (1 + odds)
        variances[i] = share * odds * likelier * likelier
        residuals[i] = share * likelier * choose(residuals[i] > 0, odds, 1.0)


def logistic_fit(const double[:, ::1] design, const double[::1] state, double[:, ::1] out):
    """Set the first two rows of `out` to the residuals and the variances, each over n."""
    fit_chances(design, &state[0], &out[0, 0], &out[1, 0])


def logistic_correct(
    const double[:, ::1] design, const double[:, ::1] penalty, const double[:, ::1] inverse,
    const double[::1] condition, double level, const double[::1] column, double[::1] state,
    double[:, ::1] work, double[::1] errors,
):
    """Solve for a state in place, with an inverse Jacobian from nearby. Return whether that worked.

    The equations are eq. 4.7, whose pull and bend are the rows of `penalty`, and then
    condition @ state + column @ residuals = level. `column` may be None.
    """
    cdef Py_ssize_t j, last = design.shape[0], n = design.shape[1]
    cdef bint has_column = column is not None
    cdef double* residuals = &work[0, 0]
    cdef double change, size, largest, previous = INFINITY
    with nogil:
        while True:
            fit_chances(design, &state[0], residuals, &work[1, 0])
            for j in range(last):
                errors[j] = state[last] * penalty[0, j] - penalty[1, j] * state[j]
                errors[j] -= dot(&design[j, 0], residuals, n)
            errors[last] = dot(&condition[0], &state[0], last + 1) - level
            if has_column:
                errors[last] += dot(&column[0], residuals, n)
            largest = size = 0
            for j in range(last + 1):
                change = dot(&inverse[j, 0], &errors[0], last + 1)
                state[j] -= change
                largest, size = larger(largest, fabs(change)), larger(size, fabs(state[j]))
            if not 1e-12 * (1 + size) < largest < 0.3 * previous:  # done, or too slow
                break
            previous = largest
    return largest < 1e-9 * (1 + size) and not isnan(state[0])


def logistic_bounds(
    const double[:, ::1] columns, const double[:, ::1] design, const Py_ssize_t[::1] places,
    const double[:, ::1] bounds, const double[::1] state, const double[::1] tangent,
    double[:, ::1] work,
):
    """See how far each variable's position is within lambda times its two bounds.

    `places` has each variable's row in the design, or 0. Return the least slack. With a tangent,
    also return how far along it the first bound is met, with its side and variable; and the
    likelihood's curvature along it, per unit of mean square change in the log odds.
    """
    cdef Py_ssize_t i, j, side, nearest_side = 0, nearest = 0
    cdef Py_ssize_t last = design.shape[0], n = design.shape[1]
    cdef double position, speed = 0, inward, slack, rate, least = INFINITY, reach = INFINITY
    cdef double curvature = INFINITY, squares
    cdef double* residuals = &work[0, 0]
    cdef double* drifts = &work[1, 0]
    cdef double* moves = &work[2, 0]
    cdef bint is_moving = tangent is not None
    with nogil:
        fit_chances(design, &state[0], residuals, drifts)
        if is_moving:
            combine_rows(design, &tangent[0], moves)
            for i in range(n):
                drifts[i] *= -moves[i]
            squares = dot(moves, moves, n) / n
            if squares > 1e-14:
                curvature = -dot(drifts, moves, n) / squares
        for j in range(columns.shape[0]):
            position = state[places[j]] if places[j] else dot(&columns[j, 0], residuals, n)
            if is_moving:
                speed = tangent[places[j]] if places[j] else dot(&columns[j, 0], drifts, n)
            for side in range(2):
                if fabs(bounds[side, j]) == INFINITY:
                    continue
                inward = 1 - 2 * side
                slack = inward * (position - state[last] * bounds[side, j])
                least = smaller(least, slack)
                rate = inward * (speed - tangent[last] * bounds[side, j]) if is_moving else 0
                if rate < -1e-10 and larger(slack, 0.0) / -rate < reach:
                    reach, nearest_side, nearest = larger(slack, 0.0) / -rate, side, j
    return least, reach, (nearest_side, nearest), curvature
