#ifndef GMPC_SITE_CHECK_H
#define GMPC_SITE_CHECK_H

#include <stdbool.h>

#include "gmpc.h"

/* The name of a key that is outside its own range, or null. Generated, in gmpc_site_ranges.c. */
const char *gmpc_key_out_of_range(const gmpc_site *site);

/* Whether each key but the rules and the grid limits is the same in both. Generated, likewise. */
bool gmpc_keys_are_equal(const gmpc_site *site, const gmpc_site *other);

/* `site` is valid. The grid limits may differ, since an operator moves them in service. */
bool gmpc_is_same_site(const gmpc_site *site, const gmpc_site *other);

#endif
