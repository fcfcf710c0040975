#include "gmpc_mailbox.h"

/* The method needs sequentially consistent loads and stores, and nothing more. */
#if defined(__GNUC__) || defined(__clang__)

static int32_t load(const volatile int32_t *flag)
{
    return __atomic_load_n(flag, __ATOMIC_SEQ_CST) & 1;
}

static void store(volatile int32_t *flag, int32_t value)
{
    __atomic_store_n(flag, value, __ATOMIC_SEQ_CST);
}

#elif defined(_MSC_VER)

#include <intrin.h>

/* Each of these is a full fence. Microsoft's long has 32 bits. */
static int32_t load(const volatile int32_t *flag)
{
    return (int32_t)_InterlockedOr((volatile long *)flag, 0) & 1;
}

static void store(volatile int32_t *flag, int32_t value)
{
    (void)_InterlockedExchange((volatile long *)flag, value);
}

#else

/* Plain volatile accesses suffice on one core, if this file is not inlined into its callers (no
 * link-time optimisation), so that each call is a barrier to the compiler. */
static int32_t load(const volatile int32_t *flag)
{
    return *flag & 1;
}

static void store(volatile int32_t *flag, int32_t value)
{
    *flag = value;
}

#endif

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
