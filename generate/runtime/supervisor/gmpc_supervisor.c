#include "gmpc_supervisor.h"

/* A missing load is bridged by the forecast for this long. */
#define LOAD_PATIENCE_S 1.0

/* The times in which the authority falls from 1 to 0, and rises again. */
#define LOST_FADE_S 2.0
#define DOUBT_FADE_S 1.0
#define HARM_FADE_S 0.25
#define FIRST_TAKEOVER_S 0.05 /* the first plan starts from the very readings of the first trim */
#define TAKEOVER_S 0.5
#define TAKEOVER_LATENCIES 8.0 /* slow equipment must first learn the tones */
#define RETRY_TAKEOVER_S 5.0   /* after a stop, so that a lasting cause shows at low power */
#define LATER_TAKEOVER_S 20.0

/* Those times are often whole ticks. With this factor, no target's rounding decides in which tick
 * a fade ends. */
#define NO_TIE (1.0 + 1e-9)

#define DOUBT_S 0.3
#define DOUBT_UPDATES 3.0

/* A stop within PROBATION_S of the end of the last one is longer. */
#define METERS_STOP_S 2.0
#define METERS_REPEAT_S 15.0
#define HARM_STOP_S 10.0
#define LONGEST_STOP_S 600.0
#define STOP_GROWTH 4.0
#define PROBATION_S 40.0

/* `cause` is a fault bit, or 0. */
static void run_stop(gmpc_stop *stop, int32_t cause, double first_s, double repeat_s, double tick_s)
{
    if (cause != 0) {
        if (stop->fault == 0) {
            stop->length_s = (stop->probation_s > 0.0)
                                 ? gmpc_clip(STOP_GROWTH * stop->length_s, repeat_s, LONGEST_STOP_S)
                                 : first_s;
        }
        stop->fault = cause;
        stop->left_s = stop->length_s;
        stop->probation_s = PROBATION_S;
    } else if (stop->left_s > 0.0) {
        stop->left_s -= tick_s;
    } else {
        stop->fault = 0;
        stop->probation_s = gmpc_max(stop->probation_s - tick_s, 0.0);
    }
}

static void check_stores(gmpc_supervisor *self, const gmpc_estimator *estimator,
                         const gmpc_tuning *tuning)
{
    bool just_dropped = false;
    for (int s = 0; s < GMPC_STORES; s++) {
        const bool was_dropped = self->stores[s].dropped;
        gmpc_check_following(&self->stores[s], tuning, s, &estimator->stores[s]);
        just_dropped = just_dropped || (self->stores[s].dropped && !was_dropped);
    }
    for (int s = 0; s < GMPC_STORES; s++) {
        gmpc_follow_check *check = &self->stores[s];
        if (just_dropped) {
            /* The two often share a cause, so one that is failing too must not take over. */
            gmpc_drop_if_failing(check);
        }
        gmpc_raise(&self->faults, gmpc_store_fault(GMPC_FAULT_BATTERY_FOLLOW, s), check->dropped);
        gmpc_raise(&self->faults, GMPC_FAULT_SIGN, check->reversed);
    }
}

/* Good meters differ for a moment at a sharp change of load, so doubt must build up. */
static void check_meters(gmpc_supervisor *self, const gmpc_estimator *estimator,
                         const gmpc_tuning *tuning)
{
    const gmpc_meter_tuning *meters = tuning->meters;
    const double slowest_ticks = gmpc_max(meters[0].update_ticks + meters[0].window_ticks,
                                          meters[1].update_ticks + meters[1].window_ticks);
    const double apart_ticks = fabs(meters[0].age_ticks - meters[1].age_ticks);
    const double limit_s =
        DOUBT_S + (((DOUBT_UPDATES * slowest_ticks) + apart_ticks) * tuning->tick_s);
    const bool doubted = estimator->quality == (int32_t)GMPC_LOAD_DOUBTED;
    int32_t cause = 0;

    self->doubt_s =
        gmpc_clip(self->doubt_s + ((doubted ? 1.0 : -0.5) * tuning->tick_s), 0.0, limit_s);
    if (self->doubt_s < limit_s) {
        /* No cause yet. */
    } else if (estimator->cross_checked) {
        cause = GMPC_FAULT_METERS_DISAGREE;
    } else {
        cause = (estimator->meter == GMPC_LOAD_METER) ? GMPC_FAULT_LOAD : GMPC_FAULT_GRID;
    }
    run_stop(&self->for_meters, cause, METERS_STOP_S, METERS_REPEAT_S, tuning->tick_s);
}

