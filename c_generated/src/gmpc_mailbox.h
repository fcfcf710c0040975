/* Passes the latest message from one writer to one reader, by Simpson's four-slot method.
 *
 * Neither side ever waits or retries, so either may interrupt the other or run on another core.
 * The mailbox only hands out the indices of four slots, which the user owns. */
#ifndef GMPC_MAILBOX_H
#define GMPC_MAILBOX_H

#include <stdint.h>

#define GMPC_SLOTS 4

typedef struct {
    volatile int32_t latest_pair, reading_pair, latest_in_pair[2];
} gmpc_mailbox;

/* The writer fills the slot that it claims, then posts it. */
int32_t gmpc_mailbox_claim(const gmpc_mailbox *box);
void gmpc_mailbox_post(gmpc_mailbox *box, int32_t slot);

/* The slot of the latest message. The writer does not change it until the next call. */
int32_t gmpc_mailbox_read(gmpc_mailbox *box);

#endif
