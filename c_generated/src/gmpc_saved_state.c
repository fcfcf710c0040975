/* gmpc_save and gmpc_restore. A saved state is, in this processor's byte order:
 *
 *     header | the site and what control has learned | the planner | CRC-32 of all before it
 *
 * Neither part holds an address. The first is the same for each solver and vector width. The
 * planner is only a warm start, so one of another solver or width is left out. */
#include <stddef.h>
#include <string.h>

#include "gmpc_core.h"
#include "gmpc_crc.h"
#include "gmpc_outage.h"
#include "gmpc_site_check.h"

#define SIGNATURE 0x54534D47UL /* the letters GMST */

/* A change to the layout or the meaning of either part needs a new version. */
#define VERSION 1U

#define CONTROL_AT offsetof(gmpc_core, site)
#define CONTROL_BYTES (offsetof(gmpc_core, home) - CONTROL_AT)
#if defined(GMPC_QP_IS_PLAIN_DATA)
#define PLANNER_BYTES sizeof(gmpc_planner)
#else
#define PLANNER_BYTES 0U
#endif

/* Every version starts with the first three members, and ends with the CRC. */
typedef struct {
    uint32_t signature, version, size;
    uint32_t horizon, stages, modes, stores, control_bytes;
    uint32_t planner_bytes, width;
    uint32_t stepping;
} state_header;

#define SAVED_BYTES (sizeof(state_header) + CONTROL_BYTES + PLANNER_BYTES + sizeof(uint32_t))

/* Compiling fails here if a buffer of GMPC_MEMORY_BYTES is too small. */
typedef char saved_state_fits[(SAVED_BYTES <= sizeof(gmpc_controller)) ? 1 : -1];

static state_header own_header(bool stepping)
{
    const state_header header = {SIGNATURE,
                                 VERSION,
                                 (uint32_t)SAVED_BYTES,
                                 GMPC_HORIZON,
                                 GMPC_STAGES,
                                 GMPC_MODES,
                                 GMPC_STORES,
                                 (uint32_t)CONTROL_BYTES,
                                 (uint32_t)PLANNER_BYTES,
                                 GMPC_WIDTH,
                                 stepping ? 1U : 0U};
    return header;
}

gmpc_error gmpc_save(const gmpc_controller *controller, uint8_t *state, int32_t capacity,
                     int32_t *size)
{
    gmpc_error error = GMPC_ERROR_NULL;
    if (size != NULL) {
        *size = 0;
        error = (state != NULL) ? gmpc_check_call(controller, true, 0) : GMPC_ERROR_NULL;
    }
    if ((error == GMPC_OK) && (capacity < (int32_t)SAVED_BYTES)) {
        error = GMPC_ERROR_LENGTH;
    }
    if (error == GMPC_OK) {
        const gmpc_core *self = gmpc_const_core_of(controller);
        const uint8_t *memory = (const uint8_t *)self;
        const state_header header = own_header(self->stepping);
        const size_t checked = SAVED_BYTES - sizeof(uint32_t);
        uint32_t crc;

        (void)memcpy((void *)state, (const void *)&header, sizeof header);
        (void)memcpy(&state[sizeof header], &memory[CONTROL_AT], CONTROL_BYTES);
        (void)memcpy(&state[sizeof header + CONTROL_BYTES], memory, PLANNER_BYTES);
        crc = gmpc_crc32(state, checked);
        (void)memcpy((void *)&state[checked], (const void *)&crc, sizeof crc);
        *size = (int32_t)SAVED_BYTES;
    }
    return error;
}

/* Also reads the header. Bytes after the state's own size are ignored. */
static bool is_whole(const uint8_t *state, size_t size, state_header *header)
{
    const size_t min_size = sizeof *header + sizeof(uint32_t);
    bool whole = size >= min_size;
    if (whole) {
        (void)memcpy((void *)header, (const void *)state, sizeof *header);
        whole = (header->signature == SIGNATURE) && (header->size >= min_size) &&
                (header->size <= size);
    }
    if (whole) {
        const size_t checked = header->size - sizeof(uint32_t);
        uint32_t crc;
        (void)memcpy((void *)&crc, (const void *)&state[checked], sizeof crc);
        whole = crc == gmpc_crc32(state, checked);
    }
    return whole;
}

