/* The limit filter, which rkhspi.h describes. Include this in one file only. */
#ifndef RKHSPI_FILTER_H
#define RKHSPI_FILTER_H

#include "rkhspi_braking.h"
#include "rkhspi_projection.h"

/* A limit counts as kept up to this share of its distance from the set-point. */
#define RKHSPI_LIMIT_TOLERANCE RKHSPI_REAL(1e-3)

/* From further beyond a limit on the inputs, a tangent is a poor guide, so the search begins inside. */
#define RKHSPI_FAR_OUTSIDE RKHSPI_REAL(0.4)

/* LimitFilter.cs in the library gives the reasons for these. */
#define RKHSPI_LONG_MOVE RKHSPI_REAL(0.2)
#define RKHSPI_LEAST_BRAKING_SOFTNESS RKHSPI_REAL(0.01)
#define RKHSPI_LEAST_RISE 1

/* Of two limits that cannot both be kept, neither is passed far to spare the other a little. But a forecast is the less
 * sure the further the limit has yet to rise, and gives way in proportion. */
RKHSPI_INLINE void rkhspi_soften(const rkhspi_projection *task, const rkhspi_real *rises)
{
    const rkhspi_filter *filter = task->filter;
    rkhspi_real per_squared_rise = 0;
    RKHSPI_FOR(k, filter->direct, filter->constraints) {
        const rkhspi_real squared_effect = rkhspi_squared_effect(filter, task->rows.slopes + k * filter->inputs);
        const rkhspi_real own = filter->constraint[k].softness + RKHSPI_LEAST_BRAKING_SOFTNESS * squared_effect;
        if (rises[k] > 0 && rkhspi_is_finite(own)) {
            per_squared_rise = rkhspi_larger(per_squared_rise, own / (rises[k] * rises[k]));
        }
    }

    RKHSPI_FOR(k, filter->direct, filter->constraints) {
        if (rises[k] > 0) {
            task->rows.softness[k] = per_squared_rise * rises[k] * rises[k];
        }
    }
}

/* Gives each constraint with braking that is near its row, and its reserve: what full braking would take off its peak.
 * Returns whether one is passed. Among curved limits, the input then moves toward the brake, as a first guess. */
RKHSPI_INLINE int rkhspi_foresee(const rkhspi_projection *task, const rkhspi_real *holding, rkhspi_real *reserves,
                                 rkhspi_real *rises, rkhspi_real *work)
{
    const rkhspi_filter *filter = task->filter;
    const int m = filter->inputs;
    const rkhspi_roll_out out = rkhspi_begin_roll_out(filter, task->variables, &work);
    rkhspi_real *input = rkhspi_input_in(filter, task->variables);
    rkhspi_real *tangent = rkhspi_take(&work, 2 + 2 * m);
    rkhspi_real *brake = rkhspi_take(&work, m);
    rkhspi_real *guess = rkhspi_take(&work, m);
    const rkhspi_real *slopes = tangent + RKHSPI_BY_BRAKE + m;
    int must_brake = 0;
    rkhspi_copy(m, input, guess);
    for (int k = filter->direct; k < filter->constraints; k++) {
        const int place = k - filter->direct;
        const rkhspi_constraint *own = filter->constraint + k;
        const rkhspi_forecast forecast = {&out, holding, place, own->is_convex, own->steps, own->step};
        if (!(task->values[k] > 0 && rkhspi_find_peak(forecast, tangent, brake, work))) {
            continue;
        }

        rkhspi_copy(m, slopes, task->rows.slopes + k * m);
        task->offsets[place] = rkhspi_demand(m, tangent, brake) - rkhspi_dot(m, slopes, input);
        reserves[k] = (1 - 1 / RKHSPI_BRAKING_SHARE) * rkhspi_dot(m, brake, tangent + RKHSPI_BY_BRAKE);
        rises[k] = rkhspi_larger(tangent[RKHSPI_RISE], 0) + RKHSPI_LEAST_RISE;
        const rkhspi_real excess = task->offsets[place] + rkhspi_dot(m, slopes, guess);
        must_brake |= excess > 0;

        rkhspi_add_scaled(m, 1, holding, brake);
        const rkhspi_real effect = rkhspi_dot(m, slopes, guess) - rkhspi_dot(m, slopes, brake);
        rkhspi_blend(m, excess > 0 && effect > 0 ? rkhspi_smaller(excess / effect, 1) : 0, brake, guess);
    }

    rkhspi_soften(task, rises);
    if (must_brake && filter->curvature) {
        rkhspi_copy(m, guess, input);
        filter->watch(task->variables, task->values);
    }

    return must_brake;
}

