/* The variables of the limit filter's formulas, and the limits on the inputs alone. */
#ifndef RKHSPI_INPUT_SET_H
#define RKHSPI_INPUT_SET_H

#include "rkhspi_small.h"

/* A second chord is drawn only from an input that is beyond a limit by more than this. */
#define RKHSPI_FAR_BEYOND RKHSPI_REAL(0.01)
#define RKHSPI_MOST_CHORDS 2

RKHSPI_INLINE rkhspi_real *rkhspi_input_in(const rkhspi_filter *filter, rkhspi_real *variables)
{
    return variables + filter->states + filter->parameters;
}

RKHSPI_INLINE rkhspi_real *rkhspi_weights_in(const rkhspi_filter *filter, rkhspi_real *variables)
{
    return rkhspi_input_in(filter, variables) + filter->inputs + 1;
}

RKHSPI_INLINE int rkhspi_variable_count(const rkhspi_filter *filter)
{
    return RKHSPI_FILTER_VARIABLES(filter->states, filter->parameters, filter->inputs, filter->watched);
}

/* The square of how much usual sizes of the inputs change a function with these slopes. */
RKHSPI_INLINE rkhspi_real rkhspi_squared_effect(const rkhspi_filter *filter, const rkhspi_real *slopes)
{
    rkhspi_real sum = 0;
    RKHSPI_FOR(j, 0, filter->inputs) {
        const rkhspi_real effect = slopes[j] * filter->input_sizes[j];
        sum = rkhspi_multiply_add(effect, effect, sum);
    }

    return sum;
}

/* The corner at which a function with these slopes is least. */
RKHSPI_INLINE const rkhspi_real *rkhspi_best_corner(const rkhspi_filter *filter, const rkhspi_real *slopes)
{
    const int m = filter->inputs;
    rkhspi_real least = 0;
    int least_at = 0;
    for (int k = 0; k < filter->corners; k++) {
        const rkhspi_real value = rkhspi_dot(m, slopes, filter->corner + k * m);
        least_at = value < least ? k : least_at;
        least = value < least ? value : least;
    }

    return filter->corner + least_at * m;
}

/* How far from the inner point to the outer one the first chord reaches zero. Where a value is NaN, that is at once. */
RKHSPI_INLINE rkhspi_real rkhspi_share_inside(int count, const rkhspi_real *inner, const rkhspi_real *outer)
{
    rkhspi_real share = 1;
    RKHSPI_FOR(k, 0, count) {
        const rkhspi_real crossing = outer[k] <= 0 ? 1 : inner[k] / (inner[k] - outer[k]);
        share = crossing > 0 ? rkhspi_smaller(share, crossing) : 0;
    }

    return share;
}

/* Draws the input among the variables toward the holding input until it is inside. Its values are outer.
 * A convex function lies below its chord, so where the chord is zero, the limit holds. */
RKHSPI_INLINE void rkhspi_draw_in(const rkhspi_filter *filter, rkhspi_real *variables, const rkhspi_real *holding,
                                  const rkhspi_real *outer, rkhspi_real *work)
{
    if (rkhspi_all_at_most(filter->hard, outer, 0)) {
        return;
    }

    rkhspi_real *input = rkhspi_input_in(filter, variables);
    rkhspi_real *inner = rkhspi_take(&work, filter->hard);
    rkhspi_real *outside = work;
    rkhspi_copy(filter->inputs, input, outside);
    rkhspi_copy(filter->inputs, holding, input);
    const int chords = rkhspi_all_at_most(filter->hard, outer, RKHSPI_FAR_BEYOND) ? 1 : RKHSPI_MOST_CHORDS;
    for (int chord = 0; chord < chords; chord++) {
        filter->hard_values(variables, inner);
        rkhspi_blend(filter->inputs, rkhspi_share_inside(filter->hard, inner, outer), outside, input);
    }

    rkhspi_clip(filter->inputs, filter->input, input);
}

#endif
