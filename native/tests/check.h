/* What the tests share. Each is built once per precision. */
#ifndef CHECK_H
#define CHECK_H

#include <math.h>
#include <stdio.h>

#include "rkhspi.h"

#define EPSILON (sizeof(rkhspi_real) == sizeof(float) ? 1.2e-7 : 2.3e-16)
#define CHECK_NEAR(expected, actual, allowed) check_near(expected, actual, allowed, #actual, __LINE__)
#define CHECK(condition) check_near(1, (condition) != 0, 0, #condition, __LINE__)

enum { SHOWN_FAILURES = 20 };

static int failures;

static inline void check_near(double expected, double actual, double allowed, const char *what, int line)
{
    if (fabs(expected - actual) <= allowed) {
        return;
    }

    failures++;
    if (failures <= SHOWN_FAILURES) {
        printf("line %d: %s is %.17g, expected %.17g within %g\n", line, what, actual, expected, allowed);
    }
}

/* A repeatable number from -1 to 1. */
static inline rkhspi_real draw(void)
{
    static unsigned long long seed = 1;
    seed = seed * 6364136223846793005u + 1442695040888963407u;
    return (rkhspi_real)((double)(seed >> 11) / 4503599627370496.0 - 1);
}

/* The input matrix of two integrators. */
static inline void identity(const rkhspi_real *x, rkhspi_real *g)
{
    (void)x;
    g[0] = 1;
    g[3] = 1;
}

#endif
