/* The power balance of a site with both meters: load = grid + stores. */
#ifndef GMPC_BALANCE_H
#define GMPC_BALANCE_H

#include "gmpc_delay_line.h"
#include "gmpc_tuning.h"

typedef struct {
    gmpc_delay_line loads[2]; /* by the load meter, and by the grid meter and the stores' models */
    double moves_mw[2];       /* how far each has lately moved, within the meters' timing error */
    double bias_mw;           /* the load meter's slow error against the grid meter */
    double mean_mw;           /* of the load, over the time in which the bias was learned */
    double min_mw, max_mw;    /* the range of the load by the grid meter, slowly forgotten */
    bool started;
} gmpc_balance;

typedef struct {
    double load_mw;
    double unmodelled_mw; /* grid power, less what the load and the stores' models give */
    bool agree;
} gmpc_balance_result;

/* How far good meters may differ, before their bias has been learned. */
double gmpc_max_bias_mw(const gmpc_tuning *tuning, double load_mw);

/* `by_grid_mw` is the grid reading plus the stores' models, and `store_error_mw` is what the
 * stores' meters add to those models. If the two loads differ, the result is the one nearer to
 * `reference_mw`, or that itself if it is between them. So, whichever is wrong, the stores are
 * asked for no more than the true load needs. */
gmpc_balance_result gmpc_balance_check(gmpc_balance *balance, const gmpc_tuning *tuning,
                                       double load_mw, double by_grid_mw, double store_error_mw,
                                       double reference_mw);

#endif
