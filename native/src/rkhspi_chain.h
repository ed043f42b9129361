/* A controller with memory: an estimator, a prediction over the delay, and a law that may give the inputs' rates. */
#ifndef RKHSPI_CHAIN_H
#define RKHSPI_CHAIN_H

#include "rkhspi_estimator.h"

/* The length of the work array, for a point of v numbers, e estimated quantities and s sensors. */
#define RKHSPI_CHAIN_WORK_LENGTH(v, e, s) (4 * (v) + 3 * (e) * ((e) + 2) + (s) * ((e) + 1))

/* The law is told the states, then the last value of each rated input, and all parameters. */
typedef int rkhspi_inner_law(const rkhspi_real *x, const rkhspi_real *p, rkhspi_real *u, rkhspi_real *value,
                             rkhspi_real *gradient);

typedef struct rkhspi_chain {
    rkhspi_estimator estimator;
    rkhspi_real sample_time;
    int delay_samples;
    rkhspi_real delay_remainder;
    int rated_count;
    const int *rated; /* The inputs whose rates the law gives. */
    const rkhspi_input *input;
    const rkhspi_input *of_law; /* The ranges of what the law gives. */
    const rkhspi_parameter *parameter;
    int limits;
    rkhspi_model_function *excesses; /* Over each limit on the states. */
} rkhspi_chain;

typedef struct rkhspi_memory {
    rkhspi_estimate estimate;
    rkhspi_real *inputs; /* Newest first: those on their way, and the two that acted in the last sample. */
    int *has_started;
} rkhspi_memory;

/* Writes all parameters, from the given ones or null. */
RKHSPI_INLINE void rkhspi_complete_parameters(const rkhspi_chain *chain, const rkhspi_real *given, rkhspi_real *all)
{
    const rkhspi_model *model = &chain->estimator.model;
    for (int k = 0; k < model->given + model->uncertain; k++) {
        all[k] = given && k < model->given ? given[k] : chain->parameter[k].value;
    }
}

/* Writes the values in range that are nearest to the given parameters, or null. */
RKHSPI_INLINE void rkhspi_nearest_parameters(const rkhspi_chain *chain, const rkhspi_real *given, rkhspi_real *nearest)
{
    for (int k = 0; k < chain->estimator.model.given; k++) {
        const rkhspi_parameter *range = chain->parameter + k;
        nearest[k] = given && !rkhspi_is_nan(given[k]) ? rkhspi_clamp(given[k], range->lower, range->upper) : range->value;
    }
}

/* The law's own domain also bounds the last input, and its own limits are drawn in. */
RKHSPI_INLINE int rkhspi_outer_status(const rkhspi_chain *chain, int status, int is_held_back, const rkhspi_real *point,
                                      rkhspi_real *work)
{
    if (status == RKHSPI_OUTSIDE_DOMAIN && rkhspi_is_in_domain(chain->estimator.model.states, chain->estimator.state, point)) {
        return is_held_back ? RKHSPI_SATURATED : RKHSPI_OK;
    }

    if (status == RKHSPI_BEYOND_STATE_LIMIT) {
        chain->excesses(point, work);
        return rkhspi_all_at_most(chain->limits, work, 0) ? RKHSPI_CANNOT_KEEP_LIMITS : status;
    }

    return status;
}

/* The law in the user's own terms, at a point whose input is the last one. The work array holds two points, and a number
 * per limit. */
RKHSPI_INLINE int rkhspi_evaluate_chain(const rkhspi_chain *chain, rkhspi_inner_law *law, const rkhspi_real *point,
                                        rkhspi_real *u, rkhspi_real *value, rkhspi_real *gradient, rkhspi_real *work)
{
    const rkhspi_model *model = &chain->estimator.model;
    const int n = model->states;
    rkhspi_real *extended = rkhspi_take(&work, n + chain->rated_count);
    rkhspi_real *slopes = rkhspi_take(&work, n + chain->rated_count);
    rkhspi_copy(n, point, extended);
    for (int k = 0; k < chain->rated_count; k++) {
        const rkhspi_input *input = chain->input + chain->rated[k];
        const rkhspi_real last = point[rkhspi_first_input(model) + chain->rated[k]];
        extended[n + k] = rkhspi_is_finite(last) ? rkhspi_clamp(last, input->lower, input->upper) : input->holding;
    }

    const int status = law(extended, point + n, u, value, gradient ? slopes : 0);
    if (gradient) {
        rkhspi_copy(n, slopes, gradient);
    }

    int is_held_back = 0;
    for (int j = 0; j < model->inputs; j++) {
        is_held_back |= u[j] <= chain->of_law[j].lower || u[j] >= chain->of_law[j].upper;
    }

    for (int k = 0; k < chain->rated_count; k++) {
        u[chain->rated[k]] = extended[n + k] + chain->sample_time * u[chain->rated[k]];
    }

    is_held_back |= rkhspi_clip(model->inputs, chain->input, u);
    return rkhspi_outer_status(chain, status, is_held_back, point, work);
}

