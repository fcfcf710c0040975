#include "gmpc_signal.h"

#include <stdint.h>
#include <string.h>

#define EXPONENT_BITS 0x7FF0000000000000ULL

typedef struct {
    char before;
    double value;
} padded_double;

gmpc_phasor gmpc_rotation(double cycles)
{
    double turn[2];
    gmpc_phasor rotation;
    gmpc_turn(cycles, turn);
    rotation.re = turn[0];
    rotation.im = turn[1];
    return rotation;
}

bool gmpc_is_finite_state(const void *state, size_t from, size_t to)
{
    const unsigned char *bytes = (const unsigned char *)state;
    const bool aligned = sizeof(padded_double) == (2U * sizeof(double));
    bool finite = true;
    for (size_t at = aligned ? from : to; (at + sizeof(uint64_t)) <= to; at += sizeof(uint64_t)) {
        uint64_t word;
        (void)memcpy((void *)&word, (const void *)&bytes[at], sizeof word);
        if ((word & EXPONENT_BITS) == EXPONENT_BITS) {
            finite = false;
        }
    }
    return finite;
}
