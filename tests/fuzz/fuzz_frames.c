/* A libFuzzer harness for the frame reader and the service.
 *
 * An input is a list of operations. Most of them frame their bytes, which gets them past the CRC.
 * The harness also decides when the slow side runs. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "gmpc_port.h"
#include "gmpc_service.h"

#define REQUIRE(condition) ((condition) ? (void)0 : abort())

enum { RAW, MESSAGE, REQUEST, PIECE, RESET, HELLO, WORK, OPERATIONS };

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

static gmpc_service service;
static gmpc_site site;
static const uint8_t *input;
static size_t input_left;
static unsigned identities;

static void require_within(const uint8_t *bytes, const gmpc_store *store, double charge_limit_mw,
                           double discharge_limit_mw)
{
    const gmpc_measurement *now = &service.request.now;
    double power_mw;
    memcpy(&power_mw, bytes, sizeof power_mw);
    REQUIRE((power_mw >= -store->charge_mw) && (power_mw <= store->discharge_mw));
    REQUIRE(!now->hold || (power_mw == 0.0));
    REQUIRE(!now->has_limits || (power_mw == 0.0) ||
            ((power_mw > 0.0) ? (power_mw <= discharge_limit_mw) : (-power_mw <= charge_limit_mw)));
}

/* Whatever came in, what goes out is a sound frame, and any command in it is safe. */
void gmpc_port_send(const uint8_t *frame, size_t length)
{
    const gmpc_measurement *now = &service.request.now;
    gmpc_frame_reader reader = {0};
    size_t message_length = 0U;
    for (size_t i = 0U; i < length; i++) {
        message_length = gmpc_frame_read(&reader, frame[i]);
    }
    REQUIRE(message_length + GMPC_FRAME_OVERHEAD == length);
    if (reader.message[1] == GMPC_MESSAGE_IDENTITY) {
        REQUIRE((message_length == 26U) || (message_length == 36U));
        identities++;
        return;
    }
    REQUIRE(reader.message[1] == GMPC_MESSAGE_ANSWER);
    REQUIRE(message_length == (service.request.long_answer ? 43U : 41U));
    require_within(&reader.message[6], &site.battery, now->battery_charge_limit_mw,
                   now->battery_discharge_limit_mw);
    require_within(&reader.message[14], &site.supercap, now->supercap_charge_limit_mw,
                   now->supercap_discharge_limit_mw);
}

void gmpc_port_wake(void)
{
    REQUIRE(gmpc_service_busy(&service));
}

uint32_t gmpc_port_ticks(void)
{
    return (uint32_t)input_left;
}

uint32_t gmpc_port_clock_hz(void)
{
    return 1U;
}

static uint8_t next(void)
{
    if (input_left == 0U) {
        return 0U;
    }
    input_left--;
    return *input++;
}

static void feed(uint8_t byte)
{
    gmpc_service_feed(&service, byte);
    for (int jobs = 0; !gmpc_service_ready(&service); jobs++) {
        REQUIRE(jobs < 3); /* a step under way, a restart, and a step in lockstep */
        gmpc_service_work(&service);
    }
}

static void feed_message(const uint8_t *message, size_t length)
{
    uint8_t frame[GMPC_MESSAGE_BYTES + GMPC_FRAME_OVERHEAD];
    const size_t count = gmpc_frame_write(message, length, frame);
    for (size_t i = 0U; i < count; i++) {
        feed(frame[i]);
    }
}

/* Mostly a credible value from 0 to `most`, and sometimes any eight bytes. */
static size_t put_value(uint8_t *at, double most)
{
    const uint8_t choice = next();
    const double value = (choice == 254U) ? (double)NAN : (most * choice / 253.0);
    memcpy(at, &value, sizeof value);
    for (size_t i = 0U; (choice == 255U) && (i < sizeof value); i++) {
        at[i] = next();
    }
    return sizeof value;
}

/* With a sequence near the last. */
static size_t put_header(uint8_t *message, uint8_t kind)
{
    const uint32_t sequence = service.request.sequence + (next() % 8U) - 1U;
    message[0] = GMPC_PROTOCOL_VERSION;
    message[1] = kind;
    memcpy(&message[2], &sequence, sizeof sequence);
    return 6U;
}

/* Often one that the service can use: the start of a forecast, or its end so far. */
static uint8_t forecast_index(void)
{
    const uint8_t choice = next() % 3U;
    return (choice == 0U) ? 0U : ((choice == 1U) ? (uint8_t)service.forecast_count : next());
}

static size_t put_request(uint8_t *message)
{
    static const double most[9] = {250.0, 30.0, 10.0, 40.0, 0.3, 40.0, 40.0, 40.0, 40.0};
    size_t length = put_header(message, GMPC_MESSAGE_REQUEST);
    const uint8_t flags = next();
    message[length++] = flags;
    for (int k = 0; k < ((flags & 8U) ? 9 : 5); k++) {
        length += put_value(&message[length], most[k]);
    }
    if (flags & 16U) {
        message[length++] = forecast_index();
        message[length++] = 0U;
    }
    if (flags & 32U) {
        length += put_value(&message[length], 250.0);
    }
    if (flags & 64U) {
        message[length++] = next();
    }
    if (next() % 2U) {
        message[1] = GMPC_MESSAGE_NOTICE_REQUEST;
        length += put_value(&message[length], 250.0);
        length += put_value(&message[length], 60.0);
    }
    return length;
}

static size_t put_piece(uint8_t *message)
{
    size_t length = put_header(message, GMPC_MESSAGE_FORECAST);
    message[length++] = forecast_index();
    message[length++] = 0U;
    const int max_count = (next() % 2U) ? 30 : GMPC_HORIZON;
    for (int count = next() % (max_count + 1); count > 0; count--) {
        length += put_value(&message[length], 250.0);
    }
    return length;
}

static void operate(void)
{
    uint8_t message[GMPC_MESSAGE_BYTES];
    size_t length;
    switch (next() % OPERATIONS) {
    case RAW:
        for (int count = next(); (count > 0) && (input_left > 0U); count--) {
            feed(next());
        }
        break;
    case MESSAGE:
        length = next() % (GMPC_MESSAGE_BYTES + 1U);
        for (size_t i = 0U; i < length; i++) {
            message[i] = next();
        }
        feed_message(message, length);
        break;
    case REQUEST:
        feed_message(message, put_request(message));
        break;
    case PIECE:
        feed_message(message, put_piece(message));
        break;
    case RESET:
        (void)put_header(message, GMPC_MESSAGE_RESET);
        feed_message(message, 2U);
        break;
    case HELLO:
        (void)put_header(message, GMPC_MESSAGE_HELLO);
        message[2] = next();
        feed_message(message, 3U);
        break;
    default:
        gmpc_service_work(&service);
        break;
    }
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static const uint8_t hello[2] = {GMPC_PROTOCOL_VERSION, GMPC_MESSAGE_HELLO};
    input = data;
    input_left = size;
    gmpc_default_site(&site);
    REQUIRE(gmpc_service_start(&service) == GMPC_OK);
    while (input_left > 0U) {
        operate();
    }

    /* After anything at all, the very next frame is heard. */
    const unsigned before = identities;
    feed_message(hello, sizeof hello);
    REQUIRE(identities > before);
    gmpc_service_stop(&service);
    return 0;
}
