# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True
# cython: initializedcheck=False, auto_pickle=False, binding=False
"""R's random stream, and the draws that R makes from it.

It is compiled once, with no fused multiplications, so that it rounds as R does. It keeps the GIL,
which is the lock on the one stream that all threads share.
"""

import os

from cpython.exc cimport PyErr_CheckSignals
from libc.math cimport INFINITY, M_PI, NAN, copysign, exp, expm1, fabs, floor, lgamma, log, log1p
from libc.math cimport pow, sqrt, tan
from libc.stdint cimport uint32_t, uint64_t
from libc.string cimport memcpy, memmove

include "columns.pxi"
include "twister.pxi"
include "continuous.pxi"
include "counts.pxi"
include "choices.pxi"


cdef struct State:
    # The generator, and the constants of the distributions that were last drawn from.
    Twister twister
    Gamma gamma, added_gamma
    Beta beta
    Poisson poisson
    Binomial binomial

ctypedef double (*Variate)(State* state, double first, double second) noexcept


# R draws nothing for a distribution that is one point.

cdef double draw_uniform(State* state, double low, double high) noexcept:
    return low + (high - low) * uniform(&state.twister) if low < high else low


cdef double draw_normal(State* state, double mean, double sd) noexcept:
    return mean + sd * normal(&state.twister) if sd else mean


cdef double draw_exponential(State* state, double rate, double unused) noexcept:
    return (1 / rate) * exponential(&state.twister)


cdef double draw_gamma(State* state, double shape, double scale) noexcept:
    return scale * gamma(&state.twister, &state.gamma, shape) if scale else 0


cdef double draw_chi_squared(State* state, double df, double ncp) noexcept:
    # Non-centrality adds two degrees of freedom for each event of a Poisson count.
    cdef double added = 0
    if ncp:
        added = gamma(&state.twister, &state.added_gamma, draw_poisson(state, ncp / 2, 0))
    return 2 * (added + gamma(&state.twister, &state.gamma, df / 2))


cdef double draw_student(State* state, double df, double unused) noexcept:
    cdef double z = normal(&state.twister)
    return z if df == INFINITY else z / sqrt(draw_chi_squared(state, df, 0) / df)


cdef double draw_beta(State* state, double first, double second) noexcept:
    return beta(&state.twister, &state.beta, first, second)


cdef double draw_weibull(State* state, double shape, double scale) noexcept:
    return scale * pow(-log(uniform(&state.twister)), 1 / shape) if scale else 0


cdef double draw_cauchy(State* state, double location, double scale) noexcept:
    return location + scale * tan(M_PI * uniform(&state.twister)) if scale else location


cdef double draw_poisson(State* state, double mean, double unused) noexcept:
    return poisson(&state.twister, &state.poisson, mean)


cdef double draw_binomial(State* state, double size, double chance) noexcept:
    return binomial(&state.twister, &state.binomial, size, chance)


cdef class Distribution:
    cdef Variate variate


cdef Distribution distribution(Variate variate):
    cdef Distribution made = Distribution()
    made.variate = variate
    return made


UNIFORM, NORMAL = distribution(draw_uniform), distribution(draw_normal)
EXPONENTIAL, GAMMA = distribution(draw_exponential), distribution(draw_gamma)
CHI_SQUARED, STUDENT = distribution(draw_chi_squared), distribution(draw_student)
BETA, WEIBULL = distribution(draw_beta), distribution(draw_weibull)
CAUCHY, POISSON = distribution(draw_cauchy), distribution(draw_poisson)
BINOMIAL = distribution(draw_binomial)


cdef class Stream:
    """One generator. Until it is seeded, it starts from the system's randomness."""

    cdef State state
    cdef bint is_seeded
    #: "Rejection", or "Rounding" as before R 3.6.
    cdef public str sample_kind

    def __init__(self):
        self.sample_kind = "Rejection"

    def seed(self, uint32_t seed):
        """As R's set.seed."""
        seed_twister(&self.state.twister, seed)
        self.is_seeded = True

    cdef Twister* twister(self) except NULL:
        if not self.is_seeded:
            self.restore(os.urandom(sizeof(Twister)))
            self.state.twister.position = WORDS
        return &self.state.twister

    def saved(self):
        """Return the generator's state, for `restore`."""
        return (<char*>self.twister())[:sizeof(Twister)]

    def restore(self, bytes saved):
        if len(saved) != sizeof(Twister):
            raise ValueError("that is not a saved state")
        memcpy(&self.state.twister, <char*>saved, sizeof(Twister))
        self.is_seeded = True

    def draw(self, Distribution source not None, Py_ssize_t size, first, second=0.0):
        """Return draws. Each parameter has one value, or one for each draw."""
        cdef Floats firsts = floats(first), seconds = floats(second), out = new_floats(size)
        cdef Column a = firsts.column(), b = seconds.column()
        cdef Py_ssize_t i
        self.twister()
        for i in range(size):
            out.data[i] = source.variate(&self.state, a.data[i * a.step], b.data[i * b.step])
            if not ~i & 0xFFFFF:
                PyErr_CheckSignals()
        return out.owner

    def choose(self, Py_ssize_t n, bint replace, Py_ssize_t[::1] out):
        """Fill `out` with draws from range(n), with equal chances."""
        choose_equally(self.twister(), self.sample_kind == "Rounding", n, replace, out)

    def choose_by_alias(self, double[::1] chances, Py_ssize_t[::1] out):
        """As `choose` with replacement, by Walker's method. It overwrites the chances."""
        choose_by_alias(self.twister(), self.sample_kind == "Rounding", chances, out)

    def choose_by_search(self, double[::1] chances, bint replace, Py_ssize_t[::1] out):
        """As `choose`, by a search from the likeliest. It overwrites the chances."""
        choose_by_search(self.twister(), chances, replace, out)
