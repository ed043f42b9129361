/* An extended Kalman filter of the states and the uncertain parameters, which takes in one reading at a time.
 * Variances are in squared half-widths. The library's Estimator.cs gives the reasons for the constants. */
#ifndef RKHSPI_ESTIMATOR_H
#define RKHSPI_ESTIMATOR_H

#include "rkhspi_covariance.h"
#include "rkhspi_predictor.h"
#include "rkhspi_region.h"

#define RKHSPI_FIRST_VARIANCE (RKHSPI_REAL(1.0) / 3)
#define RKHSPI_OUTLIER_SQUARE 36
#define RKHSPI_LOST_AFTER 2
#define RKHSPI_BELIEVED_AFTER 10
#define RKHSPI_BOOST_GROWTH 10
#define RKHSPI_BOOST_DECAY RKHSPI_REAL(0.9)
#define RKHSPI_MOST_BOOST RKHSPI_REAL(1e12)

typedef struct rkhspi_sensor {
    rkhspi_real inverse_noise;
    int is_angle;
} rkhspi_sensor;

typedef struct rkhspi_estimator {
    rkhspi_model model;
    int sensors;
    rkhspi_real state_noise, parameter_noise; /* The variance that a sample adds. */
    const rkhspi_state *state;
    const rkhspi_sensor *sensor;

    /* Writes a row per sensor: its reading, and its slopes in units of its noise. If it is null, the readings are the
     * states, and there is no covariance. */
    rkhspi_model_function *readings;
} rkhspi_estimator;

/* The parts of a controller's memory that change. */
typedef struct rkhspi_estimate {
    rkhspi_real *point;
    rkhspi_covariance covariance;
    rkhspi_real *boost; /* The factor on the process noise. */
    int *outlying;      /* How many samples running had an outlier. */
} rkhspi_estimate;

RKHSPI_INLINE rkhspi_real *rkhspi_estimated(const rkhspi_model *model, const rkhspi_estimate *estimate, int c)
{
    return estimate->point + (c < model->states ? c : c + model->given);
}

/* Knows only that each quantity lies in its range. */
RKHSPI_INLINE void rkhspi_forget(const rkhspi_model *model, const rkhspi_estimate *estimate)
{
    for (int c = 0; c < rkhspi_estimated_count(model); c++) {
        *rkhspi_estimated(model, estimate, c) = (model->lower[c] + model->upper[c]) / 2;
    }

    rkhspi_reset_covariance(&estimate->covariance, RKHSPI_FIRST_VARIANCE);
    *estimate->boost = 1;
    *estimate->outlying = 0;
}

RKHSPI_INLINE void rkhspi_end_sample(const rkhspi_estimator *estimator, const rkhspi_estimate *estimate, rkhspi_real *work)
{
    const rkhspi_covariance *covariance = &estimate->covariance;
    rkhspi_real *variances = rkhspi_take(&work, covariance->size);
    RKHSPI_FOR(c, 0, covariance->size) {
        /* A parameter that stays hidden for long is still known to lie in its range. */
        const int is_state = c < estimator->model.states;
        const int is_saturated = !is_state && rkhspi_variance(covariance, c) >= RKHSPI_FIRST_VARIANCE;
        const rkhspi_real noise = is_state ? estimator->state_noise : estimator->parameter_noise;
        variances[c] = is_saturated ? 0 : rkhspi_smaller(*estimate->boost * noise, RKHSPI_FIRST_VARIANCE);
    }

    rkhspi_add_noise(covariance, variances, work);
}

/* Returns whether the reading is an outlier. One is taken to be just so noisy that it would be none. */
RKHSPI_INLINE int rkhspi_take_in(const rkhspi_estimate *estimate, rkhspi_real innovation, const rkhspi_real *slopes,
                                 rkhspi_real *correction, rkhspi_real *work)
{
    const int size = estimate->covariance.size;
    rkhspi_real *projected = rkhspi_take(&work, size);
    rkhspi_real *gain = work;
    const rkhspi_real of_estimate = rkhspi_project_reading(&estimate->covariance, slopes, projected);
    const rkhspi_real explaining = innovation * innovation / RKHSPI_OUTLIER_SQUARE - of_estimate;
    const int is_outlier = explaining > 1;
    const rkhspi_real of_reading = is_outlier && *estimate->outlying < RKHSPI_BELIEVED_AFTER ? explaining : 1;
    rkhspi_update_covariance(&estimate->covariance, projected, of_reading, gain);
    rkhspi_add_scaled(size, innovation / (of_estimate + of_reading), gain, correction);
    return is_outlier;
}

