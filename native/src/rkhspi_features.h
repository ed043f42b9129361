/* What a policy law sees of a state and of the run-time parameters. rkhspi.h describes the features. */
#ifndef RKHSPI_FEATURES_H
#define RKHSPI_FEATURES_H

#include "rkhspi_holding.h"
#include "rkhspi_input.h"

/* How many coefficients of the series below reach the working precision. */
#ifdef RKHSPI_SINGLE
#define RKHSPI_SERIES_LENGTH 6
#else
#define RKHSPI_SERIES_LENGTH 8
#endif

RKHSPI_INLINE int rkhspi_features_of_state(const rkhspi_policy *policy)
{
    return policy->states + policy->angles;
}

RKHSPI_INLINE int rkhspi_feature_count(const rkhspi_policy *policy)
{
    return rkhspi_features_of_state(policy) + policy->parameters;
}

/* 1 + t (c[0] + c[1] t + c[2] t^2 + ...), whose even and odd powers form two short chains. */
RKHSPI_INLINE rkhspi_real rkhspi_series(const rkhspi_real *c, rkhspi_real t)
{
    rkhspi_real even = c[RKHSPI_SERIES_LENGTH - 2];
    rkhspi_real odd = c[RKHSPI_SERIES_LENGTH - 1];
    RKHSPI_FOR(k, 2, RKHSPI_SERIES_LENGTH / 2 + 1) {
        even = rkhspi_multiply_add(even, t * t, c[RKHSPI_SERIES_LENGTH - 2 * k]);
        odd = rkhspi_multiply_add(odd, t * t, c[RKHSPI_SERIES_LENGTH - 2 * k + 1]);
    }

    return rkhspi_multiply_add(rkhspi_multiply_add(odd, t, even), t, 1);
}

/* The sine and one minus the cosine of an angle from -pi to pi. They come from the half angle, which keeps the digits
 * of the second near zero. libm's functions serve any angle, and so take far more time and flash. */
RKHSPI_INLINE void rkhspi_angle_features(rkhspi_real angle, rkhspi_real *sine, rkhspi_real *versine)
{
    /* Chebyshev fits of sin(h)/h and of cos(h) in h^2, for h up to pi/2. */
    static const rkhspi_real of_sine[] = {
        RKHSPI_REAL(-0.16666666666666666),    RKHSPI_REAL(0.008333333333333316),
        RKHSPI_REAL(-1.9841269841254974e-04), RKHSPI_REAL(2.7557319219163234e-06),
        RKHSPI_REAL(-2.5052107616996182e-08), RKHSPI_REAL(1.6058977312464087e-10),
        RKHSPI_REAL(-7.643970296798572e-13),  RKHSPI_REAL(2.7314447669863995e-15),
    };
    static const rkhspi_real of_cosine[] = {
        RKHSPI_REAL(-0.5),                    RKHSPI_REAL(0.04166666666666634),
        RKHSPI_REAL(-1.3888888888860709e-03), RKHSPI_REAL(2.4801587292446213e-05),
        RKHSPI_REAL(-2.755731776732053e-07),  RKHSPI_REAL(2.0876630867422994e-09),
        RKHSPI_REAL(-1.1464689885720029e-11), RKHSPI_REAL(4.6276759850181716e-14),
    };
    const rkhspi_real half = angle / 2;
    const rkhspi_real half_sine = half * rkhspi_series(of_sine, half * half);
    const rkhspi_real half_cosine = rkhspi_series(of_cosine, half * half);
    *sine = 2 * half_sine * half_cosine;
    *versine = 2 * half_sine * half_sine;
}

RKHSPI_INLINE void rkhspi_write_state_features(const rkhspi_policy *policy, const rkhspi_real *offset,
                                               rkhspi_real *features)
{
    rkhspi_real *versine = features + policy->states;
    RKHSPI_FOR(i, 0, policy->states) {
        if (policy->state[i].periodic) {
            rkhspi_angle_features(offset[i], features + i, versine++);
        } else {
            features[i] = offset[i];
        }
    }
}

/* Turns a gradient with respect to the features into one with respect to the state. */
RKHSPI_INLINE void rkhspi_to_state_gradient(const rkhspi_policy *policy, const rkhspi_real *features,
                                            const rkhspi_real *slopes, rkhspi_real *gradient)
{
    int versine = policy->states;
    for (int i = 0; i < policy->states; i++) {
        gradient[i] = slopes[i];
        if (policy->state[i].periodic) {
            gradient[i] = slopes[i] * (1 - features[versine]) + slopes[versine] * features[i];
            versine++;
        }
    }
}

/* What the run-time parameters decide. */
typedef struct rkhspi_operating_point {
    rkhspi_real *setpoint, *holding;
    rkhspi_real *features; /* Those of the parameters. */
} rkhspi_operating_point;

RKHSPI_INLINE void rkhspi_operate_at_nominal_values(const rkhspi_policy *policy, const rkhspi_operating_point *point)
{
    RKHSPI_FOR(i, 0, policy->states) {
        point->setpoint[i] = policy->state[i].setpoint;
    }

    rkhspi_hold(policy->inputs, policy->input, point->holding);
    rkhspi_fill(policy->parameters, 0, point->features);
}

/* Writes each parameter's nearest value in its range, or its nominal value for NaN. Returns whether all were in range. */
RKHSPI_INLINE int rkhspi_limit_to_range(const rkhspi_policy *policy, const rkhspi_real *p, rkhspi_real *limited)
{
    int is_in_range = 1;
    for (int k = 0; k < policy->parameters; k++) {
        const rkhspi_parameter *parameter = policy->parameter + k;
        if (rkhspi_is_nan(p[k])) {
            limited[k] = parameter->value;
            is_in_range = 0;
        } else {
            limited[k] = rkhspi_smaller(rkhspi_larger(p[k], parameter->lower), parameter->upper);
            is_in_range &= p[k] >= parameter->lower && p[k] <= parameter->upper;
        }
    }

    return is_in_range;
}

RKHSPI_INLINE int rkhspi_is_usable(const rkhspi_policy *policy, const rkhspi_operating_point *point)
{
    int is_usable = rkhspi_all_finite(policy->states, point->setpoint);
    is_usable &= rkhspi_all_finite(policy->inputs, point->holding);
    RKHSPI_FOR(j, 0, policy->inputs) {
        is_usable &= rkhspi_is_within_limits(policy->input + j, point->holding[j]);
    }

    return is_usable;
}

/* Writes the operating point for the parameters p, which may be null. Returns whether it is the one that was asked for. */
RKHSPI_INLINE int rkhspi_operate_at(const rkhspi_policy *policy, const rkhspi_real *p,
                                    const rkhspi_operating_point *point)
{
    rkhspi_operate_at_nominal_values(policy, point);
    if (!p || policy->parameters == 0) {
        return 1;
    }

    rkhspi_real *limited = point->features;
    const int is_in_range = rkhspi_limit_to_range(policy, p, limited);
    policy->setpoint(limited, point->setpoint, point->holding);
    if (!rkhspi_is_usable(policy, point)) {
        rkhspi_operate_at_nominal_values(policy, point);
        return 0;
    }

    rkhspi_clip(policy->inputs, policy->input, point->holding);
    for (int k = 0; k < policy->parameters; k++) {
        point->features[k] = (limited[k] - policy->parameter[k].value) * policy->parameter[k].inverse_half_range;
    }

    return is_in_range;
}

#endif
