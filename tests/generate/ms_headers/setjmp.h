#pragma once
#include <stddef.h>
#ifdef __cplusplus
extern "C" {
#endif
typedef int jmp_buf[64];
#ifdef __cplusplus
}
#endif
