#include "gmpc_crc.h"

uint32_t gmpc_crc32(const uint8_t *bytes, size_t count)
{
    /* The remainder of each four bits, for the reflected polynomial 0xEDB88320. */
    static const uint32_t remainders[16] = {0x00000000U, 0x1DB71064U, 0x3B6E20C8U, 0x26D930ACU,
                                            0x76DC4190U, 0x6B6B51F4U, 0x4DB26158U, 0x5005713CU,
                                            0xEDB88320U, 0xF00F9344U, 0xD6D6A3E8U, 0xCB61B38CU,
                                            0x9B64C2B0U, 0x86D3D2D4U, 0xA00AE278U, 0xBDBDF21CU};
    uint32_t crc = UINT32_MAX;
    for (size_t i = 0U; i < count; i++) {
        crc ^= bytes[i];
        crc = (crc >> 4U) ^ remainders[crc & 15U];
        crc = (crc >> 4U) ^ remainders[crc & 15U];
    }
    return ~crc;
}
