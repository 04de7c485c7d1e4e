# Newton's (2002) recursive estimate of a mixing distribution.

@Aligning
def predictive_recursion(
    const double[::1] z, const double[::1] steps, const double[::1] atoms, double[::1] masses,
    double[::1] work,
):
    """For each z in turn, move `masses` a step towards their posterior under unit noise."""
    cdef double[BLOCK] total
    cdef Py_ssize_t i, j, block, size, m = atoms.shape[0]
    cdef double keep, gain
    with nogil:
        for i in range(z.shape[0]):
            fill(total, 0)
            for block in range(block_count(m)):
                size = min(<Py_ssize_t>BLOCK, m - block * BLOCK)
                for j in range(size):
                    work[block * BLOCK + j] = masses[block * BLOCK + j] * larger(
                        normal_pdf(z[i] - atoms[block * BLOCK + j]), 1e-150
                    )
                    total[j] += work[block * BLOCK + j]
            keep, gain = 1 - steps[i], steps[i] / lane_total(total)
            for j in range(m):
                masses[j] = keep * masses[j] + gain * work[j]
