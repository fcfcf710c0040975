/* The output guard: the last code that every command passes, in both modes. */
#ifndef GMPC_GUARD_H
#define GMPC_GUARD_H

#include "gmpc.h"

/* Cuts a command to the ratings and the live limits. It is zero on a hold. If either set point is
 * not finite, both become zero, with GMPC_FAULT_STATE. With one store, `supercap` is not read, and
 * that set point is zero. gmpc's `make prove` proves this for every input. */
void gmpc_guard(gmpc_command *command, const gmpc_measurement *now, const gmpc_store *battery,
                const gmpc_store *supercap);

#endif
