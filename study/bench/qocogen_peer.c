/* One workspace of a solver that QOCOGEN has generated. See qocogen_peer.py. */
#include <string.h>

#include "qoco_custom.h"

static Workspace work;

void peer_set_up(double *p, double *c, double *a, double *b, double *g, double *h)
{
    set_default_settings(&work);
    work.settings.iter_ref_iters = 0;
    load_data(&work);
    update_P(&work, p);
    update_c(&work, c);
    update_A(&work, a);
    update_b(&work, b);
    update_G(&work, g);
    update_h(&work, h);
}

void peer_solve(void)
{
    qoco_custom_solve(&work);
}

/* Returns the iterations, negated if the solve failed. */
int peer_answer(double *x)
{
    (void)memcpy(x, work.sol.x, sizeof work.sol.x);
    return (work.sol.status == QOCO_CUSTOM_SOLVED) ? work.sol.iters : -work.sol.iters;
}
