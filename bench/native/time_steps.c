/* Calls the step of an exported controller named "timed", records its first calls, and times them when asked. */
#define _POSIX_C_SOURCE 199309L
#include <time.h>

#include "timed.h"

/* The start of each run is recorded, since that is when limits act. */
enum { MOST_CALLS = 20000, CALLS_PER_RUN = 400, PASSES = 25 };

typedef struct call {
    int is_first;
    REAL y[TIMED_READINGS], p[TIMED_PARAMETERS + 1];
} call;

static call calls[MOST_CALLS];
static int recorded, calls_in_run;
static timed_memory memory;

static int make(const call *arguments, REAL *u)
{
    if (arguments->is_first) {
        timed_reset(&memory);
    }

    return timed_step(&memory, arguments->y, arguments->p, u);
}

int step_in_doubles(int is_first, const double *y, const double *p, double *u)
{
    call arguments = {is_first, {0}, {0}};
    REAL input[TIMED_INPUTS];
    for (int s = 0; s < TIMED_READINGS; s++) {
        arguments.y[s] = (REAL)y[s];
    }

    for (int k = 0; k < TIMED_PARAMETERS; k++) {
        arguments.p[k] = (REAL)p[k];
    }

    calls_in_run = is_first ? 1 : calls_in_run + 1;
    if (recorded < MOST_CALLS && calls_in_run <= CALLS_PER_RUN) {
        calls[recorded++] = arguments;
    }

    const int status = make(&arguments, input);
    for (int j = 0; j < TIMED_INPUTS; j++) {
        u[j] = input[j];
    }

    return status;
}

static double now(void)
{
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return (double)time.tv_sec + 1e-9 * (double)time.tv_nsec;
}

/* The best of some passes, since the machine interrupts others. */
double seconds_per_step(void)
{
    REAL input[TIMED_INPUTS];
    double best = 1;
    for (int pass = 0; pass < PASSES; pass++) {
        const double start = now();
        for (int k = 0; k < recorded; k++) {
            make(calls + k, input);
        }

        const double seconds = (now() - start) / recorded;
        best = seconds < best ? seconds : best;
    }

    return best;
}
