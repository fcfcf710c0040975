/* Starting points of the interior-point method. */
#ifndef GMPC_GUESS_H
#define GMPC_GUESS_H

#include "gmpc_qp.h"

/* From idle stores. */
void gmpc_start_cold(gmpc_qp *qp, const gmpc_problem *problem);

/* From the saved guess, moved `shift` steps (0 or 1) along the horizon. */
void gmpc_start_warm(gmpc_qp *qp, const gmpc_problem *problem, int shift);

/* From the present iterate, with every t and lambda times `factor`. */
void gmpc_start_wider(gmpc_qp *qp, double factor);

/* Saves the solution: problem->inputs, and the sides that the pending step leads to. */
void gmpc_save_guess(gmpc_qp *qp, const gmpc_problem *problem);

#endif
