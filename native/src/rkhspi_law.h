/* The feedback law: which of the learned input, LQR's and the holding input acts. Include this in one file only. */
#ifndef RKHSPI_LAW_H
#define RKHSPI_LAW_H

#include "rkhspi_input.h"
#include "rkhspi_kernel.h"

/* The parts of the work array. */
typedef struct rkhspi_scratch {
    rkhspi_real *wrapped, *offset, *z, *gradient, *g, *sums, *slope, *linear, *rest;
} rkhspi_scratch;

static inline void rkhspi_hold(const rkhspi_controller *c, rkhspi_real *u)
{
    for (int j = 0; j < c->inputs; j++) {
        u[j] = c->input[j].holding;
    }
}

static inline void rkhspi_lqr_input(const rkhspi_controller *c, const rkhspi_scratch *s, rkhspi_real *u)
{
    for (int j = 0; j < c->inputs; j++) {
        s->slope[j] = rkhspi_dot(c->states, c->lqr_slope + j * c->states, s->offset);
    }

    rkhspi_minimize(c, s->slope, u, s->rest);
}

/* Adds the gradient of d'Pd, and returns its value. */
static inline rkhspi_real rkhspi_add_quadratic(const rkhspi_controller *c, const rkhspi_scratch *s)
{
    rkhspi_real value = 0;
    for (int i = 0; i < c->states; i++) {
        const rkhspi_real row = rkhspi_dot(c->states, c->riccati + i * c->states, s->offset);
        s->gradient[i] += 2 * row;
        value += s->offset[i] * row;
    }

    return value;
}

/* Writes the input that is optimal for the gradient. Returns whether it is saturated, or -1 if it is not finite. */
static inline int rkhspi_optimal_input(const rkhspi_controller *c, const rkhspi_scratch *s, rkhspi_real *u)
{
    const int n = c->states, m = c->inputs;
    int saturated;
    for (int k = 0; k < n * m; k++) {
        s->g[k] = 0;
    }

    c->input_matrix(s->wrapped, s->g);
    for (int j = 0; j < m; j++) {
        s->slope[j] = 0;
        for (int i = 0; i < n; i++) {
            s->slope[j] += s->g[i * m + j] * s->gradient[i];
        }
    }

    saturated = rkhspi_minimize(c, s->slope, u, s->rest);
    return rkhspi_all_finite(m, s->slope) && rkhspi_all_finite(m, u) ? saturated : -1;
}

/* The learned law, faded into LQR's outside the trained region. It returns the fallback status where it does not apply. */
RKHSPI_INLINE int rkhspi_learned(const rkhspi_controller *c, const rkhspi_scratch *s, rkhspi_real *u, rkhspi_real *value)
{
    rkhspi_real fade = 0, nearest;
    int inside = 1, saturated;
    for (int i = 0; i < c->states; i++) {
        const rkhspi_state *state = c->state + i;
        const rkhspi_real d = s->offset[i];
        if (!(d >= state->domain_lower && d <= state->domain_upper)) {
            const rkhspi_real share = (d < state->trained_lower ? state->trained_lower - d : d - state->trained_upper) / state->fade_width;
            if (!(share < 1)) {
                return RKHSPI_LQR_FALLBACK;
            }

            fade = share > fade ? share : fade;
            inside = 0;
        }

        s->z[i] = d * state->inverse_scale;
    }

    *value = rkhspi_expansion(c, s->z, s->gradient, &nearest, s->sums);
    for (int i = 0; i < c->states; i++) {
        s->gradient[i] *= c->state[i].inverse_scale;
    }

    *value += c->quadratic ? rkhspi_add_quadratic(c, s) : 0;
    if (!inside && nearest / c->squared_reach - 1 > fade) {
        fade = nearest / c->squared_reach - 1;
    }

    saturated = fade < 1 && isfinite(*value) ? rkhspi_optimal_input(c, s, u) : -1;
    if (saturated < 0) {
        return RKHSPI_LQR_FALLBACK;
    }

    if (fade > 0) {
        rkhspi_lqr_input(c, s, s->linear);
        for (int j = 0; j < c->inputs; j++) {
            u[j] += fade * (s->linear[j] - u[j]);
        }

        rkhspi_clip(c, u);
    }

    return !inside ? RKHSPI_OUTSIDE_DOMAIN : saturated ? RKHSPI_SATURATED : RKHSPI_OK;
}

/* The limited LQR law. A huge distance is scaled down along its direction, so that the law and its value stay finite. */
static inline rkhspi_real rkhspi_fall_back(const rkhspi_controller *c, const rkhspi_scratch *s, rkhspi_real *u)
{
    rkhspi_real largest = RKHSPI_FARTHEST;
    for (int i = 0; i < c->states; i++) {
        const rkhspi_real size = RKHSPI_LIBM(fabs)(s->offset[i]);
        largest = size > largest ? size : largest;
    }

    for (int i = 0; i < c->states; i++) {
        s->offset[i] *= RKHSPI_FARTHEST / largest;
        s->gradient[i] = 0;
    }

    rkhspi_lqr_input(c, s, u);
    if (!rkhspi_all_finite(c->inputs, u)) {
        rkhspi_hold(c, u);
    }

    return rkhspi_add_quadratic(c, s);
}

RKHSPI_LINKAGE int rkhspi_evaluate(const rkhspi_controller *controller, const rkhspi_real *x, rkhspi_real *u,
                                   rkhspi_real *value, rkhspi_real *gradient, rkhspi_real *work)
{
    const int n = controller->states, m = controller->inputs;
    rkhspi_real *const tail = work + n * (RKHSPI_BLOCK + 4 + m), *const head = work + n * RKHSPI_BLOCK;
    const rkhspi_scratch s = {head, head + n, head + 2 * n, head + 3 * n, head + 4 * n, work, tail, tail + m, tail + 2 * m};
    rkhspi_real cost = (rkhspi_real)NAN;
    int status = RKHSPI_STATE_NOT_FINITE;
    if (rkhspi_all_finite(n, x)) {
        for (int i = 0; i < n; i++) {
            const rkhspi_state *state = controller->state + i;
            s.offset[i] = state->periodic ? rkhspi_wrap(x[i] - state->setpoint) : x[i] - state->setpoint;
            s.wrapped[i] = state->periodic ? state->setpoint + s.offset[i] : x[i];
        }

        status = rkhspi_learned(controller, &s, u, &cost);
        if (status == RKHSPI_LQR_FALLBACK) {
            cost = rkhspi_fall_back(controller, &s, u);
        }
    } else {
        rkhspi_hold(controller, u);
    }

    for (int i = 0; gradient && i < n; i++) {
        gradient[i] = status == RKHSPI_STATE_NOT_FINITE ? cost : s.gradient[i];
    }

    if (value) {
        *value = cost;
    }

    return status;
}

#endif
