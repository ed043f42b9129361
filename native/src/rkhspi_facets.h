/* Keeps the limit filter's projection within its facets. The worst one is put into a spare row until none is passed. If no
 * input keeps them all, they are allowed one common level. FacetRows.cs and Allowance.cs in the library give the reasons. */
#ifndef RKHSPI_FACETS_H
#define RKHSPI_FACETS_H

#include "rkhspi_active_set.h"
#include "rkhspi_input_set.h"
#include "rkhspi_vector.h"

#define RKHSPI_MOST_PASSES 16
#define RKHSPI_CUSHION RKHSPI_REAL(4e-3)
#define RKHSPI_FUNNEL RKHSPI_REAL(1e-2)
#define RKHSPI_HOPELESS_LEVEL RKHSPI_REAL(1.02)
#define RKHSPI_STAGES 3
#define RKHSPI_FACET_KEPT RKHSPI_REAL(3e-4)
#define RKHSPI_FACET_SOFTNESS RKHSPI_REAL(1e-7)
#define RKHSPI_SOFTNESS_PER_EFFECT RKHSPI_REAL(1e-4)

/* How far each facet is above what a level allows, at one input. */
typedef struct rkhspi_facet_values {
    const rkhspi_filter *filter;
    rkhspi_real *input, *level, *values;
} rkhspi_facet_values;

RKHSPI_INLINE int rkhspi_facet_variables(const rkhspi_filter *filter)
{
    return filter->states + filter->parameters + filter->inputs;
}

RKHSPI_INLINE int rkhspi_facet_rows(const rkhspi_filter *filter)
{
    return filter->facets > 0 ? filter->inputs + RKHSPI_SPARE_FACETS : 0;
}

/* Whether some facet may be passed. */
RKHSPI_INLINE int rkhspi_nears_facet(const rkhspi_filter *filter, const rkhspi_real *variables)
{
    if (filter->facets == 0) {
        return 0;
    }

    rkhspi_real sum = 0;
    RKHSPI_FOR(i, 0, rkhspi_facet_variables(filter)) {
        const rkhspi_real distance = variables[i] - filter->facet_center[i];
        sum = rkhspi_multiply_add(filter->facet_weights[i] * distance, distance, sum);
    }

    return sum > 1;
}

/* Writes one row of numbers plus the weighted sum of some others. */
RKHSPI_INLINE void rkhspi_add_rows(int length, const rkhspi_real *first, int count, const rkhspi_real *weights,
                                   const rkhspi_real *rows, rkhspi_real *sums)
{
    const int whole = length - length % RKHSPI_WIDTH;
    for (int j = 0; j < whole; j += RKHSPI_WIDTH) {
        rkhspi_vector sum = rkhspi_load(first + j);
        RKHSPI_FOR(i, 0, count) {
            sum = rkhspi_fma(rkhspi_all(weights[i]), rkhspi_load(rows + i * length + j), sum);
        }

        rkhspi_store(sum, sums + j);
    }

    for (int j = whole; j < length; j++) {
        rkhspi_real sum = first[j];
        RKHSPI_FOR(i, 0, count) {
            sum = rkhspi_multiply_add(weights[i], rows[i * length + j], sum);
        }

        sums[j] = sum;
    }
}

RKHSPI_INLINE rkhspi_real rkhspi_highest_facet(const rkhspi_facet_values *at)
{
    const int count = at->filter->facets;
    const int whole = count - count % RKHSPI_WIDTH;
    rkhspi_vector lanes = rkhspi_all(RKHSPI_NO_LIMIT);
    for (int j = 0; j < whole; j += RKHSPI_WIDTH) {
        lanes = rkhspi_min(-rkhspi_load(at->values + j), lanes);
    }

    rkhspi_real highest = -rkhspi_least_of_lanes(lanes);
    for (int j = whole; j < count; j++) {
        highest = rkhspi_larger(at->values[j], highest);
    }

    return highest;
}

