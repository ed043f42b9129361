/* The exponential and the root of a vector, to about one unit in the last place. libm has no vector forms of them, and
 * its scalar ones may set errno. */
#ifndef RKHSPI_FUNCTIONS_H
#define RKHSPI_FUNCTIONS_H

#include "rkhspi_vector.h"

#define RKHSPI_LOG2_E RKHSPI_REAL(1.4426950408889634)

/* Past this many halvings a number is zero to working precision, yet its products are no subnormals, which are slow. */
#ifdef RKHSPI_SINGLE
#define RKHSPI_MOST_HALVINGS 58.0f
#define RKHSPI_ROOT_SEED 0x5F375A86u
#else
#define RKHSPI_MOST_HALVINGS 433.0
#define RKHSPI_ROOT_SEED 0x5FE6EB50C7B537A9u
#endif

/* The whole number nearest to x, for x from 0 to RKHSPI_MOST_HALVINGS. Adding and subtracting a large number would do
 * too, but flags that let the compiler regroup sums remove that without a sign. */
RKHSPI_INLINE rkhspi_vector rkhspi_round(rkhspi_vector x)
{
#if RKHSPI_VECTOR_BYTES == 64
    return _mm512_roundscale_pd(x, _MM_FROUND_TO_NEAREST_INT | _MM_FROUND_NO_EXC);
#elif defined(RKHSPI_X86)
    return RKHSPI_X86(round)(x, _MM_FROUND_TO_NEAREST_INT | _MM_FROUND_NO_EXC);
#elif RKHSPI_VECTOR_BYTES
    return __builtin_convertvector(__builtin_convertvector(x + RKHSPI_REAL(0.5), rkhspi_vector_int), rkhspi_vector);
#else
    return (rkhspi_real)(int32_t)(x + RKHSPI_REAL(0.5));
#endif
}

/* x 2^n for a whole number n from -RKHSPI_MOST_HALVINGS to 0. */
RKHSPI_INLINE rkhspi_vector rkhspi_scale(rkhspi_vector x, rkhspi_vector n)
{
#if RKHSPI_VECTOR_BYTES == 64
    return _mm512_scalef_pd(x, n);
#else
    /* Numbers of this size have steps of one, so the lowest bits of the sum hold the exponent that is wanted. */
    const rkhspi_real steps_of_one = (rkhspi_real)(((rkhspi_bits)1 << RKHSPI_MANTISSA_BITS) + RKHSPI_EXPONENT_BIAS);
    rkhspi_vector_word power;
    power.real = steps_of_one + n;
    power.bits <<= RKHSPI_MANTISSA_BITS;
    return x * power.real;
#endif
}

/* A step of Horner's rule. */
RKHSPI_INLINE rkhspi_vector rkhspi_horner(rkhspi_vector sum, rkhspi_vector x, rkhspi_real coefficient)
{
    return rkhspi_fma(sum, x, rkhspi_all(coefficient));
}

/* 2^-f for f from -1/2 to 1/2. (2^-f - 1)/f is a Chebyshev fit, whose even and odd powers form two short chains. */
RKHSPI_INLINE rkhspi_vector rkhspi_fractional_halving(rkhspi_vector f)
{
    const rkhspi_vector f2 = f * f;
#ifdef RKHSPI_SINGLE
    rkhspi_vector even = rkhspi_horner(rkhspi_all(-1.33908634e-03f), f2, -5.55035711e-02f);
    rkhspi_vector odd = rkhspi_horner(rkhspi_all(1.54531629e-04f), f2, 9.61808256e-03f);
    even = rkhspi_horner(even, f2, -6.93147188e-01f);
    odd = rkhspi_horner(odd, f2, 2.40226508e-01f);
#else
    rkhspi_vector even = rkhspi_horner(rkhspi_all(-4.4549605981865186e-10), f2, -1.0178062445845774e-07);
    rkhspi_vector odd = rkhspi_horner(rkhspi_all(7.072585949269223e-09), f2, 1.321544258792169e-06);
    even = rkhspi_horner(even, f2, -1.525273382983612e-05);
    odd = rkhspi_horner(odd, f2, 0.0001540353044173605);
    even = rkhspi_horner(even, f2, -0.0013333558146416936);
    odd = rkhspi_horner(odd, f2, 0.009618129107606888);
    even = rkhspi_horner(even, f2, -0.0555041086648216);
    odd = rkhspi_horner(odd, f2, 0.24022650695910097);
    even = rkhspi_horner(even, f2, -0.6931471805599453);
#endif
    return rkhspi_horner(rkhspi_fma(odd, f, even), f, 1);
}

/* 2^-x for x >= 0. Callers fold the factor RKHSPI_LOG2_E of an exponential into one that they have anyway. */
RKHSPI_INLINE rkhspi_vector rkhspi_halvings(rkhspi_vector x)
{
    const rkhspi_vector capped = rkhspi_min(x, rkhspi_all(RKHSPI_MOST_HALVINGS));
    const rkhspi_vector whole = rkhspi_round(capped);
    return rkhspi_scale(rkhspi_fractional_halving(capped - whole), -whole);
}

/* Makes an estimate y of 1/sqrt(x) right to four times as many digits. With e = 1 - x y^2 the root is y (1 - e)^(-1/2),
 * and this is its series up to e^3. */
RKHSPI_INLINE rkhspi_vector rkhspi_refine_inverse_root(rkhspi_vector x, rkhspi_vector y)
{
    const rkhspi_vector e = rkhspi_horner(-(x * y), y, 1);
    rkhspi_vector series = rkhspi_horner(rkhspi_all(RKHSPI_REAL(0.3125)), e, RKHSPI_REAL(0.375));
    series = rkhspi_horner(series, e, RKHSPI_REAL(0.5));
    return rkhspi_fma(y * e, series, y);
}

/* 1/sqrt(x) to at least a quarter of the digits. */
RKHSPI_INLINE rkhspi_vector rkhspi_estimate_inverse_root(rkhspi_vector x)
{
#if RKHSPI_VECTOR_BYTES == 64
    return _mm512_rsqrt14_pd(x);
#elif defined(RKHSPI_X86) && defined(RKHSPI_SINGLE)
    return _mm256_rsqrt_ps(x);
#else
    /* Halving and negating the exponent's bits is right to 4%. */
    rkhspi_vector_word word;
    word.real = x;
    word.bits = RKHSPI_ROOT_SEED - (word.bits >> 1);
    return rkhspi_refine_inverse_root(x, word.real);
#endif
}

/* 1/sqrt(x) for a positive normal x. */
RKHSPI_INLINE rkhspi_vector rkhspi_inverse_root(rkhspi_vector x)
{
    return rkhspi_refine_inverse_root(x, rkhspi_estimate_inverse_root(x));
}

/* sqrt(x) for a positive normal x. On x86 a unit of its own computes it, beside the multipliers. */
RKHSPI_INLINE rkhspi_vector rkhspi_root(rkhspi_vector x)
{
#ifdef RKHSPI_X86
    return RKHSPI_X86(sqrt)(x);
#else
    return x * rkhspi_inverse_root(x);
#endif
}

#endif
