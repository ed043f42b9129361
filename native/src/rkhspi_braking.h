/* The limit filter's foresight for one constraint: how high it peaks if the law's input is held for the look-ahead time,
 * and the best constant input then brakes. BrakingForecast.cs in the library gives the reasons for the constants. */
#ifndef RKHSPI_BRAKING_H
#define RKHSPI_BRAKING_H

#include "rkhspi_roll_out.h"

#define RKHSPI_BRAKING_SHARE RKHSPI_REAL(0.97)
#define RKHSPI_BRAKING_GAIN 2
#define RKHSPI_SWERVING_GAIN 10
#define RKHSPI_COASTING_CLEARANCE RKHSPI_REAL(0.05)
#define RKHSPI_JUST_PASSED RKHSPI_REAL(0.02)
#define RKHSPI_SOONEST_PASSING RKHSPI_REAL(0.25)
#define RKHSPI_WORTH_TRYING RKHSPI_REAL(1e-3)
#define RKHSPI_WILD_MISS 1
#define RKHSPI_LEAST_BRAKING_STEPS 2

/* A tangent is a list of numbers that gives the peak as a linear function: its value with no brake, by how much the
 * constraint rises while the brake acts, the slopes by the brake, and those by the law's input. */
enum { RKHSPI_UNBRAKED, RKHSPI_RISE, RKHSPI_BY_BRAKE };

typedef struct rkhspi_forecast {
    const rkhspi_roll_out *out;
    const rkhspi_real *holding;
    int place; /* Among the constraints with braking. */
    int is_convex;
    int steps;
    rkhspi_real step;
} rkhspi_forecast;

/* An obstacle may be passed on either side. */
RKHSPI_INLINE int rkhspi_has_sides(const rkhspi_forecast *forecast)
{
    return forecast->out->filter->inputs > 1 && !forecast->is_convex;
}

RKHSPI_INLINE rkhspi_real rkhspi_tangent_at(int m, const rkhspi_real *tangent, const rkhspi_real *brake)
{
    return tangent[RKHSPI_UNBRAKED] + rkhspi_dot(m, brake, tangent + RKHSPI_BY_BRAKE);
}

/* What the input must take off, by its slopes, for the peak to fall to zero. That is more than the peak, since the rise
 * goes with the square of the rate. */
RKHSPI_INLINE rkhspi_real rkhspi_demand(int m, const rkhspi_real *tangent, const rkhspi_real *brake)
{
    const rkhspi_real peak = rkhspi_tangent_at(m, tangent, brake);
    const rkhspi_real rise = tangent[RKHSPI_RISE];
    if (!(peak > 0 && rise > 0)) {
        return peak;
    }

    const rkhspi_real lost_rate = 1 - RKHSPI_LIBM(sqrt)(1 - rkhspi_smaller(peak / rise, 1));
    return peak + rise * lost_rate * lost_rate;
}

/* In steps, under the holding input. If the plant only comes near the limit, it is when it is nearest. Else it is -1. */
RKHSPI_INLINE rkhspi_real rkhspi_time_of_passing(const rkhspi_forecast *forecast)
{
    const rkhspi_roll_out *out = forecast->out;
    rkhspi_copy(out->filter->inputs, forecast->holding, rkhspi_input_in(out->filter, out->variables));
    rkhspi_real value = rkhspi_value_at(out, 0, forecast->place);
    const rkhspi_real passed = rkhspi_larger(value, 0) + RKHSPI_JUST_PASSED;
    rkhspi_real highest = value;
    int highest_at = 0;
    for (int node = 0; node < forecast->steps; node++) {
        rkhspi_next_node(out, node, forecast->step);
        const rkhspi_real next = rkhspi_value_at(out, node + 1, forecast->place);
        if (next > passed) {
            /* Some flags let a compiler assume that no comparison meets a NaN, and the time becomes an index. */
            const rkhspi_real share = (passed - value) / (next - value);
            const rkhspi_real time = (rkhspi_real)node + rkhspi_smaller(rkhspi_larger(share, 0), 1);
            return rkhspi_is_finite(share) ? rkhspi_larger(time, RKHSPI_SOONEST_PASSING) : RKHSPI_SOONEST_PASSING;
        }

        if (next > highest) {
            highest = next;
            highest_at = node + 1;
        }

        value = next;
    }

    return highest > -RKHSPI_COASTING_CLEARANCE ? rkhspi_larger((rkhspi_real)highest_at, RKHSPI_SOONEST_PASSING) : -1;
}

