cdef extern from "special.h" nogil:
    enum: BLOCK  # elements per inner loop; a few such arrays fit in the first-level cache
    const double SQRT_2PI, INV_SQRT_2PI, LOG_SQRT_2PI

    ctypedef struct Tail:
        double mills, excess, variance

    unsigned long long to_bits(double x)
    double from_bits(unsigned long long bits)
    double choose(bint condition, double yes, double no)
    double smaller(double a, double b)
    double larger(double a, double b)
    double vexp(double x)
    double vlog(double x)
    double normal_pdf(double z)
    Tail normal_tail(double y)
    double exp_remainder(double h)
    void fetch_ahead(const double* now, int count)


cdef extern from "compiler.h" nogil:
    int lowest_bit(unsigned long long mask)
    void add_powers(double* row, double d)
    int vector_level()
