/* Reads a centred history, and prints its autoregressive forecast. */
#include <stdio.h>

#include "gmpc_forecast.h"

int main(int argc, char **argv)
{
    static gmpc_forecaster forecaster;
    static gmpc_forecast_room room;
    forecaster.history.count = argc - 1;
    for (int i = 1; i < argc; i++) {
        if (sscanf(argv[i], "%lf", &room.series[GMPC_HISTORY - argc + i]) != 1) {
            return 1;
        }
    }
    gmpc_forecast_by_burg(&forecaster, &room);
    for (int k = 0; k < GMPC_HORIZON; k++) {
        printf("%.17g\n", room.series[GMPC_HISTORY + k]);
    }
    return 0;
}
