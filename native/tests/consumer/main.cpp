// The integrator x' = u with the cost x^2 + u^2 has v = x^2 and u = -x.
#include <rkhspi.h>

int main()
{
    const rkhspi_state state = {0, 1, -1, 1, -1, 1, 0.125, 0};
    const rkhspi_input input = {0, -9, 9};
    const double one = 1, two = 2, x = 0.5;
    const rkhspi_controller controller = {
        1, 1, 0, RKHSPI_GAUSSIAN, 3, 1, 0, 1, 1, &state, &input, &one, &one, &one, &two, &one, [](const double *, double *g) { g[0] = 1; }};
    double u = 0, value = 0, work[RKHSPI_WORK_LENGTH(1, 1)];
    const int status = rkhspi_evaluate(&controller, &x, &u, &value, nullptr, work);
    return status == RKHSPI_OK && u == -0.5 && value == 0.25 ? 0 : 1;
}
