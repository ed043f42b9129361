/* One closed-loop run of an exported controller, by classical Runge-Kutta with a fixed step. It is quick enough for
 * hundreds of thousands of starts, and whatever it finds doubtful is run again with finer steps. */
#include <math.h>

#include "timed.h"

enum { N = TIMED_STATES, P = TIMED_PARAMETERS, M = TIMED_INPUTS };

int control_in_doubles(const double *x, const double *p, double *u);

/* The variables are the states, the parameters and the inputs. */
void model_rate(const double *variables, double *rate);

/* Whether no limit's formula exceeds its entry in a list. */
int keeps_limits(const double *variables, const double *most);

/* All lists but the last have one entry per state. */
typedef struct ranges {
    double setpoint[N];
    double radius[N]; /* How near to the set-point a state must stay. */
    double turn[N];   /* The period of an angle, and zero for any other state. */
    double most[];    /* One entry per limit. */
} ranges;

static void advance(double *variables, double step, int is_sampled)
{
    static const double along[] = {0, 0.5, 0.5, 1}, weight[] = {1.0 / 6, 1.0 / 3, 1.0 / 3, 1.0 / 6};
    double first[N], rate[N] = {0}, mean[N] = {0};
    for (int i = 0; i < N; i++) {
        first[i] = variables[i];
    }
    for (int stage = 0; stage < 4; stage++) {
        for (int i = 0; i < N; i++) {
            variables[i] = first[i] + along[stage] * step * rate[i];
        }
        if (stage > 0 && !is_sampled) {
            control_in_doubles(variables, variables + N, variables + N + P);
        }
        model_rate(variables, rate);
        for (int i = 0; i < N; i++) {
            mean[i] += weight[stage] * rate[i];
        }
    }
    for (int i = 0; i < N; i++) {
        variables[i] = first[i] + step * mean[i];
    }
}

/* Returns whether the run keeps within its limits, and stays near the set-point for so many steps before the last.
 * With no steps per sample, the feedback is continuous. */
int screen_run(double *variables, const ranges *range, double step, int steps_per_sample, int dwell, int most_steps)
{
    int steps_near = 0;
    for (int k = 0; k < most_steps && steps_near < dwell; k++) {
        if (steps_per_sample == 0 || k % steps_per_sample == 0) {
            control_in_doubles(variables, variables + N, variables + N + P);
        }
        if (!keeps_limits(variables, range->most)) {
            return 0;
        }
        advance(variables, step, steps_per_sample > 0);
        if (steps_per_sample > 0 && !keeps_limits(variables, range->most)) {
            return 0;
        }
        steps_near++;
        for (int i = 0; i < N; i++) {
            const double distance = variables[i] - range->setpoint[i];
            const double wrapped = range->turn[i] > 0 ? remainder(distance, range->turn[i]) : distance;
            steps_near = fabs(wrapped) <= range->radius[i] ? steps_near : 0;
        }
    }
    return steps_near >= dwell;
}