static bool has_own_structure(const state_header *header)
{
    const state_header own = own_header(false);
    return (header->horizon == own.horizon) && (header->stages == own.stages) &&
           (header->modes == own.modes) && (header->stores == own.stores);
}

static bool has_own_layout(const state_header *header)
{
    const size_t min_size = SAVED_BYTES - PLANNER_BYTES;
    return (header->control_bytes == CONTROL_BYTES) && (header->size >= min_size) &&
           ((header->size - min_size) == header->planner_bytes);
}

static bool is_of_site(const uint8_t *state, const gmpc_site *site)
{
    gmpc_site saved;
    (void)memcpy((void *)&saved, (const void *)&state[sizeof(state_header)], sizeof saved);
    return gmpc_is_same_site(site, &saved);
}

/* Paper mode's state is what its last step planned, so it lasts only until the next is due. */
static bool is_recent(const gmpc_settings *settings, double outage_s)
{
    return gmpc_within(outage_s, 0.0,
                       (settings->mode == GMPC_MODE_FIELD) ? (double)GMPC_MAX_OUTAGE_S
                                                           : (0.5 * settings->step_s));
}

static gmpc_start_kind judge(const gmpc_site *site, const uint8_t *state, size_t size,
                             double outage_s, state_header *header)
{
    gmpc_start_kind kind = GMPC_START_RESTORED;
    if (!is_whole(state, size, header)) {
        kind = GMPC_START_DAMAGED;
    } else if ((header->version != VERSION) ||
               (has_own_structure(header) && !has_own_layout(header))) {
        kind = GMPC_START_OTHER_FORMAT;
    } else if (!has_own_structure(header) || !is_of_site(state, site)) {
        kind = GMPC_START_OTHER_SITE;
    } else if (!is_recent(&site->controller, outage_s)) {
        kind = GMPC_START_STALE;
    } else {
        /* It can be used. */
    }
    return kind;
}

static void load(gmpc_core *self, const uint8_t *state, const state_header *header)
{
    const state_header own = own_header(false);
    uint8_t *memory = (uint8_t *)self;

    (void)memcpy(&memory[CONTROL_AT], &state[sizeof *header], CONTROL_BYTES);
    if ((header->planner_bytes == own.planner_bytes) && (header->width == own.width)) {
        (void)memcpy(memory, &state[sizeof *header + CONTROL_BYTES], PLANNER_BYTES);
        self->stepping = (header->stepping != 0U) && self->planner.solving;
    }
}

/* The solver stays open. With no last plan, it starts cold. */
static void forget(gmpc_core *self)
{
    uint8_t *memory = (uint8_t *)self;
    (void)memset(&memory[CONTROL_AT], 0, CONTROL_BYTES);
    (void)memset(&self->planner.plan, 0, sizeof self->planner.plan);
    self->planner.solving = false;
    self->stepping = false;
}

gmpc_error gmpc_restore(gmpc_controller *controller, const uint8_t *state, int32_t size,
                        double outage_s, int32_t *start)
{
    const bool given = (state != NULL) || (size <= 0);
    gmpc_error error = GMPC_ERROR_NULL;
    if (start != NULL) {
        *start = (int32_t)GMPC_START_NONE;
        error = given ? gmpc_check_call(controller, true, 0) : GMPC_ERROR_NULL;
    }
    if ((error == GMPC_OK) && (size < 0)) {
        error = GMPC_ERROR_LENGTH;
    }
    if (error == GMPC_OK) {
        gmpc_core *self = gmpc_core_of(controller);
        const gmpc_site site = self->site;
        state_header header = own_header(false);
        const gmpc_start_kind kind = judge(&site, state, (size_t)size, outage_s, &header);

        forget(self);
        if (kind == GMPC_START_RESTORED) {
            load(self, state, &header);
        }
        gmpc_take_site(self, &site);
        if ((kind == GMPC_START_RESTORED) && (outage_s > 0.0) &&
            (site.controller.mode == GMPC_MODE_FIELD)) {
            gmpc_give_up_step(self);
            gmpc_pass_outage(&self->field, &self->exchange, &self->trimmer, outage_s);
        }
        *start = (int32_t)kind;
    }
    return error;
}

const char *gmpc_start_name(int32_t start)
{
    static const char names[6][16] = {"none",  "restored",   "damaged",
                                      "stale", "other_site", "other_format"};
    return ((start >= 0) && (start <= (int32_t)GMPC_START_OTHER_FORMAT)) ? names[start] : "unknown";
}
