# The normal likelihood matrix, each observation's row divided by its largest entry.

cdef inline double relative_density(double x, double precision, double nearest, double atom) noexcept nogil:
    # The difference of squares is factored, so it stays exact for far outliers.
    return vexp(-0.5 * ((nearest - atom) * precision) * (((x - atom) + (x - nearest)) * precision))


def normal_block(
    const double[::1] x, const double[::1] precision, const double[::1] nearest,
    const double[::1] atoms, double[:, ::1] out,
):
    """Fill out[j, i] with the density of x[i] at atoms[j], relative to that at nearest[i]."""
    cdef Py_ssize_t i, j
    cdef double atom
    cdef double* row
    with nogil:
        for j in range(atoms.shape[0]):
            atom, row = atoms[j], &out[j, 0]
            for i in range(x.shape[0]):
                row[i] = relative_density(x[i], precision[i], nearest[i], atom)


def normal_gradient(
    const double[::1] x, const double[::1] precision, const double[::1] nearest,
    const double[::1] atoms, const double[::1] dual, double[::1] out,
):
    """Set out = normal_block(...) @ dual, without storing the block."""
    cdef double[BLOCK] total
    cdef Py_ssize_t block, i, j, k, n = x.shape[0]
    cdef double atom
    with nogil:
        for j in range(atoms.shape[0]):
            atom = atoms[j]
            fill(total, 0)
            for block in range(block_count(n)):
                for k in range(min(<Py_ssize_t>BLOCK, n - block * BLOCK)):
                    i = block * BLOCK + k
                    total[k] += dual[i] * relative_density(x[i], precision[i], nearest[i], atom)
            out[j] = lane_total(total)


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
