/* The policy law, whose formula is in rkhspi.h, and which of it, LQR's and the holding input acts.
 * Include this in one file only. */
#ifndef RKHSPI_POLICY_H
#define RKHSPI_POLICY_H

#include "rkhspi_bumps.h"
#include "rkhspi_region.h"

/* The fitted cost to go is LQR's times at most e to this power, so it stays finite however far it is extrapolated. */
#define RKHSPI_MAX_VALUE_EXPONENT 30

/* The parts of the work array. Those that are read or written as vectors come first, and are aligned if the array is. */
typedef struct rkhspi_policy_scratch {
    rkhspi_real *lanes;        /* One vector per input. */
    rkhspi_real *point;        /* M f. */
    rkhspi_real *gated;        /* G f. */
    rkhspi_real *fitted;       /* The fitted part of each input. */
    rkhspi_real *feedbacks;    /* K x for the K of each term. */
    rkhspi_real *terms;        /* The value of each term of the gain. */
    rkhspi_real *linear;       /* LQR's input. */
    rkhspi_real *state;        /* A copy for the last stage, since the input may overwrite the caller's. */
    rkhspi_real *offset;       /* The state's distance from the set-point. */
    rkhspi_real *features;     /* f. */
    rkhspi_real *point_slopes; /* A gradient with respect to the point. */
    rkhspi_real *slopes;       /* One with respect to the features. */
    rkhspi_operating_point at;
} rkhspi_policy_scratch;

RKHSPI_INLINE rkhspi_policy_scratch rkhspi_divide_policy_work(const rkhspi_policy *policy, rkhspi_real *work)
{
    const int features = rkhspi_feature_count(policy);
    rkhspi_policy_scratch scratch;
    scratch.lanes = work;
    scratch.point = scratch.lanes + policy->inputs * RKHSPI_WIDTH;
    scratch.gated = scratch.point + RKHSPI_PADDED(features);
    scratch.fitted = scratch.gated + RKHSPI_PADDED(features);
    scratch.feedbacks = scratch.fitted + RKHSPI_PADDED(policy->inputs);
    scratch.terms = scratch.feedbacks + RKHSPI_PADDED(policy->gain_terms * policy->inputs);
    scratch.linear = scratch.terms + policy->gain_terms;
    scratch.state = scratch.linear + policy->inputs;
    scratch.offset = scratch.state + policy->states;
    scratch.features = scratch.offset + policy->states;
    scratch.point_slopes = scratch.features + features;
    scratch.slopes = scratch.point_slopes + features;
    scratch.at.setpoint = scratch.slopes + features;
    scratch.at.holding = scratch.at.setpoint + policy->states;
    scratch.at.features = scratch.features + rkhspi_features_of_state(policy);
    return scratch;
}

RKHSPI_INLINE int rkhspi_is_beyond_a_limit(const rkhspi_policy *policy, const rkhspi_real *x)
{
    if (!policy->state_limits) {
        return 0;
    }

    RKHSPI_FOR(i, 0, policy->states) {
        if (x[i] < policy->state_limits[i].lower || x[i] > policy->state_limits[i].upper) {
            return 1;
        }
    }

    return 0;
}

/* Writes K x, with LQR's gain at the operating point. */
RKHSPI_INLINE void rkhspi_apply_gain(const rkhspi_policy *policy, const rkhspi_policy_scratch *scratch,
                                     const rkhspi_real *x, rkhspi_real *feedback)
{
    const int m = policy->inputs;
    rkhspi_multiply(policy->gain_terms * m, policy->states, policy->gains, x, scratch->feedbacks);
    rkhspi_copy(m, scratch->feedbacks, feedback);
    scratch->terms[0] = 1;
    RKHSPI_FOR(t, 1, policy->gain_terms) {
        const rkhspi_gain_term *term = policy->gain_term + (t - 1);
        scratch->terms[t] = scratch->terms[term->earlier] * scratch->at.features[term->parameter];
        RKHSPI_FOR(j, 0, m) {
            feedback[j] = rkhspi_multiply_add(scratch->terms[t], scratch->feedbacks[t * m + j], feedback[j]);
        }
    }
}

/* Writes LQR's input, clipped, to the scratch. If that overflows, it is the holding input. */
RKHSPI_INLINE void rkhspi_linear_input(const rkhspi_policy *policy, const rkhspi_policy_scratch *scratch)
{
    rkhspi_apply_gain(policy, scratch, scratch->offset, scratch->linear);
    for (int j = 0; j < policy->inputs; j++) {
        scratch->linear[j] = scratch->at.holding[j] - scratch->linear[j];
    }

    if (!rkhspi_all_finite(policy->inputs, scratch->linear)) {
        rkhspi_copy(policy->inputs, scratch->at.holding, scratch->linear);
    }

    rkhspi_clip(policy->inputs, policy->input, scratch->linear);
}

