/* Checks the inputs of one solve, and builds the relaxed problem from them. */
#ifndef GMPC_PROBLEM_SETUP_H
#define GMPC_PROBLEM_SETUP_H

#include "gmpc_problem.h"

/* Returns false if any input is not finite or is out of range. The problem is then unusable. */
bool gmpc_set_up_problem(gmpc_problem *problem, const gmpc_site *site, const gmpc_filter *filters,
                         const gmpc_state *state, const double *load_mw, int count,
                         const gmpc_weights *weights);

#endif
