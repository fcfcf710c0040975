#pragma once
#include <stddef.h>
#ifdef __cplusplus
extern "C" {
#endif
#include <stdlib.h>
void *_aligned_malloc(size_t, size_t), _aligned_free(void *);
#ifdef __cplusplus
}
#endif
