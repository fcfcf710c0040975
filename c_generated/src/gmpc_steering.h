/* Where the level should go, so that the stores can keep the rules later too. It moves as the plan
 * or the fallback law wants, within these bounds. A later one wins.
 *
 *     1. Headroom: the ratings cover a sudden change to the extremes of load.
 *     2. The reserve: so does the stored energy.
 *     3. A notice: the level is part of the way to the coming load by the time that it may come.
 *     4. The load as it is: the ratings cover its recent range, and the energy covers its mean. */
#ifndef GMPC_STEERING_H
#define GMPC_STEERING_H

#include "gmpc_cover.h"
#include "gmpc_load_memory.h"
#include "gmpc_notice.h"

/* The level keeps its gap to this share of what the stores cover. */
#define GMPC_COVER_SHARE 0.9

typedef struct {
    const gmpc_expected_load *expected;
    const gmpc_load_memory *load;
    const gmpc_notice *notice;
    gmpc_budget budget;
    gmpc_cover up, down;
    double level_mw;
    double return_mw; /* the charging that takes the battery back to its target */
} gmpc_situation;

/* The rate for the level. It is within the budget's rate, or if energy is short its burst. */
double gmpc_steered_mw_per_s(const gmpc_situation *now, double wanted_mw_per_s);

/* Whether a crash or a start to the expected load could be covered now. */
bool gmpc_holds_reserve(const gmpc_situation *now);

#endif
