#include "gmpc_frame.h"

#include "../src/gmpc_crc.h"

static uint8_t byte_of(uint32_t crc, size_t index)
{
    return (uint8_t)(crc >> (8U * index));
}

static void keep(gmpc_frame_reader *reader, uint8_t byte)
{
    if (reader->length < sizeof reader->message) {
        reader->message[reader->length] = byte;
        reader->length++;
    } else {
        reader->too_long = true;
    }
}

static size_t sound_length(const gmpc_frame_reader *reader)
{
    if (reader->too_long || (reader->left_in_block != 0U) || (reader->length <= GMPC_CRC_BYTES)) {
        return 0U;
    }
    const size_t length = reader->length - GMPC_CRC_BYTES;
    const uint32_t crc = gmpc_crc32(reader->message, length);
    bool sound = true;
    for (size_t i = 0U; i < GMPC_CRC_BYTES; i++) {
        sound = sound && (reader->message[length + i] == byte_of(crc, i));
    }
    return sound ? length : 0U;
}

size_t gmpc_frame_read(gmpc_frame_reader *reader, uint8_t byte)
{
    size_t length = 0U;
    if (byte == 0U) {
        length = sound_length(reader);
        reader->length = 0U;
        reader->left_in_block = 0U;
        reader->begun = false;
        reader->too_long = false;
    } else if (reader->left_in_block > 0U) {
        keep(reader, byte);
        reader->left_in_block--;
    } else {
        /* A block starts with its length, and a zero stood between it and the last. */
        if (reader->begun) {
            keep(reader, 0U);
        }
        reader->begun = true;
        reader->left_in_block = (uint8_t)(byte - 1U);
    }
    return length;
}

size_t gmpc_frame_write(const uint8_t *message, size_t length, uint8_t *frame)
{
    const uint32_t crc = gmpc_crc32(message, length);
    const size_t last = length + GMPC_FRAME_OVERHEAD - 1U;
    size_t block = 1U;

    for (size_t i = 0U; i < (length + GMPC_CRC_BYTES); i++) {
        const size_t at = i + 2U;
        frame[at] = (i < length) ? message[i] : byte_of(crc, i - length);
        if (frame[at] == 0U) {
            frame[block] = (uint8_t)(at - block);
            block = at;
        }
    }
    frame[block] = (uint8_t)(last - block);
    frame[0] = 0U;
    frame[last] = 0U;
    return last + 1U;
}
