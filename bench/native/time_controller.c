/* Prints the median seconds per call of an exported controller named "timed", over states read from standard input. */
#define _POSIX_C_SOURCE 199309L
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

#include "timed.h"

#ifndef REAL
#define REAL double
#endif

enum { STATE_COUNT = 256, PASSES = 101 };

static int ascending(const void *a, const void *b)
{
    return (*(const double *)a > *(const double *)b) - (*(const double *)a < *(const double *)b);
}

static double now(void)
{
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return (double)time.tv_sec + 1e-9 * (double)time.tv_nsec;
}

int main(void)
{
    static REAL states[STATE_COUNT * TIMED_STATES];
    REAL input[TIMED_INPUTS];
    double seconds[PASSES], number;
    int worst = 0;
    for (int k = 0; k < STATE_COUNT * TIMED_STATES; k++) {
        if (scanf("%lf", &number) != 1) {
            fprintf(stderr, "Expected %d states on standard input.\n", STATE_COUNT);
            return 2;
        }

        states[k] = (REAL)number;
    }

    for (int pass = 0; pass < PASSES; pass++) {
        const double start = now();
        for (int k = 0; k < STATE_COUNT; k++) {
            const int status = timed_control(states + k * TIMED_STATES, input);
            worst = status > worst ? status : worst;
        }

        seconds[pass] = (now() - start) / STATE_COUNT;
    }

    qsort(seconds, PASSES, sizeof seconds[0], ascending);
    printf("%g\n", seconds[PASSES / 2]);
    return worst > TIMED_SATURATED;
}
