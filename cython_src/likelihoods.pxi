# Products with a likelihood matrix that is never stored. Its log is a sum of terms, each a
# function of a few numbers of the observation and a few of the atom: see _matrix/terms.py.

cdef enum TermKind:
    PRODUCT, SQUARE, NEARER, EXPONENTIAL, STUDENT, HUBER, NONCENTRAL

TERM_KINDS = {
    "product": PRODUCT, "square": SQUARE, "nearer": NEARER, "exponential": EXPONENTIAL,
    "student": STUDENT, "huber": HUBER, "noncentral": NONCENTRAL,
}

cdef enum:
    MOST_TERMS = 8
    MOST_COLUMNS = 64

ctypedef double Lanes[BLOCK]


cdef struct Terms:
    Py_ssize_t count, column_count
    TermKind[MOST_TERMS] kinds
    Py_ssize_t[MOST_TERMS] widths  # how many of the columns each term has
    Column[MOST_COLUMNS] columns
    # The block of observations at hand.
    Py_ssize_t size
    Lanes[MOST_COLUMNS] lanes
    # See `prepare_entries`.
    int half_powers
    Lanes at_top


cdef read_terms(Terms* terms, list described):
    # Each item is a kind and its columns, which the caller keeps alive.
    assert len(described) <= MOST_TERMS
    terms.count = terms.column_count = 0
    for kind, columns in described:
        assert terms.column_count + len(columns) <= MOST_COLUMNS
        terms.kinds[terms.count], terms.widths[terms.count] = kind, len(columns)
        terms.count += 1
        for values in columns:
            terms.columns[terms.column_count] = column(values)
            terms.column_count += 1


cdef inline void load_block(
    Terms* terms, Py_ssize_t first, Py_ssize_t offset, Py_ssize_t n
) noexcept nogil:
    # Of the n observations from `first` on, take the block that begins at `offset`.
    cdef Py_ssize_t k
    cdef Column source
    terms.size = min(<Py_ssize_t>BLOCK, n - offset)
    for k in range(terms.column_count):
        source = terms.columns[k]
        source.data += first * source.step
        copy_lanes(source, offset, terms.size, terms.lanes[k])


cdef inline double log_one_plus_square(double z) noexcept nogil:
    cdef bint huge = fabs(z) > 1e100
    cdef double total = 1 + z * z
    cdef double rounded_off = choose(total < 2, z * z - (total - 1), 0.0)
    return choose(huge, 2.0, 1.0) * vlog(choose(huge, fabs(z), total)) + rounded_off