/* The same for a state and the given parameters. On entry u holds the last value of each rated input. */
RKHSPI_INLINE int rkhspi_evaluate_state(const rkhspi_chain *chain, rkhspi_inner_law *law, const rkhspi_real *x,
                                        const rkhspi_real *p, rkhspi_real *u, rkhspi_real *value, rkhspi_real *gradient,
                                        rkhspi_real *work)
{
    const rkhspi_model *model = &chain->estimator.model;
    rkhspi_real *point = rkhspi_take(&work, rkhspi_first_input(model) + model->inputs);
    rkhspi_copy(model->states, x, point);
    rkhspi_complete_parameters(chain, p, point + model->states);
    rkhspi_hold(model->inputs, chain->input, point + rkhspi_first_input(model));
    for (int k = 0; k < chain->rated_count; k++) {
        point[rkhspi_first_input(model) + chain->rated[k]] = u[chain->rated[k]];
    }

    return rkhspi_evaluate_chain(chain, law, point, u, value, gradient, work);
}

RKHSPI_INLINE void rkhspi_reset(const rkhspi_chain *chain, const rkhspi_memory *memory)
{
    const rkhspi_model *model = &chain->estimator.model;
    for (int age = 0; age < chain->delay_samples + 2; age++) {
        rkhspi_hold(model->inputs, chain->input, memory->inputs + age * model->inputs);
    }

    rkhspi_complete_parameters(chain, 0, memory->estimate.point + model->states);
    rkhspi_hold(model->inputs, chain->input, memory->estimate.point + rkhspi_first_input(model));
    rkhspi_forget(model, &memory->estimate);
    *memory->has_started = 0;
}

/* Moves a point under the inputs from one age down to another. The first acts for the remainder of the delay only. */
RKHSPI_INLINE void rkhspi_follow(const rkhspi_chain *chain, const rkhspi_memory *memory, int oldest, int newest,
                                 rkhspi_real duration, rkhspi_real *point, rkhspi_real *spread, rkhspi_real *work)
{
    const rkhspi_model *model = &chain->estimator.model;
    for (int age = chain->delay_remainder > 0 ? oldest : oldest - 1; age >= newest; age--) {
        rkhspi_copy(model->inputs, memory->inputs + age * model->inputs, point + rkhspi_first_input(model));
        rkhspi_integrate(model, point, age == oldest ? chain->delay_remainder : duration, spread, work);
    }
}

/* Brings the estimate from the last sample to this one. */
RKHSPI_INLINE void rkhspi_catch_up(const rkhspi_chain *chain, const rkhspi_memory *memory, rkhspi_real *work)
{
    const rkhspi_estimate *estimate = &memory->estimate;
    const int samples = chain->delay_samples;
    rkhspi_real *spread = chain->estimator.readings ? estimate->covariance.upper : 0;
    rkhspi_follow(chain, memory, samples + 1, samples, chain->sample_time - chain->delay_remainder, estimate->point, spread,
                  work);
    rkhspi_end_sample(&chain->estimator, estimate, work);
}

RKHSPI_INLINE int rkhspi_step(const rkhspi_chain *chain, rkhspi_inner_law *law, const rkhspi_memory *memory,
                              const rkhspi_real *y, const rkhspi_real *p, rkhspi_real *u, rkhspi_real *work)
{
    const rkhspi_model *model = &chain->estimator.model;
    const int m = model->inputs;
    const int length = rkhspi_first_input(model) + m;
    rkhspi_real *point = memory->estimate.point;
    rkhspi_real *ahead = rkhspi_take(&work, length);
    if (*memory->has_started) {
        rkhspi_catch_up(chain, memory, work);
    }

    *memory->has_started = 1;
    rkhspi_nearest_parameters(chain, p, point + model->states);
    const int of_estimator = rkhspi_take_sample(&chain->estimator, &memory->estimate, y, work);

    rkhspi_copy(length, point, ahead);
    rkhspi_follow(chain, memory, chain->delay_samples, 0, chain->sample_time, ahead, 0, work);
    if (p) {
        rkhspi_copy(model->given, p, ahead + model->states);
    }

    rkhspi_copy(m, memory->inputs, ahead + rkhspi_first_input(model));
    const int of_law = rkhspi_evaluate_chain(chain, law, ahead, u, 0, 0, work);

    for (int k = (chain->delay_samples + 1) * m - 1; k >= 0; k--) {
        memory->inputs[k + m] = memory->inputs[k];
    }

    rkhspi_copy(m, u, memory->inputs);
    return of_estimator == RKHSPI_OK ? of_law : of_estimator;
}

#endif
