/* Finds a client that writes its floats in another order of words or bytes.
 *
 * Such a float has an arbitrary exponent, so it is nearly always absurd, while one of the three
 * other orders makes sense of it. Now and then it passes for a reading, so a finding lasts until
 * the client has shown the right order. */
#ifndef WORD_ORDER_H
#define WORD_ORDER_H

#include <stdbool.h>
#include <stdint.h>

#include "gmpc.h"

/* Whether the order is wrong, by the load, grid and energy readings of a new sequence. `ahead` is
 * the sequence's change, and `was_wrong` the last answer. */
bool has_wrong_order(const uint16_t *registers, const gmpc_site *site, uint32_t ahead,
                     bool was_wrong);

/* Whether one float is too small or too large to be a limit, and would be one in another order. */
bool is_misordered_limit(const uint16_t *registers, int address);

#endif
