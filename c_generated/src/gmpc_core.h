/* What is inside a gmpc_controller. This is no public interface. */
#ifndef GMPC_CORE_H
#define GMPC_CORE_H

#include "gmpc_field.h"
#include "gmpc_paper.h"
#include "gmpc_rehome.h"
#include "gmpc_trim.h"

typedef struct {
    gmpc_planner planner;
    /* From here up to `home`, the layout is that of a saved state: see gmpc_saved_state.c. */
    gmpc_site site;
    gmpc_paper paper;
    gmpc_field field;
    gmpc_exchange exchange;
    gmpc_trimmer trimmer; /* the only part that gmpc_trim owns */
    const gmpc_controller *home;
    uint32_t mark;
    bool stepping;
} gmpc_core;

/* It starts at the first multiple of GMPC_ALIGNMENT in the caller's memory. */
gmpc_core *gmpc_core_of(gmpc_controller *controller);
const gmpc_core *gmpc_const_core_of(const gmpc_controller *controller);

/* `count` is a number of steps, or 0. */
gmpc_error gmpc_check_call(const gmpc_controller *controller, bool pointers_given, int32_t count);

void gmpc_take_site(gmpc_core *self, const gmpc_site *site);

/* A step that is still under way when the planner is next needed has failed. */
void gmpc_give_up_step(gmpc_core *self);

#endif
