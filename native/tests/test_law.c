/* Statuses, limits, wrapping and the fallback, for v = |d|^2 and g = I. LQR's slope is half the learned one, to tell them apart. */
#include "check.h"

static const rkhspi_state states[] = {{3, 1, -1, 1, -1.25, 1.25, 0.5, 1}, {0, 1, -4, 4, -5, 5, 1, 0}};
static const rkhspi_input inputs[] = {{0.5, -1, 2}, {0, -3, 3}};
static const rkhspi_real unit[] = {1, 0, 0, 1};
static const rkhspi_controller plain = {2, 2, 0, RKHSPI_GAUSSIAN, 3, 1, 0, 1, 1, states, inputs, unit, unit, unit, unit, unit, identity};

static void undefined(const rkhspi_real *x, rkhspi_real *g)
{
    (void)x;
    g[0] = (rkhspi_real)NAN;
}

static void expect(const rkhspi_controller *controller, double x0, double x1, int status, double u0, double u1)
{
    const rkhspi_real x[] = {(rkhspi_real)x0, (rkhspi_real)x1};
    rkhspi_real u[2], value, gradient[2], work[RKHSPI_WORK_LENGTH(2, 2)];
    CHECK_NEAR(status, rkhspi_evaluate(controller, x, u, &value, gradient, work), 0);
    CHECK_NEAR(u0, u[0], 30 * EPSILON);
    CHECK_NEAR(u1, u[1], 30 * EPSILON);
    CHECK(status == RKHSPI_STATE_NOT_FINITE ? isnan(value) && isnan(gradient[0]) : isfinite(value) && isfinite(gradient[1]));
}

/* With a full R, the limited minimum is where coordinate descent ends. */
static void coupled_limits(void)
{
    static const rkhspi_real weight[] = {1, 0.75, 0.75, 0.625}, inverse[] = {10, -12, -12, 16};
    rkhspi_controller controller = plain;
    controller.coupled = 1;
    controller.weight = weight;
    controller.inverse_weight = inverse;
    for (int trial = 0; trial < 500; trial++) {
        const rkhspi_real x[] = {3 + draw(), 2 * draw()};
        rkhspi_real u[2], work[RKHSPI_WORK_LENGTH(2, 2)];
        double a = 0, b = 0;
        for (int sweep = 0; sweep < 1000; sweep++) {
            a = fmin(1.5, fmax(-1.5, -(x[0] - 3.0 + 0.75 * b)));
            b = fmin(3, fmax(-3, -(x[1] + 0.75 * a) / 0.625));
        }

        rkhspi_evaluate(&controller, x, u, 0, 0, work);
        CHECK_NEAR(a + 0.5, u[0], 200 * EPSILON);
        CHECK_NEAR(b, u[1], 200 * EPSILON);
    }
}

int main(void)
{
    rkhspi_controller broken = plain;
    broken.input_matrix = undefined;
    expect(&plain, 3.5, 1, RKHSPI_OK, 0, -1);
    expect(&plain, 3.5 - 8 * atan(1), 1, RKHSPI_OK, 0, -1);
    expect(&plain, 3, 3.5, RKHSPI_SATURATED, 0.5, -3);
    expect(&plain, 4.125, 1, RKHSPI_OUTSIDE_DOMAIN, -0.625, -1);
    expect(&plain, 4.5, 1, RKHSPI_OUTSIDE_DOMAIN, -0.625, -0.75);
    expect(&plain, 5, 1, RKHSPI_LQR_FALLBACK, -0.5, -0.5);
    expect(&plain, 3, -3e38, RKHSPI_LQR_FALLBACK, 0.5, 3);
    expect(&broken, 3.5, 1, RKHSPI_LQR_FALLBACK, 0.25, -0.5);
    expect(&plain, NAN, 1, RKHSPI_STATE_NOT_FINITE, 0.5, 0);
    expect(&plain, 3, -INFINITY, RKHSPI_STATE_NOT_FINITE, 0.5, 0);
    coupled_limits();
    return failures != 0;
}
