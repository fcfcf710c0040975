/* 32-bit values in registers, high word first. libmodbus's own float helpers order their bytes
 * differently from one version to the next. */
#ifndef WORDS_H
#define WORDS_H

#include <stdint.h>
#include <string.h>

static inline uint32_t get_uint32(const uint16_t *words, int address)
{
    return ((uint32_t)words[address] << 16) | words[address + 1];
}

static inline void put_uint32(uint16_t *words, int address, uint32_t value)
{
    words[address] = (uint16_t)(value >> 16);
    words[address + 1] = (uint16_t)value;
}

static inline double get_float(const uint16_t *words, int address)
{
    const uint32_t bits = get_uint32(words, address);
    float value;
    memcpy(&value, &bits, sizeof value);
    return (double)value;
}

static inline void put_float(uint16_t *words, int address, double value)
{
    const float rounded = (float)value;
    uint32_t bits;
    memcpy(&bits, &rounded, sizeof bits);
    put_uint32(words, address, bits);
}

#endif
