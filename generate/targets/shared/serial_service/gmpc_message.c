#include "gmpc_message.h"

#include <string.h>

enum {
    STARTS_STEP = 1,
    LOCKSTEP = 2,
    HOLD = 4,
    HAS_LIMITS = 8,
    HAS_FORECAST = 16,
    HAS_GRID = 32,
    HAS_INVALID = 64,
    LONG_ANSWER = 128
};

#define HEADER_BYTES 2U
#define KIND_AT 1U
#define FLAGS_AT 6U
#define REQUEST_BYTES 47U /* before what the flags add */
#define LIMITS_BYTES 32U
#define GRID_BYTES 8U
#define INVALID_BYTES 1U
#define NOTICE_BYTES 16U
#define COUNT_BYTES 2U
#define PIECE_HEADER_BYTES 8U
#define LONG_IDENTITY 1U  /* the byte that a hello adds to ask for it */
#define OTHER_FAULTS 128U /* in a short answer: this bit, or any higher one */

typedef char doubles_are_64_bits[(sizeof(double) == sizeof(uint64_t)) ? 1 : -1];

/* Numbers are little-endian. Each of these moves `at` past the one that it handles. */

static uint32_t take(const uint8_t **at, size_t bytes)
{
    uint32_t value = 0U;
    for (size_t i = 0U; i < bytes; i++) {
        value |= (uint32_t)(*at)[i] << (8U * i);
    }
    *at += bytes;
    return value;
}

static double take_double(const uint8_t **at)
{
    const uint64_t low = take(at, 4U);
    const uint64_t bits = low | ((uint64_t)take(at, 4U) << 32U);
    double value;
    (void)memcpy(&value, &bits, sizeof value);
    return value;
}

static void put(uint8_t **at, uint32_t value, size_t bytes)
{
    for (size_t i = 0U; i < bytes; i++) {
        (*at)[i] = (uint8_t)(value >> (8U * i));
    }
    *at += bytes;
}

static void put_double(uint8_t **at, double value)
{
    uint64_t bits;
    (void)memcpy(&bits, &value, sizeof bits);
    put(at, (uint32_t)bits, 4U);
    put(at, (uint32_t)(bits >> 32U), 4U);
}

static bool has_notice(const uint8_t *message)
{
    return message[KIND_AT] == GMPC_MESSAGE_NOTICE_REQUEST;
}

static bool is_request(const uint8_t *message, size_t length)
{
    if ((length < REQUEST_BYTES) ||
        ((message[KIND_AT] != GMPC_MESSAGE_REQUEST) && !has_notice(message))) {
        return false;
    }
    const uint8_t flags = message[FLAGS_AT];
    return length == (REQUEST_BYTES + (((flags & HAS_LIMITS) != 0) ? LIMITS_BYTES : 0U) +
                      (((flags & HAS_FORECAST) != 0) ? COUNT_BYTES : 0U) +
                      (((flags & HAS_GRID) != 0) ? GRID_BYTES : 0U) +
                      (((flags & HAS_INVALID) != 0) ? INVALID_BYTES : 0U) +
                      (has_notice(message) ? NOTICE_BYTES : 0U));
}

int gmpc_message_kind(const uint8_t *message, size_t length)
{
    if (length < HEADER_BYTES) {
        return GMPC_MESSAGE_INVALID;
    }
    const int kind = message[KIND_AT];
    const bool well_formed = ((kind == GMPC_MESSAGE_RESET) && (length == HEADER_BYTES)) ||
                             is_request(message, length) ||
                             ((kind == GMPC_MESSAGE_FORECAST) && (length > PIECE_HEADER_BYTES) &&
                              (((length - PIECE_HEADER_BYTES) % sizeof(double)) == 0U));

    /* A hello of any version is answered, so that its sender can tell what is wrong. */
    return ((kind == GMPC_MESSAGE_HELLO) || ((message[0] == GMPC_PROTOCOL_VERSION) && well_formed))
               ? kind
               : GMPC_MESSAGE_INVALID;
}

bool gmpc_asks_long_identity(const uint8_t *message, size_t length)
{
    return (length == (HEADER_BYTES + 1U)) && (message[0] == GMPC_PROTOCOL_VERSION) &&
           (message[HEADER_BYTES] == LONG_IDENTITY);
}

