/* The CRC-32 of zlib and Ethernet. */
#ifndef GMPC_CRC_H
#define GMPC_CRC_H

#include <stddef.h>
#include <stdint.h>

uint32_t gmpc_crc32(const uint8_t *bytes, size_t count);

#endif