/* Shortens a brake to the limits as they stand at the present parameters, less the reserve. */
RKHSPI_INLINE void rkhspi_keep_input_limits(const rkhspi_forecast *forecast, rkhspi_real *brake, rkhspi_real *work)
{
    const rkhspi_filter *filter = forecast->out->filter;
    const int m = filter->inputs;
    rkhspi_real *input = rkhspi_input_in(filter, forecast->out->variables);
    rkhspi_copy(m, forecast->holding, input);
    rkhspi_add_scaled(m, 1, brake, input);
    rkhspi_clip(m, filter->input, input);
    if (filter->hard > 0) {
        filter->hard_values(forecast->out->variables, work);
        rkhspi_draw_in(filter, forecast->out->variables, forecast->holding, work, work + filter->hard);
    }

    RKHSPI_FOR(j, 0, m) {
        brake[j] = RKHSPI_BRAKING_SHARE * (input[j] - forecast->holding[j]);
    }
}

/* Writes a push against some slopes, as a change from the holding input. */
RKHSPI_INLINE void rkhspi_push(const rkhspi_forecast *forecast, const rkhspi_real *slopes, rkhspi_real gain,
                               rkhspi_real *brake, rkhspi_real *work)
{
    const rkhspi_filter *filter = forecast->out->filter;
    const int m = filter->inputs;
    const rkhspi_real effect = RKHSPI_LIBM(sqrt)(rkhspi_squared_effect(filter, slopes));
    RKHSPI_FOR(j, 0, m) {
        const rkhspi_real push = effect > 0 ? -gain * slopes[j] * filter->input_sizes[j] / effect : 0;
        const rkhspi_real room = push < 0 ? filter->brake_range[j] : filter->brake_range[m + j];
        brake[j] = rkhspi_smaller(RKHSPI_LIBM(fabs)(push), 1) * room;
    }

    rkhspi_keep_input_limits(forecast, brake, work);
}

/* Writes the brake. Where formulas limit the inputs, it is a straight push or the best corner. */
RKHSPI_INLINE void rkhspi_choose_brake(const rkhspi_forecast *forecast, const rkhspi_real *slopes, rkhspi_real *brake,
                                       rkhspi_real *work)
{
    const rkhspi_filter *filter = forecast->out->filter;
    const int m = filter->inputs;
    if (filter->corners == 0) {
        rkhspi_push(forecast, slopes, rkhspi_has_sides(forecast) ? RKHSPI_SWERVING_GAIN : RKHSPI_BRAKING_GAIN, brake, work);
        return;
    }

    rkhspi_real *corner = rkhspi_take(&work, m);
    rkhspi_copy(m, rkhspi_best_corner(filter, slopes), corner);
    rkhspi_keep_input_limits(forecast, corner, work);
    rkhspi_push(forecast, slopes, 1, brake, work);
    if (rkhspi_dot(m, slopes, corner) < rkhspi_dot(m, slopes, brake)) {
        rkhspi_copy(m, corner, brake);
    }
}

/* With the whole of the best brake, which it writes. So neither the law's input nor the reserve favours one side. */
RKHSPI_INLINE rkhspi_real rkhspi_peak_if_braked_at_once(const rkhspi_forecast *forecast, const rkhspi_real *tangent,
                                                        rkhspi_real *brake, rkhspi_real *work)
{
    const int m = forecast->out->filter->inputs;
    const rkhspi_real *by_input = tangent + RKHSPI_BY_BRAKE + m;
    rkhspi_choose_brake(forecast, tangent + RKHSPI_BY_BRAKE, brake, work);
    const rkhspi_real by_law = rkhspi_dot(m, by_input, forecast->out->first_input) - rkhspi_dot(m, by_input, forecast->holding);
    const rkhspi_real by_brake = rkhspi_dot(m, by_input, brake) + rkhspi_dot(m, tangent + RKHSPI_BY_BRAKE, brake);
    return tangent[RKHSPI_UNBRAKED] - by_law + by_brake / RKHSPI_BRAKING_SHARE;
}

