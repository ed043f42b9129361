/* Statuses, limits, wrapping and the fallback of a value law, for v = |d|^2 and g = I.
 * LQR's slope is half the learned one, to tell them apart. */
#include "check.h"

static const rkhspi_state states[] = {{3, 1, -1, 1, -1.25, 1.25, 0.5, 1}, {0, 1, -4, 4, -5, 5, 1, 0}};
static const rkhspi_input inputs[] = {{0.5, -1, 2}, {0, -3, 3}};
static const rkhspi_real unit[] = {1, 0, 0, 1};
static const rkhspi_controller plain = {
    .states = 2,
    .inputs = 2,
    .degree = 3,
    .quadratic = 1,
    .gamma = 1,
    .squared_reach = 1,
    .state = states,
    .input = inputs,
    .weight = unit,
    .inverse_weight = unit,
    .riccati = unit,
    .lqr_slope = unit,
    .terms = unit,
    .input_matrix = identity,
};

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
    if (status == RKHSPI_STATE_NOT_FINITE) {
        CHECK(isnan(value) && isnan(gradient[0]));
    } else {
        CHECK(isfinite(value) && isfinite(gradient[1]));
    }
}

static void check_statuses(void)
{
    const double turn = 8 * atan(1);
    rkhspi_controller broken = plain;
    broken.input_matrix = undefined;
    expect(&plain, 3.5, 1, RKHSPI_OK, 0, -1);
    expect(&plain, 3.5 - turn, 1, RKHSPI_OK, 0, -1);
    expect(&plain, 3, 3.5, RKHSPI_SATURATED, 0.5, -3);
    expect(&plain, 4.125, 1, RKHSPI_OUTSIDE_DOMAIN, -0.625, -1);
    expect(&plain, 4.5, 1, RKHSPI_OUTSIDE_DOMAIN, -0.625, -0.75);
    expect(&plain, 5, 1, RKHSPI_LQR_FALLBACK, -0.5, -0.5);
    expect(&plain, 3, -3e38, RKHSPI_LQR_FALLBACK, 0.5, 3);
    expect(&broken, 3.5, 1, RKHSPI_LQR_FALLBACK, 0.25, -0.5);
    expect(&plain, NAN, 1, RKHSPI_STATE_NOT_FINITE, 0.5, 0);
    expect(&plain, 3, -INFINITY, RKHSPI_STATE_NOT_FINITE, 0.5, 0);
}

/* With a full R, the limited minimum is where coordinate descent ends. */
static void check_coupled_limits(void)
{
    static const rkhspi_real weight[] = {1, 0.75, 0.75, 0.625};
    static const rkhspi_real inverse[] = {10, -12, -12, 16};
    rkhspi_controller controller = plain;
    controller.coupled = 1;
    controller.weight = weight;
    controller.inverse_weight = inverse;
    for (int trial = 0; trial < 500; trial++) {
        const rkhspi_real x[] = {3 + draw(), 2 * draw()};
        double first = 0;
        double second = 0;
        for (int sweep = 0; sweep < 1000; sweep++) {
            first = fmin(1.5, fmax(-1.5, -(x[0] - 3.0 + 0.75 * second)));
            second = fmin(3, fmax(-3, -(x[1] + 0.75 * first) / 0.625));
        }

        rkhspi_real u[2], work[RKHSPI_WORK_LENGTH(2, 2)];
        rkhspi_evaluate(&controller, x, u, 0, 0, work);
        CHECK_NEAR(first + 0.5, u[0], 200 * EPSILON);
        CHECK_NEAR(second, u[1], 200 * EPSILON);
    }
}

/* u = u0 - d - N'd, here with d = (0.5, 1). */
static void check_cross_term(void)
{
    static const rkhspi_real cross_slope[] = {1, 0.5, -2, 0};
    const rkhspi_extras extras = {cross_slope, 0};
    const rkhspi_real x[] = {3.5, 1};
    rkhspi_real u[2], work[RKHSPI_WORK_LENGTH(2, 2)];
    CHECK(rkhspi_evaluate_with(&plain, &extras, x, u, 0, 0, work) == RKHSPI_OK);
    CHECK_NEAR(-0.5, u[0], EPSILON);
    CHECK_NEAR(-0.5, u[1], EPSILON);
}

int main(void)
{
    check_statuses();
    check_coupled_limits();
    check_cross_term();
    return failures != 0;
}
