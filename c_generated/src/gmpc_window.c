#include "gmpc_window.h"

/* Keeps a length that is a whole number of ticks from being rounded up. */
#define ROUNDING 1e-6

gmpc_window_size gmpc_window_size_for(double length_s, double tick_s)
{
    const double ticks = gmpc_max(ceil((length_s / tick_s) - ROUNDING), 1.0);
    const double part_ticks = ceil(ticks / (double)GMPC_WINDOW_PARTS);
    const gmpc_window_size size = {(int32_t)part_ticks, (int32_t)ceil(ticks / part_ticks)};
    return size;
}

static void widen(gmpc_span *span, double low, double high)
{
    span->low = gmpc_min(span->low, low);
    span->high = gmpc_max(span->high, high);
}

static void close_part(gmpc_window *window, uint32_t parts)
{
    const uint32_t at = (window->filled == 0U) ? 0U : ((window->last + 1U) % parts);
    window->lows[at] = (float)window->open.low;
    window->highs[at] = (float)window->open.high;
    window->last = at;
    window->filled = (window->filled < parts) ? (window->filled + 1U) : parts;
    window->ticks = 0;
    window->whole = window->open;
    for (uint32_t i = 0U; i < window->filled; i++) {
        widen(&window->whole, (double)window->lows[i], (double)window->highs[i]);
    }
}

void gmpc_window_add(gmpc_window *window, gmpc_window_size size, double value)
{
    if (window->ticks >= size.part_ticks) {
        close_part(window, (uint32_t)size.parts);
    }
    if (window->ticks == 0) {
        window->open.low = value;
        window->open.high = value;
        if (window->filled == 0U) {
            window->whole = window->open;
        }
    }
    window->ticks++;
    widen(&window->open, value, value);
    widen(&window->whole, value, value);
}

gmpc_span gmpc_window_latest(const gmpc_window *window)
{
    gmpc_span span = window->open;
    if (window->filled > 0U) {
        const uint32_t at = window->last % (uint32_t)GMPC_WINDOW_PARTS;
        widen(&span, (double)window->lows[at], (double)window->highs[at]);
    }
    return span;
}
