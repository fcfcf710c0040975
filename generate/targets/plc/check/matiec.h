/* What check.c needs of the example, as matiec compiles it. */
#include "iec_std_lib.h"

#include "POUS.h"

void config_init__(void);
void config_run__(unsigned long tick);
extern unsigned long long common_ticktime__;
extern GMPC_EXAMPLE RES0__INSTANCE0;

/* A runtime defines these. */
TIME __CURRENT_TIME;
BOOL __DEBUG;

#define PROGRAM RES0__INSTANCE0
#define VALUE(variable) ((variable).value)
#define START() config_init__()
#define SCAN(count) config_run__((unsigned long)(count))
#define PERIOD_NS common_ticktime__
