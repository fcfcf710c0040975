/* What check.c needs of the example, as STruC++ compiles it. */
#include "example.hpp"

static strucpp::Configuration_CONFIG0 configuration;

#define TASK (configuration.get_resources()[0].tasks[0])
#define PROGRAM configuration.INSTANCE0
#define VALUE(variable) (*(variable).raw_ptr())
#define START() ((void)0)
#define SCAN(count) TASK.programs[0]->run()
#define PERIOD_NS TASK.interval_ns