/* Returns q, and writes G f to the scratch. */
RKHSPI_INLINE rkhspi_real rkhspi_gate(const rkhspi_policy *policy, const rkhspi_policy_scratch *scratch)
{
    const int count = rkhspi_features_of_state(policy);
    rkhspi_multiply(count, count, policy->gate, scratch->features, scratch->gated);
    return rkhspi_larger(rkhspi_dot(count, scratch->features, scratch->gated), 0);
}

/* Writes the input before clipping, and the point M f to the scratch. */
RKHSPI_INLINE void rkhspi_fitted_input(const rkhspi_policy *policy, const rkhspi_policy_scratch *scratch,
                                       rkhspi_real share, rkhspi_real *u)
{
    const int features = rkhspi_feature_count(policy);
    rkhspi_multiply(features, features, policy->metric, scratch->features, scratch->point);
    rkhspi_multiply(policy->inputs, features, policy->input_linear, scratch->features, scratch->fitted);
    rkhspi_apply_gain(policy, scratch, scratch->features, scratch->linear);
    rkhspi_add_input_sums(policy, scratch->point, scratch->fitted, scratch->lanes, scratch->point_slopes);
    RKHSPI_FOR(j, 0, policy->inputs) {
        const rkhspi_real of_lqr = scratch->at.holding[j] - (1 - share) * scratch->linear[j];
        u[j] = rkhspi_multiply_add(share, scratch->fitted[j] + policy->input_bias[j], of_lqr);
    }
}

/* Returns the fitted cost to go v = unit q exp(s g), and writes its gradient unless that is null.
 * The scratch must hold the point and G f. */
RKHSPI_INLINE rkhspi_real rkhspi_fitted_value(const rkhspi_policy *policy, const rkhspi_policy_scratch *scratch,
                                              rkhspi_real q, rkhspi_real *gradient)
{
    const int features = rkhspi_feature_count(policy);
    const rkhspi_real share = q / (1 + q);
    const rkhspi_real linear = policy->value_bias + rkhspi_dot(features, policy->value_linear, scratch->features);
    const rkhspi_real g = linear + rkhspi_value_sum(policy, scratch->point, scratch->point_slopes);
    const rkhspi_real exponent = rkhspi_smaller(share * g, RKHSPI_MAX_VALUE_EXPONENT);
    const rkhspi_real factor = policy->value_unit * RKHSPI_LIBM(exp)(exponent);
    if (!gradient) {
        return factor * q;
    }

    /* ds/dq = (1 - s)^2, and q (1 - s) = s. */
    const rkhspi_real by_q = factor * (1 + share * (1 - share) * g);
    const rkhspi_real by_g = factor * q * share;
    const rkhspi_real *column = policy->metric;
    for (int i = 0; i < rkhspi_features_of_state(policy); i++, column += RKHSPI_PADDED(features)) {
        const rkhspi_real slope_of_g = policy->value_linear[i] + rkhspi_dot(features, column, scratch->point_slopes);
        scratch->slopes[i] = 2 * by_q * scratch->gated[i] + by_g * slope_of_g;
    }

    rkhspi_to_state_gradient(policy, scratch->features, scratch->slopes, gradient);
    return factor * q;
}

/* The fitted law, faded into LQR's outside the trained region. Where it does not apply, it returns
 * RKHSPI_LQR_FALLBACK and leaves the results to the caller. */
RKHSPI_INLINE int rkhspi_fitted_law(const rkhspi_policy *policy, int is_in_domain, const rkhspi_policy_scratch *scratch,
                                    rkhspi_real *u, rkhspi_real *value, rkhspi_real *gradient)
{
    const rkhspi_real fade = is_in_domain ? 0 : rkhspi_fade_by_bounds(policy->states, policy->state, scratch->offset);
    if (fade >= 1) {
        return RKHSPI_LQR_FALLBACK;
    }

    rkhspi_write_state_features(policy, scratch->offset, scratch->features);
    const rkhspi_real q = rkhspi_gate(policy, scratch);
    rkhspi_fitted_input(policy, scratch, q / (1 + q), u);
    if (!rkhspi_all_finite(policy->inputs, u)) {
        return RKHSPI_LQR_FALLBACK;
    }

    if (value || gradient) {
        const rkhspi_real fitted = rkhspi_fitted_value(policy, scratch, q, gradient);
        if (!rkhspi_is_finite(fitted)) {
            return RKHSPI_LQR_FALLBACK;
        }

        rkhspi_report_value(fitted, value);
    }

    const int is_saturated = rkhspi_clip(policy->inputs, policy->input, u);
    if (is_in_domain) {
        return is_saturated ? RKHSPI_SATURATED : RKHSPI_OK;
    }

    if (fade > 0) {
        rkhspi_linear_input(policy, scratch);
        rkhspi_blend(policy->inputs, fade, scratch->linear, u);
        rkhspi_clip(policy->inputs, policy->input, u);
    }

    return RKHSPI_OUTSIDE_DOMAIN;
}

