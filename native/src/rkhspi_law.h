/* The value law: which of the learned input, LQR's and the holding input acts. Include this in one file only. */
#ifndef RKHSPI_LAW_H
#define RKHSPI_LAW_H

#include "rkhspi_input.h"
#include "rkhspi_kernel.h"
#include "rkhspi_region.h"

/* The parts of the work array, for n states and m inputs. */
typedef struct rkhspi_scratch {
    rkhspi_real *lanes;    /* n vectors, first so that they are aligned if the array is. */
    rkhspi_real *offset;   /* n distances from the set-point. */
    rkhspi_real *wrapped;  /* The state, with each angle within half a turn of its set-point. */
    rkhspi_real *z;        /* The offset in the kernel's coordinates. */
    rkhspi_real *gradient; /* n slopes of the value function. */
    rkhspi_real *g;        /* The input matrix. */
    rkhspi_real *linear;   /* LQR's input. */
    rkhspi_real *slope;    /* The m slopes for rkhspi_minimize. */
    rkhspi_real *rest;     /* Its work array. */
} rkhspi_scratch;

RKHSPI_INLINE rkhspi_scratch rkhspi_divide_work(const rkhspi_controller *controller, rkhspi_real *work)
{
    const int n = controller->states;
    const int m = controller->inputs;
    rkhspi_scratch scratch;
    scratch.lanes = work;
    scratch.offset = scratch.lanes + n * RKHSPI_WIDTH;
    scratch.wrapped = scratch.offset + n;
    scratch.z = scratch.wrapped + n;
    scratch.gradient = scratch.z + n;
    scratch.g = scratch.gradient + n;
    scratch.linear = scratch.g + n * m;
    scratch.slope = scratch.linear + m;
    scratch.rest = scratch.slope + m;
    return scratch;
}

RKHSPI_INLINE void rkhspi_locate(const rkhspi_controller *controller, const rkhspi_real *x,
                                 const rkhspi_scratch *scratch)
{
    RKHSPI_FOR(i, 0, controller->states) {
        const rkhspi_state *state = controller->state + i;
        scratch->offset[i] = rkhspi_distance(state, x[i], state->setpoint);
        scratch->wrapped[i] = state->periodic ? state->setpoint + scratch->offset[i] : x[i];
        scratch->z[i] = scratch->offset[i] * state->inverse_scale;
    }
}

/* Writes the limited LQR input, or the holding input if that overflows. */
RKHSPI_INLINE void rkhspi_lqr_input(const rkhspi_controller *controller, const rkhspi_scratch *scratch, rkhspi_real *u)
{
    const int n = controller->states;
    for (int j = 0; j < controller->inputs; j++) {
        scratch->slope[j] = rkhspi_dot(n, controller->lqr_slope + j * n, scratch->offset);
    }

    if (rkhspi_minimize(controller, scratch->slope, u, scratch->rest) == RKHSPI_LQR_FALLBACK) {
        rkhspi_hold(controller->inputs, controller->input, u);
    }
}

/* Returns the learned value, and writes its gradient and the squared distance to the nearest center. */
RKHSPI_INLINE rkhspi_real rkhspi_learned_value(const rkhspi_controller *controller, const rkhspi_extras *extras,
                                               const rkhspi_scratch *scratch, rkhspi_real *nearest)
{
    const int n = controller->states;
    rkhspi_real value = rkhspi_expansion(controller, extras, scratch->z, scratch->gradient, nearest, scratch->lanes);
    const rkhspi_real *row = controller->riccati;
    for (int i = 0; i < n; i++, row += n) {
        scratch->gradient[i] *= controller->state[i].inverse_scale;
        if (controller->quadratic) {
            const rkhspi_real product = rkhspi_dot(n, row, scratch->offset);
            scratch->gradient[i] += 2 * product;
            value += scratch->offset[i] * product;
        }
    }

    return value;
}