RKHSPI_INLINE rkhspi_facet_values rkhspi_evaluate_facets(const rkhspi_filter *filter, rkhspi_real *variables, rkhspi_real **work)
{
    rkhspi_facet_values at = {filter, 0, 0, 0};
    if (filter->facets > 0) {
        const int count = rkhspi_facet_variables(filter);
        at.input = rkhspi_take(work, filter->inputs);
        at.level = rkhspi_take(work, 1);
        at.values = rkhspi_take(work, filter->facets);
        *at.level = 0;
        rkhspi_real *distances = *work;
        rkhspi_copy(filter->inputs, rkhspi_input_in(filter, variables), at.input);
        rkhspi_copy(count, variables, distances);
        rkhspi_add_scaled(count, -1, filter->facet_center, distances);
        rkhspi_add_rows(filter->facets, filter->facet_offsets, count, distances, filter->facet_slopes, at.values);
    }

    return at;
}

/* For each input, the slopes of all facets. */
RKHSPI_INLINE const rkhspi_real *rkhspi_facets_by_input(const rkhspi_filter *filter)
{
    return filter->facet_slopes + (filter->states + filter->parameters) * filter->facets;
}

RKHSPI_INLINE void rkhspi_move_facets(const rkhspi_facet_values *at, const rkhspi_real *input, const rkhspi_real *step,
                                      rkhspi_real *change)
{
    const rkhspi_filter *filter = at->filter;
    RKHSPI_FOR(j, 0, filter->inputs) {
        const rkhspi_real moved = input[j] + step[j];
        change[j] = moved - at->input[j];
        at->input[j] = moved;
    }

    rkhspi_add_rows(filter->facets, at->values, filter->inputs, change, rkhspi_facets_by_input(filter), at->values);
}

RKHSPI_INLINE void rkhspi_write_facet_row(const rkhspi_facet_values *at, int facet, const rkhspi_real *input,
                                          const rkhspi_rows *rows, int row)
{
    const rkhspi_filter *filter = at->filter;
    if (facet < 0) {
        rows->values[row] = -RKHSPI_NO_LIMIT;
        return;
    }

    rkhspi_real *slopes = rows->slopes + row * filter->inputs;
    rkhspi_real value = at->values[facet];
    RKHSPI_FOR(j, 0, filter->inputs) {
        slopes[j] = rkhspi_facets_by_input(filter)[j * filter->facets + facet];
        value = rkhspi_multiply_add(slopes[j], input[j] - at->input[j], value);
    }

    const rkhspi_real squared_effect = rkhspi_squared_effect(filter, slopes);
    rows->softness[row] = RKHSPI_FACET_SOFTNESS + RKHSPI_SOFTNESS_PER_EFFECT * squared_effect;
    rows->values[row] = rkhspi_bounded(value, squared_effect, rows->softness[row]);
}

/* How far a level goes into each stage. */
RKHSPI_INLINE void rkhspi_write_stages(rkhspi_real level, rkhspi_real *stages)
{
    stages[0] = rkhspi_smaller(level, 1);
    stages[1] = rkhspi_smaller(rkhspi_larger(level, 1), RKHSPI_HOPELESS_LEVEL) - 1;
    stages[2] = rkhspi_larger(level - RKHSPI_HOPELESS_LEVEL, 0);
}

RKHSPI_INLINE void rkhspi_set_level(const rkhspi_facet_values *at, rkhspi_real level)
{
    if (at->filter->facets == 0 || level == *at->level) {
        return;
    }

    rkhspi_real changes[RKHSPI_STAGES];
    rkhspi_real after[RKHSPI_STAGES];
    rkhspi_write_stages(*at->level, changes);
    rkhspi_write_stages(level, after);
    rkhspi_add_scaled(RKHSPI_STAGES, -1, after, changes);
    rkhspi_add_rows(at->filter->facets, at->values, RKHSPI_STAGES, changes, at->filter->facet_allowances, at->values);
    *at->level = level;
}

/* No input lowers the mean of the facets that are at work, weighted by their multipliers. So the level must allow that.
 * Returns whether it had to rise. */
