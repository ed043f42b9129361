/* A policy law with an angle, a rate, one input and one run-time parameter, against its formula written out plainly. */
#include "check.h"

enum { FEATURES = 4, CENTERS = RKHSPI_BLOCK + RKHSPI_LANES, ROWS = FEATURES + 2, COLUMN = RKHSPI_LANES };

static const rkhspi_state states[] = {{0, 1, -4, 4, -4, 4, 1, 1}, {0, 1, -2, 2, -3, 3, 1, 0}};
static const rkhspi_input inputs[] = {{0, -50, 50}};
static const rkhspi_limits limits[] = {{-RKHSPI_NO_LIMIT, RKHSPI_NO_LIMIT}, {-100, 2.5}};
static const rkhspi_parameter parameters[] = {{0, -0.5, 0.5, 2}};
static const rkhspi_gain_term gain_terms[] = {{0, 0}};
static const rkhspi_real unit[] = {1, 0, 0, 1};

/* G is the identity, and K is (1, 2) plus the parameter's feature times (0.5, 0). */
static const rkhspi_real gate[3 * COLUMN] = {[0] = 1, [COLUMN + 1] = 1, [2 * COLUMN + 2] = 1};
static const rkhspi_real gains[2 * COLUMN] = {[0] = 1, [1] = 0.5, [COLUMN] = 2};
static const rkhspi_real input_bias[] = {0.25};
static rkhspi_real metric[FEATURES * COLUMN], input_linear[FEATURES * COLUMN], value_linear[FEATURES];
static rkhspi_real centers[CENTERS][ROWS], terms[CENTERS * ROWS], value_weights[CENTERS];

/* The parameter is the angle's target, which takes three times as much input to hold. */
static void setpoint(const rkhspi_real *p, rkhspi_real *x0, rkhspi_real *u0)
{
    x0[0] = p[0];
    u0[0] = 3 * p[0];
}

static const rkhspi_policy policy = {
    .states = 2,
    .inputs = 1,
    .angles = 1,
    .parameters = 1,
    .centers = CENTERS,
    .gain_terms = 2,
    .value_unit = 2,
    .value_bias = -0.5,
    .state = states,
    .input = inputs,
    .state_limits = limits,
    .parameter = parameters,
    .gain_term = gain_terms,
    .gate = gate,
    .metric = metric,
    .gains = gains,
    .input_bias = input_bias,
    .input_linear = input_linear,
    .terms = terms,
    .value_linear = value_linear,
    .value_weights = value_weights,
    .riccati = unit,
    .setpoint = setpoint,
};

typedef struct answer {
    double input, value;
} answer;

static void draw_tables(void)
{
    for (int i = 0; i < FEATURES; i++) {
        input_linear[i * COLUMN] = draw();
        value_linear[i] = draw() / 4;
        for (int row = 0; row < FEATURES; row++) {
            metric[i * COLUMN + row] = draw();
        }
    }

    for (int j = 0; j < CENTERS; j++) {
        const int row_length = j < RKHSPI_BLOCK ? RKHSPI_BLOCK : RKHSPI_LANES;
        rkhspi_real *lane = terms + j / RKHSPI_BLOCK * ROWS * RKHSPI_BLOCK + j % RKHSPI_BLOCK;
        value_weights[j] = draw() / 4;
        for (int row = 0; row < ROWS; row++) {
            centers[j][row] = row == FEATURES ? 2 + draw() : draw();
            lane[row * row_length] = centers[j][row];
        }
    }
}

static double bump(int j, const double *f)
{
    double denominator = centers[j][FEATURES];
    for (int row = 0; row < FEATURES; row++) {
        double distance = -centers[j][row];
        for (int i = 0; i < FEATURES; i++) {
            distance += metric[i * COLUMN + row] * f[i];
        }

        denominator += distance * distance;
    }

    return 1 / denominator;
}

static answer naive(double angle, double rate, double target)
{
    const double f[] = {sin(angle - target), rate, 1 - cos(angle - target), 2 * target};
    double fitted = input_bias[0];
    double exponent = policy.value_bias;
    for (int i = 0; i < FEATURES; i++) {
        fitted += input_linear[i * COLUMN] * f[i];
        exponent += value_linear[i] * f[i];
    }

    for (int j = 0; j < CENTERS; j++) {
        fitted += centers[j][FEATURES + 1] * bump(j, f);
        exponent += value_weights[j] * bump(j, f);
    }

    const double q = f[0] * f[0] + f[1] * f[1] + f[2] * f[2];
    const double s = q / (1 + q);
    const double feedback = (1 + 0.5 * f[3]) * f[0] + 2 * f[1];
    const answer expected = {3 * target - (1 - s) * feedback + s * fitted, 2 * q * exp(s * exponent)};
    return expected;
}

