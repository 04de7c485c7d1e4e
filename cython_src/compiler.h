/* Everything that depends on the compiler. Each extension only makes the code faster, and has a
 * fallback in ISO C11. Define EBAYESTHRESH_ISO_C to use the fallbacks with any compiler. */
#ifndef EBAYESTHRESH_COMPILER_H
#define EBAYESTHRESH_COMPILER_H

#include <stdint.h>

#if defined(EBAYESTHRESH_ISO_C)
#elif defined(_MSC_VER)
#define USE_MSVC
#include <intrin.h>
#elif defined(__GNUC__) /* and clang */
#define USE_GNU
#endif

#if defined(USE_GNU)
#define ALWAYS_INLINE static inline __attribute__((always_inline))
#elif defined(USE_MSVC)
#define ALWAYS_INLINE static __forceinline
#else
#define ALWAYS_INLINE static inline
#endif

#if defined(USE_GNU)
#define UNROLL _Pragma("GCC unroll 16")
#else
#define UNROLL
#endif

/* A hint to load the cache line at an address, which need not be valid. */
ALWAYS_INLINE void prefetch(uintptr_t address) {
#if defined(USE_GNU)
    __builtin_prefetch((const void *)address);
#elif defined(USE_MSVC) && defined(_M_X64)
    _mm_prefetch((const char *)address, _MM_HINT_T0);
#else
    (void)address;
#endif
}

/* The place of the lowest bit that is set, in a mask that is not zero. */
ALWAYS_INLINE int lowest_bit(uint64_t mask) {
#if defined(USE_GNU)
    return __builtin_ctzll(mask);
#elif defined(USE_MSVC) && defined(_WIN64)
    unsigned long place;
    _BitScanForward64(&place, mask);
    return (int)place;
#else
    int place = 0;
    while (!((mask >> place) & 1)) place++;
    return place;
#endif
}

/* row += (1, d, d^2, d^3) */
ALWAYS_INLINE void add_powers(double *row, double d) {
#if defined(USE_GNU) /* Horner's rule on a vector needs no shuffles */
    typedef double four __attribute__((vector_size(32), aligned(8), may_alias));
    four powers = (four){0, 0, 0, 1} * d + (four){0, 0, 1, 0};
    *(four *)row += (powers * d + (four){0, 1, 0, 0}) * d + (four){1, 0, 0, 0};
#else
    row[0] += 1;
    row[1] += d;
    row[2] += d * d;
    row[3] += d * d * d;
#endif
}

static inline int has_bits(uint64_t value, uint64_t bits) { return (value & bits) == bits; }

/* 0, 1 or 2: the processor and system run plain code, AVX2 with FMA, or AVX-512. */
static inline int vector_level(void) {
#if defined(USE_GNU) && defined(__x86_64__)
    if (!(__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma"))) return 0;
    return __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512cd") &&
           __builtin_cpu_supports("avx512dq") && __builtin_cpu_supports("avx512vl") &&
           __builtin_cpu_supports("avx512bw") ? 2 : 1;
#elif defined(USE_MSVC) && defined(_M_X64)
    /* The bits are those of Intel's manual, volume 1, sections 14.3 and 15.2. */
    enum { EAX, EBX, ECX, EDX };
    const uint32_t fma_osxsave_avx = 1u << 12 | 1u << 27 | 1u << 28;
    const uint32_t bmi1_avx2_bmi2 = 1u << 3 | 1u << 5 | 1u << 8; /* /arch:AVX2 emits all three */
    const uint32_t avx512_f_dq_cd_bw_vl = 1u << 16 | 1u << 17 | 1u << 28 | 1u << 30 | 1u << 31;
    const uint32_t saves_ymm = 0x06, saves_zmm = 0xe6; /* the system keeps these registers */
    int highest[4], basic[4], extended[4];
    __cpuidex(highest, 0, 0);
    __cpuidex(basic, 1, 0);
    if (highest[EAX] < 7 || !has_bits((uint32_t)basic[ECX], fma_osxsave_avx)) return 0;
    __cpuidex(extended, 7, 0);
    uint64_t saved = _xgetbv(0), features = (uint32_t)extended[EBX];
    if (!(has_bits(saved, saves_ymm) && has_bits(features, bmi1_avx2_bmi2))) return 0;
    return has_bits(saved, saves_zmm) && has_bits(features, avx512_f_dq_cd_bw_vl) ? 2 : 1;
#else
    return 0;
#endif
}

#endif
