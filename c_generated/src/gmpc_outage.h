/* Carries a restored controller over the time in which it did not run.
 *
 * A short outage is bridged: control goes on with its whole authority, towards the grid power that
 * it was keeping. After a longer one the converters are taken over where they are, as at a start.
 * Either way the rule windows, the notice and the supervisor's stops age by that time. */
#ifndef GMPC_OUTAGE_H
#define GMPC_OUTAGE_H

#include "gmpc_field.h"
#include "gmpc_trim.h"

void gmpc_pass_outage(gmpc_field *field, gmpc_exchange *exchange, gmpc_trimmer *trimmer,
                      double length_s);

#endif
