/* Finds the input that holds a set-point, where the dynamics are not affine in it: Newton's method with a backtracking
 * line search, from one start after another. The library's HoldingSearch takes the same steps. */
#ifndef RKHSPI_HOLDING_H
#define RKHSPI_HOLDING_H

#include "rkhspi_math.h"

/* An input holds the set-point if it leaves rates below this share of their usual size. A row of slopes of which only
 * this share is left beside the rows before it adds nothing. */
#ifdef RKHSPI_SINGLE
#define RKHSPI_HOLDING_TOLERANCE 1e-5f
#else
#define RKHSPI_HOLDING_TOLERANCE 1e-7
#endif

/* Residuals whose squares sum to this need no further step. */
#define RKHSPI_HOLDING_SETTLED RKHSPI_REAL(1e-28)

/* Per start. A simple root takes about five, and one where the slope vanishes takes up to thirty. */
#define RKHSPI_HOLDING_EVALUATIONS 48

/* The length of the work array for r residuals and k unknown inputs. */
#define RKHSPI_HOLDING_WORK_LENGTH(r, k) ((r) * ((k) + 2) + 2 * (k))

/* One input that is searched for. */
typedef struct rkhspi_unknown {
    rkhspi_real cost_unit; /* How much of it costs one. */
    rkhspi_real reach;     /* How far it may move once a full step has failed. */
    int input;
} rkhspi_unknown;

/* A point holds the run-time parameters, and then the unknown inputs. */
typedef struct rkhspi_holding {
    int parameters, unknowns, residuals, starts;
    const rkhspi_input *input;
    const rkhspi_unknown *unknown;
    const rkhspi_real *start; /* One row per start, with the nominal inputs first. */

    /* Writes the rates at the set-point, each over its usual size, and then their slopes row by row. */
    void (*equations)(const rkhspi_real *point, rkhspi_real *results);
} rkhspi_holding;

/* Whether a residual is negligible, when it is a sum of terms of this size. */
static inline int rkhspi_vanishes(rkhspi_real residual, rkhspi_real size)
{
    return rkhspi_is_finite(residual) && RKHSPI_LIBM(fabs)(residual) <= RKHSPI_HOLDING_TOLERANCE * size;
}

/* Whether a finite input is within its limits, but for rounding. */
RKHSPI_INLINE int rkhspi_is_within_limits(const rkhspi_input *input, rkhspi_real u)
{
    const rkhspi_real clipped = rkhspi_smaller(rkhspi_larger(u, input->lower), input->upper);
    const rkhspi_real size = RKHSPI_LIBM(fabs)(clipped) + RKHSPI_LIBM(fabs)(input->holding);
    return RKHSPI_LIBM(fabs)(u - clipped) <= RKHSPI_HOLDING_TOLERANCE * size;
}

static inline int rkhspi_unknowns_are_within_limits(const rkhspi_holding *search, const rkhspi_real *u)
{
    int is_within = 1;
    for (int k = 0; k < search->unknowns; k++) {
        is_within &= rkhspi_is_within_limits(search->input + search->unknown[k].input, u[k]);
    }

    return is_within;
}

/* Large inputs bring large terms, whose rounding is allowed for. */
static inline int rkhspi_holds(const rkhspi_holding *search, const rkhspi_real *results, const rkhspi_real *u)
{
    const rkhspi_real *slopes = results + search->residuals;
    int holds = 1;
    for (int r = 0; r < search->residuals; r++) {
        rkhspi_real size = 1;
        for (int k = 0; k < search->unknowns; k++) {
            const rkhspi_real term = RKHSPI_LIBM(fabs)(slopes[r * search->unknowns + k] * u[k]);
            size += rkhspi_is_finite(term) ? term : 0;
        }

        holds &= rkhspi_vanishes(results[r], size);
    }

    return holds;
}

/* A step that ends on a plateau leaves no slope to go on with, and one that crosses a fold leads to another root. */
static inline int rkhspi_keeps_its_slope(const rkhspi_holding *search, const rkhspi_real *before,
                                         const rkhspi_real *slopes, const rkhspi_real *step)
{
    rkhspi_real descent = 0;
    for (int r = 0; r < search->residuals; r++) {
        descent += before[r] * rkhspi_dot(search->unknowns, slopes + r * search->unknowns, step);
    }

    return !rkhspi_is_nan(descent) && descent < 0;
}

