/* The point within some linear conditions that is nearest to a given one, by a dual active-set method. It takes in the
 * worst row, solves for the multipliers of all that it holds, and lets go of one whose multiplier would turn negative. */
#ifndef RKHSPI_ACTIVE_SET_H
#define RKHSPI_ACTIVE_SET_H

#include "rkhspi_small.h"

/* A row that is passed by less than this is kept. */
#define RKHSPI_ROW_ROUNDING RKHSPI_REAL(1e-6)

/* A row whose pivot falls below this share of its diagonal entry depends on the others. */
#define RKHSPI_LEAST_PIVOT RKHSPI_REAL(1e-6)

/* No soft row asks for more than so many usual sizes of input, which bounds the multipliers. */
#define RKHSPI_LARGEST_DEMAND 3

/* Conditions value + <slopes, d> <= 0 on a change d of m inputs. Passing one by v costs v^2 / (2 softness). */
typedef struct rkhspi_rows {
    int count, m;
    rkhspi_real *values, *softness, *multipliers, *slopes;
} rkhspi_rows;

RKHSPI_INLINE rkhspi_real rkhspi_row_at(const rkhspi_rows *rows, int row, const rkhspi_real *change)
{
    return rows->values[row] + rkhspi_dot(rows->m, rows->slopes + row * rows->m, change);
}

/* The value that a soft row gets, so that it does not ask for too much. */
RKHSPI_INLINE rkhspi_real rkhspi_bounded(rkhspi_real value, rkhspi_real squared_effect, rkhspi_real softness)
{
    if (!(value > 0 && squared_effect > 0)) {
        return value;
    }

    return rkhspi_smaller(value, RKHSPI_LARGEST_DEMAND * (squared_effect + softness) / RKHSPI_LIBM(sqrt)(squared_effect));
}

/* The row that is passed most among those not held, or -1. */
RKHSPI_INLINE int rkhspi_worst_row(const rkhspi_rows *rows, const rkhspi_real *point)
{
    int worst = -1;
    rkhspi_real most = RKHSPI_ROW_ROUNDING;
    RKHSPI_FOR(row, 0, rows->count) {
        const rkhspi_real value = rkhspi_row_at(rows, row, point);
        if (value > most && rows->multipliers[row] == 0) {
            worst = row;
            most = value;
        }
    }

    return worst;
}

/* Goes as far toward the goals as all multipliers stay positive. Returns the place of the one that stops it, or -1. */
RKHSPI_INLINE int rkhspi_move_toward(int count, const int *held, const rkhspi_real *goals, rkhspi_real *multipliers)
{
    int blocking = -1;
    rkhspi_real share = 1;
    for (int k = 0; k < count; k++) {
        const rkhspi_real now = multipliers[held[k]];
        if (goals[k] < 0 && now < share * (now - goals[k])) {
            blocking = k;
            share = now / (now - goals[k]);
        }
    }

    for (int k = 0; k < count; k++) {
        rkhspi_real *multiplier = multipliers + held[k];
        *multiplier = k == blocking ? 0 : *multiplier + share * (goals[k] - *multiplier);
    }

    return blocking;
}

/* Moves the point, and writes the multipliers. The inverse is that of the metric. Some of the rows may hold facets. */
RKHSPI_INLINE void rkhspi_project(const rkhspi_rows *rows, int facet_rows, const rkhspi_real *inverse, rkhspi_real *point,
                                  rkhspi_real *work)
{
    const int m = rows->m;
    const int capacity = m + RKHSPI_SPARE_ROWS + facet_rows;
    rkhspi_real *free_point = rkhspi_take(&work, m);
    rkhspi_real *goals = rkhspi_take(&work, capacity);
    rkhspi_real *directions = rkhspi_take(&work, capacity * m);
    rkhspi_real *gram = work;
    int held[RKHSPI_MOST_HELD_ROWS(RKHSPI_MOST_FILTERED_INPUTS, 1)];
    int count = 0;
    int blocking = -1;
    rkhspi_copy(m, point, free_point);
    rkhspi_clear(rows->count, rows->multipliers);
    for (int iteration = 0; iteration < 2 * capacity; iteration++) {
        if (blocking < 0) {
            const int worst = rkhspi_worst_row(rows, point);
            if (worst < 0 || count == capacity) {
                return;
            }

            rkhspi_apply(m, inverse, rows->slopes + worst * m, directions + count * m);
            held[count++] = worst;
        }

        for (int i = 0; i < count; i++) {
            goals[i] = rkhspi_row_at(rows, held[i], free_point);
            for (int j = 0; j <= i; j++) {
                gram[i * count + j] = rkhspi_dot(m, rows->slopes + held[i] * m, directions + j * m);
            }

            gram[i * count + i] += rows->softness[held[i]];
        }

        rkhspi_factor(count, gram, RKHSPI_LEAST_PIVOT);
        rkhspi_solve_factored(count, gram, goals);
        blocking = rkhspi_move_toward(count, held, goals, rows->multipliers);
        if (blocking >= 0) {
            held[blocking] = held[--count];
            rkhspi_copy(m, directions + count * m, directions + blocking * m);
        }

        rkhspi_copy(m, free_point, point);
        for (int k = 0; k < count; k++) {
            rkhspi_add_scaled(m, -rows->multipliers[held[k]], directions + k * m, point);
        }
    }
}

#endif
