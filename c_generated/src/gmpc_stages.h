/* The stages of a plan. On a graded horizon, a stage is one step or many. */
#ifndef GMPC_STAGES_H
#define GMPC_STAGES_H

#include "gmpc.h"
#include "gmpc_dimensions.h"

#define GMPC_GRADED (GMPC_STAGES < GMPC_HORIZON)

/* gmpc_stage_steps, for a site and a stage that are known to be valid. */
static inline int gmpc_length(const gmpc_site *site, int stage)
{
#if GMPC_GRADED
    static const int32_t lengths[GMPC_STAGES] = GMPC_STAGE_LENGTHS;
    return (site->controller.mode == GMPC_MODE_FIELD) ? (int)lengths[stage] : 1;
#else
    (void)site;
    (void)stage;
    return 1;
#endif
}

int gmpc_total_steps(const gmpc_site *site);

/* Each stage's mean of a series that has GMPC_HORIZON steps, and is `later` from there on. */
void gmpc_stage_means(const gmpc_site *site, const double *by_step, double later, double *by_stage);

#endif