RKHSPI_INLINE int rkhspi_falls_ever_faster(const rkhspi_real *three)
{
    return three[2] < three[1] && three[2] - three[1] <= three[1] - three[0];
}

/* A convex limit is followed by its tangent plane, since its own peak may lie on its far side. */
RKHSPI_INLINE rkhspi_real rkhspi_height_at(const rkhspi_forecast *forecast, int node)
{
    return forecast->is_convex ? rkhspi_plane_at(forecast->out, node) : rkhspi_value_at(forecast->out, node, forecast->place);
}

/* In steps. A parabola through the highest value and its neighbours places it between the nodes. */
RKHSPI_INLINE rkhspi_real rkhspi_time_of_peak(const rkhspi_forecast *forecast)
{
    rkhspi_real values[RKHSPI_MOST_BRAKING_STEPS + 1];
    int highest = 0;
    int last = 0;
    values[0] = rkhspi_height_at(forecast, 0);
    do {
        rkhspi_next_node(forecast->out, last++, forecast->step);
        values[last] = rkhspi_height_at(forecast, last);
        highest = values[last] > values[highest] ? last : highest;
    } while (last < RKHSPI_LEAST_BRAKING_STEPS
             || (last < forecast->steps && !rkhspi_falls_ever_faster(values + last - 2)));

    const int middle = highest == 0 ? 1 : (highest == last ? last - 1 : highest);
    const rkhspi_real bend = 2 * values[middle] - values[middle - 1] - values[middle + 1];
    const rkhspi_real top = (rkhspi_real)middle + (values[middle + 1] - values[middle - 1]) / (2 * bend);
    return bend > 0 && rkhspi_is_finite(top) && top > 0 && top < (rkhspi_real)last ? top : (rkhspi_real)highest;
}

/* Returns the peak under a brake, and writes the tangent there. */
RKHSPI_INLINE rkhspi_real rkhspi_try_brake(const rkhspi_forecast *forecast, const rkhspi_real *brake,
                                           rkhspi_real *tangent)
{
    const rkhspi_roll_out *out = forecast->out;
    const int m = out->filter->inputs;
    rkhspi_real *input = rkhspi_input_in(out->filter, out->variables);
    rkhspi_copy(m, forecast->holding, input);
    rkhspi_add_scaled(m, 1, brake, input);
    const rkhspi_real first = rkhspi_value_at(out, 0, forecast->place);
    const rkhspi_real time = rkhspi_time_of_peak(forecast);
    const rkhspi_real peak = rkhspi_end_at(out, time, forecast->step, forecast->place, tangent + RKHSPI_BY_BRAKE);
    rkhspi_slopes_by_first_input(out, tangent + RKHSPI_BY_BRAKE + m);
    tangent[RKHSPI_UNBRAKED] = peak - rkhspi_dot(m, brake, tangent + RKHSPI_BY_BRAKE);
    tangent[RKHSPI_RISE] = peak - first;
    return peak;
}