RKHSPI_INLINE void rkhspi_apply_correction(const rkhspi_estimator *estimator, const rkhspi_estimate *estimate,
                                           const rkhspi_real *correction, rkhspi_real *work)
{
    const rkhspi_model *model = &estimator->model;
    RKHSPI_FOR(c, 0, estimate->covariance.size) {
        rkhspi_real *quantity = rkhspi_estimated(model, estimate, c);
        *quantity += (model->upper[c] - model->lower[c]) / 2 * correction[c];
        if (c >= model->states) {
            *quantity = rkhspi_clamp(*quantity, model->lower[c], model->upper[c]);
        } else if (estimator->state[c].periodic) {
            *quantity = estimator->state[c].setpoint + rkhspi_wrap(*quantity - estimator->state[c].setpoint);
        }
    }

    rkhspi_where_defined(model, model->rates, model->states, estimate->point, work);
}

/* Returns whether every reading counted in full. */
RKHSPI_INLINE int rkhspi_filter_readings(const rkhspi_estimator *estimator, const rkhspi_estimate *estimate,
                                         const rkhspi_real *y, rkhspi_real *work)
{
    const int size = estimate->covariance.size;
    const int count = estimator->sensors * (1 + size);
    rkhspi_real *rows = rkhspi_take(&work, count);
    rkhspi_real *correction = rkhspi_take(&work, size);
    int has_outlier = 0;
    int has_gap = 0;
    rkhspi_where_defined(&estimator->model, estimator->readings, count, estimate->point, rows);
    rkhspi_clear(size, correction);
    for (int s = 0; s < estimator->sensors; s++) {
        const rkhspi_real *row = rows + s * (1 + size);
        const rkhspi_sensor *sensor = estimator->sensor + s;
        const rkhspi_real difference = sensor->is_angle ? rkhspi_wrap(y[s] - row[0]) : y[s] - row[0];
        const rkhspi_real innovation = difference * sensor->inverse_noise - rkhspi_dot(size, row + 1, correction);
        if (rkhspi_is_finite(y[s]) && rkhspi_is_finite(innovation * innovation)) {
            has_outlier |= rkhspi_take_in(estimate, innovation, row + 1, correction, work);
        } else {
            has_gap = 1;
        }
    }

    *estimate->outlying = has_outlier ? *estimate->outlying + (*estimate->outlying < RKHSPI_BELIEVED_AFTER) : 0;
    rkhspi_apply_correction(estimator, estimate, correction, work);
    return !has_outlier && !has_gap;
}

/* Copies the numbers that are finite, and returns whether all are. */
RKHSPI_INLINE int rkhspi_copy_finite(int count, const rkhspi_real *from, rkhspi_real *to)
{
    for (int i = 0; i < count; i++) {
        to[i] = rkhspi_is_finite(from[i]) ? from[i] : to[i];
    }

    return rkhspi_all_finite(count, from);
}

/* Takes in a sample's readings. The estimate is then finite, and the model is defined at it. */
RKHSPI_INLINE int rkhspi_take_sample(const rkhspi_estimator *estimator, const rkhspi_estimate *estimate,
                                 const rkhspi_real *y, rkhspi_real *work)
{
    const rkhspi_model *model = &estimator->model;
    const int size = estimate->covariance.size;
    const int used_all = estimator->readings ? rkhspi_filter_readings(estimator, estimate, y, work)
                                             : rkhspi_copy_finite(model->states, y, estimate->point);
    const int is_finite = rkhspi_sum_is_finite(rkhspi_first_input(model), estimate->point)
                          && rkhspi_sum_is_finite(size, estimate->covariance.diagonal)
                          && rkhspi_sum_is_finite(size * size, estimate->covariance.upper);
    if (!is_finite) {
        rkhspi_forget(model, estimate);
        return RKHSPI_ESTIMATE_LOST;
    }

    if (*estimate->outlying >= RKHSPI_LOST_AFTER) {
        *estimate->boost = rkhspi_smaller(*estimate->boost * RKHSPI_BOOST_GROWTH, RKHSPI_MOST_BOOST);
        return RKHSPI_ESTIMATE_LOST;
    }

    *estimate->boost = rkhspi_larger(*estimate->boost * RKHSPI_BOOST_DECAY, 1);
    return used_all ? RKHSPI_OK : RKHSPI_READING_SKIPPED;
}

#endif
