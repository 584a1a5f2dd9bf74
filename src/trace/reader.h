/* Reads the CTF traces below a directory through libbabeltrace2, once, in order of time. */
#ifndef TRACE_READER_H
#define TRACE_READER_H

#include <babeltrace2/babeltrace.h>
#include <stdint.h>

#include "util/error.h"

struct trace_visitor {
	/* `time` is in ns from the trace's origin. */
	void (*event)(void *context, const char *name, const bt_field *payload, int64_t time);
	void *context;

	/* Filled in: what the tracer had to throw away. */
	uint64_t discarded_events, discarded_packets;
};

/* Shows a progress bar on a terminal. */
int trace_read(const char *directory, struct trace_visitor *visitor, struct error *err);

/* A payload's field, or 0 and "" where it has none of that name and kind. */
int64_t trace_integer(const bt_field *payload, const char *name);
const char *trace_string(const bt_field *payload, const char *name);

#endif
