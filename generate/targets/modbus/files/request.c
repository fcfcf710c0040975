#include "request.h"

#include <errno.h>
#include <string.h>
#include <sys/socket.h>

/* A frame: transaction (2 bytes), protocol (2), length of the rest (2), unit, function, data. */
enum { PROTOCOL_AT = 2, LENGTH_AT = 4, UNIT_AT = 6, FUNCTION_AT = 7, DATA_AT = 8 };

typedef struct {
    int read_address, read_count;
    register_write write;
} request;

static int word_at(const uint8_t *bytes, int at)
{
    return (bytes[at] << 8) | bytes[at + 1];
}

/* Address and count. */
static bool parse_read(const uint8_t *data, request *parsed)
{
    parsed->read_address = word_at(data, 0);
    parsed->read_count = word_at(data, 2);
    return (parsed->read_count >= 1) && (parsed->read_count <= MODBUS_MAX_READ_REGISTERS);
}

/* Address, count, a count of bytes, and the values. The frame size already limits the count. */
static bool parse_write(const uint8_t *data, int size, request *parsed)
{
    if (size < 7) {
        return false;
    }
    parsed->write = (register_write){word_at(data, 0), word_at(data, 2), &data[5]};
    return (data[4] == (2 * parsed->write.count)) && (size == (5 + data[4]));
}

/* Returns an exception code, or 0. */
static int parse(int function, const uint8_t *data, int size, request *parsed)
{
    bool formed;
    switch (function) {
    case MODBUS_FC_READ_HOLDING_REGISTERS:
    case MODBUS_FC_READ_INPUT_REGISTERS:
        formed = (size == 4) && parse_read(data, parsed);
        break;
    case MODBUS_FC_WRITE_SINGLE_REGISTER:
        formed = size == 4;
        if (formed) {
            parsed->write = (register_write){word_at(data, 0), 1, &data[2]};
        }
        break;
    case MODBUS_FC_WRITE_MULTIPLE_REGISTERS:
        formed = parse_write(data, size, parsed);
        break;
    case MODBUS_FC_WRITE_AND_READ_REGISTERS:
        formed = parse_write(&data[4], size - 4, parsed) && parse_read(data, parsed);
        break;
    default:
        return MODBUS_EXCEPTION_ILLEGAL_FUNCTION;
    }
    return formed ? 0 : MODBUS_EXCEPTION_ILLEGAL_DATA_VALUE;
}

static bool covers_whole_values(const register_write *write)
{
    const int end = write->address + write->count;
    int address = write->address;
    while ((address < end) && (writable_words(address) > 0)) {
        address += writable_words(address);
    }
    return address == end;
}

/* Returns an exception code, or 0. */
static int execute(const request *parsed, register_server *served, uint16_t *registers)
{
    if (((parsed->read_address + parsed->read_count) > MAP_SIZE) ||
        !covers_whole_values(&parsed->write)) {
        return MODBUS_EXCEPTION_ILLEGAL_DATA_ADDRESS;
    }
    return register_server_exchange(served, &parsed->write, registers)
               ? 0
               : MODBUS_EXCEPTION_ILLEGAL_DATA_VALUE;
}

/* libmodbus answers from a copy of the registers, and repeats any write on that copy. */
static bool answer(uint8_t *frame, int size, modbus_t *modbus, register_server *served)
{
    uint16_t registers[MAP_SIZE];
    modbus_mapping_t copy = {.nb_registers = MAP_SIZE,
                             .tab_registers = registers,
                             .nb_input_registers = MAP_SIZE,
                             .tab_input_registers = registers};
    request parsed = {0};
    int exception = parse(frame[FUNCTION_AT], &frame[DATA_AT], size - DATA_AT, &parsed);

    if (exception == 0) {
        exception = execute(&parsed, served, registers);
    }
    if (exception == 0) {
        return modbus_reply(modbus, frame, size, &copy) > 0;
    }
    frame[FUNCTION_AT] &= 0x7F; /* libmodbus adds 0x80, which would otherwise wrap */
    return modbus_reply_exception(modbus, frame, (unsigned)exception) > 0;
}

int serve_connection(connection *client, modbus_t *modbus, register_server *served)
{
    uint8_t *bytes = client->bytes;
    const size_t room = sizeof client->bytes - (size_t)client->held;
    const ssize_t got = recv(client->socket, &bytes[client->held], room, 0);
    int answered = 0;

    if (got <= 0) {
        return ((got < 0) && ((errno == EAGAIN) || (errno == EINTR))) ? 0 : -1;
    }
    client->held += (int)got;
    modbus_set_socket(modbus, client->socket);
    while (client->held >= UNIT_AT) {
        const int size = UNIT_AT + word_at(bytes, LENGTH_AT);
        if ((word_at(bytes, PROTOCOL_AT) != 0) || (size < DATA_AT) ||
            (size > MODBUS_TCP_MAX_ADU_LENGTH)) {
            return -1;
        }
        if (client->held < size) {
            break;
        }
        if (!answer(bytes, size, modbus, served)) {
            return -1;
        }
        answered++;
        client->held -= size;
        memmove(bytes, &bytes[size], (size_t)client->held);
    }
    return answered;
}
