/* The input u within the limits that minimizes (u - u0)'R(u - u0) + slope'u. */
#ifndef RKHSPI_INPUT_H
#define RKHSPI_INPUT_H

#include "rkhspi_math.h"

/* Moves each input into its limits, and returns whether one moved. */
static inline int rkhspi_clip(const rkhspi_controller *c, rkhspi_real *u)
{
    int moved = 0;
    for (int i = 0; i < c->inputs; i++) {
        if (u[i] < c->input[i].lower || u[i] > c->input[i].upper) {
            u[i] = u[i] < c->input[i].lower ? c->input[i].lower : c->input[i].upper;
            moved = 1;
        }
    }

    return moved;
}

/* Minus half the objective's derivative with respect to input i. */
static inline rkhspi_real rkhspi_descent(const rkhspi_controller *c, const rkhspi_real *slope, const rkhspi_real *u, int i)
{
    rkhspi_real sum = -slope[i] / 2;
    for (int j = 0; j < c->inputs; j++) {
        sum -= c->weight[i * c->inputs + j] * (u[j] - c->input[j].holding);
    }

    return sum;
}

/* Overwrites b with the solution of a positive definite system, by Gauss-Jordan elimination. */
static inline void rkhspi_solve(int m, rkhspi_real *matrix, rkhspi_real *b)
{
    for (int k = 0; k < m; k++) {
        for (int i = 0; i < m; i++) {
            const rkhspi_real factor = i == k ? 0 : matrix[i * m + k] / matrix[k * m + k];
            b[i] -= factor * b[k];
            for (int j = k + 1; j < m; j++) {
                matrix[i * m + j] -= factor * matrix[k * m + j];
            }
        }
    }

    for (int i = 0; i < m; i++) {
        b[i] /= matrix[i * m + i];
    }
}

/* Steps toward the minimum over the inputs that are not held. Returns the input whose limit ended the step, or -1. */
static inline int rkhspi_advance(const rkhspi_controller *c, const rkhspi_real *slope, const rkhspi_real *held, rkhspi_real *u, rkhspi_real *work)
{
    const int m = c->inputs;
    rkhspi_real *step = work, *matrix = work + m, length = 1;
    int blocking = -1;
    for (int i = 0; i < m; i++) {
        step[i] = held[i] > 0 ? 0 : rkhspi_descent(c, slope, u, i);
        for (int j = 0; j < m; j++) {
            matrix[i * m + j] = i != j && held[i] + held[j] > 0 ? 0 : c->weight[i * m + j];
        }
    }

    rkhspi_solve(m, matrix, step);
    for (int i = 0; i < m; i++) {
        const rkhspi_real room = (step[i] < 0 ? c->input[i].lower : c->input[i].upper) - u[i];
        if ((step[i] < 0 || step[i] > 0) && room / step[i] < length) {
            length = room / step[i];
            blocking = i;
        }
    }

    for (int i = 0; i < m; i++) {
        u[i] = i != blocking ? u[i] + length * step[i] : step[i] < 0 ? c->input[i].lower : c->input[i].upper;
    }

    rkhspi_clip(c, u);
    return blocking;
}

/* A primal active-set method. Every iterate is feasible, so the cap on the passes bounds the time without risk. */
static inline void rkhspi_refine(const rkhspi_controller *c, const rkhspi_real *slope, rkhspi_real *u, rkhspi_real *work)
{
    const int m = c->inputs;
    rkhspi_real *held = work;
    for (int i = 0; i < m; i++) {
        held[i] = u[i] <= c->input[i].lower || u[i] >= c->input[i].upper ? 1 : 0;
    }

    for (int pass = 0; pass < 8 * m; pass++) {
        const int blocking = rkhspi_advance(c, slope, held, u, work + m);
        rkhspi_real strongest = 0;
        int release = -1;
        if (blocking >= 0) {
            held[blocking] = 1;
            continue;
        }

        for (int i = 0; i < m; i++) {
            const rkhspi_real inward = (u[i] <= c->input[i].lower ? held[i] : -held[i]) * rkhspi_descent(c, slope, u, i);
            if (inward > strongest) {
                strongest = inward;
                release = i;
            }
        }

        if (release < 0) {
            return;
        }

        held[release] = 0;
    }
}

/* Writes the minimizer, and returns whether a limit is active. The work array holds m (m + 2) numbers. */
static inline int rkhspi_minimize(const rkhspi_controller *c, const rkhspi_real *slope, rkhspi_real *u, rkhspi_real *work)
{
    int saturated;
    for (int i = 0; i < c->inputs; i++) {
        u[i] = c->input[i].holding - rkhspi_dot(c->inputs, c->inverse_weight + i * c->inputs, slope) / 2;
    }

    saturated = rkhspi_clip(c, u);
    if (saturated && c->coupled) {
        rkhspi_refine(c, slope, u, work);
    }

    return saturated;
}

#endif
