/* gmpc: grid-mode-aware MPC for a battery and a supercapacitor.
 *
 * The caller owns the memory. Controllers share nothing, so each may run in its own thread.
 * Floating-point traps must be off, since NaN is how a missing reading is given.
 * Discharge is positive everywhere, and every quantity's name ends in its unit. */
#ifndef GMPC_H
#define GMPC_H

#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

/* The structure that this controller was generated for. A forecast has GMPC_HORIZON steps, and a
 * plan GMPC_STAGES stages. If they are fewer, the horizon is graded: see gmpc_stage_steps. */
#define GMPC_HORIZON 200
#define GMPC_STAGES 24
#define GMPC_MODES 1
#define GMPC_STORES 2
#define GMPC_MEMORY_BYTES 57408

#define GMPC_MAX_MODES 8
#define GMPC_MAX_MISSED_TRIMS 1000
#define GMPC_MAX_LIMITS 8
#define GMPC_MAX_NOTICE_S 86400
#define GMPC_MAX_OUTAGE_S 60

/* Whether a call was well formed. How a solve went is a gmpc_status. */
typedef enum {
    GMPC_OK = 0,
    GMPC_ERROR_NULL = 1,        /* a required pointer is null */
    GMPC_ERROR_SITE = 2,        /* gmpc_check_site names the key */
    GMPC_ERROR_NOT_STARTED = 3, /* no gmpc_init, or the memory has been moved since */
    GMPC_ERROR_LENGTH = 4,      /* a count is negative or past its limit */
    GMPC_ERROR_SOLVER = 5,      /* the acados solver could not be created */
    GMPC_ERROR_RETUNE = 6       /* mode, or field mode's step_s or trim_s, needs a new gmpc_init */
} gmpc_error;

typedef enum {
    GMPC_STATUS_NONE = 0, /* nothing has been solved */
    GMPC_STATUS_SOLVED = 1,
    GMPC_STATUS_RECOVERING = 2, /* solved; an energy is outside its window, or a hard target is
                                   out of reach, and the plan heads for it */
    GMPC_STATUS_BAD_INPUT = 3,  /* not finite, past 1e6 MW or 1e7 MWh, or a negative weight */
    GMPC_STATUS_ITERATION_LIMIT = 4,
    GMPC_STATUS_INFEASIBLE = 5, /* the answer breaks a hard bound */
    GMPC_STATUS_NUMERICAL_ERROR = 6
} gmpc_status;

/* What a command follows. */
typedef enum {
    GMPC_SOURCE_NONE = 0,
    GMPC_SOURCE_PLAN = 1,
    GMPC_SOURCE_OLD_PLAN = 2,  /* the latest solve failed or is late */
    GMPC_SOURCE_FALLBACK = 3,  /* there is no plan: a low-pass law */
    GMPC_SOURCE_RAMP_DOWN = 4, /* control has stopped, or has no load reading: to zero */
    GMPC_SOURCE_HOLD = 5
} gmpc_source;

/* How gmpc_restore went. After each of the last four, the controller has made a clean start. */
typedef enum {
    GMPC_START_NONE = 0, /* the call was malformed, and changed nothing */
    GMPC_START_RESTORED = 1,
    GMPC_START_DAMAGED = 2,     /* the state is cut short, or fails its checksum */
    GMPC_START_STALE = 3,       /* the outage is negative or too long */
    GMPC_START_OTHER_SITE = 4,  /* its site differs in more than grid_limits */
    GMPC_START_OTHER_FORMAT = 5 /* it is from a later release, or from another ABI */
} gmpc_start_kind;

/* The bits of gmpc_command.faults. The first eight are inputs that were missing or implausible, and
 * were not used. */
enum {
    GMPC_FAULT_LOAD = 1,
    GMPC_FAULT_BATTERY_POWER = 2,
    GMPC_FAULT_SUPERCAP_POWER = 4,
    GMPC_FAULT_BATTERY_ENERGY = 8,
    GMPC_FAULT_SUPERCAP_ENERGY = 16,
    GMPC_FAULT_LIMITS = 32,
    GMPC_FAULT_FORECAST = 64,
    GMPC_FAULT_GRID = 128,
    GMPC_FAULT_BATTERY_FOLLOW = 256, /* it did not deliver its set points, and has been dropped */
    GMPC_FAULT_SUPERCAP_FOLLOW = 512,
    GMPC_FAULT_SIGN = 1024,            /* a store moved against its set points */
    GMPC_FAULT_METERS_DISAGREE = 2048, /* the grid meter does not read the load less the stores */
    GMPC_FAULT_SLOW_METER = 4096,      /* a meter updates much less often than the site says */
    GMPC_FAULT_HARM = 8192,            /* grid power swung more than the load */
    GMPC_FAULT_STATE = 16384 /* the controller's state was not finite, and it has started again */
};

