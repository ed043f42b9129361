/* Values and gradients of every kernel against finite differences of the kernel's plain definition. */
#include "check.h"

enum { CENTERS = RKHSPI_BLOCK + RKHSPI_LANES };

static const double GAMMA = 0.625, STEP = 1e-4;
static rkhspi_real point[CENTERS][2], direction[CENTERS][2], value_weight[CENTERS];

static double kernel(int profile, int degree, const double *x, double y0, double y1)
{
    const double s = GAMMA * hypot(x[0] - y0, x[1] - y1);
    const double profiles[] = {
        exp(-s * s), exp(-s) * (1 + s), exp(-s) * (3 + 3 * s + s * s), 1 / sqrt(1 + s * s), pow(fmax(0, 1 - s), 6) * (35 * s * s + 18 * s + 3),
    };
    return profiles[profile] * pow(x[0] * y0 + x[1] * y1, degree);
}

static double naive(int profile, int degree, double x0, double x1)
{
    const double x[] = {x0, x1};
    double sum = 0;
    for (int j = 0; j < CENTERS; j++) {
        const double y0 = point[j][0], y1 = point[j][1], b0 = STEP * direction[j][0], b1 = STEP * direction[j][1];
        sum += value_weight[j] * kernel(profile, degree, x, y0, y1);
        sum += (kernel(profile, degree, x, y0 + b0, y1 + b1) - kernel(profile, degree, x, y0 - b0, y1 - b1)) / (2 * STEP);
    }

    return sum;
}

static void fill(rkhspi_real *terms)
{
    for (int j = 0; j < CENTERS; j++) {
        const int count = j < RKHSPI_BLOCK ? RKHSPI_BLOCK : RKHSPI_LANES;
        rkhspi_real *lane = terms + j / RKHSPI_BLOCK * 5 * RKHSPI_BLOCK + j % RKHSPI_BLOCK;
        for (int i = 0; i < 2; i++) {
            lane[2 * i * count] = point[j][i] = draw();
            lane[(2 * i + 1) * count] = direction[j][i] = draw();
        }

        lane[4 * count] = value_weight[j] = draw();
    }
}

int main(void)
{
    static const rkhspi_state states[] = {{0, 1, -1, 1, -1, 1, 1, 0}, {0, 1, -1, 1, -1, 1, 1, 0}};
    static const rkhspi_input inputs[] = {{0, -1000000, 1000000}, {0, -1000000, 1000000}};
    static const rkhspi_real unit[] = {1, 0, 0, 1};
    rkhspi_real terms[5 * CENTERS], work[RKHSPI_WORK_LENGTH(2, 2)];
    fill(terms);
    for (int trial = 0; trial < 5 * 7 * 10; trial++) {
        const int profile = trial % 5, degree = trial / 5 % 7;
        const rkhspi_controller controller = {2, 2, CENTERS, profile, degree, 0, 0, (rkhspi_real)GAMMA, 1, states, inputs, unit, unit, unit, unit, terms, identity};
        const rkhspi_real x[] = {draw(), draw()};
        const double expected = naive(profile, degree, x[0], x[1]);
        const double slopes[] = {
            (naive(profile, degree, x[0] + STEP, x[1]) - naive(profile, degree, x[0] - STEP, x[1])) / (2 * STEP),
            (naive(profile, degree, x[0], x[1] + STEP) - naive(profile, degree, x[0], x[1] - STEP)) / (2 * STEP),
        };
        const double allowed = (2e-6 + 100 * EPSILON) * (1 + fabs(expected) + hypot(slopes[0], slopes[1]));
        rkhspi_real u[2], gradient[2], value;
        CHECK(rkhspi_evaluate(&controller, x, u, &value, gradient, work) == RKHSPI_OK);
        CHECK_NEAR(expected, value, allowed);
        for (int i = 0; i < 2; i++) {
            CHECK_NEAR(slopes[i], gradient[i], allowed);
            CHECK_NEAR(-slopes[i] / 2, u[i], allowed);
        }
    }

    return failures != 0;
}
