/* Closes the loop between the export of balance.toml and a cart-pole in MuJoCo. The controller sees encoder counts alone,
 * and each force acts one sample late. The status is 0 if every run comes to rest. */
#include <math.h>
#include <mujoco/mujoco.h>
#include <stdio.h>

#include "balance.h"

#define METRES_PER_COUNT (1.0 / 20000)
#define RADIANS_PER_COUNT (6.283185307179586 / 8192)

/* A run is at rest if it stays this near to the set-point in its last seconds. */
#define RESTING_METRES 0.01
#define RESTING_RADIANS 0.003
enum { SECONDS = 10, RESTING_SECONDS = 2, CORNERS = 16 };

static float encoder(double position, double per_count)
{
    const long counts = lround(position / per_count);
    return (float)((double)counts * per_count);
}

static int comes_to_rest(const mjModel *model, mjData *data)
{
    const long steps_per_sample = lround(BALANCE_SAMPLE_TIME / model->opt.timestep);
    balance_memory memory;
    float force = 0, masses[BALANCE_UNCERTAIN];
    double metres = 0, radians = 0;
    balance_reset(&memory);
    while (data->time < SECONDS) {
        const float readings[] = {encoder(data->qpos[0], METRES_PER_COUNT), encoder(data->qpos[1], RADIANS_PER_COUNT)};
        data->ctrl[0] = force;
        balance_step(&memory, readings, NULL, &force);
        for (long k = 0; k < steps_per_sample; k++) {
            mj_step(model, data);
        }

        if (data->time > SECONDS - RESTING_SECONDS) {
            metres = fmax(metres, fabs(data->qpos[0]));
            radians = fmax(radians, fabs(data->qpos[1]));
        }
    }

    balance_estimate(&memory, NULL, masses);
    printf("rests within %.4f m and %.4f rad; cart %.2f kg, pole %.2f kg\n", metres, radians, masses[0], masses[1]);
    return metres < RESTING_METRES && radians < RESTING_RADIANS;
}

int main(int count, char **arguments)
{
    char error[256] = "Give the path of cart-pole.xml.";
    mjModel *model = count == 2 ? mj_loadXML(arguments[1], NULL, error, sizeof error) : NULL;
    if (!model) {
        fprintf(stderr, "%s\n", error);
        return 2;
    }

    mjData *data = mj_makeData(model);
    int rested = 0;
    for (int corner = 0; corner < CORNERS; corner++) {
        mj_resetData(model, data);
        data->qpos[0] = corner & 1 ? 0.5 : -0.5;
        data->qpos[1] = corner & 2 ? 0.15 : -0.15;
        data->qvel[0] = corner & 4 ? 0.3 : -0.3;
        data->qvel[1] = corner & 8 ? 0.5 : -0.5;
        rested += comes_to_rest(model, data);
    }

    printf("%d of %d runs from the corners of the domain come to rest.\n", rested, CORNERS);
    mj_deleteData(data);
    mj_deleteModel(model);
    return rested != CORNERS;
}
