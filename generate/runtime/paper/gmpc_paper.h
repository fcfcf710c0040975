/* The paper's running controller: the energies are measured, and the rest of each step's state is
 * what the last step planned. */
#ifndef GMPC_PAPER_H
#define GMPC_PAPER_H

#include "gmpc_planner.h"

typedef struct {
    gmpc_state state;
    gmpc_measurement now;
    bool running;
} gmpc_paper;

/* Between these two, the caller runs the planner to its end. */
void gmpc_paper_begin(gmpc_paper *paper, gmpc_planner *planner, const gmpc_site *site,
                      const gmpc_measurement *now, const double *forecast_mw, int count);
void gmpc_paper_end(gmpc_paper *paper, const gmpc_planner *planner, const gmpc_site *site,
                    gmpc_command *command);

#endif
