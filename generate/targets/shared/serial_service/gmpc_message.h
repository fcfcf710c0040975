/* The messages of the serial protocol, to and from their bytes. */
#ifndef GMPC_MESSAGE_H
#define GMPC_MESSAGE_H

#include "gmpc.h"
#include "gmpc_frame.h"

#define GMPC_PROTOCOL_VERSION 1U
#define GMPC_REPLY_BYTES 48U /* the longest message that a target sends */

/* A message starts with the version and one of these. */
enum {
    GMPC_MESSAGE_INVALID = 0,
    GMPC_MESSAGE_HELLO = 1,
    GMPC_MESSAGE_RESET = 2,
    GMPC_MESSAGE_FORECAST = 3,
    GMPC_MESSAGE_REQUEST = 4,
    GMPC_MESSAGE_NOTICE_REQUEST = 5, /* a request that ends with a notice */
    GMPC_MESSAGE_IDENTITY = 0x81,
    GMPC_MESSAGE_ANSWER = 0x84
};

typedef struct {
    gmpc_measurement now;
    uint32_t sequence;
    uint32_t forecast_count;
    bool starts_step, lockstep, long_answer;
} gmpc_request;

/* Some of the forecast for the request of the same sequence. */
typedef struct {
    const uint8_t *values; /* within the message */
    uint32_t sequence, first, count;
} gmpc_piece;

typedef struct {
    uint32_t sequence, ticks;
    int32_t status; /* GMPC_STATUS_NONE until a step has finished */
    int32_t reoptimized, iterations;
} gmpc_step_report;

/* What a target tells a sender of its site. */
typedef struct {
    double step_s, trim_s;
    double period_s; /* the true period of the trim */
    int32_t mode;
    int32_t meters; /* GMPC_FITTED_... */
    int32_t enforced_limits;
} gmpc_identity;

/* GMPC_MESSAGE_INVALID unless a target should act on the message, and its length is right. */
int gmpc_message_kind(const uint8_t *message, size_t length);

/* These take a message of their own kind. gmpc_read_request takes both kinds of request. */
bool gmpc_asks_long_identity(const uint8_t *message, size_t length);
void gmpc_read_request(const uint8_t *message, gmpc_request *request);
gmpc_piece gmpc_read_piece(const uint8_t *message, size_t length);
double gmpc_piece_value(const gmpc_piece *piece, uint32_t index);

/* These fill up to GMPC_REPLY_BYTES, and return the length. */
size_t gmpc_write_identity(uint8_t *message, const gmpc_identity *identity, uint32_t clock_hz,
                           bool fresh, bool is_long);
size_t gmpc_write_answer(uint8_t *message, const gmpc_request *request, const gmpc_command *command,
                         uint32_t trim_ticks, const gmpc_step_report *step);

#endif