cdef inline void add_noncentral(
    Lanes* row, Py_ssize_t width, double atom, Py_ssize_t size, double* logs
) noexcept nogil:
    # Laplace's approximation, and its correction as a Chebyshev series by Clenshaw's recurrence.
    cdef double[BLOCK] place, odd, even
    cdef double z, power, root, outer, peak
    cdef Py_ssize_t i, pair
    for i in range(size):
        z, power = row[0][i] * atom, row[1][i]
        root = choose(fabs(z) > 1e150, fabs(z), sqrt(z * z + 4 * power))
        outer = 0.5 * root + 0.5 * fabs(z)
        peak = choose(z > 0, outer, power / outer)
        logs[i] += (
            (power - 0.5) * vlog(peak) - 0.5 * vlog(root) - 0.5 * (root - peak) * (root - peak)
        )
        place[i], odd[i], even[i] = z / root, 0, 0
    for pair in range(width // 2 - 1, 0, -1):
        for i in range(size):
            odd[i] = row[2 * pair + 1][i] + 2 * place[i] * even[i] - odd[i]
            even[i] = row[2 * pair][i] + 2 * place[i] * odd[i] - even[i]
    for i in range(size):
        logs[i] += even[i] - place[i] * odd[i]


cdef inline void sum_terms(Terms* terms, const double* atom, double* logs) noexcept nogil:
    # Set `logs` for the block at hand, at one atom. That has two numbers for each term.
    cdef Lanes* row = terms.lanes
    cdef Py_ssize_t i, k, size = terms.size
    cdef double at, scale, z, inner
    cdef TermKind kind
    fill(logs, 0)
    for k in range(terms.count):
        kind, at, scale = terms.kinds[k], atom[2 * k], atom[2 * k + 1]
        if kind == PRODUCT:
            for i in range(size):
                logs[i] += choose(row[0][i] == 0, 0.0, row[0][i] * at)
        elif kind == SQUARE:
            for i in range(size):
                z = (row[0][i] - at) * scale * row[1][i]
                logs[i] -= 0.5 * z * z
        elif kind == NEARER:
            for i in range(size):
                z = ((row[0][i] - at) + (row[0][i] - row[2][i])) * row[1][i]
                logs[i] -= 0.5 * ((row[2][i] - at) * row[1][i]) * z
        elif kind == EXPONENTIAL:
            for i in range(size):
                z = row[0][i] + at
                logs[i] -= choose(z > 709, INFINITY, vexp(smaller(z, 709.0)))
        elif kind == STUDENT:
            for i in range(size):
                logs[i] -= row[2][i] * log_one_plus_square((row[0][i] - at) * row[1][i])
        elif kind == HUBER:
            for i in range(size):
                z = fabs(row[0][i] - at) * row[1][i]
                inner = smaller(z, row[2][i])
                logs[i] += inner * (0.5 * inner - z)
        else:
            add_noncentral(row, terms.widths[k], at, size, logs)
        row += terms.widths[k]


cdef inline bint is_student(Terms* terms) noexcept nogil:
    return terms.count == 1 and terms.kinds[0] == STUDENT


cdef inline void prepare_entries(Terms* terms, const double* top) noexcept nogil:
    # Student's density with a small, whole df needs no logs: it is a power of a ratio.
    cdef Py_ssize_t i, unsafe = 0
    cdef double power = terms.lanes[2][0] if is_student(terms) else 0
    terms.half_powers = 0
    if not (0 < power <= 8 and 2 * power == <int>(2 * power)):
        return
    for i in range(terms.size):
        unsafe += (terms.lanes[2][i] != power) | (top[i] < -200 * power)
        terms.at_top[i] = vexp(smaller(-top[i] / power, 200.0))
    if not unsafe:
        terms.half_powers = <int>(2 * power)


cdef inline void set_entries(
    Terms* terms, const double* atom, const double* top, double* entries
) noexcept nogil:
    # Set exp(sum - top) for the block at hand, at one atom. The other lanes become 0.
    cdef double[BLOCK] ratio
    cdef double z
    cdef Py_ssize_t i, size = terms.size
    if not terms.half_powers:
        sum_terms(terms, atom, entries)
        for i in range(size):
            entries[i] = vexp(entries[i] - top[i])
        return
    fill(entries, 0)
    for i in range(size):
        z = (terms.lanes[0][i] - atom[0]) * terms.lanes[1][i]
        ratio[i] = terms.at_top[i] / (1 + z * z)
        entries[i] = 1
    if terms.half_powers % 2:
        for i in range(size):
            entries[i] = sqrt(ratio[i])
    for _ in range(terms.half_powers // 2):
        for i in range(size):
            entries[i] *= ratio[i]


@Aligning
def likelihood_peaks(
    list described, const double[:, ::1] atoms, Py_ssize_t first, Py_ssize_t[::1] best,
    double[::1] tops,
):
    """For the observations from `first` on, find the atom with the highest sum, and that sum."""
    cdef Terms terms
    cdef double[BLOCK] logs, top, place
    cdef double at
    cdef Py_ssize_t block, i, j, n = tops.shape[0]
    read_terms(&terms, described)
    with nogil:
        for block in range(block_count(n)):
            load_block(&terms, first, block * BLOCK, n)
            fill(top, -INFINITY)
            fill(place, 0)
            fill(logs, 0)
            for j in range(atoms.shape[0]):
                if is_student(&terms):  # the nearest atom is the likeliest
                    at = atoms[j, 0]
                    for i in range(terms.size):
                        logs[i] = -fabs((terms.lanes[0][i] - at) * terms.lanes[1][i])
                else:
                    sum_terms(&terms, &atoms[j, 0], logs)
                for i in range(BLOCK):
                    place[i] = larger(place[i], choose(logs[i] > top[i], <double>j, 0.0))
                    top[i] = larger(logs[i], top[i])
            if is_student(&terms):
                for i in range(terms.size):
                    top[i] = -terms.lanes[2][i] * log_one_plus_square(top[i])
            for i in range(terms.size):
                best[block * BLOCK + i], tops[block * BLOCK + i] = <Py_ssize_t>place[i], top[i]


@Aligning
def likelihood_block(
    list described, const double[:, ::1] atoms, Py_ssize_t first, const double[::1] tops,
    double[:, ::1] out,
):
    """Set out[j, i] to exp(sum - tops[i]); or, if `tops` is None, to the sum."""
    cdef Terms terms
    cdef double[BLOCK] values
    cdef Py_ssize_t block, j, n = out.shape[1]
    cdef bint in_logs = tops is None
    cdef const double* top = NULL
    read_terms(&terms, described)
    with nogil:
        for block in range(block_count(n)):
            load_block(&terms, first, block * BLOCK, n)
            if not in_logs:
                top = &tops[block * BLOCK]
                prepare_entries(&terms, top)
            for j in range(atoms.shape[0]):
                if in_logs:
                    sum_terms(&terms, &atoms[j, 0], values)
                else:
                    set_entries(&terms, &atoms[j, 0], top, values)
                memcpy(&out[j, block * BLOCK], values, terms.size * sizeof(double))


@Aligning
def likelihood_mixture(
    list described, const double[:, ::1] atoms, Py_ssize_t first, const double[::1] tops,
    const double[::1] masses, double[::1] out,
):
    """Set out = masses @ likelihood_block(...)."""
    cdef Terms terms
    cdef double[BLOCK] entries, total
    cdef Py_ssize_t block, i, j, n = tops.shape[0]
    cdef const double* top
    cdef double mass
    read_terms(&terms, described)
    with nogil:
        for block in range(block_count(n)):
            load_block(&terms, first, block * BLOCK, n)
            fill(total, 0)
            top = &tops[block * BLOCK]
            prepare_entries(&terms, top)
            for j in range(atoms.shape[0]):
                set_entries(&terms, &atoms[j, 0], top, entries)
                mass = masses[j]
                for i in range(terms.size):
                    total[i] += mass * entries[i]
            for i in range(terms.size):
                out[block * BLOCK + i] = total[i]


cdef void add_directly(
    Terms* terms, const double* atom, const double* top, const double* dual, double* out
) noexcept nogil:
    cdef double[BLOCK] entries
    cdef Py_ssize_t i
    set_entries(terms, atom, top, entries)
    for i in range(terms.size):
        entries[i] *= dual[i]
    out[0] += lane_total(entries)


cdef enum:
    RUN = 32  # the most atoms for one recurrence, whose rounding error grows as the square of this
    SWEEP = 8  # atoms for each trip over the lanes
    HEADROOM = 500  # added to the logs meanwhile, so that lower entries do not underflow
    LOWEST_LOG = -1100  # with HEADROOM, its exponential is still a normal number
    NEGLIGIBLE_LOG = -100  # an entry this small is lost in rounding, if its dual is under 1e20

LONGEST_RUN = RUN


cdef bint add_by_recurrence(
    Terms* terms, const double* atoms, Py_ssize_t count, const double* top, const double* dual,
    double* out,
) noexcept nogil:
    # Along these atoms the log is a concave quadratic, so each entry is the last one times a
    # ratio, which itself falls geometrically. Return False if an entry could underflow on the way.
    cdef double[BLOCK] value, ratio, fall
    cdef double[SWEEP][BLOCK] entries
    cdef Py_ssize_t i, j, sweep, unsafe = 0, half = count // 2, last = count - 1
    cdef double start, middle, end, slope, bend, entry, factor
    cdef double per_half = 1.0 / half, per_rest = 1.0 / (last - half), per_last = 1.0 / last
    cdef double shrink = vexp(-HEADROOM)
    cdef bint counts, negligible
    sum_terms(terms, atoms, value)
    sum_terms(terms, atoms + 2 * terms.count * half, ratio)
    sum_terms(terms, atoms + 2 * terms.count * last, fall)
    for i in range(terms.size):
        start, middle, end = value[i] - top[i], ratio[i] - top[i], fall[i] - top[i]
        slope = (middle - start) * per_half
        bend = ((end - middle) * per_rest - slope) * per_last
        counts = (start > LOWEST_LOG) & (end > LOWEST_LOG)
        negligible = larger(larger(start, end), middle) - bend * RUN * RUN / 16 < NEGLIGIBLE_LOG
        unsafe += (dual[i] > 1e20) | (not (counts | negligible))
        value[i] = choose(counts, start + HEADROOM, -INFINITY)
        ratio[i] = choose(counts, slope - bend * (half - 1), 0.0)
        fall[i] = choose(counts, 2 * bend, 0.0)
    if unsafe:
        return False
    for i in range(terms.size):
        value[i], ratio[i], fall[i] = vexp(value[i]), vexp(ratio[i]), vexp(fall[i])

    if terms.size < BLOCK:
        memset(entries, 0, sizeof(entries))
    for sweep in range((count + SWEEP - 1) // SWEEP):
        for i in range(terms.size):
            entry, factor = value[i], ratio[i]
            for j in range(SWEEP):
                entries[j][i] = dual[i] * entry
                entry *= factor
                factor *= fall[i]
            value[i], ratio[i] = entry, factor
        for j in range(min(<Py_ssize_t>SWEEP, count - SWEEP * sweep)):
            out[SWEEP * sweep + j] += shrink * lane_total(entries[j])
    return True


@Aligning
def likelihood_gradient(
    list described, const double[:, ::1] atoms, Py_ssize_t first, const double[::1] tops,
    const double[::1] duals, const Py_ssize_t[:, ::1] runs, double[::1] out,
):
    """Add likelihood_block(...) @ duals to out, for some runs of atoms.

    A run has its first atom, its length, and whether the sum is quadratic along it.
    """
    cdef Terms terms
    cdef Py_ssize_t block, run, start, count, j, n = tops.shape[0]
    cdef const double* top
    cdef const double* dual
    read_terms(&terms, described)
    with nogil:
        for block in range(block_count(n)):
            load_block(&terms, first, block * BLOCK, n)
            top, dual = &tops[block * BLOCK], &duals[block * BLOCK]
            prepare_entries(&terms, top)
            for run in range(runs.shape[0]):
                start, count = runs[run, 0], runs[run, 1]
                if runs[run, 2] and 8 <= count <= RUN:
                    if add_by_recurrence(&terms, &atoms[start, 0], count, top, dual, &out[start]):
                        continue
                for j in range(start, start + count):
                    add_directly(&terms, &atoms[j, 0], top, dual, &out[j])
