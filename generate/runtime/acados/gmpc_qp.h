/* The acados solver's memory: handles to what it allocates in gmpc_qp_open. */
#ifndef GMPC_QP_H
#define GMPC_QP_H

#include <stddef.h>

#include "gmpc_forecast.h"

#define GMPC_QP_NAME "acados"

typedef struct {
    struct gmpc_ocp_solver_capsule *capsule;
    unsigned char *clean; /* a copy of acados's memory and workspace as they were created */
    size_t memory_bytes, work_bytes;
    struct {
        gmpc_forecast_room forecast_room;
    } memory;
} gmpc_qp;

#endif
