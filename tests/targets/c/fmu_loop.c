/* An importer that is linked to one FMU, and runs it in closed loop with two ideal stores.
 * Usage: fmu_loop TOKEN SCANS. It prints a line a scan: five readings, and the two set points.
 * The plant uses no libm, so that it is the same on every system. */
#include <stdio.h>
#include <stdlib.h>

#define SCAN_S 0.01
#define CHECK(call) ((call) == 0 ? (void)0 : exit(1))

/* By value reference: the readings, and the set points. */
static const unsigned inputs[] = {1, 2, 3, 4, 5}, outputs[] = {11, 12};

#if VERSION == 2

#define FMI2_Export
#include "fmi2Functions.h"

static void *start(const char *token, double stop_s)
{
    static const fmi2CallbackFunctions callbacks = {NULL, NULL, NULL, NULL, NULL};
    void *fmu = fmi2Instantiate("loop", fmi2CoSimulation, token, NULL, &callbacks, 0, 0);
    CHECK(fmi2SetupExperiment(fmu, 0, 0.0, 0.0, 1, stop_s));
    CHECK(fmi2EnterInitializationMode(fmu));
    CHECK(fmi2ExitInitializationMode(fmu));
    return fmu;
}

static void step(void *fmu, double time_s, const double *readings, double *set_points)
{
    CHECK(fmi2SetReal(fmu, inputs, 5, readings));
    CHECK(fmi2DoStep(fmu, time_s, SCAN_S, 1));
    CHECK(fmi2GetReal(fmu, outputs, 2, set_points));
}

static void finish(void *fmu)
{
    CHECK(fmi2Terminate(fmu));
    fmi2FreeInstance(fmu);
}

#else

#define FMI3_Export
#include "fmi3Functions.h"

static void *start(const char *token, double stop_s)
{
    void *fmu =
        fmi3InstantiateCoSimulation("loop", token, NULL, 0, 0, 0, 0, NULL, 0, NULL, NULL, NULL);
    CHECK(fmi3EnterInitializationMode(fmu, 0, 0.0, 0.0, 1, stop_s));
    CHECK(fmi3ExitInitializationMode(fmu));
    return fmu;
}

static void step(void *fmu, double time_s, const double *readings, double *set_points)
{
    fmi3Boolean flags[3];
    double reached_s;
    CHECK(fmi3SetFloat64(fmu, inputs, 5, readings, 5));
    CHECK(fmi3DoStep(fmu, time_s, SCAN_S, 1, &flags[0], &flags[1], &flags[2], &reached_s));
    CHECK(fmi3GetFloat64(fmu, outputs, 2, set_points, 2));
}

static void finish(void *fmu)
{
    CHECK(fmi3Terminate(fmu));
    fmi3FreeInstance(fmu);
}

#endif

int main(int count, char **arguments)
{
    CHECK(count - 3);
    const int scans = atoi(arguments[2]);
    void *fmu = start(arguments[1], scans * SCAN_S);
    double readings[5] = {125.0, 0.0, 0.0, 20.0, 0.15}, set_points[2];
    double sine_mw = 0.0, cosine_mw = 20.0; /* at 0.5 Hz */

    for (int scan = 0; scan < scans; scan++) {
        step(fmu, scan * SCAN_S, readings, set_points);
        for (int i = 0; i < 5; i++) {
            printf("%.17g ", readings[i]);
        }
        printf("%.17g %.17g\n", set_points[0], set_points[1]);

        sine_mw += 3.141592653589793 * SCAN_S * cosine_mw;
        cosine_mw -= 3.141592653589793 * SCAN_S * sine_mw;
        readings[0] = 125.0 + sine_mw;
        for (int store = 0; store < 2; store++) {
            readings[1 + store] = set_points[store];
            readings[3 + store] -= set_points[store] * SCAN_S / 3600.0;
        }
    }
    finish(fmu);
    return 0;
}
