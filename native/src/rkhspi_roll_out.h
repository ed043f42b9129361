/* The path of the model under the law's input for the look-ahead time, and under another constant input after that.
 * Nodes are counted from the moment of that change, so the present state has a negative number. */
#ifndef RKHSPI_ROLL_OUT_H
#define RKHSPI_ROLL_OUT_H

#include "rkhspi_input_set.h"

typedef struct rkhspi_roll_out {
    const rkhspi_filter *filter;
    const rkhspi_real *first_input;
    rkhspi_real *variables; /* The input among them acts from node zero on. The weights are the costate. */
    rkhspi_real *results;
    rkhspi_real *normal; /* The constraint's gradient where the last path ended. */
    rkhspi_real *path;   /* From node zero. */
} rkhspi_roll_out;

RKHSPI_INLINE void rkhspi_load_node(const rkhspi_roll_out *out, int node, rkhspi_real step)
{
    const int n = out->filter->states;
    rkhspi_copy(n, out->path + node * n, out->variables);
    rkhspi_weights_in(out->filter, out->variables)[-1] = step;
}

/* Writes the next node. */
RKHSPI_INLINE void rkhspi_next_node(const rkhspi_roll_out *out, int node, rkhspi_real step)
{
    rkhspi_load_node(out, node, step);
    out->filter->step(out->variables, out->path + (node + 1) * out->filter->states);
}

RKHSPI_INLINE rkhspi_roll_out rkhspi_begin_roll_out(const rkhspi_filter *filter, rkhspi_real *start, rkhspi_real **work)
{
    const int n = filter->states;
    rkhspi_roll_out out;
    out.filter = filter;
    out.first_input = rkhspi_input_in(filter, start);
    out.variables = rkhspi_take(work, rkhspi_variable_count(filter));
    out.results = rkhspi_take(work, n + filter->inputs + filter->constraints);
    out.normal = rkhspi_take(work, n);
    out.path = rkhspi_take(work, n * (filter->substeps + RKHSPI_MOST_BRAKING_STEPS + 2)) + n * filter->substeps;
    rkhspi_copy(n + filter->parameters + filter->inputs, start, out.variables);
    rkhspi_copy(n, start, out.path - n * filter->substeps);
    for (int node = -filter->substeps; node < 0; node++) {
        rkhspi_next_node(&out, node, filter->substep);
    }

    return out;
}

/* The value at a node of a constraint with braking, by its place among those. */
RKHSPI_INLINE rkhspi_real rkhspi_value_at(const rkhspi_roll_out *out, int node, int place)
{
    rkhspi_load_node(out, node, 0);
    out->filter->ahead(out->variables, out->results);
    return out->results[place];
}

/* The value at a node of the constraint's tangent plane where the last path ended, but for a constant. */
RKHSPI_INLINE rkhspi_real rkhspi_plane_at(const rkhspi_roll_out *out, int node)
{
    const int n = out->filter->states;
    return rkhspi_dot(n, out->normal, out->path + node * n);
}

RKHSPI_INLINE void rkhspi_pull_back(const rkhspi_roll_out *out, int node, rkhspi_real step, rkhspi_real *slopes)
{
    const rkhspi_filter *filter = out->filter;
    rkhspi_load_node(out, node, step);
    filter->pull_back(out->variables, out->results);
    rkhspi_copy(filter->states, out->results, rkhspi_weights_in(filter, out->variables));
    rkhspi_add_scaled(filter->inputs, 1, out->results + filter->states, slopes);
}

/* Ends the path at a time, in steps, whose earlier nodes are written. Returns that value there, and writes its slopes by
 * the second input. */
RKHSPI_INLINE rkhspi_real rkhspi_end_at(const rkhspi_roll_out *out, rkhspi_real time, rkhspi_real step, int place,
                                        rkhspi_real *slopes)
{
    const rkhspi_filter *filter = out->filter;
    rkhspi_real *weights = rkhspi_weights_in(filter, out->variables);
    const int whole = (int)time;
    const int before = whole > 0 && !(time > (rkhspi_real)whole) ? whole - 1 : whole;
    const rkhspi_real last_step = (time - (rkhspi_real)before) * step;
    rkhspi_next_node(out, before, last_step);
    const rkhspi_real value = rkhspi_value_at(out, before + 1, place);
    RKHSPI_FOR(k, 0, filter->constraints - filter->direct) {
        weights[k] = k == place ? 1 : 0;
    }

    filter->ahead_slopes(out->variables, out->results);
    rkhspi_copy(filter->states, out->results, out->normal);
    rkhspi_copy(filter->states, out->normal, weights);
    rkhspi_clear(filter->inputs, slopes);
    for (int node = before; node >= 0; node--) {
        rkhspi_pull_back(out, node, node == before ? last_step : step, slopes);
    }

    return value;
}

/* Goes on from there to the slopes by the law's input, which takes the second one's place. */
RKHSPI_INLINE void rkhspi_slopes_by_first_input(const rkhspi_roll_out *out, rkhspi_real *slopes)
{
    const rkhspi_filter *filter = out->filter;
    rkhspi_copy(filter->inputs, out->first_input, rkhspi_input_in(filter, out->variables));
    rkhspi_clear(filter->inputs, slopes);
    for (int node = -1; node >= -filter->substeps; node--) {
        rkhspi_pull_back(out, node, filter->substep, slopes);
    }
}

#endif
