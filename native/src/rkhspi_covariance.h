/* A covariance as U D U', with U unit upper triangular and stored row by row. Unlike the matrix itself, that stays
 * positive definite in single precision. */
#ifndef RKHSPI_COVARIANCE_H
#define RKHSPI_COVARIANCE_H

#include "rkhspi_small.h"

typedef struct rkhspi_covariance {
    int size;
    rkhspi_real *upper;
    rkhspi_real *diagonal;
} rkhspi_covariance;

RKHSPI_INLINE void rkhspi_reset_covariance(const rkhspi_covariance *covariance, rkhspi_real variance)
{
    const int size = covariance->size;
    rkhspi_fill(size * size, 0, covariance->upper);
    RKHSPI_FOR(i, 0, size) {
        covariance->upper[i * size + i] = 1;
        covariance->diagonal[i] = variance;
    }
}

RKHSPI_INLINE rkhspi_real rkhspi_variance(const rkhspi_covariance *covariance, int i)
{
    const rkhspi_real *row = covariance->upper + i * covariance->size;
    rkhspi_real sum = 0;
    RKHSPI_FOR(k, 0, covariance->size) {
        sum = rkhspi_multiply_add(row[k] * row[k], covariance->diagonal[k], sum);
    }

    return sum;
}

/* Adds a variance to each quantity, and makes U triangular again, by Thornton's weighted Gram-Schmidt on the rows of
 * [U I]. The work array holds 2 size (size + 2) numbers. */
RKHSPI_INLINE void rkhspi_add_noise(const rkhspi_covariance *covariance, const rkhspi_real *variances, rkhspi_real *work)
{
    const int size = covariance->size;
    const int width = 2 * size;
    rkhspi_real *rows = rkhspi_take(&work, size * width);
    rkhspi_real *weights = rkhspi_take(&work, width);
    rkhspi_real *weighted = work;
    rkhspi_fill(size * width, 0, rows);
    RKHSPI_FOR(i, 0, size) {
        rkhspi_copy(size, covariance->upper + i * size, rows + i * width);
        rows[i * width + size + i] = 1;
    }

    rkhspi_copy(size, covariance->diagonal, weights);
    rkhspi_copy(size, variances, weights + size);
    rkhspi_reset_covariance(covariance, 0);
    for (int j = size - 1; j >= 0; j--) {
        const rkhspi_real *row = rows + j * width;
        RKHSPI_FOR(k, 0, width) {
            weighted[k] = weights[k] * row[k];
        }

        covariance->diagonal[j] = rkhspi_dot(width, row, weighted);
        const rkhspi_real inverse = 1 / covariance->diagonal[j];
        for (int i = 0; i < j; i++) {
            const rkhspi_real share = rkhspi_dot(width, rows + i * width, weighted) * inverse;
            covariance->upper[i * size + j] = share;
            rkhspi_add_scaled(width, -share, row, rows + i * width);
        }
    }
}

/* Writes U'h for a reading's slopes h, and returns the variance that the estimate gives that reading. */
RKHSPI_INLINE rkhspi_real rkhspi_project_reading(const rkhspi_covariance *covariance, const rkhspi_real *slopes,
                                                 rkhspi_real *projected)
{
    const int size = covariance->size;
    rkhspi_real variance = 0;
    rkhspi_clear(size, projected);
    RKHSPI_FOR(i, 0, size) {
        rkhspi_add_scaled(size, slopes[i], covariance->upper + i * size, projected);
    }

    RKHSPI_FOR(j, 0, size) {
        variance = rkhspi_multiply_add(projected[j] * projected[j], covariance->diagonal[j], variance);
    }

    return variance;
}

/* Takes in a reading with a variance of its own, by Bierman's update, and writes the old covariance times h. */
RKHSPI_INLINE void rkhspi_update_covariance(const rkhspi_covariance *covariance, const rkhspi_real *projected,
                                            rkhspi_real noise, rkhspi_real *gain)
{
    const int size = covariance->size;
    rkhspi_real total = noise;
    RKHSPI_FOR(j, 0, size) {
        const rkhspi_real before = total;
        const rkhspi_real pull = -projected[j] / before;
        gain[j] = covariance->diagonal[j] * projected[j];
        total = rkhspi_multiply_add(gain[j], projected[j], total);
        covariance->diagonal[j] *= before / total;
        RKHSPI_FOR(i, 0, j) {
            const rkhspi_real entry = covariance->upper[i * size + j];
            covariance->upper[i * size + j] = rkhspi_multiply_add(pull, gain[i], entry);
            gain[i] = rkhspi_multiply_add(gain[j], entry, gain[i]);
        }
    }
}

#endif
