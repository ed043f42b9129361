/* Prints the median seconds per call of an exported controller named "timed", and then those at its slowest state.
 * Standard input gives 4096 states, each followed by values of any run-time parameters. The median is over the first 256. */
#define _POSIX_C_SOURCE 199309L
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

#include "timed.h"

#ifndef REAL
#define REAL double
#endif

enum { ROWS = 4096, CALLS = 256, PASSES = 101, REPEATS = 16, TRIES = 5, ROW_LENGTH = TIMED_STATES + TIMED_PARAMETERS };

static REAL rows[ROWS][ROW_LENGTH];

static int read_rows(void)
{
    for (int k = 0; k < ROWS; k++) {
        for (int i = 0; i < ROW_LENGTH; i++) {
            double number;
            if (scanf("%lf", &number) != 1) {
                return 0;
            }

            rows[k][i] = (REAL)number;
        }
    }

    return 1;
}

static int ascending(const void *first, const void *second)
{
    const double a = *(const double *)first;
    const double b = *(const double *)second;
    return (a > b) - (a < b);
}

static double now(void)
{
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return (double)time.tv_sec + 1e-9 * (double)time.tv_nsec;
}

/* Each state counts with the best of a few tries, since the machine interrupts some. */
static double slowest_call(void)
{
    REAL input[TIMED_INPUTS];
    double slowest = 0;
    for (int k = 0; k < ROWS; k++) {
        double best = 1;
        for (int attempt = 0; attempt < TRIES; attempt++) {
            const double start = now();
            for (int repeat = 0; repeat < REPEATS; repeat++) {
                timed_control_at(rows[k], rows[k] + TIMED_STATES, input);
            }

            const double seconds = (now() - start) / REPEATS;
            best = seconds < best ? seconds : best;
        }

        slowest = best > slowest ? best : slowest;
    }

    return slowest;
}

int main(void)
{
    if (!read_rows()) {
        fprintf(stderr, "Expected %d rows of %d numbers on standard input.\n", ROWS, ROW_LENGTH);
        return 2;
    }

    REAL input[TIMED_INPUTS];
    double seconds[PASSES];
    int shortcuts = 0;
    for (int pass = 0; pass < PASSES; pass++) {
        const double start = now();
        for (int k = 0; k < CALLS; k++) {
            const int status = timed_control_at(rows[k], rows[k] + TIMED_STATES, input);
            shortcuts += status == TIMED_LQR_FALLBACK || status == TIMED_STATE_NOT_FINITE;
        }

        seconds[pass] = (now() - start) / CALLS;
    }

    if (shortcuts > 0) {
        fprintf(stderr, "The learned law did not act at some states, so the time would be too short.\n");
        return 1;
    }

    qsort(seconds, PASSES, sizeof seconds[0], ascending);
    printf("%g %g\n", seconds[PASSES / 2], slowest_call());
    return 0;
}
