/* Arithmetic on single numbers, in either precision. */
#ifndef RKHSPI_MATH_H
#define RKHSPI_MATH_H

#include <math.h>
#include <stdint.h>

#include "rkhspi.h"

#if defined(__FAST_MATH__) || (defined(__FINITE_MATH_ONLY__) && __FINITE_MATH_ONLY__) || defined(_M_FP_FAST)
#error "Fast math removes the checks for NaN that keep the input safe. Compile this file without it."
#endif

/* RKHSPI_TINY keeps a root's argument above zero. RKHSPI_FARTHEST is the largest distance whose square, times any
 * likely P, is still finite. */
#ifdef RKHSPI_SINGLE
typedef uint32_t rkhspi_bits;
#define RKHSPI_REAL(number) number##f
#define RKHSPI_LIBM(name) name##f
#define RKHSPI_MANTISSA_BITS 23
#define RKHSPI_EXPONENT_BIAS 127
#define RKHSPI_TINY 1e-30f
#define RKHSPI_FARTHEST 1e12f
#else
typedef uint64_t rkhspi_bits;
#define RKHSPI_REAL(number) number
#define RKHSPI_LIBM(name) name
#define RKHSPI_MANTISSA_BITS 52
#define RKHSPI_EXPONENT_BIAS 1023
#define RKHSPI_TINY 1e-200
#define RKHSPI_FARTHEST 1e100
#endif

/* Infinity and NaN have all bits of the exponent set. A quiet NaN has the first bit of the mantissa too. */
#define RKHSPI_EXPONENT_MASK ((rkhspi_bits)(2 * RKHSPI_EXPONENT_BIAS + 1) << RKHSPI_MANTISSA_BITS)
#define RKHSPI_QUIET_BIT ((rkhspi_bits)1 << (RKHSPI_MANTISSA_BITS - 1))

/* A loop over states, inputs or features. In a private copy their number is a constant, and unrolling keeps short arrays
 * in registers. Below -O3 GCC unrolls only when asked. */
#if defined(RKHSPI_PRIVATE_COPY) && defined(__OPTIMIZE__) && defined(__GNUC__) && __GNUC__ >= 9
#define RKHSPI_FOR(i, first, end) _Pragma("GCC unroll 16") for (int i = (first); i < (end); i++)
#else
#define RKHSPI_FOR(i, first, end) for (int i = (first); i < (end); i++)
#endif

typedef union rkhspi_word {
    rkhspi_real real;
    rkhspi_bits bits;
} rkhspi_word;

/* Flags such as -fno-honor-nans turn isfinite into a constant, and define no macro that would show it. No compiler
 * may assume anything of the bits that it reads from a volatile. */
RKHSPI_INLINE int rkhspi_is_finite(rkhspi_real number)
{
    volatile rkhspi_word word;
    word.real = number;
    return (word.bits & RKHSPI_EXPONENT_MASK) != RKHSPI_EXPONENT_MASK;
}

RKHSPI_INLINE int rkhspi_is_nan(rkhspi_real number)
{
    volatile rkhspi_word word;
    word.real = number;
    const rkhspi_bits without_sign = word.bits << 1;
    return without_sign > RKHSPI_EXPONENT_MASK << 1;
}

RKHSPI_INLINE rkhspi_real rkhspi_not_a_number(void)
{
    volatile rkhspi_word word;
    word.bits = RKHSPI_EXPONENT_MASK | RKHSPI_QUIET_BIT;
    return word.real;
}

RKHSPI_INLINE int rkhspi_all_finite(int count, const rkhspi_real *numbers)
{
    int finite = 1;
    for (int i = 0; i < count; i++) {
        finite &= rkhspi_is_finite(numbers[i]);
    }

    return finite;
}

/* a b + c. In strict C99 mode GCC fuses the two only when asked. */
RKHSPI_INLINE rkhspi_real rkhspi_multiply_add(rkhspi_real a, rkhspi_real b, rkhspi_real c)
{
#if defined(__GNUC__) && defined(RKHSPI_SINGLE) && defined(__FP_FAST_FMAF)
    return __builtin_fmaf(a, b, c);
#elif defined(__GNUC__) && !defined(RKHSPI_SINGLE) && defined(__FP_FAST_FMA)
    return __builtin_fma(a, b, c);
#else
    return a * b + c;
#endif
}

RKHSPI_INLINE rkhspi_real rkhspi_larger(rkhspi_real a, rkhspi_real b)
{
    return a > b ? a : b;
}

RKHSPI_INLINE rkhspi_real rkhspi_smaller(rkhspi_real a, rkhspi_real b)
{
    return a < b ? a : b;
}

/* The same angle within (-pi, pi]. */
RKHSPI_INLINE rkhspi_real rkhspi_wrap(rkhspi_real angle)
{
    const rkhspi_real half_turn = RKHSPI_REAL(3.141592653589793);
    const rkhspi_real turn = 2 * half_turn;
    if (angle > -half_turn && angle <= half_turn) {
        return angle;
    }

    angle = RKHSPI_LIBM(fmod)(angle, turn);
    if (angle > half_turn) {
        return angle - turn;
    }

    if (angle <= -half_turn) {
        return angle + turn;
    }

    return angle;
}

RKHSPI_INLINE rkhspi_real rkhspi_dot(int count, const rkhspi_real *a, const rkhspi_real *b)
{
    rkhspi_real sum = 0;
    RKHSPI_FOR(i, 0, count) {
        sum = rkhspi_multiply_add(a[i], b[i], sum);
    }

    return sum;
}

RKHSPI_INLINE void rkhspi_fill(int count, rkhspi_real number, rkhspi_real *numbers)
{
    for (int i = 0; i < count; i++) {
        numbers[i] = number;
    }
}

/* Moves a point a share of the way to another. */
RKHSPI_INLINE void rkhspi_blend(int count, rkhspi_real share, const rkhspi_real *goal, rkhspi_real *point)
{
    RKHSPI_FOR(i, 0, count) {
        point[i] += share * (goal[i] - point[i]);
    }
}

RKHSPI_INLINE void rkhspi_copy(int count, const rkhspi_real *from, rkhspi_real *to)
{
    RKHSPI_FOR(i, 0, count) {
        to[i] = from[i];
    }
}

#endif
