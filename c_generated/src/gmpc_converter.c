#include "gmpc_converter.h"

void gmpc_converter_start(gmpc_converter *converter, double power_mw)
{
    converter->sent_mw = power_mw;
    converter->slewed_mw = power_mw;
    gmpc_line_fill(&converter->power, power_mw);
}

static double slewed_mw(const gmpc_converter *converter, const gmpc_store *site, double tick_s,
                        double set_point_mw)
{
    const double taken_mw = (fabs(set_point_mw) < site->deadband_mw) ? 0.0 : set_point_mw;
    return gmpc_slewed_mw(site, tick_s, converter->slewed_mw, taken_mw);
}

double gmpc_converter_preview(const gmpc_converter *converter, const gmpc_tuning *tuning, int store,
                              double set_point_mw)
{
    const gmpc_store_tuning *own = &tuning->stores[store];
    const double input_mw = slewed_mw(converter, &own->site, tuning->tick_s, set_point_mw);
    return input_mw + (own->keep * (converter->power.latest_mw - input_mw));
}

void gmpc_converter_send(gmpc_converter *converter, const gmpc_tuning *tuning, int store,
                         double set_point_mw)
{
    const double power_mw = gmpc_converter_preview(converter, tuning, store, set_point_mw);
    converter->slewed_mw =
        slewed_mw(converter, &tuning->stores[store].site, tuning->tick_s, set_point_mw);
    converter->sent_mw = set_point_mw;
    gmpc_line_push(&converter->power, power_mw, tuning->line_stride);
}

/* Two points, one standard deviation each side of the mean delay, stand for the two means: over
 * the command period and over the meter's window. */
double gmpc_converter_seen(const gmpc_converter *converter, const gmpc_tuning *tuning, int store,
                           int32_t meter)
{
    const double hold = tuning->stores[store].hold_ticks;
    const double window = tuning->meters[meter].window_ticks;
    const double spread_ticks = sqrt(((hold * hold) + (window * window) - 2.0) / 12.0);
    const double ticks = tuning->stores[store].delay_ticks + tuning->meters[meter].age_ticks;
    return 0.5 * (gmpc_line_at(&converter->power, ticks - spread_ticks) +
                  gmpc_line_at(&converter->power, ticks + spread_ticks));
}
