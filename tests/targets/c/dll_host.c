/* Runs the model in closed loop, with floating-point traps on, some NaN readings, and its states
 * moved now and then. It prints each pair of set points. */
#define _GNU_SOURCE
#include <fenv.h>
#include <float.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "gmpc_cigre.h"

#ifdef _WIN32
#include <windows.h>
#define OPEN(path) LoadLibraryA(path)
#define FIND(library, name) ((void *)GetProcAddress((HMODULE)(library), name))
#define TRAPS_ON() _controlfp(_EM_INEXACT | _EM_UNDERFLOW | _EM_DENORMAL, _MCW_EM)
#else
#include <dlfcn.h>
#define OPEN(path) dlopen(path, RTLD_NOW)
#define FIND(library, name) dlsym(library, name)
#define TRAPS_ON() feenableexcept(FE_INVALID | FE_DIVBYZERO | FE_OVERFLOW)
#endif

enum { LOAD = 0, POWERS = 2, ENERGIES = 4 };

int main(int count, char **words)
{
    void *library = (count == 2) ? OPEN(words[1]) : NULL;
    if (library == NULL) {
        return 2;
    }
    const cigre_model *(*get_info)(void) = FIND(library, "Model_GetInfo");
    int32_t (*initialize)(cigre_instance *) = FIND(library, "Model_Initialize");
    int32_t (*scan)(cigre_instance *) = FIND(library, "Model_Outputs");
    const cigre_model *model = get_info();
    const size_t size = (size_t)model->int_state_count;
    static double inputs[64], outputs[64], parameters[256];
    int32_t *room = malloc((size + 20U) * sizeof *room);
    cigre_instance instance = {inputs, outputs, parameters, .int_states = room};

    for (int k = 0; k < model->parameter_count; k++) {
        parameters[k] = model->parameters[k].initial;
    }
    inputs[ENERGIES] = 20.0;
    inputs[ENERGIES + 1] = 0.15;
    TRAPS_ON();
    int32_t result = initialize(&instance);
    for (int tick = 0; (tick < 2000) && (result == CIGRE_OK); tick++) {
        instance.time_s = tick * model->period_s;
        instance.int_states = memmove(&room[tick / 101], instance.int_states, size * sizeof *room);
        inputs[LOAD] =
            ((tick % 300) == 299) ? (double)NAN : (105.0 + (0.4 * abs((tick % 200) - 100)));
        result = scan(&instance);
        printf("sent %.12f %.12f\n", outputs[0], outputs[1]);
        for (int s = 0; s < 2; s++) {
            inputs[POWERS + s] += (outputs[s] - inputs[POWERS + s]) * ((s == 0) ? 0.095 : 0.63);
            inputs[ENERGIES + s] -= inputs[POWERS + s] * model->period_s / 3600.0;
        }
    }
    free(room);
    return result;
}
