/* The contract of the output guard, in ACSL. tools/prove.py proves it: see docs/proof.md.
 * \le_double and its like are IEEE 754 comparisons, so each is false for a NaN. */
#include "gmpc_guard.c"

/* clang-format off */

/*@
  predicate is_zero(double p) = \eq_double(p, (double)0.0);
  predicate is_limit(double limit) = \ge_double(limit, (double)0.0);

  // A limit that is negative or NaN allows no power in its direction.
  predicate at_most(double p, double limit) =
      \gt_double(p, (double)0.0) ==> \le_double(p, limit);
  predicate within(double p, double charge, double discharge) =
      at_most(p, discharge) && at_most(\neg_double(p), charge);

  predicate allowed(double p, double charge, double discharge) =
      is_limit(charge) && is_limit(discharge) &&
      \le_double(p, discharge) && \le_double(\neg_double(p), charge);

  logic double charge_limit(gmpc_measurement *now, integer store) =
      store == 0 ? now->battery_charge_limit_mw : now->supercap_charge_limit_mw;
  logic double discharge_limit(gmpc_measurement *now, integer store) =
      store == 0 ? now->battery_discharge_limit_mw : now->supercap_discharge_limit_mw;

  predicate needs_no_cut(double p, gmpc_measurement *now, integer store, gmpc_store *ratings) =
      allowed(p, ratings->charge_mw, ratings->discharge_mw) &&
      (now->has_limits != 0 ==> allowed(p, charge_limit(now, store), discharge_limit(now, store)));

  // The whole command is finite, and there is no hold.
  predicate enabled(gmpc_command *command, gmpc_measurement *now) =
      \is_finite(command->battery_mw) && \is_finite(command->supercap_mw) && now->hold == 0;
*/

/*@
  requires \valid(command) && \valid_read(now) && \valid_read(battery);
  requires GMPC_STORES == 2 ==> \valid_read(supercap);
  requires \separated(command, now) && \separated(command, battery);
  requires GMPC_STORES == 2 ==> \separated(command, supercap);
  // These follow from the first line. Stating them saves Z3 a long search.
  requires \valid(&command->battery_mw) && \valid(&command->supercap_mw) &&
      \valid(&command->source) && \valid(&command->faults) && \valid_read(&now->hold);
  assigns command->battery_mw, command->supercap_mw, command->source, command->faults;

  ensures finite: \is_finite(command->battery_mw) && \is_finite(command->supercap_mw);

  ensures battery_rating:
      within(command->battery_mw, \old(battery->charge_mw), \old(battery->discharge_mw));
  ensures supercap_rating: GMPC_STORES == 2 ==>
      within(command->supercap_mw, \old(supercap->charge_mw), \old(supercap->discharge_mw));
  ensures no_supercap: GMPC_STORES == 1 ==> is_zero(command->supercap_mw);

  ensures battery_live_limit: \old(now->has_limits) != 0 ==>
      within(command->battery_mw,
             \old(now->battery_charge_limit_mw), \old(now->battery_discharge_limit_mw));
  ensures supercap_live_limit: \old(now->has_limits) != 0 ==>
      within(command->supercap_mw,
             \old(now->supercap_charge_limit_mw), \old(now->supercap_discharge_limit_mw));

  ensures zero_on_hold: \old(now->hold) != 0 ==>
      is_zero(command->battery_mw) && is_zero(command->supercap_mw) &&
      command->source == GMPC_SOURCE_HOLD;
  ensures zero_if_not_finite:
      !\old(\is_finite(command->battery_mw) && \is_finite(command->supercap_mw)) ==>
      is_zero(command->battery_mw) && is_zero(command->supercap_mw);

  // Without these two, a guard that always gave zero would pass.
  ensures battery_unchanged:
      \old(enabled(command, now) && needs_no_cut(command->battery_mw, now, 0, battery)) ==>
      \eq_double(command->battery_mw, \old(command->battery_mw));
  ensures supercap_unchanged: GMPC_STORES == 2 &&
      \old(enabled(command, now) && needs_no_cut(command->supercap_mw, now, 1, supercap)) ==>
      \eq_double(command->supercap_mw, \old(command->supercap_mw));
*/
void gmpc_guard(gmpc_command *command, const gmpc_measurement *now, const gmpc_store *battery,
                const gmpc_store *supercap);

/* The rest are steps of that proof. Each is proved too. */

/*@
  assigns \nothing;
  ensures finite: \result != 0 <==> \is_finite(value);
*/
static inline bool gmpc_is_finite(double value);

/*@
  predicate usable(double p, double limit, double rating) =
      is_limit(p) && at_most(p, limit) && at_most(p, rating) &&
      (is_limit(limit) && is_limit(rating) ==> \eq_double(p, limit) || \eq_double(p, rating));
*/

/*@
  assigns \nothing;
  ensures usable: usable(\result, limit_mw, rating_mw);
*/
static inline double gmpc_usable_mw(double limit_mw, double rating_mw);

/*@
  requires \valid_read(now) && \valid_read(ratings);
  assigns \nothing;
  ensures no_live_limit: now->has_limits == 0 ==>
      usable(\result.charge_limit_mw, ratings->charge_mw, ratings->charge_mw) &&
      usable(\result.discharge_limit_mw, ratings->discharge_mw, ratings->discharge_mw);
  ensures battery_live_limit: now->has_limits != 0 && store == 0 ==>
      usable(\result.charge_limit_mw, now->battery_charge_limit_mw, ratings->charge_mw) &&
      usable(\result.discharge_limit_mw, now->battery_discharge_limit_mw, ratings->discharge_mw);
  ensures supercap_live_limit: now->has_limits != 0 && store != 0 ==>
      usable(\result.charge_limit_mw, now->supercap_charge_limit_mw, ratings->charge_mw) &&
      usable(\result.discharge_limit_mw, now->supercap_discharge_limit_mw, ratings->discharge_mw);
*/
static inline gmpc_store_reading gmpc_reading_of(const gmpc_measurement *now, int store,
                                                 const gmpc_store *ratings);

/*@
  requires \valid_read(now) && \valid_read(ratings) && \is_finite(power_mw);
  assigns \nothing;
  ensures finite: \is_finite(\result);
  ensures rating: within(\result, ratings->charge_mw, ratings->discharge_mw);
  ensures live_limit: now->has_limits != 0 ==>
      within(\result, charge_limit(now, store), discharge_limit(now, store));
  ensures unchanged: needs_no_cut(power_mw, now, store, ratings) ==> \eq_double(\result, power_mw);
*/
static double limited_mw(double power_mw, const gmpc_measurement *now, int store,
                         const gmpc_store *ratings);

/*@
  requires \valid_read(now) && \valid_read(battery);
  requires GMPC_STORES == 2 ==> \valid_read(supercap);
  assigns \nothing;
*/
static int32_t limit_faults(const gmpc_measurement *now, const gmpc_store *battery,
                            const gmpc_store *supercap);