/* The cheapest step that cancels the residuals to first order, by Gram-Schmidt. It overwrites the results. */
static inline void rkhspi_newton_step(const rkhspi_holding *search, rkhspi_real *results, rkhspi_real *step)
{
    const int count = search->unknowns;
    rkhspi_real *slopes = results + search->residuals;
    int rank = 0;
    rkhspi_fill(count, 0, step);
    for (int r = 0; r < search->residuals && rank < count; r++) {
        rkhspi_real *row = slopes + rank * count;
        for (int k = 0; k < count; k++) {
            row[k] = slopes[r * count + k] * search->unknown[k].cost_unit;
        }

        rkhspi_real value = results[r];
        const rkhspi_real whole = rkhspi_dot(count, row, row);
        for (int earlier = 0; earlier < rank; earlier++) {
            const rkhspi_real *other = slopes + earlier * count;
            const rkhspi_real share = rkhspi_dot(count, row, other) / rkhspi_dot(count, other, other);
            for (int k = 0; k < count; k++) {
                row[k] -= share * other[k];
            }

            value -= share * results[earlier];
        }

        const rkhspi_real left = rkhspi_dot(count, row, row);
        if (rkhspi_is_finite(left) && left > RKHSPI_HOLDING_TOLERANCE * RKHSPI_HOLDING_TOLERANCE * whole) {
            results[rank++] = value;
            for (int k = 0; k < count; k++) {
                step[k] -= value / left * row[k] * search->unknown[k].cost_unit;
            }
        }
    }
}

static inline rkhspi_real rkhspi_in_reaches(const rkhspi_holding *search, const rkhspi_real *step)
{
    rkhspi_real largest = 0;
    for (int k = 0; k < search->unknowns; k++) {
        largest = rkhspi_larger(RKHSPI_LIBM(fabs)(step[k]) / search->unknown[k].reach, largest);
    }

    return largest;
}

/* The sum of the squared residuals, or RKHSPI_NO_LIMIT where the point is of no use. */
static inline rkhspi_real rkhspi_squared_residual(const rkhspi_holding *search, const rkhspi_real *point,
                                                  int is_confined, rkhspi_real *results)
{
    if (is_confined && !rkhspi_unknowns_are_within_limits(search, point + search->parameters)) {
        return RKHSPI_NO_LIMIT;
    }

    search->equations(point, results);
    const rkhspi_real square = rkhspi_dot(search->residuals, results, results);
    return rkhspi_is_finite(square) ? square : RKHSPI_NO_LIMIT;
}

/* Moves the point's inputs downhill, and returns whether they then hold the set-point. */
static inline int rkhspi_descend(const rkhspi_holding *search, rkhspi_real *point, int is_confined, rkhspi_real *work)
{
    const int count = search->unknowns;
    const int rows = search->residuals;
    rkhspi_real *u = point + search->parameters;
    rkhspi_real *from = work;
    rkhspi_real *step = from + count;
    rkhspi_real *before = step + count;
    rkhspi_real *results = before + rows;
    rkhspi_real least = RKHSPI_NO_LIMIT;
    rkhspi_real length = 0;
    int holds = 0;
    rkhspi_fill(RKHSPI_HOLDING_WORK_LENGTH(rows, count), 0, work);
    rkhspi_copy(count, u, from);
    for (int evaluation = 0; evaluation < RKHSPI_HOLDING_EVALUATIONS; evaluation++) {
        const rkhspi_real square = rkhspi_squared_residual(search, point, is_confined, results);
        if (square <= RKHSPI_HOLDING_SETTLED) {
            return 1;
        }

        if (square < least && (evaluation == 0 || rkhspi_keeps_its_slope(search, before, results + rows, step))) {
            least = square;
            holds = rkhspi_holds(search, results, u);
            rkhspi_copy(count, u, from);
            rkhspi_copy(rows, results, before);
            rkhspi_newton_step(search, results, step);
            length = 1;
        } else if (evaluation == 0) {
            break;
        } else if (holds && length * rkhspi_in_reaches(search, step) <= RKHSPI_HOLDING_TOLERANCE) {
            /* Once the input holds, a short step that fails has met the rounding. */
            break;
        } else {
            length = rkhspi_smaller(length / 2, 1 / rkhspi_in_reaches(search, step));
        }

        if (!rkhspi_all_finite(count, step) || rkhspi_in_reaches(search, step) <= 0) {
            break;
        }

        for (int k = 0; k < count; k++) {
            u[k] = from[k] + length * step[k];
        }
    }

    rkhspi_copy(count, from, u);
    return holds;
}

/* Writes the unknown inputs into u0, and returns whether they hold the set-point within their limits. If not, u0 is left
 * as it is. The point must hold the parameters. */
static inline int rkhspi_find_holding(const rkhspi_holding *search, rkhspi_real *point, rkhspi_real *u0,
                                      rkhspi_real *work)
{
    rkhspi_real *u = point + search->parameters;
    for (int start = 0; start < search->starts; start++) {
        /* The first search may pass a limit on its way. The others keep within them, and so off the roots beyond. */
        rkhspi_copy(search->unknowns, search->start + start * search->unknowns, u);
        if (rkhspi_descend(search, point, start > 0, work) && rkhspi_unknowns_are_within_limits(search, u)) {
            for (int k = 0; k < search->unknowns; k++) {
                u0[search->unknown[k].input] = u[k];
            }

            return 1;
        }
    }

    return 0;
}

#endif
