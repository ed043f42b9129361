// The integrator x' = u with the cost x^2 + u^2 has v = x^2 and u = -x.
#include <rkhspi.h>

static void input_matrix(const double *, double *g)
{
    g[0] = 1;
}

int main()
{
    const rkhspi_state state = {0, 1, -1, 1, -1, 1, 0.125, 0};
    const rkhspi_input input = {0, -9, 9};
    const double one = 1;
    const double two = 2;

    // C++ before 20 can only list the fields in order, so a field that was added or moved would break this.
    const rkhspi_controller controller = {
        1, 1, 0, RKHSPI_GAUSSIAN, 3, 1, 0, 1, 1, &state, &input, &one, &one, &one, &two, &one, input_matrix,
    };

    const double x = 0.5;
    double u = 0;
    double value = 0;
    double work[RKHSPI_WORK_LENGTH(1, 1)];
    const int status = rkhspi_evaluate(&controller, &x, &u, &value, nullptr, work);
    return status == RKHSPI_OK && u == -0.5 && value == 0.25 ? 0 : 1;
}
