#include "word_order.h"

#include <math.h>

#include "register_map.h"
#include "words.h"

/* The sizes that a site's readings have. Powers are for sites from a test bench upwards. */
#define MIN_MW 1e-4
#define MAX_MW 1e4
#define MIN_ENERGY_SHARE 1e-3
#define MAX_ENERGY_SHARE 2.0
#define MIN_LIMIT 1e-6
#define MAX_LIMIT 1e5

typedef struct {
    int right, wrong, either;
} evidence;

static uint16_t swapped(uint16_t word)
{
    return (uint16_t)((word << 8) | (word >> 8));
}

static bool has_size(uint16_t high, uint16_t low, double min, double max)
{
    const uint16_t words[2] = {high, low};
    const double size = fabs(get_float(words, 0));
    return (size >= min) && (size <= max);
}

/* A value that makes sense in no order, such as zero or NaN, is no evidence. */
static void weigh(evidence *found, const uint16_t *registers, int address, double min, double max)
{
    const uint16_t a = registers[address];
    const uint16_t b = registers[address + 1];
    const bool as_given = has_size(a, b, min, max);
    const bool reordered = has_size(b, a, min, max) || has_size(swapped(a), swapped(b), min, max) ||
                           has_size(swapped(b), swapped(a), min, max);

    found->right += as_given && !reordered;
    found->wrong += reordered && !as_given;
    found->either += as_given && reordered;
}

static void weigh_energy(evidence *found, const uint16_t *registers, int address,
                         const gmpc_store *store)
{
    weigh(found, registers, address, MIN_ENERGY_SHARE * store->max_mwh,
          MAX_ENERGY_SHARE * store->max_mwh);
}

bool has_wrong_order(const uint16_t *registers, const gmpc_site *site, uint32_t ahead,
                     bool was_wrong)
{
    evidence found = {0, 0, 0};

    if (site->meters.fitted != GMPC_FITTED_GRID) {
        weigh(&found, registers, REG_LOAD_MW, MIN_MW, MAX_MW);
    }
    if (site->meters.fitted != GMPC_FITTED_LOAD) {
        weigh(&found, registers, REG_GRID_MW, MIN_MW, MAX_MW);
    }
    weigh_energy(&found, registers, REG_BATTERY_MWH, &site->battery);
    if (GMPC_STORES > 1) {
        weigh_energy(&found, registers, REG_SUPERCAP_MWH, &site->supercap);
    }
    /* One wrong value among right ones is that meter's fault, which the controller deals with. */
    if (found.right > 0) {
        return was_wrong && (found.wrong > 0);
    }
    return (found.wrong > found.either) || was_wrong || ((ahead & UINT16_MAX) == 0U);
}

bool is_misordered_limit(const uint16_t *registers, int address)
{
    evidence found = {0, 0, 0};
    weigh(&found, registers, address, MIN_LIMIT, MAX_LIMIT);
    return found.wrong > 0;
}
