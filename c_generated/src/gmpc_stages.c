#include "gmpc_stages.h"

#include <stdbool.h>
#include <stddef.h>

int32_t gmpc_stage_steps(const gmpc_site *site, int32_t stage)
{
    const bool valid = (site != NULL) && (stage >= 0) && (stage < GMPC_STAGES);
    return valid ? (int32_t)gmpc_length(site, (int)stage) : 0;
}

int gmpc_total_steps(const gmpc_site *site)
{
    int total = 0;
    for (int k = 0; k < GMPC_STAGES; k++) {
        total += gmpc_length(site, k);
    }
    return total;
}

void gmpc_stage_means(const gmpc_site *site, const double *by_step, double later, double *by_stage)
{
    int step = 0;
    for (int k = 0; k < GMPC_STAGES; k++) {
        const int length = gmpc_length(site, k);
        const int given = (length < (GMPC_HORIZON - step)) ? length : (GMPC_HORIZON - step);
        const int others = length - given;
        double sum = (double)others * later;
        for (int i = 0; i < given; i++) {
            sum += by_step[step + i];
        }
        by_stage[k] = sum / (double)length;
        step += given;
    }
}
