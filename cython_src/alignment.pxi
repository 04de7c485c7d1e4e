# C leaves reading a misaligned array undefined. numpy allows them, and they are common in whatever
# has passed through Dask's distributed scheduler: data, tasks and results. So they are caught here.


cdef object aligned(object value):
    """The value itself, or a copy whose arrays are aligned."""
    if isinstance(value, (list, tuple)):
        return [aligned(item) for item in value]
    if not isinstance(value, ndarray) or value.flags.aligned:
        return value
    copy = value.copy()
    copy.flags.writeable = False  # a kernel must fail, rather than write where nobody looks
    return copy


cdef class Aligning:
    """A kernel that reads arrays of any alignment."""

    cdef object kernel

    def __init__(self, kernel):
        self.kernel = kernel

    def __call__(self, *arguments):
        return self.kernel(*[aligned(argument) for argument in arguments])