/* The bits of gmpc_command.alerts, where rules are enforced. They do not change the status. */
enum {
    GMPC_ALERT_RULE = 1,    /* a rule is broken, or the storage cannot keep it */
    GMPC_ALERT_RESERVE = 2, /* a crash or a start to the site's load range could now break a rule */
    GMPC_ALERT_NOTICE = 4   /* the notice is not a possible one, and is not used */
};

/* The site: the tables and keys of a site file. Choices are stored as int32_t, since the size of
 * an enum differs between compilers. */

enum { GMPC_MODE_PAPER = 0, GMPC_MODE_FIELD = 1 };
enum { GMPC_ENVELOPE_FOLLOW = 0, GMPC_ENVELOPE_FIXED = 1 };
enum { GMPC_KIND_NONE = 0, GMPC_KIND_SOFT = 1, GMPC_KIND_HARD = 2 };
enum { GMPC_TARGET_CURRENT = 0, GMPC_TARGET_INITIAL = 1 };
enum { GMPC_FITTED_LOAD = 0, GMPC_FITTED_GRID = 1, GMPC_FITTED_BOTH = 2 };
enum { GMPC_SHAPE_CHANGE = 0, GMPC_SHAPE_PEAK_TO_PEAK = 1, GMPC_SHAPE_AMPLITUDE = 2 };

typedef struct {
    int32_t mode; /* GMPC_MODE_... */
    int32_t max_iterations;
    int32_t envelope; /* GMPC_ENVELOPE_... */
    double step_s, trim_s, follow_s;
    double simultaneous_mw, fix_energy_mw, fix_power_mw;
    double rule_margin;
} gmpc_settings;

/* A limit at 1e5, or -1e5 for min_mw, is one that the site file leaves out. */
typedef struct {
    double min_mw, max_mw;
    double ramp_up_mw_per_s, ramp_down_mw_per_s;
    double envelope_cost, ramp_cost;
} gmpc_grid_limits;

typedef struct {
    double frequency_hz, bandwidth_zeta, limit_mw, cost;
} gmpc_mode;

typedef struct {
    double charge_mw, discharge_mw;
    double min_mwh, max_mwh, initial_mwh;
    double charge_efficiency, discharge_efficiency;
    double degradation_cost, ramp_cost;
    double time_constant_s, delay_s;
    double command_s, slew_mw_per_s, deadband_mw; /* 0 is none */
    double target_mwh;                            /* 0 is initial_mwh */
} gmpc_store;

typedef struct {
    int32_t kind;   /* GMPC_KIND_... */
    int32_t target; /* GMPC_TARGET_... */
    double battery_cost, supercap_cost;
} gmpc_terminal;

/* All zeros is an ideal meter. */
typedef struct {
    double update_s, window_s, delay_s, resolution_mw;
} gmpc_meter;

typedef struct {
    gmpc_meter load, grid, stores;
    int32_t fitted; /* GMPC_FITTED_...: which of the first two the site has */
} gmpc_meters;

/* A threshold at 0 is worked out from the envelope and the ratings. */
typedef struct {
    double min_load_mw, max_load_mw, max_jump_mw;
    double meter_tolerance_mw, follow_tolerance_mw;
} gmpc_thresholds;

typedef struct {
    double min_mw, max_mw; /* 0 is no reserve */
    double notice_error_s;
} gmpc_expected_load;

/* One limit of a grid rule. It is the lesser of limit_mw and, unless that is 0, limit_share of the
 * load. A band is from low_hz up. */
typedef struct {
    int32_t shape; /* GMPC_SHAPE_... */
    double window_s, limit_mw, limit_share, low_hz;
} gmpc_rule_limit;

/* Field mode enforces the first `count` limits. */
typedef struct {
    int32_t count;
    gmpc_rule_limit limits[GMPC_MAX_LIMITS];
} gmpc_rules;

typedef struct {
    gmpc_settings controller;
    gmpc_grid_limits grid_limits;
    gmpc_mode modes[GMPC_MAX_MODES]; /* the first GMPC_MODES count */
    gmpc_store battery;
    gmpc_store supercap; /* ignored if GMPC_STORES is 1 */
    gmpc_terminal terminal;
    gmpc_meters meters;
    gmpc_thresholds supervisor;
    gmpc_expected_load load;
    gmpc_rules rules;
} gmpc_site;

