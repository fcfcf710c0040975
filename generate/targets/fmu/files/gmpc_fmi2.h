/* FMI 2.0's header, with the prefix that a source FMU's functions have. A shared library's have
 * none: define FMI2_OVERRIDE_FUNCTION_PREFIX or DISABLE_PREFIX to build one. CMake defines the
 * third name when it builds a shared library that is named as the model is, as in `fmpy compile`.
 */
#ifndef GMPC_FMI2_H
#define GMPC_FMI2_H

#if !defined(FMI2_OVERRIDE_FUNCTION_PREFIX) && !defined(DISABLE_PREFIX) &&                         \
    !defined(gmpc_fmi2_EXPORTS) && !defined(FMI2_FUNCTION_PREFIX)
#define FMI2_FUNCTION_PREFIX gmpc_fmi2_
#endif

#include "fmi2Functions.h"

#endif
