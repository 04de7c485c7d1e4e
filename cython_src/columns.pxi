# Arguments that have one value for each observation, or one for all.

cimport cython
from cpython.buffer cimport PyBUF_SIMPLE, PyBUF_WRITABLE, PyBuffer_Release, PyObject_GetBuffer

cdef object ndarray, empty, FLOAT64
from numpy import dtype, empty, ndarray
FLOAT64 = dtype(float)


cdef struct Column:
    const double* data
    Py_ssize_t step  # 0 if one value serves every observation


@cython.final
@cython.freelist(8)
@cython.no_gc
cdef class Floats:
    # A float, or a contiguous array of them. It is several times as quick to make as a memoryview,
    # which a kernel on a few hundred values feels.
    cdef object owner
    cdef double number
    cdef double* data
    cdef Py_ssize_t size

    cdef inline Column column(self) noexcept:
        return Column(self.data, self.size > 1)


cdef Floats floats(object value, int flags=PyBUF_SIMPLE):
    cdef Floats made = Floats.__new__(Floats)
    cdef Py_buffer view
    if isinstance(value, float) or not isinstance(value, ndarray):
        made.number = value
        made.data, made.size = &made.number, 1
        return made
    if value.dtype is not FLOAT64 and value.dtype != FLOAT64:
        raise TypeError(f"a kernel needs float64, not {value.dtype}")
    PyObject_GetBuffer(value, &view, flags)
    made.owner, made.data, made.size = value, <double*>view.buf, view.len // sizeof(double)
    PyBuffer_Release(&view)  # the owner keeps the memory
    if <size_t>made.data % sizeof(double):
        if flags & PyBUF_WRITABLE:
            raise ValueError("a kernel cannot write to a misaligned array")
        return floats(value.copy())
    return made


cdef Floats new_floats(object shape):
    return floats(empty(shape), PyBUF_WRITABLE)
