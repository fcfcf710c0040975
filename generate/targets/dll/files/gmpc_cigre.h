/* The binary layout of the IEEE/CIGRE DLL interface (CIGRE TB 958), version 2, for a model whose
 * signals and parameters are all doubles. A host has its own declarations of the same layout. */
#ifndef GMPC_CIGRE_H
#define GMPC_CIGRE_H

#include <stdint.h>

enum { CIGRE_OK = 0, CIGRE_MESSAGE = 1, CIGRE_ERROR = 2 };
enum { CIGRE_DOUBLE = 9, CIGRE_EMT_AND_RMS = 3 };

typedef struct {
    const char *name, *description, *unit;
    int32_t type, width;
} cigre_signal;

/* Each of the three values is a union in the standard, and a double is its largest member. */
typedef struct {
    const char *name, *group, *description, *unit;
    int32_t type, fixed;
    double initial, min, max;
} cigre_parameter;

typedef struct {
    uint8_t interface_version[4];
    const char *name, *version, *description, *information;
    const char *created, *creator, *modified, *modifier, *comment, *history;
    double period_s;
    uint8_t tools;
    int32_t input_count;
    const cigre_signal *inputs;
    int32_t output_count;
    const cigre_signal *outputs;
    int32_t parameter_count;
    const cigre_parameter *parameters;
    int32_t int_state_count, float_state_count, double_state_count;
} cigre_model;

/* The host owns it, and each of its arrays. */
typedef struct {
    const double *inputs;
    double *outputs;
    const double *parameters;
    double time_s;
    uint8_t tool;
    const char *error, *message;
    int32_t *int_states;
    float *float_states;
    double *double_states;
} cigre_instance;

#endif