/* Writes the input that is optimal for the gradient, and returns the status of rkhspi_minimize. */
RKHSPI_INLINE int rkhspi_optimal_input(const rkhspi_controller *controller, const rkhspi_real *cross_slope,
                                       const rkhspi_scratch *scratch, rkhspi_real *u)
{
    const int n = controller->states;
    const int m = controller->inputs;
    rkhspi_fill(n * m, 0, scratch->g);
    controller->input_matrix(scratch->wrapped, scratch->g);
    for (int j = 0; j < m; j++) {
        rkhspi_real slope = cross_slope ? rkhspi_dot(n, cross_slope + j * n, scratch->offset) : 0;
        for (int i = 0; i < n; i++) {
            slope = rkhspi_multiply_add(scratch->g[i * m + j], scratch->gradient[i], slope);
        }

        scratch->slope[j] = slope;
    }

    return rkhspi_minimize(controller, scratch->slope, u, scratch->rest);
}

/* The learned law, faded into LQR's outside the trained region. Where it does not apply, it returns
 * RKHSPI_LQR_FALLBACK and leaves the results to the caller. The value may be null, which saves computing it. */
RKHSPI_INLINE int rkhspi_learned_law(const rkhspi_controller *controller, const rkhspi_extras *extras,
                                     int is_in_domain, const rkhspi_scratch *scratch, rkhspi_real *u,
                                     rkhspi_real *value)
{
    rkhspi_real fade = is_in_domain ? 0 : rkhspi_fade_by_bounds(controller->states, controller->state, scratch->offset);
    if (fade >= 1) {
        return RKHSPI_LQR_FALLBACK;
    }

    rkhspi_real nearest;
    const rkhspi_real learned = rkhspi_learned_value(controller, extras, scratch, &nearest);
    if (!is_in_domain) {
        fade = rkhspi_larger(nearest / controller->squared_reach - 1, fade);
    }

    if (fade >= 1 || (value && !rkhspi_is_finite(learned))) {
        return RKHSPI_LQR_FALLBACK;
    }

    rkhspi_report_value(learned, value);
    const int status = rkhspi_optimal_input(controller, extras->cross_slope, scratch, u);
    if (is_in_domain || status == RKHSPI_LQR_FALLBACK) {
        return status;
    }

    if (fade > 0) {
        rkhspi_lqr_input(controller, scratch, scratch->linear);
        rkhspi_blend(controller->inputs, fade, scratch->linear, u);
        rkhspi_clip(controller->inputs, controller->input, u);
    }

    return RKHSPI_OUTSIDE_DOMAIN;
}

RKHSPI_LINKAGE int rkhspi_evaluate_with(const rkhspi_controller *controller, const rkhspi_extras *extras,
                                        const rkhspi_real *x, rkhspi_real *u, rkhspi_real *value,
                                        rkhspi_real *gradient, rkhspi_real *work)
{
    const int n = controller->states;
    const rkhspi_scratch scratch = rkhspi_divide_work(controller, work);
    if (!rkhspi_all_finite(n, x)) {
        rkhspi_hold(controller->inputs, controller->input, u);
        rkhspi_report_no_value(n, value, gradient);
        return RKHSPI_STATE_NOT_FINITE;
    }

    const int is_in_domain = rkhspi_is_in_domain(n, controller->state, x);
    rkhspi_locate(controller, x, &scratch);
    const int status = rkhspi_learned_law(controller, extras, is_in_domain, &scratch, u, value);
    if (status == RKHSPI_LQR_FALLBACK) {
        rkhspi_shorten(n, scratch.offset);
        rkhspi_lqr_input(controller, &scratch, u);
        rkhspi_report_lqr_value(n, controller->riccati, scratch.offset, value, gradient);
    } else if (gradient) {
        rkhspi_copy(n, scratch.gradient, gradient);
    }

    return status;
}

RKHSPI_LINKAGE int rkhspi_evaluate(const rkhspi_controller *controller, const rkhspi_real *x, rkhspi_real *u,
                                   rkhspi_real *value, rkhspi_real *gradient, rkhspi_real *work)
{
    const rkhspi_extras none = {0, 0};
    return rkhspi_evaluate_with(controller, &none, x, u, value, gradient, work);
}

#endif
