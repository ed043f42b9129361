/* Values and gradients of every kernel against finite differences of the kernel's plain definition. */
#include "check.h"

enum { CENTERS = RKHSPI_BLOCK + RKHSPI_LANES, ROWS = 5, MAX_DEGREE = 6, TRIALS = 10 };

static const double GAMMA = 0.625;
static const double STEP = 1e-4;
static rkhspi_real point[CENTERS][2], direction[CENTERS][2], value_weight[CENTERS], center_products[2 * CENTERS];

static double profile_at(int profile, double s)
{
    switch (profile) {
    case RKHSPI_GAUSSIAN:
        return exp(-s * s);
    case RKHSPI_MATERN32:
        return exp(-s) * (1 + s);
    case RKHSPI_MATERN52:
        return exp(-s) * (3 + 3 * s + s * s);
    case RKHSPI_INVERSE_MULTIQUADRIC:
        return 1 / sqrt(1 + s * s);
    case RKHSPI_INVERSE_QUADRATIC:
        return 1 / (1 + s * s);
    default:
        return pow(fmax(0, 1 - s), 6) * (35 * s * s + 18 * s + 3);
    }
}

/* The kernel at x and at center j, moved so far along its direction. */
static double kernel(const rkhspi_controller *controller, double x0, double x1, int j, double moved)
{
    const double y0 = point[j][0] + moved * direction[j][0];
    const double y1 = point[j][1] + moved * direction[j][1];
    return profile_at(controller->profile, GAMMA * hypot(x0 - y0, x1 - y1)) * pow(x0 * y0 + x1 * y1, controller->degree);
}

static double naive_value(const rkhspi_controller *controller, double x0, double x1)
{
    double sum = 0;
    for (int j = 0; j < CENTERS; j++) {
        sum += value_weight[j] * kernel(controller, x0, x1, j, 0);
        sum += (kernel(controller, x0, x1, j, STEP) - kernel(controller, x0, x1, j, -STEP)) / (2 * STEP);
    }

    return sum;
}

static void draw_centers(rkhspi_real *terms)
{
    for (int j = 0; j < CENTERS; j++) {
        const int row_length = j < RKHSPI_BLOCK ? RKHSPI_BLOCK : RKHSPI_LANES;
        rkhspi_real *lane = terms + j / RKHSPI_BLOCK * ROWS * RKHSPI_BLOCK + j % RKHSPI_BLOCK;
        for (int i = 0; i < 2; i++) {
            point[j][i] = draw();
            direction[j][i] = draw();
            lane[2 * i * row_length] = point[j][i];
            lane[(2 * i + 1) * row_length] = direction[j][i];
        }

        value_weight[j] = draw();
        lane[(ROWS - 1) * row_length] = value_weight[j];

        rkhspi_real *products = center_products + j / RKHSPI_BLOCK * 2 * RKHSPI_BLOCK + j % RKHSPI_BLOCK;
        products[0] = point[j][0] * point[j][0] + point[j][1] * point[j][1];
        products[row_length] = point[j][0] * direction[j][0] + point[j][1] * direction[j][1];
    }
}

static void check_at_a_random_state(const rkhspi_controller *controller, const rkhspi_extras *extras)
{
    const rkhspi_real x[] = {draw(), draw()};
    const double expected = naive_value(controller, x[0], x[1]);
    const double slopes[] = {
        (naive_value(controller, x[0] + STEP, x[1]) - naive_value(controller, x[0] - STEP, x[1])) / (2 * STEP),
        (naive_value(controller, x[0], x[1] + STEP) - naive_value(controller, x[0], x[1] - STEP)) / (2 * STEP),
    };
    const double allowed = (2e-6 + 100 * EPSILON) * (1 + fabs(expected) + hypot(slopes[0], slopes[1]));

    rkhspi_real u[2], gradient[2], value, work[RKHSPI_WORK_LENGTH(2, 2)];
    CHECK(rkhspi_evaluate_with(controller, extras, x, u, &value, gradient, work) == RKHSPI_OK);
    CHECK_NEAR(expected, value, allowed);
    for (int i = 0; i < 2; i++) {
        CHECK_NEAR(slopes[i], gradient[i], allowed);
        CHECK_NEAR(-slopes[i] / 2, u[i], allowed);
    }
}

int main(void)
{
    static const rkhspi_state states[] = {{0, 1, -1, 1, -1, 1, 1, 0}, {0, 1, -1, 1, -1, 1, 1, 0}};
    static const rkhspi_input inputs[] = {{0, -RKHSPI_NO_LIMIT, RKHSPI_NO_LIMIT}, {0, -1000000, 1000000}};
    static const rkhspi_real unit[] = {1, 0, 0, 1};
    static rkhspi_real terms[ROWS * CENTERS];
    rkhspi_controller controller = {
        .states = 2,
        .inputs = 2,
        .centers = CENTERS,
        .gamma = (rkhspi_real)GAMMA,
        .squared_reach = 1,
        .state = states,
        .input = inputs,
        .weight = unit,
        .inverse_weight = unit,
        .riccati = unit,
        .lqr_slope = unit,
        .terms = terms,
        .input_matrix = identity,
    };

    const rkhspi_extras none = {0, 0};
    const rkhspi_extras with_products = {0, center_products};

    draw_centers(terms);
    for (controller.profile = 0; controller.profile <= RKHSPI_INVERSE_QUADRATIC; controller.profile++) {
        for (controller.degree = 0; controller.degree <= MAX_DEGREE; controller.degree++) {
            for (int trial = 0; trial < TRIALS; trial++) {
                check_at_a_random_state(&controller, &none);
                check_at_a_random_state(&controller, &with_products);
            }
        }
    }

    return failures != 0;
}
