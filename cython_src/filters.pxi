# Circular filtering with gaps between the taps, for undecimated wavelet transforms of any length.

def add_filtered(
    const double[::1] x, Py_ssize_t period, const double[::1] taps, const Py_ssize_t[::1] shifts,
    Py_ssize_t start, Py_ssize_t stop, double[::1] out,
):
    """Add sum_k taps[k] x[i + shifts[k]] to out[i] for start <= i < stop.

    x is a run of rows of length `period`, and indices wrap within a row: 0 <= shifts < period.
    """
    cdef Py_ssize_t row, size, place, straight, j, k
    cdef const double* source
    cdef double* target
    cdef double tap
    with nogil:
        while start < stop:
            row = start - start % period
            size = min(stop - start, row + period - start, 1024)  # `target` stays in cache
            target = &out[start]
            for k in range(taps.shape[0]):
                tap, place = taps[k], (start - row + shifts[k]) % period
                straight, source = min(size, period - place), &x[row + place]
                for j in range(straight):
                    target[j] += tap * source[j]
                source = &x[row]
                for j in range(size - straight):
                    target[straight + j] += tap * source[j]
            start += size
