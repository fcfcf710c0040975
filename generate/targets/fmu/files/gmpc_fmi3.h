/* FMI 3.0's header, with the prefix that a source FMU's functions have. A shared library's have
 * none: define FMI3_OVERRIDE_FUNCTION_PREFIX or DISABLE_PREFIX to build one. CMake defines the
 * third name when it builds a shared library that is named as the model is, as in `fmpy compile`.
 */
#ifndef GMPC_FMI3_H
#define GMPC_FMI3_H

#if !defined(FMI3_OVERRIDE_FUNCTION_PREFIX) && !defined(DISABLE_PREFIX) &&                         \
    !defined(gmpc_fmi3_EXPORTS) && !defined(FMI3_FUNCTION_PREFIX)
#define FMI3_FUNCTION_PREFIX gmpc_fmi3_
#endif

#include "fmi3Functions.h"

#endif