void gmpc_read_request(const uint8_t *message, gmpc_request *request)
{
    const uint8_t *at = &message[HEADER_BYTES];
    gmpc_measurement *now = &request->now;

    (void)memset(request, 0, sizeof *request);
    request->sequence = take(&at, 4U);
    const uint32_t flags = take(&at, 1U);
    request->starts_step = (flags & STARTS_STEP) != 0U;
    request->lockstep = (flags & LOCKSTEP) != 0U;
    request->long_answer = (flags & LONG_ANSWER) != 0U;
    now->hold = (flags & HOLD) != 0U;
    now->has_limits = (flags & HAS_LIMITS) != 0U;
    now->load_mw = take_double(&at);
    now->battery_mw = take_double(&at);
    now->supercap_mw = take_double(&at);
    now->battery_mwh = take_double(&at);
    now->supercap_mwh = take_double(&at);
    if (now->has_limits != 0) {
        now->battery_charge_limit_mw = take_double(&at);
        now->battery_discharge_limit_mw = take_double(&at);
        now->supercap_charge_limit_mw = take_double(&at);
        now->supercap_discharge_limit_mw = take_double(&at);
    }
    if ((flags & HAS_FORECAST) != 0U) {
        request->forecast_count = take(&at, COUNT_BYTES);
    }
    if ((flags & HAS_GRID) != 0U) {
        now->grid_mw = take_double(&at);
    } else {
        gmpc_mark_invalid(now, GMPC_FAULT_GRID);
    }
    if ((flags & HAS_INVALID) != 0U) {
        gmpc_mark_invalid(now, (int32_t)take(&at, INVALID_BYTES));
    }
    if (has_notice(message)) {
        now->notice_mw = take_double(&at);
        now->notice_in_s = take_double(&at);
    }
}

gmpc_piece gmpc_read_piece(const uint8_t *message, size_t length)
{
    gmpc_piece piece;
    piece.values = &message[HEADER_BYTES];
    piece.sequence = take(&piece.values, 4U);
    piece.first = take(&piece.values, COUNT_BYTES);
    piece.count = (uint32_t)((length - PIECE_HEADER_BYTES) / sizeof(double));
    return piece;
}

double gmpc_piece_value(const gmpc_piece *piece, uint32_t index)
{
    const uint8_t *at = &piece->values[index * sizeof(double)];
    return take_double(&at);
}

size_t gmpc_write_identity(uint8_t *message, const gmpc_identity *identity, uint32_t clock_hz,
                           bool fresh, bool is_long)
{
    uint8_t *at = message;
    put(&at, GMPC_PROTOCOL_VERSION, 1U);
    put(&at, GMPC_MESSAGE_IDENTITY, 1U);
    put_double(&at, identity->step_s);
    put_double(&at, identity->trim_s);
    put(&at, clock_hz, 4U);
    put(&at, GMPC_HORIZON, COUNT_BYTES);
    put(&at, (uint32_t)identity->mode, 1U);
    put(&at, fresh ? 1U : 0U, 1U);
    if (is_long) {
        put_double(&at, identity->period_s);
        put(&at, (uint32_t)identity->meters, 1U);
        put(&at, (uint32_t)identity->enforced_limits, 1U);
    }
    return (size_t)(at - message);
}

size_t gmpc_write_answer(uint8_t *message, const gmpc_request *request, const gmpc_command *command,
                         uint32_t trim_ticks, const gmpc_step_report *step)
{
    const uint32_t faults = (uint32_t)command->faults;
    uint8_t *at = message;
    put(&at, GMPC_PROTOCOL_VERSION, 1U);
    put(&at, GMPC_MESSAGE_ANSWER, 1U);
    put(&at, request->sequence, 4U);
    put_double(&at, command->battery_mw);
    put_double(&at, command->supercap_mw);
    put(&at, (uint32_t)command->status, 1U);
    put(&at, (uint32_t)command->source, 1U);
    if (request->long_answer) {
        put(&at, faults, 2U);
        put(&at, (uint32_t)command->alerts, 1U);
    } else {
        put(&at, faults | ((faults >= OTHER_FAULTS) ? OTHER_FAULTS : 0U), 1U);
    }
    put(&at, trim_ticks, 4U);
    put(&at, step->sequence, 4U);
    put(&at, (uint32_t)step->status, 1U);
    put(&at, (uint32_t)step->reoptimized, 1U);
    put(&at, (uint32_t)step->iterations, 2U);
    put(&at, step->ticks, 4U);
    return (size_t)(at - message);
}