/* Swerves each way with the input that has the least effect. Keeps the best tangent, and returns its peak. */
RKHSPI_INLINE rkhspi_real rkhspi_try_sides(const rkhspi_forecast *forecast, rkhspi_real peak, rkhspi_real *tangent,
                                           rkhspi_real *other, rkhspi_real *brake, rkhspi_real *work)
{
    const rkhspi_filter *filter = forecast->out->filter;
    const rkhspi_real *sizes = filter->input_sizes;
    const int m = filter->inputs;
    rkhspi_real *slopes = rkhspi_take(&work, m);
    int weakest = 0;
    rkhspi_copy(m, tangent + RKHSPI_BY_BRAKE, slopes);
    RKHSPI_FOR(j, 1, m) {
        weakest = RKHSPI_LIBM(fabs)(slopes[j]) * sizes[j] < RKHSPI_LIBM(fabs)(slopes[weakest]) * sizes[weakest] ? j : weakest;
    }

    const rkhspi_real steep = RKHSPI_LIBM(sqrt)(rkhspi_squared_effect(filter, slopes)) / sizes[weakest];
    for (int side = -1; side <= 1; side += 2) {
        slopes[weakest] = (rkhspi_real)side * steep;
        rkhspi_choose_brake(forecast, slopes, brake, work);
        const rkhspi_real other_peak = rkhspi_try_brake(forecast, brake, other);
        const rkhspi_real other_at_once = rkhspi_peak_if_braked_at_once(forecast, other, brake, work);
        if (other_at_once < rkhspi_peak_if_braked_at_once(forecast, tangent, brake, work)) {
            peak = other_peak;
            rkhspi_copy(2 + 2 * m, other, tangent);
        }
    }

    return peak;
}

/* Writes the tangent of the least peak and its brake, or returns zero if there is no need to brake, or no telling. */
RKHSPI_INLINE int rkhspi_find_peak(rkhspi_forecast forecast, rkhspi_real *tangent, rkhspi_real *brake, rkhspi_real *work)
{
    const int m = forecast.out->filter->inputs;
    rkhspi_real *second = rkhspi_take(&work, 2 + 2 * m);
    rkhspi_real *first_brake = rkhspi_take(&work, m);
    const rkhspi_real passing = rkhspi_time_of_passing(&forecast);
    if (passing < 0) {
        return 0;
    }

    /* A stop that comes soon is followed in shorter steps. */
    if (passing < RKHSPI_LEAST_BRAKING_STEPS) {
        forecast.step = forecast.step * passing / RKHSPI_LEAST_BRAKING_STEPS;
        forecast.steps = RKHSPI_MOST_BRAKING_STEPS;
        rkhspi_next_node(forecast.out, 0, forecast.step);
    }

    const rkhspi_real time = rkhspi_larger(passing, RKHSPI_LEAST_BRAKING_STEPS);
    (void)rkhspi_end_at(forecast.out, time, forecast.step, forecast.place, tangent + RKHSPI_BY_BRAKE);
    rkhspi_choose_brake(&forecast, tangent + RKHSPI_BY_BRAKE, first_brake, work);
    const rkhspi_real first_peak = rkhspi_try_brake(&forecast, first_brake, tangent);
    const int tries_sides = first_peak > 0 && rkhspi_has_sides(&forecast);
    const rkhspi_real peak = tries_sides ? rkhspi_try_sides(&forecast, first_peak, tangent, second, brake, work) : first_peak;
    rkhspi_choose_brake(&forecast, tangent + RKHSPI_BY_BRAKE, brake, work);
    const rkhspi_real promised = rkhspi_tangent_at(m, tangent, brake);
    if (!(peak > 0 && peak - promised > RKHSPI_WORTH_TRYING)) {
        return 1;
    }

    /* If each brake calls for the other, the best lies between them, where the two tangents balance. */
    const rkhspi_real broken_promise = rkhspi_try_brake(&forecast, brake, second) - promised;
    if (broken_promise < -RKHSPI_WILD_MISS || rkhspi_tangent_at(m, second, first_brake) > first_peak + RKHSPI_WILD_MISS) {
        /* A convex function lies above its tangents. These brakes set the plant tumbling, which says nothing of a sound one. */
        return 0;
    }

    rkhspi_choose_brake(&forecast, second + RKHSPI_BY_BRAKE, brake, work);
    const rkhspi_real by_first = rkhspi_tangent_at(m, tangent, brake);
    const rkhspi_real first_above = by_first - rkhspi_tangent_at(m, second, brake);
    const int disagree = broken_promise > 0 && first_above > 0;
    const rkhspi_real share = disagree ? (by_first - promised) / (broken_promise + first_above) : 1;
    rkhspi_blend(2 + 2 * m, rkhspi_smaller(rkhspi_larger(share, 0), 1), second, tangent);
    rkhspi_choose_brake(&forecast, tangent + RKHSPI_BY_BRAKE, brake, work);
    return 1;
}

#endif
