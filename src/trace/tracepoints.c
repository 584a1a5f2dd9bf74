#define LTTNG_UST_TRACEPOINT_CREATE_PROBES
#define LTTNG_UST_TRACEPOINT_DEFINE
#include "trace/tracepoints.h"

#include <lttng/urcu/urcu-ust.h>
#include <lttng/ust-thread.h>

void tracepoints_prepare_thread(void)
{
	lttng_ust_init_thread();
	lttng_ust_urcu_register_thread();
}
