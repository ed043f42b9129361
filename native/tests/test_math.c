/* The written-out functions against libm's. */
#include "check.h"
#include "rkhspi_features.h"
#include "rkhspi_functions.h"

enum { TRIALS = 100000 };

static double last_lane(rkhspi_vector vector)
{
    const rkhspi_vector_word word = {vector};
    return word.lane[RKHSPI_WIDTH - 1];
}

static void check_halvings(void)
{
    for (int k = 0; k <= TRIALS; k++) {
        const rkhspi_real x = (rkhspi_real)(RKHSPI_MOST_HALVINGS * pow((double)k / TRIALS, 3));
        CHECK_NEAR(1, last_lane(rkhspi_halvings(rkhspi_all(x))) / exp2(-x), 2 * EPSILON);
    }

    CHECK_NEAR(0, last_lane(rkhspi_halvings(rkhspi_all(RKHSPI_NO_LIMIT))), 1e-17);
}

static void check_roots(void)
{
    for (int k = 0; k < TRIALS; k++) {
        const rkhspi_real x = (rkhspi_real)pow(10, 29 * draw());
        CHECK_NEAR(1, last_lane(rkhspi_inverse_root(rkhspi_all(x))) * sqrt(x), 2 * EPSILON);
        CHECK_NEAR(1, last_lane(rkhspi_root(rkhspi_all(x))) / sqrt(x), 2 * EPSILON);
    }
}

static void check_angles(void)
{
    for (int k = 0; k < TRIALS; k++) {
        const rkhspi_real angle = 50 * draw();
        const rkhspi_real wrapped = rkhspi_wrap(angle);
        CHECK(fabs(wrapped) < 3.1415928);
        CHECK_NEAR(sin(angle), sin(wrapped), 50 * EPSILON);
        CHECK_NEAR(cos(angle), cos(wrapped), 50 * EPSILON);

        const double expected_versine = 2 * pow(sin(wrapped / 2), 2);
        rkhspi_real sine, versine;
        rkhspi_angle_features(wrapped, &sine, &versine);
        CHECK_NEAR(sin(wrapped), sine, 4 * EPSILON * fabs(wrapped));
        CHECK_NEAR(expected_versine, versine, 5 * EPSILON * expected_versine);
    }
}

static void check_classes_of_numbers(void)
{
    const rkhspi_real infinity = (rkhspi_real)INFINITY;
    CHECK(isnan(rkhspi_not_a_number()));
    CHECK(rkhspi_is_finite(0) && rkhspi_is_finite(-RKHSPI_NO_LIMIT));
    CHECK(!rkhspi_is_finite(-infinity) && !rkhspi_is_finite((rkhspi_real)NAN));
    CHECK(rkhspi_is_nan((rkhspi_real)NAN) && rkhspi_is_nan(-(rkhspi_real)NAN));
    CHECK(!rkhspi_is_nan(infinity) && !rkhspi_is_nan(-infinity) && !rkhspi_is_nan(-1));
}

int main(void)
{
    check_halvings();
    check_roots();
    check_angles();
    check_classes_of_numbers();
    return failures != 0;
}
