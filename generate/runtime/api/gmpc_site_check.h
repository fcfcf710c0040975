#ifndef GMPC_SITE_CHECK_H
#define GMPC_SITE_CHECK_H

#include "gmpc.h"

/* The name of a key that is outside its own range, or null. Generated, in gmpc_site_ranges.c. */
const char *gmpc_key_out_of_range(const gmpc_site *site);

#endif