/* A mode's band-pass filter. At rest it is (grid power, 0). */
typedef struct {
    double level_mw, z_mw;
} gmpc_mode_state;

/* Where a plan starts: the energies now, and the powers of the step that has just ended. */
typedef struct {
    double battery_mwh, supercap_mwh;
    double battery_mw, supercap_mw, grid_mw;
    gmpc_mode_state modes[GMPC_MAX_MODES];
} gmpc_state;

/* Grid-side costs that vary by step: GMPC_HORIZON values each, or null for the site's. */
typedef struct {
    const double *envelope_cost;
    const double *ramp_cost;
    const double *mode_cost[GMPC_MAX_MODES];
} gmpc_weights;

/* The answer of a solve. Unless it is solved or recovering, powers and costs are zero. */
typedef struct {
    double battery_mw, supercap_mw; /* the first action */
    double cost_usd;                /* of this plan */
    double relaxed_usd;             /* a lower bound on the cost of any plan */
    double gap_usd;                 /* their difference */
    int32_t status;                 /* a gmpc_status */
    int32_t reoptimized;            /* 1 if directions were fixed and the problem solved again */
    int32_t iterations;
} gmpc_plan;

/* One step of a plan. The energies are those at its end. */
typedef struct {
    double grid_mw, battery_mw, supercap_mw;
    double battery_mwh, supercap_mwh;
    double battery_charge_mw, battery_discharge_mw;
    double supercap_charge_mw, supercap_discharge_mw;
} gmpc_plan_step;

/* Give a missing, stale or invalid reading as NaN, or mark it with gmpc_mark_invalid. */
typedef struct {
    double load_mw;
    double battery_mw, supercap_mw;
    double battery_mwh, supercap_mwh;
    /* The power that each store can take and give now. These count only if has_limits is not 0. */
    double battery_charge_limit_mw, battery_discharge_limit_mw;
    double supercap_charge_limit_mw, supercap_discharge_limit_mw;
    int32_t has_limits;
    int32_t hold;   /* not 0: both commands are zero, as for a grid ride-through */
    double grid_mw; /* drawn at the point of connection; read only if the site has that meter */
    /* Where rules are enforced: the load will be about notice_mw, in notice_in_s. The trim counts
     * that time down from when either value last changed. A notice_mw of 0 is no notice. */
    double notice_mw, notice_in_s;
} gmpc_measurement;

/* Set points for the converters: always finite, and within their ratings and live limits. */
typedef struct {
    double battery_mw, supercap_mw;
    int32_t status; /* a gmpc_status */
    int32_t source; /* a gmpc_source */
    int32_t faults; /* GMPC_FAULT_... */
    int32_t alerts; /* GMPC_ALERT_... */
} gmpc_command;

/* All of a controller's memory. Make it static, and do not copy or move it after gmpc_init:
 * gmpc_save does that. */
typedef struct {
    double opaque[GMPC_MEMORY_BYTES / 8];
} gmpc_controller;

/* The site that this controller was generated from. */
void gmpc_default_site(gmpc_site *site);

/* Null if the site is valid, otherwise the name of a wrong key. */
const char *gmpc_check_site(const gmpc_site *site);

/* How many trims make one step: step_s / trim_s, rounded up. So the true period of the trim is
 * step_s divided by this. The site must be valid. For a null site it is 0. */
int32_t gmpc_trims_per_step(const gmpc_site *site);

/* The length of a stage of a plan, in steps, or 0 for a null site or no such stage. It is 1, but on
 * a graded horizon in field mode. So there, paper mode plans for GMPC_STAGES steps. */
int32_t gmpc_stage_steps(const gmpc_site *site, int32_t stage);

/* Marks readings as stale or invalid, so that they are not used. `readings` is a sum of their
 * GMPC_FAULT_... bits. It writes NaN over each, so call it after they have been filled in. */
void gmpc_mark_invalid(gmpc_measurement *now, int32_t readings);

/* Starts a controller. With acados this allocates, and acados does not survive running out of
 * memory: pair each success with gmpc_release. */
gmpc_error gmpc_init(gmpc_controller *controller, const gmpc_site *site);
void gmpc_release(gmpc_controller *controller);

/* Changes the site's numbers between steps. A wrong site changes nothing. */
gmpc_error gmpc_retune(gmpc_controller *controller, const gmpc_site *site);

