/* Algebra on the short rows of the limit filter. Matrices are stored row by row. */
#ifndef RKHSPI_SMALL_H
#define RKHSPI_SMALL_H

#include "rkhspi_input.h"

/* Returns the next part of a work array. */
RKHSPI_INLINE rkhspi_real *rkhspi_take(rkhspi_real **work, int length)
{
    *work += length;
    return *work - length;
}

RKHSPI_INLINE void rkhspi_clear(int count, rkhspi_real *numbers)
{
    RKHSPI_FOR(i, 0, count) {
        numbers[i] = 0;
    }
}

/* It does not hold for NaN. */
RKHSPI_INLINE int rkhspi_all_at_most(int count, const rkhspi_real *values, rkhspi_real most)
{
    int holds = 1;
    RKHSPI_FOR(i, 0, count) {
        holds &= values[i] <= most;
    }

    return holds;
}

RKHSPI_INLINE void rkhspi_add_scaled(int count, rkhspi_real factor, const rkhspi_real *x, rkhspi_real *sum)
{
    RKHSPI_FOR(i, 0, count) {
        sum[i] = rkhspi_multiply_add(factor, x[i], sum[i]);
    }
}

/* Multiplies by a square matrix. */
RKHSPI_INLINE void rkhspi_apply(int size, const rkhspi_real *matrix, const rkhspi_real *x, rkhspi_real *product)
{
    RKHSPI_FOR(i, 0, size) {
        product[i] = rkhspi_dot(size, matrix + i * size, x);
    }
}

/* Replaces a symmetric matrix, given by its lower half, with L D L': L below the diagonal, and the inverse of D on it.
 * A pivot is raised to a share of its diagonal entry, and the result tells whether none had to be. */
RKHSPI_INLINE int rkhspi_factor(int size, rkhspi_real *matrix, rkhspi_real least_pivot)
{
    int is_definite = 1;
    for (int i = 0; i < size; i++) {
        rkhspi_real *row = matrix + i * size;
        for (int j = 1; j < i; j++) {
            for (int k = 0; k < j; k++) {
                row[j] -= row[k] * matrix[j * size + k];
            }
        }

        rkhspi_real pivot = row[i];
        for (int j = 0; j < i; j++) {
            const rkhspi_real multiplier = row[j] * matrix[j * size + j];
            pivot -= multiplier * row[j];
            row[j] = multiplier;
        }

        const rkhspi_real least = least_pivot * RKHSPI_LIBM(fabs)(row[i]);
        is_definite &= pivot > least;
        row[i] = 1 / rkhspi_larger(pivot, least);
    }

    return is_definite;
}

RKHSPI_INLINE void rkhspi_solve_factored(int size, const rkhspi_real *factor, rkhspi_real *x)
{
    for (int i = 1; i < size; i++) {
        for (int j = 0; j < i; j++) {
            x[i] -= factor[i * size + j] * x[j];
        }
    }

    for (int i = size - 1; i >= 0; i--) {
        x[i] *= factor[i * size + i];
        for (int j = i + 1; j < size; j++) {
            x[i] -= factor[j * size + i] * x[j];
        }
    }
}

/* Inverts a symmetric matrix, which it overwrites. It writes nothing unless that is definite. */
RKHSPI_INLINE void rkhspi_invert(int size, rkhspi_real *matrix, rkhspi_real *inverse)
{
    if (!rkhspi_factor(size, matrix, 0)) {
        return;
    }

    rkhspi_clear(size * size, inverse);
    RKHSPI_FOR(i, 0, size) {
        inverse[i * size + i] = 1;
        rkhspi_solve_factored(size, matrix, inverse + i * size);
    }
}

#endif
