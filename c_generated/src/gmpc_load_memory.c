#include "gmpc_load_memory.h"

#define QUICK_S 3.0
#define MEAN_S 20.0
#define EXTREMES_S 3600.0

/* Until a time constant has passed, each mean is that of all readings so far. */
void gmpc_remember_load(gmpc_load_memory *memory, const gmpc_rule_tuning *rules, double tick_s,
                        double load_mw)
{
    const double extremes_s = (memory->seen_s > 0.0) ? EXTREMES_S : 0.0;
    gmpc_span *seen_mw = &memory->seen_mw;

    (void)gmpc_lag(&memory->quick_mw, load_mw, tick_s, gmpc_min(memory->seen_s, QUICK_S));
    (void)gmpc_lag(&memory->mean_mw, load_mw, tick_s, memory->seen_s);
    seen_mw->low = gmpc_min(gmpc_lag(&seen_mw->low, load_mw, tick_s, extremes_s), load_mw);
    seen_mw->high = gmpc_max(gmpc_lag(&seen_mw->high, load_mw, tick_s, extremes_s), load_mw);
    memory->seen_s = gmpc_min(memory->seen_s + tick_s, MEAN_S);
    gmpc_window_add(&memory->recent, rules->recent, load_mw);
}
