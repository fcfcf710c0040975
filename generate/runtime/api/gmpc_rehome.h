/* For a target whose host copies the controller's memory without asking. Others use gmpc_save. */
#ifndef GMPC_REHOME_H
#define GMPC_REHOME_H

#include "gmpc.h"

#define GMPC_ALIGNMENT 64U /* a cache line, and the widest vector */

/* Lets a copy of a started controller with the tailored solver run where it is. Its address must
 * have the same remainder by GMPC_ALIGNMENT as the original's. */
void gmpc_rehome(gmpc_controller *copy);

#endif
