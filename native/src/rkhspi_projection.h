/* Moves the input to the one within the limit filter's constraints that is nearest to the law's, by a few rounds of
 * sequential quadratic programming. Projection.cs in the library gives the reasons for the constants. */
#ifndef RKHSPI_PROJECTION_H
#define RKHSPI_PROJECTION_H

#include "rkhspi_facets.h"

#define RKHSPI_MOST_ROUNDS 4
#define RKHSPI_NEARLY_KEPT RKHSPI_REAL(1e-3)
#define RKHSPI_SMALL_MOVE RKHSPI_REAL(1e-3)
#define RKHSPI_TRUST_RADIUS RKHSPI_REAL(0.75)
#define RKHSPI_LEAST_SOFTNESS RKHSPI_REAL(2e-5)
#define RKHSPI_YIELDING_SOFTNESS RKHSPI_REAL(0.1)

typedef struct rkhspi_projection {
    const rkhspi_filter *filter;
    rkhspi_real *variables; /* The input among them is the first guess, and the result. */
    rkhspi_real *values;    /* What the filter watches there. */
    rkhspi_real *offsets;   /* The value of each constraint with braking at a zero input. */
    rkhspi_rows rows;       /* The constraints, a lower and an upper bound for each input, and then the facets'. */
    rkhspi_facet_values facets;
} rkhspi_projection;

RKHSPI_INLINE rkhspi_real rkhspi_longest_step(const rkhspi_filter *filter)
{
    return filter->curvature ? RKHSPI_TRUST_RADIUS : RKHSPI_NO_LIMIT;
}

/* A constraint's value at the present input. */
RKHSPI_INLINE rkhspi_real rkhspi_value_of(const rkhspi_projection *task, int k)
{
    const rkhspi_filter *filter = task->filter;
    if (k < filter->direct) {
        return task->values[k];
    }

    const rkhspi_real *slopes = task->rows.slopes + k * filter->inputs;
    return task->offsets[k - filter->direct] + rkhspi_dot(filter->inputs, slopes, rkhspi_input_in(filter, task->variables));
}

RKHSPI_INLINE void rkhspi_linearize(const rkhspi_projection *task, rkhspi_real softness_per_effect)
{
    const rkhspi_filter *filter = task->filter;
    const rkhspi_rows *rows = &task->rows;
    const int m = filter->inputs;
    if (filter->direct > 0) {
        filter->slopes(task->variables, rows->slopes);
    }

    rkhspi_copy(filter->hard, task->values, rows->values);
    RKHSPI_FOR(k, filter->hard, filter->constraints) {
        const rkhspi_real squared_effect = rkhspi_squared_effect(filter, rows->slopes + k * m);
        if (k < filter->direct) {
            rows->softness[k] = filter->constraint[k].softness + softness_per_effect * squared_effect;
        }

        rows->values[k] = rkhspi_bounded(rkhspi_value_of(task, k), squared_effect, rows->softness[k]);
    }

    const rkhspi_real *input = rkhspi_input_in(filter, task->variables);
    RKHSPI_FOR(j, 0, m) {
        const int row = filter->constraints + 2 * j;
        const rkhspi_real scale = 1 / filter->input_sizes[j];
        rows->values[row] = rkhspi_larger(scale * (filter->input[j].lower - input[j]), -rkhspi_longest_step(filter));
        rows->slopes[row * m + j] = -scale;
        rows->values[row + 1] = rkhspi_larger(scale * (input[j] - filter->input[j].upper), -rkhspi_longest_step(filter));
        rows->slopes[(row + 1) * m + j] = scale;
    }
}

/* Where a bound holds against a limit that cannot be kept, their large multipliers cancel and leave few digits. */
RKHSPI_INLINE void rkhspi_end_on_active_bounds(const rkhspi_projection *task, rkhspi_real *step)
{
    const rkhspi_filter *filter = task->filter;
    const rkhspi_rows *rows = &task->rows;
    RKHSPI_FOR(j, 0, filter->inputs) {
        const int lower = filter->constraints + 2 * j;
        const int upper = lower + 1;
        step[j] = rows->multipliers[lower] > 0 ? rows->values[lower] * filter->input_sizes[j] : step[j];
        step[j] = rows->multipliers[upper] > 0 ? -rows->values[upper] * filter->input_sizes[j] : step[j];
    }
}

