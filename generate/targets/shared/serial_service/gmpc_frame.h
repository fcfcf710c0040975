/* Frames on a byte stream: a zero, COBS(message, CRC-32), a zero.
 *
 * COBS leaves no zero inside a frame, so a reader is in step again at the next one. */
#ifndef GMPC_FRAME_H
#define GMPC_FRAME_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define GMPC_MESSAGE_BYTES 248U /* the longest; with its CRC, it is one COBS block at most */
#define GMPC_CRC_BYTES 4U
#define GMPC_FRAME_OVERHEAD (GMPC_CRC_BYTES + 3U)

/* Zeroed, it is ready. */
typedef struct {
    uint8_t message[GMPC_MESSAGE_BYTES + GMPC_CRC_BYTES];
    size_t length;
    uint8_t left_in_block;
    bool begun, too_long;
} gmpc_frame_reader;

/* If `byte` ends a sound frame, returns the length of reader->message, and otherwise 0. */
size_t gmpc_frame_read(gmpc_frame_reader *reader, uint8_t byte);

/* Fills `frame` with length + GMPC_FRAME_OVERHEAD bytes, and returns that number. */
size_t gmpc_frame_write(const uint8_t *message, size_t length, uint8_t *frame);

#endif
