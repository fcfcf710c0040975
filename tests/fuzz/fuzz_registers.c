/* libFuzzer harness of the Modbus service, from a client's bytes to libmodbus's replies, with the
 * real controller behind the registers. tests/fuzz/fuzz_registers.sh builds and runs it.
 *
 * The first byte picks the clock. Each piece after it is a control byte, a length, and that many
 * bytes, which are sent as they are or inside a well-formed header. */
#include <assert.h>
#include <sys/socket.h>

#include "request.h"
#include "words.h"

enum { FRAMED = 1, SOLVE = 2, TICKS_SHIFT = 6, HEADER = 7, SHORTEST_REPLY = 9 };

static register_server served;
static gmpc_site site;
static modbus_t *modbus;
static int ends[2];

static void check_set_point(int address, const gmpc_store *store)
{
    const double power_mw = get_float(served.registers, address);
    assert((power_mw >= -store->charge_mw) && (power_mw <= store->discharge_mw));
}

/* Every request has one whole reply. Returns whether any of them reports a write. */
static bool check_replies(int answered)
{
    static uint8_t bytes[16384];
    const ssize_t size = recv(ends[1], bytes, sizeof bytes, 0);
    bool wrote = false;
    int replies = 0;

    for (ssize_t at = 0; at < size; replies++) {
        const uint8_t *reply = &bytes[at];
        const int function = reply[HEADER];
        at += 6 + ((reply[4] << 8) | reply[5]);
        assert((at <= size) && (&bytes[at] >= &reply[SHORTEST_REPLY]));
        assert((function < 0x80) || ((reply[8] >= 1) && (reply[8] <= 3)));
        wrote = wrote || (function == 6) || (function == 16) || (function == 23);
    }
    assert((answered < 0) || (replies == answered));
    return wrote;
}

static void deliver(connection *client, const uint8_t *bytes, size_t size)
{
    uint8_t spare[512];
    uint16_t before[MAP_SIZE];
    const ssize_t sent = send(ends[1], bytes, size, 0);

    assert(sent == (ssize_t)size);
    while (recv(ends[0], spare, 1, MSG_PEEK) > 0) {
        int answered;
        memcpy(before, served.registers, sizeof before);
        answered = serve_connection(client, modbus, &served);
        if (!check_replies(answered)) {
            assert(memcmp(before, served.registers, sizeof before) == 0);
        }
        assert(memcmp(before, served.registers, REG_SEQUENCE * sizeof *before) == 0);
        if (answered < 0) { /* as if it had connected again */
            client->held = 0;
            (void)recv(ends[0], spare, sizeof spare, 0);
        }
    }
}

static void play(connection *client, int control, const uint8_t *bytes, size_t size)
{
    uint8_t frame[HEADER + 255] = {0, 1, 0, 0, (uint8_t)((size + 1) >> 8), (uint8_t)(size + 1), 1};
    const size_t skipped = (control & FRAMED) ? 0 : HEADER;

    memcpy(&frame[HEADER], bytes, size);
    deliver(client, &frame[skipped], HEADER + size - skipped);
    for (int k = 0; (served.clock != PACE_LOCKSTEP) && (k < (control >> TICKS_SHIFT)); k++) {
        register_server_tick(&served, k > 1);
    }
    if ((control & SOLVE) && served.stepping) {
        register_server_solve(&served);
    }
    check_set_point(REG_BATTERY_SET_POINT_MW, &site.battery);
    check_set_point(REG_SUPERCAP_SET_POINT_MW, &site.supercap);
    assert(gmpc_check_site(&served.site) == NULL);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    connection client = {0};
    gmpc_error error;

    if (modbus == NULL) {
        const int failed = socketpair(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK, 0, ends);
        modbus = modbus_new_tcp("127.0.0.1", 0);
        assert(!failed && (modbus != NULL));
        /* If a request reaches libmodbus's sleep, the fuzzer reports a timeout. */
        modbus_set_response_timeout(modbus, 3600, 0);
        gmpc_default_site(&site);
    }
    if (size == 0) {
        return 0;
    }
    client.socket = ends[0];
    error = register_server_open(&served, &site, (pace)(data[0] % 3), 0.04);
    assert(error == GMPC_OK);
    for (size_t at = 1; (at + 2) <= size;) {
        const size_t left = size - at - 2;
        const size_t length = (data[at + 1] < left) ? data[at + 1] : left;
        play(&client, data[at], &data[at + 2], length);
        at += 2 + length;
    }
    register_server_close(&served);
    return 0;
}
