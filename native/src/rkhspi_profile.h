/* The radial profiles of a value law's kernel, as functions of s = gamma r. */
#ifndef RKHSPI_PROFILE_H
#define RKHSPI_PROFILE_H

#include "rkhspi_functions.h"

/* A profile phi0 = factor a0, with phi1 = phi0'/r = factor a1 and phi2 = phi1'/r = factor a2. Once the common factor
 * is out, much of the rest is constant, and the compiler drops a third of a term's products. */
typedef struct rkhspi_radial {
    rkhspi_vector factor, a0, a1, a2;
} rkhspi_radial;

/* exp(-s^2). */
RKHSPI_INLINE rkhspi_radial rkhspi_gaussian(rkhspi_real gamma2, rkhspi_vector r2)
{
    rkhspi_radial radial;
    radial.factor = rkhspi_halvings(RKHSPI_LOG2_E * gamma2 * r2);
    radial.a0 = rkhspi_all(1);
    radial.a1 = rkhspi_all(-2 * gamma2);
    radial.a2 = rkhspi_all(4 * gamma2 * gamma2);
    return radial;
}

/* 1/sqrt(1 + s^2). */
RKHSPI_INLINE rkhspi_radial rkhspi_inverse_multiquadric(rkhspi_real gamma2, rkhspi_vector r2)
{
    rkhspi_radial radial;
    radial.factor = rkhspi_inverse_root(rkhspi_horner(r2, rkhspi_all(gamma2), 1));
    radial.a0 = rkhspi_all(1);
    radial.a1 = -gamma2 * radial.factor * radial.factor;
    radial.a2 = 3 * radial.a1 * radial.a1;
    return radial;
}

/* 1/(1 + s^2). */
RKHSPI_INLINE rkhspi_radial rkhspi_inverse_quadratic(rkhspi_real gamma2, rkhspi_vector r2)
{
    rkhspi_radial radial;
    radial.factor = 1 / rkhspi_horner(r2, rkhspi_all(gamma2), 1);
    radial.a0 = rkhspi_all(1);
    radial.a1 = -2 * gamma2 * radial.factor;
    radial.a2 = 2 * radial.a1 * radial.a1;
    return radial;
}

/* At a center s^2 is tiny instead of zero, so that 1/s is finite. The term that it multiplies vanishes faster. */
RKHSPI_INLINE rkhspi_vector rkhspi_squared_s(rkhspi_real gamma2, rkhspi_vector r2)
{
    return rkhspi_horner(r2, rkhspi_all(gamma2), RKHSPI_TINY);
}

/* exp(-s) (1 + s). */
RKHSPI_INLINE rkhspi_radial rkhspi_matern32(rkhspi_real gamma2, rkhspi_vector r2)
{
    const rkhspi_vector s2 = rkhspi_squared_s(gamma2, r2);
    const rkhspi_vector inverse_s = rkhspi_inverse_root(s2);
    const rkhspi_vector s = s2 * inverse_s;
    rkhspi_radial radial;
    radial.factor = rkhspi_halvings(RKHSPI_LOG2_E * s);
    radial.a0 = 1 + s;
    radial.a1 = rkhspi_all(-gamma2);
    radial.a2 = gamma2 * gamma2 * inverse_s;
    return radial;
}

/* exp(-s) (3 + 3 s + s^2). */
RKHSPI_INLINE rkhspi_radial rkhspi_matern52(rkhspi_real gamma2, rkhspi_vector r2)
{
    const rkhspi_vector s = rkhspi_root(rkhspi_squared_s(gamma2, r2));
    rkhspi_radial radial;
    radial.factor = rkhspi_halvings(RKHSPI_LOG2_E * s);
    radial.a0 = rkhspi_horner(s + 3, s, 3);
    radial.a1 = rkhspi_horner(rkhspi_all(-gamma2), s, -gamma2);
    radial.a2 = rkhspi_all(gamma2 * gamma2);
    return radial;
}

/* (1 - s)^m ((m^2 - 1) s^2 + 3 m s + 3) up to s = 1, and zero beyond. */
RKHSPI_INLINE rkhspi_radial rkhspi_wendland(rkhspi_real gamma2, int dimension, rkhspi_vector r2)
{
    /* The least exponent that keeps the function positive definite in this dimension. */
    const int exponent = dimension / 2 + 5;
    const rkhspi_real m = (rkhspi_real)exponent;
    const rkhspi_real slope = (m + 2) * (m + 1) * gamma2;
    const rkhspi_vector s = rkhspi_min(rkhspi_root(rkhspi_squared_s(gamma2, r2)), rkhspi_all(1));
    const rkhspi_vector gap = 1 - s;
    rkhspi_radial radial;
    radial.factor = gap;
    RKHSPI_FOR(k, 1, exponent - 2) {
        radial.factor *= gap;
    }

    radial.a0 = gap * gap * rkhspi_horner(rkhspi_horner(rkhspi_all(m * m - 1), s, 3 * m), s, 3);
    radial.a1 = -slope * gap * rkhspi_horner(rkhspi_all(m - 1), s, 1);
    radial.a2 = rkhspi_all(slope * m * (m - 1) * gamma2);
    return radial;
}

RKHSPI_INLINE rkhspi_radial rkhspi_radial_at(const rkhspi_controller *controller, rkhspi_vector r2)
{
    const rkhspi_real gamma2 = controller->gamma * controller->gamma;
    switch (controller->profile) {
    case RKHSPI_GAUSSIAN:
        return rkhspi_gaussian(gamma2, r2);
    case RKHSPI_MATERN32:
        return rkhspi_matern32(gamma2, r2);
    case RKHSPI_MATERN52:
        return rkhspi_matern52(gamma2, r2);
    case RKHSPI_INVERSE_MULTIQUADRIC:
        return rkhspi_inverse_multiquadric(gamma2, r2);
    case RKHSPI_INVERSE_QUADRATIC:
        return rkhspi_inverse_quadratic(gamma2, r2);
    default:
        return rkhspi_wendland(gamma2, controller->states, r2);
    }
}

#endif
