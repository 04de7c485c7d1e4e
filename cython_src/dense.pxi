# A block of log densities that is in memory, with a row for each atom.

@Aligning
def column_peaks(const double[:, ::1] logs, Py_ssize_t[::1] best, double[::1] height):
    """Find each column's highest entry, and its first row. A NaN makes the height NaN."""
    cdef double[BLOCK] top, place
    cdef const double* row
    cdef Py_ssize_t block, start, size, i, k
    with nogil:
        for block in range(block_count(logs.shape[1])):
            start = block * BLOCK
            size = min(<Py_ssize_t>BLOCK, logs.shape[1] - start)
            fill(top, -INFINITY)
            fill(place, 0)
            for k in range(logs.shape[0]):
                row = &logs[k, start]
                for i in range(size):
                    place[i] = choose(row[i] > top[i], <double>k, place[i])
                    top[i] = choose((row[i] > top[i]) | (row[i] != row[i]), row[i], top[i])
            for i in range(size):
                best[start + i], height[start + i] = <Py_ssize_t>place[i], top[i]


@Aligning
def scale_columns(
    const double[:, ::1] logs, const double[::1] height, double[:, ::1] out, Py_ssize_t start
):
    """Set out[k, start + i] to exp(logs[k, i] - height[i]), or to 0 if the height is -inf."""
    cdef const double* row
    cdef double* scaled
    cdef Py_ssize_t i, k
    with nogil:
        for k in range(logs.shape[0]):
            row, scaled = &logs[k, 0], &out[k, start]
            for i in range(logs.shape[1]):
                scaled[i] = vexp(row[i] - height[i])
