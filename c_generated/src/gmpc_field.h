/* Field mode's step: measure the last step, forecast, plan, and post the plan to the trim. */
#ifndef GMPC_FIELD_H
#define GMPC_FIELD_H

#include "gmpc_exchange.h"
#include "gmpc_forecast.h"
#include "gmpc_planner.h"
#include "gmpc_planning_limits.h"
#include "gmpc_untrimmed.h"

/* All that a restart clears. */
typedef struct {
    gmpc_forecaster forecaster;
    gmpc_range own_range; /* of the forecast, before the caller's was put in */
    gmpc_planning_limits planning;
    gmpc_untrimmed untrimmed;
    gmpc_report report; /* the one that this step plans from */
} gmpc_step_state;

typedef struct {
    gmpc_step_state state;
    gmpc_tuning per_step;
    gmpc_measurement now;
    uint32_t reported_tick; /* the trim's tick at the last step */
    int32_t slot;           /* of the last message */
    int32_t faults;
    int32_t steps_since_plan;
    bool trimmed; /* whether the trim had run before the last step */
} gmpc_field;

void gmpc_field_retune(gmpc_field *field, gmpc_exchange *exchange, const gmpc_site *site);

/* Between these two, the caller runs the planner to its end. */
void gmpc_field_begin(gmpc_field *field, gmpc_exchange *exchange, gmpc_planner *planner,
                      const gmpc_site *site, const gmpc_measurement *now, const double *forecast_mw,
                      int count);
void gmpc_field_end(gmpc_field *field, gmpc_exchange *exchange, const gmpc_planner *planner,
                    gmpc_command *command);

/* Paper mode: has the trim repeat a command. */
void gmpc_field_repeat(gmpc_field *field, gmpc_exchange *exchange, const gmpc_command *command);

#endif
