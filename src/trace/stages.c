#include "trace/stages.h"

#include <stddef.h>

const char *const stage_names[] = { "wake", "read", "handoff", "transform",      "control",
	                            "law",  "send", "total",   "transform_work", NULL };