/* The running controller: call it every step_s. `forecast_mw` is the mean load of each coming
 * step, starting with the one that begins now; `count` may be 0 to GMPC_HORIZON. Field mode
 * forecasts the rest itself, and paper mode holds the last load. */
gmpc_error gmpc_step(gmpc_controller *controller, const gmpc_measurement *now,
                     const double *forecast_mw, int32_t count, gmpc_command *command);

/* gmpc_step in slices, for a task that must stay short. After gmpc_step_begin, call
 * gmpc_step_continue until the command's status is not GMPC_STATUS_NONE. With the tailored solver
 * each call is one iteration, so at most 2 * max_iterations are needed; acados takes a whole solve.
 * gmpc_step_begin does the forecast and the warm start, which may itself iterate on the plan's end.
 * A step that is still under way at the next begin, gmpc_step or gmpc_solve is given up, as out of
 * iterations. With no step under way the status stays GMPC_STATUS_NONE, so bound the loop. A
 * command with that status is not one to send. */
gmpc_error gmpc_step_begin(gmpc_controller *controller, const gmpc_measurement *now,
                           const double *forecast_mw, int32_t count);
gmpc_error gmpc_step_continue(gmpc_controller *controller, gmpc_command *command);

/* Field mode's fast loop: call it gmpc_trims_per_step times a step, after gmpc_step on the ticks
 * that have both, and send its command. It takes no lock and never waits. One task or interrupt may
 * call it at any time between gmpc_init and gmpc_release, while one other makes any call but
 * gmpc_save and gmpc_restore. In paper mode it repeats the last step's command. */
gmpc_error gmpc_trim(gmpc_controller *controller, const gmpc_measurement *now,
                     gmpc_command *command);

/* The trim keeps time by counting its calls. If `count` calls were missed, as when a link loses
 * requests, call this before the next one, from the trim's task. It runs them with no readings.
 * Past GMPC_MAX_MISSED_TRIMS it runs none, and returns GMPC_ERROR_LENGTH. */
gmpc_error gmpc_replay_missed_trims(gmpc_controller *controller, uint32_t count);

/* Writes all that the controller has learned, with a version and a checksum, and gives its size. A
 * capacity of GMPC_MEMORY_BYTES is enough. No other call may run meanwhile, not even gmpc_trim. */
gmpc_error gmpc_save(const gmpc_controller *controller, uint8_t *state, int32_t capacity,
                     int32_t *size);

/* Gives a saved state to a controller that has been started with the same site, at any address.
 * `outage_s` is the time of the calls that were missed since the save: up to GMPC_MAX_OUTAGE_S, or
 * in paper mode half a step. With 0, the controller goes on exactly as the saved one would.
 * `start` gets a gmpc_start_kind. No other call may run meanwhile, and it takes as long as the
 * missed trims would have. */
gmpc_error gmpc_restore(gmpc_controller *controller, const uint8_t *state, int32_t size,
                        double outage_s, int32_t *start);

/* One plan from an explicit state, for GMPC_HORIZON loads. `weights` may be null. A graded horizon
 * takes each stage's mean of these series, and the mean of a whole series after its end. */
gmpc_error gmpc_solve(gmpc_controller *controller, const gmpc_state *state, const double *load_mw,
                      const gmpc_weights *weights, gmpc_plan *plan);

/* The latest plan of gmpc_step or gmpc_solve, and its first `count` steps. `steps` may be null if
 * `count` is 0. Each step has the powers of its stage, and one past the plan's end is zeros. */
gmpc_error gmpc_last_plan(const gmpc_controller *controller, gmpc_plan *plan, gmpc_plan_step *steps,
                          int32_t count);

/* The same two calls, by stage: every array has GMPC_STAGES entries. */
gmpc_error gmpc_solve_stages(gmpc_controller *controller, const gmpc_state *state,
                             const double *load_mw, const gmpc_weights *weights, gmpc_plan *plan);
gmpc_error gmpc_last_stages(const gmpc_controller *controller, gmpc_plan_step *stages);

/* The site and state that the latest plan was solved for. In field mode that site has the live
 * limits, the price of stored energy and the envelope as it has moved. Both are zeros unless that
 * plan is solved or recovering. */
gmpc_error gmpc_last_problem(const gmpc_controller *controller, gmpc_site *site, gmpc_state *state);

const char *gmpc_status_name(int32_t status);
const char *gmpc_start_name(int32_t start);

/* "tailored" or "acados", and sizeof(gmpc_controller), for callers in other languages. */
const char *gmpc_solver_name(void);
int32_t gmpc_memory_bytes(void);

#ifdef __cplusplus
}
#endif

#endif
