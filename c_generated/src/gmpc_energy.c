#include "gmpc_energy.h"

/* The count alone is trusted for this long. */
#define PATIENCE_S 10.0

/* A battery's management recalibrates in jumps. A larger one than this share of the window is
 * debounced. */
#define JUMP_SHARE 0.3
#define CONFIRM_S 1.0

/* The scale check compares the change of the reading with the count, each time that a span of
 * energy has flowed. One mismatch may be a jump, so it takes two. */
#define SPAN_SHARE 0.04
#define SPAN_S 3.0
#define MIN_SCALE 0.4
#define MAX_SCALE 2.2
#define MISMATCHES 2.0
#define FROZEN_SPANS 2.5

/* The count drifts with the error of the efficiencies, and with time. So the scale check starts
 * again after this many spans of throughput, to which a share of the rating is always added. */
#define MAX_GROSS_SPANS 8.0
#define IDLE_SHARE 0.1

/* A store that has failed the scale check is tried again. Each try may take it one more span the
 * wrong way, so the wait grows quickly. */
#define FIRST_WAIT_S 60.0
#define WAIT_GROWTH 4.0

static bool is_misscaled(const gmpc_energy *energy)
{
    return energy->mismatches >= MISMATCHES;
}

bool gmpc_energy_is_lost(const gmpc_energy *energy)
{
    return !energy->known || is_misscaled(energy) || (energy->missing_s > PATIENCE_S);
}

/* For a reading that has just changed. A jump clears the fault, as when the scale is corrected. */
static void check_scale(gmpc_energy *energy, double reading_mwh, double span_mwh)
{
    const double surprise_mwh = reading_mwh - energy->reading_mwh - energy->counted_mwh;
    bool ends = true;

    if (!energy->known || (fabs(surprise_mwh) > (2.0 * span_mwh))) {
        energy->mismatches = 0.0;
    } else if (energy->gross_mwh > (MAX_GROSS_SPANS * span_mwh)) {
        /* Too little of it was net flow. */
    } else if (fabs(energy->flow_mwh) <= span_mwh) {
        ends = false;
    } else if (gmpc_within((reading_mwh - energy->from_mwh) / energy->flow_mwh, MIN_SCALE,
                           MAX_SCALE)) {
        energy->mismatches = 0.0;
        energy->wait_s = 0.0;
    } else {
        energy->mismatches += 1.0;
    }
    if (ends) {
        energy->from_mwh = reading_mwh;
        energy->flow_mwh = 0.0;
        energy->gross_mwh = 0.0;
    }
}

static void retry_scale(gmpc_energy *energy)
{
    if (is_misscaled(energy) && (energy->missing_s > gmpc_max(energy->wait_s, FIRST_WAIT_S))) {
        energy->mismatches = MISMATCHES - 1.0;
        energy->wait_s = WAIT_GROWTH * energy->missing_s;
    }
}

bool gmpc_energy_update(gmpc_energy *energy, const gmpc_store_tuning *store, double tick_s,
                        double reading_mwh, bool possible, double power_mw)
{
    const gmpc_store *site = &store->site;
    const double window_mwh = site->max_mwh - site->min_mwh;
    const double span_mwh =
        gmpc_max(SPAN_SHARE * window_mwh, SPAN_S * store->rating_mw / GMPC_SECONDS_PER_HOUR);
    const double drawn_mw = (power_mw > 0.0) ? (power_mw / site->discharge_efficiency)
                                             : (power_mw * site->charge_efficiency);
    const double gain_mwh = -drawn_mw * tick_s / GMPC_SECONDS_PER_HOUR;
    bool jumped;
    bool good;

    energy->value_mwh = energy->known ? (energy->value_mwh + gain_mwh) : site->initial_mwh;
    energy->counted_mwh += gain_mwh;
    energy->flow_mwh += gain_mwh;
    energy->gross_mwh +=
        fabs(gain_mwh) + (IDLE_SHARE * store->rating_mw * tick_s / GMPC_SECONDS_PER_HOUR);
    retry_scale(energy);
    if (possible && (reading_mwh != energy->reading_mwh)) {
        check_scale(energy, reading_mwh, span_mwh);
        energy->reading_mwh = reading_mwh;
        energy->counted_mwh = 0.0;
    }
    jumped = energy->known && (fabs(energy->reading_mwh + energy->counted_mwh - energy->value_mwh) >
                               (JUMP_SHARE * window_mwh));
    energy->jumped_s = (possible && jumped) ? (energy->jumped_s + tick_s) : 0.0;

    good = possible && (!jumped || (energy->jumped_s > CONFIRM_S)) && !is_misscaled(energy) &&
           (fabs(energy->counted_mwh) < (FROZEN_SPANS * span_mwh));
    if (good) {
        energy->value_mwh = energy->reading_mwh + energy->counted_mwh;
        energy->known = true;
    }
    energy->value_mwh = gmpc_limit(energy->value_mwh, 0.0, GMPC_MAX_MWH);
    energy->missing_s = good ? 0.0 : (energy->missing_s + tick_s);
    return good;
}

/* A reading that is doubted may still be true, so the worse of it and the estimate counts. */
void gmpc_energy_limit(const gmpc_energy *energy, const gmpc_store_tuning *store, double *charge_mw,
                       double *discharge_mw)
{
    const gmpc_store *site = &store->site;
    const double other_mwh = energy->reading_mwh + energy->counted_mwh;
    const double mw_per_mwh =
        gmpc_energy_is_lost(energy) ? 0.0 : (GMPC_SECONDS_PER_HOUR / store->taper_s);
    const double left_mwh = gmpc_min(other_mwh, energy->value_mwh) - site->min_mwh;
    const double room_mwh = site->max_mwh - gmpc_max(other_mwh, energy->value_mwh);

    *discharge_mw =
        gmpc_clip(left_mwh * site->discharge_efficiency * mw_per_mwh, 0.0, *discharge_mw);
    *charge_mw = gmpc_clip(room_mwh * mw_per_mwh, 0.0, *charge_mw);
}
