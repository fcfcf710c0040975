/* A scheduler's notice: the load will be about so much, from a time on. */
#ifndef GMPC_NOTICE_H
#define GMPC_NOTICE_H

#include "gmpc_tuning.h"

typedef struct {
    double given_mw, given_s; /* the inputs, as they last were */
    double waited_ticks;      /* since then */
    double load_mw, in_s;     /* the notice that stands; load_mw is 0 if there is none */
    bool refused;
} gmpc_notice;

/* `notice` starts zeroed. Call it once a tick. NaN in both inputs means that they are unchanged. */
void gmpc_read_notice(gmpc_notice *notice, const gmpc_tuning *tuning, const gmpc_measurement *now);

#endif