/* Braking for one limit can bring on a peak of another, which the tangent about the law's input does not show. */
RKHSPI_INLINE int rkhspi_needs_second_look(const rkhspi_projection *task, const rkhspi_real *wanted, rkhspi_real *move)
{
    const rkhspi_filter *filter = task->filter;
    int alarms = 0;
    RKHSPI_FOR(k, filter->direct, filter->constraints) {
        alarms += task->values[k] > 0;
    }

    rkhspi_copy(filter->inputs, rkhspi_input_in(filter, task->variables), move);
    rkhspi_add_scaled(filter->inputs, -1, wanted, move);
    return filter->constraints - filter->direct > 1 && alarms > 1 && rkhspi_largest_move(filter, move) > RKHSPI_LONG_MOVE;
}

RKHSPI_INLINE int rkhspi_correct(rkhspi_projection *task, const rkhspi_real *holding, const rkhspi_real *wanted,
                                 rkhspi_real *work)
{
    const rkhspi_filter *filter = task->filter;
    const int was_outside = !rkhspi_all_at_most(filter->hard, task->values, RKHSPI_FAR_OUTSIDE);
    if (was_outside) {
        rkhspi_draw_in(filter, task->variables, holding, task->values, work);
        filter->watch(task->variables, task->values);
    }

    const int braking = filter->constraints - filter->direct;
    rkhspi_rows *rows = &task->rows;
    rows->m = filter->inputs;
    rows->count = filter->constraints + 2 * rows->m + rkhspi_facet_rows(filter);
    rows->values = rkhspi_take(&work, rows->count);
    rows->softness = rkhspi_take(&work, rows->count);
    rows->multipliers = rkhspi_take(&work, rows->count);
    rows->slopes = rkhspi_take(&work, rows->count * rows->m);
    task->offsets = rkhspi_take(&work, braking);
    rkhspi_real *reserves = rkhspi_take(&work, filter->constraints);
    rkhspi_real *rises = rkhspi_take(&work, filter->constraints);
    rkhspi_clear(rows->count * rows->m, rows->slopes);
    rkhspi_clear(rows->count, rows->softness);
    rkhspi_fill(braking, -1, task->offsets);
    rkhspi_clear(filter->constraints, reserves);
    rkhspi_clear(filter->constraints, rises);
    const int has_alarm = !rkhspi_all_at_most(braking, task->values + filter->direct, 0);
    task->facets = rkhspi_evaluate_facets(filter, task->variables, &work);
    const int must_move = was_outside || rkhspi_highest_facet(&task->facets) > RKHSPI_FACET_KEPT;

    /* A loop, so that the code is there only once. */
    for (int look = 0; look == 0 || (look == 1 && has_alarm && rkhspi_needs_second_look(task, wanted, work)); look++) {
        const int must_brake = has_alarm && rkhspi_foresee(task, holding, reserves, rises, work);
        if (look == 0 && !must_move && !must_brake && rkhspi_all_at_most(filter->direct, task->values, 0)) {
            return RKHSPI_OK;
        }

        rkhspi_solve_projection(task, wanted, work);
    }

    int are_kept = rkhspi_keeps_facets(&task->facets, RKHSPI_LIMIT_TOLERANCE);
    RKHSPI_FOR(k, filter->hard, filter->constraints) {
        are_kept &= rkhspi_value_of(task, k) - filter->constraint[k].margin - reserves[k] <= RKHSPI_LIMIT_TOLERANCE;
    }

    rkhspi_draw_in(filter, task->variables, holding, task->values, work);
    return are_kept ? RKHSPI_SATURATED : RKHSPI_CANNOT_KEEP_LIMITS;
}

RKHSPI_LINKAGE int rkhspi_apply_filter(const rkhspi_filter *filter, const rkhspi_real *x, const rkhspi_real *p,
                                       const rkhspi_real *holding, rkhspi_real *u, rkhspi_real *work)
{
    rkhspi_projection task;
    task.filter = filter;
    task.variables = rkhspi_take(&work, rkhspi_variable_count(filter));
    task.values = rkhspi_take(&work, filter->watched);
    rkhspi_real *input = rkhspi_input_in(filter, task.variables);
    rkhspi_copy(filter->states, x, task.variables);
    rkhspi_copy(filter->parameters, p, task.variables + filter->states);
    rkhspi_copy(filter->inputs, u, input);
    filter->watch(task.variables, task.values);
    const int is_beyond = !rkhspi_all_at_most(filter->watched - filter->constraints, task.values + filter->constraints, 0);
    int status = RKHSPI_OK;
    if (!rkhspi_all_at_most(filter->constraints, task.values, 0) || rkhspi_nears_facet(filter, task.variables)) {
        status = rkhspi_correct(&task, holding, u, work);

        /* Some flags let a compiler assume that no comparison meets a NaN. */
        rkhspi_copy(filter->inputs, rkhspi_all_finite(filter->inputs, input) ? input : holding, u);
    }

    return is_beyond ? RKHSPI_BEYOND_STATE_LIMIT : status;
}

#endif
