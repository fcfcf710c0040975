#include "gmpc_mailbox.h"

/* The method needs sequentially consistent loads and stores, and nothing more. Without GCC's
 * built-ins they are plain volatile accesses. Those suffice on one core, if this file is not
 * inlined into its callers (no link-time optimisation), so that each call is a barrier to the
 * compiler. */
static int32_t load(const volatile int32_t *flag)
{
#if defined(__GNUC__)
    return __atomic_load_n(flag, __ATOMIC_SEQ_CST) & 1;
#else
    return *flag & 1;
#endif
}

static void store(volatile int32_t *flag, int32_t value)
{
#if defined(__GNUC__)
    __atomic_store_n(flag, value, __ATOMIC_SEQ_CST);
#else
    *flag = value;
#endif
}

int32_t gmpc_mailbox_claim(const gmpc_mailbox *box)
{
    const int32_t pair = 1 - load(&box->reading_pair);
    return (2 * pair) + (1 - load(&box->latest_in_pair[pair]));
}

void gmpc_mailbox_post(gmpc_mailbox *box, int32_t slot)
{
    store(&box->latest_in_pair[slot / 2], slot % 2);
    store(&box->latest_pair, slot / 2);
}

int32_t gmpc_mailbox_read(gmpc_mailbox *box)
{
    const int32_t pair = load(&box->latest_pair);
    store(&box->reading_pair, pair);
    return (2 * pair) + load(&box->latest_in_pair[pair]);
}
