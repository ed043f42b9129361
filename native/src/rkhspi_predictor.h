/* The model that an estimator knows, and its integration. A point is the states, the parameters and the inputs. The
 * estimated quantities are the states and then the uncertain parameters. Slopes are by those, in half-widths. */
#ifndef RKHSPI_PREDICTOR_H
#define RKHSPI_PREDICTOR_H

#include "rkhspi_small.h"

/* A point at which the model is not finite moves toward the domain by 1/1024 of the way, and then by four times as much
 * each time. */
#define RKHSPI_RETREATS 6
#define RKHSPI_FIRST_RETREAT RKHSPI_REAL(0.0009765625)
#define RKHSPI_RETREAT_GROWTH 4

typedef void rkhspi_model_function(const rkhspi_real *point, rkhspi_real *results);

typedef struct rkhspi_model {
    int states, given, uncertain, inputs;
    int stages, substeps;
    const rkhspi_real *lower, *upper; /* The range of each estimated quantity. */
    rkhspi_model_function *rates;
    rkhspi_model_function *slopes; /* One row per state. */
} rkhspi_model;

RKHSPI_INLINE int rkhspi_estimated_count(const rkhspi_model *model)
{
    return model->states + model->uncertain;
}

RKHSPI_INLINE int rkhspi_first_input(const rkhspi_model *model)
{
    return model->states + model->given + model->uncertain;
}

/* It may take numbers near the largest for infinite, and is far quicker than a test of each. */
RKHSPI_INLINE int rkhspi_sum_is_finite(int count, const rkhspi_real *numbers)
{
    rkhspi_real sum = 0;
    RKHSPI_FOR(i, 0, count) {
        sum += numbers[i];
    }

    return rkhspi_is_finite(sum);
}

RKHSPI_INLINE rkhspi_real rkhspi_clamp(rkhspi_real number, rkhspi_real lower, rkhspi_real upper)
{
    return rkhspi_smaller(rkhspi_larger(number, lower), upper);
}

/* Evaluates a function with so many results. The point moves until they are finite, as they are in the domain. */
RKHSPI_INLINE void rkhspi_where_defined(const rkhspi_model *model, rkhspi_model_function *function, int count,
                                        rkhspi_real *point, rkhspi_real *results)
{
    rkhspi_real share = RKHSPI_FIRST_RETREAT;
    for (int retreats = 0;; retreats++, share *= RKHSPI_RETREAT_GROWTH) {
        function(point, results);
        if (rkhspi_sum_is_finite(count, results) || retreats == RKHSPI_RETREATS) {
            return;
        }

        for (int i = 0; i < model->states; i++) {
            point[i] = (1 - share) * point[i] + share * rkhspi_clamp(point[i], model->lower[i], model->upper[i]);
        }
    }
}

RKHSPI_INLINE void rkhspi_combine(int count, const rkhspi_real *start, rkhspi_real time, const rkhspi_real *rates,
                                  rkhspi_real *end)
{
    RKHSPI_FOR(i, 0, count) {
        end[i] = rkhspi_multiply_add(time, rates[i], start[i]);
    }
}

/* A step of the model that is linearized at a point, on each column of a square matrix. The parameters' rows stay. */
RKHSPI_INLINE void rkhspi_carry(const rkhspi_model *model, const rkhspi_real *point, rkhspi_real step,
                                rkhspi_real *spread, rkhspi_real *work)
{
    const int size = rkhspi_estimated_count(model);
    const int count = model->states * size;
    rkhspi_real *slopes = rkhspi_take(&work, count);
    rkhspi_real *rates = rkhspi_take(&work, count);
    rkhspi_real *stage = work;
    model->slopes(point, slopes);
    if (!rkhspi_sum_is_finite(count, slopes)) {
        for (int k = 0; k < count; k++) {
            slopes[k] = rkhspi_is_finite(slopes[k]) ? slopes[k] : 0;
        }
    }

    rkhspi_copy(size * size, spread, stage);
    for (int left = model->stages; left > 0; left--) {
        for (int i = 0; i < model->states; i++) {
            rkhspi_clear(size, rates + i * size);
            RKHSPI_FOR(c, 0, size) {
                rkhspi_add_scaled(size, slopes[i * size + c], stage + c * size, rates + i * size);
            }
        }

        rkhspi_combine(count, spread, step / (rkhspi_real)left, rates, stage);
    }

    rkhspi_copy(count, stage, spread);
}

/* Moves a point's states for a time, by Jameson's Runge-Kutta method. The spread may be null. Otherwise its columns are
 * small errors of the estimate, and move with it. */
RKHSPI_INLINE void rkhspi_integrate(const rkhspi_model *model, rkhspi_real *point, rkhspi_real duration,
                                  rkhspi_real *spread, rkhspi_real *work)
{
    const int n = model->states;
    const int length = rkhspi_first_input(model) + model->inputs;
    const rkhspi_real step = duration / (rkhspi_real)model->substeps;
    rkhspi_real *stage = rkhspi_take(&work, length);
    rkhspi_real *rates = rkhspi_take(&work, n);
    for (int substep = 0; substep < model->substeps; substep++) {
        rkhspi_copy(length, point, stage);
        for (int left = model->stages; left > 0; left--) {
            rkhspi_where_defined(model, model->rates, n, stage, rates);
            if (left > 1) {
                rkhspi_combine(n, point, step / (rkhspi_real)left, rates, stage);
            }
        }

        /* The stage is now the middle of the step. */
        rkhspi_combine(n, point, step, rates, point);
        if (spread) {
            rkhspi_carry(model, stage, step, spread, work);
        }
    }
}

#endif
