/* FMI 2.0's header, with the prefix that a source FMU's functions have. Define DISABLE_PREFIX to
 * build a shared library. */
#ifndef GMPC_FMI2_H
#define GMPC_FMI2_H

#if !defined(DISABLE_PREFIX) && !defined(FMI2_FUNCTION_PREFIX)
#define FMI2_FUNCTION_PREFIX gmpc_fmi2_
#endif

#include "fmi2Functions.h"

#endif
