/* The input u within the limits that minimizes (u - u0)'R(u - u0) + slope'u. */
#ifndef RKHSPI_INPUT_H
#define RKHSPI_INPUT_H

#include "rkhspi_math.h"

#define RKHSPI_NO_INPUT (-1)

/* Each pass of the active-set method holds or releases one input, and it seldom needs more than two per input. */
#define RKHSPI_PASSES_PER_INPUT 8

RKHSPI_INLINE void rkhspi_hold(int inputs, const rkhspi_input *input, rkhspi_real *u)
{
    RKHSPI_FOR(j, 0, inputs) {
        u[j] = input[j].holding;
    }
}

/* Moves each input into its limits, and returns whether one moved. The inputs must be finite. */
RKHSPI_INLINE int rkhspi_clip(int inputs, const rkhspi_input *input, rkhspi_real *u)
{
    int moved = 0;
    RKHSPI_FOR(j, 0, inputs) {
        const rkhspi_real clipped = rkhspi_smaller(rkhspi_larger(u[j], input[j].lower), input[j].upper);
        moved |= RKHSPI_LIBM(fabs)(clipped - u[j]) > 0;
        u[j] = clipped;
    }

    return moved;
}

/* Minus half the objective's derivative with respect to input i. */
static inline rkhspi_real rkhspi_descent(const rkhspi_controller *controller, const rkhspi_real *slope,
                                         const rkhspi_real *u, int i)
{
    const rkhspi_real *weight = controller->weight + i * controller->inputs;
    rkhspi_real descent = -slope[i] / 2;
    for (int j = 0; j < controller->inputs; j++) {
        descent -= weight[j] * (u[j] - controller->input[j].holding);
    }

    return descent;
}

/* Overwrites b with the solution of a positive definite system, by Gauss-Jordan elimination. */
static inline void rkhspi_solve(int size, rkhspi_real *matrix, rkhspi_real *b)
{
    for (int pivot = 0; pivot < size; pivot++) {
        const rkhspi_real *pivot_row = matrix + pivot * size;
        for (int i = 0; i < size; i++) {
            rkhspi_real *row = matrix + i * size;
            const rkhspi_real factor = i == pivot ? 0 : row[pivot] / pivot_row[pivot];
            b[i] -= factor * b[pivot];
            for (int j = pivot + 1; j < size; j++) {
                row[j] -= factor * pivot_row[j];
            }
        }
    }

    for (int i = 0; i < size; i++) {
        b[i] /= matrix[i * size + i];
    }
}

/* Writes the step to the minimum over the inputs that are not held. The matrix is work space. */
static inline void rkhspi_free_step(const rkhspi_controller *controller, const rkhspi_real *slope,
                                    const rkhspi_real *held, const rkhspi_real *u, rkhspi_real *step,
                                    rkhspi_real *matrix)
{
    const int m = controller->inputs;
    for (int i = 0; i < m; i++) {
        step[i] = held[i] > 0 ? 0 : rkhspi_descent(controller, slope, u, i);
        for (int j = 0; j < m; j++) {
            const int is_cut_off = i != j && (held[i] > 0 || held[j] > 0);
            matrix[i * m + j] = is_cut_off ? 0 : controller->weight[i * m + j];
        }
    }

    rkhspi_solve(m, matrix, step);
}

static inline rkhspi_real rkhspi_limit_ahead(const rkhspi_input *input, rkhspi_real step)
{
    return step < 0 ? input->lower : input->upper;
}

/* Takes as much of the step as the limits allow. Returns the input whose limit ended it, or RKHSPI_NO_INPUT. */
static inline int rkhspi_advance(const rkhspi_controller *controller, const rkhspi_real *step, rkhspi_real *u)
{
    rkhspi_real share = 1;
    int blocking = RKHSPI_NO_INPUT;
    for (int j = 0; j < controller->inputs; j++) {
        const rkhspi_real room = rkhspi_limit_ahead(controller->input + j, step[j]) - u[j];
        if (RKHSPI_LIBM(fabs)(room) < share * RKHSPI_LIBM(fabs)(step[j])) {
            share = room / step[j];
            blocking = j;
        }
    }

    for (int j = 0; j < controller->inputs; j++) {
        u[j] += share * step[j];
    }

    if (blocking != RKHSPI_NO_INPUT) {
        u[blocking] = rkhspi_limit_ahead(controller->input + blocking, step[blocking]);
    }

    rkhspi_clip(controller->inputs, controller->input, u);
    return blocking;
}

/* The held input that the objective pulls hardest away from its limit, or RKHSPI_NO_INPUT if it pulls none. */
static inline int rkhspi_input_to_release(const rkhspi_controller *controller, const rkhspi_real *slope,
                                          const rkhspi_real *held, const rkhspi_real *u)
{
    rkhspi_real strongest = 0;
    int release = RKHSPI_NO_INPUT;
    for (int j = 0; j < controller->inputs; j++) {
        const rkhspi_real descent = rkhspi_descent(controller, slope, u, j);
        const rkhspi_real inward = u[j] <= controller->input[j].lower ? descent : -descent;
        if (held[j] > 0 && inward > strongest) {
            strongest = inward;
            release = j;
        }
    }

    return release;
}

/* A primal active-set method. Every iterate is feasible, so the cap on the passes bounds the time without risk. */
static inline void rkhspi_refine(const rkhspi_controller *controller, const rkhspi_real *slope, rkhspi_real *u,
                                 rkhspi_real *work)
{
    const int m = controller->inputs;
    rkhspi_real *held = work; /* 1 for each input that is held at a limit, and else 0. */
    rkhspi_real *step = held + m;
    rkhspi_real *matrix = step + m;
    for (int j = 0; j < m; j++) {
        const int is_at_limit = u[j] <= controller->input[j].lower || u[j] >= controller->input[j].upper;
        held[j] = (rkhspi_real)is_at_limit;
    }

    for (int pass = 0; pass < RKHSPI_PASSES_PER_INPUT * m; pass++) {
        rkhspi_free_step(controller, slope, held, u, step, matrix);
        const int blocking = rkhspi_advance(controller, step, u);
        if (blocking != RKHSPI_NO_INPUT) {
            held[blocking] = 1;
            continue;
        }

        const int release = rkhspi_input_to_release(controller, slope, held, u);
        if (release == RKHSPI_NO_INPUT) {
            return;
        }

        held[release] = 0;
    }
}

/* Writes the minimizer, and returns RKHSPI_OK or RKHSPI_SATURATED. If the slope is not finite, or so large that the
 * input overflows, it returns RKHSPI_LQR_FALLBACK. The work array holds m (m + 2) numbers. */
RKHSPI_INLINE int rkhspi_minimize(const rkhspi_controller *controller, const rkhspi_real *slope, rkhspi_real *u,
                                  rkhspi_real *work)
{
    const int m = controller->inputs;
    for (int j = 0; j < m; j++) {
        u[j] = controller->input[j].holding - rkhspi_dot(m, controller->inverse_weight + j * m, slope) / 2;
    }

    if (!rkhspi_all_finite(m, u)) {
        return RKHSPI_LQR_FALLBACK;
    }

    if (!rkhspi_clip(controller->inputs, controller->input, u)) {
        return RKHSPI_OK;
    }

    /* With a diagonal R each input is a problem of its own, and clipping is exact. */
    if (controller->coupled) {
        rkhspi_refine(controller, slope, u, work);
    }

    return RKHSPI_SATURATED;
}

#endif
