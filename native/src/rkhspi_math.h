/* Arithmetic for either precision. The exponential and the root are written out because compilers do not vectorize
 * calls into libm, which may set errno. */
#ifndef RKHSPI_MATH_H
#define RKHSPI_MATH_H

#include <math.h>
#include <stdint.h>

#include "rkhspi.h"

#if defined(__FAST_MATH__) || (defined(__FINITE_MATH_ONLY__) && __FINITE_MATH_ONLY__) || defined(_M_FP_FAST)
#error "Fast math removes the checks for NaN that keep the input safe. Compile this file without it."
#endif

/* Inlining lets the compiler see an exported controller's sizes as constants. */
#if defined(__GNUC__) && defined(__OPTIMIZE__) && !defined(__OPTIMIZE_SIZE__)
#define RKHSPI_INLINE static inline __attribute__((always_inline))
#else
#define RKHSPI_INLINE static inline
#endif

#ifdef RKHSPI_SINGLE
typedef uint32_t rkhspi_bits;
#define RKHSPI_REAL(number) number##f
#define RKHSPI_LIBM(name) name##f
#define RKHSPI_MANTISSA_BITS 23
#define RKHSPI_EXPONENT_BIAS 127
#define RKHSPI_ROOT_SEED 0x5F375A86u
#define RKHSPI_TINY 1e-30f
#define RKHSPI_DECAY_CAP 40.0f
#define RKHSPI_FARTHEST 1e12f
#else
typedef uint64_t rkhspi_bits;
#define RKHSPI_REAL(number) number
#define RKHSPI_LIBM(name) name
#define RKHSPI_MANTISSA_BITS 52
#define RKHSPI_EXPONENT_BIAS 1023
#define RKHSPI_ROOT_SEED 0x5FE6EB50C7B537A9u
#define RKHSPI_TINY 1e-200
#define RKHSPI_DECAY_CAP 300.0
#define RKHSPI_FARTHEST 1e100
#endif

typedef union rkhspi_word {
    rkhspi_real real;
    rkhspi_bits bits;
} rkhspi_word;

/* a b + c. In strict C99 mode GCC fuses the two only when asked. */
RKHSPI_INLINE rkhspi_real rkhspi_fma(rkhspi_real a, rkhspi_real b, rkhspi_real c)
{
#if defined(__GNUC__) && defined(RKHSPI_SINGLE) && defined(__FP_FAST_FMAF)
    return __builtin_fmaf(a, b, c);
#elif defined(__GNUC__) && !defined(RKHSPI_SINGLE) && defined(__FP_FAST_FMA)
    return __builtin_fma(a, b, c);
#else
    return a * b + c;
#endif
}

/* exp(-x) for x from 0 to RKHSPI_DECAY_CAP. */
RKHSPI_INLINE rkhspi_real rkhspi_decay(rkhspi_real x)
{
    /* -x = r - n ln 2 with |r| <= ln 2 / 2. The logarithm is split so that the first product is exact. */
    const int32_t n = (int32_t)rkhspi_fma(x, RKHSPI_REAL(1.4426950408889634), RKHSPI_REAL(0.5));
    const rkhspi_real whole = (rkhspi_real)n;
    const rkhspi_real r = rkhspi_fma(whole, RKHSPI_REAL(1.4286068203094173e-06), rkhspi_fma(whole, RKHSPI_REAL(0.693145751953125), -x));
    const rkhspi_real r2 = r * r;
    rkhspi_word scale;

    /* (exp(r) - 1 - r) / r^2, in two interleaved halves. */
#ifdef RKHSPI_SINGLE
    const rkhspi_real even = rkhspi_fma(rkhspi_fma(1.0f / 720, r2, 1.0f / 24), r2, 0.5f);
    const rkhspi_real odd = rkhspi_fma(rkhspi_fma(1.0f / 5040, r2, 1.0f / 120), r2, 1.0f / 6);
#else
    const rkhspi_real even_top = rkhspi_fma(rkhspi_fma(2.7620085455018414e-07, r2, 2.4801521302241082e-05), r2, 0.001388888891720967);
    const rkhspi_real odd_top = rkhspi_fma(rkhspi_fma(2.510038319586702e-08, r2, 2.7557268464831627e-06), r2, 0.00019841269863050506);
    const rkhspi_real even = rkhspi_fma(rkhspi_fma(even_top, r2, 0.041666666666624136), r2, 0.5000000000000001);
    const rkhspi_real odd = rkhspi_fma(rkhspi_fma(odd_top, r2, 0.008333333333330063), r2, 0.16666666666666669);
#endif
    scale.bits = (rkhspi_bits)(RKHSPI_EXPONENT_BIAS - n) << RKHSPI_MANTISSA_BITS;
    return scale.real * rkhspi_fma(rkhspi_fma(rkhspi_fma(odd, r, even), r, 1), r, 1);
}

/* 1 / sqrt(x) for positive normal x. Halving the exponent's bits is right to 4%, and each step cubes the error. */
RKHSPI_INLINE rkhspi_real rkhspi_inverse_root(rkhspi_real x)
{
    rkhspi_word y;
    rkhspi_real error;
    y.real = x;
    y.bits = RKHSPI_ROOT_SEED - (y.bits >> 1);
    error = rkhspi_fma(-x * y.real, y.real, 1);
    y.real = rkhspi_fma(y.real * error, rkhspi_fma(error, RKHSPI_REAL(0.375), RKHSPI_REAL(0.5)), y.real);
#ifndef RKHSPI_SINGLE
    error = rkhspi_fma(-x * y.real, y.real, 1);
    y.real = rkhspi_fma(y.real * error, rkhspi_fma(error, 0.375, 0.5), y.real);
#endif

    /* A plain Newton step is enough for the last digits. */
    error = rkhspi_fma(-x * y.real, y.real, 1);
    return rkhspi_fma(RKHSPI_REAL(0.5) * y.real, error, y.real);
}

/* The same angle within (-pi, pi]. */
RKHSPI_INLINE rkhspi_real rkhspi_wrap(rkhspi_real angle)
{
    const rkhspi_real half_turn = RKHSPI_REAL(3.141592653589793), turn = 2 * half_turn;
    if (angle > -half_turn && angle <= half_turn) {
        return angle;
    }

    angle = RKHSPI_LIBM(fmod)(angle, turn);
    return angle > half_turn ? angle - turn : angle <= -half_turn ? angle + turn : angle;
}

RKHSPI_INLINE rkhspi_real rkhspi_dot(int count, const rkhspi_real *a, const rkhspi_real *b)
{
    rkhspi_real sum = 0;
    for (int i = 0; i < count; i++) {
        sum += a[i] * b[i];
    }

    return sum;
}

RKHSPI_INLINE int rkhspi_all_finite(int count, const rkhspi_real *values)
{
    int finite = 1;
    for (int i = 0; i < count; i++) {
        finite &= isfinite(values[i]) != 0;
    }

    return finite;
}

#endif