/* A bound that has overflowed is ignored. */
RKHSPI_INLINE void rkhspi_apply_guards(const rkhspi_policy *policy, const rkhspi_real *x, rkhspi_real *u)
{
    const rkhspi_real *slopes = policy->guard_slopes;
    for (int k = 0; k < policy->guards; k++, slopes += policy->states) {
        const rkhspi_guard *guard = policy->guard + k;
        const rkhspi_real bound = guard->constant + rkhspi_dot(policy->states, slopes, x);
        if (rkhspi_is_finite(bound)) {
            rkhspi_real *input = u + guard->input;
            *input = guard->is_upper ? rkhspi_smaller(*input, bound) : rkhspi_larger(*input, bound);
        }
    }

    rkhspi_clip(policy->inputs, policy->input, u);
}

/* The parameters that the law acted for are taken back from their features. The slopes are free by now, and hold them. */
RKHSPI_INLINE int rkhspi_run_stage(const rkhspi_policy *policy, rkhspi_stage *stage, const rkhspi_policy_scratch *scratch,
                                   rkhspi_real *u)
{
    RKHSPI_FOR(k, 0, policy->parameters) {
        const rkhspi_parameter *parameter = policy->parameter + k;
        scratch->slopes[k] = parameter->value + scratch->at.features[k] * (1 / parameter->inverse_half_range);
    }

    return stage(scratch->state, scratch->slopes, scratch->at.holding, u);
}

RKHSPI_LINKAGE int rkhspi_evaluate_filtered(const rkhspi_policy *policy, rkhspi_stage *filter, const rkhspi_real *x,
                                            const rkhspi_real *p, rkhspi_real *u, rkhspi_real *value,
                                            rkhspi_real *gradient, rkhspi_real *work)
{
    const int n = policy->states;
    const rkhspi_policy_scratch scratch = rkhspi_divide_policy_work(policy, work);
    const int is_served = rkhspi_operate_at(policy, p, &scratch.at);
    if (!rkhspi_all_finite(n, x)) {
        rkhspi_copy(policy->inputs, scratch.at.holding, u);
        rkhspi_report_no_value(n, value, gradient);
        return RKHSPI_STATE_NOT_FINITE;
    }

    /* The domain and the limits stay where they are when the set-point moves. */
    const int is_in_domain = rkhspi_is_in_domain(n, policy->state, x);
    const int is_beyond_a_limit = rkhspi_is_beyond_a_limit(policy, x);
    RKHSPI_FOR(i, 0, n) {
        scratch.state[i] = x[i];
        scratch.offset[i] = rkhspi_distance(policy->state + i, x[i], scratch.at.setpoint[i]);
    }

    const int status = rkhspi_fitted_law(policy, is_in_domain, &scratch, u, value, gradient);
    if (status == RKHSPI_LQR_FALLBACK) {
        rkhspi_shorten(n, scratch.offset);
        rkhspi_linear_input(policy, &scratch);
        rkhspi_copy(policy->inputs, scratch.linear, u);
        rkhspi_report_lqr_value(n, policy->riccati, scratch.offset, value, gradient);
    }

    if (policy->guards > 0) {
        rkhspi_apply_guards(policy, scratch.state, u);
    }

    const int of_filter = filter ? rkhspi_run_stage(policy, filter, &scratch, u) : RKHSPI_OK;
    if (!is_served) {
        return RKHSPI_PARAMETER_OUT_OF_RANGE;
    }

    if (is_beyond_a_limit) {
        return RKHSPI_BEYOND_STATE_LIMIT;
    }

    return of_filter > status ? of_filter : status;
}

RKHSPI_LINKAGE int rkhspi_evaluate_policy(const rkhspi_policy *policy, const rkhspi_real *x, const rkhspi_real *p,
                                          rkhspi_real *u, rkhspi_real *value, rkhspi_real *gradient, rkhspi_real *work)
{
    return rkhspi_evaluate_filtered(policy, 0, x, p, u, value, gradient, work);
}

#endif