static void check_the_formula(void)
{
    const double step = 1e-5;
    for (int trial = 0; trial < 200; trial++) {
        const rkhspi_real x[] = {9 * draw(), 2 * draw()};
        const rkhspi_real p = draw() / 2;
        const answer expected = naive(x[0], x[1], p);
        const double slopes[] = {
            (naive(x[0] + step, x[1], p).value - naive(x[0] - step, x[1], p).value) / (2 * step),
            (naive(x[0], x[1] + step, p).value - naive(x[0], x[1] - step, p).value) / (2 * step),
        };

        rkhspi_real u, value, gradient[2], work[RKHSPI_POLICY_WORK_LENGTH(2, 1, FEATURES, 2)];
        CHECK(rkhspi_evaluate_policy(&policy, x, &p, &u, &value, gradient, work) == RKHSPI_OK);
        CHECK_NEAR(expected.input, u, 100 * EPSILON);
        CHECK_NEAR(expected.value, value, 100 * EPSILON * (1 + expected.value));
        CHECK_NEAR(slopes[0], gradient[0], (1e-8 + 100 * EPSILON) * (1 + expected.value));
        CHECK_NEAR(slopes[1], gradient[1], (1e-8 + 100 * EPSILON) * (1 + expected.value));
    }
}

static void expect(double rate, double target, int status, double input)
{
    const rkhspi_real x[] = {1, (rkhspi_real)rate};
    const rkhspi_real p = (rkhspi_real)target;
    rkhspi_real u, work[RKHSPI_POLICY_WORK_LENGTH(2, 1, FEATURES, 2)];
    CHECK_NEAR(status, rkhspi_evaluate_policy(&policy, x, &p, &u, 0, 0, work), 0);
    CHECK_NEAR(input, u, 100 * EPSILON);
}

static void check_statuses(void)
{
    const double lqr_in_the_fade = -(1 + 2 * -3.25);
    expect(-2.5, 0, RKHSPI_OUTSIDE_DOMAIN, naive(1, -2.5, 0).input);
    expect(-3.25, 0, RKHSPI_OUTSIDE_DOMAIN, 0.75 * naive(1, -3.25, 0).input + 0.25 * lqr_in_the_fade);
    expect(-5, 0.5, RKHSPI_LQR_FALLBACK, 1.5 - (1.5 * 0.5 + 2 * -5));
    expect(-90, 0, RKHSPI_LQR_FALLBACK, 50);
    expect(2.75, 0, RKHSPI_BEYOND_STATE_LIMIT, naive(1, 2.75, 0).input);
    expect(3e38, 0, RKHSPI_BEYOND_STATE_LIMIT, -50);
    expect(1, 7, RKHSPI_PARAMETER_OUT_OF_RANGE, naive(1, 1, 0.5).input);
    expect(1, -INFINITY, RKHSPI_PARAMETER_OUT_OF_RANGE, naive(1, 1, -0.5).input);
    expect(2.75, NAN, RKHSPI_PARAMETER_OUT_OF_RANGE, naive(1, 2.75, 0).input);
    expect(NAN, 7, RKHSPI_STATE_NOT_FINITE, 1.5);
}

/* The guard asks for u >= 10 + 20 omega. */
static void check_a_guard(void)
{
    static const rkhspi_guard guard = {0, 0, 10};
    static const rkhspi_real slopes[] = {0, 20};
    const double rates[] = {1, 2.25, -2};
    const double expected[] = {30, 50, naive(1, -2, 0).input};
    rkhspi_policy guarded = policy;
    guarded.guards = 1;
    guarded.guard = &guard;
    guarded.guard_slopes = slopes;
    for (int k = 0; k < 3; k++) {
        /* The input overwrites the state that the guard reads. */
        rkhspi_real x[] = {1, (rkhspi_real)rates[k]};
        rkhspi_real work[RKHSPI_POLICY_WORK_LENGTH(2, 1, FEATURES, 2)];
        rkhspi_evaluate_policy(&guarded, x, 0, x + 1, 0, 0, work);
        CHECK_NEAR(expected[k], x[1], 100 * EPSILON);
    }
}

int main(void)
{
    draw_tables();
    check_the_formula();
    check_statuses();
    check_a_guard();
    return failures != 0;
}