RKHSPI_INLINE int rkhspi_raise_level(const rkhspi_facet_values *at, const int *held, const rkhspi_real *multipliers)
{
    rkhspi_real above = 0;
    rkhspi_real reserve = 0;
    rkhspi_real share = 0;
    rkhspi_real weights = 0;
    RKHSPI_FOR(k, 0, rkhspi_facet_rows(at->filter)) {
        if (multipliers[k] > 0) {
            above += multipliers[k] * at->values[held[k]];
            reserve += multipliers[k] * at->filter->facet_allowances[held[k]];
            share += multipliers[k] * at->filter->facet_allowances[2 * at->filter->facets + held[k]];
            weights += multipliers[k];
        }
    }

    if (!(above > RKHSPI_FACET_KEPT * weights)) {
        return 0;
    }

    rkhspi_real stages[RKHSPI_STAGES];
    rkhspi_write_stages(*at->level, stages);
    const rkhspi_real amount = above + stages[0] * reserve + stages[1] * weights + stages[2] * share;
    const rkhspi_real level = amount < reserve ? amount / reserve : 1 + (amount - reserve) / weights;
    const rkhspi_real beyond = level - RKHSPI_HOPELESS_LEVEL;
    rkhspi_set_level(at, beyond < 0 ? level : RKHSPI_HOPELESS_LEVEL + beyond * weights / share);
    return 1;
}

/* Puts the worst facet into an idle row, if it is above the level and not yet held. Returns whether it did. */
RKHSPI_INLINE int rkhspi_take_in_facet(const rkhspi_facet_values *at, int *held, const rkhspi_real *multipliers)
{
    const rkhspi_real highest = rkhspi_highest_facet(at);
    if (!(highest > RKHSPI_FACET_KEPT)) {
        return 0;
    }

    int worst = 0;
    while (worst < at->filter->facets - 1 && at->values[worst] < highest) {
        worst++;
    }

    int idle = -1;
    int is_held = 0;
    RKHSPI_FOR(k, 0, rkhspi_facet_rows(at->filter)) {
        idle = idle < 0 && multipliers[k] == 0 ? k : idle;
        is_held |= held[k] == worst;
    }

    if (idle < 0 || is_held) {
        return 0;
    }

    held[idle] = worst;
    return 1;
}

/* As rkhspi_project, for a step from some input. The last rows are the facets'. */
RKHSPI_INLINE void rkhspi_project_on_facets(const rkhspi_facet_values *at, const rkhspi_rows *rows, const rkhspi_real *input,
                                            const rkhspi_real *inverse, rkhspi_real *step, rkhspi_real *work)
{
    const int spare = rkhspi_facet_rows(at->filter);
    const int first = rows->count - spare;
    const int kept = spare > 0 ? rows->m : 0;
    rkhspi_real *free_step = rkhspi_take(&work, kept);
    int held[RKHSPI_MOST_FILTERED_INPUTS + RKHSPI_SPARE_FACETS];
    rkhspi_set_level(at, 0);
    rkhspi_copy(kept, step, free_step);
    RKHSPI_FOR(k, 0, spare) {
        held[k] = -1;
    }

    if (spare > 0) {
        rkhspi_clear(spare, rows->multipliers + first);
        rkhspi_take_in_facet(at, held, rows->multipliers + first);
    }

    for (int pass = 0; pass < RKHSPI_MOST_PASSES; pass++) {
        RKHSPI_FOR(k, 0, spare) {
            rkhspi_write_facet_row(at, held[k], input, rows, first + k);
        }

        rkhspi_copy(kept, free_step, step);
        rkhspi_project(rows, spare, inverse, step, work);
        if (spare == 0) {
            return;
        }

        rkhspi_move_facets(at, input, step, work);
        const int has_risen = rkhspi_raise_level(at, held, rows->multipliers + first);
        if (!rkhspi_take_in_facet(at, held, rows->multipliers + first) && !has_risen) {
            return;
        }
    }
}

/* Whether every limit can still be kept after the latest projection. No other may follow. */
RKHSPI_INLINE int rkhspi_keeps_facets(const rkhspi_facet_values *at, rkhspi_real tolerance)
{
    if (at->filter->facets == 0 || (*at->level <= 1 && rkhspi_highest_facet(at) <= RKHSPI_FACET_KEPT)) {
        return 1;
    }

    const rkhspi_real less_funnel[RKHSPI_STAGES] = {0, -RKHSPI_FUNNEL, RKHSPI_FUNNEL};
    rkhspi_set_level(at, 1);
    rkhspi_add_rows(at->filter->facets, at->values, RKHSPI_STAGES, less_funnel, at->filter->facet_allowances, at->values);
    return rkhspi_highest_facet(at) <= RKHSPI_CUSHION + tolerance;
}

#endif
