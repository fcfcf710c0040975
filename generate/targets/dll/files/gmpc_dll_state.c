#include "gmpc_dll_state.h"

#include <stddef.h>
#include <string.h>

typedef struct {
    uint32_t layout, pointer_bytes;
    uint32_t gap; /* from the end of this label to the state */
} label;

static unsigned char *after_label(int32_t *words)
{
    return &((unsigned char *)words)[sizeof(label)];
}

static label label_for(int32_t *words)
{
    const uintptr_t address = (uintptr_t)after_label(words);
    const label own = {GMPC_DLL_LAYOUT, (uint32_t)sizeof(void *),
                       (uint32_t)((GMPC_ALIGNMENT - (address % GMPC_ALIGNMENT)) % GMPC_ALIGNMENT)};
    return own;
}

gmpc_dll_state *gmpc_dll_new_state(int32_t *words)
{
    const label own = label_for(words);
    (void)memset(words, 0, GMPC_DLL_INT_STATES * sizeof *words);
    (void)memcpy(words, &own, sizeof own);
    return (gmpc_dll_state *)(void *)&after_label(words)[own.gap];
}

gmpc_dll_state *gmpc_dll_find_state(int32_t *words)
{
    const label own = label_for(words);
    gmpc_dll_state *state = (gmpc_dll_state *)(void *)&after_label(words)[own.gap];
    label found;

    (void)memcpy(&found, words, sizeof found);
    if ((found.layout != own.layout) || (found.pointer_bytes != own.pointer_bytes) ||
        (found.gap >= GMPC_ALIGNMENT)) {
        return NULL;
    }
    if (found.gap != own.gap) {
        (void)memmove(state, &after_label(words)[found.gap], sizeof *state);
        (void)memcpy(words, &own, sizeof own);
    }
    gmpc_rehome(&state->cycle.controller);
    return state;
}
