/* What both kinds of law share: where a state lies, and the way into LQR's law outside the trained region. */
#ifndef RKHSPI_REGION_H
#define RKHSPI_REGION_H

#include "rkhspi_math.h"

/* A state's distance from a set-point, wrapped if it is an angle. */
RKHSPI_INLINE rkhspi_real rkhspi_distance(const rkhspi_state *state, rkhspi_real x, rkhspi_real setpoint)
{
    return state->periodic ? rkhspi_wrap(x - setpoint) : x - setpoint;
}

RKHSPI_INLINE int rkhspi_is_in_domain(int states, const rkhspi_state *state, const rkhspi_real *x)
{
    RKHSPI_FOR(i, 0, states) {
        const rkhspi_real distance = rkhspi_distance(state + i, x[i], state[i].setpoint);
        if (distance < state[i].domain_lower || distance > state[i].domain_upper) {
            return 0;
        }
    }

    return 1;
}

/* LQR's share of the input: zero within the trained bounds, and one or more where the fade is complete. */
RKHSPI_INLINE rkhspi_real rkhspi_fade_by_bounds(int states, const rkhspi_state *state, const rkhspi_real *offset)
{
    rkhspi_real fade = 0;
    for (int i = 0; i < states; i++) {
        const rkhspi_real below = state[i].trained_lower - offset[i];
        const rkhspi_real above = offset[i] - state[i].trained_upper;
        fade = rkhspi_larger(rkhspi_larger(below, above) / state[i].fade_width, fade);
    }

    return fade;
}

/* Scales a huge distance down along its direction, so that LQR's input and value stay finite. */
RKHSPI_INLINE void rkhspi_shorten(int states, rkhspi_real *offset)
{
    rkhspi_real largest = RKHSPI_FARTHEST;
    for (int i = 0; i < states; i++) {
        largest = rkhspi_larger(RKHSPI_LIBM(fabs)(offset[i]), largest);
    }

    const rkhspi_real share = RKHSPI_FARTHEST / largest;
    for (int i = 0; i < states; i++) {
        offset[i] *= share;
    }
}

/* The functions below write a value and a gradient, each only if the caller asked for it. */
RKHSPI_INLINE void rkhspi_report_value(rkhspi_real found, rkhspi_real *value)
{
    if (value) {
        *value = found;
    }
}

RKHSPI_INLINE void rkhspi_report_no_value(int states, rkhspi_real *value, rkhspi_real *gradient)
{
    rkhspi_report_value(rkhspi_not_a_number(), value);
    if (gradient) {
        rkhspi_fill(states, rkhspi_not_a_number(), gradient);
    }
}

RKHSPI_INLINE void rkhspi_report_lqr_value(int states, const rkhspi_real *riccati, const rkhspi_real *offset,
                                           rkhspi_real *value, rkhspi_real *gradient)
{
    rkhspi_real sum = 0;
    for (int i = 0; i < states; i++, riccati += states) {
        const rkhspi_real row = rkhspi_dot(states, riccati, offset);
        sum += offset[i] * row;
        if (gradient) {
            gradient[i] = 2 * row;
        }
    }

    rkhspi_report_value(sum, value);
}

#endif
