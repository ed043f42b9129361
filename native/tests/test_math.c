/* The written-out functions against libm's. */
#include "check.h"
#include "rkhspi_math.h"

int main(void)
{
    for (int k = 0; k <= 100000; k++) {
        const rkhspi_real x = (rkhspi_real)(RKHSPI_DECAY_CAP * pow(k / 1e5, 3)), wide = (rkhspi_real)pow(10, 29 * draw());
        const rkhspi_real angle = 50 * draw(), wrapped = rkhspi_wrap(angle);
        CHECK_NEAR(1, rkhspi_decay(x) / exp(-x), 2 * EPSILON);
        CHECK_NEAR(1, rkhspi_inverse_root(wide) * sqrt(wide), 2 * EPSILON);
        CHECK(fabs(wrapped) < 3.1415928);
        CHECK_NEAR(sin(angle), sin(wrapped), 50 * EPSILON);
        CHECK_NEAR(cos(angle), cos(wrapped), 50 * EPSILON);
    }

    return failures != 0;
}