static void check_harm(gmpc_supervisor *self, const gmpc_estimator *estimator,
                       const gmpc_tuning *tuning, double reference_mw)
{
    const bool harmful =
        estimator->known &&
        gmpc_check_harm(&self->harm, tuning, estimator, reference_mw, self->authority == 0.0,
                        self->stopped || (estimator->bridging_s > 0.0));
    gmpc_stop *stop = &self->for_harm;

    if (self->hold) {
        /* The operator's way to try again. */
        stop->left_s = 0.0;
        self->for_meters.left_s = 0.0;
        stop->length_s = LONGEST_STOP_S;
    } else if ((stop->fault != 0) && (stop->left_s <= 0.0) && (stop->length_s < LONGEST_STOP_S) &&
               gmpc_loop_was_unstable(&self->harm)) {
        /* It would be so again. */
        stop->length_s = LONGEST_STOP_S;
        stop->left_s = LONGEST_STOP_S;
    } else {
        /* The stop runs its time. */
    }
    run_stop(stop, harmful ? GMPC_FAULT_HARM : 0, HARM_STOP_S, LONGEST_STOP_S, tuning->tick_s);
}

static double retry_takeover_s(const gmpc_stop *stop)
{
    const double time_s = (stop->length_s > METERS_STOP_S) ? LATER_TAKEOVER_S : RETRY_TAKEOVER_S;
    return (stop->probation_s > 0.0) ? time_s : 0.0;
}

/* The authority's change in a second. */
static double authority_rate(const gmpc_supervisor *self, const gmpc_estimator *estimator,
                             const gmpc_tuning *tuning)
{
    double rate = 0.0;
    if (gmpc_has(self->faults, GMPC_FAULT_HARM + GMPC_FAULT_SLOW_METER)) {
        rate = -1.0 / HARM_FADE_S;
    } else if (self->for_meters.fault != 0) {
        rate = -1.0 / DOUBT_FADE_S;
    } else if (!estimator->known || (estimator->missing_s > LOAD_PATIENCE_S)) {
        rate = -1.0 / LOST_FADE_S;
    } else if (estimator->quality == (int32_t)GMPC_LOAD_GOOD) {
        const double latency_s =
            tuning->tick_s * (gmpc_latency_ticks(tuning, estimator->meter) - 1.0);
        const double retry_s =
            gmpc_max(retry_takeover_s(&self->for_meters), retry_takeover_s(&self->for_harm));
        rate = 1.0 / gmpc_max(gmpc_max(self->has_run ? TAKEOVER_S : FIRST_TAKEOVER_S,
                                       TAKEOVER_LATENCIES * latency_s),
                              retry_s);
    } else {
        /* It waits for a good reading. */
    }
    return rate;
}

static void move_authority(gmpc_supervisor *self, const gmpc_estimator *estimator,
                           const gmpc_tuning *tuning)
{
    const double rate = authority_rate(self, estimator, tuning);
    self->stopped = self->hold || (rate < 0.0);
    self->authority =
        self->hold ? 0.0 : gmpc_limit(self->authority + (NO_TIE * rate * tuning->tick_s), 0.0, 1.0);

    for (int s = 0; s < GMPC_STORES; s++) {
        const double fall_mw = tuning->stores[s].rating_mw * tuning->tick_s / LOST_FADE_S;
        double *rest_mw = &self->rest_mw[s];
        *rest_mw = self->started ? *rest_mw : estimator->stores[s].converter.power.latest_mw;
        if (self->hold || (self->authority == 1.0)) {
            *rest_mw = 0.0;
        } else if (self->stopped) {
            *rest_mw -= gmpc_limit(*rest_mw, -fall_mw, fall_mw);
        } else {
            /* It is being taken over. */
        }
    }
    self->has_run = self->has_run || self->stopped || (self->authority == 1.0);
    self->started = true;
}

void gmpc_supervise(gmpc_supervisor *supervisor, gmpc_estimator *estimator,
                    const gmpc_tuning *tuning, const gmpc_measurement *now, double reference_mw)
{
    bool dropped[GMPC_STORES];
    for (int s = 0; s < GMPC_STORES; s++) {
        dropped[s] = supervisor->stores[s].dropped;
    }
    gmpc_estimate(estimator, tuning, now, reference_mw, dropped);

    supervisor->hold = now->hold != 0;
    supervisor->faults = estimator->faults;
    check_stores(supervisor, estimator, tuning);
    check_meters(supervisor, estimator, tuning);
    check_harm(supervisor, estimator, tuning, reference_mw);
    gmpc_raise(&supervisor->faults, supervisor->for_meters.fault + supervisor->for_harm.fault,
               true);
    move_authority(supervisor, estimator, tuning);
}

double gmpc_permitted_mw(const gmpc_supervisor *supervisor, const gmpc_estimator *estimator,
                         int store, double set_point_mw)
{
    const gmpc_follow_check *check = &supervisor->stores[store];
    const gmpc_store_estimate *limits = &estimator->stores[store];
    double share = gmpc_allowed_share(supervisor, store);
    double permitted_mw = set_point_mw;

    if (check->dropped) {
        permitted_mw = check->trial_mw;
        share = 1.0;
    } else if (supervisor->authority == 0.0) {
        permitted_mw = supervisor->rest_mw[store];
    } else {
        /* The control law's. */
    }
    return gmpc_limit(permitted_mw, -share * limits->charge_mw, share * limits->discharge_mw);
}
