/* Special functions without branches, tables or libm calls, so that loops over them vectorise.
 * Each is accurate to a few units in the last place. */
#ifndef EBAYESTHRESH_SPECIAL_H
#define EBAYESTHRESH_SPECIAL_H

#include <math.h>
#include <stdint.h>
#include <string.h>

#include "coefficients.h"
#include "compiler.h"

#define POLYNOMIAL(table, x) horner(table, sizeof(table) / sizeof(double), x)

#define BLOCK 128
#define SQRT_2PI 2.5066282746310007
#define INV_SQRT_2PI 0.3989422804014327
#define LOG_SQRT_2PI 0.9189385332046728
#define LN2_HIGH 0.6931471803691238
#define LN2_LOW 1.9082149292705877e-10

ALWAYS_INLINE uint64_t to_bits(double x) { uint64_t u; memcpy(&u, &x, 8); return u; }
ALWAYS_INLINE double from_bits(uint64_t u) { double x; memcpy(&x, &u, 8); return x; }

/* Both operands are evaluated, which is what lets the choice become a blend. */
ALWAYS_INLINE double choose(int condition, double yes, double no) { return condition ? yes : no; }
ALWAYS_INLINE double smaller(double a, double b) { return a < b ? a : b; }
ALWAYS_INLINE double larger(double a, double b) { return a > b ? a : b; }

/* Horner's rule in x^2 on the even and the odd terms: two short chains instead of a long one. */
ALWAYS_INLINE double horner(const double *table, int size, double x) {
    double square = x * x, first = table[0], second = table[1];
    UNROLL
    for (int k = 2; k + 1 < size; k += 2) {
        first = first * square + table[k];
        second = second * square + table[k + 1];
    }
    return size % 2 ? first * square + table[size - 1] + second * x : first * x + second;
}

/* exp(x) for x <= 709. It is 0 below -708, since subnormal results are slow. */
ALWAYS_INLINE double vexp(double x) {
    const double rounder = 0x1.8p52; /* adding it leaves the nearest integer in the low bits */
    double shifted = x * 1.4426950408889634 + rounder;
    double k = shifted - rounder;
    double r = x - k * LN2_HIGH - k * LN2_LOW;
    double value = from_bits(to_bits(POLYNOMIAL(EXP, r)) + (to_bits(shifted) << 52));
    return choose(x >= -708.0, value, 0.0);
}

/* log(x) for positive normal x. Zero gives about -709, not -inf. */
ALWAYS_INLINE double vlog(double x) {
    /* x = m 2^k with m in [sqrt(1/2), sqrt(2)) */
    uint64_t biased = (to_bits(x) + (to_bits(1.0) - to_bits(0.7071067811865476))) >> 52;
    double m = from_bits(to_bits(x) - (biased << 52) + to_bits(1.0));
    double k = from_bits(biased | to_bits(0x1p52)) - (0x1p52 + 1023.0);
    double t = (m - 1.0) / (m + 1.0);
    return k * LN2_HIGH + (2.0 * t * POLYNOMIAL(ATANH, t * t) + k * LN2_LOW);
}

ALWAYS_INLINE double normal_pdf(double z) { return INV_SQRT_2PI * vexp(-0.5 * z * z); }

/* The standard normal beyond y >= 0. All three fields come from one rational approximation of
 * the remainder L in Laplace's continued fraction 1 / (y + 1 / (y + L)), so none cancels. */
typedef struct {
    double mills;    /* P(Z > y) / pdf(y) */
    double excess;   /* E[Z - y | Z > y] */
    double variance; /* Var[Z | Z > y] */
} Tail;

ALWAYS_INLINE Tail normal_tail(double y) {
    int is_far = y > 1e9; /* the asymptotes are exact here, and the polynomials would overflow */
    double p = POLYNOMIAL(REMAINDER_P, y), q = POLYNOMIAL(REMAINDER_Q, y);
    double r = y * q + p;
    Tail tail;
    tail.mills = choose(is_far, 1.0, r) / choose(is_far, y, y * r + q);
    tail.excess = choose(is_far, 1.0, q) / choose(is_far, y, r);
    tail.variance = tail.excess * (choose(is_far, 2.0, p) / choose(is_far, y, q) - tail.excess);
    return tail;
}

/* (1 - h + h^2/2 - exp(-h)) / h^3 for 0 <= h <= 1 */
ALWAYS_INLINE double exp_remainder(double h) { return POLYNOMIAL(PHI3, h); }

/* Ask for the values that a scan will reach soon, so that memory works while we compute. The
 * address may be past the end of the array: it is only a hint. */
ALWAYS_INLINE void fetch_ahead(const double *now, int count) {
    for (int k = 0; k < count; k += 8) /* a cache line at a time */
        prefetch((uintptr_t)now + sizeof(double) * (4 * BLOCK + k));
}

#endif
