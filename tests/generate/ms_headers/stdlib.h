#pragma once
#include <stddef.h>
#ifdef __cplusplus
extern "C" {
#endif
void *malloc(size_t), free(void *);
#ifdef __cplusplus
}
#endif
