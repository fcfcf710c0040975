#pragma once
#include <stddef.h>
#ifdef __cplusplus
extern "C" {
#endif
#define NAN __builtin_nanf("")
#define HUGE_VAL __builtin_huge_val()
double fabs(double), sqrt(double), ceil(double), floor(double), sin(double);
double copysign(double, double), fmin(double, double), fmax(double, double);
#ifdef __cplusplus
}
#endif