/* That of the Lagrangian. Where a limit that is not convex makes it indefinite, the last one stays. */
RKHSPI_INLINE void rkhspi_invert_hessian(const rkhspi_projection *task, rkhspi_real *inverse, rkhspi_real *hessian)
{
    const rkhspi_filter *filter = task->filter;
    rkhspi_copy(filter->direct, task->rows.multipliers, rkhspi_weights_in(filter, task->variables));
    filter->curvature(task->variables, hessian);
    rkhspi_add_scaled(filter->inputs * filter->inputs, 1, filter->metric, hessian);
    rkhspi_invert(filter->inputs, hessian, inverse);
}

/* In usual sizes. */
RKHSPI_INLINE rkhspi_real rkhspi_largest_move(const rkhspi_filter *filter, const rkhspi_real *step)
{
    rkhspi_real largest = 0;
    RKHSPI_FOR(j, 0, filter->inputs) {
        largest = rkhspi_larger(largest, RKHSPI_LIBM(fabs)(step[j]) * (1 / filter->input_sizes[j]));
    }

    return largest;
}

/* Whether no constraint is passed, and none that is at work has pushed the input too far. */
RKHSPI_INLINE int rkhspi_is_settled(const rkhspi_projection *task)
{
    int is_settled = 1;
    for (int k = 0; k < task->filter->direct; k++) {
        const int has_pushed_too_far = task->rows.multipliers[k] > 0 && task->values[k] < -RKHSPI_NEARLY_KEPT;
        is_settled &= task->values[k] <= RKHSPI_NEARLY_KEPT && !has_pushed_too_far;
    }
    return is_settled;
}

RKHSPI_INLINE void rkhspi_solve_projection(const rkhspi_projection *task, const rkhspi_real *wanted, rkhspi_real *work)
{
    const rkhspi_filter *filter = task->filter;
    const int m = filter->inputs;
    rkhspi_real *input = rkhspi_input_in(filter, task->variables);
    rkhspi_real *step = rkhspi_take(&work, m);
    rkhspi_real *inverse = rkhspi_take(&work, m * m);
    rkhspi_copy(m * m, filter->inverse_metric, inverse);
    int is_yielding = 0;
    for (int round = 0; round < RKHSPI_MOST_ROUNDS; round++) {
        if (round > 0 && filter->curvature) {
            rkhspi_invert_hessian(task, inverse, work);
        }

        /* The step if there were no rows. */
        rkhspi_copy(m, wanted, step);
        rkhspi_add_scaled(m, -1, input, step);
        rkhspi_apply(m, filter->metric, step, work);
        rkhspi_apply(m, inverse, work, step);

        rkhspi_linearize(task, is_yielding ? RKHSPI_YIELDING_SOFTNESS : RKHSPI_LEAST_SOFTNESS);
        rkhspi_project_on_facets(&task->facets, &task->rows, input, inverse, step, work);
        if (!rkhspi_all_finite(m, step)) {
            return;
        }

        if (!is_yielding && filter->facets > 0 && *task->facets.level > RKHSPI_HOPELESS_LEVEL && filter->direct > filter->hard) {
            is_yielding = 1;
            continue;
        }

        rkhspi_end_on_active_bounds(task, step);
        rkhspi_add_scaled(m, 1, step, input);
        rkhspi_clip(m, filter->input, input);
        filter->watch(task->variables, task->values);
        const rkhspi_real move = rkhspi_largest_move(filter, step);
        const int was_cut_short = move > rkhspi_longest_step(filter) - RKHSPI_SMALL_MOVE;
        if (move < RKHSPI_SMALL_MOVE || is_yielding || (!was_cut_short && rkhspi_is_settled(task))) {
            return;
        }
    }
}

#endif
